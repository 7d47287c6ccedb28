"""The keys of a segment that say how issuers call, how borrowers prepay, and what the market charges for both."""

from collections.abc import Iterator
from itertools import pairwise
from typing import Annotated

from pydantic import AfterValidator, Field

from pbr.assets.bonds.columns import floats, has_call, has_collar, prepays
from pbr.assets.bonds.grouping import MOST_POOLS_APART
from pbr.files.settings import Section
from pbr.notices import Notice
from pbr.tables.fields import Interest, RecordFile

MOST_VOLATILE = 0.017
"""Past this, a yield would move by more than a step of the pricing table in a month."""


class Speed(Section):
    incentive: Annotated[Interest, Field(le=0.1)]
    """The loans' rate less that of a new mortgage."""
    multiple: Annotated[float, Field(strict=True, ge=0, le=100)]
    """Of the pool's `base_psa` or `base_cpr`."""


def _rising(speeds: list[Speed]) -> list[Speed]:
    if any(later.incentive <= earlier.incentive for earlier, later in pairwise(speeds)):
        raise ValueError("List the incentives in rising order, each once.")
    return speeds


OUR_SPEEDS = ((-0.02, 0.6), (0.0, 1.0), (0.01, 3.0), (0.02, 4.5))


class Behaviour(Section):
    call_threshold: Annotated[Interest, Field(ge=0)] = 0.01
    """The yearly saving that an issuer needs before it calls."""
    rate_volatility: Annotated[float, Field(strict=True, ge=0, le=MOST_VOLATILE)] = 0.009
    """The standard deviation of a year's change in yields, at which the market prices options."""
    mortgage_spread: Interest = 0.0175
    """A new mortgage's rate, over the 10-year Treasury yield."""
    prepayment_speeds: Annotated[list[Speed], Field(min_length=1), AfterValidator(_rising)] = Field(
        default_factory=lambda: [Speed(incentive=incentive, multiple=multiple) for incentive, multiple in OUR_SPEEDS]
    )
    group_pools: Annotated[bool, Field(strict=True)] = True

    def alone(self) -> "Behaviour":
        """Without the segment's other keys and its files, which workers have no need of."""
        return Behaviour(**{key: getattr(self, key) for key in Behaviour.model_fields})

    def behaviour_notices(self, name: str, bonds: RecordFile) -> Iterator[Notice]:
        rows = bonds.rows
        if self.group_pools and prepays(rows).sum() > MOST_POOLS_APART:
            fact = f"Segment {name} has over {MOST_POOLS_APART} pools, so like ones may be grouped (VM-20 §7.F.1.a)."
            yield Notice("pools_grouped", fact, "To see what that is worth, run with group_pools = false.")
        calls = has_call(rows).any()
        follow_rates = prepays(rows) & ~floats(rows) & (rows["prepayment_sensitivity"] != 0)
        refinances = follow_rates.any()
        if len(unstated := rows.index[follow_rates & rows["loan_rate"].isna()]):
            fact = (
                f"{bonds.source}, row {unstated[0]}{f' and {len(unstated) - 1:,} more' * (len(unstated) > 1)}: a pool "
                "has no loan_rate, so its coupon is taken. Its borrowers pay more than that, and so refinance sooner."
            )
            yield Notice("default_option_assumptions", fact, "Give the loans' weighted average coupon as loan_rate.")
        # The manual prescribes none of these, and no value is prudent for every book.
        needed = {
            "call_threshold": calls,
            "rate_volatility": calls or refinances or has_collar(rows).any(),
            "mortgage_spread": refinances,
            "prepayment_speeds": refinances,
        }
        if keys := [key for key, used in needed.items() if used and key not in self.model_fields_set]:
            fact = f"Segment {name} holds assets with options, and takes our own figures for {', '.join(keys)}."
            yield Notice("default_option_assumptions", fact, "Give the company's own (docs/calls-and-prepayments.md).")
