"""The accounts of a universal life policy, from its plan, and their balances, from the in-force file."""

from dataclasses import replace
from itertools import pairwise

import numpy as np

from pbr.arrays import Ints, Mask, Money, first_years
from pbr.products.dates import Position
from pbr.products.policies import Policies
from pbr.products.universal.interest import interest_of
from pbr.products.universal.ledger import Ledger
from pbr.products.universal.plan import ExcessBucket, OtherTerms, ShadowAccount, UniversalPlan, shadow_target
from pbr.products.universal.rates import Account, account, corridor, with_target
from pbr.products.universal.terms.planned_premiums import Planned
from pbr.products.universal.terms.thresholds import dollars
from pbr.products.universal.tiers.ledger import HALF_A_CENT, TieredLedger


def guaranteed_ledger(plan: UniversalPlan, policies: Policies, years: Ints) -> Ledger:
    """The policy's own fund on its guaranteed interest and charges."""
    needed = first_years(years)
    terms = account(plan.guaranteed, policies, needed)
    terms = terms.with_bonuses([bonus for bonus in plan.bonuses if bonus.guaranteed], policies, needed)
    if plan.guaranteed.excess_premium_load is not None:
        terms = with_target(terms, plan.guaranteed, plan.target_premium, policies, needed)
    return Ledger.of(terms, policies, years, corridor(plan, policies, needed))


def premium_years(plan: UniversalPlan, policies: Policies, years: Ints) -> Ints:
    """The policy years in which a premium may be paid, given the `years` of cover."""
    allowed = plan.stated_premium_years(policies, years)
    return np.where(policies.status == "active", np.clip(allowed, 0, years), 0)


def planned_premiums(plan: UniversalPlan, policies: Policies, years: Ints) -> Planned:
    """Given the `years` of cover."""
    return Planned.of(plan.planned_premium, policies, premium_years(plan, policies, years))


def guarantee_years(plan: UniversalPlan, policies: Policies, years: Ints) -> Ints:
    """The length of the secondary guarantee from issue: 0 with none, or once nonforfeiture or a loan has ended it."""
    if plan.secondary_guarantee is None:
        return np.zeros_like(years)
    kept = (policies.status == "active") & ~ended_by_loan(plan, policies)
    return np.where(kept, plan.secondary_guarantee.length(policies, years), 0)


def ended_by_loan(plan: UniversalPlan, policies: Policies) -> Mask:
    return (policies.loan_balance > 0) & (getattr(plan.secondary_guarantee, "loan", None) == "ends")


def deducted_loan(plan: UniversalPlan, policies: Policies) -> Money:
    """What a loan takes from the balance by which the guarantee is tested."""
    return policies.loan_balance * (getattr(plan.secondary_guarantee, "loan", None) == "deducted")


def guarantee_ledger(plan: UniversalPlan, policies: Policies, years: Ints) -> Ledger:
    """The secondary guarantee as an account that must not be negative, given the `years` of cover.

    The balance of a cumulative premium guarantee is the premiums paid less those required. None is required in a
    year in which none may be paid.
    """
    guarantee, length = plan.secondary_guarantee, guarantee_years(plan, policies, years)
    assert guarantee is not None
    needed = first_years(length, int(years.max()))
    if isinstance(guarantee, ShadowAccount):
        return shadow_ledger(plan, guarantee, policies, length, needed)
    _require(policies, "guarantee_premium", length > 0, "a cumulative premium guarantee")
    requiring = needed & first_years(premium_years(plan, policies, years), needed.shape[1])
    none, monthly = np.zeros(needed.shape), np.where(requiring, policies.guarantee_premium[:, None] / 12, 0.0)
    interest = interest_of(guarantee.interest, policies, needed)
    return Ledger.of(Account(interest, none, monthly, none), policies, length)


def shadow_ledger(plan: UniversalPlan, shadow: ShadowAccount, policies: Policies, length: Ints, needed: Mask) -> Ledger:
    """With all its sets of terms."""
    target, bucket = shadow_target(plan), shadow.excess_bucket
    if bucket is not None and shadow.splits_at_target:
        shadow = shadow.model_copy(update={"excess_premium_load": bucket.premium_load or shadow.premium_load})

    def ledger(other: OtherTerms | None = None) -> Ledger:
        charges = shadow if other is None else shadow.on(other)
        terms = with_target(account(charges, policies, needed), charges, target, policies, needed)
        return Ledger.of(terms, policies, length)

    if not shadow.other_terms:
        return ledger()
    thresholds = [dollars(tier.above, policies, needed) for tier in shadow.tiers]
    for lower, higher in pairwise(thresholds):
        why, remedy = "has a tier of its shadow account below the one before", "List the tiers from the lowest up."
        policies.refuse(np.asarray((higher < lower).any(axis=1)), "Bad setting", why, "plan", remedy)
    return replace(
        TieredLedger.like(ledger()),
        negative=ledger(shadow.when_negative).terms if shadow.when_negative else None,
        tiers=tuple((above, ledger(tier).terms) for above, tier in zip(thresholds, shadow.tiers, strict=True)),
        banded=shadow.tier_interest == "band",
        bucket=ledger(bucket).terms if bucket else None,
        bucket_from_year=bucket.from_year if bucket else None,
        excess_first=bucket is None or bucket.deducted == "first",
        basic=np.fmax(policies.shadow_account - policies.excess_shadow_account, 0.0),
    )


def check_buckets(bucket: ExcessBucket, policies: Policies, running: Mask, policy_year: Ints) -> None:
    _require(policies, "excess_shadow_account", running, "a shadow account with two buckets")
    policies.refuse(
        running & (policies.excess_shadow_account > 0) & (policy_year < (bucket.from_year or 1)),
        "Amounts disagree",
        f"has an excess_shadow_account, though that bucket takes no premium before policy year {bucket.from_year}",
        "excess_shadow_account",
        "Give the bucket of the later years' premiums in this column.",
    )
    policies.refuse(
        running & (policies.excess_shadow_account > np.maximum(policies.shadow_account, 0.0) + 2 * HALF_A_CENT),
        "Amounts disagree",
        "has more in excess_shadow_account than in shadow_account",
        "excess_shadow_account",
        "Give both buckets together as shadow_account. If the basic one is negative, net it against the excess one.",
    )


def account_value(policies: Policies) -> Money:
    _require(policies, "account_value", np.ones(len(policies), dtype=bool), "a universal life fund")
    return policies.account_value


def guarantee_balance(plan: UniversalPlan, policies: Policies, ledger: Ledger, where: Position) -> tuple[Money, Money]:
    """The balance of the `guarantee_ledger` on the valuation date, and the accumulated premiums that it is net of.

    It is before any loan.
    """
    running = where.year < ledger.years
    if isinstance(plan.secondary_guarantee, ShadowAccount):
        _require(policies, "shadow_account", running, "a shadow account guarantee")
        if plan.secondary_guarantee.excess_bucket is not None:
            check_buckets(plan.secondary_guarantee.excess_bucket, policies, running, where.year + 1)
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
