"""Many solves at once, on this machine or a Dask cluster: `compare` and `whatif`."""
