defaults: [_none, _self_]
