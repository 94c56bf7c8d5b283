"""Instances as rows and columns: CSV, TSV and xlsx, wide or long."""
