"""The term point of lifelib's uslib, stated with no formula of a user's."""

import pandas as pd

import pbr
from pbr.projection.requests import DETAIL
from tests.projection.test_uslib import COMMON, assert_close, assert_is_valued, compiled_flows

TERM = f"""
[valuation]
date = 2026-06-30
jurisdiction = "PA"
inforce = "inforce.csv"

[plans.T10]
product = "term"
coverage_to_age = 95
premium_rates = "premiums.csv"
level_years = 10
refund_unearned_premium = []

[assumptions]
mortality = {{ table = "mortality.csv" }}
lapse = {[0.06, 0.05] + [0.04] * 6 + [0.06, 0]}
lapse_timing = "monthly"
commission = {[0.8] + [0.05] * 9 + [0.02]}
expenses = {{ per_policy = 30, acquisition = 300, of_premium = 0.02, inflation = 0.02 }}

[assumptions.post_level]
shock = 0.8
lapse = [0.3, 0.15, 0.1]
mortality = {[round(3.5 - 0.15 * year, 2) for year in range(11)]}
credibility = 1.0
"""


def test_term_1_with_its_monthly_lapses_and_its_shock(shared, tmp_path):
    """It is valued on its day of issue, with the first premium due. Full credibility keeps the later profits."""
    source = shared / "reference" / "uslib" / "term_1"
    theirs, premiums = pd.read_csv(source / "outputs.csv"), pd.read_csv(source / "premium_rates.csv")
    mortality = pd.read_csv(source / "mort_table.csv").set_axis(["attained_age", "rate"], axis=1)
    mortality.to_csv(tmp_path / "mortality.csv", index=False)
    rates = pd.DataFrame({"policy_year": premiums["policy_year"], "rate": premiums["premium_pp"] / 100})
    rates.to_csv(tmp_path / "premiums.csv", index=False)
    policy = {"policy_id": "1", "plan": "T10", "issue_date": "2026-06-30", "paid_to_date": "2026-06-30"}
    policy |= {"issue_age": 35, "sex": "M", "face_amount": 100_000, "annual_premium": 140}
    pd.DataFrame([policy]).to_csv(tmp_path / "inforce.csv", index=False)
    (tmp_path / "valuation.toml").write_text(TERM + COMMON)
    valuation = pbr.load(tmp_path / "valuation.toml")

    ours = compiled_flows(valuation, "T10", len(theirs), DETAIL)
    assert_close(ours["policies"], theirs["pols_if"].shift(-1, fill_value=0.0))
    assert_close(ours["premiums"], theirs["premiums"])
    assert_close(ours["deaths"], theirs["claims"])
    assert_close(ours["commissions"], theirs["commissions"])
    assert_close(ours["expenses"], theirs["expenses"] + theirs["premium_taxes"])
    assert_close(ours["net"], theirs["net_cf"])
    assert not ours["surrenders"].any()
    assert_is_valued(valuation, tmp_path, "term")
