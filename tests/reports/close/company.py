"""A company outside VM-20 at two dates, with something on every sheet. Its own words look like formulas and markup."""

import openpyxl
import pandas as pd

import pbr
from tests.reports.filing.reading import Book
from tests.valuation.company import run_here

PLAN, TREATY, CODE, REASON = "=1+1", "@SUM(A1)", "<r>0042</r>", '=HYPERLINK("http://localhost", "x")'
SETTINGS = f"""
[valuation]
date = 2026-03-31
jurisdiction = "IL"
inforce = "inforce.csv"
carry = ["Ledger Code", "net"]

[plans]
WL = {{ product = "whole_life", cash_values = "minimum", accidental_death = {{ to_age = 70 }} }}
"{PLAN}" = {{ product = "term", coverage_years = 30 }}
SPIA = {{ product = "immediate_annuity" }}

[reinsurance]
"{TREATY}" = {{ type = "coinsurance", plans = ["WL"], share = 0.25 }}
KEPT = {{ type = "modco", plans = ["{PLAN}"], share = 0.5, interest = 0.04 }}
"""
LIFE = {"issue_age": 40, "sex": "M", "face_amount": 100_000, "annual_premium": 2000, "net": "A"}
WHOLE_LIFE = LIFE | {"plan": "WL", "issue_date": "2012-05-15", "Ledger Code": "0042"}
TERM = LIFE | {"plan": PLAN, "issue_date": "2010-08-01", "Ledger Code": CODE, "annual_premium": 900}
INCOME = {"plan": "SPIA", "issue_date": "2016-06-15", "issue_age": 65, "sex": "F", "annuity_payment": 12_000}
POLICIES = {
    "rider": WHOLE_LIFE | {"adb_amount": 50_000, "adb_premium": 60, "premium_mode": 12},
    "moves": WHOLE_LIFE | {"face_amount": 150_000, "annual_premium": 3000},
    "dies": WHOLE_LIFE | {"face_amount": 70_000},
    "stays": TERM | {"premium_mode": 4},
    "lapses": TERM | {"face_amount": 40_000},
    "income": INCOME | {"face_amount": 0, "annual_premium": 0, "Ledger Code": "", "net": "B"},
}
LATER = {name: policy for name, policy in POLICIES.items() if name not in ("dies", "lapses")}
LATER["moves"] = LATER["moves"] | {"Ledger Code": "0050"}
TERMINATIONS = pd.DataFrame(
    {"policy_id": ["dies", "lapses"], "termination_date": ["2026-06-02", "2026-04-20"], "cause": ["death", "lapse"]}
)
GROUP_LIFE = {"kind": "other_system", "source": "+GR-12", "reason": "Not valued here.", "section": "life"}
GROUP_LIFE |= {"labels": {"Ledger Code": "2110"}}
OPENING = {
    "outside.group": GROUP_LIFE | {"date": "2026-03-31", "amount": 1000.0},
    "outside.gone": {"kind": "adjustment", "date": "2026-03-31", "amount": 70.0, "reason": "A late claim."},
}
CLOSING = {
    "valuation.date": "2026-06-30",
    "plans.WL.valuation.interest": 0.03,
    "outside.group": GROUP_LIFE | {"date": "2026-06-30", "amount": 1500.0, "ceded": 300.0},
    "outside.late": {"kind": "adjustment", "date": "2026-06-30", "amount": 40.0, "reason": REASON, "plan": "WL"},
    "outside.late.section": "none",
}


def valued(folder, name, changes, policies):
    (folder / "valuation.toml").write_text(SETTINGS)
    pd.DataFrame.from_dict(policies, "index").to_csv(folder / "inforce.csv", index_label="policy_id")
    return run_here(pbr.load(folder / "valuation.toml", changes), folder / f"{name}.zarr")


class Close(Book):
    def __init__(self, prior, current, path, **options):
        self.prior, self.results = prior, current
        self.closed = pbr.write_close(prior, current, path, **options)
        self.sheets = openpyxl.load_workbook(path)
