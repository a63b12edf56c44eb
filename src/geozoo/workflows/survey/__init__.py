"""One small inversion at each of many places: a fast engine, and chunks of it on Dask."""
