"""The Zarr result store: its schema, writing and opening."""
