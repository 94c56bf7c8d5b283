"""How far a lot can reach: the argument of IC4, for a level of a serial path.

Suppose that a level's order in period s carries Q units for demand from period m > s on. Ordering them anew
in m, there and at the levels below, costs at most those levels' setups F(m), and saves at least
Q * (early[s] - late[m]). So no optimal plan has early[s] > late[m] + F(m) / Q. `early` never rises, so once
a period fails this test every earlier one does.
"""

import numpy as np

from echelonlab.problem.instance import Floats, Ints
from echelonlab.solvers.compiled import kernel

# These are the only differences of large numbers in the solver. The margin keeps their rounding from
# cutting a lot that is needed.
MARGIN = 1e-12


@kernel
def fill_lot_test(holding: Floats, unit: Floats, setup: Floats, path: Ints, level: int, out: Floats) -> None:
    """Writes `early` to out[0] and `late` to out[1], for the node at `level` of the root-to-leaf `path`."""
    node, periods = path[level], holding.shape[1]
    early, late = out[0], out[1]
    for t in range(periods):
        early[t] = holding[node, t]
        late[t] = unit[node, t]
    for lower in path[level + 1 :]:
        cheapest = np.inf
        for t in range(periods):
            cheapest = min(cheapest, unit[lower, t])
        for t in range(periods):
            early[t] = min(early[t], holding[lower, t])
            late[t] += unit[lower, t] - cheapest
    saved, magnitude, least = 0.0, 0.0, np.inf
    for t in range(periods):
        cheapest_holding = early[t]
        above = holding[path[level - 1], t] if level else 0.0
        if setup[node, t] < np.inf:
            least = min(least, unit[node, t] - saved)
        early[t] = least
        late[t] += MARGIN * (magnitude + late[t]) - saved
        saved += cheapest_holding - above
        magnitude += cheapest_holding + above
