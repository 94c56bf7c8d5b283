"""The solver that takes every instance, by choosing a method for it. docs/solvers.md describes it."""

from echelonlab.solvers.auto.adapter import prepare, warm_up_for

__all__ = ["prepare", "warm_up_for"]
