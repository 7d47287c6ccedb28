"""Yearly renewable term that is assumed. The ceding company's contract gives the amount at risk, and no cash flow."""

from dataclasses import replace

import numpy as np

from pbr.arrays import Floats, Money
from pbr.compiler.definitions import OPENING
from pbr.compiler.model import Model
from pbr.products.contracts import by_policy, by_policy_year, formula
from pbr.products.flows import CASH, HELD_APART, OWED_APART, Kind
from pbr.projection.block import Block
from pbr.projection.month.treaties import yrt_premiums
from pbr.projection.reinsurance import Cessions, YearlyRenewableTerm

OF_DIVIDENDS = (Kind.dividend_base, Kind.dividends_to_additions, Kind.dividend_deposit_interest)


@formula(unit="dollars")
def nothing() -> float:
    """The company has no part in it."""
    return 0.0


@by_policy(unit="dollars")
def nothing_at_first(block: Block) -> Money:
    """The company has no part in it."""
    return np.zeros(len(block.policies))


@by_policy_year(unit="share")
def assumed_expense_rate(block: Block) -> Floats:
    """`expenses.of_premium`, in every year: the reinsurance premium goes on when the policy is paid up."""
    assert block.assumptions.expenses is not None
    return block.assumptions.expenses.of_premium.by_year(block.policies, block.needed)


@formula(unit="dollars")
def deaths(policies_paid: float, reinsurable_risk: float) -> float:
    """Expected claims of the ceding company."""
    return policies_paid * reinsurable_risk


@formula(unit="dollars")
def expenses(
    covered: float, running_expense: float, premiums: float, assumed_expense_rate: float, expense_margin: float
) -> float:
    """Expected. Those that follow premiums follow the reinsurance premium."""
    return covered * running_expense + premiums * assumed_expense_rate * expense_margin


def applied_to(model: Model, cessions: Cessions) -> Model:
    """A plan that is `unmodeled` is left with no cash flow at all (VM-20 §8.C.18)."""
    theirs = [kind for kind in (*CASH, *HELD_APART, *OWED_APART, *OF_DIVIDENDS) if kind.name in model]
    model = model.extended(
        *(replace(nothing, name=kind.name) for kind in theirs),
        *(replace(nothing_at_first, name=OPENING + kind.name) for kind in theirs if kind.timing == "balance"),
    )
    if cessions.unmodeled:
        return model
    treaties = [treaty for treaty in cessions.assumed.values() if isinstance(treaty, YearlyRenewableTerm)]
    return model.extended(*yrt_premiums.of_assumed(treaties), deaths, assumed_expense_rate, expenses)
