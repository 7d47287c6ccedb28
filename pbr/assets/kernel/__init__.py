"""The compiled steps of a month of assets. `model_kernel.project` puts them in order."""
