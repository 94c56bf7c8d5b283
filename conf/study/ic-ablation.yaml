# @package _global_
# All 16 subsets of IC1 to IC4.
name: ic-ablation
sweep:
  instances.periods: short
  formulation: conventional,echelon
  ics: none,1,2,3,4,12,13,14,23,24,34,123,124,134,234,1234
