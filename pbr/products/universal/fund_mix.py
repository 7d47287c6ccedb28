"""The keys of a variable plan, and what they give each policy: its balance in each fund, and where its premiums go."""

from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, PlainValidator, TypeAdapter, model_validator

from pbr.arrays import Floats, Money, ratio
from pbr.files.settings import Section
from pbr.products.economy import Economy
from pbr.products.policies import Policies
from pbr.tables.by_policy import PolicyColumn, column_in, policy_column
from pbr.tables.fields import AS_WRITTEN, Interest, Share

ROUNDING = 1.0
"""Dollars by which a policy's balances may pass its account value."""
LOAN_SET_ASIDE = 0.9
"""The least share of a loan that has security of its own, which is often topped up for interest only once a year."""
SHARES_ROUNDED = 0.001


def _share_or_column(value: Any) -> float | PolicyColumn:
    if isinstance(value, str | PolicyColumn):
        return policy_column(value, "probability")
    return TypeAdapter(Share).validate_python(value)


Allocation = Annotated[float | PolicyColumn, PlainValidator(_share_or_column), AS_WRITTEN]
Balance = Annotated[PolicyColumn, column_in("money"), AS_WRITTEN]


class SeparateAccount(Section):
    """Each table is by the name of a fund of the scenarios. What is in none of them is in the fixed account."""

    funds: dict[str, Allocation] = Field(default_factory=dict)
    """The share of each premium that goes to the fund. The default is each policy's present mix."""
    balances: dict[str, Balance] = Field(default_factory=dict)
    """On the valuation date. Without them, a policy holds the shares of `funds`."""
    rebalance: bool | None = None
    """Whether a policy goes back to the shares of `funds` each month. By default it does, unless it has `balances`."""
    fund_expense: Interest | dict[str, Interest] = 0.0
    """Yearly, kept by the fund's manager."""
    risk_charge: Interest = 0.0
    """Yearly, kept by the insurer."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        if not self.names:
            raise ValueError("Give funds, the shares of each premium, or balances.")
        if sum(self.plan_shares.values()) > 1 + 1e-9:
            raise ValueError("The shares in separate_account.funds add to more than 1.")
        if isinstance(self.fund_expense, dict) and set(self.fund_expense) != set(self.names):
            raise ValueError(f"Give one fund_expense, or one for each of {', '.join(self.names)}.")
        if ours := [column.name for column in self.balances.values() if column.name in Policies.columns()]:
            raise ValueError(
                f"balances takes columns of your own, and not {ours[0]}. If it is all in one fund, use funds."
            )
        if len({column.name for column in self.balances.values()}) < len(self.balances):
            raise ValueError("Two funds have the same column in balances, which would count it twice.")
        return self

    @property
    def names(self) -> tuple[str, ...]:
        return tuple(self.funds | self.balances)

    @property
    def plan_shares(self) -> dict[str, float]:
        """Those of `funds` that are the same for every policy."""
        return {name: share for name, share in self.funds.items() if not isinstance(share, PolicyColumn)}

    @property
    def rebalanced(self) -> bool:
        return not self.balances if self.rebalance is None else self.rebalance

    @property
    def has_one_mix(self) -> bool:
        """Whether every policy holds the same shares in every month."""
        return self.rebalanced and not self.balances and self.plan_shares == self.funds

    @property
    def has_fixed_account(self) -> bool:
        return bool(self.balances) or sum(self.plan_shares.values()) < 1 - 1e-9

    def expense(self, fund: str) -> float:
        return self.fund_expense[fund] if isinstance(self.fund_expense, dict) else self.fund_expense

    def net_return(self, fund: str, economy: Economy) -> Floats:
        """By month and scenario, after the manager's expense."""
        return (1 + economy.returns(fund)) * (1 - self.expense(fund) / 12) - 1

    def opening_balances(self, policies: Policies) -> Money:
        """By policy and fund. A blank is a fund that the policy does not hold."""
        if not self.balances:
            return self.allocation(policies) * unloaned(policies)[:, None]
        held, columns = self._by_fund(self.balances, policies), list(self.balances.values())
        blank = np.all([np.isnan(column.of(policies, blank=np.nan)) for column in columns], axis=0)
        remedy = "If all its value is in the fixed account, write 0."
        policies.refuse(blank, "Missing value", "has no balance in any fund", columns[0].name, remedy)
        fund, loan = policies.account_value, policies.loan_balance
        policies.refuse(
            held.sum(axis=1) > np.maximum(fund - LOAN_SET_ASIDE * loan, 0.0) + ROUNDING,
            "Amounts disagree",
            lambda i: (
                f"has {held[i].sum():,.2f} in its funds{f', a loan of {loan[i]:,.2f}' * bool(loan[i])} "
                f"and an account_value of {fund[i]:,.2f}"
            ),
            "account_value",
            "Give as account_value all its funds, with the fixed account and what stands behind any loan.",
        )
        return held

    def opening_mix(self, policies: Policies) -> Floats:
        """The share of the unloaned value in each fund. The funds back what of a loan the fixed account cannot."""
        if not self.balances:
            return self.allocation(policies)
        held = self.opening_balances(policies)
        return ratio(held, np.broadcast_to(np.maximum(unloaned(policies), held.sum(axis=1))[:, None], held.shape))

    def allocation(self, policies: Policies) -> Floats:
        """By policy and fund."""
        if not self.funds:
            return self.opening_mix(policies)
        shares = self._by_fund(self.funds, policies)
        total = shares.sum(axis=1)
        policies.refuse(
            total > 1 + SHARES_ROUNDED,
            "Amounts disagree",
            lambda i: f"sends {total[i]:.1%} of each premium to its funds",
            next((share.name for share in self.funds.values() if isinstance(share, PolicyColumn)), "plan"),
            "The shares must add to at most 1. The rest goes to the fixed account.",
        )
        return shares / np.maximum(total, 1.0)[:, None]

    def _by_fund(self, stated: dict[str, Any], policies: Policies) -> Floats:
        figures = np.zeros((len(policies), len(self.names)))
        for name, figure in stated.items():
            by_policy = figure.of(policies, blank=0.0) if isinstance(figure, PolicyColumn) else figure
            figures[:, self.names.index(name)] = by_policy
        return figures


def unloaned(policies: Policies) -> Money:
    return np.maximum(policies.account_value - policies.loan_balance, 0.0)
