"""What term, whole life and endowment policies guarantee, year by year. Arrays are as wide as the `Standard`'s."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pbr.arrays import Floats, Ints, Mask, Money, first_years
from pbr.formulaic.nonforfeiture import minimum_cash_values
from pbr.formulaic.present_values import Discounting
from pbr.law.bases import Basis
from pbr.law.life import Standard
from pbr.products.dates import elapsed
from pbr.products.policies import Policies
from pbr.products.traditional.plan import GuaranteeChange, Schedule, TraditionalPlan, last_year, premiums
from pbr.tables.rates import RateTable


def guaranteed(
    plan: TraditionalPlan, policies: Policies, standard: Standard, changes: Sequence[GuaranteeChange]
) -> Schedule:
    """The policy without its paid-up additions, after `changes`."""
    _refuse_contradictions(plan, policies)
    active = policies.status == "active"
    schedule = _premium_paying(plan, policies, standard, changes, active)
    if active.all():
        return schedule
    for status, make in (("paid_up", _paid_up), ("extended_term", _extended_term)):
        if len(rows := np.flatnonzero(policies.status == status)):
            own = make(plan, policies.take(rows), standard, rows)
            for name in ("years", "death_benefit", "endowment", "cash_value"):
                getattr(schedule, name)[rows] = getattr(own, name)
    return schedule


def current_premiums(plan: TraditionalPlan, policies: Policies, schedule: Schedule) -> Money:
    """The scale now charged, which is never above the guaranteed one."""
    if plan.current_premium_rates is None:
        return schedule.premium
    charged = premiums(plan.current_premium_rates, plan.policy_fee, policies, schedule.premium > 0)
    return np.minimum(charged, schedule.premium)


def _refuse_contradictions(plan: TraditionalPlan, policies: Policies) -> None:
    extended = policies.status == "extended_term"
    kind, remedy = "Contradictory status", "Correct the status, or leave the column blank."
    why = "has a pure endowment but is not on extended term"
    policies.refuse((policies.pure_endowment > 0) & ~extended, kind, why, "pure_endowment", remedy)
    why = "is term insurance, which has no paid-up additions"
    term = extended | (plan.product == "term")
    policies.refuse((policies.paid_up_additions > 0) & term, kind, why, "paid_up_additions", remedy)


def _premium_paying(
    plan: TraditionalPlan, policies: Policies, standard: Standard, changes: Sequence[GuaranteeChange], active: Mask
) -> Schedule:
    """Other policies get no premium and no benefits here."""
    years, width, face = standard.years, int(standard.years.max()), policies.face_amount[:, None]
    premium_years = standard.premium_years * active
    covered, paying = first_years(years * active, width), first_years(premium_years, width)
    if plan.premium_rates is None:
        premium = plan.annual_mode_premium(policies)[:, None] * paying
    else:
        premium = premiums(plan.premium_rates, plan.policy_fee, policies, paying)
    death_benefit = plan.benefit_factors.by_year(policies, covered) * face
    for change in changes:
        since = np.arange(width) >= np.ceil(change.duration(policies))[:, None]
        if change.premium_rates is not None:
            premium = np.where(
                since, premiums(change.premium_rates, plan.policy_fee, policies, paying & since), premium
            )
        if change.benefit_factors is not None:
            changed = change.benefit_factors.by_year(policies, covered & since) * face
            death_benefit = np.where(since, changed, death_benefit)

    last = (np.arange(len(policies)), years - 1)
    endowment = np.zeros(covered.shape)
    if plan.endowment_factors is not None:
        endowment += plan.endowment_factors.by_year(policies, covered) * face
    if plan.product != "term":
        endowment[last] += death_benefit[last] if plan.product == "whole_life" else policies.face_amount * active
    cash_value = endowment.copy()
    if plan.return_of_premium is not None:
        share = plan.return_of_premium.by_year(policies, covered)
        refund = share * np.cumsum(premium, axis=1)
        endowment += refund * last_year(((share > 0) * np.arange(1, width + 1)).max(axis=1), width)
        cash_value += refund

    schedule = Schedule(years.copy(), premium_years, premium, death_benefit, endowment, cash_value)
    if isinstance(plan.cash_values, str):
        np.maximum(cash_value, minimum_cash_values(schedule, standard), out=cash_value)
    elif plan.cash_values is not None:
        listed = covered if plan.product == "term" else covered & ~last_year(years, width)
        np.maximum(cash_value, plan.cash_values.by_year(policies, listed) * (face / 1000), out=cash_value)
        # A cash value on the day that cover ends is sure to be taken, so it is a maturity benefit.
        endowment[last] = cash_value[last]
    return schedule


def _paid_up(plan: TraditionalPlan, policies: Policies, standard: Standard, rows: Ints) -> Schedule:
    """`face_amount` is the reduced amount."""
    return _single_premium_insurance(plan, policies.face_amount, standard, rows)


def _single_premium_insurance(plan: TraditionalPlan, amount: Money, standard: Standard, rows: Ints) -> Schedule:
    years, width = standard.years[rows], int(standard.years.max())
    endowment = amount[:, None] * last_year(years, width) * (plan.product != "term")
    benefit = amount[:, None] * first_years(years, width)
    return _worth_its_benefits(years, benefit, endowment, standard.nonforfeiture_law.paid_up, rows)


def _extended_term(plan: TraditionalPlan, policies: Policies, standard: Standard, rows: Ints) -> Schedule:
    """The last, broken year carries its share of the death benefit."""
    why, remedy = "is on extended term with no end date", "Give the date on which its cover ends."
    policies.refuse(np.isnat(policies.term_end_date), "Missing value", why, "term_end_date", remedy)
    term, width = elapsed(policies.issue_date, policies.term_end_date, 12), int(standard.years.max())
    why = "has extended term cover that ends before issue or after the end of its plan"
    policies.refuse((term <= 0) | (term > standard.years[rows]), "Impossible date", why, "term_end_date", remedy)
    years = np.ceil(term).astype(np.int64)
    benefit = policies.face_amount[:, None] * np.clip(term[:, None] - np.arange(width), 0.0, 1.0)
    endowment = policies.pure_endowment[:, None] * last_year(years, width)
    return _worth_its_benefits(years, benefit, endowment, standard.nonforfeiture_law.extended_term, rows)


def _worth_its_benefits(years: Ints, death_benefit: Money, endowment: Money, basis: Basis, rows: Ints) -> Schedule:
    life = Discounting.of(basis.q[rows], basis.interest[rows])
    cash_value = life.value(life.cost(death_benefit, endowment))[:, 1:] + endowment
    return Schedule(years, np.zeros_like(years), np.zeros_like(endowment), death_benefit, endowment, cash_value)


def addition_values(plan: TraditionalPlan, policies: Policies, standard: Standard, rows: Ints) -> Floats:
    """For these rows: the cash value of 1 of paid-up additions at the end of each policy year."""
    if plan.additions is None:
        return _single_premium_insurance(plan, np.ones(len(rows)), standard, rows).cash_value
    table, years = plan.additions.cash_values or plan.additions.purchase_rates, standard.years[rows]
    assert table is not None
    return _on_anniversaries(table, policies.take(rows), years, first_years(years, int(standard.years.max())))


def addition_prices(plan: TraditionalPlan, policies: Policies, years: Ints, values: Floats, buying: Mask) -> Floats:
    """What 1 of additions costs at the end of each policy year in which a policy is `buying`, and otherwise 1."""
    if plan.additions is not None and plan.additions.purchase_rates is not None:
        values = _on_anniversaries(plan.additions.purchase_rates, policies, years, buying)
    return np.where(buying, values, 1.0)


def _on_anniversaries(single_premiums: RateTable, policies: Policies, years: Ints, wanted: Mask) -> Floats:
    """At a year's end, the rate is that of the age and policy year that then begin. At maturity, 1 is worth 1."""
    matures = last_year(years, wanted.shape[1])
    at_start = single_premiums.by_year(policies, np.pad(wanted & ~matures, ((0, 0), (1, 0))))
    return np.where(matures, 1.0, at_start[:, 1:] / 1000) * wanted


@dataclass(frozen=True)
class Additions:
    """The paid-up additions of the policies that have some."""

    rows: Ints
    schedule: Schedule

    @classmethod
    def of(cls, plan: TraditionalPlan, policies: Policies, standard: Standard) -> "Additions | None":
        rows = np.flatnonzero(policies.paid_up_additions)
        if not len(rows):
            return None
        amount = policies.paid_up_additions[rows]
        schedule = _single_premium_insurance(plan, amount, standard, rows)
        if plan.additions is not None:
            schedule = replace(schedule, cash_value=amount[:, None] * addition_values(plan, policies, standard, rows))
        return cls(rows, schedule)

    def added_to(self, schedule: Schedule) -> Schedule:
        totals: dict[str, Floats] = {}
        for name in ("death_benefit", "endowment", "cash_value"):
            totals[name] = getattr(schedule, name).copy()
            totals[name][self.rows] += getattr(self.schedule, name)
        return replace(schedule, **totals)  # type: ignore[arg-type]
