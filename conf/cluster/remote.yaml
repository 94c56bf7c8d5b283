defaults: [_remote, _self_]

address: null   # tcp://HOST:8786 or tls://HOST:8786
timeout: 15     # seconds to connect, and to wait for a lost scheduler
tls: {ca_file: null, cert: null, key: null}
