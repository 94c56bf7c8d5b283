# @package _global_
# The grid of Table 5, on HiGHS.
name: paper-mip
sweep:
  instances.periods: short,18
  formulation: conventional,echelon
  ics: none,12,1234
