"""A segment's investment strategy as the valuation file states it, and the guardrail's alternative (VM-20 §7.E)."""

from typing import Annotated, Any, Literal, Self

import numpy as np
from pydantic import AfterValidator, Field, model_validator

from pbr.assets.credit import LONGEST, Credit
from pbr.assets.model import GRADED_YEARS, Strategy
from pbr.assets.ratings import pbr_rating
from pbr.files.settings import Section
from pbr.tables.fields import Interest, Share

ALTERNATIVE_BLEND = {"A2": 0.5, "Aa2": 0.5}
"""The guardrail's credit quality (§7.E.1.g)."""


def _is_a_rating(text: str | int) -> str | int:
    pbr_rating(text)
    return text


class Purchase(Section):
    rating: Annotated[str | int, AfterValidator(_is_a_rating)]
    years: Annotated[int, Field(strict=True, ge=1, le=LONGEST)]
    share: Share = 1.0


class Investing(Section):
    """The keys of a segment that say how cash is invested and raised."""

    reinvestment: Annotated[list[Purchase], Field(min_length=1)]
    disinvestment: Literal["sell", "borrow"] = "sell"
    borrowing_spread: Annotated[Interest, Field(ge=0)] = 0.0
    investment_expense: Annotated[Interest, Field(ge=0)] = 0.001

    @model_validator(mode="after")
    def _invests_everything(self) -> Self:
        if abs((total := sum(purchase.share for purchase in self.reinvestment)) - 1) > 1e-9:
            raise ValueError(f"The shares of reinvestment add to {total:g}. They must add to 1.")
        return self

    def blend(self, *, alternative: bool = False) -> dict[tuple[int, int], float]:
        """The share of new money by term and rating."""
        shares: dict[tuple[int, int], float] = {}
        for purchase in self.reinvestment:
            ratings: dict[Any, float] = ALTERNATIVE_BLEND if alternative else {purchase.rating: 1.0}
            for rating, part in ratings.items() if purchase.share else ():
                key = (purchase.years, pbr_rating(rating))
                shares[key] = shares.get(key, 0.0) + part * purchase.share
        return shares

    def strategy(self, credit: Credit, *, alternative: bool = False) -> Strategy:
        """Purchases of one term are one leg, at their blended spread and cost."""
        blend = self.blend(alternative=alternative)
        terms, lives = sorted({years for years, _ in blend}), np.arange(1.0, LONGEST + 1)
        shares = np.array([sum(share for (years, _), share in blend.items() if years == term) for term in terms])
        spreads, costs = np.zeros((len(terms), GRADED_YEARS, LONGEST)), np.zeros((len(terms), GRADED_YEARS))
        for (years, rating), share in sorted(blend.items()):
            leg, ratings = terms.index(years), np.full(LONGEST, rating)
            spreads[leg] += share / shares[leg] * credit.spreads(ratings, lives).T
            costs[leg] += share / shares[leg] * credit.defaults(ratings, lives)[years - 1]
        sells = self.disinvestment == "sell"
        costs += self.investment_expense
        return Strategy(12 * np.array(terms), shares, spreads, costs, sells, self.borrowing_spread)
