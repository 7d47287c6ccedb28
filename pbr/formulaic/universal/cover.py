"""What the formulaic reserve and the net premium reserve both need to know of a block of universal life policies."""

import datetime as dt
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pbr.arrays import Floats, Ints, Mask, Money, at, first_years, ratio
from pbr.formulaic.cases import Rates
from pbr.formulaic.present_values import Discounting
from pbr.formulaic.reserves import Timing
from pbr.formulaic.timing import Clock
from pbr.law.life import Standard
from pbr.notices import Notice
from pbr.products.dates import Position, position
from pbr.products.policies import NO_DATE, Policies
from pbr.products.universal.accounts import (
    account_value,
    guarantee_balance,
    guarantee_ledger,
    guaranteed_ledger,
)
from pbr.products.universal.features.refunds import paid_so_far, refunds_of
from pbr.products.universal.ledger import Ledger, Path
from pbr.products.universal.plan import UniversalPlan
from pbr.products.universal.terms.current_rates import blended, months_guaranteed
from pbr.products.universal.terms.planned_premiums import Planned
from pbr.products.universal.terms.surrender_charges import surrender_charge_on


def nineteen_pay(rates: Rates) -> Floats:
    """Only a term plan may be valued on a table without it."""
    assert rates.nineteen_pay is not None
    return rates.nineteen_pay


@dataclass(frozen=True)
class Benefits:
    death: Money
    endowment: Money

    @classmethod
    def of(cls, path: Path, years: Ints) -> "Benefits":
        """A survivor at the end of the cover is paid the fund."""
        last = (np.arange(len(years)), years - 1)
        endowment = np.zeros(path.closing.shape)
        endowment[last] = path.closing[last]
        return cls(path.death_benefit, endowment)

    def cost(self, life: Discounting) -> Money:
        return life.cost(self.death, self.endowment)


@dataclass(frozen=True)
class Crediting:
    """Rates by policy year that stand in for the guaranteed one."""

    at_issue: Floats
    """Those behind the level premium, and the fund that it needs."""
    ahead: Floats
    """Those on which benefits are projected from the valuation date."""
    fund: Money
    """The account value, with what has accrued and is not yet credited."""


@dataclass(frozen=True)
class Funding:
    """The level premium that carries the fund to a target on its guarantees, and how each policy stands against it."""

    premium: Money
    least: Money
    """The fund that the policy needs on each anniversary, from issue, if that premium is paid from then on."""
    needed: Money
    """The same on the valuation date."""
    ratio: Floats
    """r: the actual fund over the one needed, at most 1."""
    at_issue: Benefits
    projected: Benefits
    """From the greater of the two funds, in the current policy year and after."""


@dataclass(frozen=True)
class Guarantee:
    """A secondary guarantee on the valuation date. The amounts are 0 where none is running."""

    ledger: Ledger
    running: Mask
    balance: Money
    """The shadow account, or the premiums paid less those required. It is net of any loan that the plan deducts."""
    required: Money
    """The accumulated premiums required so far; 0 for a shadow account."""
    fully_funded: Money
    """The least `balance` that needs no further premium."""

    @classmethod
    def of(cls, ledger: Ledger, balance: Money, required: Money, where: Position) -> "Guarantee":
        return cls(ledger, where.year < ledger.years, balance, required, ledger.fully_funded(where))

    def until(self, years: Ints, where: Position) -> "Guarantee":
        return self.of(replace(self.ledger, years=years), self.balance, self.required, where)


@dataclass(frozen=True)
class Cover:
    plan: UniversalPlan
    policies: Policies
    standard: Standard
    date: dt.date
    premium_years: Ints
    mode: Ints
    where: Position
    clock: Clock
    fund: Ledger
    account_value: Money

    @classmethod
    def of(cls, plan: UniversalPlan, policies: Policies, standard: Standard, date: dt.date, timing: Timing) -> "Cover":
        """A flexible premium is never in arrears, and a policy that plans no premium has none deferred."""
        policies.refuse(
            policies.status == "extended_term",
            "Not supported",
            "is universal life on extended term",
            "status",
            "Its fund is what extends its cover: give it as active, with an annual_premium of 0.",
        )
        for column in ("paid_up_additions", "pure_endowment"):
            why = f"is universal life, which has no {column}"
            policies.refuse(getattr(policies, column) > 0, "Not supported", why, column, "Leave the column blank.")
        years, premium_years = standard.years, np.where(policies.status == "active", standard.premium_years, 0)
        pays = policies.annual_premium > 0
        if plan.planned_premium is not None:
            pays = Planned.of(plan.planned_premium, policies, premium_years).any_from(position(policies, date).next_due)
        mode = np.where(pays & (premium_years > 1), policies.premium_mode, 1)
        flexible = replace(policies, premium_mode=mode, paid_to_date=np.broadcast_to(NO_DATE, len(policies)))
        where = position(flexible, date)
        policies.refuse(
            (where.year < 0) | (where.year >= years),
            "Not in force",
            f"is not in force on {date}",
            "issue_date",
            "Correct the policy or its plan, or take it out of the file.",
        )
        clock = Clock.of(flexible, date, timing, single_premium=premium_years == 1)
        fund = guaranteed_ledger(plan, policies, years)
        return cls(plan, policies, standard, date, premium_years, mode, where, clock, fund, account_value(policies))

    @property
    def years(self) -> Ints:
        return self.standard.years

    @property
    def width(self) -> int:
        return self.fund.width

    @cached_property
    def paying(self) -> Mask:
        return first_years(self.premium_years, self.width)

    @cached_property
    def planned(self) -> Planned:
        return Planned.of(self.plan.planned_premium, self.policies, self.premium_years)

    @cached_property
    def as_declared(self) -> Ledger:
        """The fund from the valuation date on. A rate that is declared to a date is one of its guarantees till then."""
        if not self.plan.credited_rate_by_policy:
            return self.fund
        least = self.fund.terms.interest
        held = np.fmax(self.policies.credited_rate[:, None], least)
        until, now = months_guaranteed(self.policies), self.where.month + self.where.month_fraction
        return self.fund.earning(blended(held, least, until, now, np.full(len(now), 12.0 * self.width), self.width))

    @cached_property
    def fund_cash_value(self) -> Money:
        """The fund less the surrender charge that stands after the completed policy months."""
        years = np.minimum(self.where.year + 2, self.years)  # no later year's charge bears on it
        charge = surrender_charge_on(self.plan, self.policies, years, self.date)
        return np.maximum(self.account_value - charge, 0.0)

    @cached_property
    def open_refund(self) -> Money:
        """What a refund window offers on the valuation date; 0 outside one."""
        if (refunds := refunds_of(self.plan)) is None:
            return np.zeros(len(self.policies))
        share = refunds.shares(self.width)[self.where.year] * (self.where.month % 12 == 0)
        return np.minimum(share * paid_so_far(refunds, self.policies, self.where.month), refunds.most * self.fund.face)

    @cached_property
    def cash_value(self) -> Money:
        return np.maximum(self.fund_cash_value, self.open_refund)

    def notice(self, concerned: Mask, name: str, fact: str, remedy: str = "") -> tuple[Notice, ...]:
        """One notice about the policies `concerned`, or none if there are none."""
        return (Notice(name, fact, remedy, policies=self.policies.count(concerned)),) if concerned.any() else ()

    def death_benefit(self, fund: Money) -> Money:
        """On the valuation date, with this fund."""
        stated = self.fund.face + np.where(self.fund.level, 0.0, fund)
        return np.maximum(stated, at(self.fund.corridor, self.where.year) * fund)

    def rest_of_year(self, q: Floats, interest: Floats, *, immediate: bool) -> Discounting:
        """From the valuation date to the next anniversary, as one period, with deaths spread evenly over the year."""
        passed, rate = self.where.fraction, at(q, self.where.year)
        left = ((1 - passed) * rate / (1 - passed * rate))[:, None]
        return Discounting.of(left, (1 + interest) ** (1 - passed) - 1, immediate=immediate)

    @cached_property
    def guarantee(self) -> Guarantee | None:
        if self.plan.secondary_guarantee is None:
            return None
        ledger = guarantee_ledger(self.plan, self.policies, self.years)
        balance, required = guarantee_balance(self.plan, self.policies, ledger, self.where)
        return Guarantee.of(ledger, balance, required, self.where)

    def level_premium(self, ledger: Ledger, target: Money | float = 0.0) -> tuple[Money, Money]:
        """`Ledger.level_premium` over the years in which premiums are allowed; 0 where there are none."""
        premium, needed = ledger.level_premium(self.paying, target)
        return np.where(self.premium_years > 0, premium, 0.0), needed

    def funding(self, target: Money | float, crediting: Crediting | None = None) -> Funding:
        """The premium is yearly, but the current year's comes in the policy's own instalments.

        So one that pays it monthly has r near 1 all year, and its deferred premiums do not count against it twice.
        """
        year, fund, ahead, actual = self.where.year, self.fund, self.as_declared, self.account_value
        if crediting is not None:
            fund, ahead, actual = fund.earning(crediting.at_issue), fund.earning(crediting.ahead), crediting.fund
        premium, least = self.level_premium(fund, target)
        premiums = premium[:, None] * self.paying
        from_issue = fund.roll(premiums, np.maximum(least[:, 0], 0.0), lowest=0.0, least=least)

        this_year = at(premiums, year)
        needed = fund.paid(self.mode).needed_on(self.where, this_year, at(least, year + 1))
        r = np.where(self.premium_years > 0, np.minimum(ratio(actual, needed, 1.0), 1.0), 1.0)

        greater = np.maximum(actual, needed)
        opening, month = greater * ahead.to_next_month(self.where), self.where.month % 12 + 1
        rest = ahead.paid(self.mode).on_schedule(self.where, this_year).only(year)
        closing = rest.roll(this_year[:, None], opening, month, lowest=0.0).closing[:, 0]
        closing = np.where(month < 12, closing, opening)
        # Most policies are no better funded than they need be, and go on as they would have from issue.
        projected = Path(from_issue.closing.copy(), from_issue.death_benefit.copy())
        apart = np.abs(closing - at(from_issue.closing, year)) > 1e-12 * fund.face
        if (rows := np.flatnonzero(apart | (ahead is not self.fund))).size:
            start = 12 * (year[rows] + 1)
            own = ahead.take(rows).roll(premiums[rows], closing[rows], start, lowest=0.0, least=least[rows])
            projected.closing[rows], projected.death_benefit[rows] = own.closing, own.death_benefit
        now = (np.arange(len(year)), year)
        projected.closing[now], projected.death_benefit[now] = closing, self.death_benefit(greater)
        benefits = (Benefits.of(path, self.years) for path in (from_issue, projected))
        return Funding(premium, least, needed, r, *benefits)

    def from_last_anniversary(self, terminal: Money) -> Money:
        """Terminal values by policy year. Earlier ones rested on funds that are no longer known, and are NaN."""
        shown = first_years(self.years, self.width) & ~first_years(self.where.year - 1, self.width)
        return np.where(shown, terminal, np.nan)
