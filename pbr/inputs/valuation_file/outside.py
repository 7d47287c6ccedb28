"""`[outside.NAME]`: reserves from other systems, and manual adjustments. They are recorded, and are never valued."""

import datetime as dt
from collections.abc import Iterator, Mapping
from typing import Annotated, Literal, Self

from pydantic import Field, StringConstraints, model_validator

from pbr.files.settings import Section
from pbr.notices import Notice

Words = Annotated[str, StringConstraints(strip_whitespace=True, strict=True)]
Amount = Annotated[float, Field(strict=True, ge=-1e13, le=1e13)]
ExhibitSection = Literal[
    "life",
    "annuities",
    "supplementary_contracts",
    "accidental_death",
    "disability_active",
    "disability_disabled",
    "miscellaneous",
    "none",
]


class OutsideReserve(Section):
    kind: Literal["other_system", "adjustment"]
    date: dt.date
    """As of which the amount was struck."""
    amount: Amount
    """Before reinsurance."""
    ceded: Amount = 0.0
    reason: Words
    source: Words = ""
    """The system, or whoever approved the adjustment."""
    section: ExhibitSection = "miscellaneous"
    line: Words = ""
    basis: Words = ""
    plan: Words = ""
    labels: dict[str, Words] = Field(default_factory=dict)
    """Its value in each carried column."""
    tax_reserve: Amount | None = None
    policy_count: Amount | None = None
    face_amount: Amount | None = None

    @model_validator(mode="after")
    def _is_accounted_for(self) -> Self:
        if not self.reason:
            raise ValueError("Give the reason for it. The report and the close print it.")
        if self.kind == "adjustment":
            return self
        if not self.source:
            raise ValueError("Name the system that it comes from, in source.")
        if negative := [name for name, value in self if isinstance(value, float) and value < 0]:
            raise ValueError(f'{negative[0]} is negative. Only kind = "adjustment" may be.')
        if self.ceded > self.amount:
            raise ValueError("ceded is more than amount, which is the reserve before reinsurance.")
        return self

    @property
    def net(self) -> float:
        return self.amount - self.ceded


def outside_notices(entries: Mapping[str, OutsideReserve], date: dt.date) -> Iterator[Notice]:
    for name, entry in entries.items():
        if entry.date != date:
            fact = f"The amount of [outside.{name}] is as of {entry.date}, and the valuation date is {date}."
            yield Notice("outside_reserve_of_another_date", fact, "Bring its amount and date up to date, or remove it.")
        if entry.net < 0:
            fact = f"[outside.{name}] takes ${-entry.net:,.2f} off the reserves, which may leave less than the minimum."
            yield Notice("adjustment_lowers_reserve", fact, "Correct the inputs instead, if they are at fault.")
