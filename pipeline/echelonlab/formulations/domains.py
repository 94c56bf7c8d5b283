"""IC6: the sizes that an order can have.

In an extreme plan, an order carries one stretch of consecutive periods for each demand node below. A
stretch may be empty, and may start after the order's period; the ordering node's own starts with it. The
possible sizes are built as sums of sets from the leaves up, so the work grows with the number of distinct
sums and not with the number of combinations.
"""

from dataclasses import dataclass

import numpy as np

from echelonlab.problem.instance import Floats, Instance

MOST_VALUES = 5_000
_NOTHING = np.zeros(1)


@dataclass(frozen=True)
class OrderDomains:
    """sizes[node][period] is sorted and starts with 0; None where it would pass MOST_VALUES."""

    sizes: list[list[Floats | None]]

    @property
    def notes(self) -> tuple[str, ...]:
        cells = [domain for row in self.sizes for domain in row]
        wide = sum(domain is None for domain in cells)
        note = f"IC6: {wide} of {len(cells)} domains pass {MOST_VALUES} values and keep only their bounds"
        return (note,) if wide else ()


def order_domains(instance: Instance) -> OrderDomains:
    periods = instance.periods
    sizes: list[list[Floats | None]] = [[None] * periods for _ in instance.ids]
    # What a node's whole subtree can add to an ancestor's order of a period.
    from_subtree: dict[int, list[Floats | None]] = {}
    for node in reversed(instance.top_down):
        below = [from_subtree.pop(child) for child in instance.children[node]]
        from_subtree[node] = [None] * periods
        starting_later = _NOTHING
        for t in reversed(range(periods)):
            starting_now = _distinct(np.append(0.0, np.cumsum(instance.demand[node, t:])))
            starting_later = _distinct(np.append(starting_later, starting_now))
            children: Floats | None = _NOTHING
            for child in below:
                children = _sums(children, child[t])
            sizes[node][t] = _sums(children, starting_now)
            from_subtree[node][t] = _sums(children, starting_later)
    return OrderDomains(sizes)


def _sums(left: Floats | None, right: Floats | None) -> Floats | None:
    # Two sets of a and b numbers have at least a + b - 1 sums.
    if left is None or right is None or len(left) + len(right) - 1 > MOST_VALUES:
        return None
    sums = _NOTHING
    for start in range(0, len(right), 64):
        sums = _distinct(np.append(sums, np.add.outer(left, right[start : start + 64])))
        if len(sums) > MOST_VALUES:
            return None
    return sums


def _distinct(values: Floats) -> Floats:
    """Sorted, without the twins that adding fractions in another order makes. Whole numbers never merge."""
    values = np.unique(values)
    apart = np.diff(values) > np.minimum(1e-13 * values[1:], 0.5)
    return values[np.append(True, apart)]
