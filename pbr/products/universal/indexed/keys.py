"""The `index` section of a plan: one yearly account, or several that open a segment each month."""

import re
from typing import Annotated, Any, Literal, Self

from pydantic import (
    AfterValidator,
    BeforeValidator,
    Field,
    PlainSerializer,
    PlainValidator,
    TypeAdapter,
    ValidationInfo,
    field_validator,
    model_validator,
)

from pbr.files.settings import Section
from pbr.tables.by_policy import PolicyColumn, policy_column
from pbr.tables.fields import AS_WRITTEN, ONE, ZERO, Factor, Factors, Interest, Probabilities, Share, default, rates_in
from pbr.tables.rates import RateTable

SEGMENTS = 12
LEAST_GAIN, GREATEST_GAIN = -0.9, 1.5
GAIN = f"a decimal from {LEAST_GAIN:g} to {GREATEST_GAIN:g} (0.08 for a rise of 8%)"

Figure = float | PolicyColumn


def _not_negative(table: RateTable) -> RateTable:
    if (table.values < 0).any():
        raise ValueError(f"{table.values.min():g} is negative.")
    return table


def _allocation(value: Any) -> Figure:
    if isinstance(value, str | PolicyColumn):
        return policy_column(value, "probability")
    return TypeAdapter(Share).validate_python(value)


def _twelve(value: Any) -> list[Any]:
    if not isinstance(value, list | tuple) or len(value) != SEGMENTS:
        raise ValueError("Give a list of twelve: one for each month's segment, the newest first.")
    return list(value)


def _balance(value: Any) -> Figure | tuple[PolicyColumn, ...]:
    if isinstance(value, list | tuple):
        return tuple(policy_column(each, "money") for each in _twelve(value))
    if isinstance(value, str | PolicyColumn):
        return policy_column(value, "money")
    return TypeAdapter(Share).validate_python(value)


def _gain(value: Any) -> Figure:
    if isinstance(value, str | PolicyColumn):
        return policy_column(value, "number")
    if isinstance(value, bool) or not isinstance(value, int | float) or not LEAST_GAIN <= value <= GREATEST_GAIN:
        raise ValueError(f"{value!r} is not {GAIN}.")
    return float(value)


def _written(value: Any) -> Any:
    return [_written(each) for each in value] if isinstance(value, tuple) else getattr(value, "spec", value)


Rates = Annotated[RateTable, rates_in("interest"), AfterValidator(_not_negative), AS_WRITTEN]
Allocation = Annotated[Figure, PlainValidator(_allocation), AS_WRITTEN]
Balance = Annotated[Figure | tuple[PolicyColumn, ...], PlainValidator(_balance), PlainSerializer(_written)]
Gains = Annotated[
    tuple[Figure, ...], PlainValidator(lambda value: tuple(map(_gain, _twelve(value)))), PlainSerializer(_written)
]


class OptionCosts(Section):
    """What AG 36 needs. A cost is that of the credit which the contract guarantees above its floor, on 1 of fund."""

    type: Literal["1", "2", "2a"]
    issue_costs: Probabilities
    """By policy year, as they were seen at issue."""
    later_cost: Annotated[Interest, Field(ge=0)]
    """Of each year after the current one, as it is seen on the valuation date."""

    @field_validator("type", mode="before")
    @classmethod
    def _as_text(cls, given: Any) -> str:
        return str(given)


class Hedged(Section):
    """What both forms of the section have."""

    hedge_margin: Share | None = None
    """The share of the options' payoffs that is lost to residual risks and frictional costs: VM-20 §7.K.2."""


class IndexedAccount(Hedged):
    """Yearly point-to-point crediting of the whole fund, on each anniversary."""

    fund: str = "US"
    dividend_yield: Interest = 0.0
    """Taken from the fund's total return to give a price index."""
    cap: Interest
    floor: Interest = 0.0
    participation: Factor = 1.0
    option_budget: Interest
    """Spent each year on options, as a share of the fund."""
    ag36: OptionCosts | None = None

    @property
    def funds(self) -> tuple[str, ...]:
        return (self.fund,)

    @property
    def has_fixed_account(self) -> bool:
        return False

    @property
    def ag36_type(self) -> str | None:
        return self.ag36.type if self.ag36 else None


class SegmentedAccount(Section):
    """Point-to-point crediting of one-year segments. A segment keeps the terms of the policy year in which it opens."""

    allocation: Allocation
    """Its share of each premium."""
    balance: Balance | None = None
    """On the valuation date: a share of the unloaned fund, a column of dollars, or one for each segment."""
    gains: Gains | None = None
    """The index's rise since each open segment began."""
    fund: str = "US"
    dividend_yield: Interest = 0.0
    """Taken from the fund's total return to give a price index."""
    cap: Probabilities | None = None
    floor: Rates
    participation: Factors = default(ONE)
    spread: Rates = default(ZERO)
    multiplier: Factors = default(ONE)
    asset_charge: Rates = default(ZERO)
    """Yearly, on the account's balance. A twelfth is part of each monthly deduction."""
    option_budget: Rates
    """What the options for a new segment cost, as a share of it."""
    ag36: OptionCosts | None = None

    @model_validator(mode="after")
    def _credits_something(self) -> Self:
        if (self.participation.values == 0).any():
            raise ValueError("participation is 0, so the account follows no index.")
        if (self.multiplier.values < 1).any():
            raise ValueError("multiplier is under 1. Give the whole multiple: 1.4 for a credit that is 40% greater.")
        return self

    @property
    def balance_columns(self) -> tuple[PolicyColumn, ...]:
        if isinstance(self.balance, tuple):
            return self.balance
        return (self.balance,) if isinstance(self.balance, PolicyColumn) else ()


class IndexedAccounts(Hedged):
    """What is in none of the accounts, and stands behind no loan, is in the fixed account."""

    accounts: dict[str, SegmentedAccount]
    deductions: Literal["fixed_first", "newest_first", "pro_rata"]
    """Where charges, and all else that leaves the fund, are taken from."""
    matured_segments: Literal["renewed", "reallocated"] = "renewed"
    """Whether a segment's proceeds stay in its account, or are split like a premium."""

    @model_validator(mode="after")
    def _is_consistent(self) -> Self:
        accounts = self.accounts.values()
        if not accounts:
            raise ValueError("Give at least one account, as [plans.NAME.index.accounts.capped].")
        if odd := [name for name in self.accounts if not re.fullmatch(r"\w+", name, re.ASCII)]:
            raise ValueError(f"Name the account {odd[0]!r} with letters, digits and _ alone.")
        if len({type(each.balance) if not each.balance_columns else tuple for each in accounts}) > 1:
            raise ValueError("Give balance in one way for all the accounts: as shares, as columns, or not at all.")
        for key in ("allocation", "balance"):
            if sum(share for each in accounts if isinstance(share := getattr(each, key), float)) > 1 + 1e-9:
                raise ValueError(f"The accounts' shares under {key} add to more than 1.")
        if len({each.name for each in self.balance_columns}) < len(self.balance_columns):
            raise ValueError("A column is named twice under balance, which would count it twice.")
        if len({each.ag36.type if each.ag36 else None for each in accounts}) > 1:
            raise ValueError("Give ag36 for every account or for none, and with one type.")
        return self

    @property
    def funds(self) -> tuple[str, ...]:
        return tuple(dict.fromkeys(each.fund for each in self.accounts.values()))

    @property
    def balance_columns(self) -> tuple[PolicyColumn, ...]:
        return tuple(column for each in self.accounts.values() for column in each.balance_columns)

    @property
    def has_fixed_account(self) -> bool:
        """False only if the plan's own shares leave nothing for it."""
        allocations = [each.allocation for each in self.accounts.values()]
        balances = [each.allocation if each.balance is None else each.balance for each in self.accounts.values()]
        return any(
            sum(share for share in shares if isinstance(share, float)) < 1 - 1e-9 for shares in (allocations, balances)
        )

    @property
    def ag36_type(self) -> str | None:
        return next((each.ag36.type for each in self.accounts.values() if each.ag36), None)


def _in_its_form(given: Any, info: ValidationInfo) -> Any:
    """So that a fault is reported against one form, and not against both."""
    if isinstance(given, IndexedAccount | IndexedAccounts):
        return given
    has_accounts = isinstance(given, dict) and given.keys() & (
        IndexedAccounts.model_fields.keys() - Hedged.model_fields.keys()
    )
    return (IndexedAccounts if has_accounts else IndexedAccount).model_validate(given, context=info.context)


Index = Annotated[IndexedAccount | IndexedAccounts, BeforeValidator(_in_its_form)]
