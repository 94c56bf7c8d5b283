"""An exact method for any valid instance: Lagrangian decomposition by leaf, closed by branching.

docs/tree-solver.md describes it.
"""

from echelonlab.solvers.tree.adapter import TreeSolve as prepare
from echelonlab.solvers.tree.adapter import kernels_for

__all__ = ["kernels_for", "prepare"]
