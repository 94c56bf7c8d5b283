# @package _global_
# Table 5 on the paper's own solvers. Their licences may forbid publishing the timings.
name: paper-commercial
sweep:
  formulation: conventional,echelon
  ics: none,12,1234
grids:
  - {solver: xpress, instances.periods: short}
  - {solver: cplex, instances.periods: 18}
