"""Tiny instances with any mix of the optional keys, and their optima by enumeration."""

import itertools
import math
import random
from collections import defaultdict

import numpy as np

from echelonlab.problem.instance import OPTIONAL_KEYS, Instance


def optional_keys_instance(seed, keys=OPTIONAL_KEYS, max_nodes=3, max_periods=4, most_units=7):
    """A random forest with a random subset of `keys`, each at some nodes. Quantities are small and whole."""
    rng = random.Random(seed)
    size, periods = rng.randint(1, max_nodes), rng.randint(2, max_periods)
    parent = [-1 if n == 0 or rng.random() < 0.1 else rng.randrange(n) for n in range(size)]
    used = rng.sample(list(keys), rng.randint(1, len(keys)) if rng.random() < 0.5 else 1)

    def series(values):
        return rng.choices(values, k=periods) if rng.random() < 0.5 else [rng.choice(values)] * periods

    def scattered(units, nodes, first=0):
        cells = np.zeros((size, periods))
        for _ in range(units):
            cells[rng.choice(nodes), rng.randrange(first, periods)] += 1
        return cells

    def some(key, draw, absent, nodes=range(size)):
        return [draw() if key in used and n in nodes and rng.random() < 0.6 else absent for n in range(size)]

    leaves, unlimited = [n for n in range(size) if n not in parent], [math.inf] * periods
    sellers = leaves if rng.random() < 0.6 else range(size)
    first = rng.randrange(periods) if "lead_time" in used else 0
    return Instance(
        f"keyed-{seed}",
        [f"n{n}" for n in range(size)],
        parent,
        [series([0, 0.5, 1, 2, 3, 6]) for _ in parent],
        [series([0, 1, 2, 5, 9, 20]) for _ in parent],
        [series([0, 0, 1, 4] if seed % 3 == 0 else [0]) for _ in parent],
        scattered(rng.randint(1, most_units - 2), sellers, first),
        backlog_cost=some("backlog_cost", lambda: series([0, 0.5, 1, 4, 4, math.inf]), unlimited, leaves),
        lead_time=some("lead_time", lambda: rng.choice([1, 1, 1, 2]), 0),
        opening_stock=scattered(rng.randint(1, 2) * ("opening_stock" in used), range(size)).sum(axis=1),
        receipts=scattered(rng.randint(1, 2) * ("receipts" in used), range(size)),
        capacity=some("capacity", lambda: series([0, 1, 2, 2, 3, 3, math.inf]), unlimited),
        storage_limit=some("storage_limit", lambda: series([0, 1, 1, 2, 3, math.inf]), unlimited),
    )


def enumerated(instance):
    """(the optimum, None), or (None, the first period that no plan survives, from 0).

    Tries every whole order in every period, on the raw data. Whole data has a whole optimal plan.
    """
    size, periods = instance.demand.shape
    nodes = sorted(range(size), key=lambda n: -len(instance.path(n)))
    budget = int(instance.demand.sum())  # no plan needs to buy more
    most = budget + int(instance.opening_stock.sum() + instance.receipts.sum())
    # (units bought, and for each node its net stock and the orders under way)
    states = {
        (
            0,
            tuple(
                (int(instance.opening_stock[n]), (0,) * min(instance.lead_time[n], periods))
                for n in range(size)
            ),
        ): 0.0
    }
    for t in range(periods):
        partial = {(bought, state, (0,) * size): cost for (bought, state), cost in states.items()}
        for n in nodes:
            following = defaultdict(lambda: math.inf)
            largest = min(most, instance.capacity[n, t]) if t + instance.lead_time[n] < periods else 0
            for ((bought, state, shipped), cost), order in itertools.product(
                partial.items(), range(int(largest) + 1)
            ):
                parent = instance.parent[n]
                now_bought = bought + order * (parent < 0)
                arriving, *under_way = (*state[n][1], order)
                net = state[n][0] + arriving + instance.receipts[n, t] - instance.demand[n, t] - shipped[n]
                owing = instance.backlog_cost[n, t] if t < periods - 1 else math.inf
                step = instance.holding_cost[n, t] * net if net >= 0 else -owing * net
                if now_bought > budget or net > instance.storage_limit[n, t] or step == math.inf:
                    continue
                step += instance.setup_cost[n, t] * (order > 0) + instance.unit_cost[n, t] * order
                after = (*state[:n], (int(net), tuple(under_way)), *state[n + 1 :])
                sent = tuple(0 if m == n else s + order * (m == parent) for m, s in enumerate(shipped))
                if (
                    sum(
                        max(0, own) + sum(way) for own, way in (after[m] for m in nodes[: nodes.index(n) + 1])
                    )
                    <= most
                ):
                    following[now_bought, after, sent] = min(following[now_bought, after, sent], cost + step)
            partial = following
        states = {(bought, state): cost for (bought, state, _), cost in partial.items()}
        if not states:
            return None, t
    return float(min(states.values())), None
