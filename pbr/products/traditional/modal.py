"""What a policy pays when it pays more often than once a year.

The law's reserves rest on the annual-mode premium. Only the projection sees a loading.
"""

from typing import Self

import numpy as np
from pydantic import model_validator

from pbr.arrays import Floats, Mask, Money
from pbr.files.settings import Section
from pbr.products.policies import Policies
from pbr.tables.fields import Amounts, Factors
from pbr.tables.rates import RateTable

PAYMENTS = {"semiannual": 2, "quarterly": 4, "monthly": 12}
LEAST_LOADING, MOST_LOADING = 0.99, 1.5
"""Of a year's payments, as a multiple of the annual premium. A twelfth is often printed as 0.083."""


class ModalFactors(Section):
    """One payment, as a share of the annual-mode premium."""

    semiannual: Factors | None = None
    quarterly: Factors | None = None
    monthly: Factors | None = None

    @model_validator(mode="after")
    def _are_shares(self) -> Self:
        for mode, table in _given(self).items():
            loading = table.values * PAYMENTS[mode]
            if (odd := (loading < LEAST_LOADING) | (loading > MOST_LOADING)).any():
                raise ValueError(
                    f"A {mode} factor of {table.values[odd][0]:g} makes a year's payments {loading[odd][0]:.3g} times "
                    f"the annual premium. Write one payment as a share of it, such as {1.05 / PAYMENTS[mode]:g}."
                )
        return self


class ModalFees(Section):
    """Dollars with each payment, in place of that payment's share of the yearly policy fee."""

    semiannual: Amounts | None = None
    quarterly: Amounts | None = None
    monthly: Amounts | None = None

    @model_validator(mode="after")
    def _are_level(self) -> Self:
        _given(self)
        return self


def loading(factors: ModalFactors | None, policies: Policies, paying: Mask) -> Floats:
    """A year's payments for each dollar of annual-mode premium. It is 1 for a policy that is not `paying`."""
    if factors is None:
        return np.ones(len(policies))
    factor, modes = _in_own_mode(factors, policies, paying), {count: mode for mode, count in PAYMENTS.items()}
    policies.refuse(
        paying & (policies.premium_mode > 1) & np.isnan(factor),
        "Missing rate",
        lambda i: f"pays {modes[int(policies.premium_mode[i])]} premiums, and its plan has no modal factor for them",
        "premium_mode",
        "Correct the mode, or add it to the plan's modal_factors.",
    )
    return np.where(np.isnan(factor), 1.0, factor * policies.premium_mode)


def extra_fees(fees: ModalFees | None, loaded_fee: Money, policies: Policies, paying: Mask) -> Money:
    """By how much a year's modal fees exceed the yearly fee with its loading, which they replace."""
    if fees is None:
        return np.zeros(len(policies))
    fee = _in_own_mode(fees, policies, paying)
    return np.where(np.isnan(fee), 0.0, fee * policies.premium_mode - loaded_fee)


def _in_own_mode(by_mode: ModalFactors | ModalFees, policies: Policies, paying: Mask) -> Floats:
    """NaN for a mode that is not given."""
    found = np.full(len(policies), np.nan)
    for mode, table in _given(by_mode).items():
        rows = paying & (policies.premium_mode == PAYMENTS[mode])
        found[rows] = table.by_year(policies, rows[:, None])[rows, 0]
    return found


def _given(by_mode: ModalFactors | ModalFees) -> dict[str, RateTable]:
    tables = {mode: table for mode in PAYMENTS if (table := getattr(by_mode, mode)) is not None}
    for mode, table in tables.items():
        if table.varies_by_year:
            raise ValueError(f"{mode} is set at issue, and cannot vary by year or by attained age.")
    return tables
