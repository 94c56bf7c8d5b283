"""A dominance test that limits how far ahead a level orders. See serial_dp.py's notation.

It carries the argument of IC4 (Tarim and Miguel, "Echelon Stock Formulation of Arborescent Distribution
Systems", 2004) from a leaf to any level k, and to costs that vary by period.

Suppose that level k's order in period s carries Q units for demand from period m > s on. Order them anew in
m, at k and at every level below. That costs at most the setups f_k(m) + ... + f_K(m), and saves at least
Q (early[s] - late[m]), where

    S(t)     = sum over u < t of (the least holding cost in u among levels k to K, less that of level k - 1)
    early[s] = min over periods r <= s in which k can order of   c_k(r) - S(r)
    late[m]  = c_k(m) - S(m) + sum over j > k of (c_j(m) - the least c_j of any period)

So every optimal plan has early[s] <= late[m] + (f_k(m) + ... + f_K(m)) / Q. Callers keep the least right-hand
side over a lot's periods m as `limit`. `early` never rises, so once a period fails, every earlier one does.
"""

import numpy as np

from echelonlab.problem.instance import Floats, Ints
from echelonlab.solvers.compiled import kernel

# These are the only differences of large numbers in the solver. The margin keeps their rounding from
# cutting a lot that is needed.
MARGIN = 1e-12
EARLY, LATE = 0, 1


@kernel
def fill_lot_test(holding: Floats, unit: Floats, setup: Floats, path: Ints, level: int, out: Floats) -> None:
    """Write out[EARLY] and out[LATE] for the node at `level` of the root-to-leaf `path`."""
    node, periods = path[level], holding.shape[1]
    early, late = out[EARLY], out[LATE]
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
    # So far `early` holds the least holding costs, and `late` lacks S(t), which is `saved`.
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
