"""Rates at which a claim ends, by sex, the age at which it began (`issue_age`) and its year (`policy_year`)."""

from dataclasses import dataclass
from functools import lru_cache
from typing import Annotated

import numpy as np
from pydantic import AfterValidator, ValidationInfo

from pbr.arrays import Floats, Ints, Mask
from pbr.tables.fields import Terminations
from pbr.tables.lives import SEXES, Lives
from pbr.tables.rates import RateTable

AGES = 125
KEYS = ("sex", "issue_age", "attained_age", "policy_year")


def _by_age_and_duration(table: RateTable, info: ValidationInfo) -> RateTable:
    if others := [key for key in table.keys if key not in KEYS]:
        raise ValueError(f"{info.field_name} varies by {others[0]}. It may vary only by {', '.join(KEYS)}.")
    return table


ByClaimYear = Annotated[Terminations, AfterValidator(_by_age_and_duration)]


def by_claim_year(table: RateTable) -> Floats:
    """A row for each sex and age at which a claim may begin, with NaN where the table has no rate."""
    lives = Lives.of(
        policy_id="",
        plan="",
        issue_date="2000-01-01",
        face_amount=0.0,
        sex=np.repeat(list(SEXES), AGES),
        issue_age=np.tile(np.arange(AGES), len(SEXES)),
    )
    return table.where_given(lives, AGES)


def row_of(lives: Lives, age: Ints) -> Ints:
    """In `by_claim_year`, for a claim that begins at this age."""
    return AGES * (lives.sex != next(iter(SEXES))) + age


@dataclass(frozen=True, eq=False)
class Continuance:
    """Of one life that claims, by `row_of` and month of claim from 0. Deaths come first, and then recoveries."""

    lasting: Floats
    """The chance of being on claim at the month's start."""
    dying: Floats
    """The chance of dying on claim within the month, and next that of recovering at its end."""
    recovering: Floats
    years_covered: Ints
    """By row: the years of claim before the first that lacks a rate."""
    source: str

    @staticmethod
    @lru_cache(maxsize=4)
    def of(mortality: RateTable, recovery: RateTable) -> "Continuance":
        q, r = by_claim_year(mortality), by_claim_year(recovery)
        ended = np.zeros(q.shape, dtype=bool)
        ended[:, 1:] = np.logical_or.accumulate((q == 1) | (r == 1), axis=1)[:, :-1]
        gap = np.isnan(q + r) & ~ended
        dies, recovers = (np.repeat(1 - (1 - np.nan_to_num(rate)) ** (1 / 12), 12, axis=1) for rate in (q, r))
        lasting = np.ones((len(q), 12 * AGES + 1))
        lasting[:, 1:] = np.cumprod((1 - dies) * (1 - recovers), axis=1)
        covered = np.where(gap.any(axis=1), gap.argmax(axis=1), AGES)
        source = " or ".join(table.source for table in (mortality, recovery) if table.keys)
        return Continuance(lasting, lasting[:, :-1] * dies, lasting[:, :-1] * (1 - dies) * recovers, covered, source)

    def require(self, lives: Lives, may_begin: Mask, years: Ints) -> None:
        """A claim that `may_begin` in a policy year needs rates for the rest of the policy's `years`."""
        year = np.arange(may_begin.shape[1])
        age = np.minimum(lives.issue_age[:, None] + year, AGES - 1)
        covered = self.years_covered[row_of(lives, 0 * years)[:, None] + age]
        short = may_begin & (covered < years[:, None] - year)

        def why(i: int) -> str:
            first = short[i].argmax()
            return f"has no rate in {self.source} for year {covered[i, first] + 1} of a claim at age {age[i, first]}"

        remedy = "Extend the rates to every age at which a claim may begin, and to the end of the cover."
        lives.refuse(np.asarray(short.any(axis=1)), "Missing rate", why, "issue_age", remedy)
