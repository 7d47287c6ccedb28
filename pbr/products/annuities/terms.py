"""What each annuity guarantees, as arrays. Time is counted in contract years from issue."""

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np

from pbr.arrays import Dates, Floats, Ints, Mask, Money, at, first_years
from pbr.products.annuities.plan import DeferredAnnuity, GuaranteedInterestContract, ImmediateAnnuity
from pbr.products.dates import add_months, completed_months, elapsed
from pbr.products.policies import Policies

LONGEST_WAIT_OF_AN_IMMEDIATE_ANNUITY = 13  # months
NEAR_AN_ANNIVERSARY = 1 / 12  # years


def _require(policies: Policies, column: str, product: str) -> None:
    values = getattr(policies, column)
    blank = values == "" if values.dtype.kind == "U" else np.isnan(values)
    policies.refuse(blank, "Missing value", f"is {product} and has no {column}", column, "Fill it in.")


def exceeds(rate: Floats | float, other: Floats | float) -> Mask:
    """A rate that was read as a percentage may be a last bit away from the same rate written as a decimal."""
    return np.asarray(rate) > other + 1e-12


def since_issue(policies: Policies, date: dt.date | Dates, step: int) -> Floats:
    today = np.asarray(date, "datetime64[D]")
    policies.refuse(policies.issue_date > today, "Not yet issued", f"was issued after {date}", "issue_date")
    return elapsed(policies.issue_date, today, step)


@dataclass(frozen=True)
class Window:
    """When each contract may be surrendered without charge. NaN for one that has no such time."""

    opens: Floats
    closes: Floats
    open_today: Mask

    def holds(self, time: Floats) -> Mask:
        """`time` has a row for every contract."""
        return (self.opens[:, None] <= time) & (time <= self.closes[:, None])


def guarantee_end(plan: DeferredAnnuity, policies: Policies) -> Dates:
    """The row's own date, or else that of the plan's first guarantee. NaT if neither gives one."""
    if plan.guarantee_years is None:
        return policies.rate_guarantee_date
    first = add_months(policies.issue_date, 12 * plan.guarantee_years)
    return np.where(np.isnat(policies.rate_guarantee_date), first, policies.rate_guarantee_date)


@dataclass(frozen=True)
class Renewal:
    """The last day, up to the valuation date, on which an earlier guarantee than the row's own may have ended."""

    year: Ints
    """Completed contract years then."""
    recent: Mask
    """Whether a window that opened then would still be open."""
    shown: Mask
    """Whether the plan's terms show that a guarantee did end then."""


def last_renewal(plan: DeferredAnnuity, policies: Policies, date: dt.date) -> Renewal:
    """Guarantees run for whole years. Charges that start again show the end of one, and so may `guarantee_years`."""
    end, today = guarantee_end(plan, policies), np.datetime64(date, "D")
    anchor = np.where(np.isnat(end), policies.issue_date, end)
    years_back = -(completed_months(anchor, today) // 12)
    day = add_months(anchor, -12 * years_back)
    since = elapsed(policies.issue_date, day, 12)
    year = np.maximum(np.rint(since), 0).astype(np.int64)
    recent = (year > 0) & (day != end) & (today <= day + np.timedelta64(plan.free_window_days or 0, "D"))
    charges = plan.surrender_charge.where_given(policies, int(year.max(initial=0)) + 1)
    shown = at(charges, year) > at(charges, np.maximum(year - 1, 0))
    if length := plan.guarantee_years:
        recent &= year >= length
        shown |= (year == length) | (year % length == 0) & (years_back == length)
    return Renewal(year, recent, shown & (np.abs(since - year) <= NEAR_AN_ANNIVERSARY))


def _next_renewal(plan: DeferredAnnuity, policies: Policies, since: np.datetime64) -> Dates:
    """The first multiple of `guarantee_years` from that day on, if the charges start again then. If not, the first."""
    assert plan.guarantee_years
    passed = np.maximum(completed_months(policies.issue_date, since - 1), 0) // (12 * plan.guarantee_years)
    year = (passed + 1) * plan.guarantee_years
    charges = plan.surrender_charge.where_given(policies, int(year.max(initial=0)) + 1)
    again = at(charges, year) > at(charges, year - 1)
    return add_months(policies.issue_date, 12 * np.where(again, year, plan.guarantee_years))


def free_window(plan: DeferredAnnuity, policies: Policies, date: dt.date) -> Window | None:
    if not plan.free_window_days:
        return None
    end, length, today = guarantee_end(plan, policies), np.timedelta64(plan.free_window_days, "D"), np.datetime64(date)
    open_today = (end <= today) & (today <= end + length)
    renewal = last_renewal(plan, policies, date)  # a row may already show its renewal while the window is open
    open_today |= renewal.recent & renewal.shown
    if plan.guarantee_years:
        first = add_months(policies.issue_date, 12 * plan.guarantee_years)
        open_today |= (first <= today) & (today <= first + length)
        end = np.where(np.isnat(policies.rate_guarantee_date), _next_renewal(plan, policies, today - length), end)
    known = np.where(np.isnat(end), policies.issue_date, end)
    times = [elapsed(policies.issue_date, day.astype("datetime64[D]"), 12) for day in (known, known + length)]
    opens, closes = np.where(np.isnat(end), np.nan, times)
    return Window(opens, closes, open_today)


@dataclass(frozen=True)
class Fund:
    """The guarantees of a deferred annuity. Arrays by contract year are 0 before the current one and after maturity."""

    now: Floats
    years: Ints
    current_rate: Floats
    current_until: Floats
    least_rate: float
    premium: Money
    """Gross, for the whole contract year."""
    consideration: Money
    """The part of `premium` that goes into the fund."""
    charge: Floats
    """On a surrender within the year, as a share of what is not free."""
    free: float
    window: Window | None

    def growth(self, start: Floats, end: Floats) -> Floats:
        """What 1 grows to on the guarantees between two times, each with a row for every contract."""
        at_current = np.clip(self.current_until[:, None], start, end) - start
        extra = np.log1p(self.current_rate) - np.log1p(self.least_rate)
        return np.exp((end - start) * np.log1p(self.least_rate) + at_current * extra[:, None])

    @property
    def cash_share(self) -> Floats:
        """The cash value of each dollar of fund, by contract year."""
        return 1 - self.charge * (1 - self.free)

    @property
    def cash_share_today(self) -> Floats:
        share = at(self.cash_share, self.now.astype(np.int64))
        return np.where(self.window.open_today, 1.0, share) if self.window else share

    @property
    def charge_at_year_end(self) -> Floats:
        return self.charge * first_years(self.years - 1, self.charge.shape[1])


def fund_terms(plan: DeferredAnnuity, policies: Policies, date: dt.date) -> Fund:
    _require(policies, "account_value", "a deferred annuity")
    now, years = since_issue(policies, date, 12), plan.maturity_age - policies.issue_age
    policies.refuse(
        now >= years,
        "Matured",
        f"has passed its plan's maturity_age of {plan.maturity_age}",
        "issue_age",
        "Remove it, or move it to an immediate annuity plan.",
    )
    rated, dated = ~np.isnan(policies.credited_rate), ~np.isnat(policies.rate_guarantee_date)
    both = "Give both, or neither if only the plan's guaranteed_interest is promised."
    endless = exceeds(policies.credited_rate, plan.guaranteed_interest) & ~dated
    policies.refuse(endless, "Missing value", "has a credited_rate with no end", "rate_guarantee_date", both)
    policies.refuse(dated & ~rated, "Missing value", "has a rate_guarantee_date with no rate", "credited_rate", both)
    policies.refuse(
        exceeds(plan.guaranteed_interest, policies.credited_rate),
        "Below the guarantee",
        f"is credited less than its plan's guaranteed_interest of {plan.guaranteed_interest:g}",
        "credited_rate",
        "Correct the rate or the plan.",
    )
    until = np.where(dated, policies.rate_guarantee_date, policies.issue_date)
    policies.refuse(
        until < policies.issue_date, "Bad date", "has a guarantee that ends before issue", "rate_guarantee_date"
    )
    year, width = now.astype(np.int64), int(years.max(initial=1))
    paying = np.minimum(plan.premium_years or years, years) * (plan.considerations != "single")
    due = first_years(paying * (policies.status == "active"), width) & ~first_years(year, width)
    premium = policies.annual_premium[:, None] * due
    return Fund(
        now=now,
        years=years,
        current_rate=np.where(rated, policies.credited_rate, plan.guaranteed_interest),
        current_until=elapsed(policies.issue_date, until, 12),
        least_rate=plan.guaranteed_interest,
        premium=premium,
        consideration=premium * (1 - plan.premium_load.by_year(policies, due)),
        charge=plan.surrender_charge.by_year(policies, first_years(years, width) & ~first_years(year, width)),
        free=plan.free_withdrawal,
        window=free_window(plan, policies, date),
    )


@dataclass(frozen=True)
class Deposit:
    """What a guaranteed interest contract pays at the end of each contract year that is left, the last at maturity."""

    now: Floats
    matures: Floats
    time: Floats
    left: Mask
    balance: Money
    """The fund at `time`, before anything is paid."""
    paid: Money
    """Interest paid out, and the whole balance at maturity."""
    charge: Floats


def deposit_terms(plan: GuaranteedInterestContract, policies: Policies, date: dt.date) -> Deposit:
    for column in ("account_value", "credited_rate", "rate_guarantee_date"):
        _require(policies, column, "a guaranteed interest contract")
    now = since_issue(policies, date, 12)
    policies.refuse(
        policies.rate_guarantee_date <= np.datetime64(date, "D"),
        "Matured",
        lambda i: f"matured on {policies.rate_guarantee_date[i]}",
        "rate_guarantee_date",
        "Remove it, or give the date to which it was renewed.",
    )
    matures = elapsed(policies.issue_date, policies.rate_guarantee_date, 12)
    starts = np.arange(int(np.ceil(matures.max(initial=1))))
    time = np.minimum(starts + 1, matures[:, None])
    left = (starts < matures[:, None]) & (time > now[:, None])
    rate, fund = policies.credited_rate[:, None], policies.account_value[:, None]
    if plan.interest_paid:
        principal = fund / (1 + rate) ** (now % 1)[:, None]
        balance = left * principal * (1 + rate) ** (time - starts)
    else:
        principal = balance = left * fund * (1 + rate) ** (time - now[:, None])
    paid = np.where(left, np.where(time == matures[:, None], balance, balance - principal), 0.0)
    return Deposit(now, matures, time, left, balance, paid, plan.surrender_charge.by_year(policies, left))


def annuitants(plan: ImmediateAnnuity, policies: Policies) -> list[Policies]:
    """The lives on which the payments depend: none, one or two."""
    if plan.survivor_share is None:
        policies.refuse(
            ~np.isnan(policies.joint_age),
            "No joint benefit",
            "has a joint annuitant, and its plan pays nothing to a survivor",
            "joint_age",
            "Give the plan a survivor_share, or leave the column blank.",
        )
        return [policies] if plan.life else []
    for column in ("joint_age", "joint_sex"):
        _require(policies, column, "a joint and survivor annuity")
    policies.refuse(policies.joint_age % 1 != 0, "Bad age", "has a joint_age that is not a whole number", "joint_age")
    # A rating is the annuitant's own.
    standard = replace(policies, table_rating=np.ones(len(policies)), flat_extra=np.zeros(len(policies)))
    age = policies.joint_age.astype(np.int64)
    return [policies, replace(standard, issue_age=age, sex=policies.joint_sex, death_date=policies.joint_death_date)]


def is_alive(life: Policies, date: dt.date | Dates) -> Mask:
    return ~(life.death_date <= np.asarray(date, "datetime64[D]"))


def _last_death(plan: ImmediateAnnuity, policies: Policies) -> Dates:
    """NaT while an annuitant has no date of death."""
    if plan.survivor_share is None:
        return policies.death_date
    return np.maximum(policies.death_date, policies.joint_death_date)


def _forfeited(plan: ImmediateAnnuity, policies: Policies) -> Mask:
    """Whether a life income that was put off has no one left to start it."""
    return (_last_death(plan, policies) < first_payment(policies)) & ~is_immediate(policies) & plan.life


def died_in_deferral(plan: ImmediateAnnuity, policies: Policies, date: dt.date) -> Mask:
    """Whether the income had been forfeited by this date."""
    return _forfeited(plan, policies) & (_last_death(plan, policies) <= np.datetime64(date, "D"))


def income_ends(plan: ImmediateAnnuity, policies: Policies) -> Dates:
    """The day from which nothing more is owed, or NaT while the payments depend on someone who is alive."""
    last_certain = add_months(first_payment(policies), 12 * (plan.certain_years or 0) - 12 // policies.premium_mode)
    if not plan.life:
        return last_certain
    death = _last_death(plan, policies)
    if plan.survivor_share == 0:
        at_first_death = plan.reduces_on == "first_death"
        death = np.fmin(policies.death_date, policies.joint_death_date) if at_first_death else policies.death_date
    return np.where(_forfeited(plan, policies), death, np.maximum(death, last_certain))


def first_payment(policies: Policies) -> Dates:
    default = add_months(policies.issue_date, 12 // policies.premium_mode)
    first = np.where(np.isnat(policies.first_payment_date), default, policies.first_payment_date)
    policies.refuse(first < policies.issue_date, "Bad date", "has a first payment before issue", "first_payment_date")
    return first


def is_immediate(policies: Policies) -> Mask:
    return first_payment(policies) <= add_months(policies.issue_date, LONGEST_WAIT_OF_AN_IMMEDIATE_ANNUITY)


@dataclass(frozen=True)
class Payments:
    """An annuity's instalments after the valuation date, one to a column. Times are in months from issue."""

    now: Floats
    starts: Floats
    """When the first instalment of all is, or was, due."""
    period: Ints
    month: Floats
    amount: Money
    certain: Mask
    vested: Mask
    """Whether the certain instalments are owed already. If not, they are only if someone lives to `starts`."""
    alive: list[Mask]
    """For each annuitant, on the valuation date."""

    def made_by(self, month: Floats) -> Ints:
        """How many of the instalments are due by each time, or at it."""
        periods = np.floor((month - self.month[:, :1]) / self.period[:, None] + 1e-9).astype(np.int64)
        return np.clip(periods + 1, 0, self.month.shape[1])


def payments(plan: ImmediateAnnuity, policies: Policies, date: dt.date, horizon: int) -> Payments:
    """The instalments that are certain, and the others of the first `horizon` contract years."""
    _require(policies, "annuity_payment", "an immediate annuity")
    now, first = since_issue(policies, date, 1), first_payment(policies)
    mode, period = policies.premium_mode, 12 // policies.premium_mode
    # With no date given, due dates count from issue: 31 January gives 28 February and then 31 March.
    in_arrear = np.isnat(policies.first_payment_date)
    anchor = np.where(in_arrear, policies.issue_date, first)
    following = np.maximum(completed_months(anchor, np.datetime64(date, "D")) // period + 1, 0)
    made, next_month = following - in_arrear, elapsed(policies.issue_date, add_months(anchor, following * period), 1)
    certain_left = (plan.certain_years or 0) * mode - made
    policies.refuse(
        (certain_left <= 0) & (not plan.life), "Matured", "has made its last payment", "issue_date", "Remove it."
    )
    count = np.maximum(certain_left, np.ceil((12 * horizon - next_month) / period).astype(np.int64))
    later = np.arange(count.max(initial=1))
    certain = later < np.where(died_in_deferral(plan, policies, date), 0, certain_left)[:, None]
    amount = np.broadcast_to((policies.annuity_payment / mode)[:, None], certain.shape)
    if plan.increase:
        year = (made[:, None] + later) // mode[:, None]
        amount = amount * ((1 + plan.increase) ** np.arange(year.max(initial=0) + 1))[year]
    month = next_month[:, None] + later * period[:, None]
    vested = is_immediate(policies) | ((first <= np.datetime64(date, "D")) & ~_forfeited(plan, policies))
    alive = [is_alive(life, date) for life in annuitants(plan, policies)]
    return Payments(now, elapsed(policies.issue_date, first, 1), period, month, amount, certain, vested, alive)
