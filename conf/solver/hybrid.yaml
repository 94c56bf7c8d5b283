defaults: [_hybrid, _self_]

name: hybrid
heuristic: h1   # h1 to h5
