"""A small synthetic company with every kind of VM-20 group, for tests of the whole pipeline."""

from pathlib import Path

import numpy as np
import pandas as pd

import cluster
import pbr
from pbr.valuation.pipeline import value
from pbr.valuation.preflight import lay_out
from pbr.valuation.storing.store import store
from pbr.valuation.tasks.steps import perform

CURVE = [0.0387, 0.0401, 0.0398, 0.0414, 0.0415, 0.0419, 0.043, 0.0444, 0.0493, 0.0491]
SETTINGS = """
[valuation]
date = 2026-06-30
jurisdiction = "PA"
inforce = "inforce.csv"

[plans.TERM]
product = "term"
coverage_years = 25
premium_rates = [6, 6, 6, 6, 6, 6, 6, 6, 6, 6, 6, 6, 6, 6, 6, 40, 44, 48, 53, 58, 64, 70, 77, 85, 94]

[plans.WL]
product = "whole_life"
cash_values = "minimum"
loan_interest = 0.06

[plans.ULSG]
product = "universal_life"
surrender_charge = [20, 18, 16, 14, 12, 10, 8, 6, 4, 2, 0]
guaranteed = {{ interest = 0.02, coi = "2017 CSO", premium_load = 0.08, policy_charge = 90 }}
current = {{ coi_multiple = 0.85 }}

[plans.ULSG.secondary_guarantee]
type = "shadow_account"
interest = 0.055
coi = "2017 CSO"
coi_multiple = 0.5
premium_load = 0.08

[assumptions]
lapse = [0.08, 0.06, 0.04]
commission = [0.8, 0.02]
expenses = {{ per_policy = 70, of_premium = 0.02, per_death = 150, inflation = 0.025 }}
mortality = {{ industry = "2015 VBT" }}
crediting = {{ spread = 0.01 }}
dynamic_lapse = {{ per_point = 0.2, threshold = 0.005 }}
guarantee_lapse = {{ rates = 0.01 }}
post_level = {{ shock = 0.8, mortality = [3, 2.5, 2] }}

[assumptions.plans.ULSG]
lapse = 0.015

[assets.segments.general]
bonds = "bonds.csv"
reinvestment = [{{ rating = "A2", years = 10, share = 0.5 }}, {{ rating = "Baa2", years = 20, share = 0.5 }}]

[scenarios]
curve = {curve}
mean_reversion = 0.0425
numbers = {numbers}
"""


def inforce(policies):
    random = np.random.default_rng(7)
    plan = np.resize(["TERM", "WL", "ULSG", "ULSG", "OLD"], policies)
    issued = np.datetime64("2020-01-01") + random.integers(0, 2300, policies)
    issued = np.where(plan == "OLD", issued - np.timedelta64(7000, "D"), issued)
    age, face = random.integers(45, 60, policies), random.choice([100e3, 250e3, 500e3], policies)
    per_thousand = np.select([plan == "TERM", plan == "ULSG"], [6, 8.5 * 1.055 ** (age - 45)], 22 * 1.045 ** (age - 45))
    premium = (per_thousand * face / 1000).round(2)
    paid = premium * ((np.datetime64("2026-06-30") - issued).astype(float) // 365.25 + 1)
    return pd.DataFrame(
        {
            "policy_id": [f"{number:06}" for number in range(1, policies + 1)],
            "plan": np.where(plan == "OLD", "WL", plan),
            "issue_date": issued,
            "issue_age": age,
            "sex": random.choice(["M", "F"], policies),
            "smoker": "N",
            "face_amount": face,
            "annual_premium": premium,
            "premium_mode": np.where(plan == "ULSG", 1, random.choice([1, 4, 12], policies)),
            "account_value": np.where(plan == "ULSG", (0.6 * paid).round(2), np.nan),
            "shadow_account": np.where(plan == "ULSG", (0.9 * paid).round(2), np.nan),
        }
    )


def write_company(folder, policies=40, scenarios=40):
    """Returns the path of the valuation file."""
    folder = Path(folder)
    folder.mkdir(parents=True, exist_ok=True)
    inforce(policies).to_csv(folder / "inforce.csv", index=False)
    par = 10_000 * policies
    bonds = {
        "asset_id": ["A", "B", "C"],
        "par": par,
        "book_value": [0.97 * par, par, 1.02 * par],
        "coupon": [0.04, 0.05, 0.056],
        "maturity_date": ["2031-03-15", "2038-09-30", "2051-01-31"],
        "rating": ["A1", "A3", "Baa2"],
        "spread": [0.006, 0.009, 0.012],
    }
    pd.DataFrame(bonds).to_csv(folder / "bonds.csv", index=False)
    (folder / "valuation.toml").write_text(SETTINGS.format(curve=CURVE, numbers=list(range(1, scenarios + 1))))
    return folder / "valuation.toml"


def run_here(valuation, out):
    """The pipeline in this process, which is quicker than starting workers."""
    with cluster.Job(out, {}, progress=False) as job:
        job.finish(store(perform(job, value(job, lay_out(valuation))), {}).complete)
    return pbr.open_results(out)
