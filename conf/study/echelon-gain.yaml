# @package _global_
# Both models with presolve and cuts on and off. HiGHS cannot switch its cuts off, so this is on SCIP;
# without cuts the trees are large, so the horizon is short.
name: echelon-gain
time_limit: 60
sweep:
  instances.periods: 8
  solver: scip
  solver.presolve: true,false
  solver.cuts: true,false
  formulation: conventional,echelon
