"""The paper's CP/LP hybrid as SCIP plug-ins. docs/solvers.md describes it."""

from echelonlab.solvers.hybrid.adapter import HybridSolve as prepare

__all__ = ["prepare"]
