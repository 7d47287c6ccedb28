"""The participating whole life point of lifelib's uslib, stated with no formula of a user's."""

import numpy as np
import pandas as pd

import pbr
from pbr.projection.requests import DETAIL
from tests.projection.test_uslib import COMMON, assert_close, compiled_flows

WHOLE_LIFE = f"""
[valuation]
date = 2026-06-30
jurisdiction = "PA"
inforce = "inforce.csv"

[plans.PAR]
product = "whole_life"
coverage_to_age = 100
cash_values = "cash_values.csv"
additions = {{ purchase_rates = {{ file = "single_premiums.csv", per = 1 }} }}
refund_unearned_premium = []

[assumptions]
mortality = {{ table = "mortality.csv" }}
lapse = {[0.05 - 0.03 * min(year, 9) / 9 for year in range(54)] + [0]}
lapse_timing = "monthly"
commission = [0.9, 0]
expenses = {{ per_policy = 60, acquisition = 250, of_premium = 0.02, inflation = 0.02 }}
dividends = {{ scale = "dividends.csv", on_additions = false }}
"""


def test_wl_2_with_dividends_that_buy_additions(shared, tmp_path):
    """It is valued on its day of issue, with the first premium due. Its three-factor dividend is a table of ours."""
    source = shared / "reference" / "uslib" / "wl_2"
    theirs = pd.read_csv(source / "outputs.csv")
    q, single = (
        pd.read_csv(source / f"{name}.csv").query("sex == 'M'").set_index("age").iloc[:, -1]
        for name in ("mort_table", "nsp_table")
    )
    values = pd.read_csv(source / "cv_table.csv").set_index("policy_year")["cv_per_1000"]
    closing, opening = 100 * values, 100 * values.shift(fill_value=0.0)
    dividend = (0.02 * (opening + 1300) + 0.3 * q.loc[45:99].to_numpy() * (100_000 - closing) + 25).round(2)
    tables = {
        "mortality": (0.7 * q).rename_axis("attained_age"),
        "single_premiums": single.rename_axis("attained_age"),
        "cash_values": values,
        "dividends": dividend.where(dividend.index > 1, 0.0) / 100,
    }
    for name, table in tables.items():
        table.rename("rate").to_csv(tmp_path / f"{name}.csv")
    policy = {"policy_id": "1", "plan": "PAR", "issue_date": "2026-06-30", "paid_to_date": "2026-06-30"}
    policy |= {"issue_age": 45, "sex": "M", "face_amount": 100_000, "annual_premium": 1800, "dividend_option": "PUA"}
    pd.DataFrame([policy]).to_csv(tmp_path / "inforce.csv", index=False)
    (tmp_path / "valuation.toml").write_text(WHOLE_LIFE + COMMON)
    valuation = pbr.load(tmp_path / "valuation.toml")

    ours = compiled_flows(valuation, "PAR", len(theirs), DETAIL)
    assert_close(ours["policies"], theirs["pols_if"].shift(-1, fill_value=0.0))
    assert_close(ours["premiums"], theirs["premiums"])
    assert_close(ours["expenses"] + ours["commissions"], theirs["expenses"] + theirs["premium_taxes"])
    assert_close(ours["deaths"], theirs["claims_death"])
    assert_close(ours["surrenders"], theirs["claims_lapse"])
    assert_close(ours["maturities"], theirs["claims_maturity"])
    assert_close(ours["net"], theirs["net_cf"])
    assert not ours["dividends"].any()

    each = pbr.project(valuation, "1")
    assert_close(each["dividend"], theirs["div_base"])
    assert_close(each["paid_up_additions"], theirs["pua_face"])
    assert_close(each["paid_up_additions"] * each["addition_value"], theirs["pua_cv"])
    assert_close(each["cash_value"][:-1], np.add(theirs["cv_pp"], theirs["pua_cv"])[:-1])
