"""The paper's CP/LP hybrid as SCIP plug-ins. docs/solvers.md describes it."""

from echelonlab.solvers.hybrid.job import HybridJob as prepare

__all__ = ["prepare"]
