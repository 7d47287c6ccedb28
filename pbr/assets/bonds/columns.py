"""The columns of a bond file."""

import numpy as np

from pbr.assets.ratings import RATING
from pbr.files.columns import Column

BOND_COLUMNS = {
    "asset_id": Column(
        "text",
        "The asset's name or CUSIP",
        aliases=("cusip", "cusip_identification", "cusip_id", "cusip_number", "cusip_no"),
    ),
    "par": Column("money", "Principal still owed", aliases=("par_value", "current_par", "current_face", "par_amount")),
    "book_value": Column(
        "money",
        "Statement value, without accrued interest",
        aliases=(
            "statement_value",
            "book_adjusted_carrying_value",
            "book_adj_carrying_value",
            "bacv",
            "statutory_book_value",
            "stat_book_value",
        ),
    ),
    "coupon": Column(
        "interest",
        "Yearly coupon rate, paid semi-annually",
        aliases=("coupon_rate", "stated_rate_of_interest", "interest_rate_of", "rate_of", "cpn", "cpn_rate"),
    ),
    "maturity_date": Column(
        "date",
        "Date of the last payment",
        aliases=("maturity", "stated_contractual_maturity_date", "stated_maturity_date", "stated_maturity"),
    ),
    "rating": RATING,
    "spread": Column(
        "interest", "Option-adjusted spread today", np.nan, signed=True, aliases=("oas", "option_adjusted_spread")
    ),
    "repayment": Column(
        "code", "bullet, level or sinking", "bullet", {"bullet": (), "level": ("mortgage",), "sinking": ()}
    ),
    "purchase_treasury": Column("interest", "The matching Treasury yield when an unrated asset was bought", np.nan),
    "call_date": Column("date", "First call date; callable bonds are refused", np.datetime64("NaT", "D")),
}
