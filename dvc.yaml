# The whole study; params.yaml has its settings. DVC never caches or deletes results (persist, no cache), so a
# stage that runs again solves only the runs that are missing or whose id has changed.
vars:
  - src: pipeline/echelonlab
  - sweep: scripts/echelon sweep prune=true tracking.report=false

stages:
  instances:
    desc: The scaling study's instances as files, for use with other tools
    cmd: scripts/echelon generate study=scaling 'instances.seed=range(0,${scaling.seeds})' -o runs/instances
    deps: [conf/study/scaling.yaml, conf/instances/random.yaml, "${src}/problem", "${src}/files"]
    outs: [runs/instances]

  paper:
    foreach:
      paper-mip: {params: mip, solver: highs, adapter: highs.py, uses: options.py, settings: "${mip}"}
      paper-hybrid: {params: hybrid, solver: hybrid, adapter: hybrid, uses: scip.py, settings: "${hybrid}"}
      paper-cp: {params: cp, solver: cp, adapter: cpsat.py, uses: scaling.py, settings: "${cp}"}
      ic-ablation: {params: ablation, solver: highs, adapter: highs.py, uses: options.py, settings: "${ablation}"}
      echelon-gain: {params: gain, solver: scip, adapter: scip.py, uses: options.py, settings: "${gain}"}
    do:
      cmd: ${sweep} study=${key} cluster=${cluster} time_limit=${item.settings.time_limit} ${item.settings.overrides}
      params: ["${item.params}"]
      deps:
        - conf/study/${key}.yaml
        - conf/config.yaml
        - conf/instances/paper.yaml
        - conf/solver/${item.solver}.yaml
        - constraints.txt
        - instances/paper
        - ${src}/problem
        - ${src}/files
        - ${src}/formulations
        - ${src}/solvers/base.py
        - ${src}/solvers/registry.py
        - ${src}/solvers/${item.adapter}
        - ${src}/solvers/${item.uses}
        - ${src}/solvers/tree
        - ${src}/runner
        - ${src}/studies
        - ${src}/sweeps
        - ${src}/results
      outs:
        - runs/${key}/results: {persist: true, cache: false}
        - runs/${key}/references: {persist: true, cache: false}

  scaling:
    cmd: >-
      ${sweep} study=scaling cluster=${cluster} time_limit=${scaling.time_limit}
      'instances.seed=range(0,${scaling.seeds})' ${scaling.overrides}
    deps:
      - conf/study/scaling.yaml
      - conf/config.yaml
      - conf/instances/random.yaml
      - conf/solver/highs.yaml
      - conf/solver/tree.yaml
      - constraints.txt
      - ${src}/problem
      - ${src}/files
      - ${src}/formulations
      - ${src}/solvers/base.py
      - ${src}/solvers/registry.py
      - ${src}/solvers/highs.py
      - ${src}/solvers/options.py
      - ${src}/solvers/tree
      - ${src}/runner
      - ${src}/studies
      - ${src}/sweeps
      - ${src}/results
    outs:
      - runs/scaling/results: {persist: true, cache: false}
      - runs/scaling/references: {persist: true, cache: false}

  report:
    foreach: [paper-mip, paper-hybrid, paper-cp, ic-ablation, echelon-gain, scaling]
    do:
      cmd: scripts/echelon report runs/${item}
      deps:
        - runs/${item}/results
        - runs/${item}/references
        - instances/published
        - ${src}/report
        - ${src}/results
      outs: ["runs/${item}/report"]

  findings:
    desc: One report with a verdict on every claim of the paper
    cmd: >-
      scripts/echelon report runs/paper-mip runs/paper-hybrid runs/paper-cp -o runs/findings
    deps:
      - runs/paper-mip/results
      - runs/paper-mip/references
      - runs/paper-hybrid/results
      - runs/paper-cp/results
      - instances/published
      - ${src}/report
      - ${src}/results
    outs: [runs/findings]

metrics:
  - runs/paper-mip/report/metrics.json
  - runs/paper-hybrid/report/metrics.json
  - runs/paper-cp/report/metrics.json
  - runs/ic-ablation/report/metrics.json
  - runs/echelon-gain/report/metrics.json
  - runs/scaling/report/metrics.json

plots:
  - runs/paper-mip/report/figures/performance-profile.png
  - runs/paper-mip/report/figures/scatter-echelon-conventional.png
  - runs/paper-hybrid/report/figures/ranking.png
  - runs/paper-cp/report/figures/solved-over-time.png
  - runs/ic-ablation/report/figures/ic-effects.png
  - runs/echelon-gain/report/figures/ranking.png
  - runs/scaling/report/figures/growth.png
