"""Small synthetic blocks whose cash flow tests can be worked out in closed form."""

import tempfile
from pathlib import Path

import pandas as pd

import cluster
from pbr.results.adequacy.results import Adequacy
from pbr.studies.adequacy.pipeline import analyse
from pbr.studies.adequacy.storing import store
from pbr.studies.adequacy.study import prepare
from pbr.valuation.tasks.steps import perform

FUND, CREDITED, TERM, YIELD = 1e6, 0.05, 10, 0.04
OWED = FUND * (1 + CREDITED) ** TERM
SETTINGS = f"""
[valuation]
date = 2026-06-30
jurisdiction = "PA"
inforce = "inforce.csv"

[plans.GIC]
product = "guaranteed_interest_contract"
valuation = {{ interest = {CREDITED} }}

[assumptions]
expenses = {{ per_policy = 0 }}

[assets.segments.general]
reinvestment = [{{ rating = "Treasury", years = 1 }}]
investment_expense = 0.0

[scenarios]
curve = {[YIELD] * 10}
mean_reversion = 0.04

[adequacy]
tax_rate = 0.0
"""
DEPOSIT = {
    "policy_id": "G1",
    "plan": "GIC",
    "issue_date": "2021-06-30",
    "issue_age": 0,
    "sex": "M",
    "face_amount": 0,
    "annual_premium": 0,
    "account_value": FUND,
    "credited_rate": CREDITED,
    "rate_guarantee_date": "2036-06-30",
}


def write_deposit(folder):
    """One deposit that compounds at 5% for ten more years, backed by one-year Treasuries on a flat curve at 4%."""
    pd.DataFrame([DEPOSIT]).to_csv(folder / "inforce.csv", index=False)
    (folder / "valuation.toml").write_text(SETTINGS)
    return folder / "valuation.toml"


def zero_coupon(rate, years):
    """A Treasury that is bought for the deposit's fund."""
    bond = {"asset_id": "Z", "par": FUND * (1 + rate) ** years, "book_value": FUND, "coupon": 0.0}
    return pd.DataFrame([bond | {"maturity_date": f"{2026 + years}-06-30", "rating": "Treasury"}])


def analysed(valuation, folder, changes=None, inforce=None):
    """The test in this process, which is quicker than starting workers."""
    out = Path(tempfile.mkdtemp(dir=folder)) / "adequacy.zarr"
    study = prepare(valuation.with_changes(changes, inforce))
    with cluster.Job(out, {}, progress=False) as job:
        job.finish(store(perform(job, analyse(job, study))).complete)
    return Adequacy(out)
