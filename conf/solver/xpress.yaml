defaults: [_model, _self_]

name: xpress
