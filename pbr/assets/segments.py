"""The `[assets]` section, and the portfolio that each model segment makes of it (VM-20 §7.D–F)."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import replace
from typing import Annotated, Any

import numpy as np
import pandas as pd
from pydantic import Field, PlainValidator, ValidationInfo

from pbr.arrays import Floats, Ints, Money
from pbr.assets.bonds.behaviour import Behaviour
from pbr.assets.bonds.columns import BOND_COLUMNS
from pbr.assets.bonds.doubts import implausible
from pbr.assets.bonds.fixed import NO_BONDS
from pbr.assets.bonds.starting import StartingBonds
from pbr.assets.classes import AssetClass
from pbr.assets.credit import LIVES, SWAP_COLUMNS, Credit, shipped, swap_table, table
from pbr.assets.dated_bonds import with_dated_bonds
from pbr.assets.derivatives.keys import Hedged
from pbr.assets.imported.keys import Importing
from pbr.assets.investing import Investing
from pbr.assets.portfolio import Holdings, Portfolio, Strategy
from pbr.assets.ratings import (
    is_category_alone,
    may_have_short_term,
    rating_if_known,
)
from pbr.errors import InputError
from pbr.files.settings import Section
from pbr.notices import Notice
from pbr.tables.fields import AS_WRITTEN, Dollars, Interest, RecordFile, files, records_in

SHIPPED_DATE = dt.date(2026, 6, 30)
PLAUSIBLE_MULTIPLE = 10


def _credit_table(spec: Any, info: ValidationInfo) -> RecordFile:
    """One file, or a list of those that share the ratings between them."""
    if isinstance(spec, RecordFile):
        return spec
    reader: Any = files(info)  # `Files` does not know of the NAIC's tables
    read, key = reader.credit_table, str(info.field_name)
    if not isinstance(spec, list) or not spec:
        return read(spec, key)
    parts = [read(part, key) for part in spec]
    return RecordFile(" and ".join(part.source for part in parts), pd.concat(part.rows for part in parts), spec)


CreditTable = Annotated[RecordFile, PlainValidator(_credit_table), AS_WRITTEN]


class Segment(Investing, Behaviour, Hedged, Importing):
    bonds: Annotated[RecordFile, records_in(BOND_COLUMNS), AS_WRITTEN] | None = None
    equities: dict[str, Dollars] = Field(default_factory=dict)
    """The value held in each of the scenarios' funds."""
    equity_expense: Annotated[Interest, Field(ge=0)] | None = None
    loan_expense: Annotated[Interest, Field(ge=0)] | None = None
    """On policy loans. Like `equity_expense`, it is by default the `investment_expense`."""
    pimr: Annotated[float, Field(strict=True)] = 0.0

    @property
    def on_equities(self) -> float:
        """§7.F.2.c."""
        return self.investment_expense if self.equity_expense is None else self.equity_expense

    @property
    def on_loans(self) -> float:
        """§7.F.3.b.vi."""
        return self.investment_expense if self.loan_expense is None else self.loan_expense

    @property
    def follows_sofr(self) -> bool:
        """Whether any holding needs the prescribed swap spreads (§9.F.8.d)."""
        floaters = self.bonds is not None and bool((self.bonds.rows["floating_index"] == "sofr").any())
        return floaters or self.derivatives is not None

    def priced(self, bonds: StartingBonds | None) -> tuple[Ints, Floats, Floats, Money]:
        """The rating, life, spread and value of all that counts in the net spread adjustment (§9.F.1.c)."""
        imported = self.imported_spreads()
        if bonds is None:
            return imported
        rating, life, spread, value = imported
        return (
            np.append(bonds.rating[bonds.priced], rating),
            np.append(bonds.life[bonds.priced], life),
            np.append(bonds.spread[bonds.priced], spread),
            np.append(bonds.bonds.book_value[bonds.priced], value),
        )

    def notices(self, name: str, date: dt.date) -> Iterator[Notice]:
        yield from self.strategy_notices(name)
        if "investment_expense" not in self.model_fields_set:
            fact = f"Segment {name} has no investment_expense, so {self.investment_expense:.2%} a year is assumed."
            yield Notice("default_investment_expense", fact, "Give the company's own.")
        yield from self.hedge_notices(name)
        for block in self.imported.values():
            yield from block.notices()
        if self.bonds is None:
            return
        yield from implausible(self.bonds, date)
        yield from self.behaviour_notices(name, self.bonds)
        if alone := sorted(filter(is_category_alone, set(self.bonds.rows["rating"]))):
            fact = (
                f"{self.bonds.source}: a designation category with no symbol, such as {alone[0]}, is taken to be an "
                "agency's rating (VM-20 §9.F.3.b)."
            )
            yield Notice("rating_scale_assumed", fact, "Where the SVO assigned it, give NAIC 1 to NAIC 6 instead.")
        if paired := sorted(filter(may_have_short_term, set(self.bonds.rows["rating"]))):
            fact = f"{self.bonds.source}: {paired[0]} is averaged as two agencies' ratings. The B may be short-term."
            remedy = "If it is, leave it out. If it is another agency's, put a semicolon in place of the slash."
            yield Notice("rating_scale_unclear", fact, remedy)
        unpriced = self.bonds.rows["rating"][self.bonds.rows["spread"].isna()]
        if any(rating_if_known(rating) != 0 for rating in set(unpriced)):  # a Treasury has no spread to give
            fact = (
                f"Some bonds of segment {name} have no spread. They are priced at the benchmark's, and are left out of "
                "the net spread adjustment (VM-20 §9.F.1.c)."
            )
            yield Notice("bonds_without_spread", fact, "Give each its option-adjusted `spread`.")


class Assets(Section):
    segments: Annotated[dict[str, Segment], Field(min_length=1)]
    default_costs: CreditTable | None = None
    current_spreads: CreditTable | None = None
    long_term_spreads: CreditTable | None = None
    swap_spreads: Annotated[RecordFile, records_in(SWAP_COLUMNS), AS_WRITTEN] | None = None

    def credit(self) -> Credit:
        grids = {key: table(getattr(self, key), key, lives) for key, lives in LIVES.items()}
        return Credit(**grids, swap_spreads=swap_table(self.swap_spreads))

    def notices(self, date: dt.date) -> list[Notice]:
        of_segments = (notice for name, segment in self.segments.items() for notice in segment.notices(name, date))
        return [*self._table_notices(date), *of_segments]

    def _table_notices(self, date: dt.date) -> Iterator[Notice]:
        swaps = ["swap_spreads"] * any(segment.follows_sofr for segment in self.segments.values())
        if keys := [key for key in (*LIVES, *swaps) if getattr(self, key) is None]:
            fact = f"The NAIC's asset tables are an unconfirmed transcription as of {SHIPPED_DATE}"
            remedy = f"For a filing, give the published ones in [assets]: {', '.join(keys)}."
            if date == SHIPPED_DATE:
                yield Notice("shipped_asset_tables", f"{fact}.", remedy)
            else:
                yield Notice("asset_tables_of_another_date", f"{fact}, which is not the valuation date.", remedy)
        for key, lives in LIVES.items():
            try:
                multiples = table(getattr(self, key), key, lives)[1:].mean(1) / shipped(key, lives)[1:].mean(1)
            except InputError:  # `portfolio` reports it, with the run's other faults
                continue
            if len(odd := np.flatnonzero((multiples <= 1 / PLAUSIBLE_MULTIPLE) | (multiples >= PLAUSIBLE_MULTIPLE))):
                more = f", and {len(odd) - 1} more ratings are as far out" if len(odd) > 1 else ""
                fact = (
                    f"At rating {odd[0] + 1}, assets.{key} is {multiples[odd[0]]:.3g} times the NAIC's table of "
                    f"{SHIPPED_DATE}{more}."
                )
                yield Notice("asset_table_implausible", fact, "Check that it is in basis points.")

    def strategy(self, name: str, *, alternative: bool = False) -> Strategy:
        return self.segments[name].strategy(self.credit(), alternative=alternative)

    def portfolio(self, name: str, date: dt.date) -> tuple[Portfolio, float]:
        """The segment on the company's own strategy, and its net spread adjustment."""
        segment, credit = self.segments[name], self.credit()
        holdings, expense = (
            Holdings.of(NO_BONDS, np.zeros(0), np.zeros(0), segment.equities),
            segment.investment_expense,
        )
        starting = None if segment.bonds is None else StartingBonds.of(segment.bonds, date, segment)
        adjustment = credit.net_spread_adjustment(*segment.priced(starting), expense)
        if starting is not None:
            costs, spreads = starting.costs(credit, expense, adjustment), starting.spreads(credit)
            plain, securities = starting.split(credit, costs, spreads)
            fixed = starting.bonds.take(plain), costs[plain], spreads[plain]
            holdings = replace(Holdings.of(*fixed, segment.equities), positions=securities)
            if segment.sells_by_maturity:
                holdings = holdings.laddered(*fixed)
            if segment.sells_by_maturity or AssetClass.bonds in segment.sell_first:
                holdings = with_dated_bonds(holdings)
        imported = (block.position(date, credit, adjustment, expense) for block in segment.imported.values())
        positions = (*holdings.positions, *imported, *segment.hedges(date, credit))
        holdings = replace(holdings, positions=positions, equity_expense=segment.on_equities)
        return Portfolio(holdings, self.strategy(name), segment.pimr), adjustment
