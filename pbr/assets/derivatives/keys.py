"""A segment's keys for its derivatives, and what is doubtful in them."""

import datetime as dt
from collections.abc import Iterator, Sequence
from typing import Annotated, Any

import pandas as pd
from pydantic import Field, model_validator

from pbr.assets.credit import Credit
from pbr.assets.derivatives.columns import DERIVATIVE_COLUMNS
from pbr.assets.derivatives.contracts import NO_FUTURE_HEDGING
from pbr.assets.derivatives.position import Derivatives
from pbr.files.settings import Section
from pbr.notices import Notice
from pbr.tables.fields import AS_WRITTEN, Interest, RecordFile, records_in

PROGRAMS = {"hedging", "hedge_program", "hedging_program", "hedging_strategy", "future_hedging", "dynamic_hedging"}
OF_NOTIONAL, OF_VALUE = 0.005, 0.25
"""Our market value may differ from the company's by these two together."""


class Hedged(Section):
    derivatives: Annotated[RecordFile, records_in(DERIVATIVE_COLUMNS), AS_WRITTEN] | None = None
    derivative_expense: Annotated[Interest, Field(ge=0)] | None = None
    """Yearly, on the notional amount."""
    collateral_cost: Annotated[Interest, Field(ge=0)] | None = None
    """Yearly, on what the company has posted."""

    @model_validator(mode="before")
    @classmethod
    def _no_future_hedging(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.keys() & PROGRAMS:
            raise ValueError(f"{NO_FUTURE_HEDGING} Give those as derivatives, or value this segment elsewhere.")
        return given

    def hedges(self, date: dt.date, credit: Credit) -> Iterator[Derivatives]:
        if self.derivatives is not None:
            costs = self.derivative_expense or 0.0, self.collateral_cost or 0.0
            yield Derivatives.of(self.derivatives, date, credit, *costs)

    def hedge_notices(self, name: str) -> Iterator[Notice]:
        if self.derivatives is None:
            return
        rows = self.derivatives.rows
        posts = ((rows["collateralized"] == "yes") & (rows["side"] != "bought")) | (rows["initial_margin"] > 0)
        needed = ["derivative_expense", *["collateral_cost"] * bool(posts.any())]
        if keys := " or ".join(key for key in needed if getattr(self, key) is None):
            fact = f"Segment {name} holds derivatives and has no {keys}, so none is charged (VM-20 §7.K.2)."
            yield Notice("derivative_costs_not_stated", fact, "Give the company's own, or 0 if it is nothing.")


def value_notices(held: Derivatives, source: str, curve: Sequence[float]) -> Iterator[Notice]:
    """A value far from ours is the sign of a side, a rate, a price or a unit that has been misread."""
    rows = held.on_valuation_date(curve)

    def excess(column: str) -> pd.Series:
        """Of our value over the company's, as a multiple of what is allowed."""
        allowed = OF_NOTIONAL * rows["notional"] + OF_VALUE * rows[column].abs()
        return (rows["model_value"] - rows[column]) / allowed

    def doubt(odd: pd.Series, column: str, remedy: str) -> Iterator[Notice]:
        for row, first in rows[odd].head(1).iterrows():
            more = f" Contracts as far out: {odd.sum():,}." if odd.sum() > 1 else ""
            fact = (
                f"{source}, row {row}: contract {first['asset_id']} has a {column} of {first[column]:,.0f}, "
                f"and is worth {first['model_value']:,.0f} on the valuation curve.{more}"
            )
            yield Notice("derivative_value_differs", fact, remedy)

    check = "Check its side, rate, index, notional amount and volatility."
    at_market = rows["carried_at"] == "market"
    yield from doubt(excess("market_value").abs() > 1, "market_value", check)
    yield from doubt(at_market & (excess("book_value").abs() > 1), "book_value", f"It is carried at market. {check}")
    unconfirmed_gain = ~at_market & rows["market_value"].isna() & (excess("book_value") > 1)
    confirm = f"That gain lowers the reserve. {check} If they and its price are right, give its market_value."
    yield from doubt(unconfirmed_gain, "book_value", confirm)
