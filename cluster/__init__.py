"""Jobs on Dask."""
