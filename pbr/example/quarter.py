"""A quarter in the company's life: who left, who joined, what moved each fund, and the in-force at its end."""

import datetime as dt
import re
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np
import pandas as pd

from pbr.arrays import Dates, Floats, Mask, Money, at, first_years, ratio
from pbr.assumptions.mortality.rates import MortalityAssumption
from pbr.example.history import USUAL_RATES, first_event
from pbr.example.inforce import write_inforce
from pbr.experience.history import DAY
from pbr.inputs.inforce.checks import rows_by_plan
from pbr.inputs.inforce.pieces import joined
from pbr.inputs.valuation import Valuation, load
from pbr.products.annuities.plan import DeferredAnnuity, GuaranteedInterestContract, ImmediateAnnuity
from pbr.products.annuities.terms import income_ends
from pbr.products.dates import add_months, position
from pbr.products.policies import NO_DATE, Policies
from pbr.products.traditional.plan import TraditionalPlan
from pbr.products.two_lives.ages import has_two_lives, paired
from pbr.products.universal.plan import UniversalPlan
from pbr.products.universal.rates import current_account
from pbr.studies.attribution.rolling import rolled
from pbr.valuation.preflight import lay_out

FOLDER = "next"
USUAL_INTEREST = 0.04
REINSTATED, REDUCED, DISABLED = 0.004, 0.003, 0.01
"""In a quarter: shares of the traditional policies, and of those with a waiver."""


@dataclass(frozen=True)
class Quarter:
    date: dt.date
    inforce: Policies
    issues: Policies
    """Those of the in-force that are new, or reinstated."""
    terminations: pd.DataFrame
    transactions: pd.DataFrame


def write_next_quarter(path: Path, seed: int) -> None:
    """Beside the valuation file at `path`. The assumptions, the bonds and the yield curve stay as they are."""
    quarter, folder = simulate_quarter(load(path), seed), path.parent / FOLDER
    folder.mkdir()
    write_inforce(folder / "inforce.csv", quarter.inforce)
    for name in ("terminations", "transactions"):
        getattr(quarter, name).to_csv(folder / f"{name}.csv", index=False, lineterminator="\n", float_format="%.2f")
    text = re.sub(r"(?m)^date = \S+", f"date = {quarter.date}", path.read_text(encoding="utf-8"), count=1)
    text = re.sub(r'"(rates|assumptions|assets)/', r'"../\1/', text)
    (folder / "valuation.toml").write_text(text, encoding="utf-8", newline="\n")


def simulate_quarter(valuation: Valuation, seed: int, pace: float = 1.0) -> Quarter:
    """Deaths and lapses are at the rates of the history, times `pace`. The last quarter's sales are made again."""
    old, plans = valuation.policies.as_given(), valuation.settings.plans
    first = np.datetime64(valuation.settings.valuation.date)
    last = add_months(np.array([first + DAY]), 3)[0] - DAY
    rng, date = np.random.default_rng([seed, first.astype(int)]), last.astype(dt.date)
    lasting, columns = rolled(lay_out(valuation), date)
    moved = {name: values.round(2) if values.dtype.kind == "f" else values for name, values in columns.items()}
    new, covered = Policies.from_arrays(old.arrays() | moved), np.isin(np.arange(len(old)), lasting)

    def of_kind(*kinds: type) -> Mask:
        return np.isin(old.plan, [name for name, plan in plans.items() if isinstance(plan, kinds)])

    def some_day() -> Dates:
        return first + rng.integers(1, (last - first).astype(int) + 1, len(old)) * DAY

    def chosen(among: Mask, share: float) -> Mask:
        return among & (rng.random(len(old)) < share * pace)

    income, deposit = of_kind(ImmediateAnnuity), of_kind(GuaranteedInterestContract)
    fund = of_kind(UniversalPlan, DeferredAnnuity) | deposit
    death, lapse = _decrements(old, first, last, pace, rng)
    death[deposit | ~covered | ~np.isnat(old.death_date)], lapse[deposit | income | ~covered] = NO_DATE, NO_DATE
    ended, died = np.fmin(death, lapse), ~np.isnat(death) & ~(lapse <= death)
    cause = np.where(died, "death", np.where(np.char.startswith(old.plan, "T"), "lapse", "surrender"))
    leaves = ~np.isnat(ended)
    new = replace(new, death_date=np.where(died & income, death, old.death_date))
    for name, rows in rows_by_plan(new).items():
        if isinstance(plan := plans[name], ImmediateAnnuity):
            leaves[rows] &= income_ends(plan, new.take(rows)) <= last

    plain = of_kind(TraditionalPlan) & covered & ~leaves & old.has_status("active") & np.isnat(old.disabled_date)
    plain &= np.isnat(old.acceleration_date)
    reduced, back, day = chosen(plain & (old.loan_balance == 0), REDUCED), chosen(plain, REINSTATED), some_day()
    back &= old.issue_date < first - 366 * DAY
    disabled = chosen(plain & (old.waiver_premium > 0) & (old.issue_age + date.year - old.issue_year < 55), DISABLED)
    smaller = np.where(reduced, 0.8, 1.0)
    new = replace(
        new,
        face_amount=new.face_amount * smaller,
        annual_premium=(new.annual_premium * smaller).round(2),
        disabled_date=np.where(disabled, some_day(), new.disabled_date),
    )

    # A fund that ends has its share of the quarter's transactions.
    share = np.where(leaves, (np.where(leaves, ended, last) - first) / (last - first), covered)
    end = (old.account_value + share * (new.account_value - old.account_value)).round(2)
    months = position(old, date).month - position(old, valuation.settings.valuation.date).month
    paid = _transactions(valuation, old, old.account_value, end, share * months * covered)[fund]
    issues = _sold_again(old, first, f"N{date:%y%m}")
    since_issue = (position(issues, date).month + 1).astype(float)
    first_paid = _transactions(valuation, issues, np.zeros(len(issues)), issues.account_value, since_issue)
    revived = replace(new, policy_id=np.char.add(f"R{date:%y%m}", old.policy_id)).take(back & ~reduced & ~disabled)

    events = [
        (old.policy_id[leaves], ended[leaves], cause[leaves], np.where(fund, end, np.nan)[leaves]),
        (old.policy_id[reduced], day[reduced], "change", np.nan),
        (revived.policy_id, day[back & ~reduced & ~disabled], "reinstatement", np.nan),
    ]
    names = ("policy_id", "termination_date", "termination_cause", "fund_released")
    terminations = pd.concat(pd.DataFrame(dict(zip(names, event, strict=True))) for event in events)
    transactions = pd.concat([paid, first_paid[~np.isnan(issues.account_value)]], ignore_index=True)
    transactions.insert(1, "date", last)
    return Quarter(
        date,
        joined([new.take(covered & ~leaves), revived, issues]),
        joined([revived, issues]),
        terminations.sort_values(["termination_date", "policy_id"], ignore_index=True),
        transactions,
    )


def _decrements(
    policies: Policies, first: np.datetime64, last: np.datetime64, pace: float, rng: np.random.Generator
) -> tuple[Dates, Dates]:
    """The day of each death, and the first day without cover of each lapse."""
    needed = first_years(position(policies, last.astype(dt.date)).year + 1)
    adults, never = np.maximum(policies.issue_age, 18), np.full(len(policies), NO_DATE)
    lives = replace(policies, issue_age=adults, original_issue_date=never)
    q = MortalityAssumption().anticipated(lives, needed, first.astype(dt.date))
    q *= USUAL_RATES.mortality_multiple.by_year(policies, needed)
    start, lapses = np.full(len(policies), first + DAY), USUAL_RATES.lapse.by_year(policies, needed)
    death = first_event(q * pace, policies.issue_date, start, last, rng)
    return death, first_event(lapses * pace, policies.issue_date, start, last, rng)


def _sold_again(policies: Policies, first: np.datetime64, prefix: str) -> Policies:
    """Three months later, so that each has the balances that its original had at the same duration."""
    recent = policies.take(add_months(policies.issue_date, 3) > first)
    later = {
        name: np.where(np.isnat(days), days, add_months(np.where(np.isnat(days), first, days), 3))
        for name, days in recent.arrays().items()
        if days.dtype.kind == "M"
    }
    numbers = np.char.add(prefix, np.char.zfill(np.arange(len(recent) + 1).astype(str), 6))[1:]
    return Policies.from_arrays(recent.arrays() | later | {"policy_id": numbers})


def _transactions(valuation: Valuation, policies: Policies, start: Money, end: Money, months: Floats) -> pd.DataFrame:
    """Universal life pays its current charges for these `months`. Premiums and interest are fitted to its balances."""
    premiums, loads, cost, charges = np.zeros((4, len(policies)))
    for name, rows in rows_by_plan(policies).items() if len(policies) else ():
        plan, own = valuation.settings.plans[name], policies.take(rows)
        if not isinstance(plan, UniversalPlan):
            premiums[rows] = np.where(start[rows] == 0, end[rows], 0.0)
            continue
        year = np.maximum(position(own, valuation.settings.valuation.date).year, 0)
        terms = current_account(plan, paired(plan, own) if has_two_lives(plan) else own, first_years(year + 1))
        at_risk = own.face_amount - np.minimum(start[rows], own.face_amount) * (own.death_benefit_option == "A")
        cost[rows], charges[rows] = at(terms.coi, year) * at_risk * months[rows], at(terms.charge, year) * months[rows]
        earned = (start[rows] + end[rows]) / 2 * USUAL_INTEREST * months[rows] / 12
        needed = end[rows] - start[rows] - earned + cost[rows] + charges[rows]
        premiums[rows] = np.maximum(needed, 0.0) * (needed > 0.05 * own.annual_premium) / (1 - at(terms.load, year))
        loads[rows] = premiums[rows] * at(terms.load, year)
        # A fund that has run out pays only the charges that it can.
        met = np.minimum(ratio(start[rows] + premiums[rows] - loads[rows], cost[rows] + charges[rows], 1.0), 1.0)
        cost[rows], charges[rows] = cost[rows] * met, charges[rows] * met
    premiums, loads, cost, charges = np.round([premiums, loads, cost, charges], 2)
    interest = (end - start - premiums + loads + cost + charges).round(2)
    amounts = {"premiums": premiums, "premium_loads": loads, "interest": interest}
    return pd.DataFrame(
        {"policy_id": policies.policy_id, **amounts, "cost_of_insurance": cost, "other_charges": charges}
    )
