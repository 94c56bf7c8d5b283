defaults: [_mlflow, _self_]

uri: null      # else MLFLOW_TRACKING_URI, else mlflow.db in the working folder
wait: 600      # seconds that a finished sweep waits for the mirror
report: true   # write the report at the end and attach it to the summary run
