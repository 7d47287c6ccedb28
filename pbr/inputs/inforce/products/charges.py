"""Doubts about a universal life plan's charges: those that seem to be in other units, or that its guarantees cut."""

import datetime as dt
from collections.abc import Iterator
from functools import partial

import numpy as np

from pbr.arrays import Floats, Ints, Mask, first_years, ratio
from pbr.inputs.inforce.cells import Cells
from pbr.inputs.inforce.checks import Audit
from pbr.law import life
from pbr.law.settings import Law
from pbr.products.dates import completed_months
from pbr.products.policies import Policies
from pbr.products.universal.interest import greatest_interest
from pbr.products.universal.plan import Charges, CurrentCharges, ShadowAccount, UniversalPlan
from pbr.products.universal.rates import account, stated_current

ROUNDING = 1e-9
OLDEST_COMPARED = 100
"""Scales of charges are cut off, or stop, at about this age."""
LEAST_COI, MOST_COI = 0.15, 1.8
"""Multiples of valuation mortality, between which usual scales lie. A twelfth of one, or twelve times it, does not."""
MOST_SURRENDER_SHARE, MOST_SURRENDER_CHARGE, LONGEST_SURRENDER_CHARGE = 1.0, 100.0, 20
LEAST_POLICY_CHARGE, LEAST_UNIT_CHARGE, MOST_LASTING_LOAD = 20.0, 0.2, 0.5
MOST_UNIT_CHARGE = 100.0
LEAST_YEARLY_RATE, STEP_OF_RATES = 0.0075, 0.0005
ABOVE, FAR_ABOVE = 1.01, 1.25


def doubt_charges(audit: Audit, cells: Cells, plan: UniversalPlan, years: Ints, law: Law, date: dt.date) -> None:
    """For policies whose rates have all been found."""
    everyone = np.ones(len(audit.policies), dtype=bool)
    for name, what, remedy in (*_surrender_slips(plan), *_expense_slips(plan)):
        audit.doubt(name, everyone, what, remedy)
    charges = plan.surrender_charge
    if not charges.keys.keys() - {"policy_year"} and charges.where_given(cells.representatives, 256)[0, -1] > 0:
        audit.doubt(
            "surrender_charge_never_ends",
            years > max(charges.select_years + 1, LONGEST_SURRENDER_CHARGE),
            "surrender_charge does not end with 0, so its last rate is charged until maturity.",
            "Give a list by policy year that ends with 0.",
        )
    for key, terms in _accounts(plan).items():
        if terms.monthly_coi is not None or (terms.coi is not None and terms.coi.loaded is not None):
            whole = stated_current(plan) if isinstance(terms, CurrentCharges) else terms
            share = cells.each(f"{key} coi", partial(_share_of_mortality, plan, whole, law), audit.faults, np.nan)
            _coi_units(audit, key, whole, share)
    if any(value is not None for _, value in plan.current):
        _current(audit, cells, plan, law, date)


def _accounts(plan: UniversalPlan) -> dict[str, Charges | CurrentCharges]:
    accounts = {key: getattr(plan, key) for key in ("guaranteed", "current", "secondary_guarantee")}
    if isinstance(shadow := plan.secondary_guarantee, ShadowAccount):
        accounts |= {f"secondary_guarantee.{key}": shadow.on(terms) for key, terms in shadow.other_terms.items()}
    return {key: terms for key, terms in accounts.items() if isinstance(terms, Charges | CurrentCharges)}


def _surrender_slips(plan: UniversalPlan) -> Iterator[tuple[str, str, str]]:
    most = plan.surrender_charge.values.max()
    if 0 < most <= MOST_SURRENDER_SHARE:
        yield (
            "surrender_charge_units",
            f"surrender_charge is never over {MOST_SURRENDER_SHARE:g}, as if a share of the fund or of the face "
            "amount. It is read in dollars per 1,000 of face.",
            "Give it per 1,000 of face. A share of the fund cannot be stated: leave it out, or give the least that it "
            "comes to.",
        )
    elif most > MOST_SURRENDER_CHARGE:
        yield (
            "surrender_charge_units",
            f"surrender_charge is over {MOST_SURRENDER_CHARGE:g}, as if in dollars for each policy. It is read in "
            "dollars per 1,000 of face.",
            "Give it per 1,000 of face.",
        )


def is_round(rate: float | Floats) -> Mask:
    """A contract's yearly rate is, and its monthly equivalent is not."""
    steps = np.asarray(rate) / STEP_OF_RATES
    return np.asarray(np.abs(steps - np.round(steps)) < ROUNDING)


def _expense_slips(plan: UniversalPlan) -> Iterator[tuple[str, str, str]]:
    for key, terms in _accounts(plan).items():
        for name, least, unit in (
            ("policy_charge", LEAST_POLICY_CHARGE, "in dollars"),
            ("unit_charge", LEAST_UNIT_CHARGE, "per 1,000 of face"),
        ):
            if (table := getattr(terms, name)) is not None and 0 < table.values.max() < least:
                what = f"{key}.{name} is under {least:g}, as if monthly. It is read as yearly."
                yield "charge_units", what, f"Give a year's charge, {unit}."
        if terms.unit_charge is not None and terms.unit_charge.values.min() > MOST_UNIT_CHARGE:
            what = f"{key}.unit_charge is always over {MOST_UNIT_CHARGE:g}, as if in dollars for each policy."
            yield "charge_units", what, "Give a year's charge per 1,000 of face."
        if terms.premium_load is not None and terms.premium_load.values.min() > MOST_LASTING_LOAD:
            what = f"{key}.premium_load takes over {MOST_LASTING_LOAD:.0%} of every premium."
            yield "charge_units", what, "Give the share that is charged, and not the share that is credited."
    guaranteed = greatest_interest(plan.guaranteed.interest)
    rates = {
        "guaranteed.interest": guaranteed,
        "guaranteed.risk_discount": plan.guaranteed.risk_discount,
        "secondary_guarantee.risk_discount": getattr(plan.secondary_guarantee, "risk_discount", 0.0),
        "secondary_guarantee.interest": greatest_interest(getattr(plan.secondary_guarantee, "interest", 0.0)),
    }
    others = {key: terms for key, terms in _accounts(plan).items() if key.startswith("secondary_guarantee.")}
    rates |= {f"{key}.interest": greatest_interest(getattr(terms, "interest", 0.0)) for key, terms in others.items()}
    for key, rate in rates.items():
        if 0 < rate < LEAST_YEARLY_RATE and not (rate == guaranteed and is_round(rate)):
            what = f"{key} is under {LEAST_YEARLY_RATE:.2%}, as if monthly. It is read as yearly."
            yield "charge_units", what, "Give the yearly rate: 0.04 for 0.32737% a month."


def _share_of_mortality(plan: UniversalPlan, terms: Charges, law: Law, policies: Policies) -> Floats:
    """A year's cost of insurance over the valuation rate, in the median year. NaN if none is charged.

    A `coi_multiple` is meant, so it counts only where it brings the table nearer to the valuation rate.
    """
    policies = policies.unrated()
    standard = life.standard(plan, policies, law)
    guarantee = plan.secondary_guarantee
    years = (
        guarantee.length(policies, standard.years) if isinstance(terms, ShadowAccount) and guarantee else standard.years
    )
    q = standard.valuation.ultimate
    compared = first_years(_compared_years(policies, years), q.shape[1])
    share = _median_share(12 * account(terms.model_copy(update={"coi_multiple": 1.0}), policies, compared).coi, q)
    scaled = share * terms.coi_multiple
    return np.clip(1.0, np.minimum(share, scaled), np.maximum(share, scaled))


def _coi_units(audit: Audit, key: str, terms: Charges, share: Floats) -> None:
    if terms.coi is not None:
        what = f"{key}.coi is under {LEAST_COI:.0%} of valuation mortality, as if monthly. It is read as yearly."
        remedy = f"If its rates are monthly, give them as {key}.monthly_coi, per 1,000 at risk."
        if terms.coi.loaded is not None and not terms.coi.loaded.source.startswith("soa:"):
            remedy = f'{remedy[:-1]}, or set units = {{ rate = "per_month" }} beside their file.'
        audit.doubt("coi_units", share < LEAST_COI, what, remedy)
        return
    what = f"{key}.monthly_coi is over {MOST_COI:g} times valuation mortality, as if yearly. It is read as monthly."
    audit.doubt(
        "coi_units", share > MOST_COI, what, f"If its rates are yearly, give them as {key}.coi, with per = 1000."
    )
    what = f"{key}.monthly_coi is under {LEAST_COI:.0%} of valuation mortality."
    audit.doubt("coi_units", share < LEAST_COI, what, "Give a month's charge for each 1,000 at risk.")


def _current(audit: Audit, cells: Cells, plan: UniversalPlan, law: Law, date: dt.date) -> None:
    current, p = plan.current, audit.policies
    for name in ("premium_load", "excess_premium_load", "policy_charge", "unit_charge", "fund_charge"):
        if getattr(current, name) is None:
            continue
        last = cells.each(f"{name} over", partial(_last_year_over, plan, name, law), audit.faults, 0)
        if last.any():
            audit.doubt(
                "current_charge_capped",
                completed_months(p.issue_date, np.datetime64(date, "D")) < 12 * last,
                f"current.{name} is above guaranteed.{name}, and no more is charged than the guarantees allow.",
                f"Give the contract's highest charge as guaranteed.{name}, which is 0 if left out, or lower the other.",
            )
    own_table = current.coi is not None or current.monthly_coi is not None
    if own_table or (current.coi_multiple or 0.0) > plan.guaranteed.coi_multiple:
        over = cells.each("coi over", partial(_share_of_guarantee, plan, law), audit.faults, np.nan)
        what = "the current cost of insurance is {}above the guaranteed one in most years, and is cut to it."
        remedy = "Check the table, the multiple and the units of each."
        audit.doubt("current_charge_capped", over > FAR_ABOVE, what.format("far "), remedy)
        audit.doubt("current_coi_at_guarantee", (over > ABOVE) & (over <= FAR_ABOVE), what.format(""))
    audit.doubt(
        "current_coi_takes_multiple",
        np.full(len(p), own_table and current.coi_multiple is None and plan.guaranteed.coi_multiple != 1),
        "the current cost of insurance has a table of its own, which is multiplied by guaranteed.coi_multiple.",
        "State current.coi_multiple: 1 to charge the table as it is.",
    )


def _last_year_over(plan: UniversalPlan, name: str, law: Law, policies: Policies) -> Ints:
    """The last policy year in which the current charge is above the guaranteed one; 0 if there is none."""
    needed = first_years(life.coverage_years(plan, policies, law))
    guaranteed = getattr(plan.guaranteed, name) or plan.guaranteed.premium_load  # as an excess load is, if left out
    now, most = (table.by_year(policies, needed) for table in (getattr(plan.current, name), guaranteed))
    return ((now > most + ROUNDING) * np.arange(1, needed.shape[1] + 1)).max(axis=1)


def _share_of_guarantee(plan: UniversalPlan, law: Law, policies: Policies) -> Floats:
    """The current cost of insurance over the guaranteed one. It is usual for them to meet at some ages."""
    policies = policies.unrated()
    compared = first_years(_compared_years(policies, life.coverage_years(plan, policies, law)))
    return _median_share(*(account(terms, policies, compared).coi for terms in (stated_current(plan), plan.guaranteed)))


def _median_share(rates: Floats, of: Floats) -> Floats:
    """Over the policy years in which both are above 0; NaN if there is none."""
    counted = (rates > 0) & (of > 0)
    return np.ma.median(np.ma.array(ratio(rates, of), mask=~counted), axis=1).filled(np.nan)


def _compared_years(policies: Policies, years: Ints) -> Ints:
    return np.minimum(years, np.maximum(OLDEST_COMPARED - policies.issue_age, 1))
