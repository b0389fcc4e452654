"""Running passes over data, in memory, from files or on Dask. What is summed is not known here."""
