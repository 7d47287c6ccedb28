"""A company with every feature of docs/guarantees.md, from its files to its reserve."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

import pbr
from pbr.notices import Notice
from pbr.studies.adequacy import revaluing
from pbr.studies.attribution.rolling import rolled
from pbr.valuation.preflight import lay_out
from tests.studies.adequacy.blocks import analysed
from tests.valuation.company import inforce, run_here, write_company

REPLACED = {
    "[plans.ULSG]\n": """[plans.ULSG]
target_premium = "policy.target_premium"
loan_interest = 0.05
loans = { credited_rate = 0.03 }
""",
    "policy_charge = 90": "policy_charge = 90, excess_premium_load = 0.03",
    'type = "shadow_account"\n': """type = "shadow_account"
loan = "deducted"
when_negative = { interest = 0.09 }
excess_bucket = { interest = 0.04, premium_load = 0.2, coi_multiple = 0.6, deducted = "first" }
""",
    "guarantee_lapse = { rates = 0.01 }": "guarantee_lapse = { rates = 0.01, paid_up_rates = 0 }",
    "[assumptions]\n": "[assumptions]\nexcess_commission = 0.01\n",
}
POLICY, OWN_TARGET = "000003", "plans.ULSG.secondary_guarantee.target_premium"


@pytest.fixture
def company(tmp_path):
    """Loads the company, with some cells of its in-force replaced."""
    path = write_company(tmp_path, 10, 10)
    text = path.read_text() + "[vm20]\ntest_margins = false\n[adequacy]\nyears = 3\n"
    for old, new in REPLACED.items():
        text = text.replace(old, new)
    path.write_text(text)

    def load(changes=None, **columns):
        rows = inforce(10)
        universal = rows["plan"] == "ULSG"
        rows.loc[universal, ["premium_mode", "issue_date"]] = 4, pd.Timestamp("2021-03-30")
        rows["target_premium"] = (0.6 * rows["annual_premium"]).where(universal).round(2)
        rows["premium_this_year"] = (0.5 * rows["annual_premium"]).where(universal).round(2)
        rows["excess_shadow_account"] = (0.25 * rows["shadow_account"]).round(2)
        rows["loan_balance"] = np.where(universal, 500, 0)
        rows.assign(**columns).to_csv(tmp_path / "inforce.csv", index=False)
        return pbr.load(path, changes)

    return load


def named(valuation):
    return {Notice.of(notice).name for notice in valuation.notices}


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"target_premium": [np.nan] * 3 + [900] * 7}, "row 4.*has no target_premium"),
        ({"excess_shadow_account": np.nan}, "no excess_shadow_account"),
        ({"excess_shadow_account": lambda rows: rows["shadow_account"] + 1}, "more in excess_shadow_account"),
    ],
)
def test_a_bad_row_is_refused_as_it_is_read(company, columns, words):
    with pytest.raises(pbr.InputError, match=f"(?s){words}"):
        company(**columns)


def test_only_a_plan_that_does_not_say_what_a_loan_does_is_warned_of(company):
    told = {"guarantee_ignores_loan", "guarantee_ended_by_loan", "issued_past_guarantee_age", "charge_units"}
    assert named(company()) & told == set()
    for rule, expected in (
        (None, {"guarantee_ignores_loan"}),
        ("ends", {"guarantee_ended_by_loan"}),
        ("ignored", set()),
    ):
        assert named(company({"plans.ULSG.secondary_guarantee.loan": rule})) & told == expected


def test_a_choice_among_tiers_is_not_shown_as_their_total(company):
    shown = pbr.formulas(company(), "ULSG").to_string()
    assert "of_the_tier(previous_shadow_account, " in shown


def test_what_no_plan_can_use_is_not_passed_over(company):
    with pytest.raises(pbr.InputError, match="no plan has a target_premium"):
        company({"plans.ULSG.target_premium": None, "plans.ULSG.guaranteed.excess_premium_load": None, OWN_TARGET: 10})


def test_a_target_in_the_wrong_units_or_in_a_column_that_is_not_read_is_warned_of(company, tmp_path):
    assert "charge_units" in named(company(target_premium=12))
    assert "charge_units" in named(company({"plans.ULSG.target_premium": 2500}))
    path = write_company(tmp_path / "plain", 5, 10)
    for heading in ("Target Premium", "Excess Shadow Fund"):
        inforce(5).assign(**{heading: 900}).to_csv(path.with_name("inforce.csv"), index=False)
        assert any(f"{heading} is not read, and may be" in notice for notice in pbr.load(path).notices)


@pytest.mark.system
def test_time_moves_both_buckets_as_the_projection_does(company):
    valuation = company()
    _, columns = rolled(lay_out(valuation), dt.date(2027, 9, 30))
    shown = pbr.project(valuation, POLICY).isel(month=15)  # its monthiversary is the closing date
    assert columns["shadow_account"][2] == pytest.approx(shown["shadow_after_deduction"].item(), rel=1e-12)
    assert columns["excess_shadow_account"][2] == pytest.approx(shown["excess_after_deduction"].item(), rel=1e-12)
    assert columns["premium_this_year"][2] == pytest.approx(shown["premium_this_year"].item())


@pytest.mark.system
def test_the_reserve_its_store_and_the_cash_flow_test_follow_them_all(company, tmp_path, monkeypatch):
    valuation = company()
    results, shown = run_here(valuation, tmp_path / "results.zarr"), pbr.project(valuation, POLICY, 3)
    replayed = pbr.replay(results, policy=POLICY, scenario=3)
    for name in ("premiums", "commissions", "deaths", "surrenders", "loan_flows"):
        np.testing.assert_allclose(replayed[name].sum(), shown[name].sum(), rtol=1e-10)

    revalued, figures = {}, revaluing._figures

    def noting(basis, policies, year=0):
        if POLICY in policies.policy_id:
            revalued[year] = policies.take(policies.policy_id == POLICY)
        return figures(basis, policies, year)

    monkeypatch.setattr(revaluing, "_figures", noting)
    assert np.isfinite(analysed(results.valuation, tmp_path).projection["surrenders"]).all()
    for name in ("shadow_account", "excess_shadow_account", "loan_balance"):
        assert getattr(revalued[2], name) == pytest.approx(shown[name][23].item())
