"""Monthly cash flows of annuities and guaranteed interest contracts, with their statutory reserves year by year."""

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np

from pbr.arrays import Floats, Ints, Money, at, first_years, ratio
from pbr.assumptions.annuities import AnnuityChoices
from pbr.assumptions.behaviour import Crediting, DynamicLapse
from pbr.errors import InputError, Problem
from pbr.formulaic.annuities import deposits
from pbr.formulaic.annuities.carvm import Carvm
from pbr.formulaic.annuities.standard import deferred_standard, deposit_standard, income_standard
from pbr.law.settings import Law
from pbr.products.annuities.plan import AnnuityPlan, DeferredAnnuity, GuaranteedInterestContract, ImmediateAnnuity
from pbr.products.annuities.terms import deposit_terms, fund_terms, payments
from pbr.products.calendar import Calendar
from pbr.products.dates import elapsed
from pbr.products.economy import Economy
from pbr.products.flows import Flows, Kind, add
from pbr.products.policies import Policies
from pbr.projection.annuities.fund import FundModel, by_last_month, run
from pbr.projection.annuities.income import Expect, annuitized, in_payment

AT_BOOK_VALUE = "Surrenders of plan {} are projected at the cash value, with no market value adjustment."


@dataclass(frozen=True)
class Assumed:
    expect: Expect
    crediting: Crediting | None = None
    """Only deferred annuities need it."""
    dynamic_lapse: DynamicLapse | None = None
    choices: AnnuityChoices | None = None


@dataclass(frozen=True)
class Projected:
    """Sums over the contracts, with `policy_count`. What does not depend on the scenario has one column."""

    flows: Flows
    reserves: Money
    """The statutory reserve by projection year from 0, and scenario."""
    notices: tuple[str, ...] = ()


def project(
    plan: AnnuityPlan, policies: Policies, law: Law, date: dt.date, economy: Economy, assumed: Assumed
) -> Projected:
    """Runs for the economy's months. What is then still in force shows in the last reserve."""
    if isinstance(plan, ImmediateAnnuity):
        return Projected(*in_payment(plan, policies, law, date, economy.months, assumed.expect))
    if isinstance(plan, DeferredAnnuity):
        return _deferred(plan, policies, law, date, economy, assumed)
    return _deposit(plan, policies, law, date, economy, assumed)


def months_to_run_off(plan: AnnuityPlan, policies: Policies, law: Law, date: dt.date) -> int:
    """Whole years of months, by whose end nothing is left to pay, whatever the holders choose."""
    if isinstance(plan, GuaranteedInterestContract):
        deposit = deposit_terms(plan, policies, date)
        years = deposit.matures - deposit.now
    elif isinstance(plan, ImmediateAnnuity):
        due = payments(plan, policies, date, 0)
        years = (due.month * due.certain).max(axis=1) / 12
        for q in income_standard(plan, policies, law, date).q:
            years = np.maximum(years, q.argmax(axis=1) + 1)
        years = years - due.now / 12
    else:
        fund = fund_terms(plan, policies, date)
        years = fund.years.astype(float)
        for option in plan.annuitization[:1]:
            for_life = deferred_standard(plan, policies, law, fund).q.argmax(axis=1) + 1
            years = np.maximum(years + (option.certain_years or 0), for_life * option.life)
        years = years - fund.now
    return 12 * int(np.ceil(years.max() + 1 / 24))


def _deferred(
    plan: DeferredAnnuity, policies: Policies, law: Law, date: dt.date, economy: Economy, assumed: Assumed
) -> Projected:
    if assumed.crediting is None:
        message = f"Plan {policies.plan[0]} is projected, and needs crediting."
        raise InputError(Problem("Missing assumption", message, column="assumptions.crediting"))
    fund, choices = fund_terms(plan, policies, date), assumed.choices or AnnuityChoices()
    carvm = Carvm(plan, policies, fund, deferred_standard(plan, policies, law, fund))
    calendar = _calendar(policies, 12 * fund.years, date)
    expected = assumed.expect(
        policies, first_years(fund.years) & ~first_years(calendar.deducted // 12, carvm.q.shape[1])
    )
    model = FundModel(
        calendar=calendar,
        expected=expected,
        premium=fund.premium,
        deposit=fund.consideration,
        on_death=carvm.on_death if plan.death_benefit != "cash_value" else fund.cash_share,
        on_surrender=fund.cash_share,
        guaranteed_rate=fund.current_rate,
        guarantee_end=np.rint(12 * fund.current_until),
        withdrawn=np.full(len(policies), plan.free_withdrawal * choices.free_withdrawal_use),
        reserve=_reserve_lines(carvm, policies, calendar, economy.months // 12),
    )
    declared = np.maximum(assumed.crediting.declared(economy), plan.guaranteed_interest)
    flows, reserves, matured = run(model, policies, economy, declared, assumed.dynamic_lapse)
    notices = (AT_BOOK_VALUE.format(policies.plan[0]),) if plan.plan_type != "C" else ()
    share = choices.annuitization if plan.annuitization else 0.0
    flows[Kind.maturities] = by_last_month((1 - share) * matured[1], calendar, economy.months)
    if share:
        income, held = annuitized(
            plan, policies, date, carvm, calendar, share * matured, economy.months, assumed.expect
        )
        flows, reserves = add([flows, income]), reserves + held
    return Projected(flows, reserves, notices)


def _reserve_lines(carvm: Carvm, policies: Policies, calendar: Calendar, years: int) -> Floats:
    """The reserve at each projection year's end as a function of the fund, from the stream that wins on the guarantees.

    With no required considerations the winner does not depend on the fund, and this is exact.
    """
    fund = carvm.fund
    lines = np.zeros((len(policies), years + 1, 3))
    starts = np.broadcast_to(np.arange(float(carvm.q.shape[1])), carvm.q.shape)
    then, balance = fund.now, policies.account_value
    for year in range(min(years, int(calendar.months.max() - 1) // 12) + 1):
        now = np.minimum(calendar.start / 12 + year, fund.years) if year else fund.now
        received = carvm.consideration * ((starts > then[:, None]) & (starts <= now[:, None]))
        balance = (balance + received.sum(axis=1)) * fund.growth(then[:, None], now[:, None])[:, 0]
        found, then = carvm.search(now, balance), now
        least = at(carvm.least_share, np.minimum(now.astype(np.int64), fund.years - 1))
        lines[:, year] = np.stack([found.per_dollar, found.greatest - found.per_dollar * balance, least], axis=1)
    return lines


def _deposit(
    plan: GuaranteedInterestContract, policies: Policies, law: Law, date: dt.date, economy: Economy, assumed: Assumed
) -> Projected:
    deposit = deposit_terms(plan, policies, date)
    standard = deposit_standard(plan, policies, law, date, deposit)
    end = np.rint(elapsed(policies.issue_date, policies.rate_guarantee_date, 1)).astype(np.int64)
    calendar, rate, early = _calendar(policies, end, date), policies.credited_rate, plan.plan_type == "C"
    expected, nothing = assumed.expect(policies, deposit.left), np.zeros(deposit.left.shape)
    lines = np.zeros((len(policies), economy.months // 12 + 1, 3))
    for year in range(min(lines.shape[1], int(calendar.months.max() - 1) // 12 + 1)):
        now = calendar.start / 12 + year if year else deposit.now
        current = np.minimum(now.astype(np.int64), deposit.left.shape[1] - 1)
        balance = at(deposit.balance, current) * (1 + rate) ** (now - at(deposit.time, current))
        greatest = deposits.present_values(plan, deposit, standard.shares, standard.interest, now).max(axis=1)
        per_dollar, least = ratio(np.maximum(greatest, 0), balance), (1 - at(deposit.charge, current)) * early
        lines[:, year] = np.stack([per_dollar, np.zeros(len(policies)), least], axis=1)
    model = FundModel(
        calendar=calendar,
        expected=replace(expected, q=nothing, lapse=expected.lapse * early),
        premium=nothing,
        deposit=nothing,
        on_death=nothing,
        on_surrender=1 - deposit.charge,
        guaranteed_rate=rate,
        guarantee_end=calendar.end.astype(float),
        withdrawn=rate / (1 + rate) * plan.interest_paid,
        reserve=lines,
    )
    never_credited = np.zeros((-(-economy.months // 12), economy.scenarios))
    flows, reserves, matured = run(model, policies, economy, never_credited, assumed.dynamic_lapse)
    return Projected(flows | {Kind.maturities: by_last_month(matured[1], calendar, economy.months)}, reserves)


def _calendar(policies: Policies, end: Ints, date: dt.date) -> Calendar:
    """For contracts that end in the contract month `end`, and run for at least a month."""
    calendar = Calendar.of(policies, -(-end // 12) + 1, date)
    end = np.maximum(end, calendar.deducted + 1)
    start = np.minimum(calendar.start, end - 1)
    return replace(calendar, start=start, end=end, shift=calendar.shift + start - calendar.start)
