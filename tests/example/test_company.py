"""The example's files."""

import re
import shutil

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pbr
from pbr.example import company, write_example
from pbr.example.lines import DATE, apportion, read_lines
from pbr.formulaic.valuation import value
from pbr.law.life import coverage_years
from pbr.products.dates import position
from pbr.products.universal.accounts import guarantee_balance, guarantee_ledger
from pbr.valuation.preflight import lay_out, preflight
from tests.valuation.company import run_here


def contents(folder):
    return {path.relative_to(folder): path.read_bytes() for path in folder.rglob("*") if path.is_file()}


def of_plan(example, name):
    return example.policies.take(example.policies.plan == name)


def test_the_example_is_the_same_bytes_each_time(example_file, tmp_path):
    write_example(tmp_path, policies=600, scenarios=50)
    assert contents(tmp_path) == contents(example_file.parent)


@given(st.integers(1, 50_000))
def test_the_lines_add_up_and_none_is_empty_while_another_has_two(policies):
    counts = apportion(read_lines(), policies)
    assert counts.sum() == policies
    assert counts.min() > 0 or counts.max() == 1


def test_it_holds_every_product_and_feature(example):
    policies = example.policies
    assert len(policies) == 600
    assert {name for name, _, _ in example.by_plan()} == set(example.settings.plans)
    assert len({plan.product for plan in example.settings.plans.values()}) == 9
    assert policies.issue_year.min() < 1985 and policies.issue_year.max() == 2026
    assert set(policies.status) == {"active", "paid_up", "extended_term"}
    assert set(policies.death_benefit_option) == {"A", "B"}
    for amounts in (policies.loan_balance, policies.paid_up_additions, policies.adb_amount, policies.table_rating - 1):
        assert 0 < (amounts > 0).mean() < 0.2


def test_every_plan_has_what_a_projection_needs(example):
    for name in example.settings.plans:
        assumed = example.settings.assumptions.for_plan(name)
        assert None not in (assumed.mortality, assumed.lapse, assumed.expenses, example.settings.segment_of(name))


def test_term_rates_follow_age_sex_class_and_era(example_file):
    def level(plan):
        rates = pd.read_csv(example_file.parent / "rates" / f"{plan}.csv").dropna(subset="issue_age")
        return rates.set_index(["issue_age", "sex", "smoker", "risk_class"]).rate.sort_index()

    rates = level("T20")
    best = rates[45, "M", "N", "preferred"]
    assert 1 < best < 2.5
    assert rates[45, "F", "N", "preferred"] < best < rates[45, "M", "N", "standard"] < rates[45, "M", "S", "standard"]
    assert rates[55, "M", "N", "preferred"] > 2 * best
    assert (level("T20_2005") > level("T20_2013")).all() and (level("T20_2013") > rates).all()


def test_no_loan_exceeds_its_cash_value(example):
    for _, plan, rows in example.by_plan():
        if (policies := example.policies.take(rows)).loan_balance.any():
            assert (policies.loan_balance <= value(plan, policies, example.law, DATE, "mean").cash_value).all()


def test_a_young_fund_is_most_of_the_premiums_paid(example):
    policies = of_plan(example, "UL")
    instalments = position(policies, DATE).next_due * policies.premium_mode / 12
    paid = policies.annual_premium / policies.premium_mode * instalments
    assert 0.5 < policies.account_value.sum() / paid.sum() < 1


@pytest.mark.parametrize("name", ["ULSG", "ULSG_CP", "ULSG_2013"])
def test_planned_premiums_keep_each_guarantee_to_its_end(example, name):
    """The projection lapses a policy whose guarantee fails, which would leave the example with no tail."""
    plan, policies = example.settings.plans[name], of_plan(example, name)
    where = position(policies, DATE)
    ledger = guarantee_ledger(plan, policies, coverage_years(plan, policies, example.law)).paid(policies.premium_mode)
    balance = guarantee_balance(plan, policies, ledger, where)[0] * ledger.to_next_month(where)
    closing = ledger.roll(policies.annual_premium[:, None], balance, where.month + 1).closing
    assert closing.min() >= 0


def test_the_commented_out_options_are_valid(example_file, tmp_path):
    """All but those that name a store, which the example does not hold."""
    folder = shutil.copytree(example_file.parent, tmp_path / "copy")
    text, count = re.subn(r"(?m)^# (\[[\w.-]+\]$|(?!store|test_store)[\w.]+ = )", r"\1", example_file.read_text())
    (folder / "valuation.toml").write_text(text)
    valuation = pbr.load(folder / "valuation.toml")
    preflight(valuation)
    assert count > 15
    assert len(valuation.settings.sensitivities) == 2
    assert valuation.settings.groups["ulsg"].phase_in is not None
    assert valuation.settings.cluster.profiles["year-end"].system == "slurm"


def test_the_ulsg_example_is_one_plain_group(tmp_path):
    valuation = pbr.load(write_example(tmp_path, policies=30, scenarios=10_000, product="ulsg"))
    layout = lay_out(valuation)
    assert [(group.name, group.category, group.size) for group in layout.groups] == [("ulsg", "ulsg", 30)]
    assert layout.scenarios.count == 10_000
    assert not valuation.settings.reinsurance and not valuation.policies.loan_balance.any()
    assert not any(book.follows_portfolio or book.funds for book in layout.books.values())


def test_one_policy_runs_on_one_scenario(tmp_path):
    results = run_here(pbr.load(write_example(tmp_path, policies=1, scenarios=1)), tmp_path / "results.zarr")
    assert results.summary.policy_count.sum() == 1
    assert results.summary.stochastic_reserve.sel(group="ulsg") > 0


def test_a_large_company_repeats_its_policies_and_scales_its_assets(tmp_path, monkeypatch):
    monkeypatch.setattr(company, "MOST_DISTINCT", 20)
    monkeypatch.setattr(company, "MOST_IN_HISTORY", 25)
    small, large = (pbr.load(write_example(tmp_path / str(count), count, 1, "ulsg")) for count in (20, 100))
    assert len(set(large.policies.policy_id)) == 100
    assert np.array_equal(large.policies.face_amount, small.policies.face_amount.repeat(5))
    bonds = [each.settings.assets.segments["long"].bonds.rows["book_value"].sum() for each in (small, large)]
    assert bonds[1] == pytest.approx(5 * bonds[0])
    history = pd.read_csv(tmp_path / "100" / "history.csv", dtype={"policy_id": str})
    in_force = history.policy_id[history.termination_date.isna()]
    assert len(in_force) == 25 and set(in_force) < set(large.policies.policy_id)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"policies": 0}, "number of policies"),
        ({"policies": 2.5}, "number of policies"),
        ({"scenarios": 10_001}, "from 1 to 10,000"),
        ({"product": "term"}, "Name ulsg"),
    ],
)
def test_a_bad_option_is_refused_before_anything_is_written(tmp_path, options, message):
    with pytest.raises(pbr.InputError, match=message):
        write_example(tmp_path / "new", **options)
    assert not (tmp_path / "new").exists()


def test_a_folder_in_use_is_refused_and_overwriting_spares_other_files(tmp_path):
    (tmp_path / "mine.txt").write_text("mine")
    with pytest.raises(pbr.InputError, match="--overwrite"):
        write_example(tmp_path, policies=1)
    with pytest.raises(pbr.InputError, match="is a file"):
        write_example(tmp_path / "mine.txt", policies=1, overwrite=True)
    assert len(contents(tmp_path)) == 1
    assert write_example(tmp_path, policies=1, overwrite=True).is_file()
    assert (tmp_path / "mine.txt").read_text() == "mine"
