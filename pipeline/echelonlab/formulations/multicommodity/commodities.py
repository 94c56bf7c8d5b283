"""The commodities of an instance, and the arcs that each may use."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from echelonlab.formulations.implied.validity import Mask
from echelonlab.formulations.multicommodity.preprocessing import ReductionTests
from echelonlab.formulations.multicommodity.serial_path import Netting, SerialPath, latest_delivery
from echelonlab.problem.instance import Floats, Instance


@dataclass(frozen=True)
class Commodity:
    """The net demand of the last node of `serial` in period `due`. Arrays are [level, column]."""

    serial: SerialPath
    due: int
    quantity: float
    tests: ReductionTests | None
    most_share: Floats  # that one order may bring
    may_order: Mask
    may_draw: Mask  # on given stock
    may_hold: Mask
    may_owe: Mask

    @property
    def arc_count(self) -> int:
        return sum(int(mask.sum()) for mask in (self.may_order, self.may_draw, self.may_hold, self.may_owe))


def commodities(instance: Instance, netting: Netting, preprocess: bool) -> Iterator[Commodity]:
    last = latest_delivery(instance)
    for node in np.flatnonzero(netting.demand.any(axis=1)).tolist():
        serial = SerialPath(instance, netting, node)
        tests = ReductionTests(serial) if preprocess else None
        for due in np.flatnonzero(serial.demand).tolist():
            quantity, columns = float(serial.demand[due]), slice(last[node, due] + 1)
            most_share = np.minimum(serial.capacity[:, columns], quantity) / quantity
            if tests:
                tests.tighten(most_share, due)
            arcs = _connected_arcs(most_share > 0, serial.given[:, columns] > 0, due)
            yield Commodity(serial, due, quantity, tests, most_share, *arcs)


def _connected_arcs(may_order: Mask, may_draw: Mask, due: int) -> tuple[Mask, Mask, Mask, Mask]:
    """Keep the arcs that lie on a route to the demand, from the root's supplier or from given stock."""
    for level in range(1, len(may_order)):
        may_order[level] &= np.logical_or.accumulate(may_order[level - 1] | may_draw[level - 1])
    may_hold, may_owe = np.zeros_like(may_order), np.zeros_like(may_order)
    can_leave = np.ones(may_order.shape[1], dtype=bool)
    for level in reversed(range(len(may_order))):
        may_order[level] &= can_leave
        may_draw[level] &= can_leave
        may_hold[level, :-1] = (
            np.logical_or.accumulate(may_order[level] | may_draw[level])[:-1] & can_leave[1:]
        )
        can_leave = np.logical_or.accumulate(may_order[level, ::-1])[::-1]
    may_hold[-1, due:] = False
    may_owe[-1, due:-1] = np.logical_or.accumulate((may_order[-1] | may_draw[-1])[:due:-1])[::-1]
    return may_order, may_draw, may_hold, may_owe
