"""What participating policies do with their dividends, and how their lapses follow interest rates."""

from collections.abc import Collection, Iterator
from types import ModuleType

from pbr.assumptions.settings import Assumptions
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
)


def modules(plan: TraditionalPlan, assumptions: Assumptions, balances: Collection[str]) -> tuple[ModuleType, ...]:
    """`balances` are those that the policies build up: additions, deposits or both."""
    if plan.product == "term":
        return ()
    given, against = assumptions.dividends, assumptions.dynamic_lapse.against if assumptions.dynamic_lapse else None
    differ_on_additions = given is not None and (given.additions_scale is not None or not given.on_additions)
    taken = {
        excess_interest: given is not None and given.base_rate is not None,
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
    """What the policies' options call for, and the assumptions do not state. Each would add to the reserve."""
    given = assumptions.dividends
    stated = given.model_fields_set if given else set()
    lacking = {
        (
            "Policies have a dividend_option, but no dividends are projected",
            "Give dividends.scale or dividends.base_rate",
        ): (policies.dividend_option != "cash") & (not stated & {"scale", "base_rate"}),
        (
            "Dividends buy additions, and those earn no scale dividend of their own",
            "Give dividends.additions_scale, or dividends.on_additions = false",
        ): buying_additions(policies) & ("scale" in stated and not stated & {"additions_scale", "on_additions"}),
        (
            "Dividends on deposit earn only their guaranteed rate",
            'Give dividends.deposit_rate, as a rate or as "declared"',
        ): holding_deposits(policies) & ("deposit_rate" not in stated),
    }
    for (fact, remedy), rows in lacking.items():
        if count := policies.count(rows):
            under = f"{remedy}, under [assumptions.plans.NAME]."
            yield Notice("dividends_incomplete", f"{fact} (VM-20 §7.C).", under, policies=count)
