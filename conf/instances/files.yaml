defaults: [_files, _self_]

path: null      # a file, or a folder to search
periods: null   # keep the first N
