# @package _global_
# The paper's last question: all four formulations under backlog, lead times, capacity and storage limits.
name: environments
time_limit: 10
reference:
  time_limit: 1  # eight exact runs on each instance check each other
sweep:
  instances: random
  instances.shape: serial,arborescent,warehouse
  instances.nodes: 6
  instances.periods: 16
  instances.seed: range(15,29)  # as in long-horizons, and two more, as the tests are corrected over 30 groups
  solver: highs,scip
  formulation: conventional,echelon,echelon-ls,multicommodity
grids:
  - {instances.backlog_ratio: null}  # the plain instances, as a control
  - {instances.backlog_ratio: 2}
  - {instances.lead_time: 1}
  - {instances.capacity_factor: 2}
  - {instances.warehouse_storage_factor: 1.5, instances.retailer_storage_factor: 1.5}
