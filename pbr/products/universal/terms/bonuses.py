"""Persistency bonuses: extra interest in stated policy years, or a share of the fund on stated anniversaries."""

from collections.abc import Iterable
from typing import Annotated, Self

import numpy as np
from pydantic import Field, model_validator

from pbr.arrays import Floats, Mask
from pbr.files.settings import Section
from pbr.products.policies import Policies
from pbr.tables.fields import Probabilities, Years

GREATEST_BONUS = 0.25


class Bonus(Section):
    guaranteed: Annotated[bool, Field(strict=True)]
    """Whether the contract promises it, so that the formulaic reserves count it too."""
    interest: Probabilities | None = None
    """Added to the yearly rate that the fund earns."""
    share: Probabilities | None = None
    """Of the fund, added as a policy year ends."""
    from_year: Years | None = None
    to_year: Years | None = None
    anniversaries: Annotated[tuple[Years, ...], Field(min_length=1)] | None = None

    @model_validator(mode="after")
    def _is_of_one_kind(self) -> Self:
        rates = self.interest or self.share
        if rates is None or (self.interest and self.share):
            raise ValueError("Give a bonus either interest, an extra yearly rate, or share, a share of the fund.")
        if rates.values.max() > GREATEST_BONUS:
            raise ValueError(f"{rates.values.max():g} is out of range. Write a decimal (0.005 for 0.5%).")
        if self.anniversaries and (self.interest or self.from_year or self.to_year):
            raise ValueError("anniversaries goes with share alone. For a span of years, give from_year and to_year.")
        if self.from_year and self.to_year and self.to_year < self.from_year:
            raise ValueError("to_year is before from_year.")
        return self

    def years(self, width: int) -> Mask:
        year = np.arange(1, width + 1)
        if self.anniversaries:
            return np.isin(year, self.anniversaries)
        return (year >= (self.from_year or 1)) & (year <= (self.to_year or width))


def extra_interest(bonuses: Iterable[Bonus], policies: Policies, needed: Mask) -> float | Floats:
    """By policy and policy year, or 0 if there is no such bonus."""
    paid = ((bonus.interest, needed & bonus.years(needed.shape[1])) for bonus in bonuses)
    return sum((rates.by_year(policies, years) for rates, years in paid if rates), 0.0)


def anniversary_share(bonuses: Iterable[Bonus], policies: Policies, needed: Mask) -> float | Floats:
    """The same, for the share of the fund that is added at the year's end."""
    paid = ((bonus.share, needed & bonus.years(needed.shape[1])) for bonus in bonuses)
    return sum((rates.by_year(policies, years) for rates, years in paid if rates), 0.0)
