# @package _global_
# The paper's three families, at horizons where HiGHS and SCIP have to search.
name: long-horizons
time_limit: 10
sweep:
  instances: random
  instances.shape: serial,arborescent,warehouse
  instances.nodes: 6
  instances.periods: 24
  instances.seed: range(0,10)
  solver: highs,scip
grids:
  - {formulation: [conventional, echelon], ics: [none, 12, 1234]}
  - {formulation: echelon-ls}
