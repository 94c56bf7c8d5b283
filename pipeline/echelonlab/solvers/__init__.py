"""One adapter a solver, each imported only by the process that runs it."""
