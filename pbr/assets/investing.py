"""A segment's investment strategy as the valuation file states it, and the guardrail's alternative (VM-20 §7.E)."""

import math
from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, BeforeValidator, Field, model_validator

from pbr.arrays import Floats
from pbr.assets.classes import AssetClass
from pbr.assets.credit import LONGEST, Credit
from pbr.assets.curve_kernel import GRADED_YEARS
from pbr.assets.portfolio import Sale, Strategy
from pbr.assets.ratings import pbr_rating
from pbr.files.settings import Section
from pbr.notices import Notice
from pbr.tables.fields import Interest, Share

ALTERNATIVE_BLEND = {"A2": 0.5, "Aa2": 0.5}
"""The guardrail's credit quality (§7.E.1.g)."""
LAST_YEAR = 150
FIXED_INCOME_FUNDS = (
    "MONEY",
    "STGOV",
    "INTGOV",
    "LTGOV",
    "STCORP",
    "INTCORP",
    "LTCORP",
    "FIXED",
    "HIGHYIELD",
    "BALANCED",
)
"""The scenarios' funds that hold bonds. Bought as equities, they would escape the guardrail."""
BY_MATURITY: tuple[Sale, ...] = ("shortest", "longest")
SALES: tuple[Sale, ...] = (*(name for name in AssetClass if name != AssetClass.derivatives), *BY_MATURITY)
Leg = tuple[int, tuple[tuple[int, float], ...]]
"""A term in years, with each rating's part of it."""


def _is_a_rating(text: str | int) -> str | int:
    pbr_rating(text)
    return text


def _is_a_sale(text: str) -> str:
    if text == AssetClass.derivatives:
        raise ValueError("Derivatives are held to their end, and are never sold for cash. Leave them out.")
    if text not in SALES:
        raise ValueError(f"{text!r} is not a class of assets, or an order. Use {', '.join(SALES)}.")
    return text


def _holds_equities(fund: str) -> str:
    if fund in FIXED_INCOME_FUNDS:
        raise ValueError(
            f"{fund} holds fixed income, which must bear the prescribed spreads and defaults, and the guardrail "
            "(VM-20 §7.E.1). Buy that part as bonds, with a rating and years."
        )
    return fund


def _listed(given: Any) -> Any:
    return given if isinstance(given, list | tuple) else [given]


class Purchase(Section):
    """Bonds of a `rating` and a term in `years`, or else equities in one of the scenarios' funds."""

    rating: Annotated[str | int, AfterValidator(_is_a_rating)] | None = None
    years: Annotated[int, Field(strict=True, ge=1, le=LONGEST)] | None = None
    fund: Annotated[str, AfterValidator(_holds_equities)] | None = None
    share: Share = 1.0
    from_year: Annotated[int, Field(strict=True, ge=1, le=LAST_YEAR)] = 1
    """The purchases that start in one projection year are an allocation, which lasts until the next."""

    @model_validator(mode="after")
    def _bonds_or_equities(self) -> Self:
        if (self.rating is not None, self.years is not None) != (self.fund is None,) * 2:
            raise ValueError("Give a purchase of bonds its rating and years, and one of equities its fund alone.")
        return self


class Investing(Section):
    """The keys of a segment that say how cash is invested and raised."""

    reinvestment: Annotated[list[Purchase], Field(min_length=1)]
    target_duration: Annotated[
        list[Annotated[float, Field(strict=True, gt=0, le=LONGEST)]], BeforeValidator(_listed)
    ] = Field(default_factory=list)
    """By projection year; the last goes on."""
    disinvestment: Literal["sell", "borrow"] = "sell"
    sell_first: Annotated[list[Annotated[str, AfterValidator(_is_a_sale)]], BeforeValidator(_listed)] = Field(
        default_factory=list
    )
    borrowing_spread: Annotated[Interest, Field(ge=0)] = 0.0
    borrowing_limit: Annotated[Share, Field(lt=1)] | None = None
    """As a share of the market value of the assets that can be sold."""
    excess_borrowing_spread: Annotated[Interest, Field(ge=0)] | None = None
    """Added to `borrowing_spread` once nothing is left to sell."""
    investment_expense: Annotated[Interest, Field(ge=0)] = 0.001

    @model_validator(mode="after")
    def _invests_everything(self) -> Self:
        if 1 not in self.allocations:
            raise ValueError("The reinvestment has nothing for year 1. Give the first purchases no from_year.")
        for year, purchases in self.allocations.items():
            which = f"reinvestment from year {year}" if len(self.allocations) > 1 else "reinvestment"
            if abs((total := sum(purchase.share for purchase in purchases)) - 1) > 1e-9:
                raise ValueError(f"The shares of {which} add to {total:g}. They must add to 1.")
            if not (terms := {purchase.years for purchase in purchases if purchase.years and purchase.share}):
                raise ValueError(f"The {which} buys no bonds. It needs some, whose yield sets the cost of borrowing.")
            if self.target_duration and len(terms) < 2:
                raise ValueError(f"A target_duration needs bonds of two terms or more in the {which}, to move between.")
        return self

    @model_validator(mode="after")
    def _sells_each_once(self) -> Self:
        sold: set[str] = set()
        for sale in self.sell_first:
            covered = {AssetClass.bonds, AssetClass.purchased} if sale in BY_MATURITY else {sale}
            if covered <= sold:
                raise ValueError(f"Nothing is left for {sale!r} in sell_first, after what comes before it. Remove it.")
            sold |= covered
        return self

    @model_validator(mode="after")
    def _limits_what_it_borrows(self) -> Self:
        if self.borrowing_limit is not None and self.disinvestment == "sell":
            raise ValueError(
                'A segment that sells first has no use for a borrowing_limit. Set disinvestment = "borrow".'
            )
        if self.excess_borrowing_spread is not None and self.borrowing_limit is None:
            raise ValueError("An excess_borrowing_spread is paid past the borrowing_limit. Give that too.")
        return self

    @property
    def allocations(self) -> dict[int, list[Purchase]]:
        """By the projection year in which each starts."""
        years = sorted({purchase.from_year for purchase in self.reinvestment})
        return {year: [each for each in self.reinvestment if each.from_year == year] for year in years}

    @property
    def sells_by_maturity(self) -> bool:
        return any(sale in BY_MATURITY for sale in self.sell_first)

    def strategy_notices(self, name: str) -> Iterator[Notice]:
        if self.borrowing_limit is not None and self.excess_borrowing_spread is None:
            fact = (
                f"Benefits are paid even when segment {name} has nothing left to sell, so it then borrows past its "
                "borrowing_limit. That debt is taken to cost no more than debt within the limit."
            )
            remedy = "Give what more it would cost as excess_borrowing_spread, or 0 if nothing."
            yield Notice("debt_past_limit_not_priced", fact, remedy)
        buys_equities = any(purchase.fund and purchase.share for purchase in self.reinvestment)
        if buys_equities and self.disinvestment == "borrow" and self.borrowing_limit != 0:
            fact = (
                f"Segment {name} buys equities, and borrows at the yield of bonds before it sells them. Debt may then "
                "cost less than new money earns, which may not materially lower the reserve (VM-20 §7.E.2)."
            )
            remedy = 'Compare the reserve with that on disinvestment = "sell", and raise borrowing_spread if need be.'
            yield Notice("borrowing_beside_equities", fact, remedy)

    def blend(self, *, alternative: bool = False) -> dict[int, dict[tuple[int, int], float]]:
        """For each allocation, the bonds' shares of new money by term and rating."""
        blends: dict[int, dict[tuple[int, int], float]] = {year: {} for year in self.allocations}
        for purchase in self.reinvestment:
            if purchase.years is None or not purchase.share:
                continue
            shares = blends[purchase.from_year]
            ratings: dict[Any, float] = ALTERNATIVE_BLEND if alternative else {purchase.rating: 1.0}
            for rating, part in ratings.items():
                key = (purchase.years, pbr_rating(rating))
                shares[key] = shares.get(key, 0.0) + part * purchase.share
        return blends

    def strategy(self, credit: Credit, *, alternative: bool = False) -> Strategy:
        """The alternative changes the credit quality of the bonds that are bought, and nothing else."""
        blends, funds = self.blend(alternative=alternative), self._funds()
        by_allocation = {year: _legs(blend) for year, blend in blends.items()}
        legs = sorted({leg for own in by_allocation.values() for leg in own})
        shares = np.zeros((max(blends), len(legs)))
        for year, own in by_allocation.items():
            shares[year - 1 :] = [own.get(leg, 0.0) for leg in legs]
        if funds:
            shares /= shares.sum(axis=1, keepdims=True)

        spreads, costs = np.zeros((len(legs), GRADED_YEARS, LONGEST)), np.zeros((len(legs), GRADED_YEARS))
        lives = np.arange(1.0, LONGEST + 1)
        for leg, (years, parts) in enumerate(legs):
            for rating, part in parts:
                spreads[leg] += part * credit.spreads(np.full(LONGEST, rating), lives).T
                costs[leg] += part * credit.defaults(np.full(LONGEST, rating), lives)[years - 1]
        return Strategy(
            months=12 * np.array([years for years, _ in legs]),
            shares=shares if len(shares) > 1 else shares[0],
            spreads=spreads,
            costs=costs + self.investment_expense,
            sells=self.disinvestment == "sell",
            borrowing_spread=self.borrowing_spread,
            borrowing_limit=math.inf if self.borrowing_limit is None else self.borrowing_limit,
            excess_spread=self.excess_borrowing_spread or 0.0,
            sell_first=tuple(SALES[SALES.index(sale)] for sale in self.sell_first),
            funds=funds,
            durations=tuple(self.target_duration),
            follows=self.strategy(credit) if alternative and self.target_duration else None,
        )

    def _funds(self) -> dict[str, Floats]:
        """Each fund's share of new money, by projection year."""
        funds = {each.fund: np.zeros(max(self.allocations)) for each in self.reinvestment if each.fund is not None}
        for year, purchases in self.allocations.items():
            for fund, shares in funds.items():
                shares[year - 1 :] = sum(each.share for each in purchases if each.fund == fund)
        return funds


def _legs(blend: dict[tuple[int, int], float]) -> dict[Leg, float]:
    """Purchases of one term are one leg, at their blended spread and cost. Each comes with its share."""
    legs = {}
    for term in {years for years, _ in blend}:
        own = {rating: share for (years, rating), share in blend.items() if years == term}
        whole = sum(own.values())
        legs[term, tuple((rating, share / whole) for rating, share in sorted(own.items()))] = whole
    return legs
