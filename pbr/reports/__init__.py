"""Results in, documents out: plots, the HTML report and workbooks."""
