"""Surrender charges: the plan's scale for each 1,000 of face, or a policy's own amount, which runs off as that does."""

import datetime as dt
from dataclasses import replace
from typing import Annotated, Literal

import numpy as np

from pbr.arrays import Floats, Ints, Mask, Money, at, first_years, ratio
from pbr.files.settings import Section
from pbr.products.dates import completed_months
from pbr.products.policies import Policies
from pbr.tables.by_policy import PolicyColumn, column_in
from pbr.tables.fields import AS_WRITTEN, ZERO, PerThousand, default

MULTIPLE = "#surrender_charge_multiple"
"""Among a projected policy's own columns, by a name that no user can write."""


class OwnCharge(Section):
    amount: Annotated[PolicyColumn, column_in("money"), AS_WRITTEN]
    """In dollars. A policy with a blank has the plan's charge."""
    as_of: Literal["valuation_date", "issue"]


class WithSurrenderCharges(Section):
    surrender_charge: PerThousand = default(ZERO)
    surrender_charge_falls: Literal["yearly", "monthly"] = "yearly"
    """If monthly, a year's charge is that at its start, and moves to the next year's in twelve equal steps."""
    surrender_charge_by_policy: OwnCharge | None = None


def surrender_charges(
    plan: WithSurrenderCharges, policies: Policies, years: Ints, date: dt.date
) -> tuple[Money, Money]:
    """At the start and at the end of each policy year, for policies as they stand on `date`."""
    opening, closing = plans_charges(plan, policies, years)
    if plan.surrender_charge_by_policy is None and MULTIPLE not in policies.own:
        return opening, closing
    times = multiple(plan, policies, years, date)[:, None]
    return opening * times, closing * times


def plans_charges(plan: WithSurrenderCharges, policies: Policies, years: Ints) -> tuple[Money, Money]:
    """The same by the plan's scale alone. A charge that falls monthly is gone when the cover ends."""
    opening = plan.surrender_charge.by_year(policies, first_years(years)) * policies.face_amount[:, None] / 1000
    if plan.surrender_charge_falls == "yearly":
        return opening, opening
    return opening, np.pad(opening[:, 1:], ((0, 0), (0, 1)))


def multiple(plan: WithSurrenderCharges, policies: Policies, years: Ints, date: dt.date) -> Floats:
    """Each policy's charge over the plan's. It is 0 for one whose own has outlasted the plan's."""
    if MULTIPLE in policies.own:
        return policies.own[MULTIPLE]
    if (own := plan.surrender_charge_by_policy) is None:
        return np.ones(len(policies))
    amount = own.amount.of(policies, blank=np.nan)
    return np.where(np.isnan(amount), 1.0, ratio(amount, _plans_when_stated(plan, own, policies, years, date)))


def with_multiple(policies: Policies, times: Floats) -> Policies:
    """Policies whose charge is this multiple of the plan's, on whatever date they are valued."""
    return replace(policies, own={**policies.own, MULTIPLE: times})


def surrender_charge_on(
    plan: WithSurrenderCharges, policies: Policies, years: Ints, date: dt.date, later: dt.date | None = None
) -> Money:
    """The charge after the policy months that are complete on `date`, or by then on a `later` one."""
    return _after(surrender_charges(plan, policies, years, date), _months(policies, later or date))


def first_charge(plan: WithSurrenderCharges, policies: Policies) -> Money:
    """At issue. An amount that is stated as of a later date does not tell it, and the plan's then stands."""
    plans, own = plan.surrender_charge.at_issue(policies) * policies.face_amount / 1000, plan.surrender_charge_by_policy
    if own is None or own.as_of != "issue":
        return plans
    amount = own.amount.of(policies, blank=np.nan)
    return np.where(np.isnan(amount), plans, amount)


def outlasts_the_plans(plan: WithSurrenderCharges, policies: Policies, years: Ints, date: dt.date) -> Mask:
    """Where a policy has a charge of its own, and the plan none to run it off by."""
    if (own := plan.surrender_charge_by_policy) is None:
        return np.zeros(len(policies), dtype=bool)
    return (own.amount.of(policies, blank=0.0) > 0) & (_plans_when_stated(plan, own, policies, years, date) == 0)


def _plans_when_stated(
    plan: WithSurrenderCharges, own: OwnCharge, policies: Policies, years: Ints, date: dt.date
) -> Money:
    months = _months(policies, date) * (own.as_of == "valuation_date")
    return _after(plans_charges(plan, policies, np.minimum(months // 12 + 2, years)), months)


def _months(policies: Policies, date: dt.date) -> Ints:
    return completed_months(policies.issue_date, np.datetime64(date, "D"))


def _after(charges: tuple[Money, Money], months: Ints) -> Money:
    year, passed = np.divmod(months, 12)
    opening, closing = (at(by_year, year) for by_year in charges)
    return opening + (closing - opening) * passed / 12
