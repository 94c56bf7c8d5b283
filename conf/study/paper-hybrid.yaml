# @package _global_
# The grid of Table 6, with h5, and with IC6 on the warehouse cases too.
name: paper-hybrid
sweep:
  instances.periods: short
  solver: hybrid
  solver.heuristic: h1,h2,h3,h4,h5
  formulation: conventional,echelon
  ics: 12345,123456
