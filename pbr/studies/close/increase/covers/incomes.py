"""Payout annuities. Line 5 is what the table expects deaths to release, less what the actual deaths do."""

from dataclasses import dataclass, replace
from functools import partial

import numpy as np

from pbr.arrays import Dates, Floats, Mask, Money
from pbr.formulaic.annuities.income import Status, Survival, statuses
from pbr.formulaic.annuities.standard import income_standard
from pbr.law.settings import Law
from pbr.products.annuities.plan import ImmediateAnnuity
from pbr.products.annuities.terms import annuitants, first_payment, is_immediate
from pbr.products.dates import add_months, completed_months, elapsed
from pbr.products.policies import NO_DATE, Policies
from pbr.studies.close.increase.covers.moment import Holding, Moment
from pbr.studies.close.increase.covers.streams import Stream
from pbr.studies.close.increase.lines import DAY_COUNT, INCOMES, TERMS, Amounts, Part


@dataclass(frozen=True)
class Share:
    """Some of the payments, which are owed until a death."""

    stream: Stream
    stops: Floats
    """The month of that death, or infinity."""


@dataclass(frozen=True)
class Incomes:
    shares: list[Share]
    now: Floats
    name: str = INCOMES

    @property
    def level(self) -> Money:
        return sum((each.stream.at(self.now).level * (each.stops > self.now) for each in self.shares), np.zeros(()))

    def at_issue(self) -> Amounts:
        """An instalment that is due on the day of issue is both a consideration and a payment."""
        at_once = sum(each.stream.amount[:, 1] * (each.stream.months[:, 1] == self.now) for each in self.shares)
        return Amounts({Part("2", self.name): self.level + at_once, Part("12", self.name): at_once + 0 * self.now})

    def walk(self, later: "Incomes") -> Amounts:
        """A death that is reported late releases the reserve as it stood at the start."""
        found, left = Amounts(), np.zeros(len(self.now))
        for share, after in zip(self.shares, later.shares, strict=True):
            running, stopped = share.stops > self.now, after.stops <= later.now
            moved = share.stream.between(self.now, np.clip(after.stops, self.now, later.now))
            found.add(Part("4", self.name), moved.interest * running)
            found.add(Part("5", "Released by the deaths that the table expects"), moved.released * running)
            found.add(Part("5", "Less that released by annuitants' deaths"), -moved.level * (running & stopped))
            found.add(Part("12", self.name), moved.paid * running)
            left += moved.level * (running & ~stopped)
        found.add(TERMS, later.level - left)
        return found


def holding(plan: ImmediateAnnuity, policies: Policies, law: Law, moment: Moment) -> Holding:
    """The valuation spaces instalments evenly from the next one. Their true dates may fall a day either way."""
    standard, now = income_standard(plan, policies, law, moment.date), moment.months(policies)
    alive = np.ones(len(policies), dtype=bool)
    survivals = [Survival(q, alive) for q in standard.q]
    months, amount, certain = _instalments(plan, policies, moment, max((q.shape[1] for q in standard.q), default=0))
    first, put_off = first_payment(policies), ~is_immediate(policies)
    starts = (elapsed(policies.issue_date, first, 1) * put_off)[:, None]
    deaths = [life.death_date for life in annuitants(plan, policies)]

    def lasting(status: Status, until: Floats | float, month: Floats) -> Floats:
        return status.chance(survivals, np.clip(month, 0.0, until))

    def on(months: Floats) -> Incomes:
        shares = []
        for status in statuses(plan):
            death = np.fmin.reduce([np.full(len(policies), NO_DATE), *(deaths[life] for life in status.lives)])
            if status.for_life:
                owed, chance = status.for_life * amount * ~certain, partial(lasting, status, np.inf)
                shares.append(Share(Stream(months, owed, chance, standard.interest), _month(policies, death)))
            if plan.certain_years:
                owed, chance = status.to_start * amount * certain, partial(lasting, status, starts)
                stops = _month(policies, np.where(put_off & (death < first), death, NO_DATE))
                shares.append(Share(Stream(months, owed, chance, standard.interest), stops))
        return Incomes(shares, now)

    held = Holding({INCOMES: on(months)})
    passed = (months <= now[:, None]) | (months < elapsed(policies.issue_date, first, 1)[:, None])
    following = np.minimum(passed.sum(axis=1), months.shape[1] - 1)[:, None]
    steps = (np.arange(months.shape[1]) - following) * (12 // policies.premium_mode)[:, None]
    even = np.where(steps < 0, months, np.take_along_axis(months, following, axis=1) + steps)
    if (even != months).any():
        held.layers.add(DAY_COUNT, on(even).level - held.covers[INCOMES].level)
    return held


def _instalments(
    plan: ImmediateAnnuity, policies: Policies, moment: Moment, horizon: int
) -> tuple[Floats, Money, Mask]:
    """From the last due date before the moment. Due dates run back through any deferment, with nothing to pay."""
    mode, period = policies.premium_mode[:, None], 12 // policies.premium_mode[:, None]
    in_arrear = np.isnat(policies.first_payment_date)
    anchor = np.where(in_arrear, policies.issue_date, policies.first_payment_date)
    last = (completed_months(anchor, moment.date - np.timedelta64(1, "D")))[:, None] // period
    certain = (plan.certain_years or 0) * mode
    for_life = (12 * horizon - moment.months(policies)[:, None]) / period + 3
    count = np.maximum(certain - last + 2, for_life).max(initial=2)
    step = last + np.arange(int(np.ceil(count)))
    months = elapsed(policies.issue_date[:, None], add_months(anchor[:, None], step * period), 1)
    number = step - in_arrear[:, None]
    amount = policies.annuity_payment[:, None] / mode * (1 + plan.increase) ** (np.maximum(number, 0) // mode)
    return months, amount * (number >= 0), number < certain


def _month(policies: Policies, day: Dates) -> Floats:
    known = np.where(np.isnat(day), policies.issue_date, day)
    return np.where(np.isnat(day), np.inf, elapsed(policies.issue_date, known, 1))


def with_deaths(plan: ImmediateAnnuity, policies: Policies, day: Dates) -> Policies:
    """With no annuitant alive after each `day` that is given."""
    joint = policies.joint_death_date if plan.survivor_share is None else np.fmin(policies.joint_death_date, day)
    return replace(policies, death_date=np.fmin(policies.death_date, day), joint_death_date=joint)
