"""The formulas by which assumptions and treaties turn the month of any contract into expected cash flows."""
