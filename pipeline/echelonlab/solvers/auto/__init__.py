"""The solver that takes every instance, by choosing a method for it. docs/solvers.md describes it."""

from echelonlab.solvers.auto.adapter import kernels_for, prepare, warm_up_for

__all__ = ["kernels_for", "prepare", "warm_up_for"]
