"""Model 830 §5E: a guarantee that the insurer changes after issue."""

from collections.abc import Iterator
from dataclasses import replace

import numpy as np

from pbr.arrays import Floats, Ints, Money, Texts
from pbr.formulaic.calculation import Valued
from pbr.formulaic.cases import Case, reserve_rates
from pbr.formulaic.schedules import current_premiums, guaranteed
from pbr.formulaic.traditional import methods
from pbr.law.life import Standard, standard
from pbr.products.dates import add_months
from pbr.products.policies import Policies
from pbr.products.traditional.plan import Schedule

GOVERNING = "Guarantee that governs (Model 830 §5E)"
INTEREST = "Interest as if so issued"


def greatest(case: Case, legal: Standard, at_issue: Valued, working: bool) -> Valued:
    """The greatest total of three: with the change made at issue, without it, and for a policy issued when it was made.

    With several changes, each is taken in turn on top of those before it.
    """
    plan, policies, changes = case.plan, case.policies, case.plan.guarantee_changes
    count, best = len(policies), _labelled(at_issue, "all changes, as if made at issue", working)
    schedules = [guaranteed(plan, policies, legal, changes[:made]) for made in range(len(changes))] + [case.schedule]
    cases = [replace(case, schedule=one, current_premium=current_premiums(plan, policies, one)) for one in schedules]
    for change, before, after in zip(changes, cases, cases[1:], strict=False):
        duration = change.duration(policies)
        start = duration.astype(np.int64)
        differs = before.schedule.premium != after.schedule.premium
        differs |= before.schedule.death_benefit != after.schedule.death_benefit
        lasts_over_a_year = (differs & (np.arange(differs.shape[1]) > start[:, None])).any(axis=1)
        rows = np.flatnonzero(lasts_over_a_year & (duration > 0) & (case.method == "xxx"))
        if not len(rows):
            continue
        ignored = methods.value(before.take(rows), working=working)
        rivals = [(rows, _labelled(ignored, f"ignoring the change of {change.date}", working))]
        for among, valued in _reissued(after.take(rows), legal, start[rows], working):
            rivals.append((rows[among], _labelled(valued, f"as if issued with the change of {change.date}", working)))
        for some, rival in rivals:
            greater = rival.total > best.total[some]
            best = Valued.join(count, [(np.arange(count), best), (some[greater], rival.take(greater))])
    return best


def _labelled(valued: Valued, label: str, working: bool) -> Valued:
    return (
        replace(valued, working=valued.working | {GOVERNING: np.full(len(valued.basic), label)}) if working else valued
    )


def _reissued(case: Case, legal: Standard, start: Ints, working: bool) -> Iterator[tuple[Ints, Valued]]:
    """Issued on the last anniversary by the date of the change, at the age then reached, on that day's standard."""
    by_term = case.plan.coverage_years is not None
    ends = case.schedule.years + (-start if by_term else case.policies.issue_age)
    for end in np.unique(ends):
        rows = np.flatnonzero(ends == end)
        old, passed = case.take(rows), start[rows]
        plan = old.plan.model_copy(update={"coverage_years" if by_term else "coverage_to_age": int(end)})
        plan = plan.model_copy(update={"premium_years": None, "premium_to_age": None})
        policies = _issued_later(old.policies, passed)
        own, clock, was = standard(plan, policies, legal.coverage.law), old.clock, old.schedule
        width = int(own.years.max())
        amounts = (was.premium, was.death_benefit, was.endowment, was.cash_value)
        years, premium_years = was.years - passed, np.maximum(was.premium_years - passed, 0)
        valuation, minimum = reserve_rates(own, plan)
        new = replace(
            old,
            policies=policies,
            schedule=Schedule(years, premium_years, *(_shifted(amount, passed, width, 0.0) for amount in amounts)),
            current_premium=_shifted(old.current_premium, passed, width, 0.0),
            clock=replace(
                clock,
                year=clock.year - passed,
                paid_to=clock.paid_to - passed,
                assumed_paid_to=clock.assumed_paid_to - passed,
            ),
            valuation=valuation,
            minimum=minimum,
        )
        valued = methods.value(new, working=working)
        by_year = {name: _shifted(part, -passed, was.premium.shape[1], np.nan) for name, part in valued.by_year.items()}
        figures: dict[str, Floats | Texts] = {
            "Mortality as if so issued": own.valuation.table,
            INTEREST: valuation.interest,
        }
        assert valued.net_premium is not None
        net = _shifted(valued.net_premium, -passed, was.premium.shape[1], 0.0)
        yield rows, replace(valued, by_year=by_year, working=valued.working | figures, net_premium=net)


def _issued_later(policies: Policies, years: Ints) -> Policies:
    changed = {
        "issue_date": add_months(policies.issue_date, 12 * years),
        "issue_age": policies.issue_age + years,
        "joint_age": policies.joint_age + years,
    }
    for extra in ("flat_extra", "joint_flat_extra"):
        lasts = getattr(policies, f"{extra}_years")
        changed[extra] = getattr(policies, extra) * ((lasts == 0) | (lasts > years))
        changed[f"{extra}_years"] = np.maximum(lasts - years, 0)
    return Policies.from_arrays(policies.arrays() | changed)


def _shifted(values: Money, by: Ints, width: int, blank: float) -> Floats:
    column = np.arange(width) + by[:, None]
    inside = (column >= 0) & (column < values.shape[1])
    return np.where(inside, np.take_along_axis(values, column * inside, axis=1), blank)
