"""`[assets.segments.NAME.imported.BLOCK]`: a file of projections, and what its default costs rest on."""

import datetime as dt
from collections.abc import Callable, Iterator
from dataclasses import replace
from typing import Annotated, Any, Self

import numpy as np
from pydantic import AfterValidator, Field, PlainValidator, ValidationInfo, model_validator

from pbr.arrays import Floats, Ints, Money
from pbr.assets.credit import GRADING, Credit
from pbr.assets.imported.columns import BOOK, FIGURES, FLOWS, MARKET
from pbr.assets.imported.matching import projected_on
from pbr.assets.imported.position import Imported, Paths
from pbr.assets.imported.projections import Projections
from pbr.assets.ratings import pbr_rating
from pbr.errors import InputError, Problem, Problems
from pbr.files.settings import Section
from pbr.notices import Notice
from pbr.products.dates import nearest_months
from pbr.products.economy import Economy
from pbr.tables.fields import AS_WRITTEN, Interest, files
from scenarios.source import Source

PLAUSIBLE_YIELDS = (-0.02, 0.25)
LIFE_MULTIPLE = 1.5
"""The file's average life may be this many times the stated one."""
OF_VALUE = 0.25
"""A market value may be this far from that of the cash flows, as a share of the greatest statement value."""
FAULTS_SHOWN = 3


def _projections(spec: Any, info: ValidationInfo) -> Projections:
    reader: Any = files(info)  # `Files` does not know of projections
    return spec if isinstance(spec, Projections) else reader.projections(spec)


def _is_a_rating(text: str | int) -> str | int:
    pbr_rating(text)
    return text


class ImportedBlock(Section):
    cash_flows: Annotated[Projections, PlainValidator(_projections), AS_WRITTEN]
    date: Annotated[dt.date, Field(strict=True)]
    """That of the file's month 0."""
    rating: Annotated[str | int, AfterValidator(_is_a_rating)] | None = None
    average_life: Annotated[float, Field(strict=True, gt=0, le=100)] | None = None
    """In years, at `date`."""
    spread: Interest | None = None
    """Option-adjusted, at `date`."""

    @model_validator(mode="after")
    def _bears_defaults_once(self) -> Self:
        if not self.cash_flows.has("default_costs"):
            if self.rating is None or self.average_life is None:
                raise ValueError(
                    "The prescribed default costs (VM-20 §9.F.1) need a rating and an average_life. "
                    "Give both, or give the file a column default_costs."
                )
        elif self.rating is not None or self.average_life is not None:
            raise ValueError(
                "The file has default_costs, so rating and average_life would charge them twice. Remove them."
            )
        elif self.spread is None:
            raise ValueError("With no rating there is no benchmark at which to price the assets. Give their spread.")
        return self

    @property
    def graded(self) -> tuple[Ints, Floats] | None:
        """Its rating and life, as the NAIC's tables take them."""
        return None if self.rating is None else (np.array([pbr_rating(self.rating)]), np.array([self.average_life]))

    def position(self, date: dt.date, credit: Credit, adjustment: float, expense: float) -> Imported:
        if self.date != date:
            message = f"It is projected from {self.date}, and the valuation date is {date}."
            remedy = "Give the other system's projection from the valuation date."
            raise InputError(Problem("Bad projection", message, self.cash_flows.source, remedy=remedy))
        defaults, spreads = np.zeros((2, len(GRADING)))
        if self.graded is not None:
            defaults, spreads = credit.defaults(*self.graded, adjustment)[0], credit.spreads(*self.graded)[0]
        if self.spread is not None:  # as a bond's does, it keeps its distance from the benchmark
            spreads = spreads + self.spread - spreads[0]
        return Imported(Paths(self.cash_flows), self.cash_flows.value, defaults + expense, spreads)

    def require(self, scenarios: Source, months: int, called: Callable[[int], str]) -> None:
        """Refuse, before any work, the scenarios on which the assets were not projected."""
        held, faults = self.cash_flows, Problems()
        for block in () if held.for_all else scenarios.blocks(min(months, int(held.months.max()))):
            for lane, number in enumerate(block.numbers.tolist()):
                with faults.gather():
                    projected_on(block.treasury[..., lane], held.numbered(number), called(number), held.source)
        if found := faults.found:
            *shown, last = found[:FAULTS_SHOWN]
            raise InputError(*shown, replace(last, more=len(found) - len(shown) - 1))

    def notices(self) -> Iterator[Notice]:
        held, source = self.cash_flows, self.cash_flows.source
        if held.for_all:
            fact = f"{source}: the same cash flows are taken on every scenario."
            remedy = "If they follow interest rates, give them by scenario (VM-20 §7.F.1.d)."
            yield Notice("imported_for_all_scenarios", fact, remedy)
        elif not held.has("market_value"):
            fact = f"{source}: a sale is priced on its scenario's later cash flows, as if they were certain."
            yield Notice("imported_without_market_values", fact, "Give the file a column market_value.")
        if self.rating is None:
            fact = f"{source}: its default costs are taken as given, and it is left out of the net spread adjustment."
            remedy = "Show that they meet VM-20 §9.F, or give a rating and an average_life in their place."
            yield Notice("imported_default_costs", fact, remedy)
        elif self.spread is None and pbr_rating(self.rating):
            fact = f"{source}: with no spread, its assets are left out of the net spread adjustment (VM-20 §9.F.1.c)."
            yield Notice("bonds_without_spread", fact, "Give their option-adjusted `spread`.")
        for odd in held.rows[~held.rows["book_yield"].between(*PLAUSIBLE_YIELDS)].head(1).itertuples():
            fact = f"{source}: on {odd.path}, the cash gives a yield of {odd.book_yield:.1%} on the statement values."
            remedy = "Check that cash has interest and principal, and the unit of each."
            yield Notice("amount_implausible", fact, remedy)
        if self.average_life is not None and (life := held.usual_life()) > LIFE_MULTIPLE * max(self.average_life, 1):
            fact = f"{source}: its assets last {life:.1f} years on average, and average_life is {self.average_life:g}."
            yield Notice("amount_implausible", fact, "A short life lowers the default costs. Give it in years.")

    def rolled(self, date: dt.date) -> Self | None:
        """At a later date, or None if nothing is left. Projections by scenario cannot be rolled, and start afresh."""
        held = self.cash_flows
        if not held.for_all:
            return self.model_copy(update={"date": date})
        passed = int(nearest_months(self.date, date))
        (whole,) = held.pieces()
        left = {name: values[passed:].copy() for name, values in whole.items()}
        if len(left["month"]) < 2 or left["book_value"][0] <= 0:
            return None
        left["month"] -= passed
        for figure in FLOWS:
            left[FIGURES[figure]][0] = np.nan
        life = self.average_life and max(self.average_life - passed / 12, 1 / 12)
        later = Projections.of(held.source, [left], held.spec)
        return self.model_copy(update={"date": date, "cash_flows": later, "average_life": life})


def worth_notices(held: Imported, economy: Economy) -> Iterator[Notice]:
    """Values that the cash flows do not bear out would make money from nothing. `economy` is one quiet scenario."""
    figures, worth = (values[..., 0] for values in held.discounted(economy))
    allowed = OF_VALUE * figures[:, BOOK].max()
    if "market_value" in held.paths.given:
        column, stated = "market_value", figures[: len(worth), MARKET]
        odd = np.abs(worth - stated) > allowed
        remedy = "Check the unit of each, and the spread."
    else:  # only a gain lowers the reserve
        column, stated = "book_value", figures[:1, BOOK]
        odd = worth[:1] - stated > allowed
        remedy = "That gain lowers the reserve. Check the cash and the spread, or give the file a column market_value."
    for month in np.flatnonzero(odd)[:1]:
        fact = (
            f"{held.paths.source}: at month {month} its {column} is {stated[month]:,.0f}, and the cash that follows "
            f"is worth {worth[month]:,.0f} at Treasury yields plus its spread."
        )
        yield Notice("amount_implausible", fact, remedy)


class Importing(Section):
    imported: dict[str, ImportedBlock] = Field(default_factory=dict)

    def imported_spreads(self) -> tuple[Ints, Floats, Floats, Money]:
        """The rating, life, spread and value of each block that counts in the net spread adjustment (§9.F.1.c)."""
        rows = [
            (pbr_rating(block.rating), block.average_life, block.spread, block.cash_flows.value)
            for block in self.imported.values()
            if block.rating is not None and block.spread is not None
        ]
        rating, life, spread, value = np.array(rows, dtype=float).reshape(-1, 4).T
        return rating.astype(np.int64), life, spread, value
