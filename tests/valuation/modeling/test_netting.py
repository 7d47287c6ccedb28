from dataclasses import replace
from types import SimpleNamespace

import numpy as np
import pytest

from pbr.manual.vm20.groups import Group
from pbr.reports.report import reserves
from pbr.results.verify import recompute
from pbr.studies.attribution.steps import split
from pbr.valuation.modeling.principle_based import Outcome, on_higher_strategy
from pbr.valuation.storing.totals import _hold
from tests.valuation.modeling.books import book, lines, unstored, verified

AFTER_THE_LEVEL_PERIOD = (28 * 1.105 ** np.arange(30)).round(2).tolist()
PLANS = "".join(
    f"""
[plans.{name.upper()}]
product = "term"
group = "{name}"
coverage_to_age = 95
premium_rates = {[rate] * 20 + AFTER_THE_LEVEL_PERIOD}

[groups.{name}]
stochastic_exclusion = "ratio_test"
"""
    for name, rate in (("thin", 2), ("rich", 4))
)


@pytest.fixture(scope="module")
def two(tmp_path_factory):
    rows = {"plan": ["THIN", "RICH"], "annual_premium": [2000, 4000], "issue_date": "2022-10-01", "issue_age": 45}
    return book(tmp_path_factory.mktemp("two"), PLANS, **rows)


@pytest.fixture(scope="module")
def netted(two, tmp_path_factory):
    return verified(two, tmp_path_factory.mktemp("netted") / "r")


def test_a_profitable_group_offsets_a_thin_one_of_its_paragraph(netted):
    thin = netted.summary.sel(group="thin")
    assert netted.reserve == netted.summary.npr.sum() == pytest.approx(1396, abs=1)
    assert thin.npr + thin.netting_credit - thin.pooling_adjustment == pytest.approx(5122, abs=1)
    said = reserves._why(netted, "thin", reserves.group_rows(netted)["thin"])
    summary = netted.summary
    assert (summary.deterministic_reserve - summary.pooling_adjustment).sum() == pytest.approx(-6268, abs=1)
    together = f"−${-summary.deterministic_reserve.sum().item():,.0f}"
    assert f"§2.A.1.a takes groups rich, thin as one. Their modeled reserve ({together}) does not exceed" in said


def test_assets_that_the_segment_lacks_are_said_to_be_new_money(netted):
    (line,) = lines(netted, "assets_as_new_money")
    assert f"Group thin starts with ${netted.summary.starting_assets.sel(group='thin').item():,.0f} more" in line


def test_merging_the_groups_keeps_the_reserve_before_and_after_reinsurance(two, tmp_path):
    """With little of the profitable plan kept, there is an excess after reinsurance and none before."""
    treaty = {"type": "coinsurance", "plans": ["RICH"], "share": 0.8, "allowance": 0.03}
    ceded = two.with_changes({"reinsurance.R": treaty})
    apart = verified(ceded, tmp_path / "apart")
    merged = unstored(ceded.with_changes({"plans.RICH.group": "thin", "groups.rich": None}))
    assert apart.reserve > 2 * apart.summary.npr.sum()
    for name in ("reserve", "reserve_before_reinsurance"):
        assert apart.policies[name].sum() == pytest.approx(merged.summary[name], abs=0.01)
    assert apart.summary.governing.to_series().to_dict() == {"rich": "npr", "thin": "deterministic_reserve"}


def test_a_store_of_release_1_verifies_without_netting(netted):
    old = type(netted)(netted.path)
    old.summary["deterministic_reserve"][:] -= old.summary["pooling_adjustment"].values
    old.summary["netting_credit"][:] = old.summary["pooling_adjustment"][:] = np.nan
    differing = {check.figure: check.recomputed for check in recompute(old) if not check.agrees}
    assert differing == pytest.approx({"vm20_reserve": 5122, "reserve": 5122}, abs=1)
    assert "exceeds the NPR" in reserves._why(old, "thin", reserves.group_rows(old)["thin"])


def test_the_floor_is_compared_for_the_whole_paragraph():
    def held(*floors):
        common = {"category": "term", "npr": 100, "deferred_premium_asset": 0, "stochastic_reserve": np.nan}
        rows = {name: common | {"deterministic_reserve": 0, "crvm_floor": floor} for name, floor in enumerate(floors)}
        _hold(rows, "", floored=True)
        return [(row["reserve"], row["governing"]) for row in rows.values()]

    assert held(130, 60) == [(100, "npr"), (100, "npr")]
    assert held(130, 80) == [(130, "crvm_floor"), (80, "crvm_floor")]


def test_a_change_in_what_other_groups_offset_is_no_switch():
    thin = {"npr": 100, "deferred_premium_asset": 0, "deterministic_reserve": 400}
    before = thin | {"netting_credit": 250, "reserve": 150, "governing": "deterministic_reserve"}
    assert split(before, thin | {"netting_credit": 300, "reserve": 100, "governing": "npr"}) == (-50, 0)


def test_the_groups_of_a_paragraph_hold_the_strategy_that_is_higher_for_them_together():
    def group(category, *reserves):
        figures = {"npr": 0, "deferred_premiums": 0, "yrt_credit": 0, "unmodeled": 0}
        figures |= {"dividend_liability": lambda dividends: 0}
        subject = SimpleNamespace(category=category, settings=Group(), **figures)
        strategies = [SimpleNamespace(deterministic_reserve=each, stochastic_reserve=np.nan) for each in reserves]
        return Outcome(subject, None, 0, True, False, strategies)

    groups = {"a": group("term", 50, 45), "b": group("term", 10, 20), "c": group("term", 7), "d": group("other", 9, 8)}
    held = {name: outcome.deterministic_reserve for name, outcome in on_higher_strategy(groups).items()}
    assert held == {"a": 45, "b": 20, "c": 7, "d": 9}
    groups["c"] = replace(groups["c"], pooling=(8, 1))
    held = {name: outcome.deterministic_reserve for name, outcome in on_higher_strategy(groups).items()}
    assert held == {"a": 50, "b": 10, "c": 15, "d": 9}
