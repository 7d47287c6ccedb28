"""One statutory rate on request, with its derivation: the work behind `pbr rates`."""

import datetime as dt
from dataclasses import dataclass, fields
from typing import NoReturn

import numpy as np

from pbr.errors import InputError, Problem
from pbr.law.calendar_rates import NoRate, PlanType, Rate, increased_rate, percent
from pbr.law.interest import payout_rate
from pbr.law.model_dates import asking
from pbr.law.rate_sources import exact
from pbr.law.settings import Law

LIFE = ("guarantee", "single_premium")
GIC = ("guarantee", "plan_type", "no_cash_settlement", "change_in_fund", "no_future_guarantee")
IMMEDIATE = {"individual", "immediate"}
# For each kind of rate: its title, its topic in the state's rules, its kinds of business and the options that it takes.
KINDS = {
    "life": ("Life valuation rate", "life_interest", {"ordinary"}, LIFE),
    "nonforfeiture": ("Nonforfeiture rate", "nonforfeiture_interest", {"ordinary"}, LIFE),
    "npr": ("NPR rate for term and secondary guarantees", "life_interest", {"ordinary"}, ("guarantee",)),
    "immediate": ("Immediate annuity rate", "annuity_interest", IMMEDIATE | {"payout"}, ("bucket", "jumbo")),
    "annuitization": ("Rate for life annuities that arise from other contracts", "annuity_interest", IMMEDIATE, ()),
    "deferred": ("Deferred annuity rate", "annuity_interest", {"individual", "deferred"}, (*GIC, "single_premium")),
    "gic": ("Guaranteed interest contract rate", "annuity_interest", {"gic"}, GIC),
}


@dataclass(frozen=True)
class Terms:
    """The options of `pbr rates`, under their own names."""

    guarantee: float | None = None
    single_premium: bool = False
    plan_type: PlanType | None = None
    no_cash_settlement: bool = False
    change_in_fund: bool = False
    no_future_guarantee: bool = False
    bucket: str | None = None
    jumbo: bool = False


def derive(law: Law, kind: str, issued: str, terms: Terms) -> tuple[str, Rate]:
    """A title and the rate. `issued` is a date, or a year if the same rate holds throughout it."""
    title, _, _, options = KINDS[kind]
    for item in fields(terms):
        if getattr(terms, item.name) is not item.default and item.name not in options:
            _refuse(f"--{item.name.replace('_', '-')}", f"It does not bear on the {kind} rate. Leave it out.")
    try:
        whole_year = len(issued) == 4
        days = (
            [dt.date(int(issued), 1, 1), dt.date(int(issued), 12, 31)]
            if whole_year
            else [dt.date.fromisoformat(issued)]
        )
    except ValueError:
        _refuse("ISSUED", f"{issued!r} is not a year or a date. Write 1995 or 1995-06-30.")
    try:
        rate, *others = (_on(law, kind, day, terms) for day in days)
    except NoRate as error:
        _refuse("ISSUED", f"There is no rate for {issued}: {error}.")
    if any((other.value, other.steps) != (rate.value, rate.steps) for other in others):
        _refuse("ISSUED", f"The rate or its rule changes within {issued}. Give a date, such as {days[-1]}.")
    return f"{title}, {law.name}, {issued}: {percent(rate.value)}", rate


def _on(law: Law, kind: str, day: dt.date, terms: Terms) -> Rate:
    _, topic, kinds, _ = KINDS[kind]
    dates = np.array([day], dtype="datetime64[D]")
    ruling = law.ruling(topic, dates, kinds, terms.single_premium)
    rule, _ = next(ruling.groups())
    if kind == "npr" and day < law.jurisdiction.windows["vm20"].earliest:
        raise NoRate(f"VM-20 starts on {law.jurisdiction.windows['vm20'].earliest}")
    if wanted := ruling.wanted.get(ruling.index[0]):
        _refuse("ISSUED", f"The rate depends on {asking(wanted)}. Give it in a valuation file, with --valuation.")
    if rule.value is None:
        raise NoRate(rule.cite)
    if rule.value == "vm_v":
        if terms.bucket is None:
            _refuse("--bucket", "VM-V sets this rate by bucket. Give A, B, C or D.")
        rate = payout_rate(law)(int(dates.astype(np.int64)[0]), "ABCD".index(terms.bucket), terms.jumbo)
    elif terms.bucket or terms.jumbo:
        _refuse("--bucket", f"VM-V does not apply on {day}. Leave out --bucket and --jumbo.")
    elif rule.value == "calendar_year":
        rate = _calendar_year(law, kind, day, terms)
    else:
        rate = Rate(exact(rule.value), (f"The statute fixes the rate at {percent(rule.value)}",))
        rate = _with_elected(law, kind, day, terms, rate)
    if rate.least < rate.most:
        rate = rate.noting(
            f"The averages are estimated: the legal rate is from {percent(rate.least)} to {percent(rate.most)}"
        )
    return rate.noting(f"Authority: {'VM-20 §3.C.2' if kind == 'npr' else rule.cite}")


def _with_elected(law: Law, kind: str, day: dt.date, terms: Terms, fixed: Rate) -> Rate:
    """Bulletins print life rates from 1982, which bind a company only from its own operative date."""
    window = law.jurisdiction.windows.get("cso_1980")
    if kind not in ("life", "nonforfeiture") or window is None or day.year < window.earliest.year:
        return fixed
    elected = _calendar_year(law, kind, day, terms)
    steps = (*fixed.steps, f"With the 1980 amendments elected (elections.cso_1980) it is {percent(elected.value)}:")
    return Rate(fixed.value, (*steps, *(f"  {step}" for step in elected.steps)))


def _calendar_year(law: Law, kind: str, day: dt.date, terms: Terms) -> Rate:
    quarter = (day.month + 2) // 3
    if kind in ("immediate", "annuitization"):
        return law.rates.immediate_annuity(day.year, quarter)
    if kind in ("deferred", "gic"):
        if terms.plan_type is None or terms.guarantee is None:
            _refuse("--plan-type", "This rate needs --plan-type and --guarantee.")
        return law.rates.annuity(
            day.year,
            terms.plan_type,
            terms.guarantee,
            cash_settlement=not terms.no_cash_settlement,
            change_in_fund=terms.change_in_fund,
            guarantees_future_considerations=not terms.no_future_guarantee,
            quarter=quarter,
        )
    guarantee = 21 if terms.guarantee is None else terms.guarantee
    if kind == "nonforfeiture":
        return law.nonforfeiture_rate(day.year, guarantee)
    rate = law.rates.life(day.year, guarantee)
    return increased_rate(rate) if kind == "npr" else rate


def _refuse(option: str, message: str) -> NoReturn:
    raise InputError(Problem("Bad option", message, column=option))
