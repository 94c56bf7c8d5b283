"""Our results beside those of Tarim and Miguel (2004)."""
