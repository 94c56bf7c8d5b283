"""Solver studies on multi-echelon lot sizing. docs/interfaces.md lists what is public."""

__version__ = "0.1.0"
