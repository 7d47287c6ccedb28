"""Small synthetic books on a flat table, whose reserves have closed forms."""

import itertools

import pandas as pd

import pbr
from tests.valuation.company import run_here

DATE, Q, INTEREST, FACE = "2026-12-31", 0.01, 0.04, 100_000.0
FLAT = pd.DataFrame({"attained_age": range(86), "rate": [Q] * 85 + [1.0]})
BASIS = {"mortality": FLAT, "interest": INTEREST}
STATED = {"valuation": BASIS, "deficiency": BASIS}
ENDOWMENT = {"product": "endowment", "coverage_years": 40} | STATED
UNIVERSAL = {"product": "universal_life", "guaranteed": {"interest": 0.02, "coi": "2001 CSO", "premium_load": 0.08}}
ROW = {"plan": "P", "issue_date": "2015-10-01", "issue_age": 40, "sex": "M", "face_amount": FACE}
SETTINGS = f"""
[valuation]
date = {DATE}
jurisdiction = "IL"
inforce = "inforce.csv"

[plans.P]
product = "whole_life"
"""
MODELED = {
    "assumptions": {"lapse": 0.04, "expenses": {"per_policy": 60}, "mortality": {"industry": "2015 VBT"}},
    "assets.segments.general.reinvestment": [{"rating": "A2", "years": 10, "share": 1.0}],
    "scenarios": {"curve": [0.04] * 10, "mean_reversion": 0.04, "count": 10},
}


class Book:
    """Values some rows, each a change to `ROW`, under one plan or several."""

    def __init__(self, folder):
        pd.DataFrame([ROW | {"policy_id": "0", "annual_premium": 2000}]).to_csv(folder / "inforce.csv", index=False)
        (folder / "valuation.toml").write_text(SETTINGS)
        self.base, self.folder, self.numbers = pbr.load(folder / "valuation.toml"), folder, itertools.count()

    def valuation(self, plans, rows, changes=None):
        plans = {"P": plans} if "product" in plans else plans
        frame = pd.DataFrame([ROW | {"policy_id": str(n), "annual_premium": 3000} | row for n, row in enumerate(rows)])
        return self.base.with_changes({"plans": plans} | (changes or {}), frame)

    def results(self, plans, rows, changes=None):
        return run_here(self.valuation(plans, rows, changes), self.folder / f"{next(self.numbers)}.zarr")

    def __call__(self, plans, rows, changes=None):
        return self.results(plans, rows, changes).policies.to_dataframe().reset_index()


def endowment_by_year(years=40, *, net_level=False):
    """A plain twin: net premiums, and terminal reserves from issue. The 19-pay limit does not bind."""
    carry, cost = (1 - Q) / (1 + INTEREST), FACE * Q / (1 + INTEREST)

    def annuity(left):
        return sum(carry**k for k in range(left))

    def benefits(left):
        return cost * annuity(left) + FACE * carry**left

    level = benefits(years) / annuity(years) if net_level else benefits(years - 1) / annuity(years - 1)
    terminal = [0.0] + [benefits(years - t) - level * annuity(years - t) for t in range(1, years + 1)]
    return [level if net_level else cost] + [level] * (years - 1), terminal


def mean_reserve(year, **method):
    """In the policy year with this index."""
    net, terminal = endowment_by_year(**method)
    return (terminal[year] + net[year] + terminal[year + 1]) / 2
