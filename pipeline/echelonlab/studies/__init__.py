"""From Hydra configs to a list of runs. No other folder imports Hydra."""
