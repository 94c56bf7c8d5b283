"""One run: its identity, the solver process, the limits and the verdict. No Hydra and no Dask."""
