"""What the formulaic valuation of any product returns."""

from dataclasses import dataclass, field
from typing import Literal

import numpy as np

from pbr.arrays import Floats, Money, Texts
from pbr.notices import Notice

Timing = Literal["mean", "mid-terminal", "exact"]


@dataclass(frozen=True)
class Reserves:
    """Values on the valuation date for one policy of each row; the caller multiplies by `policy_count`."""

    basic_reserve: Money
    """With any unearned premium reserve that the timing calls for."""
    deficiency_reserve: Money
    rider_reserve: Money
    cash_value: Money
    deferred_premium_asset: Money
    """Due and deferred net premiums."""
    nonforfeiture_basis_reserve: Money
    """Basic plus deficiency on the nonforfeiture basis, for the aggregate floor; NaN with no such basis."""
    valuation_interest: Floats
    valuation_table: Texts
    valuation_method: Texts
    citation: Texts
    """The section that requires the basis, or that it was stated."""
    rider_deferred_premiums: Money | float = 0.0
    """The riders' part of `deferred_premium_asset`."""
    immediate_claims: Money | float = 0.0
    """What paying claims at once adds to curtate basic and deficiency reserves (AG 32)."""
    rider_immediate_claims: Money | float = 0.0
    """The same for `rider_reserve`."""
    by_year: dict[str, Floats] = field(default_factory=dict)
    """The working by policy and policy year, under the column names of `pbr explain`; NaN where it does not apply."""
    working: dict[str, Floats | Texts] = field(default_factory=dict)
    """Single figures of the working for each policy, under labels that an auditor can read."""
    notices: tuple[Notice, ...] = ()
    attached: Money | float = 0.0
    """The part of `total` that is for riders valued with the policy. It is held on top of the cash value too."""
    attached_immediate_claims: Money | float = 0.0
    """Their part of `immediate_claims`, and likewise."""
    alone: "Reserves | None" = None
    """The policy without those riders, if its plan has any."""
    accelerated: tuple[Money, Money, Money] | None = None
    """Of an accelerated benefit: the basic reserve, its deferred premiums, and the whole value of a policy on claim."""

    @property
    def total(self) -> Money:
        return self.basic_reserve + self.deficiency_reserve

    @property
    def floor(self) -> Money:
        return np.maximum(self.total, self.cash_value + self.attached)

    @property
    def floor_with_immediate_claims(self) -> Money:
        """A cash value above the reserves already holds some or all of the addition."""
        of_riders = self.attached + self.attached_immediate_claims
        return np.maximum(self.total + self.immediate_claims, self.cash_value + of_riders)
