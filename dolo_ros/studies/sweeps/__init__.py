"""A grid of simulations on Dask, kept in a folder from which it can resume."""
