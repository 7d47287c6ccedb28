"""The columns of `Calendar.packed`. Kernels compile them in, so they stand in a file that the cache is keyed on."""

START, END, PERIOD, PAID_TO, DEDUCTED = range(5)
