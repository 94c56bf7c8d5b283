"""Instances, plans, the checker and the generators. No file format and no solver."""
