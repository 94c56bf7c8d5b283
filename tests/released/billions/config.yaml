name: big
output: runs/big
reference:
  enabled: true
  time_limit: 60.0
shard:
  index: 0
  count: 1
retry: []
prune: false
keep_logs: false
best_known: null
cluster:
  kind: local
  workers: null
tracking:
  kind: none
  report: false
grids:
- instances:
  - instances.backlog_ratio: null
    instances.lead_time: null
    instances.capacity_factor: null
    instances.warehouse_storage_factor: null
    instances.retailer_storage_factor: null
    instances.kind: files
    instances.periods: null
    instances.encoding: null
    instances.decimal: null
    instances.sheet: null
    instances.assignment: null
    instances.holding_cost: null
    instances.setup_cost: null
    instances.unit_cost: null
    instances.column.node: null
    instances.column.parent: null
    instances.column.holding_cost: null
    instances.column.setup_cost: null
    instances.column.unit_cost: null
    instances.column.backlog_cost: null
    instances.column.lead_time: null
    instances.column.opening_stock: null
    instances.column.receipts: null
    instances.column.capacity: null
    instances.column.storage_limit: null
    instances.column.period: null
    instances.column.demand: null
    instances.column.order: null
    instances.column.skip: null
    instances.path: plants
  solves:
  - ics: none
    big_m: remaining
    preprocess: true
    window: null
    seed: 0
    time_limit: 3600.0
    memory_limit: null
    gap: 1.0e-06
    solver.name: highs
    solver.presolve: true
    solver.cuts: true
    formulation: echelon
