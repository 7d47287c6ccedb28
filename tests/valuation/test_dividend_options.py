"""Dividend options through a whole valuation, its replay and its attribution."""

import datetime as dt

import numpy as np
import pytest

import pbr
from pbr.errors import InputError
from pbr.results.verify import verify
from pbr.studies.attribution.rolling import rolled
from pbr.valuation.preflight import lay_out
from tests.valuation.company import inforce, run_here, write_company

PARTICIPATING = {
    "plans.WL.deposit_interest": 0.02,
    "plans.WL.product": "endowment",
    "plans.WL.coverage_years": 30,
    "assumptions.plans.WL": {
        "dividends": {"scale": 3, "base_rate": 0.02, "additions_scale": 2, "deposit_rate": "declared"},
        "dynamic_lapse": {"against": "dividend"},
    },
    "reinsurance.half": {"type": "coinsurance", "plans": ["WL"], "share": 0.5},
    "vm20.test_margins": False,
    "vm20.alternative_strategy": False,
}
POLICIES = inforce(20).query("plan == 'WL'")
POLICIES = POLICIES.assign(dividend_option=np.repeat(["PUA", "accumulate", "cash", "reduce premium"], 2))
POLICIES = POLICIES.assign(dividend_deposits=np.repeat([0, 5000, 1000, 0], 2))


@pytest.fixture(scope="module")
def company(tmp_path_factory):
    return pbr.load(write_company(tmp_path_factory.mktemp("company"), 20, 10), PARTICIPATING, POLICIES)


@pytest.mark.system
def test_a_valuation_holds_deposits_apart_and_adds_up(company, tmp_path):
    results = run_here(company.with_changes({"groups.other.dividend_liability": 1e6}), tmp_path / "results.zarr")
    assert results.summary["dividend_deposit_liability"].values.tolist() == [6000, 6000]
    assert results.policies["dividend_deposit_liability"].sum() == 12_000
    assert all(check.agrees for check in verify(results)[1])
    monthly = results.deterministic.sel(group="other")
    assert monthly["direct_iteration_reserve"].item() == pytest.approx(monthly["gross_premium_reserve"].item())
    declared = (monthly["dividends"] + monthly["dividends_to_additions"])[:13].sum().item()
    assert results.summary["dividend_liability"].sel(group="other") == pytest.approx(0.5 * 1.25 * declared)

    assert pbr.replay(results, 3)["dividends_on_deposit"][0] == 6000
    tail = pbr.attribute_tail(results, progress=False)
    assert tail.by_policy["cost"].sum() == pytest.approx(tail.total)


@pytest.mark.system
def test_a_deposit_adds_only_its_gain_or_loss_of_interest_to_a_modeled_reserve(company, tmp_path):
    """One that is all withdrawn in the first month has next to none, and leaves the formulaic reserves alone."""
    short = {"assets.segments.general": {"reinvestment": [{"rating": "Treasury", "years": 1}]}, "reinsurance": None}
    leaving = company.with_changes(short | {"assumptions.plans.WL.dividends.deposit_withdrawals": 1.0})
    held, none = (
        run_here(leaving.with_changes(inforce=rows), tmp_path / f"{number}.zarr").summary.sel(group="other")
        for number, rows in enumerate((POLICIES, POLICIES.assign(dividend_deposits=0)))
    )
    for name in ("deterministic_reserve", "stochastic_reserve"):
        assert held[name].item() == pytest.approx(none[name].item(), abs=0.005 * 6000)
    assert held["npr"] == none["npr"] and held["crvm_floor"] == none["crvm_floor"]


def test_time_applies_the_dividends_of_the_anniversaries_that_pass(company):
    rows = POLICIES.iloc[[0, 2]].assign(issue_date=np.datetime64("2021-07-10"), face_amount=100_000, issue_age=50)
    changes = {"assumptions.plans.WL.dividends": {"scale": 3, "deposit_rate": 0.03}}
    layout = lay_out(company.with_changes(changes | {"assumptions.plans.WL.dynamic_lapse.against": 0.04}, rows))
    first = pbr.project(layout.valuation, rows["policy_id"].iloc[0])["paid_up_additions"][0].item()
    for date, additions, deposit in [
        (dt.date(2026, 7, 5), 0, 5000),
        (dt.date(2026, 7, 31), first, 5000 * 1.03 ** (1 / 12) + 300),
        (dt.date(2027, 6, 30), first, 5000 * 1.03 + 300 * 1.03 ** (11 / 12)),
    ]:
        columns = rolled(layout, date)[1]
        assert columns["paid_up_additions"] == pytest.approx([additions, 0])
        assert columns["dividend_deposits"] == pytest.approx([0, deposit])
    assert 300 < first < 900


def test_an_in_force_is_refused_what_its_plan_cannot_hold(company):
    with pytest.raises(InputError, match="dividend_option"):
        company.with_changes(inforce=POLICIES.assign(dividend_option="one year term"))
    with pytest.raises(InputError, match="term insurance with dividends on deposit"):
        company.with_changes(inforce=POLICIES.assign(plan="TERM", annual_premium=6 * POLICIES["face_amount"] / 1000))
    with pytest.raises(InputError, match=r"plans\.WL\.deposit_interest"):
        lay_out(company.with_changes({"plans.WL.deposit_interest": None}))
    headed = POLICIES.rename(columns={"dividend_option": "DIV_OPT", "dividend_deposits": "Div Accum"})
    told = " ".join(company.with_changes(inforce=headed).notices)
    assert "may be dividend_option" in told and "may be dividend_deposits" in told
