"""The accounts of a universal life policy, from its plan, and their balances, from the in-force file."""

import numpy as np

from pbr.arrays import Ints, Mask, Money, first_years
from pbr.products.dates import Position
from pbr.products.policies import Policies
from pbr.products.universal.interest import interest_of
from pbr.products.universal.ledger import Ledger
from pbr.products.universal.plan import Account, ShadowAccount, UniversalPlan, account, corridor
from pbr.products.universal.terms.planned_premiums import Planned


def guaranteed_ledger(plan: UniversalPlan, policies: Policies, years: Ints) -> Ledger:
    """The policy's own fund on its guaranteed interest and charges."""
    needed = first_years(years)
    terms = account(plan.guaranteed, policies, needed)
    terms = terms.with_bonuses([bonus for bonus in plan.bonuses if bonus.guaranteed], policies, needed)
    return Ledger.of(terms, policies, years, corridor(plan, policies, needed))


def premium_years(plan: UniversalPlan, policies: Policies, years: Ints) -> Ints:
    """The policy years in which a premium may be paid, given the `years` of cover."""
    allowed = plan.premium_to_age - policies.issue_age if plan.premium_to_age else plan.premium_years or years
    return np.where(policies.status == "active", np.clip(allowed, 0, years), 0)


def planned_premiums(plan: UniversalPlan, policies: Policies, years: Ints) -> Planned:
    """Given the `years` of cover."""
    return Planned.of(plan.planned_premium, policies, premium_years(plan, policies, years))


def guarantee_years(plan: UniversalPlan, policies: Policies, years: Ints) -> Ints:
    """The length of the secondary guarantee from issue: 0 with none, or once a nonforfeiture option has been taken."""
    if plan.secondary_guarantee is None:
        return np.zeros_like(years)
    return np.where(policies.status == "active", plan.secondary_guarantee.length(policies, years), 0)


def guarantee_ledger(plan: UniversalPlan, policies: Policies, years: Ints) -> Ledger:
    """The secondary guarantee as an account that must not be negative, given the `years` of cover.

    The balance of a cumulative premium guarantee is the premiums paid less those required. None is required in a
    year in which none may be paid.
    """
    guarantee, length = plan.secondary_guarantee, guarantee_years(plan, policies, years)
    assert guarantee is not None
    needed = first_years(length, int(years.max()))
    if isinstance(guarantee, ShadowAccount):
        return Ledger.of(account(guarantee, policies, needed), policies, length)
    _require(policies, "guarantee_premium", length > 0, "a cumulative premium guarantee")
    requiring = needed & first_years(premium_years(plan, policies, years), needed.shape[1])
    none, monthly = np.zeros(needed.shape), np.where(requiring, policies.guarantee_premium[:, None] / 12, 0.0)
    interest = interest_of(guarantee.interest, policies, needed)
    return Ledger.of(Account(interest, none, monthly, none), policies, length)


def account_value(policies: Policies) -> Money:
    _require(policies, "account_value", np.ones(len(policies), dtype=bool), "a universal life fund")
    return policies.account_value


def guarantee_balance(plan: UniversalPlan, policies: Policies, ledger: Ledger, where: Position) -> tuple[Money, Money]:
    """The balance of the `guarantee_ledger` on the valuation date, and the accumulated premiums that it is net of."""
    running = where.year < ledger.years
    if isinstance(plan.secondary_guarantee, ShadowAccount):
        _require(policies, "shadow_account", running, "a shadow account guarantee")
        return np.where(running, policies.shadow_account, 0.0), np.zeros(len(policies))
    _require(policies, "cumulative_premium", running, "a cumulative premium guarantee")
    required = -ledger.balance_on(np.zeros(ledger.terms.coi.shape), where)
    return np.where(running, policies.cumulative_premium - required, 0.0), required


def instalments(policies: Policies, start: Ints, stop: Ints) -> Ints:
    """How many premiums fall due from policy month `start` to before `stop`. The last axis runs over policies."""
    period = 12 // policies.premium_mode
    return np.maximum((stop - 1) // period - (start - 1) // period, 0)


def _require(policies: Policies, column: str, needed: Mask, feature: str) -> None:
    policies.refuse(
        needed & np.isnan(getattr(policies, column)),
        "Missing value",
        f"has {feature} and no {column}",
        column,
        "Give its amount on the valuation date, even if that is 0.",
    )
