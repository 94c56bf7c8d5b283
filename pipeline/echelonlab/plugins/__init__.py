"""A user's own formulations, implied constraints, generators and solvers. See docs/extending.md."""
