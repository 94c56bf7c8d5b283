defaults: [_model, _self_]

name: scip
