import datetime as dt
import itertools

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pbr
from pbr.inputs.valuation_file.settings import Heading, Settings
from pbr.projection.month import rates as assumed
from pbr.studies.attribution.steps import SWITCH, split
from pbr.studies.attribution.walk import Walk
from pbr.studies.reopening import laid_out
from tests.valuation.company import CURVE, inforce, run_here, write_company

pytestmark = pytest.mark.system

QUICK = {
    "vm20": {"test_margins": False, "alternative_strategy": False},
    "valuation.floor": "npr",
    "plans.ULSG.coverage_to_age": 85,
    "assumptions.plans.ULSG.expenses.per_policy": 5_000,  # so that a modeled reserve governs
}
TERM = inforce(5).iloc[[0]]
POLICIES = inforce(5).iloc[2:]  # two ULSG policies and an old whole life one
OLD = POLICIES.iloc[[2]]
NEW = POLICIES.iloc[[0]].assign(policy_id="new")
LOWER_CURVE = [rate - 0.005 for rate in CURVE]
RATES = {"issue_year": range(2000, 2008), "guarantee_years": 21, "rate": 0.03}
BOND = {"asset_id": ["A"], "par": 5e4, "book_value": 5e4, "coupon": 0.08, "maturity_date": "2046-06-30", "rating": "A1"}


@pytest.fixture(scope="module")
def valued(tmp_path_factory):
    folder, count = tmp_path_factory.mktemp("attribution"), itertools.count()
    base = pbr.load(write_company(folder, 5, 4), QUICK, POLICIES)
    return lambda changes=None, policies=None: run_here(base.with_changes(changes, policies), folder / f"{next(count)}")


@pytest.fixture(scope="module")
def opening(valued):
    return valued()


def reserves(results, groups):
    return results.summary["reserve"].to_series().reindex(groups, fill_value=0.0)


def assert_adds_up(walk, opening, closing):
    groups = walk.steps.columns
    assert walk.opening.tolist() == reserves(opening, groups).tolist()
    assert walk.closing.tolist() == reserves(closing, groups).tolist()
    np.testing.assert_allclose(walk.opening + walk.steps.sum(), walk.closing, rtol=0, atol=1e-8)


def with_its_switch(walk, step):
    return walk.total[step] + walk.switches.loc[walk.switches["step"] == step, "amount"].sum()


@pytest.mark.parametrize(
    ("step", "changes", "policies"),
    [
        ("time", {"valuation.date": "2027-06-30"}, None),
        ("terminations", {}, POLICIES.drop(index=2).assign(policy_count=[1, 0.5])),
        ("new business", {}, pd.concat([NEW, POLICIES])),
        ("other in-force changes", {}, POLICIES.assign(account_value=POLICIES["account_value"] * 3)),
        ("economy", {"scenarios.curve": LOWER_CURVE}, None),
        ("assumptions", {"assumptions.mortality.multiple": 1.2}, None),
        ("assets", {"assets.segments.general.bonds": pd.DataFrame(BOND)}, None),
        ("reinsurance", {"reinsurance.half": {"type": "coinsurance", "plans": ["WL"], "share": 0.5}}, None),
        ("plans", {"plans.WL.valuation.interest": 0.03}, None),
        ("law", {"interest.life_rates": pd.DataFrame(RATES)}, None),
        ("methods", {"valuation.timing": "exact"}, None),
    ],
)
def test_one_change_is_all_in_its_own_step(valued, opening, step, changes, policies):
    closing = valued(changes, policies)
    walk = pbr.attribute(opening, closing)
    assert abs(closing.reserve - opening.reserve) > 10
    assert with_its_switch(walk, step) == pytest.approx(closing.reserve - opening.reserve, abs=1e-8)
    assert not walk.steps.drop([step, SWITCH]).to_numpy().any()
    assert_adds_up(walk, opening, closing)


def test_each_step_is_the_difference_of_two_valuations_that_anyone_can_run(valued, opening):
    fewer = POLICIES.drop(index=2)
    more = pd.concat([fewer, NEW.assign(face_amount=1e6)])
    economy, assumptions = {"scenarios.curve": LOWER_CURVE}, {"assumptions.expenses.per_death": 3000}
    path = [opening, valued({}, fewer), valued({}, more), valued(economy, more), valued(economy | assumptions, more)]
    walk = pbr.attribute(opening, path[-1])
    steps = ("terminations", "new business", "economy", "assumptions")
    for step, (before, after) in zip(steps, itertools.pairwise(path), strict=True):
        assert with_its_switch(walk, step) == pytest.approx(after.reserve - before.reserve, abs=1e-6)
    assert walk.total.index[:6].tolist() == ["time", *steps[:2], "other in-force changes", *steps[2:]]
    assert_adds_up(walk, opening, path[-1])


def test_a_switch_of_the_governing_component_is_a_step_of_its_own(valued):
    opening, closing = valued({}, TERM), valued({"assumptions.expenses.per_policy": 5_000}, TERM)
    old, new = (results.summary.sel(group="term") for results in (opening, closing))
    assert old["governing"].item() == "npr"
    walk = pbr.attribute(opening, closing)
    # Expenses cannot move the component that governed, so the whole rise is in passing to the modeled reserve.
    assert walk.steps.loc["assumptions", "term"] == 0
    assert walk.steps.loc[SWITCH, "term"] == float(new["reserve"] - old["reserve"]) > 0
    assert walk.switches[["step", "group", "after"]].values.tolist() == [
        ["assumptions", "term", new["governing"].item()]
    ]


def test_a_new_plan_in_a_new_group_and_segment_is_new_business(valued, opening):
    changes = {
        "plans.T10": {"product": "term", "coverage_years": 10, "group": "short term", "segment": "cash"},
        "assets.segments.cash.reinvestment": [{"rating": "A2", "years": 1}],
        **{f"plans.{name}.segment": "general" for name in ("TERM", "WL", "ULSG")},
    }
    closing = valued(changes, pd.concat([POLICIES, TERM.assign(plan="T10")]))
    walk = pbr.attribute(opening, closing)
    assert walk.steps.loc["new business", "short term"] == float(closing.summary["reserve"].sel(group="short term")) > 0
    np.testing.assert_allclose(walk.total.drop("new business"), 0, atol=1e-8)


def test_new_business_waits_for_the_table_that_prices_it(valued):
    ages = pd.DataFrame({"issue_age": range(40, 61), "rate": 6.0})
    opening = valued({"plans.TERM.premium_rates": ages}, TERM)
    older = TERM.assign(policy_id="new", issue_age=61)
    wider = pd.DataFrame({"issue_age": range(40, 62), "rate": 6.0})
    closing = valued({"plans.TERM.premium_rates": wider}, pd.concat([TERM, older]))
    walk = pbr.attribute(opening, closing)
    assert walk.total.index[:4].tolist() == ["time", "terminations", "plans", "new business"]
    assert walk.total["plans"] == 0
    assert "The step new business comes after plans" in walk.notices[0]
    assert_adds_up(walk, opening, closing)


def test_cover_that_runs_out_is_time_and_not_a_termination(valued):
    plans = {"plans.END": {"product": "endowment", "coverage_years": 20}}
    endowment = OLD.assign(policy_id="matures", plan="END", issue_date=pd.Timestamp("2006-12-01"))
    opening, closing = valued(plans, endowment), valued(plans | {"valuation.date": "2026-12-31"}, OLD)
    walk = pbr.attribute(opening, closing)
    assert walk.total[["time", "terminations", "new business"]].tolist() == [-opening.reserve, 0, closing.reserve]


def test_a_reserve_that_this_release_does_not_reproduce_is_restated_in_the_open(valued, opening, monkeypatch):
    as_released = assumed.mortality_of
    monkeypatch.setattr(
        assumed, "mortality_of", lambda block, margins: (1.2 * as_released(block, margins=margins)).clip(max=1)
    )
    closing = valued()
    for pair, step in (((opening, closing), "opening"), ((opening, opening), "closing")):
        walk, sign = pbr.attribute(*pair), 1 if step == "opening" else -1
        name = f"restatement of the {step} reserve"
        assert sign * with_its_switch(walk, name) == pytest.approx(closing.reserve - opening.reserve)
        assert any(f"The {step} reserve is not what this release finds" in notice for notice in walk.notices)
        assert_adds_up(walk, *pair)


def test_the_walk_goes_forward_in_time(valued, opening):
    later = valued({"valuation.date": dt.date(2026, 9, 30)}, OLD)
    with pytest.raises(pbr.InputError, match="Give the earlier results first"):
        pbr.attribute(later, opening)


def test_the_walk_knows_every_section_of_the_valuation_file():
    """A new one must be given to a step in `walk.py`, or its effect will show as a restatement."""
    walked = {"valuation", "plans", "elections", "interest", "assumptions", "vm20", "groups", "reinsurance", "assets"}
    beside = {"sensitivities", "cluster", "adequacy", "accept", "outside", "financing", "ag38_8d"}
    assert set(Settings.model_fields) - beside == walked | {"scenarios", "state"}
    assert set(Heading.model_fields) == {"date", "jurisdiction", "inforce", "timing", "floor", "carry"}


@given(*[st.tuples(*[st.integers(0, 1000)] * 3)] * 2)
def test_a_switch_never_lowers_the_reserve_and_the_two_parts_make_the_change(old, new):
    def figures(npr, floor, deterministic):
        held = {"npr": npr, "crvm_floor": floor, "deterministic_reserve": deterministic + 7}
        governing = max(held, key=held.get)
        own = {"deterministic_reserve": deterministic, "deferred_premium_asset": 7}
        return held | own | {"governing": governing, "reserve": held[governing]}

    before, after = figures(*old), figures(*new)
    move, switch = split(before, after)
    assert switch >= 0
    assert move + switch == after["reserve"] - before["reserve"]
    assert move == after[before["governing"]] - before[before["governing"]]


def test_an_excluded_row_and_a_late_reported_one_are_not_taken_for_a_lapse_and_a_sale_in_silence(valued):
    both = pd.concat([OLD, OLD.assign(policy_id="doubtful")])
    whole, less = valued({}, both), valued({"valuation.inforce.exclude": {"policy_id": ["doubtful"]}}, both)
    assert pbr.attribute(whole, less).notices == [
        "Terminations holds rows that the closing in-force has and its valuation excludes: 1."
    ]
    assert pbr.attribute(less, whole).notices == [
        "New business holds rows issued by the opening date, which that valuation lacks: 1."
    ]


def test_a_walk_into_2026_says_that_time_holds_the_new_manual(valued):
    heavy = {"assumptions.mortality.multiple": 2.0, "scenarios.numbers": [1]}
    policy = inforce(5).iloc[[1]].assign(issue_date=pd.Timestamp("2020-07-01"))
    opening, closing = (valued(heavy | {"valuation.date": date}, policy) for date in ("2025-12-31", "2026-01-01"))
    # From 2026 a poor block is judged with its margins, so the net premium reserve rises overnight.
    assert closing.summary["npr"].item() > 1.02 * opening.summary["npr"].item()
    assert ["2026 manual" in notice for notice in pbr.attribute(opening, closing).notices] == [True]


def test_a_column_that_one_valuation_reads_is_lent_to_the_other(valued):
    key = "plans.ULSG.formulas.lapse_factor"
    opening = valued({key: "standard * policy.old"}, POLICIES.assign(old=[1.0, 2.0, 3.0]))
    later = pd.concat([NEW, POLICIES.iloc[1:]]).assign(tier=["a", "b", "c"])
    closing = valued({key: 'standard * (2 if policy.tier == "b" else 1)', "valuation.date": "2027-06-30"}, later)
    walk = Walk(laid_out(opening), laid_out(closing))
    stops = {stop.step: stop.layout.valuation.policies for stop in walk.stops()}
    assert set(stops) == {"time", "terminations", "new business", "plans"}
    assert stops["time"].own_column("tier").tolist() == ["", "b", "c"]
    np.testing.assert_array_equal(stops["new business"].own_column("old"), [2, 3, np.nan])
    assert any("rolls the funds of ULSG without your own formulas" in notice for notice in walk.notices)
    as_text = valued({key: 'standard * (2 if policy.old == "1" else 1)'}, POLICIES.assign(old="1"))
    with pytest.raises(pbr.InputError, match="a number in one valuation and text in the other"):
        pbr.attribute(opening, as_text)
