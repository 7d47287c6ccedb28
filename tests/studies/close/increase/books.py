"""A small book outside VM-20, with every kind of reserve that has tabular lines, valued at any date."""

import datetime as dt
import io
from pathlib import Path

import pandas as pd

import pbr
from tests.valuation.company import run_here

OPENING, CLOSING = dt.date(2025, 12, 31), dt.date(2026, 12, 31)
SETTINGS = """
[valuation]
date = 2025-12-31
jurisdiction = "PA"
inforce = "inforce.csv"

[plans.WL]
product = "whole_life"
cash_values = "minimum"
loan_interest = 0.06
valuation = { interest = 0.04 }
accidental_death = { to_age = 70 }
waiver = { to_age = 65, disablement = 0.002, termination = [0.3, 0.15, 0.08] }

[plans.ENDOW]
product = "endowment"
coverage_years = 20
valuation = { claims = "immediate", method = "net_level" }

[plans.TERM]
product = "term"
coverage_years = 20
premium_rates = [1.5, 1.5, 1.5, 1.5, 1.5, 1.5, 1.5, 1.5, 1.5, 1.5, 1.5, 1.5, 1.5, 1.5, 1.5, 30, 33, 36, 40, 44]

[plans.LIFE]
product = "immediate_annuity"
valuation = { interest = 0.05 }

[plans.JOINT]
product = "immediate_annuity"
survivor_share = 0.5
certain_years = 15
increase = 0.02

[plans.MYGA]
product = "deferred_annuity"
guaranteed_interest = 0.02
maturity_age = 95
surrender_charge = 0.03
valuation = { interest = 0.03 }

[reinsurance.quota]
type = "coinsurance"
plans = ["TERM"]
share = 0.4
"""
LIFE = """policy_id,plan,issue_date,issue_age,sex,face_amount,annual_premium,premium_mode
W1,WL,2005-03-15,35,M,100000,1500,1
W2,WL,2008-08-20,45,F,50000,1100,12
W3,WL,2010-05-01,40,M,80000,1400,4
E1,ENDOW,2006-09-10,30,F,20000,850,1
E2,ENDOW,2012-02-01,30,M,20000,850,2
T1,TERM,2014-06-15,45,M,500000,750,12
T2,TERM,2006-04-01,35,F,250000,375,1
"""
ANNUITIES = """policy_id,plan,issue_date,issue_age,sex,premium_mode,annuity_payment,joint_age,joint_sex,account_value
A1,LIFE,2010-03-31,65,M,12,12000,,,
A2,LIFE,2012-07-10,70,F,4,8000,,,
J1,JOINT,2014-10-05,66,M,12,6000,63,F,
M1,MYGA,2016-01-15,60,F,1,,,,50000
"""
ENDED_BY_TIME = ("E1", "T2")


def table(text: str) -> pd.DataFrame:
    return pd.read_csv(io.StringIO(text), dtype=str).set_index("policy_id")


def opening_policies() -> pd.DataFrame:
    annuities = table(ANNUITIES).assign(face_amount="0", annual_premium="0")
    return pd.concat([table(LIFE), annuities]).astype(object)


def closing_policies(*gone: str) -> pd.DataFrame:
    return opening_policies().drop([*ENDED_BY_TIME, *gone])


def events(*rows: tuple[str, ...]) -> pd.DataFrame:
    return pd.DataFrame(rows, columns=["policy_id", "termination_date", "termination_cause"])


class Book:
    def __init__(self, folder: Path) -> None:
        self.folder, self.runs = folder, 0
        opening_policies().to_csv(folder / "inforce.csv")
        (folder / "valuation.toml").write_text(SETTINGS)
        self.valuation = pbr.load(folder / "valuation.toml")

    def at(self, date: dt.date, policies: pd.DataFrame, changes: dict | None = None) -> pbr.Valuation:
        return self.valuation.with_changes({"valuation.date": date, **(changes or {})}, policies.reset_index())

    def run(self, date: dt.date, policies: pd.DataFrame, changes: dict | None = None) -> pbr.Results:
        self.runs += 1
        return run_here(self.at(date, policies, changes), self.folder / f"{self.runs}.zarr")
