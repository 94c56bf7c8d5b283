defaults: [_plain, _self_]

name: auto
