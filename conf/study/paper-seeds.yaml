# @package _global_
# The grid of Table 5 at its short horizons, on SCIP too, and with three more seeds than paper-mip's 0.
name: paper-seeds
sweep:
  instances.periods: short
  solver: highs,scip
  formulation: conventional,echelon
  ics: none,12,1234
  seed: 1,2,3
