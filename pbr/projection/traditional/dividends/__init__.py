"""What participating policies do with their dividends, and how their lapses follow interest rates."""

from collections.abc import Collection, Iterator
from types import ModuleType

import numpy as np

from pbr.arrays import Ints, Mask
from pbr.assumptions.settings import Assumptions, Dividends
from pbr.errors import InputError, Problem
from pbr.notices import Notice
from pbr.products.policies import Policies
from pbr.products.traditional.dividends import buying_additions, holding_deposits
from pbr.products.traditional.plan import TraditionalPlan
from pbr.projection.month import dynamic_lapse
from pbr.projection.traditional.dividends import (
    additions,
    against_dividend,
    against_rate,
    declared_deposits,
    deposits,
    excess_interest,
    extended_term,
)

ROUNDING = 1.0
"""Per 1,000. A policy form may print its cash values in whole dollars."""


def modules(plan: TraditionalPlan, assumptions: Assumptions, balances: Collection[str]) -> tuple[ModuleType, ...]:
    """`balances` are those that the policies build up: additions, deposits or both."""
    if plan.product == "term":
        return ()
    given, against = assumptions.dividends, assumptions.dynamic_lapse.against if assumptions.dynamic_lapse else None
    differ_on_additions = given is not None and (given.additions_scale is not None or not given.on_additions)
    taken = {
        excess_interest: given is not None and given.base_rate is not None,
        extended_term: given is not None and not given.excess_on_extended_term,
        additions: "additions" in balances or differ_on_additions,
        deposits: "deposits" in balances,
        declared_deposits: "deposits" in balances and given is not None and given.deposit_rate == "declared",
        dynamic_lapse: against is not None,
        against_dividend: against == "dividend",
        against_rate: isinstance(against, float),
    }
    return tuple(module for module, applies in taken.items() if applies)


def check_lapses(name: str, plan: TraditionalPlan, assumptions: Assumptions) -> None:
    rule, given = assumptions.dynamic_lapse, assumptions.dividends
    if plan.product != "term" and rule and rule.against == "dividend" and (given is None or given.base_rate is None):
        message = f"Plan {name} has no dividends.base_rate, and so no dividend interest rate for its lapses to follow."
        key, remedy = f"assumptions.plans.{name}.dynamic_lapse.against", "Give it as a rate, such as 0.04."
        raise InputError(Problem("Bad setting", message, column=key, remedy=remedy))


def refuse_unguaranteed_deposits(name: str, plan: TraditionalPlan, policies: Policies) -> None:
    if plan.product != "term" and plan.deposit_interest is None:
        why = "has dividends on deposit, and its plan no rate for them"
        remedy = f"Give plans.{name}.deposit_interest, the guaranteed rate, even if it is 0."
        policies.refuse(holding_deposits(policies), "Missing value", why, "dividend_deposits", remedy)


def left_out(assumptions: Assumptions, policies: Policies) -> Iterator[Notice]:
    """What the policies' options and balances call for, and the assumptions do not state."""
    given = assumptions.dividends
    stated = given.model_fields_set if given else set()
    lacking = {
        (
            "Policies have a dividend_option, but no dividends are projected (VM-20 §7.C).",
            "Give dividends.scale or dividends.base_rate",
        ): (policies.dividend_option != "cash") & (not stated & {"scale", "base_rate"}),
        (
            "Paid-up additions earn no scale dividend of their own (VM-20 §7.C).",
            "Give dividends.additions_scale, or dividends.on_additions = false",
        ): _lacking_additions_scale(given, policies),
        (
            "Dividends on deposit earn only their guaranteed rate (VM-20 §7.C).",
            'Give dividends.deposit_rate, as a rate or as "declared"',
        ): holding_deposits(policies) & ("deposit_rate" not in stated),
        (
            "Dividends on deposit are never withdrawn, which lowers the reserve if the assets earn more than they are "
            "credited (VM-20 §9.D).",
            "Give dividends.deposit_withdrawals, even if it is 0",
        ): holding_deposits(policies) & ("deposit_withdrawals" not in stated),
    }
    for (fact, remedy), rows in lacking.items():
        if count := policies.count(rows):
            yield Notice("dividends_incomplete", fact, f"{remedy}, under [assumptions.plans.NAME].", policies=count)


def _lacking_additions_scale(given: Dividends | None, policies: Policies) -> Mask:
    """Excess interest may be all that additions earn. With none, they earn nothing though their policy does."""
    nobody = np.zeros(len(policies), dtype=bool)
    if given is None or given.additions_scale is not None or not given.on_additions or not given.scale.values.any():
        return nobody
    if given.base_rate is None:
        return buying_additions(policies) | (policies.paid_up_additions > 0)
    return nobody if "on_additions" in given.model_fields_set else buying_additions(policies)


def below_cost(plan: TraditionalPlan, policies: Policies, next_year: Ints, years: Ints) -> Iterator[Notice]:
    """The nonforfeiture law has additions worth at least what bought them: Pennsylvania's (g), West Virginia's (i).

    A policy buys them as each policy year begins, from `next_year` to the last of its `years`. The first is year 0.
    """
    terms = plan.additions
    if terms is None or terms.purchase_rates is None or terms.cash_values is None:
        return
    year = np.arange(years.max())
    buying = buying_additions(policies)[:, None] & (year >= next_year[:, None]) & (year < years[:, None])
    price, value = (table.where_given(policies, len(year)) for table in (terms.purchase_rates, terms.cash_values))
    if count := policies.count(np.asarray((buying & (value < price - ROUNDING)).any(axis=1))):
        fact = (
            "Additions have a cash value below the dividend that buys them, which the nonforfeiture law forbids. "
            "The difference is projected as a gain on surrender."
        )
        remedy = "Check the plan's additions.purchase_rates and additions.cash_values."
        yield Notice("additions_below_cost", fact, remedy, policies=count)
