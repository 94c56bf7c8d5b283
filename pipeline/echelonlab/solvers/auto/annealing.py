"""Simulated annealing on the top two levels of a tree: the root's setups and its children's order cycles.

A state is `is_open[t]`, the root's setups, and `starts[k, t]`, the periods in which child k starts a cycle.
Each cycle [a, b) has a known cost C[k](a, b) for the child's whole subtree (cycles.py), and draws its echelon
demand from the root in period a. The root meets what is drawn by ordering as late as its setups and capacity
allow. Its excess is the units that it then cannot supply, or holds above its storage limit. The objective is

    the sum of the cycles' C + the root's setup, unit and holding costs + penalty * excess

A move that raises this by delta is accepted with probability exp(-delta / T), the Metropolis rule. The
temperature T falls geometrically from `hot` to `cold`.

`anneal` moves both levels. If the root has no limits, its setups fix the price of a unit in each period, and
each child's best cycles are a shortest path. `anneal_root` then moves only the root.
"""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from echelonlab.problem.instance import Floats
from echelonlab.solvers.compiled import kernel

Mask = NDArray[np.bool_]
_IMPOSSIBLE = 1e150

# A move of `anneal` is a draw from range(_MOVE_DRAWS). Each _END is the first draw past a group of moves.
_ROOT_ALONE = 0  # change the root's setups
_ROOT_MOVES_END = 2  # draw 1 does so too, and toggles
_TOGGLES_END = 5  # 1 to 4 toggle: split a child's cycle in two, or merge two
_DOUBLE_SHIFT = 5  # shift one start of a cycle by two periods
_SINGLE_SHIFTS_END = 9  # 6 to 8 shift one start by one period
_SHIFTS_END = 12  # 9 to 11 shift two to four successive starts; 12 to 14 shift two in opposite directions
_SHIFT_AND_TOGGLE = 15  # shift one start, and toggle nearby
_MOVE_DRAWS = 16

# A move of the root. The other draws rotate a stretch of two to four periods.
_FLIP = 0
_LONG_ROTATION = 1
_ROOT_MOVE_DRAWS = 4

# The temperature and the penalty change once a stage. The penalty rises if too many of its moves began
# from an infeasible state, and else falls.
_STAGE_MOVES = 1024
_MOST_INFEASIBLE = 800
_PENALTY_FACTOR = 1.05


class TopLevels(NamedTuple):
    """The root's series by period, and its children's cycles."""

    holding: Floats
    setup: Floats
    unit: Floats
    capacity: Floats
    limit: Floats  # on storage
    own_demand: Floats
    due: Floats  # [child, period + 1]: the echelon demand before that period
    cycle_cost: Floats  # [child, start, length]


@kernel
def _root_cost(top: TopLevels, is_open: Mask, drawn: Floats) -> tuple[float, float]:
    """The root's cost and its excess, if it orders as late as it can."""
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
def _cycle_cost(top: TopLevels, child: int, start: int, end: int) -> float:
    return (
        min(top.cycle_cost[child, start, end - start], _IMPOSSIBLE)
        if end - start < top.cycle_cost.shape[2]
        else _IMPOSSIBLE
    )


@kernel
def _shortest_paths(top: TopLevels, price: Floats, starts: Mask, drawn: Floats) -> float:
    """Put each child's cheapest cycles at these prices in `starts`, and the root's outflow in `drawn`.

    Returns the cycles' cost without the prices.
    """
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
            total += _cycle_cost(top, child, a, b)
            drawn[a] += due[b] - due[a]
            a = b
    return total


@kernel
def _prices(top: TopLevels, is_open: Mask, price: Floats) -> None:
    """Fill `price` with the least cost of having a unit at the root in each period."""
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
def _accepted_rise(state: NDArray[np.uint64], temperature: float) -> float:
    """A random rise in cost, which exceeds delta > 0 with probability exp(-delta / temperature)."""
    return -temperature * math.log((_random(state) + 1) / 2**31)


@kernel
def _move_root(is_open: Mask, state: NDArray[np.uint64]) -> None:
    """Flip a setup, or rotate a stretch of periods by one."""
    periods, kind = len(is_open), _random(state) % _ROOT_MOVE_DRAWS
    t = _random(state) % periods
    u = min(periods - 1, t + 1 + _random(state) % (periods if kind == _LONG_ROTATION else 3))
    if kind == _FLIP:
        is_open[t] = not is_open[t]
    elif _random(state) % 2:
        for s in range(t, u):
            is_open[s], is_open[s + 1] = is_open[s + 1], is_open[s]
    else:
        for s in range(u - 1, t - 1, -1):
            is_open[s], is_open[s + 1] = is_open[s + 1], is_open[s]


@kernel
def anneal_root(
    top: TopLevels, is_open: Mask, starts: Mask, moves: int, hot: float, cold: float, seed: int
) -> float:
    """For a root without limits. Leaves the best state in `is_open` and `starts`, and returns its cost."""
    periods, state = len(is_open), np.full(1, 2 * seed + 88172645463325253, np.uint64)
    price, drawn, paths, root = np.empty(periods), np.empty(periods), starts.copy(), is_open.copy()
    best = current = np.inf
    for move in range(moves):
        tried = root.copy()
        for _ in range(min(move, 1 + _random(state) % 2)):
            _move_root(tried, state)
        _prices(top, tried, price)
        below = _shortest_paths(top, price, paths, drawn)
        cost, excess = _root_cost(top, tried, drawn)
        if not excess and cost + below < current + _accepted_rise(
            state, hot * (cold / hot) ** (move / moves)
        ):
            current, root = cost + below, tried
            if current < best:
                best, is_open[:], starts[:] = current, root, paths
    return best


@kernel
def _toggle(top: TopLevels, starts: Mask, drawn: Floats, child: int, t: int) -> tuple[float, int]:
    """Split the child's cycle at t > 0, or merge the two that meet there. Doing it twice undoes it.

    Returns the change in cost and in the number of impossible cycles.
    """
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
        (sign, _cycle_cost(top, child, a, t)),
        (sign, _cycle_cost(top, child, t, b)),
        (-sign, _cycle_cost(top, child, a, b)),
    ):
        if cost < _IMPOSSIBLE:
            change += weight * cost
        else:
            impossible += weight
    return change, impossible


@kernel
def _list_shifts(
    starts: Mask, child: int, t: int, step: int, length: int, toggles: NDArray[np.int64], count: int
) -> int:
    """Append the toggles that shift up to `length` of the child's starts, from t on, by `step`.

    `count` is the number of toggles listed so far. Returns the new number.
    """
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
    top: TopLevels,
    is_open: Mask,
    starts: Mask,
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
                below += _cycle_cost(top, child, a, end)
                drawn[a] += top.due[child, end] - top.due[child, a]
                end = a
    rounding, best = 1e-9 * drawn.sum(), np.inf
    cost, excess = _root_cost(top, root, drawn)
    toggles, tried, temperature = np.empty((16, 2), np.int64), root.copy(), hot
    least_penalty, broken = penalty, 0

    for move in range(moves):
        broken += excess > rounding
        if move % _STAGE_MOVES == 0:
            temperature = hot * (cold / hot) ** (move / moves)
            penalty = (
                penalty * _PENALTY_FACTOR
                if broken > _MOST_INFEASIBLE
                else max(least_penalty, penalty / _PENALTY_FACTOR)
            )
            penalty, broken = min(penalty, 1e6 * least_penalty), 0

        # Draw a move. Its changes to the children are a list of (child, period) to toggle.
        kind, child, t = (
            _random(state) % _MOVE_DRAWS,
            _random(state) % max(children, 1),
            _random(state) % periods,
        )
        step, count = 2 * (_random(state) % 2) - 1, 0
        moves_root = kind < _ROOT_MOVES_END or not children
        if moves_root:
            _move_root(tried, state)
        if kind == _ROOT_ALONE or not children:
            pass
        elif kind < _TOGGLES_END:
            if t:
                toggles[0, 0], toggles[0, 1], count = child, t, 1
        elif kind < _SHIFTS_END:
            length = 1 if kind < _SINGLE_SHIFTS_END else 2 + _random(state) % 3
            count = _list_shifts(
                paths, child, t, step * (2 if kind == _DOUBLE_SHIFT else 1), length, toggles, 0
            )
        else:
            count = _list_shifts(paths, child, t, step, 1, toggles, 0)
            other = _random(state) % children
            if kind == _SHIFT_AND_TOGGLE and count and t:
                toggles[count, 0], toggles[count, 1] = (
                    child,
                    max(1, min(periods - 1, t + _random(state) % 9 - 4)),
                )
                count += 1
            elif count:  # opposite shifts, so that one lot can take the capacity that the other frees
                count = _list_shifts(
                    paths, other, toggles[0, 1] - _random(state) % 3, -step, 1, toggles, count
                )

        # Make it, and keep it if the Metropolis rule accepts it.
        change, impossible = 0.0, 0
        for k in range(count):
            own_change, own_impossible = _toggle(top, paths, drawn, toggles[k, 0], toggles[k, 1])
            change, impossible = change + own_change, impossible + own_impossible
        if not impossible:
            new_cost, new_excess = _root_cost(top, tried, drawn)
            if change + new_cost - cost + penalty * (new_excess - excess) < _accepted_rise(
                state, temperature
            ):
                below, cost, excess = below + change, new_cost, new_excess
                if moves_root:
                    root[:] = tried
                if excess <= rounding and below + cost < best * (1 - 1e-12):
                    best, is_open[:], starts[:] = below + cost, root, paths
                continue

        # Otherwise undo it.
        for k in range(count - 1, -1, -1):
            _toggle(top, paths, drawn, toggles[k, 0], toggles[k, 1])
        if moves_root:
            tried[:] = root
    return best
