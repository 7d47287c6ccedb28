"""The indexed model point of lifelib's uslib, stated in a valuation file with no formula of the company's."""

import pandas as pd

import pbr
from pbr.products.economy import Economy
from pbr.products.flows import net
from pbr.projection.requests import CASH_ONLY, DETAIL
from pbr.valuation.preflight import book_of
from tests.projection import test_uslib as uslib

YIELD = 2 * (1.064**0.5 - 1)
"""On a level curve every fund earns the one-year yield, so this gives the index its 6.4%."""
IUL = f"""
[valuation]
date = 2026-06-30
jurisdiction = "PA"
inforce = "inforce.csv"

[plans.IUL]
product = "indexed_universal_life"
coverage_to_age = 121
corridor = "corridor.csv"
surrender_charge = {[2.5 * left for left in range(10, -1, -1)]}
surrender_charge_falls = "monthly"
current = {{ coi_multiple = 0.65 }}
secondary_guarantee = {{ type = "cumulative_premium", years = 20 }}

[plans.IUL.guaranteed]
interest = 0.01
monthly_coi = "coi.csv"
premium_load = 0.05
policy_charge = 120
unit_charge = {[3.6] * 10 + [0]}
risk_discount = 0.01
risk_before_charges = true

[plans.IUL.index]
deductions = "fixed_first"
accounts.capped = {{ allocation = 1.0, cap = 0.10, floor = 0.0, option_budget = 0.045 }}

[assumptions]
mortality = {{ table = "mortality.csv" }}
lapse = {[0.06] * 10 + [0.08, 0.04]}
guarantee_lapse = {{ rates = 0 }}
premium_persistency = {[0.98**year for year in range(76)]}
expenses = {{ per_policy = 75, acquisition = 150, of_premium = 0.02 }}
"""


def test_iul_4_with_its_twelve_segments(shared, tmp_path, monkeypatch):
    """It is valued on its day of issue, once the first premium and deduction have been taken."""
    source = shared / "reference" / "uslib" / "iul_4"
    theirs, premium = pd.read_csv(source / "outputs.csv"), 10_000 / 12
    rate = 0.65 * pd.read_csv(source / "coi_rates.csv")["coi_rate_guar"][0] / 1000
    fund = 0.95 * premium - 85 - rate * (250_000 / 1.01 ** (1 / 12) - 0.95 * premium)
    policy = {"plan": "IUL", "issue_date": "2026-06-30", "issue_age": 45, "face_amount": 250_000, "premium_mode": 12}
    policy |= {"annual_premium": 10_000, "account_value": fund, "guarantee_premium": 5200}
    monkeypatch.setattr(uslib, "COMMON", uslib.COMMON.replace(str(uslib.CURVE), str([YIELD] * 10)))
    valuation = uslib.stated(
        source, tmp_path, IUL, policy | {"cumulative_premium": premium}, coi=("coi_rates", "policy_year")
    )
    theirs.loc[0, "net_cf"] -= 0.98 * premium
    theirs.loc[0, ["premiums", "premium_taxes", "coi_pp"]] = 0.0

    economy = Economy.level([YIELD] * 10, len(theirs), ["US"])
    for wanted in (CASH_ONLY, DETAIL):
        flows = book_of(valuation, "IUL", 0.04).project(valuation.policies, economy, "stochastic", wanted).flows
        ours = {kind.name: values[-len(theirs) :, 0] for kind, values in flows.items()}
        uslib.assert_close(ours["premiums"], theirs["premiums"])
        uslib.assert_close(ours["deaths"], theirs["claims_death"])
        uslib.assert_close(ours["surrenders"], theirs["claims_lapse"])
        uslib.assert_close(ours["expenses"], theirs["expenses"] + theirs["premium_taxes"])
        # uslib's flows are the policy's alone, without the options that back its credits.
        options = ours["option_payoffs"] - ours["option_costs"]
        uslib.assert_close((net(flows, "start") + net(flows, "end"))[:, 0] - options, theirs["net_cf"])
    in_force = theirs["pols_if"].shift(-1, fill_value=0.0)
    uslib.assert_close(ours["policies"], in_force)
    uslib.assert_close(ours["fund"], in_force * theirs["av_pp"])

    each = pbr.project(valuation, "1")
    columns = {"account_value": "av_pp", "index_credits": "index_credit_pp", "death_benefit": "db_pp"}
    for name, column in (columns | {"cost_of_insurance": "coi_pp"}).items():
        uslib.assert_close(each[name], theirs[column])
    uslib.assert_close(sum(each[f"segments_in_capped_{age}"] for age in range(1, 13)), theirs["av_pp"])
    assert pbr.formulas(valuation, "IUL").loc["indexed_balance", "formula"] == "balance_in_capped"
