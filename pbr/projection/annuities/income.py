"""What annuities in payment are expected to pay, month by month."""

import datetime as dt
from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pbr.arrays import Floats, Mask, Money, at, first_years, ratio
from pbr.formulaic.annuities.carvm import Carvm, income_per_dollar
from pbr.formulaic.annuities.income import Status, Survival, income_reserve, statuses, widened
from pbr.formulaic.annuities.standard import GUARANTEE_BANDS, income_standard
from pbr.law.settings import Law
from pbr.products.annuities.plan import DeferredAnnuity, ImmediateAnnuity
from pbr.products.annuities.terms import Payments, annuitants, payments
from pbr.products.calendar import Calendar
from pbr.products.dates import add_months
from pbr.products.flows import Flows, Kind
from pbr.products.policies import Policies
from pbr.projection.expected import Expected

Expect = Callable[[Policies, Mask], Expected]
"""The assumptions for these lives in the contract years that are needed. A joint annuitant is asked for apart."""


@dataclass(frozen=True)
class ExpectedIncome:
    """For each contract. `in_force` and `reserve` start with the valuation date; they are by month and by year."""

    paid: Money
    in_force: Floats
    reserve: Money


def expected_income(
    plan: ImmediateAnnuity,
    due: Payments,
    expected_q: Sequence[Floats],
    valuation_q: Sequence[Floats],
    interest: Floats,
    months: int,
    alive_at: Floats,
    origin: Floats,
) -> ExpectedIncome:
    """The annuitants are alive at `alive_at`, and the projection starts at `origin`; both are months from issue.

    An instalment is paid at the nearest end of a projection month. No one outlives the valuation table.
    """
    survivals = [Survival(np.where(end == 1, 1.0, q)) for q, end in zip(expected_q, valuation_q, strict=True)]
    start = np.maximum(due.starts, alive_at)[:, None]

    def lasting(status: Status, month: Floats) -> Floats:
        return ratio(status.chance(survivals, month), status.chance(survivals, alive_at[:, None]))

    chance = np.zeros(due.month.shape)
    for status in statuses(plan):
        chance += np.where(
            due.certain, status.to_start * lasting(status, start), status.for_life * lasting(status, due.month)
        )
    first = np.floor(due.month[:, 0] - origin + 0.5)
    month_end = first.astype(np.int64)[:, None] + due.period[:, None] * np.arange(due.month.shape[1])
    cell = np.clip(month_end - 1, 0, months) + (months + 1) * np.arange(len(first))[:, None]
    paid = np.bincount(cell.ravel(), (due.amount * chance).ravel(), len(first) * (months + 1))

    # Later dates move by under half a month, on to the instalments' own day, so that none is both paid and reserved.
    times = (due.month[:, 0] - first)[:, None] + np.arange(months + 1)
    times[:, 0] = origin
    times = np.maximum(times, alive_at[:, None])
    certain = due.made_by(times) < due.certain.sum(axis=1)[:, None]
    in_force = np.zeros(times.shape)
    for status in statuses(plan):
        tested = np.where(certain, np.minimum(times, start), times)
        in_force += status.to_start * lasting(status, tested) * (certain | plan.life)
    reserve = income_reserve(plan, due, [Survival(q) for q in valuation_q], interest, times[:, ::12], lasting)
    return ExpectedIncome(paid.reshape(-1, months + 1)[:, :-1].astype(float), in_force, reserve)


def _upkeep(expected: Expected, in_force: Floats, origin: Floats) -> Money:
    """By contract and month. An income that outlasts the years of `expected` keeps the expense of the last."""
    months = in_force.shape[1] - 1
    year = (np.rint(origin).astype(np.int64)[:, None] + np.arange(months)) // 12
    upkeep = np.take_along_axis(expected.upkeep, np.minimum(year, expected.upkeep.shape[1] - 1), axis=1)
    return upkeep / 12 * in_force[:, :-1] * expected.price_index(months)


def _expectations(expect: Expect, lives: Policies, due: Payments, valuation_q: Floats) -> tuple[Expected, Floats]:
    """The assumptions for as long as an income may last, and their mortality as wide as `valuation_q`."""
    year = due.now.astype(np.int64) // 12
    certain = np.ceil((due.month * due.certain).max(axis=1) / 12).astype(np.int64)
    living = valuation_q.argmax(axis=1) + 1 if valuation_q.size else certain
    needed = first_years(living) & ~first_years(year, int(living.max()))
    expected = expect(lives, needed)
    # Instalments certain can outlast the table; their expense stays that of its last year.
    last = at(expected.upkeep, living - 1)[:, None]
    upkeep = np.where(first_years(living), expected.upkeep, last)
    return replace(expected, upkeep=upkeep), widened(expected.q * needed, valuation_q.shape[1])


def in_payment(
    plan: ImmediateAnnuity, policies: Policies, law: Law, date: dt.date, months: int, expect: Expect
) -> tuple[Flows, Money]:
    standard = income_standard(plan, policies, law, date)
    due = payments(plan, policies, date, max((q.shape[1] for q in standard.q), default=0))
    lives = list(zip(annuitants(plan, policies), standard.q, strict=True))
    assumed = [_expectations(expect, life, due, q) for life, q in lives or [(policies, np.zeros((len(policies), 0)))]]
    expected_q = [q for _, q in assumed[: len(lives)]]
    income = expected_income(plan, due, expected_q, standard.q, standard.interest, months, due.now, due.now)

    def total(each: Floats) -> Floats:
        return (policies.policy_count[:, None] * each).sum(axis=0)[:, None]

    in_force = total(income.in_force)
    flows = {
        Kind.annuity_payments: total(income.paid),
        Kind.expenses: total(_upkeep(assumed[0][0], income.in_force, due.now)),
        Kind.policies: in_force,
        Kind.died if plan.life else Kind.left: -np.diff(in_force, axis=0),
    }
    return flows, total(income.reserve)


def annuitized(
    plan: DeferredAnnuity,
    policies: Policies,
    date: dt.date,
    carvm: Carvm,
    calendar: Calendar,
    matured: Floats,
    months: int,
    expect: Expect,
) -> tuple[Flows, Money]:
    """The incomes that maturing contracts buy, reserved on the basis of their stream. They leave the count in force."""
    option, fund = plan.annuitization[0], carvm.fund
    policies.refuse(
        fund.years < option.from_year, "No income", "matures before its guaranteed income is offered", "issue_age"
    )
    form = ImmediateAnnuity(product="immediate_annuity", life=option.life, certain_years=option.certain_years)
    at_maturity = np.arange(carvm.q.shape[1]) == fund.years[:, None] - 1
    incomes = replace(
        policies,
        annuity_payment=at(income_per_dollar(option, policies, fund, at_maturity), fund.years - 1),
        premium_mode=np.full(len(policies), 12),
        first_payment_date=add_months(policies.issue_date, calendar.end),
    )
    q = [carvm.standard.q] if option.life else []
    due = payments(form, incomes, date, carvm.standard.q.shape[1] * option.life)
    expected, expected_q = _expectations(expect, policies, due, q[0] if q else np.zeros((len(policies), 0)))
    interest = at(carvm.standard.income[0], np.searchsorted(GUARANTEE_BANDS[:-1], fund.years))
    origin, maturity = calendar.start.astype(float), calendar.end.astype(float)
    income = expected_income(form, due, [expected_q][: len(q)], q, interest, months, maturity, origin)
    started = np.arange(months + 1) >= calendar.months[:, None]
    flows = {
        Kind.annuity_payments: np.einsum("pt,ps->ts", income.paid, matured[1]),
        Kind.expenses: np.einsum("pt,ps->ts", _upkeep(expected, income.in_force * started, origin), matured[0]),
    }
    return flows, np.einsum("pt,ps->ts", income.reserve * started[:, ::12], matured[1])
