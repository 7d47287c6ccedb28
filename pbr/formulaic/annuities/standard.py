"""The table and the rates on which each annuity benefit is valued: the plan's own, or else the legal minimum."""

import datetime as dt
from dataclasses import dataclass
from typing import Any

import numpy as np

from pbr.arrays import Dates, Floats, Ints, Mask, Texts
from pbr.formulaic.annuities.deposits import changes_in_fund
from pbr.law import interest
from pbr.law.annuities import AnnuityStandard, annuity_standard
from pbr.law.rulings import Ruling, cite
from pbr.law.settings import Law
from pbr.notices import Notice
from pbr.products.annuities.plan import (
    AnnuityPlan,
    DeferredAnnuity,
    GuaranteedInterestContract,
    ImmediateAnnuity,
    PlanType,
)
from pbr.products.annuities.terms import (
    Deposit,
    Fund,
    annuitants,
    exceeds,
    first_payment,
    is_alive,
    is_immediate,
    since_issue,
)
from pbr.products.dates import elapsed
from pbr.products.policies import Policies
from pbr.tables.generational import AnnuityMortality

GUARANTEE_BANDS = (5, 10, 20, 21)
"""The last year of each band of guarantee durations; 21 stands for "over 20"."""
VM22_OPTIONAL, VM22_REQUIRED = np.datetime64("2026-01-01"), np.datetime64("2029-01-01")


@dataclass(frozen=True)
class Standard:
    table: Texts
    citation: Texts
    notices: tuple[Notice, ...]
    estimated: Mask
    """Where a rate rests on an estimate."""
    doubted: Mask
    """Where the legal maximum of such a rate could be lower."""


@dataclass(frozen=True)
class DeferredStandard(Standard):
    q: Floats
    duration: Floats
    """The guarantee duration behind `cash`; NaN where the rate does not depend on one."""
    cash: Floats
    """The rate of surrenders and withdrawals."""
    death: Floats
    income: list[Floats]
    """For each way to annuitize, its rate by contract and band of years from issue to annuitization."""


@dataclass(frozen=True)
class IncomeStandard(Standard):
    q: list[Floats]
    """For each annuitant."""
    interest: Floats


@dataclass(frozen=True)
class DepositStandard(Standard):
    """`shares` of the fund and their `interest` are by contract and calendar year."""

    duration: Floats
    years: Ints
    shares: Floats
    interest: Floats


def refuse_principle_based(policies: Policies, law: Law) -> None:
    policies.refuse(
        (policies.issue_date >= VM22_REQUIRED) & (not law.elections.vm22_exemption),
        "Not supported",
        "is an annuity issued from 2029, which must be valued under VM-22",
        "issue_date",
        "Value it elsewhere, or set elections.vm22_exemption if the company is exempt.",
    )


def _for_life(table: AnnuityMortality, lives: Policies, start: Ints, alive: Mask) -> Floats:
    """One who has died needs no rates, and may by now be older than the table goes."""
    if alive.all():
        return table.for_life(lives, start)
    rates = table.for_life(lives.take(alive), start[alive]) if alive.any() else np.zeros((0, 1))
    q = np.zeros((len(lives), rates.shape[1]))
    q[alive] = rates
    return q


class _Choice:
    """Chooses the bases of one block, and gathers the notices that come with them.

    With `lowest`, a rate that rests on an estimate is the least that the legal one could be.
    """

    def __init__(self, plan: AnnuityPlan, policies: Policies, law: Law, legal: AnnuityStandard, lowest: bool) -> None:
        self.plan, self.policies, self.law, self.legal, self.lowest = plan, policies, law, legal, lowest
        self.stated = plan.valuation.interest is not None
        self.calendar_year = legal.calendar_year & (not self.stated)
        self.notices: list[Notice] = []
        self.estimated, self.doubted = np.zeros((2, len(policies)), dtype=bool)

    def noted(self, rates: interest.Rates) -> Floats:
        self.estimated |= ~np.isnan(rates.least)
        self.doubted |= rates.least < rates.values
        return np.fmin(rates.values, rates.least) if self.lowest else rates.values

    def fixed(self, legal: AnnuityStandard, needed: Mask | bool = True) -> Floats:
        """The stated rate, or the one that the statute names; NaN where the rate goes by calendar year."""
        if self.stated:
            return np.full(len(self.policies), self.plan.valuation.interest)
        legal.interest.require(self.policies, "interest rate", "State the plan's valuation.interest.", needed)
        self.notices += legal.interest.notices(self.policies)
        return legal.fixed_interest

    def rate(self, plan_type: PlanType, duration: Floats | int, *, later_considerations: bool) -> Floats:
        """The issue-year rate of one benefit of a contract with cash settlement options."""
        rates = interest.annuity_interest(
            self.policies,
            self.law,
            plan_type,
            duration,
            self.calendar_year,
            guarantees_future_considerations=later_considerations,
        )
        return np.where(self.calendar_year, self.noted(rates), self.fixed(self.legal))

    def long_life_rate(self) -> Floats:
        """The rate above which a guarantee counts toward the guarantee duration; NaN where none is needed."""
        return self.noted(interest.life_interest(self.policies, GUARANTEE_BANDS[-1], self.law, self.calendar_year))

    def mortality(
        self, stated: AnnuityMortality | None, lives: Policies, start: Ints, alive: Mask
    ) -> tuple[Floats, Texts]:
        if (rated := (lives.table_rating != 1) | (lives.flat_extra != 0)).any():
            fact = (
                "Annuities are valued on standard mortality: table_rating and flat_extra do not change their reserves."
            )
            self.notices.append(Notice("annuitant_rating_not_used", fact, policies=lives.count(rated)))
        if stated:
            if "age_basis" not in stated.model_fields_set:
                stated = stated.model_copy(update={"age_basis": self.plan.age_basis})
            return _for_life(stated, lives, start, alive), stated.labels(lives)
        ruling = self.legal.table.require(lives, "mortality table", "State the plan's valuation.mortality.")
        self.notices += [*ruling.notices(lives), *self.legal.notices(lives)]
        parts, labels = [], np.empty(len(lives), dtype=object)
        for rule, rows in ruling.groups():
            table, some = AnnuityMortality.named(str(rule.value), age_basis=self.plan.age_basis), lives.take(rows)
            parts.append((rows, _for_life(table, some, start[rows], alive[rows])))
            labels[rows] = table.labels(some)
        q = np.zeros((len(lives), max(part.shape[1] for _, part in parts)))
        for rows, part in parts:
            q[rows, : part.shape[1]] = part
        return q, labels.astype(str)

    def cited(self, rates: Ruling, *, life: bool) -> Texts:
        stated_table = getattr(self.plan.valuation, "mortality", None)
        table = {"table": None if stated_table else self.legal.table} if life else {}
        parts = cite(len(self.policies), **table, interest=None if self.stated else rates)
        statute = "Model 820" if self.law.jurisdiction.is_model else "Standard Valuation Law"
        return np.char.add(parts, f"; method: {statute} §5a")

    def findings(self) -> dict[str, Any]:
        """What every `Standard` has to tell."""
        optional = (self.policies.issue_date >= VM22_OPTIONAL) & (not self.law.elections.vm22_exemption)
        if optional.any() and not isinstance(self.plan, GuaranteedInterestContract):
            fact = "Annuities issued in 2026 to 2028 are valued by CARVM. VM-22 is optional for them."
            self.notices.append(Notice("vm22_optional", fact, policies=self.policies.count(optional)))
        return {"notices": tuple(dict.fromkeys(self.notices)), "estimated": self.estimated, "doubted": self.doubted}


def guarantee_duration(plan: DeferredAnnuity, fund: Fund, life_rate: Floats) -> Floats:
    """The years for which the contract guarantees more than the life rate for guarantees of over 20 years.

    The first rate of a contract that has since renewed is not in the in-force file, and is taken to have been more.
    """
    first = np.full(len(life_rate), plan.guarantee_years) if plan.guarantee_years else fund.current_until
    renewed = (fund.now >= first) | (fund.current_until > first + 1 / 12)
    years = np.where(renewed | exceeds(fund.current_rate, life_rate), np.minimum(first, fund.years), 0.0)
    return np.where(np.isnan(life_rate), np.nan, np.where(exceeds(fund.least_rate, life_rate), fund.years, years))


def deferred_standard(
    plan: DeferredAnnuity, policies: Policies, law: Law, fund: Fund, lowest: bool = False
) -> DeferredStandard:
    """Actuarial Guideline 33 gives each benefit its own plan type and guarantee duration."""
    single = plan.considerations == "single"
    legal = annuity_standard(policies, law, "deferred", group=plan.market == "group", single_premium=single)
    choice = _Choice(plan, policies, law, legal, lowest)
    q, table = choice.mortality(
        plan.valuation.mortality, policies, fund.now.astype(np.int64), np.ones(len(policies), dtype=bool)
    )
    duration = guarantee_duration(plan, fund, choice.long_life_rate())
    cash = choice.rate(plan.plan_type, np.nan_to_num(duration), later_considerations=not single)
    death = choice.rate("A", 0, later_considerations=not single)
    income = []
    for option in plan.annuitization:
        plan_type: PlanType = "A" if option.life or (option.certain_years or 0) >= 5 else "C"
        rates = [choice.rate(plan_type, years, later_considerations=not single) for years in GUARANTEE_BANDS]
        income.append(np.stack(rates, axis=1))
    citation = choice.cited(legal.interest, life=True)
    return DeferredStandard(
        table, citation, **choice.findings(), q=q, duration=duration, cash=cash, death=death, income=income
    )


def reference_period(plan: ImmediateAnnuity, policies: Policies, wait: Floats) -> Floats:
    """To the last payment that depends on no life, or the first that does if that is earlier (VM-V §1.B.1).

    A life income that is put off starts only if an annuitant is then alive, so its certain years depend on a life too.
    """
    if not plan.certain_years:
        return wait
    last_certain = wait + plan.certain_years - 1 / policies.premium_mode
    return np.where(is_immediate(policies), last_certain, wait) if plan.life else last_certain


def income_standard(
    plan: ImmediateAnnuity, policies: Policies, law: Law, date: dt.date | Dates, lowest: bool = False
) -> IncomeStandard:
    """Before VM-V, an income that is put off is an annuity with no cash settlement options, of plan type A."""
    group = plan.market == "group"
    legal = annuity_standard(policies, law, "settlement" if plan.market == "settlement" else "immediate", group=group)
    choice, lives = _Choice(plan, policies, law, legal, lowest), annuitants(plan, policies)
    year = since_issue(policies, date, 12).astype(np.int64)
    tables = [choice.mortality(plan.valuation.mortality, life, year, is_alive(life, date)) for life in lives]

    wait = elapsed(policies.issue_date, first_payment(policies), 1)
    put_off = ~is_immediate(policies) & ~legal.vm_v
    deferred = annuity_standard(policies, law, "deferred", group=group)
    rate = np.where(put_off, choice.fixed(deferred, put_off), choice.fixed(legal, ~put_off))
    period = reference_period(plan, policies, wait / 12)
    bucket = interest.payout_bucket(np.fmin(policies.issue_age, policies.joint_age).astype(np.int64), period, plan.life)
    by_year = np.isnan(rate) & ~legal.vm_v
    for rates in (
        interest.payout_interest(policies, law, bucket, np.isnan(rate) & legal.vm_v, plan.jumbo),
        interest.immediate_annuity_interest(policies, law, by_year & ~put_off),
        interest.annuity_interest(policies, law, "A", wait / 12, by_year & put_off, cash_settlement=False),
    ):
        rate = np.fmax(rate, choice.noted(rates))

    citation = np.where(
        put_off, choice.cited(deferred.interest, life=plan.life), choice.cited(legal.interest, life=plan.life)
    )
    table = tables[0][1] if tables else np.full(len(policies), "none")
    return IncomeStandard(table, citation, **choice.findings(), q=[q for q, _ in tables], interest=rate)


def deposit_standard(
    plan: GuaranteedInterestContract,
    policies: Policies,
    law: Law,
    date: dt.date,
    deposit: Deposit,
    lowest: bool = False,
) -> DepositStandard:
    legal = annuity_standard(policies, law, "gic")
    choice, duration = _Choice(plan, policies, law, legal, lowest), deposit.matures
    if plan.cash_settlement:
        life_rate = choice.long_life_rate()  # NaN for a contract that is older than calendar-year rates
        duration = duration * (np.isnan(life_rate) | exceeds(policies.credited_rate, life_rate))
    years = np.arange(policies.issue_year.min(), date.year + 1)
    shares = changes_in_fund(plan, policies, deposit.now, years)
    rates = np.repeat(choice.fixed(legal)[:, None], len(years), axis=1)
    # Calendar-year rates reach the later changes in the fund of a contract that is older than they are.
    for column in np.flatnonzero(shares.any(axis=0) & (not choice.stated)):
        last_day = np.datetime64(min(dt.date(int(years[column]), 12, 31), date), "D")
        changed = np.where(policies.issue_year == years[column], policies.issue_date, last_day)
        ruling, changes = law.ruling("annuity_interest", changed, {"gic"}), shares[:, column] != 0
        ruling.dated(policies, f"interest rate on the fund's increase in {years[column]}", changes)
        needed = changes & ruling.says("calendar_year")
        found = interest.annuity_interest(
            policies,
            law,
            plan.plan_type,
            duration,
            needed,
            cash_settlement=plan.cash_settlement,
            change_in_fund=plan.fund_basis == "change_in_fund",
            guarantees_future_considerations=plan.future_deposits,
            dates=changed,
        )
        rates[:, column] = np.where(needed, choice.noted(found), rates[:, column])
    return DepositStandard(
        np.full(len(policies), "none"),
        choice.cited(legal.interest, life=False),
        **choice.findings(),
        duration=np.where(choice.calendar_year, duration, np.nan),
        years=years,
        shares=shares,
        interest=np.where(shares != 0, rates, 0.0),
    )
