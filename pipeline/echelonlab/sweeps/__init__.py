"""From runs to rows on Dask. No other folder imports Dask."""
