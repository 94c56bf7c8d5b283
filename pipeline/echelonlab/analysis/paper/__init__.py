"""What our runs show of the claims of Tarim and Miguel (2004)."""
