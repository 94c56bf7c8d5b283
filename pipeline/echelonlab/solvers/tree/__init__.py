"""An exact method without capacities: Lagrangian decomposition by leaf, inside branch and bound.

docs/tree-solver.md describes it. From the outside in:

    adapter             solves each tree of the forest
    reduction           removes lead times and given stock
    network             one tree as flat arrays
    branch_and_bound    branches on setups, from the root down
    lagrangian_dual     the bound, and the subgradient method that raises it
      multipliers         their feasible set, and the projection onto it
      subgradient_step    the direction and length of a step
    serial_dp           one leaf's subproblem: the notation and the recurrences
      leaf_dp             its last level
      middle_dp           its levels from 2 to just above the leaf
      backlog_dp          the subproblem of a leaf that may owe
      lot_test            the dominance test that prunes them all
    primal_heuristic    plans from the dual's fractional setups
    root_local_search   neighbourhoods of the root's setups
"""

from echelonlab.solvers.tree.adapter import TreeSolve as prepare
from echelonlab.solvers.tree.adapter import kernels_for

__all__ = ["kernels_for", "prepare"]
