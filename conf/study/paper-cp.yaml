# @package _global_
# Pure constraint programming, without and with every IC. Many runs reach the limit, so it is short.
name: paper-cp
time_limit: 10
sweep:
  instances.periods: short
  solver: cp
  formulation: conventional,echelon
  ics: none,123456
