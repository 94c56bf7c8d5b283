# @package _global_
# Random instances of growing size: the paper's models at their best beside the two newer methods.
name: scaling
time_limit: 20
sweep:
  instances: random
  instances.shape: serial,warehouse,arborescent
  instances.nodes: 4,8,16,32
  instances.periods: 12
  instances.seed: range(0,3)
grids:
  - {formulation: [conventional, echelon], ics: 1234}
  - {formulation: multicommodity}
  - {solver: tree}
