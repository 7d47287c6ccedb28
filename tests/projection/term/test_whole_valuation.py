"""A company with every feature of docs/term.md, from its files to its reserve."""

import numpy as np
import pandas as pd
import pytest

import pbr
from pbr.notices import Notice
from pbr.valuation.preflight import preflight
from tests.studies.adequacy.blocks import analysed
from tests.valuation.company import inforce, run_here, write_company

KEYS = {
    "[plans.TERM]\n": """
modal_factors = { quarterly = 0.265, monthly = { file = "monthly.csv", by = ["billing"] } }
annual_premium_is = "annualized"
refund_unearned_premium = ["surrender", "death"]
conversion = { years = 15, to_age = 70, credit = 0.5, guaranteed_rates = false }
""",
    "[assumptions]\n": """
lapse_timing = "monthly"
conversion = { rates = 0.01, at_expiry = 0.05, interest = 0.04 }
""",
}
REPLACED = {
    "mortality = [3, 2.5, 2]": 'lapse = [0.3, 0.1], mortality = { method = "dukes_macdonald", effectiveness = 0.6 }',
    'industry = "2015 VBT"': 'industry = "2015 VBT", conversion_multiple = [2.5, 2]',
}


@pytest.fixture
def company(tmp_path):
    """Loads the company, with some cells of its in-force replaced."""
    path = write_company(tmp_path, 20, 10)
    text = path.read_text() + "[vm20]\ntest_margins = false\n[adequacy]\nyears = 3\n"
    for old, new in ({key: key + more for key, more in KEYS.items()} | REPLACED).items():
        text = text.replace(old, new)
    path.write_text(text)
    (tmp_path / "monthly.csv").write_text("billing,rate\ndirect,0.09\neft,0.085\n")

    def load(changes=None, **columns):
        rows = inforce(20).assign(billing=np.resize(["direct", "eft"], 20))
        term = rows["plan"] == "TERM"
        rows.loc[term, "premium_mode"] = [12, 12, 4, 1]
        rows.loc[term, "annual_premium"] *= [1.08, 1.02, 1.06, 1]
        rows["original_issue_date"] = (rows["issue_date"] - pd.DateOffset(years=9)).where(~term & (rows.index < 10))
        rows.assign(**columns).to_csv(tmp_path / "inforce.csv", index=False)
        return pbr.load(path).with_changes(changes) if changes else pbr.load(path)

    return load


def test_a_loading_may_differ_by_the_way_of_billing(company):
    valuation = company()
    for policy, factor in (("000001", 0.09), ("000006", 0.085)):
        month = pbr.project(valuation, policy)
        assert month["premium"][1] == pytest.approx(factor * 6 * month["death_benefit"][0] / 1000)


@pytest.mark.parametrize(
    ("columns", "words"),
    [
        ({"premium_mode": 2}, "pays semiannual premiums"),
        ({"billing": "list"}, "no rate in .*monthly.csv"),
        ({"original_issue_date": "2026-06-01"}, "after its issue_date"),
        ({"original_issue_date": "1940-06-01"}, "before the insured's birth"),
    ],
)
def test_a_bad_row_is_refused_as_it_is_read(company, columns, words):
    with pytest.raises(pbr.InputError, match=words):
        company(**columns)


def test_a_premium_that_would_be_loaded_twice_is_warned_of(company, tmp_path):
    company()
    extract, path = tmp_path / "inforce.csv", tmp_path / "valuation.toml"
    extract.write_text(extract.read_text().replace("annual_premium", "Annualized Premium"))
    mapped = 'inforce = { file = "inforce.csv", columns = { annual_premium = "Annualized Premium" } }'
    path.write_text(path.read_text().replace('inforce = "inforce.csv"', mapped))
    for stated, doubted in (("annualized", False), ("annual_mode", True)):
        notices = pbr.load(path, {"plans.TERM.annual_premium_is": stated}).notices
        assert any("adds again" in notice for notice in notices) == doubted


def test_conversions_in_a_file_are_not_passed_over(tmp_path):
    path, rows = write_company(tmp_path, 5, 10), inforce(5)
    for dates, doubted in ((rows["issue_date"], False), ("1999-01-01", True)):
        rows.assign(original_issue_date=dates).to_csv(tmp_path / "inforce.csv", index=False)
        assert any("may show conversions" in notice for notice in pbr.load(path).notices) == doubted


def test_an_assumption_that_no_plan_can_use_is_refused(company):
    with pytest.raises(pbr.InputError, match="no plan is convertible"):
        company({"plans.TERM.conversion": None})
    with pytest.raises(pbr.InputError, match="no effect on plan ULSG"):
        preflight(company({"assumptions.plans.ULSG.conversion": {"rates": 0.02}}))


def test_what_no_formula_reserves_for_is_warned_of_outside_vm20(company):
    def unheld(valuation):
        found = [notice for notice in map(Notice.of, preflight(valuation)) if notice.name == "reserve_not_held"]
        return sorted((notice.fact.partition("held for the ")[2].split()[0], *notice.counts) for notice in found)

    assert unheld(company(original_issue_date="")) == []
    old = {"issue_date": "2015-01-01", "plan": "TERM", "account_value": "", "shadow_account": "", "loan_balance": ""}
    converted = company(**old, original_issue_date="2010-01-01")
    assert unheld(converted) == [("extra", "TERM"), ("option", "TERM")]  # the non-deduction reserve has the refund
    closed = {"plans.TERM.conversion.years": 11}
    assert unheld(company(closed, **old, original_issue_date="")) == []


@pytest.mark.system
def test_the_reserve_its_store_and_the_cash_flow_test_follow_them_all(company, tmp_path):
    results = run_here(company(), tmp_path / "results.zarr")
    plain = company({"assumptions.conversion": None}, original_issue_date="")
    without = run_here(plain, tmp_path / "plain.zarr")
    assert any("no conversion is projected" in notice for notice in without.notices)
    for group in ("term", "ulsg", "other"):
        with_them, before = (each.summary["deterministic_reserve"].sel(group=group) for each in (results, without))
        assert with_them > before

    # The store's own copy of the inputs gives the same flows, in Python as in the kernel.
    for policy in ("000001", "000002", "000003"):
        replayed, shown = pbr.replay(results, policy=policy, scenario=3), pbr.project(company(), policy, 3)
        for name in ("premiums", "deaths", "surrenders", "expenses"):
            np.testing.assert_allclose(replayed[name].sum(), shown[name].sum(), rtol=1e-10)
    assert np.isfinite(analysed(results.valuation, tmp_path).projection["surrenders"]).all()
