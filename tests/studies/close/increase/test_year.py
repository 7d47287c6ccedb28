"""A simulated year of the example, and a quarter of the company that has every feature."""

import numpy as np
import pandas as pd
import pytest

import pbr
from pbr.example.inforce import write_inforce
from pbr.example.quarter import simulate_quarter
from pbr.inputs.inforce.pieces import joined
from pbr.studies.close.increase import analyze_increase, lines
from tests.valuation.company import run_here

pytestmark = pytest.mark.system
PACE = 5
"""Times the usual deaths and lapses, so that a small company has all kinds."""
AVERAGES = pd.DataFrame({"year": [2026], "average_12_months": 0.055, "average_36_months": 0.055})
NEXT_YEAR = {"scenarios.mean_reversion": 0.035, "interest.reference_rates": AVERAGES}
"""Made up, for the dates and issues of 2027."""
QUICK = {"vm20.test_margins": False, "vm20.alternative_strategy": False}


def following(valuation, quarter, changes=None):
    return valuation.with_changes({"valuation.date": quarter.date, **(changes or {})}, quarter.inforce)


def assert_closes(found):
    assert found.failures == []
    for side in lines.SIDES:
        page = found.lines(side)
        assert np.allclose(page.loc["8"] - page.loc["14"], page.loc["15"], rtol=0, atol=0.005)
    assert lines.TERMS.name not in found.parts("7").index


@pytest.fixture(scope="module")
def year(tmp_path_factory):
    """The valuation at each of five dates, and the year's files."""
    folder = tmp_path_factory.mktemp("year")
    pbr.write_example(folder, policies=1000, scenarios=2)
    for bonds in (folder / "assets").iterdir():
        held = pd.read_csv(bonds)
        held[held["maturity_date"] > "2027-12-31"].to_csv(bonds, index=False)
    company = pbr.load(folder / "valuation.toml", NEXT_YEAR | QUICK)
    # A sample, with all the latest sales, which each quarter makes again.
    sample = (np.arange(1000) % 6 == 0) | (company.policies.issue_date > np.datetime64("2026-03-31"))
    valuations, quarters = [company.with_changes(inforce=company.policies.take(sample))], []
    for _ in range(4):
        quarter = simulate_quarter(valuations[-1], 1, PACE)
        quarters.append(quarter)
        valuations.append(following(valuations[-1], quarter))
    files = [pd.concat(getattr(each, name) for each in quarters) for name in ("terminations", "transactions")]
    issues = joined([quarter.issues for quarter in quarters])
    unseen = seen_only_by_the_quarters(valuations, files[0], issues)
    assert len(unseen) < sample.sum() / 10
    assert (set(issues.policy_id) - set(valuations[-1].policies.policy_id)) - set(unseen)

    def kept(policies):
        return policies.take(~np.isin(policies.policy_id, unseen))

    write_inforce(folder / "issues.csv", kept(issues))
    valuations = [each.with_changes(inforce=kept(each.policies)) for each in valuations]
    return valuations, [table[~table["policy_id"].isin(unseen)] for table in files], folder / "issues.csv"


def seen_only_by_the_quarters(valuations, terminations, issues):
    """Policies that had, for a time, terms or additions that are in neither of the year's two in-forces."""
    first, events = valuations[0].policies, terminations["policy_id"]
    changed = set(events[terminations["termination_cause"] == "change"])
    buying = set(first.policy_id[first.dividend_option == "additions"])
    return sorted(changed & {*events[events.duplicated()], *issues.policy_id} | buying & set(events))


@pytest.mark.parametrize(("timing", "floor"), [("mean", "crvm"), ("mid-terminal", "crvm"), ("exact", "npr")])
def test_a_year_closes_and_its_quarters_add_up(year, tmp_path, timing, floor):
    valuations, files, issues = year
    changes = {"valuation.timing": timing, "valuation.floor": floor}
    stores = [run_here(each.with_changes(changes), tmp_path / f"{n}.zarr") for n, each in enumerate(valuations)]
    whole = analyze_increase(stores[0], stores[4], *files, issues)
    each = [analyze_increase(stores[n], stores[n + 1], *files, issues) for n in range(4)]
    for found in (whole, *each):
        assert_closes(found)
        assert list(found.notices) == []
    added = sum(each[1:], each[0])
    for side in lines.SIDES:
        pd.testing.assert_frame_equal(added.lines(side), whole.lines(side), rtol=0, atol=0.005)
    pd.testing.assert_frame_equal(added.excess, whole.excess, rtol=0, atol=0.005)
    moved = [found.movements.groupby("movement")[["policies", "face_amount"]].sum() for found in (added, whole)]
    pd.testing.assert_frame_equal(*moved)
    assert {"issued", "reinstated", "death", "lapse", "surrender", "decrease"} <= set(moved[0].index)
    assert whole.lines().loc[["2", "4", "5", "9", "10", "11", "12"], "Total"].all()
    assert floor == "crvm" or whole.lines().loc["6.1", "Total"]


def test_every_feature_closes_through_a_switch_of_reserve_and_of_timing(tmp_path):
    valuation = pbr.load(pbr.write_example(tmp_path / "life", policies=150, scenarios=2, product="life"), QUICK)
    quarter = simulate_quarter(valuation, 1, PACE)
    later = following(valuation, quarter, {"valuation.floor": "npr", "valuation.timing": "exact"})
    stores = run_here(valuation, tmp_path / "0.zarr"), run_here(later, tmp_path / "1.zarr")
    found = analyze_increase(*stores, quarter.terminations, quarter.transactions)
    assert_closes(found)
    assert found.parts("7").loc[[lines.SWITCH.name, lines.YRT_CREDIT.name], "Total"].all()
    assert found.lines().loc[["6", "6.1"], "Total"].all()
    assert "floor_changed" in [notice.name for notice in found.notices]
    assert found.basis_changes["new_method"].str.endswith("exact reserves").all()


def test_the_example_has_a_quarter_to_close(tmp_path):
    first = pbr.write_example(tmp_path, policies=100, scenarios=2, next_quarter=True)
    later = tmp_path / "next"
    stores = [run_here(pbr.load(path, QUICK), path.with_suffix(".zarr")) for path in (first, later / "valuation.toml")]
    found = analyze_increase(*stores, later / "terminations.csv", later / "transactions.csv")
    assert_closes(found)
    assert found.dates == ("2026-06-30", "2026-09-30")
