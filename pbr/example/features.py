"""The features of the company `life`, policy by policy: second lives, riders, options, loans and terms of its own."""

from dataclasses import replace
from typing import Any

import numpy as np

from pbr.arrays import Dates, Floats, Ints, Mask
from pbr.example.lines import DATE, Feature, Line, chosen
from pbr.example.traditional import ADB_RATE
from pbr.products.dates import add_months, position
from pbr.products.policies import NO_DATE, Policies
from pbr.products.two_lives.ages import paired

Random = np.random.Generator
MONTHS_ON_CLAIM = 6


def second_life(plan: Any, policies: Policies, rng: Random) -> Policies:
    count = len(policies)
    couples = replace(
        policies,
        joint_age=(policies.issue_age + _partners_gap(policies, rng)).astype(np.float64),
        joint_sex=_other_sex(policies),
        joint_smoker=np.where(chosen(rng, count, 0.09), "S", "N"),
        joint_risk_class=np.full(count, "standard"),
    )
    return paired(plan, couples)


def contract_terms(plan: Any, policies: Policies, rng: Random) -> Policies:
    return _with(
        policies,
        guaranteed_rate=np.where(policies.issue_date < np.datetime64("2022-01-01"), 0.025, 0.02),
        tax_test=np.where(chosen(rng, len(policies), 0.3), "CVAT", "GPT"),
    )


def first_deaths(plan: Any, policies: Policies, rng: Random) -> Policies:
    widowed = chosen(rng, len(policies), 0.08) & (position(policies, DATE).year >= 2)
    return replace(policies, death_date=np.where(widowed, _some_day(policies, rng, -700, -1), NO_DATE))


def channel(plan: Any, policies: Policies, rng: Random) -> Policies:
    return _with(policies, channel=np.where(chosen(rng, len(policies), 0.3), "direct", "agent"))


def family_riders(plan: Any, policies: Policies, rng: Random) -> Policies:
    count, young = len(policies), policies.issue_age <= 50
    spouse, children = young & chosen(rng, count, 0.15), young & chosen(rng, count, 0.2)
    covered = replace(
        policies,
        spouse_age=_only(spouse, policies.issue_age + _partners_gap(policies, rng).clip(-2, None)),
        spouse_sex=np.where(spouse, _other_sex(policies), ""),
        spouse_smoker=np.where(spouse, "N", ""),
        spouse_class=np.where(spouse, "standard", ""),
    )
    spouse_amount = np.minimum(policies.face_amount / 2, 250_000)
    return _with(covered, spouse_amount=_only(spouse, spouse_amount), child_amount=_only(children, 10_000))


def accident_and_waiver(plan: Any, policies: Policies, rng: Random) -> Policies:
    count, young = len(policies), policies.issue_age <= 50
    accidental = np.where(young & chosen(rng, count, 0.15), np.minimum(policies.face_amount, 250_000), 0.0)
    waiver = young & chosen(rng, count, 0.25)
    disabled = waiver & (position(policies, DATE).year >= 2) & chosen(rng, count, 0.02)
    return replace(
        policies,
        adb_amount=accidental,
        adb_premium=ADB_RATE * accidental,
        waiver_premium=waiver * 0.08 * policies.annual_premium,
        disabled_date=np.where(disabled, _some_day(policies, rng, -700, -200), NO_DATE),
    )


def term_rider(plan: Any, policies: Policies, rng: Random) -> Policies:
    running = policies.has_status("active") & (position(policies, DATE).year < 19) & (policies.issue_age <= 55)
    has_rider = running & chosen(rng, len(policies), 0.2)
    return _with(policies, term_rider_amount=_only(has_rider, policies.face_amount))


def dividend_options(plan: Any, policies: Policies, rng: Random) -> Policies:
    """Those who hold additions go on buying them."""
    others = rng.choice(["cash", "premium", "deposit"], len(policies))
    option = np.where(policies.paid_up_additions > 0, "additions", others)
    option = np.where(policies.has_status("active"), option, "cash")
    deposits = (option == "deposit") * 0.001 * position(policies, DATE).year ** 1.5 * policies.face_amount
    return replace(policies, dividend_option=option, dividend_deposits=deposits)


def conversions(plan: Any, policies: Policies, rng: Random) -> Policies:
    count = len(policies)
    term_issued = add_months(policies.issue_date, -12 * rng.integers(3, 11, count))
    return replace(policies, original_issue_date=np.where(chosen(rng, count, 0.3), term_issued, NO_DATE))


def own_rates_and_charges(plan: Any, policies: Policies, rng: Random) -> Policies:
    count = len(policies)
    first_rate = plan.surrender_charge.by_year(policies, np.ones((count, 1), dtype=bool))[:, 0]
    charge = first_rate * policies.face_amount / 1000 * rng.uniform(0.85, 1.15, count)
    credited = replace(policies, credited_rate=rng.choice([0.0325, 0.035, 0.0375, 0.04], count))
    return _with(credited, surrender_charge_at_issue=charge.round(2))


def owners_plans(plan: Any, policies: Policies, rng: Random) -> Policies:
    """Some will stop paying at 65 and draw an income. Others will soon pay more."""
    count = len(policies)
    retiring = (policies.issue_age <= 50) & chosen(rng, count, 0.3)
    raising = ~retiring & chosen(rng, count, 0.15)
    return _with(
        policies,
        pay_to_age=_only(retiring, 65),
        yearly_income=_only(retiring, np.rint(policies.annual_premium / 2)),
        next_premium=_only(raising, np.rint(1.25 * policies.annual_premium)),
        next_premium_date=np.where(raising, _some_day(policies, rng, 30, 1000), NO_DATE),
    )


def facultative_cessions(plan: Any, policies: Policies, rng: Random) -> Policies:
    return _with(policies, facultative_amount=_only(policies.table_rating > 1, policies.face_amount / 2))


def loans(plan: Any, policies: Policies, rng: Random) -> Policies:
    """A loan is small beside the fund, and beside what has been prepaid towards any guarantee."""
    count = len(policies)
    borrows = (policies.account_value > 0.04 * policies.face_amount) & chosen(rng, count, 0.3)
    return replace(policies, loan_balance=borrows * policies.account_value * rng.uniform(0.02, 0.15, count))


def loans_paid_for(plan: Any, policies: Policies, rng: Random) -> Policies:
    """An owner who has borrowed against a guarantee pays the loan's interest on top of the premium."""
    borrowed = loans(plan, policies, rng)
    return replace(
        borrowed,
        cumulative_premium=policies.cumulative_premium + borrowed.loan_balance,
        annual_premium=np.ceil(policies.annual_premium + plan.loan_interest * borrowed.loan_balance),
    )


def long_term_care(plan: Any, policies: Policies, rng: Random) -> Policies:
    count = len(policies)
    on_claim = (policies.issue_age >= 58) & (position(policies, DATE).year >= 2) & chosen(rng, count, 0.15)
    share = rng.choice([0.02, 0.04], count)
    left = 1 - on_claim * MONTHS_ON_CLAIM * share
    claiming = replace(
        policies,
        acceleration_date=np.where(on_claim, _some_day(policies, rng, -200, -185), NO_DATE),
        accelerated_amount=_only(on_claim, (1 - left) * policies.face_amount),
        face_amount=left * policies.face_amount,
        account_value=left * policies.account_value,
    )
    return _with(claiming, ltc_share=share)


def fund_balances(plan: Any, policies: Policies, rng: Random) -> Policies:
    """What is in neither fund is in the fixed account."""
    shares = rng.dirichlet([5, 2, 1], len(policies))
    balances = (shares * (policies.account_value - policies.loan_balance)[:, None]).round(2)
    return _with(policies, large_cap=balances[:, 0], international=balances[:, 1])


BEFORE_PRICING: dict[str, list[Feature]] = {
    "FIRST20": [second_life],
    "SWL": [second_life],
    "SUL": [second_life],
    "UL": [contract_terms],
}
AFTER_PRICING: dict[str, list[Feature]] = {
    "T20": [channel, family_riders, accident_and_waiver],
    "PAR": [term_rider, dividend_options],
    "WL": [conversions],
    "SWL": [first_deaths],
    "SUL": [first_deaths],
    "UL": [own_rates_and_charges, owners_plans, facultative_cessions, loans],
    "UL_LTC": [long_term_care],
    "VUL": [loans, fund_balances],
    "ULSG_CP": [loans_paid_for],
}


def with_features(line: Line) -> Line:
    before, after = BEFORE_PRICING.get(line.plan, []), AFTER_PRICING.get(line.plan, [])
    return replace(line, before_pricing=tuple(before), after_pricing=tuple(after))


def _with(policies: Policies, **own: np.ndarray) -> Policies:
    return replace(policies, own={**policies.own, **own})


def _only(rows: Mask, values: np.ndarray | float) -> Floats:
    """Blank on the other rows."""
    return np.where(rows, values, np.nan)


def _other_sex(policies: Policies) -> np.ndarray:
    return np.where(policies.sex == "M", "F", "M")


def _partners_gap(policies: Policies, rng: Random) -> Ints:
    return np.where(policies.sex == "M", -1, 1) * rng.integers(-1, 6, len(policies))


def _some_day(policies: Policies, rng: Random, first: int, last: int) -> Dates:
    """Between these counts of days from the valuation date."""
    days: Dates = np.datetime64(DATE) + rng.integers(first, last, len(policies), endpoint=True)
    return days
