"""Getting Dask workers, and keeping them at work."""
