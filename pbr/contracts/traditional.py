"""Term, whole life and endowment plans, and their guaranteed schedules."""

from dataclasses import dataclass
from typing import Annotated, Literal

from pydantic import PlainValidator

from pbr.arrays import Ints, Money
from pbr.contracts.plans import LifePlan
from pbr.tables.fields import AS_WRITTEN, ONE, Dollars, Factors, PerThousand, default, rate_table
from pbr.tables.rates import RateTable

CashValues = Annotated[
    RateTable | Literal["minimum"],
    PlainValidator(lambda value, info: value if value == "minimum" else rate_table(value, "per_1000", info)),
    AS_WRITTEN,
]


class TraditionalPlan(LifePlan):
    product: Literal["term", "whole_life", "endowment"]
    premium_rates: PerThousand | None = None
    """Guaranteed, before the fee. The default is level at each policy's `annual_premium`, which includes the fee."""
    current_premium_rates: PerThousand | None = None
    """What an indeterminate premium plan charges today. Only the projection uses it."""
    policy_fee: Dollars = 0.0
    benefit_factors: Factors = default(ONE)
    """The death benefit as a multiple of the face amount."""
    cash_values: CashValues | None = None


@dataclass(frozen=True)
class Schedule:
    """What one policy guarantees, in dollars, by policy year from issue. Each array is 0 once cover has ended.

    Paid-up and extended term policies show their present benefits and no premium. Paid-up additions are included in
    the death benefit, endowment and cash value that the projection sees.
    """

    years: Ints
    premium_years: Ints
    premium: Money
    """The guaranteed gross premium with its fee, due at the start of the year."""
    death_benefit: Money
    endowment: Money
    """Paid to a survivor at the end of the year."""
    cash_value: Money
    """At the end of the year, before any endowment then due is paid."""
