"""The terms on which a participating policy's dividends buy additions, and which policies build up a balance."""

from typing import Annotated, Self

import numpy as np
from pydantic import AfterValidator, model_validator

from pbr.arrays import Mask, Money, Texts
from pbr.files.settings import Section
from pbr.products.policies import Policies
from pbr.tables.fields import PerThousand
from pbr.tables.rates import RateTable

LEAST_SINGLE_PREMIUM, GREATEST_SINGLE_PREMIUM = 5, 1250
"""Per 1,000. Outside these, a table is in some other unit."""


def _single_premiums(table: RateTable) -> RateTable:
    if (odd := (table.values < LEAST_SINGLE_PREMIUM) | (table.values > GREATEST_SINGLE_PREMIUM)).any():
        raise ValueError(
            f"{table.values[odd][0]:g} is no single premium for 1,000 of paid-up insurance. Write 350 for 0.35 of "
            "the face amount, or for a file of rates per 1, give it as { file = ..., per = 1 }."
        )
    return table


SinglePremiums = Annotated[PerThousand, AfterValidator(_single_premiums)]


class AdditionTerms(Section):
    """Per 1,000 of additions, at the attained age of each anniversary. Either table stands in for the other."""

    purchase_rates: SinglePremiums | None = None
    cash_values: SinglePremiums | None = None

    @model_validator(mode="after")
    def _states_something(self) -> Self:
        if self.purchase_rates is None and self.cash_values is None:
            raise ValueError("Give purchase_rates or cash_values, or leave out additions for the plan's paid-up basis.")
        return self


def buying_additions(policies: Policies) -> Mask:
    """Extended term insurance has no additions, whatever option was chosen before."""
    return (policies.dividend_option == "additions") & ~policies.has_status("extended_term")


def holding_deposits(policies: Policies) -> Mask:
    """A deposit stays when its owner changes to another option."""
    return (policies.dividend_option == "deposit") | (policies.dividend_deposits > 0)


def building_up(dividend_option: Texts, dividend_deposits: Money) -> dict[str, Mask]:
    """The rows that build up `additions`, and those that build up `deposits`. What none does is left out."""
    options = dividend_option[:1] if dividend_option.strides == (0,) else dividend_option
    found = {"additions": options == "additions", "deposits": (options == "deposit") | (dividend_deposits > 0)}
    return {name: np.broadcast_to(rows, len(dividend_option)) for name, rows in found.items() if rows.any()}
