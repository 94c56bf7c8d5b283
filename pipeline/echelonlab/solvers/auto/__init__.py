"""The solver that takes every instance: `tree` where that applies, and else an anytime matheuristic.

    adapter          chooses between the two
    search           shares the time among the four components; start reading here
    incumbent        the best plan and bound, which the components share
    setup_patterns   plans: dynamic programming over order cycles (cycles), then annealing (annealing)
    sub_mip          better plans: fix-and-optimise on a part of the plan (neighbourhoods)
    relaxation       bounds: Lagrangian relaxation of the capacities and storage limits
    full_mip         bounds and optima: HiGHS on the whole instance

docs/solvers.md describes it for users.
"""

from echelonlab.solvers.auto.adapter import kernels_for, prepare, warm_up_for

__all__ = ["kernels_for", "prepare", "warm_up_for"]
