"""Doubts about the annuities of one plan: terms that are missing, stale or probably not what the contract says."""

import datetime as dt

import numpy as np

from pbr.arrays import Floats, Mask, at
from pbr.inputs.inforce.checks import Audit
from pbr.products.annuities.plan import AnnuityPlan, DeferredAnnuity, GuaranteedInterestContract, ImmediateAnnuity
from pbr.products.annuities.terms import (
    NEAR_AN_ANNIVERSARY,
    died_in_deferral,
    exceeds,
    free_window,
    guarantee_end,
    income_ends,
    last_renewal,
)
from pbr.products.dates import elapsed
from pbr.products.policies import Policies
from pbr.tables.rates import RateTable


def doubt_annuities(audit: Audit, plan: AnnuityPlan, date: dt.date) -> None:
    """For contracts that have passed every other check."""
    column = "annuity_payment" if isinstance(plan, ImmediateAnnuity) else "account_value"
    audit.doubt(
        "zero_annuity",
        getattr(audit.policies, column) == 0,
        f"{column} is 0, so no reserve is held for it.",
        "Fill it in, or exclude the row if the contract has ended.",
    )
    if isinstance(plan, DeferredAnnuity):
        _deferred(audit, plan, date)
    elif isinstance(plan, GuaranteedInterestContract):
        _deposit(audit, plan)
    else:
        ended = income_ends(plan, audit.policies) <= np.datetime64(date, "D")
        ended &= ~died_in_deferral(plan, audit.policies, date)
        audit.doubt("annuity_ended_by_death", ended, "a death has left nothing to pay, so no reserve is held.")


def doubt_deaths_in_deferral(audit: Audit, plan: ImmediateAnnuity, date: dt.date) -> None:
    """For those that are dropped as expired too."""
    audit.doubt(
        "death_in_deferral",
        died_in_deferral(plan, audit.policies, date),
        "no annuitant lived to the first payment, which was put off for over 13 months. Nothing is taken to be owed, "
        "not even certain payments or a refund.",
        "Check the contract. Value any payments that are still owed in a plan with life = false, and hold any refund "
        "apart.",
    )


def _deferred(audit: Audit, plan: DeferredAnnuity, date: dt.date) -> None:
    p, today = audit.policies, np.datetime64(date, "D")
    audit.doubt(
        "no_credited_rate",
        np.isnat(p.rate_guarantee_date) & np.isnan(p.credited_rate),
        "there is no credited_rate, so the fund earns only guaranteed_interest.",
        "Give credited_rate and rate_guarantee_date, mapping their headings under inforce.columns. Where only the "
        "minimum is promised, give that as the rate.",
    )
    audit.doubt(
        "rate_guarantee_ended",
        (p.rate_guarantee_date + np.timedelta64(plan.free_window_days or 0, "D") <= today)
        & exceeds(p.credited_rate, plan.guaranteed_interest),
        "it is past its rate_guarantee_date, so the fund earns only guaranteed_interest.",
        "Give the rate and the date of its renewal.",
    )
    if plan.free_window_days:
        _unclear_window(audit, plan, date)
    if plan.free_window_days is None:
        ends, restarts = _charges_when_the_guarantee_ends(plan, p, today)
        audit.doubt(
            "free_window_not_stated",
            restarts if plan.valuation.day_after else ends | restarts,  # the day after is free only if charges end
            "its surrender charges end or start again when its rate guarantee ends, and it is valued with no "
            "charge-free window on that date.",
            "Give the plan free_window_days, which is 0 if there is no window.",
        )
    audit.doubt(
        "considerations_not_stated",
        (p.annual_premium > 0) & ("considerations" not in plan.model_fields_set),
        "it has an annual_premium, and is valued as a single premium annuity, whose valuation rate is higher.",
        "State the plan's considerations.",
    )
    _endless_charge(audit, plan.surrender_charge, (plan.maturity_age - p.issue_age).astype(float))


def _unclear_window(audit: Audit, plan: DeferredAnnuity, date: dt.date) -> None:
    """Charges that end or restart with each guarantee would have shown a renewal."""
    today, renewal = np.datetime64(date, "D"), last_renewal(plan, audit.policies, date)
    if not (unshown := renewal.recent & ~renewal.shown).any():
        return
    p, year = audit.policies.take(unshown), renewal.year[unshown]
    window = free_window(plan, p, date)
    assert window is not None
    charged = at(plan.surrender_charge.where_given(p, int(year.max()) + 1), year) > 0
    ends, restarts = _charges_when_the_guarantee_ends(plan, p, today)
    unclear = charged & (p.rate_guarantee_date > today) & ~window.open_today & ~ends & ~restarts
    if length := plan.guarantee_years:
        unclear &= np.rint(elapsed(p.issue_date, guarantee_end(plan, p), 12)) % length != 0
    Audit(p, audit.faults, audit.doubts).doubt(
        "free_window_may_be_open",
        unclear,
        "if its rate guarantee has just been renewed, its free window is still open. Nothing shows whether it has, and "
        "its cash value bears the surrender charge.",
        "State the plan's guarantee_years. If the contract has just renewed for another length, hold the excess of its "
        "fund over its reserve apart.",
    )


def _charges_when_the_guarantee_ends(
    plan: DeferredAnnuity, policies: Policies, today: np.datetime64
) -> tuple[Mask, Mask]:
    """Whether they end, and whether they start again, on an anniversary within a month of that date."""
    end = guarantee_end(plan, policies)
    ends, restarts = np.zeros((2, len(policies)), dtype=bool)
    if (ahead := end > today).any():
        some = policies.take(ahead)
        years, maturity = elapsed(some.issue_date, end[ahead], 12), plan.maturity_age - some.issue_age
        year = np.clip(np.rint(years), 1, maturity).astype(np.int64)
        charges = plan.surrender_charge.where_given(some, int(year.max()) + 1)
        before, after = at(charges, year - 1), at(charges, year)
        near = (np.abs(years - year) <= NEAR_AN_ANNIVERSARY) & (year < maturity)
        ends[ahead], restarts[ahead] = near & (before > 0) & (after == 0), near & (after > before)
    return ends, restarts


def _deposit(audit: Audit, plan: GuaranteedInterestContract) -> None:
    p = audit.policies
    audit.doubt(
        "no_credited_rate", p.credited_rate == 0, "credited_rate is 0, so the deposit earns nothing.", "Fill it in."
    )
    audit.doubt(
        "plan_type_not_stated",
        np.full(len(p), "plan_type" not in plan.model_fields_set),
        "it is taken to be of plan type B, which cannot be surrendered at book value.",
        "State the plan's plan_type.",
    )
    _endless_charge(audit, plan.surrender_charge, elapsed(p.issue_date, p.rate_guarantee_date, 12))


def _endless_charge(audit: Audit, charges: RateTable, years: Floats) -> None:
    """A list's last value carries on. One number for every year says so itself."""
    listed = charges.select_years + 1
    if isinstance(charges.spec, list) and charges.values[-1] > 0:
        audit.doubt(
            "surrender_charge_never_ends",
            years > listed,
            f"surrender_charge does not end with 0, so {charges.values[-1]:.2%} is charged until maturity.",
            "End the list with 0.",
        )
