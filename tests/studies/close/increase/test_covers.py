"""Each kind of reserve, between two dates: its pieces are what a valuation gives, and its lines join them."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

from pbr.studies.close.increase import lines
from pbr.studies.close.increase.lines import Amounts, Part
from pbr.studies.close.increase.positions import Measure
from pbr.valuation.floors import PlanBasis, formulaic_reserves, npr_before_reinsurance
from tests.studies.close.increase.books import OPENING

LATER = dt.date(2027, 5, 17)
POLICY = {"plan": "P", "issue_date": "2012-03-31", "issue_age": 40, "sex": "M", "face_amount": 1e5}
WHOLE_LIFE = {"product": "whole_life", "cash_values": "minimum"}
TERM = {"product": "term", "coverage_years": 25, "premium_rates": [2] * 15 + [12, 14, 16, 18, 20, 23, 26, 29, 33, 37]}
WAIVER = {"to_age": 65, "disablement": 0.002, "termination": [0.3, 0.15, 0.08]}
RIDER = {"amount": "policy.rider", "years": 15, "premium_rates": 3}
INCOME, ANNUITANT = {"product": "immediate_annuity"}, {"face_amount": 0, "annual_premium": 0, "annuity_payment": 1200}
JOINT = ANNUITANT | {"joint_age": 38, "joint_sex": "F"}
METHODS = ("net_level", "full_preliminary_term", "illinois", "select_and_ultimate")
LIFE = {
    **{method: (WHOLE_LIFE | {"premium_years": 15, "valuation": {"method": method}}, {}) for method in METHODS},
    "single premium": (WHOLE_LIFE | {"premium_years": 1}, {}),
    "rated": (WHOLE_LIFE, {"table_rating": 2, "flat_extra": 5, "flat_extra_years": 15}),
    "additions": (WHOLE_LIFE, {"paid_up_additions": 5000}),
    "paid ahead": (WHOLE_LIFE, {"paid_to_date": "2026-03-31"}),
    "extended term": (WHOLE_LIFE, {"status": "extended_term", "term_end_date": "2027-11-11"}),
    "two lives": (WHOLE_LIFE | {"lives": "last_survivor"}, {"joint_age": 38, "joint_sex": "F"}),
    "anticipated endowments": ({"product": "endowment", "coverage_years": 20, "endowment_factors": 0.02}, {}),
    "term": (TERM, {"flat_extra": 5, "flat_extra_years": 14}),
    "unitary": (TERM | {"premium_rates": [9] * 10 + [9.5] * 15}, {}),
    "return of premium": (TERM | {"return_of_premium": [0] * 9 + [0.2, 0.4, 0.6, 0.8, 0.9, 1, 0]}, {}),
    "changed guarantee": (TERM | {"guarantee_changes": [{"date": dt.date(2018, 1, 1), "premium_rates": 1.5}]}, {}),
    "riders": (
        TERM | {"accidental_death": {"to_age": 70, "with_policy": True}, "waiver": WAIVER, "term_rider": RIDER},
        {"adb_amount": 5e4, "adb_premium": 10, "waiver_premium": 20, "rider": 3e4},
    ),
    "disabled": (WHOLE_LIFE | {"waiver": WAIVER}, {"waiver_premium": 20, "disabled_date": "2024-08-08"}),
}
INCOMES = {
    "certain": (INCOME | {"life": False, "certain_years": 20}, ANNUITANT),
    "paid on another day": (INCOME | {"increase": 0.03}, ANNUITANT | {"first_payment_date": "2012-05-10"}),
    "put off": (INCOME | {"certain_years": 10}, ANNUITANT | {"first_payment_date": "2026-09-30"}),
    "survivor": (INCOME | {"survivor_share": 0.6, "certain_years": 15}, JOINT | {"death_date": "2020-02-02"}),
    "two deaths, put off": (
        INCOME | {"survivor_share": 0.5, "reduces_on": "annuitant_death", "certain_years": 5},
        JOINT | {"first_payment_date": "2026-09-30", "death_date": "2026-02-02", "joint_death_date": "2026-12-12"},
    ),
}


def positions(book, plan, columns, timing, npr=False, later=None, treaties=None):
    """A policy of each mode, on two dates. A date in a column that has not come is left blank."""
    found = []
    for date, own in ((OPENING, columns), (LATER, columns | (later or {}))):
        known = {name: cell for name, cell in own.items() if "death" not in name or cell <= str(date)}
        rows = pd.DataFrame(
            {"annual_premium": 2000} | POLICY | known | {"policy_id": list("abc"), "premium_mode": [1, 4, 12]}
        )
        changes = {"plans": {"P": plan}, "reinsurance": treaties, "valuation.timing": timing}
        valuation = book.at(date, rows.set_index("policy_id"), changes)
        basis, policies = PlanBasis.of(valuation, "P", under_vm20=False), valuation.policies
        reserves, position = formulaic_reserves(basis, policies), Measure(basis, npr).on_date(policies)
        held = npr_before_reinsurance(basis, policies, reserves).npr if npr else reserves.floor
        assert position.total("gross") == pytest.approx(held + reserves.rider_reserve, abs=1e-6)
        found.append(position)
    return found


def walked(start, end):
    found = Amounts()
    for key, cover in start.holding.covers.items():
        moved = cover.walk(end.holding.covers[key])
        assert moved.pop(lines.TERMS) == pytest.approx(0, abs=1e-6)
        change = sum(part.sign * amount for part, amount in moved.items())
        assert change == pytest.approx(end.holding.covers[key].level - cover.level, abs=1e-6)
        found.include(moved)
    return found


@pytest.mark.parametrize(("number", "name"), list(enumerate(LIFE)))
def test_life_insurance(book, number, name):
    """The timings take turns."""
    found = walked(*positions(book, *LIFE[name], ("mean", "mid-terminal", "exact")[number % 3]))
    assert (found[Part("9", lines.INSURANCE)] > 0).all()


@pytest.mark.parametrize("name", ["term", "return of premium", "riders", "additions"])
def test_the_net_premium_reserve(book, name):
    found = walked(*positions(book, *LIFE[name], "exact", npr=True))
    assert found[lines.LAPSE_GAIN].any() == (name != "additions")


@pytest.mark.parametrize("name", INCOMES)
def test_annuity_incomes(book, name):
    start, end = positions(book, *INCOMES[name], "mean")
    assert (walked(start, end)[Part("12", lines.INCOMES)] > 0).all()
    assert (lines.DAY_COUNT in end.layers) == (name not in ("certain", "survivor"))


@pytest.mark.parametrize(("timing", "npr"), [("mean", False), ("exact", False), ("mid-terminal", True)])
def test_yrt_assumed(book, timing, npr):
    treaty = {"direction": "assumed", "type": "yrt", "plans": ["P"], "share": 0.3, "guaranteed_rates": 1}
    treaties = {"one": treaty, "other": treaty | {"premium_mode": 4, "refund_unearned_premium": True}}
    found = walked(*positions(book, WHOLE_LIFE, {}, timing, npr, treaties=treaties))
    assert (found[Part("9", lines.YRT_ASSUMED)] > 0).all()
    assert found[Part("4", lines.YRT_ASSUMED)].any() != npr


def test_a_disability_that_begins_and_one_that_ends(book):
    plan, columns = LIFE["disabled"]
    start, end = positions(book, plan, columns, "mean", later={"disabled_date": "2027-03-30"})
    found, claim = walked(start, end), end.holding.covers[lines.DISABLED].level
    assert (found[Part("3", lines.DISABLED)] > 0).all() and (claim > 0).all()
    assert (found[Part("5", lines.DISABLED)] < 0).all()
    # The old claim runs to the later date, so the premiums from 31 March 2027 are waived under both.
    due = np.array([2 + 1, 5 + 1, 16 + 2]) / [1, 4, 12]
    assert found[Part("12", lines.DISABLED)] == pytest.approx(2020 * due)
