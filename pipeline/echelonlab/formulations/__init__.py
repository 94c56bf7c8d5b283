"""Pyomo models, implied constraints, and their compilation to one sparse matrix."""
