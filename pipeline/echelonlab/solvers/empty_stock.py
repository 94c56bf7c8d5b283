"""Where IC5 holds, for the solvers that state it as an implication and not as a row."""

import numpy as np

from echelonlab.formulations.implied.dominance import orders_on_empty_stock
from echelonlab.problem.instance import Instance


class EmptyStock:
    """Both arrays are [node, period but the last]. Where `holds`, a setup in period `placed` implies that
    the node has nothing on hand at that period's close, just before the order arrives."""

    def __init__(self, instance: Instance) -> None:
        placed = np.arange(1, instance.periods) - instance.lead_time[:, None]
        stated = placed >= 0
        self.placed = placed.clip(min=0)
        self.holds = stated & np.take_along_axis(orders_on_empty_stock(instance), self.placed, axis=1)
        left_out = (stated & ~self.holds).sum()
        self.notes = (f"IC5: {left_out} of {stated.sum()} implications left out",) if left_out else ()
