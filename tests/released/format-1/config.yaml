name: adhoc
output: f1
reference:
  enabled: true
  time_limit: 60.0
retry: []
prune: false
keep_logs: false
cluster:
  kind: local
  workers: null
tracking:
  kind: none
grids:
- instances:
  - instances.kind: paper
    instances.periods: null
    instances.cases: example
  solves:
  - ics: none
    big_m: remaining
    preprocess: true
    seed: 0
    time_limit: 3600.0
    memory_limit: null
    gap: 1.0e-06
    solver.name: highs
    solver.presolve: true
    solver.cuts: true
    formulation:
    - conventional
    - echelon
