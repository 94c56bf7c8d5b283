# @package _global_
# Two of the paper's cases from each family, at the horizons of its Xpress runs.
name: quick
time_limit: 60
sweep:
  instances.cases: A-1,A-10,S-1,S-7,W-3,W-8
  instances.periods: short
  formulation: conventional,echelon
  ics: none,12,1234
