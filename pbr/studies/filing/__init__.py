"""The figures behind the filing workbook: a stored valuation, and the extra runs that VM-31 asks for."""
