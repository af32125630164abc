"""Jobs and their cache, on this machine or on a Dask cluster, and running other programs."""
