name: old
output: runs/old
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
  kind: mlflow
  uri: null
  wait: 600.0
  report: true
grids:
- instances:
  - instances.kind: paper
    instances.cases:
    - A-1
    - W-3
    instances.periods: '4'
  solves:
  - formulation: echelon
    big_m: remaining
    preprocess: true
    seed: 0
    time_limit: 3600.0
    memory_limit: null
    gap: 1.0e-06
    solver.name: highs
    solver.presolve: true
    solver.cuts: true
    ics:
    - none
    - '12'
  - formulation: echelon
    big_m: remaining
    preprocess: true
    seed: 0
    time_limit: 3600.0
    memory_limit: null
    gap: 1.0e-06
    solver.name: scip
    solver.presolve: true
    solver.cuts: true
    ics:
    - none
    - '12'
