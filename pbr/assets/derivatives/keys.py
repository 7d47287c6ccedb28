"""A segment's keys for its derivatives, and what is doubtful in them."""

import datetime as dt
from collections.abc import Iterator, Sequence
from typing import Annotated, Any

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
    """A market value far from ours is the sign of a side, a rate or a unit that has been misread."""
    if held.contracts["market_value"].isna().all():
        return
    rows = held.on_valuation_date(curve)
    allowed = OF_NOTIONAL * rows["notional"] + OF_VALUE * rows["market_value"].abs()
    if len(odd := rows[(rows["model_value"] - rows["market_value"]).abs() > allowed]):
        first, more = odd.iloc[0], f" Contracts as far out: {len(odd):,}." if len(odd) > 1 else ""
        fact = (
            f"{source}, row {odd.index[0]}: contract {first['asset_id']} has a market_value of "
            f"{first['market_value']:,.0f}, and is worth {first['model_value']:,.0f} on the valuation curve.{more}"
        )
        yield Notice("derivative_value_differs", fact, "Check its side, rate, index, notional amount and volatility.")
