"""Files in a folder or on object storage, and replacing them without loss. Nothing here knows of jobs or of Dask."""
