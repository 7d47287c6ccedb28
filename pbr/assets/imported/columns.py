"""The columns of a file of projected cash flows."""

import numpy as np

from pbr.files.columns import Column

YIELD_UNITS = ("decimal", "percent", "basis_points")
PROJECTION_COLUMNS = {
    "set": Column("text", "Tells apart scenarios that have one number", "", aliases=("scenario_set",)),
    "scenario": Column("integer", "The scenario's number", np.nan, aliases=("scenario_number", "scenario_id")),
    "month": Column("integer", "Months from the valuation date, from 0", aliases=("projection_month",)),
    "cash": Column("money", "Interest and principal, before costs", np.nan, signed=True, aliases=("cash_flow",)),
    "book_value": Column("money", "Statement value, with accrued interest", aliases=("statement_value",)),
    "market_value": Column("money", "With accrued interest", np.nan, aliases=("fair_value",)),
    "duration": Column("number", "Effective duration, in years", np.nan, signed=True, aliases=("effective_duration",)),
    "default_costs": Column("money", "The prescribed default costs, if the other system has them", np.nan),
    "repaid_early": Column("money", "The principal in cash that was called or prepaid", np.nan),
    # Not of the kind `interest`, whose range a scenario's yields may pass. A wrong unit matches no scenario.
    "treasury_1y": Column("number", "The scenario's 1-year Treasury yield", np.nan, signed=True, units=YIELD_UNITS),
    "treasury_20y": Column("number", "The scenario's 20-year Treasury yield", np.nan, signed=True, units=YIELD_UNITS),
}
FIGURES = tuple(PROJECTION_COLUMNS)[3:]
"""A path is an array by month from 0 and figure."""
CASH, BOOK, MARKET, DURATION, DEFAULTS, EARLY, SHORT_YIELD, LONG_YIELD = range(len(FIGURES))
FLOWS = [CASH, DEFAULTS, EARLY]
YIELDS = [SHORT_YIELD, LONG_YIELD]
