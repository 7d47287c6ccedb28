"""The columns of a segment's file of derivatives."""

from dataclasses import replace

import numpy as np

from pbr.assets.ratings import RATING
from pbr.files.columns import Column
from pbr.products.policies import NO_DATE

KINDS = {
    "swap": ("interest rate swap", "irs"),
    "cap": ("interest rate cap",),
    "floor": ("interest rate floor",),
}
SIDES = {
    "bought": ("buy", "long", "purchased"),
    "sold": ("sell", "short", "written"),
    "pay_fixed": ("payer",),
    "receive_fixed": ("receiver",),
}
INDICES = {"sofr": ("compounded sofr",), "term_sofr": (), "cms": (), "cmt": ("treasury",)}
DAY_COUNTS = {"actual/360": ("act/360", "a/360"), "30/360": ("actual/actual", "act/act", "actual/365", "act/365")}
"""On all of the second kind, a whole year accrues the rate."""

DERIVATIVE_COLUMNS = {
    "asset_id": Column("text", "The contract's name or number", aliases=("trade_id", "deal_id", "derivative_id")),
    "kind": Column("code", "swap, cap or floor", codes=KINDS, aliases=("type", "instrument")),
    "side": Column("code", "bought or sold; for a swap, pay_fixed or receive_fixed", codes=SIDES),
    "notional": Column("money", "Notional amount", aliases=("notional_amount",)),
    "rate": Column("interest", "A swap's fixed rate, or the strike", signed=True, aliases=("strike", "fixed_rate")),
    "index": Column("code", "sofr, term_sofr, cms or cmt", codes=INDICES),
    "index_years": Column("integer", "The term of a cms or cmt index", np.nan),
    "margin": Column("interest", "Added to the index", 0.0, signed=True, aliases=("spread",)),
    "current_rate": Column("interest", "The index for the period under way", np.nan, signed=True, aliases=("fixing",)),
    "start_date": Column("date", "When interest starts to accrue", NO_DATE, aliases=("effective_date",)),
    "maturity_date": Column("date", "Date of the last payment", aliases=("maturity", "termination_date")),
    "payments_per_year": Column("integer", "1, 2, 4 or 12"),
    "fixed_payments_per_year": Column("integer", "Of a swap's fixed leg, if it differs", np.nan),
    "day_count": Column("code", "actual/360 or 30/360", "", codes=DAY_COUNTS),
    "fixed_day_count": Column("code", "Of a swap's fixed leg, if it differs", "", codes=DAY_COUNTS),
    "book_value": Column(
        "money",
        "Statement value, without accrued interest; negative for a liability",
        signed=True,
        aliases=("statement_value", "book_adjusted_carrying_value", "bacv"),
    ),
    "carried_at": Column("code", "cost or market", "cost", {"cost": ("amortized cost",), "market": ("fair value",)}),
    "market_value": Column("money", "Without accrued interest", np.nan, signed=True, aliases=("fair_value",)),
    "volatility": Column("interest", "Of a cap's or a floor's index: yearly, and normal", np.nan),
    "counterparty": Column("text", "Contracts with one counterparty are netted", ""),
    "rating": replace(RATING, meaning="The counterparty's credit rating"),
    "collateralized": Column("code", "yes or no", "no", {"yes": ("y", "true"), "no": ("n", "false")}),
    "initial_margin": Column("money", "Collateral that is posted until maturity", 0.0),
    "trade_date": Column("date", "A contract that is not yet held is refused", NO_DATE),
    "cancel_date": Column(
        "date", "A contract that can be cancelled is refused", NO_DATE, aliases=("call_date", "first_call_date")
    ),
}
