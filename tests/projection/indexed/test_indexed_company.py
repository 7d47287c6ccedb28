"""The example company of indexed life: what is refused or doubted in its in-force, and its way through every study."""

import datetime as dt

import numpy as np
import pandas as pd
import pytest

import pbr
from pbr.errors import InputError
from pbr.studies.attribution.rolling import rolled
from pbr.valuation.explain import explain
from pbr.valuation.preflight import lay_out
from tests.studies.adequacy.blocks import analysed
from tests.valuation.company import run_here

CAPPED = "plans.IUL.index.accounts.capped"


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    return pbr.write_example(tmp_path_factory.mktemp("iul") / "company", policies=40, scenarios=10, product="iul")


@pytest.fixture(scope="module")
def company(path):
    return pbr.load(path)


@pytest.fixture
def youngest(path):
    """The row of the plan IUL that was issued last."""
    return pd.read_csv(path.with_name("inforce.csv")).query("plan == 'IUL'").tail(1)


def warned(valuation):
    return {notice.name for notice in valuation.notices} & {
        "index_accounts_doubtful",
        "index_segments_not_stated",
        "option_budget_doubtful",
    }


def test_the_example_is_all_indexed_and_states_everything(company):
    assert {plan.product for plan in company.settings.plans.values()} == {"indexed_universal_life"}
    assert not warned(company)


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        ({"capped_01": 1e7}, "in its indexed accounts and an account_value"),
        ({"capped_share": 0.7, "boosted_share": 0.7}, "of each premium to its indexed accounts"),
        ({"capped_share": 60}, "capped_share of 60"),
        ({"capped_03": -5}, "capped_03 of -5"),
        ({"issue_date": "2026-05-01", "capped_12": 1, "account_value": 1e5}, "older than the policy"),
        ({"indexed_loan": 500, "loan_balance": 100}, "more than its loan_balance"),
    ],
)
def test_a_row_whose_accounts_cannot_be_right_is_refused(company, youngest, columns, message):
    with pytest.raises(InputError, match=message):
        company.with_changes({}, youngest.assign(**columns))


def test_what_is_guessed_or_unlikely_is_warned_of(company, youngest):
    balances = {name: youngest[name] / 1000 for name in youngest.filter(regex=r"_\d\d$")}
    assert warned(company.with_changes({}, youngest.assign(**balances))) == {"index_accounts_doubtful"}
    assert warned(company.with_changes({}, youngest.assign(index_option_value=0.0))) == {"index_accounts_doubtful"}
    assert warned(company.with_changes({f"{CAPPED}.option_budget": 0.004})) == {"option_budget_doubtful"}
    assert warned(company.with_changes({f"{CAPPED}.balance": "policy.capped_01"})) >= {"index_segments_not_stated"}


def test_a_companys_formula_reads_last_months_fund_and_sets_the_fixed_accounts_rate(company, youngest):
    formulas = {"credited_rate": "0.07", "lapse_factor": "standard * (2 if previous.account_value < 0 else 1)"}
    changed = company.with_changes({"plans.IUL.formulas": formulas}, youngest.assign(account_value=1e5))
    each = pbr.project(changed, str(changed.policies.policy_id[0]))
    np.testing.assert_allclose(each["fixed_account"], each["fixed_invested"] * 1.07 ** (1 / 12))


@pytest.mark.system
def test_time_moves_the_segments_in_step_with_the_fund(company):
    _, columns = rolled(lay_out(company), dt.date(2027, 6, 30))
    policies = company.policies
    rows = (policies.plan == "IUL_NLG") & (policies.account_value > 0)
    held = sum(columns[f"own.capped_{age:02}"] for age in range(1, 13))
    np.testing.assert_allclose(held[rows], 0.9 * columns["account_value"][rows], rtol=1e-3)


@pytest.mark.system
def test_it_is_valued_explained_stored_and_replayed(company, tmp_path):
    results = run_here(company, tmp_path / "results.zarr")
    assert np.isfinite(results.summary["reserve"]).all()
    assert np.isfinite(results.summary.sel(group="other")["stochastic_reserve"])
    assert "implied_rate" in explain(company, str(company.policies.policy_id[0]))
    pbr.replay(results, test_scenario=12, group="other")


@pytest.mark.system
@pytest.mark.parametrize(("issue_date", "swept"), [("2016-07-05", False), ("2016-06-20", True)])
def test_a_cash_flow_test_holds_the_reserve_of_a_later_valuation_on_the_projected_accounts(
    company, youngest, tmp_path, issue_date, swept
):
    """The fund starts in the fixed account and the premiums go to an indexed one, so its shares move far."""
    empty = dict.fromkeys([*youngest.filter(regex=r"_\d\d$|_share$"), "indexed_loan", "loan_balance"], 0.0)
    row = youngest.assign(**empty).assign(issue_date=issue_date, premium_mode=1, capped_share=1.0, plan="IUL_2010")
    row = row.assign(face_amount=250e3, annual_premium=12e3, account_value=50e3, issue_age=40, table_rating=1.0)
    changes = {"assumptions.plans.IUL_2010.crediting": 0.03, "scenarios.curve": [0.04] * 10, "adequacy.years": 3}
    changes |= {"adequacy.equity_drop": 0.0}
    now = company.with_changes(changes, row)
    found = analysed(now, tmp_path).projection.sel(scenario=1, year=3).sum("segment")

    end = pbr.project(now, str(now.policies.policy_id[0])).isel(month=35)
    credit = end["index_credit_in_capped"].item() * swept
    held = {"capped_01" if swept else "capped_12": end["balance_in_capped"].item() + credit}
    row = row.assign(**held, account_value=end["account_value"].item() + credit, policy_count=end["policies"].item())
    moved_on = {
        "valuation.date": dt.date(2029, 6, 30),
        "scenarios.mean_reversion": 0.04,
        "assets.segments.medium.bonds": None,
    }
    summary = run_here(now.with_changes(moved_on, row), tmp_path / "later").summary
    later = (summary["reserve"] + summary["immediate_claims_reserve"]).sum()
    assert found["reserves"].item() == pytest.approx(later.item(), rel=1e-9)
