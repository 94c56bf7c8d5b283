defaults: [_batch, _self_]

# docs/clusters.md lists the keys. Workers on other hosts need `interface`.
kind: pbs
