# @package _global_
# The paper's three families, at a horizon where HiGHS and SCIP have to search.
name: long-horizons
time_limit: 15
sweep:
  instances: random
  instances.shape: serial,arborescent,warehouse
  instances.nodes: 6
  instances.periods: 36
  instances.seed: range(15,27)  # 9, 14 and 32 draw an arborescent tree that is serial or a warehouse
  solver: highs,scip
  seed: 0,1
grids:
  - {formulation: [conventional, echelon], ics: [none, 12, 1234]}
  - {formulation: echelon-ls}
