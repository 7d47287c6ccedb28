"""Term insurance on the insured, on a spouse or on children, which is issued with its policy and ends with it."""

from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import dataclass, replace
from typing import Annotated, Any, Self

import numpy as np
from pydantic import BeforeValidator, PlainValidator, model_validator

from pbr.arrays import Floats, Ints, Money, first_years
from pbr.errors import InputError
from pbr.products.policies import OF_SECOND_LIFE, Policies
from pbr.products.riders.premiums import Amount, WithPremium
from pbr.tables.by_policy import PolicyColumn, is_column, policy_column
from pbr.tables.fields import AS_WRITTEN, PerThousand, Years

LONGEST = 121
SPOUSE = {"issue_age": "spouse_age", "sex": "spouse_sex", "smoker": "spouse_smoker", "risk_class": "spouse_class"}
"""For each trait of a life, the spouse's column."""
OF_INSURED = (*OF_SECOND_LIFE, *OF_SECOND_LIFE.values(), "lives", "first_older_by", "original_issue_date")


def _years_or_column(value: Any) -> int | PolicyColumn:
    if is_column(value):
        return policy_column(value, "number")
    if isinstance(value, int) and not isinstance(value, bool) and 1 <= value <= LONGEST:
        return value
    raise ValueError(f'Give a whole number from 1 to {LONGEST}, or a column of the in-force, as "policy.rider_years".')


class LifeRider(WithPremium):
    amount: Amount
    """A policy has the rider if this is above 0."""
    years: Annotated[int | PolicyColumn, PlainValidator(_years_or_column), AS_WRITTEN] | None = None
    to_age: Years | None = None
    """The spouse's age for a spouse, and otherwise the insured's. With `years` too, the rider ends at the earlier."""

    @model_validator(mode="after")
    def _ends_and_is_paid_for(self) -> Self:
        if self.years is None and self.to_age is None:
            raise ValueError("Say when the rider ends, with years or to_age.")
        if self.premium is None and self.premium_rates is None:
            raise ValueError('Give premium, as "policy.rider_premium", or premium_rates.')
        return self

    def term(self, lives: Policies) -> Ints:
        """From issue, if the policy lasts."""
        if isinstance(self.years, PolicyColumn):
            years, name = self.years.of(lives, 0.0), self.years.name
            odd, why = (years < 1) | (years > LONGEST) | (years % 1 != 0), f"has a {name} that is no term in years"
            lives.refuse(odd, "Bad value", why, name, f"Give a whole number from 1 to {LONGEST}.")
        else:
            years = np.full(len(lives), self.years or LONGEST)
        if self.to_age is not None:
            why = f"has a rider that was issued at or after age {self.to_age}, when it ends"
            remedy = "Correct the age, the rider's amount or its to_age."
            lives.refuse(lives.issue_age >= self.to_age, "Issued past the plan's end", why, "issue_age", remedy)
            years = np.minimum(years, self.to_age - lives.issue_age)
        return years.astype(np.int64)


class TermRider(LifeRider):
    level_years: (
        Annotated[tuple[Years, ...], BeforeValidator(lambda value: [value] if isinstance(value, int) else value)] | None
    ) = None
    """As for a term plan."""


class ChildRider(LifeRider):
    claim_rates: PerThousand
    """Yearly claims on all of a family's children, for each 1,000 of `amount`."""


@dataclass(frozen=True, eq=False)
class Cover:
    """One rider, on the policies that have it."""

    key: str
    rider: LifeRider
    rows: Ints
    lives: Policies
    """Each rider as a policy of its own: its amount is the face amount, and a spouse is the insured."""
    years: Ints
    """From issue, and no longer than the policy's."""

    @classmethod
    def of(cls, key: str, rider: LifeRider, policies: Policies, coverage_years: Ints, loading: Floats) -> "Cover":
        """`loading` is the modal one that the in-force's premiums include."""
        amount, column = rider.amount.of(policies, 0.0), rider.amount.name
        rider.refuse_unfunded(policies, amount > 0, key, column)
        why = f"has a {key}, though that ends when a policy becomes paid up or extended term"
        lapsed = (amount > 0) & ~policies.has_status("active")
        policies.refuse(lapsed, "Contradictory status", why, column, "Clear the rider's columns.")
        rows = np.flatnonzero(amount)
        some = policies.take(rows)
        kept = ["policy_id", "plan", "issue_date", "policy_count", "premium_mode", "paid_to_date", "file", "row"]
        kept += [*SPOUSE, *(OF_INSURED if key == "term_rider" else ())]
        columns = {name: getattr(some, name) for name in kept} | (_spouse(some) if key == "spouse_rider" else {})
        lives = replace(Policies.of(**columns, face_amount=amount[rows], annual_premium=0.0), own=some.own)
        with about(key):
            if rider.premium is not None:
                lives = replace(lives, annual_premium=rider.premium.of(some) / loading[rows])
                why, remedy = "has a rider with no premium", "Give its yearly premium or charge."
                lives.refuse(lives.annual_premium == 0, "No premium", why, rider.premium.name, remedy)
            return cls(key, rider, rows, lives, np.minimum(rider.term(lives), coverage_years[rows]))

    def premiums(self, width: int, *, current: bool = False) -> Money:
        """By policy year, for each of `rows`. They fall due for as long as the rider lasts."""
        paying = first_years(self.years, width)
        if self.rider.premium is not None:
            return self.lives.annual_premium[:, None] * paying
        with about(self.key):
            return self.rider.premiums(self.lives, self.lives.face_amount, paying, current=current)

    def child_claims(self, width: int) -> Money:
        """Expected, by policy year."""
        assert isinstance(self.rider, ChildRider)
        with about(self.key):
            rates = self.rider.claim_rates.by_year(self.lives, first_years(self.years, width))
        return rates * self.lives.face_amount[:, None] / 1000


def _spouse(policies: Policies) -> dict[str, np.ndarray]:
    age, remedy = policies.spouse_age, "Give the spouse's age when the policy was issued, on the plan's age basis."
    policies.refuse(np.isnan(age), "Missing value", "has a spouse_rider and no spouse_age", "spouse_age", remedy)
    odd = (age < 0) | (age >= LONGEST) | (age % 1 != 0)
    policies.refuse(odd, "Bad value", lambda i: f"has a spouse_age of {age[i]:g}", "spouse_age", remedy)
    why = "has a spouse_rider and no spouse_sex"
    policies.refuse(policies.spouse_sex == "", "Missing value", why, "spouse_sex", "Give M or F.")
    return {trait: getattr(policies, column) for trait, column in SPOUSE.items()}


@contextmanager
def about(key: str) -> Iterator[None]:
    """A fault that is found on `Cover.lives` names the rider, and the spouse's own column."""
    try:
        yield
    except InputError as error:
        columns = SPOUSE if key == "spouse_rider" else {}
        told = (
            replace(each, message=f"{each.message} This is of its {key}.", column=columns.get(each.column, each.column))
            for each in error.problems
        )
        raise InputError(*told) from None
