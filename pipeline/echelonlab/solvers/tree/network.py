"""An instance as flat arrays for the kernels."""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from echelonlab.errors import Unsupported
from echelonlab.problem.instance import ROOT, Floats, Instance, Ints
from echelonlab.solvers.compiled import kernel

# Stands for a node's own demand, as a leaf with no setup cost and the node's holding cost.
OWN_DEMAND = -1
_MOST_GIGABYTES = 16


class Network(NamedTuple):
    """One tree in preorder, with demand at its leaves only, so that a subtree is a slice of every array.

    A Lagrange multiplier is one leaf's part of an ancestor's setup cost. The multipliers are an array
    [row, period], in which inner node n has a row for each of its leaves, from `first_row[n]` on.
    """

    parent: Ints
    first_leaf: Ints  # [node + 1]: how many leaves come before
    leaf_count: Ints
    first_row: Ints  # [node + 1]: how many rows of multipliers come before
    holding: Floats  # this and the next three are [node, period]
    setup: Floats  # inf where the node cannot order
    unit: Floats
    demand: Floats
    backlog: Floats  # [node, period], or no rows if no node may owe
    leaf_costs: Floats  # [leaf, end, start], filled on demand: see leaf_dp.py
    leaf_costs_from: Ints  # [leaf, end]: the earliest start filled

    def children(self, node: int = 0) -> list[int]:
        return np.flatnonzero(self.parent == node).tolist()

    def subtree(self, child: int, end: int, price: Floats) -> "Network":
        """The nodes from a child of the root up to `end`, which buy from the root at `price` a unit."""
        nodes = slice(child, end)
        leaves = slice(self.first_leaf[child], self.first_leaf[end])
        setup, unit = self.setup[nodes].copy(), self.unit[nodes].copy()
        stocked = np.isfinite(price)
        setup[0, ~stocked] = np.inf
        unit[0, stocked] += price[stocked]
        parent = self.parent[nodes] - child
        parent[0] = ROOT
        return Network(
            parent,
            *_index(parent),
            self.holding[nodes],
            setup,
            unit,
            self.demand[nodes],
            self.backlog[nodes],
            self.leaf_costs[leaves],
            self.leaf_costs_from[leaves],
        )


def networks(instance: Instance) -> Iterator[tuple[Network, Ints]]:
    """Each tree that has demand, with its nodes' positions in the instance, or OWN_DEMAND."""
    # On a small instance, each NumPy call here would take longer than a subgradient iteration.
    sells = (instance.demand.max(axis=1) > 0).tolist()
    needed = sells.copy()
    for node in reversed(instance.top_down):
        if needed[node] and instance.parent[node] != ROOT:
            needed[instance.parent[node]] = True
    for root in (n for n, parent in enumerate(instance.parent) if parent == ROOT and needed[n]):
        source: list[int] = []
        parents: list[int] = []
        stack = [(root, ROOT)]
        while stack:
            node, parent = stack.pop()
            position = len(source)
            source.append(node)
            parents.append(parent)
            below = [(child, position) for child in reversed(instance.children[node]) if needed[child]]
            stack += below
            if below and sells[node]:
                source.append(OWN_DEMAND)
                parents.append(position)
        positions = np.array(source)
        yield _network(instance, positions, parents), positions


def _network(instance: Instance, source: Ints, parents: list[int]) -> Network:
    parent = np.array(parents)
    holding, setup, unit, demand = _gathered(
        source, instance.holding_cost, instance.setup_cost, instance.unit_cost, instance.demand
    )
    # An inner node may not owe, and neither may its own demand, which follows it.
    backlog = (
        instance.backlog_cost[np.where(source == OWN_DEMAND, np.roll(source, 1), source)]
        if instance.uses
        else holding[:0]
    )
    first_leaf, leaf_count, first_row = _index(parent)
    # A lone node is solved without the table.
    leaves, ends = (int(first_leaf[-1]) if len(parent) > 1 else 0), instance.periods + 1
    # The tables by pair of periods are filled only as far as lots reach; the multipliers are all used.
    gigabytes = (
        8 * (leaves + min(leaves, 1) + (max(parents) > 0)) * ends**2 + 48 * int(first_row[-1]) * ends
    ) / 1e9
    if gigabytes > _MOST_GIGABYTES:
        raise Unsupported(
            f"too large for the tree solver: about {gigabytes:,.0f} GB, and the limit is {_MOST_GIGABYTES}"
        )
    leaf_costs = np.empty((leaves, ends, ends))
    leaf_costs_from = np.empty((leaves, ends), np.int64)
    leaf_costs_from.fill(ends)
    costs = (holding, setup, unit, demand, backlog)
    return Network(parent, first_leaf, leaf_count, first_row, *costs, leaf_costs, leaf_costs_from)


@kernel
def _gathered(
    source: Ints, holding: Floats, setup: Floats, unit: Floats, demand: Floats
) -> tuple[Floats, Floats, Floats, Floats]:
    rows = np.zeros((4, len(source), demand.shape[1]))
    for position, node in enumerate(source):
        for t in range(demand.shape[1]):
            if node == OWN_DEMAND:
                rows[0, position, t], rows[3, position, t] = (
                    rows[0, position - 1, t],
                    rows[3, position - 1, t],
                )
                rows[3, position - 1, t] = 0.0
            else:
                rows[0, position, t], rows[1, position, t] = holding[node, t], setup[node, t]
                rows[2, position, t], rows[3, position, t] = unit[node, t], demand[node, t]
    return rows[0], rows[1], rows[2], rows[3]


@kernel
def may_owe(backlog: Floats, node: int) -> bool:
    t = 0
    while len(backlog) and t < backlog.shape[1] - 1 and backlog[node, t] == np.inf:
        t += 1
    return len(backlog) > 0 and t < backlog.shape[1] - 1


@kernel
def _index(parent: Ints) -> tuple[Ints, Ints, Ints]:
    size = len(parent)
    leaf_count = np.zeros(size, np.int64)
    is_leaf = np.zeros(size, np.int64)
    for node in range(size - 1, -1, -1):
        if leaf_count[node] == 0:
            leaf_count[node] = is_leaf[node] = 1
        if node:
            leaf_count[parent[node]] += leaf_count[node]
    first_leaf = np.zeros(size + 1, np.int64)
    first_row = np.zeros(size + 1, np.int64)
    for node in range(size):
        first_leaf[node + 1] = first_leaf[node] + is_leaf[node]
        first_row[node + 1] = first_row[node] + (0 if is_leaf[node] else leaf_count[node])
    return first_leaf, leaf_count, first_row
