# @package _global_
# The multi-commodity model against the paper's two, on all 35 of its cases at their short horizons.
name: first
time_limit: 60
sweep:
  instances.cases: all
  instances.periods: short
  formulation: conventional,echelon,multicommodity
