"""Economic paths as xarray Datasets."""
