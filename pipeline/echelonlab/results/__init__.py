"""The result schema, its Parquet store and the audit."""
