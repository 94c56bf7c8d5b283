defaults:
  - _config
  - _self_
  - instances: paper
  - solver: highs
  - cluster: local
  - tracking: mlflow
  - study: null

name: adhoc             # names the MLflow experiment
output: runs/${name}

formulation: echelon    # conventional, echelon, echelon-ls or multicommodity
ics: none               # none, digits such as 12 or 1234, or all for every subset
big_m: remaining        # remaining (demand still to come), constant (all demand) or a number
preprocess: true        # multicommodity: remove variables by cost
window: null            # echelon-ls: the most periods in a row; null fits it to each node
seed: 0                 # the solver's seed
time_limit: 3600        # seconds of solving, as in the paper
memory_limit: null      # MB, or with a unit: 2GB
gap: 1.0e-6             # relative

reference:              # one solve of each instance by the solver auto, to judge all runs by
  enabled: true
  time_limit: 60

shard:                  # solve one of `count` even parts, from 0; echelon merge joins them
  index: 0
  count: 1
retry: []               # statuses to solve again: error, or [error,unsupported]
prune: false            # set aside stored rows that are not among this sweep's runs
keep_logs: false        # logs of failed runs are always kept
best_known: null        # a .csv or .solu file of published values, for the report only
