"""What a rider costs: a premium beside a traditional policy's, or a monthly charge on a universal life fund."""

from typing import Annotated, Self

import numpy as np
from pydantic import model_validator

from pbr.arrays import Mask, Money
from pbr.files.settings import Section
from pbr.products.policies import Policies
from pbr.tables.by_policy import PolicyColumn, column_in
from pbr.tables.fields import AS_WRITTEN, PerThousand

Amount = Annotated[PolicyColumn, column_in("money"), AS_WRITTEN]


class WithPremium(Section):
    premium: Amount | None = None
    """Yearly and level."""
    premium_rates: PerThousand | None = None
    """Yearly and guaranteed."""
    current_premium_rates: PerThousand | None = None
    """What is charged today, where that is less."""

    @model_validator(mode="after")
    def _has_one_premium(self) -> Self:
        if self.premium is not None and self.premium_rates is not None:
            raise ValueError("Give premium, a column of the in-force, or premium_rates, but not both.")
        if self.current_premium_rates is not None and self.premium_rates is None:
            raise ValueError("current_premium_rates needs premium_rates, which are the guaranteed ones.")
        return self

    def premiums(self, lives: Policies, amount: Money, paying: Mask, *, current: bool = False) -> Money:
        """By policy year, for a rider of this `amount`."""
        if self.premium_rates is not None:
            rates = self.premium_rates.by_year(lives, paying)
            if current and self.current_premium_rates is not None:
                rates = np.minimum(rates, self.current_premium_rates.by_year(lives, paying))
            return rates * amount[:, None] / 1000
        level, rows = np.zeros(len(lives)), np.flatnonzero(paying.any(axis=1))
        if self.premium is not None:
            level[rows] = self.premium.of(lives.take(rows))
        return level[:, None] * paying

    def refuse_unfunded(self, policies: Policies, has: Mask, key: str, column: str) -> None:
        if self.premium is not None:
            why, unfunded = f"pays {self.premium.name} for no {key}", ~has & (self.premium.of(policies, 0.0) > 0)
            policies.refuse(unfunded, "Unknown rider", why, column, "Give the benefit, or clear the premium.")
