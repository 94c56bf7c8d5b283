defaults: [_local, _self_]

workers: null   # null is one for each physical core that this process may use
