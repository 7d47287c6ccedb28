"""Exhibit 5 has a row for each true basis, and one only."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import pbr
from pbr.law.basis_names import table_family, table_name
from pbr.reports.filing.bases import reserves_by_basis
from pbr.studies.filing import lines
from pbr.studies.filing.by_policy import RIDERS
from pbr.studies.filing.evidence import Statement
from tests.valuation.company import run_here, write_company

PLANS = """
[valuation]
date = 2026-12-31
jurisdiction = "IL"
inforce = "inforce.csv"
[plans]
WL = { product = "whole_life", cash_values = "minimum" }
TWIN = { product = "whole_life", premium_years = 30 }
CONTINUOUS = { product = "whole_life", valuation = { claims = "immediate" } }
SELECT = { product = "whole_life", valuation = { select = true } }
NET_LEVEL = { product = "whole_life", valuation = { method = "net_level" } }
GROUP = { product = "whole_life", business = "group", valuation = { mortality = "2001 CSO", interest = 0.035 } }
UL = { product = "universal_life", guaranteed = { interest = 0.02, coi = "2001 CSO" }, coverage_to_age = 100 }
MYGA = { product = "deferred_annuity", guaranteed_interest = 0.01, maturity_age = 95 }
SPIA = { product = "immediate_annuity" }
JOINT = { product = "immediate_annuity", survivor_share = 0.5 }
"""
LIFE = {"issue_date": "2015-06-15", "issue_age": 45, "sex": "M", "face_amount": 100_000, "annual_premium": 2400}
INCOME = {"issue_date": "2016-06-15", "issue_age": 65, "sex": "F", "face_amount": 0, "annual_premium": 0}
FUND = {"account_value": 100_000, "credited_rate": 0.05, "rate_guarantee_date": "2028-06-15"}
ROWS = [
    *(LIFE | {"plan": plan} for plan in ("WL", "TWIN", "CONTINUOUS", "SELECT", "NET_LEVEL", "GROUP")),
    LIFE | {"plan": "WL", "table_rating": 2},
    LIFE | {"plan": "WL", "status": "paid_up", "annual_premium": 0},
    LIFE | {"plan": "UL", "account_value": 15_000},
    INCOME | FUND | {"plan": "MYGA", "issue_date": "2023-06-15"},
    INCOME | {"plan": "SPIA", "annuity_payment": 12_000},
    INCOME | {"plan": "JOINT", "annuity_payment": 12_000, "joint_age": 67, "joint_sex": "M"},
]


def exhibit(results):
    sheet = reserves_by_basis(Statement.of(results, results.valuation), pd.DataFrame(columns=RIDERS, dtype=float))
    assert all(tie.agrees for tie in sheet.ties)
    return {table.title: table.rows[:-1] for table in sheet.tables}


def test_policies_share_a_row_only_if_they_share_a_basis(tmp_path):
    (tmp_path / "valuation.toml").write_text(PLANS)
    pd.DataFrame(ROWS).to_csv(tmp_path / "inforce.csv", index_label="policy_id")
    tables = exhibit(run_here(pbr.load(tmp_path / "valuation.toml"), tmp_path / "results.zarr"))
    assert {tuple(row[1:5]): row[-2] for row in tables["Life insurance"]} == {
        ("ultimate", "CRVM, Model 830", "curtate", "Ordinary"): 2,
        ("ultimate", "CRVM, Model 830", "continuous", "Ordinary"): 1,
        ("select", "CRVM, Model 830", "curtate", "Ordinary"): 1,
        ("ultimate", "Net level premium", "curtate", "Ordinary"): 1,
        ("ultimate", "CRVM, Model 830", "curtate", "Group"): 1,
        ("ultimate, substandard", "CRVM, Model 830", "curtate", "Ordinary"): 1,
        ("ultimate", "Net single premium, paid-up", "curtate", "Ordinary"): 1,
        ("ultimate", "CRVM, Model 585", "curtate", "Ordinary"): 1,
    }
    assert {(*row[:3], row[6]) for row in tables["Annuities"]} == {
        ("2012 IAR female ANB (soa:2586+G2)", "", "CARVM, deferred", "2023"),
        ("2012 IAR female ANB (soa:2586+G2)", "", "CARVM, immediate", "2016"),
        ("2012 IAR female ANB (soa:2586+G2)", "joint with a male", "CARVM, immediate", "2016"),
    }


@pytest.mark.system
def test_a_store_without_the_npr_s_rate_has_the_same_exhibit(tmp_path, monkeypatch):
    valuation = pbr.load(write_company(tmp_path, policies=20, scenarios=10), {"vm20.test_margins": False})
    results = run_here(valuation, tmp_path / "results.zarr")
    stored, parts = exhibit(results)["Life insurance"], lines.parts
    monkeypatch.setattr(lines, "parts", lambda *given: (part.assign(npr_interest=np.nan) for part in parts(*given)))
    assert exhibit(results)["Life insurance"] == stored
    under_vm20 = [row for row in stored if row[2].startswith("VM-20 NPR")]
    assert {row[3] for row in under_vm20} == {"continuous"}
    assert sum(row[-1] for row in under_vm20) == approx(float(results.summary["npr_before_reinsurance"].sum()))


@pytest.mark.parametrize(
    ("source", "family", "name"),
    [
        ("soa:42", "1980 CSO", "1980 CSO male ANB (soa:42)"),
        ("soa:2585", "2012 IAM Period", "2012 IAM Period male ANB (soa:2585)"),
        ("soa:2585+G2", "2012 IAR", "2012 IAR male ANB (soa:2585+G2)"),
        ("soa:835+AA", "1994 GAR", "1994 GAR male ANB (soa:835+AA)"),
        ("soa:5 set back 3", "1958 CSO", "1958 CSO male ANB (soa:5) set back 3 years"),
        (
            "soa:42 with ten-year select factors",
            "1980 CSO",
            "1980 CSO male ANB (soa:42) with ten-year select factors",
        ),
        (
            "soa:42 and soa:36, last survivor",
            "1980 CSO, last survivor",
            "1980 CSO male ANB (soa:42) and 1980 CSO female ANB (soa:36), last survivor",
        ),
        ("ours.csv", "ours.csv", "ours.csv"),
        ("none", "No mortality", "No mortality"),
    ],
)
def test_tables_have_their_usual_names(source, family, name):
    assert (table_family(source), table_name(source)) == (family, name)


def test_a_published_table_of_no_family_has_the_soa_s_own_title():
    assert table_name("soa:57").startswith("1980 CSO") and table_name("soa:57").endswith("(soa:57)")
