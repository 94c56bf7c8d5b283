"""The `echelon` command: parse, call, print."""
