"""Which policies have changed their terms, and which have run to the end of their cover."""

from collections import defaultdict
from dataclasses import replace

import numpy as np

from pbr.arrays import Dates, Mask, Texts
from pbr.inputs.inforce.checks import rows_by_plan
from pbr.inputs.valuation_file.settings import AnyPlan
from pbr.law.life import coverage_years
from pbr.law.settings import Law
from pbr.products.annuities.plan import DeferredAnnuity, GuaranteedInterestContract, ImmediateAnnuity
from pbr.products.annuities.terms import income_ends
from pbr.products.dates import add_months
from pbr.products.plans import LifePlan
from pbr.products.policies import OWN, Policies
from pbr.products.traditional.plan import TraditionalPlan
from pbr.products.universal.plan import UniversalPlan
from pbr.studies.close.increase.covers.incomes import with_deaths
from pbr.studies.close.increase.period import Period, Rows
from pbr.studies.close.increase.spells import UNKNOWN, Spells

MOVING = (
    *("paid_to_date", "loan_balance", "paid_up_additions", "dividend_deposits", "dividend_option"),
    *("disabled_date", "acceleration_date", "accelerated_amount", "file", "row"),
)
"""Columns that move with time, or bear on no formulaic reserve."""
NEAR_THE_END = np.timedelta64(31, "D")
DEATHS = ("death_date", "joint_death_date")
OF_A_FUND = (
    *("plan", "issue_date", "issue_age", "policy_count", "status"),
    *("sex", "smoker", "risk_class", "table_rating", "flat_extra"),
    *("adb_amount", "adb_premium", "waiver_premium", "spouse_age"),
)
"""The columns whose change ends a spell of a policy with a fund. Any other shows in its reserve less fund."""


def has_fund(plan: AnyPlan) -> bool:
    return isinstance(plan, UniversalPlan | DeferredAnnuity | GuaranteedInterestContract)


def changes(period: Period, old: Rows, new: Rows) -> Texts:
    """For the same policies in both valuations: "nonforfeiture", "change", or nothing."""
    changed = np.any(list(differences(period, old, new).values()), axis=0)
    lapsed = old.policies.has_status("active") & ~new.policies.has_status("active")
    return np.where(lapsed, "nonforfeiture", np.where(changed, "change", ""))


def differences(period: Period, old: Rows, new: Rows) -> dict[str, Mask]:
    """By column, the policies in which it differs. A plan that has become another kind of contract counts as `plan`."""
    before, after = old.policies.arrays(), new.policies.arrays()
    changed: dict[str, Mask] = defaultdict(lambda: np.zeros(len(old), dtype=bool))
    changed["policy_count"] = old.stored("policy_count") != new.stored("policy_count")
    for name, rows in rows_by_plan(old.policies).items():
        plan, later = period.opening.valuation.settings.plans[name], period.closing.valuation.settings.plans.get(name)
        changed["plan"][rows] |= later is None or _form(plan) != _form(later)
        for column in _terms(plan, before, after):
            differs = _differ(before[column], after[column], rows)
            if column in DEATHS and isinstance(plan, ImmediateAnnuity):
                differs &= ~np.isnat(before[column][rows])
            changed[column.removeprefix(OWN)][rows] |= differs
    return changed


def _terms(plan: AnyPlan, before: dict[str, np.ndarray], after: dict[str, np.ndarray]) -> list[str]:
    """Of the user's own columns, only the amounts of riders are terms."""
    riders = getattr(plan, "life_riders", {}).values()
    named = [value for rider in riders for value in vars(rider).values()]
    own = [OWN + value.name for value in named if OWN + str(getattr(value, "name", "")) in before.keys() & after]
    if has_fund(plan):
        return [*OF_A_FUND, *own]
    moving = (*MOVING, "annual_premium") if getattr(plan, "premium_rates", None) is not None else MOVING
    return [*(name for name in before if name not in moving and not name.startswith(OWN)), *own]


def _form(plan: AnyPlan) -> tuple[object, ...]:
    """What must stay the same for a reserve to be followed from one set of a plan's terms to the next."""
    if isinstance(plan, ImmediateAnnuity):
        return plan.product, plan.life, bool(plan.certain_years), plan.survivor_share, plan.reduces_on
    return (type(plan),)


def _differ(before: np.ndarray, after: np.ndarray, rows: np.ndarray) -> Mask:
    if before.strides == after.strides == (0,):
        return np.full(len(rows), str(before[0]) != str(after[0]))
    one, other = before[rows], after[rows]
    return (one != other) & ((one == one) | (other == other))


def with_natural_ends(plan: AnyPlan, policies: Policies, law: Law, spells: Spells, period: Period) -> Spells:
    """For spells that end in the period. None outlasts its cover, and one that reaches that end needs no cause."""
    first, last = period.days
    died = spells.leaves == "death"
    if isinstance(plan, ImmediateAnnuity):
        ends = income_ends(plan, with_deaths(plan, policies, spells.died))
        reached = (ends <= last) & (died | ~(spells.end < ends))
        dead = died | ~np.isnat(policies.death_date)
        how, end = np.where(dead & plan.life, "death", "maturity"), np.fmax(ends, np.where(died, spells.end, first))
    else:
        end = _cover_ends(plan, policies, law)
        reached = (end <= last) & ~(spells.end < end)
        endows = np.where(policies.has_status("extended_term"), policies.pure_endowment > 0, plan.product != "term")
        how = np.where(endows, "maturity", "expiry")
    goes_on = np.isin(spells.leaves, ("change", "nonforfeiture", "conversion"))
    # Life cover that expires long before its end, as when a fund runs out, has not matured.
    early = isinstance(plan, LifePlan) & (spells.end + NEAR_THE_END < end)
    named = np.where((spells.leaves == "expiry") & (plan.product != "term") & ~early, how, spells.leaves)
    return replace(
        spells,
        leaves=np.where(reached & ~goes_on, how, named),
        end=np.where(reached, np.maximum(end, spells.start), spells.end),
        ends_before_premium=spells.ends_before_premium | reached,
    )


def refuse_unexplained(policies: Policies, spells: Spells) -> None:
    why = "is not in the closing valuation, and no termination gives the date and the cause"
    remedy = (
        "Add it to the file of terminations, dated within the period. A policy that left for any reason not listed, "
        "or has a new number, has the cause other."
    )
    policies.refuse(spells.leaves == UNKNOWN, "No termination", why, "policy_id", remedy)
    why, remedy = "has a termination that is dated before its issue", "Correct the date."
    policies.refuse(spells.end < spells.start, "Impossible date", why, "issue_date", remedy)


def _cover_ends(plan: AnyPlan, policies: Policies, law: Law) -> Dates:
    if isinstance(plan, GuaranteedInterestContract):
        return policies.rate_guarantee_date
    if isinstance(plan, DeferredAnnuity):
        return add_months(policies.issue_date, 12 * (plan.maturity_age - policies.issue_age))
    assert isinstance(plan, TraditionalPlan | UniversalPlan)
    ends = add_months(policies.issue_date, 12 * coverage_years(plan, policies, law))
    return np.where(policies.has_status("extended_term"), np.fmin(policies.term_end_date, ends), ends)
