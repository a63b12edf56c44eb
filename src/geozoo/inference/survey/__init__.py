"""One small inversion at each of many traces: a fast engine, and chunks of it on Dask."""
