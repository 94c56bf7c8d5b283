defaults: [_none, _self_]

report: false   # write the report at the end
