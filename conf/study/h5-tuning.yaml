# @package _global_
# The exponents of h5's score, on random instances of the paper's size. The paper's cases judge the result.
name: h5-tuning
time_limit: 30
sweep:
  instances: random
  instances.shape: serial,warehouse,arborescent
  instances.nodes: 6
  instances.periods: 10
  instances.seed: range(0,5)
  solver: hybrid
  solver.heuristic: h5
  solver.options.h5/impact: 0,0.5,1,2
  solver.options.h5/pseudocost: 0,1,2
  formulation: conventional,echelon
  ics: 123456
