"""Where work runs: threads, processes, Dask and the user's solver."""
