"""What can be asked of a projection, and what it answers."""

from dataclasses import dataclass, field, replace
from typing import Any, Literal

import numpy as np

from pbr.arrays import Floats, Ints, Money
from pbr.products.flows import Flows

Purpose = Literal["deterministic", "stochastic", "adequacy"]
"""The purposes differ only in how much of the profit after a level term period they count (VM-20 §9.D.6)."""


@dataclass(frozen=True, eq=False)
class Wanted:
    """What to find besides the cash flows and the assets held apart. The less is wanted, the quicker the kernel."""

    detail: bool = False
    """Every balance and movement."""
    weights: Floats | None = None
    """By month from 0 and scenario: the weight of cash paid then, in `Projected.values`."""
    years: int = 0
    """Of `Projected.states`."""


CASH_ONLY, DETAIL = Wanted(), Wanted(detail=True)


@dataclass(frozen=True, eq=False)
class States:
    """By row of the in-force, projection year and scenario, at each year's end. One column may serve every scenario."""

    policies: Floats
    account_value: Money | None = None
    """Of one policy, as are the next two."""
    guarantee_balance: Money | None = None
    premiums_paid: Money | None = None
    withdrawn: Money | None = None
    """By one policy since the valuation date. With withdrawals, all the balances may follow the scenario."""
    face_withdrawn: Money | None = None
    charge_left: Floats | None = None
    """The share of the surrender charge that they have not borne."""
    excess_shadow_account: Money | None = None
    guarantee_loan: Money | None = None
    """The loan, where it is deducted from a guarantee."""
    paid_up_additions: Money | None = None
    """The face amount of one policy's, if dividends buy any."""
    indexed_shares: dict[str, Floats] = field(default_factory=dict)
    """Of the account value, by the name of the indexed account."""
    claim_reserve: Money | None = None
    """For all of a row's claims for accelerated benefits, which are not among `policies`."""

    def on(self, scenarios: Ints) -> "States":
        """With these scenarios, by row, year and column, in place of its own."""
        varying = {name: each for name, each in vars(self).items() if np.ndim(each) == 3 and each.shape[2] > 1}
        taken: dict[str, Any] = {name: np.take_along_axis(each, scenarios, axis=2) for name, each in varying.items()}
        shares = {name: np.take_along_axis(each, scenarios, axis=2) for name, each in self.indexed_shares.items()}
        return replace(self, **taken, indexed_shares=shares)


@dataclass(frozen=True, eq=False)
class Projected:
    flows: Flows
    values: Money | None = None
    """For each row of the in-force: the weighted sum of its benefits and expenses less its premiums."""
    states: States | None = None
    reserves: Money | None = None
    """By year from 0 and scenario, after reinsurance, from a product whose reserve follows its projection."""
