"""Simulated annealing on the setups of a root and its children, with each child's subtree as its cycles."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from echelonlab.problem.instance import Floats
from echelonlab.solvers.compiled import kernel

Pattern = NDArray[np.bool_]
_IMPOSSIBLE = 1e150


class Top(NamedTuple):
    """The root's series by period, and its children's cycles."""

    holding: Floats
    setup: Floats
    unit: Floats
    capacity: Floats
    limit: Floats
    own_demand: Floats
    due: Floats  # [child, period + 1]
    cycle_cost: Floats  # [child, start, length]


@kernel
def _supply(top: Top, is_open: Pattern, drawn: Floats) -> tuple[float, float]:
    """The root's cost if it orders as late as it can, and the units by which that breaks a limit."""
    cost, excess, stock = 0.0, 0.0, 0.0
    for t in range(len(drawn) - 1, -1, -1):
        cost += top.holding[t] * stock
        excess += max(0.0, stock - top.limit[t])
        stock += drawn[t]
        if is_open[t]:
            order = min(stock, top.capacity[t])
            cost += top.setup[t] + top.unit[t] * order
            stock -= order
    return cost, excess + stock


@kernel
def _cycle(top: Top, child: int, start: int, end: int) -> float:
    return (
        min(top.cycle_cost[child, start, end - start], _IMPOSSIBLE)
        if end - start < top.cycle_cost.shape[2]
        else _IMPOSSIBLE
    )


@kernel
def best_paths(top: Top, price: Floats, starts: Pattern, drawn: Floats) -> float:
    """Each child's cheapest cycles at these prices by period. Returns their cost without the prices."""
    periods, total = len(price), 0.0
    onward, following = np.zeros(periods + 1), np.zeros(periods, np.int64)
    drawn[:], starts[:] = top.own_demand, False
    for child in range(len(starts)):
        due = top.due[child]
        for a in range(periods - 1, -1, -1):
            onward[a] = np.inf
            following[a] = a + 1
            for b in range(a + 1, min(periods + 1, a + top.cycle_cost.shape[2])):
                if top.cycle_cost[child, a, b - a] == np.inf:
                    break
                value = top.cycle_cost[child, a, b - a] + price[a] * (due[b] - due[a]) + onward[b]
                if value < onward[a]:
                    onward[a], following[a] = value, b
        a = 0
        while a < periods:
            b, starts[child, a] = following[a], True
            total += _cycle(top, child, a, b)
            drawn[a] += due[b] - due[a]
            a = b
    return total


@kernel
def _prices(top: Top, is_open: Pattern, price: Floats) -> None:
    held = 1e100
    for t in range(len(price)):
        price[t] = min(held, top.unit[t]) if is_open[t] else held
        held = price[t] + top.holding[t]


@kernel
def _random(state: NDArray[np.uint64]) -> int:
    """Xorshift, 31 bits. NumPy's generator would take longer than a move."""
    x = state[0]
    x ^= x << np.uint64(13)
    x ^= x >> np.uint64(7)
    x ^= x << np.uint64(17)
    state[0] = x
    return int(np.int64(x >> np.uint64(33)))


@kernel
def _allowance(state: NDArray[np.uint64], temperature: float) -> float:
    return -temperature * math.log((_random(state) + 1) / 2**31)


@kernel
def _move_root(is_open: Pattern, state: NDArray[np.uint64]) -> None:
    """Flip a setup, or rotate a stretch of periods by one."""
    periods, kind = len(is_open), _random(state) % 4
    t = _random(state) % periods
    u = min(periods - 1, t + 1 + _random(state) % (periods if kind == 1 else 3))
    if kind == 0:
        is_open[t] = not is_open[t]
    elif _random(state) % 2:
        for s in range(t, u):
            is_open[s], is_open[s + 1] = is_open[s + 1], is_open[s]
    else:
        for s in range(u - 1, t - 1, -1):
            is_open[s], is_open[s + 1] = is_open[s + 1], is_open[s]


@kernel
def anneal_root(
    top: Top, is_open: Pattern, starts: Pattern, moves: int, hot: float, cold: float, seed: int
) -> float:
    """For a root without limits, whose setups fix its prices and so each child's best path."""
    periods, state = len(is_open), np.full(1, 2 * seed + 88172645463325253, np.uint64)
    price, drawn, paths, root = np.empty(periods), np.empty(periods), starts.copy(), is_open.copy()
    best = current = np.inf
    for move in range(moves):
        tried = root.copy()
        for _ in range(min(move, 1 + _random(state) % 2)):
            _move_root(tried, state)
        _prices(top, tried, price)
        below = best_paths(top, price, paths, drawn)
        cost, excess = _supply(top, tried, drawn)
        if not excess and cost + below < current + _allowance(state, hot * (cold / hot) ** (move / moves)):
            current, root = cost + below, tried
            if current < best:
                best, is_open[:], starts[:] = current, root, paths
    return best


@kernel
def _toggle(top: Top, starts: Pattern, drawn: Floats, child: int, t: int) -> tuple[float, int]:
    """Start or merge a cycle in t > 0. Returns the change in cost and in impossible cycles."""
    a, b, periods = t - 1, t + 1, len(drawn)
    while not starts[child, a]:
        a -= 1
    while b < periods and not starts[child, b]:
        b += 1
    sign = -1 if starts[child, t] else 1
    starts[child, t] = sign > 0
    quantity = sign * (top.due[child, b] - top.due[child, t])
    drawn[a] -= quantity
    drawn[t] += quantity
    change, impossible = 0.0, 0
    for weight, cost in (
        (sign, _cycle(top, child, a, t)),
        (sign, _cycle(top, child, t, b)),
        (-sign, _cycle(top, child, a, b)),
    ):
        if cost < _IMPOSSIBLE:
            change += weight * cost
        else:
            impossible += weight
    return change, impossible


@kernel
def _pick_toggles(
    starts: Pattern, child: int, t: int, step: int, length: int, toggles: NDArray[np.int64], count: int
) -> int:
    """List the toggles that move up to `length` of the child's starts from t on by `step`."""
    periods = starts.shape[1]
    for s in range(max(t, 1), periods):
        if starts[child, s] and length:
            length -= 1
            toggles[count, 0], toggles[count, 1] = child, s
            count += 1
            if 0 < s + step < periods:
                toggles[count, 0], toggles[count, 1] = child, s + step
                count += 1
    return count


@kernel
def anneal(
    top: Top,
    is_open: Pattern,
    starts: Pattern,
    moves: int,
    hot: float,
    cold: float,
    penalty: float,
    seed: int,
) -> float:
    """Leaves the best feasible setups in `is_open` and `starts`, and returns their cost; inf if it met none.

    `penalty` is the price of a unit beyond a limit at the start. It then follows how often limits are broken.
    """
    (children, periods), state = starts.shape, np.full(1, 2 * seed + 88172645463325253, np.uint64)
    paths, root, drawn, below = starts.copy(), is_open.copy(), top.own_demand.copy(), 0.0
    for child in range(children):
        end = periods
        for a in range(periods - 1, -1, -1):
            if paths[child, a]:
                below += _cycle(top, child, a, end)
                drawn[a] += top.due[child, end] - top.due[child, a]
                end = a
    rounding, best = 1e-9 * drawn.sum(), np.inf
    cost, excess = _supply(top, root, drawn)
    toggles, tried, temperature = np.empty((16, 2), np.int64), root.copy(), hot
    least_penalty, broken = penalty, 0
    for move in range(moves):
        broken += excess > rounding
        if move % 1024 == 0:
            temperature = hot * (cold / hot) ** (move / moves)
            penalty = penalty * 1.05 if broken > 800 else max(least_penalty, penalty / 1.05)
            penalty, broken = min(penalty, 1e6 * least_penalty), 0
        kind, child, t = _random(state) % 16, _random(state) % max(children, 1), _random(state) % periods
        step, count = 2 * (_random(state) % 2) - 1, 0
        moves_root = kind < 2 or not children
        if moves_root:
            _move_root(tried, state)
        if kind == 0 or not children:
            pass
        elif kind < 5:
            if t:
                toggles[0, 0], toggles[0, 1], count = child, t, 1
        elif kind < 12:
            length = 1 if kind < 9 else 2 + _random(state) % 3
            count = _pick_toggles(paths, child, t, step * (2 if kind == 5 else 1), length, toggles, 0)
        else:
            count = _pick_toggles(paths, child, t, step, 1, toggles, 0)
            other = _random(state) % children
            if kind == 15 and count and t:
                toggles[count, 0], toggles[count, 1] = (
                    child,
                    max(1, min(periods - 1, t + _random(state) % 9 - 4)),
                )
                count += 1
            elif count:
                count = _pick_toggles(
                    paths, other, toggles[0, 1] - _random(state) % 3, -step, 1, toggles, count
                )
        change, impossible = 0.0, 0
        for k in range(count):
            part, parts_impossible = _toggle(top, paths, drawn, toggles[k, 0], toggles[k, 1])
            change, impossible = change + part, impossible + parts_impossible
        if not impossible:
            new_cost, new_excess = _supply(top, tried, drawn)
            if change + new_cost - cost + penalty * (new_excess - excess) < _allowance(state, temperature):
                below, cost, excess = below + change, new_cost, new_excess
                if moves_root:
                    root[:] = tried
                if excess <= rounding and below + cost < best * (1 - 1e-12):
                    best, is_open[:], starts[:] = below + cost, root, paths
                continue
        for k in range(count - 1, -1, -1):
            _toggle(top, paths, drawn, toggles[k, 0], toggles[k, 1])
        if moves_root:
            tried[:] = root
    return best
