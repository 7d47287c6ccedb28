"""Rate tables that vary by any column of the in-force."""

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

import pbr
from pbr.errors import InputError
from pbr.notices import Notice
from pbr.products.flows import net
from pbr.studies.reopening import laid_out
from pbr.tables.rates import RateTable
from pbr.valuation.preflight import preflight
from tests.projection.books import book, policies, wandering
from tests.valuation.company import run_here, write_company

LAPSES = """Channel,Mode,account_value,rate
,,,0.05
Bank,,,0.08
bank,monthly,,0.11
agent,,25000,0.03
agent,,50000,0.02
"""
TERM = {"product": "term", "coverage_years": 15, "premium_rates": [5] * 10 + [30]}
UNIVERSAL = {"product": "universal_life", "coverage_years": 15, "guaranteed": {"interest": 0.01, "monthly_coi": 0.5}}
ASSUMED = {
    "lapse": 0.05,
    "crediting": 0.02,
    "expenses": {"per_policy": 80},
    "post_level": {"shock": 0.5, "mortality": [2], "credibility": 1.0},
    "dynamic_lapse": {"per_point": 0.2},
}
BY_ALL = {
    "file": "lapse.csv",
    "by": ["channel", "premium_mode"],
    "bands": "account_value",
    "columns": {"premium_mode": "Mode"},
}


def company(folder, table=LAPSES, channels=("bank", "agent", "direct"), rows=12):
    path = write_company(folder, rows, 10)
    inforce = pd.read_csv(folder / "inforce.csv", dtype={"policy_id": str})
    inforce.assign(Channel=np.resize(channels, rows)).to_csv(folder / "inforce.csv", index=False)
    (folder / "lapse.csv").write_text(table)
    return path


def names(valuation):
    return {Notice.of(notice).name for notice in preflight(valuation)}


def test_each_policy_takes_the_row_with_most_keys_that_match(tmp_path):
    table = pbr.load(company(tmp_path), {"assumptions.lapse": BY_ALL}).settings.assumptions.lapse
    some = policies(
        premium_mode=[1, 12, 12, 1, 1, 1, 1],
        account_value=[0, 0, 0, 24_999, 25_000, 1e6, np.nan],
        own={"channel": ["BANK", "bank", "direct", "agent", "agent", "Agent", "agent"]},
    )
    assert_array_equal(table.at_issue(some), [0.08, 0.11, 0.05, 0.05, 0.03, 0.02, 0.05])


@given(st.lists(st.tuples(st.sampled_from(["a", "B", "07", ""]), st.integers(-5, 30)), min_size=1, max_size=40))
def test_many_lives_are_looked_up_as_each_is_alone(lives):
    rows = [("", np.nan, 1.0), ("a", np.nan, 2.0), ("b", 0.0, 3.0), ("b", 10.0, 4.0), ("7", 20.0, 5.0)]
    channel, least, rates = map(np.array, zip(*rows, strict=True))
    table = RateTable("t", {"by.channel": channel, "band.score": least}, rates)

    def plain(text, score):
        if text == "B" and score >= 0:
            return 4 if score >= 10 else 3
        return 2 if text == "a" else 5 if text == "07" and score >= 20 else 1

    texts, scores = zip(*lives, strict=True)
    found = table.at_issue(policies(issue_age=[50] * len(lives), own={"channel": texts, "score": scores}))
    assert_array_equal(found, [plain(*life) for life in lives])


@pytest.mark.parametrize(
    ("table", "by", "words"),
    [
        ("channel,rate\nbank,0.1\nagent,0.1\n", "channel", "has no rate in lapse.csv for channel 'direct'"),
        ("rate\n0.1\n", "channel", "It is to vary by channel, and has no such column"),
        ("region,rate\nwest,0.1\n", "region", "The in-force has no column region"),
        ("premium_mode,rate\nweekly,0.1\n", "premium_mode", "is no premium_mode"),
        ("issue_date,rate\n2020-01-01,0.1\n", "issue_date", "is a date"),
        ("channel,rate\nbank,0.1\nBANK,0.2\n", "channel", "for the same channel"),
        ("sex,rate\nM,0.1\n", "sex", "a column of any rate table"),
    ],
)
def test_what_cannot_be_looked_up_is_refused(tmp_path, table, by, words):
    with pytest.raises(InputError, match=words):
        preflight(pbr.load(company(tmp_path, table), {"assumptions.lapse": {"file": "lapse.csv", "by": by}}))


@pytest.mark.parametrize(
    ("key", "value", "words"),
    [
        ("assumptions.lapse", "policy.channel", r'assumptions.lapse: .* by = \["channel"\]'),
        ("assumptions.expenses.inflation", [0.02, 0.03], "by policy, but not by year"),
        ("assumptions.crediting.spread", {"file": "lapse.csv", "by": "channel"}, "one number, and no rate file"),
    ],
)
def test_a_key_that_cannot_vary_in_that_way_says_so(tmp_path, key, value, words):
    with pytest.raises(InputError, match=words):
        pbr.load(company(tmp_path), {key: value})


def test_a_value_that_may_be_misspelt_is_a_warning(tmp_path):
    lapse = {"assumptions.lapse": {"file": "lapse.csv", "by": "channel"}}
    table = "channel,rate\n,0.05\nbank,0.08\n"
    assert "rate_key_not_found" not in names(pbr.load(company(tmp_path, table), lapse))
    assert "rate_key_not_found" in names(pbr.load(company(tmp_path, table, ("bnk", "agent")), lapse))


@pytest.mark.system
def test_a_table_by_column_gives_the_reserve_of_the_same_formula_and_is_stored(tmp_path):
    path = company(tmp_path, "channel,rate\n,0.05\nbank,0.12\n")
    both = {"assumptions.plans": None, "vm20.test_margins": False}
    by_table = both | {"assumptions.lapse": {"file": "lapse.csv", "by": "channel"}}
    by_formula = both | {"assumptions.formulas.lapse_rate": '0.12 if policy.channel == "bank" else 0.05'}
    first = run_here(pbr.load(path, by_table), tmp_path / "table.zarr")
    second = run_here(pbr.load(path, by_formula), tmp_path / "formula.zarr")
    assert_allclose(first.summary.deterministic_reserve, second.summary.deterministic_reserve, rtol=1e-12)
    stored = laid_out(first).valuation
    expected = np.where(stored.policies.own["channel"] == "bank", 0.12, 0.05)
    assert_array_equal(stored.settings.assumptions.lapse.at_issue(stored.policies), expected)


@pytest.mark.parametrize(
    ("plan", "key", "name", "low", "high"),
    [
        (TERM, "post_level", "lapse", 0.1, 0.4),
        (TERM, "post_level", "mortality", 1.5, 3.0),
        (TERM, "expenses", "per_death", 100.0, 900.0),
        (UNIVERSAL, "dynamic_lapse", "per_point", 0.1, 0.5),
        (TERM, "expenses", "inflation", 0.01, 0.06),
        (UNIVERSAL, "expenses", "inflation", 0.01, 0.06),
        (UNIVERSAL, "dynamic_lapse", "spread", -0.01, 0.02),
    ],
)
def test_an_assumption_by_column_gives_the_sum_of_the_two_kinds_of_policy(plan, key, name, low, high):
    def cash(stated, some):
        assumed = ASSUMED | {key: ASSUMED[key] | {name: stated}}
        flows = book(plan, assumed).project(some, wandering(1, 120, 2), "adequacy").flows
        return net(flows, "start") + net(flows, "end")

    table = RateTable("t", {"by.channel": np.array(["agent", "bank"])}, np.array([low, high]))
    both = policies(issue_age=[40, 55], account_value=9_000, own={"channel": ["agent", "bank"]})
    apart = cash(low, both.take(slice(1))) + cash(high, both.take(slice(1, 2)))
    assert_allclose(cash(table, both), apart, rtol=1e-12)
    assert not np.allclose(cash(low, both), apart)
