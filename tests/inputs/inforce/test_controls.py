"""Control totals of every amount, and the columns that a plan's files lack."""

import pytest

import pbr
from pbr.inputs.inforce.absent import columns_used
from pbr.products.amounts import ASSET_TOTALS, MAIN_AMOUNTS, OTHER_AMOUNTS
from pbr.products.policies import Policies
from pbr.reports.control_totals import print_absent_columns, print_control_totals
from pbr.reports.report.record import controls
from pbr.results.schema import FACTS, GROUPS
from tests.inputs.company import CLEAN, HEADER, options, with_column, write
from tests.valuation.company import run_here

SPIA = '[plans.SPIA]\nproduct = "immediate_annuity"\n'
INCOMES = "policy_id,plan,issue_date,issue_age,sex,PMT,premium_mode,AGT\nS1,SPIA,2000-06-15,65,F,1000,12,x\n"
BONDS = """asset_id,par,book_value,coupon,maturity_date,rating
A,1000,990.25,0.05,2010-01-01,A2
B,500,510,0.04,2012-01-01,A2
"""
ASSETS = """
[assets.segments.general]
bonds = "bonds.csv"
equities = { US = 700, INTL = 50.5 }
reinvestment = [{ rating = "A2", years = 10 }]
"""


def test_every_number_of_the_in_force_is_controlled_or_is_no_amount():
    numbers = {name for name, column in Policies.columns().items() if column.kind in ("money", "number", "interest")}
    controlled = {*MAIN_AMOUNTS.values(), *(amount.column for amount in OTHER_AMOUNTS.values())}
    assert numbers - controlled == {"policy_count", "joint_age", "spouse_age"}


def test_no_total_bears_the_name_of_another_groups_variable():
    """A store of release 1 would have that filled with NaN too, which is right only for the facts that it lacks."""
    others = {name for group, schema in GROUPS.items() if group != "controls" for name in schema}
    assert not (others - FACTS.keys()) & {*OTHER_AMOUNTS, *ASSET_TOTALS}


def test_amounts_are_weighted_and_rates_are_put_in_dollars(tmp_path):
    cells = ("2,500,1.5,0,3", "1,0,1,2.5,-1", "4,0,1,0,")
    data = with_column("policy_count,loan_balance,table_rating,flat_extra,score", *cells)
    formula = '[assumptions.formulas]\nlapse_factor = "standard * policy.score"\n'
    totals = pbr.load(write(tmp_path, data, more=formula)).other_totals
    assert totals.loc["WL"][totals.loc["WL"] != 0].to_dict() == {
        "loan_balance": 1000,
        "rated_face": 50_000,
        "rating_excess": 25_000,
        "flat_extra_amount": 2500,
        "policy.score": 5,
    }
    assert not totals.loc["T10"].any()


@pytest.mark.parametrize(
    ("units", "income"), [("", "1,000.00"), (', units.annuity_payment = "per_payment"', "12,000.00")]
)
def test_an_income_has_a_control_total(tmp_path, capsys, units, income):
    print_control_totals(pbr.load(write(tmp_path, INCOMES, options(f'columns.annuity_payment = "PMT"{units}'), SPIA)))
    lines = [" ".join(line.split()) for line in capsys.readouterr().out.splitlines()]
    assert lines[2:] == ["Total 1 0.00 0.00 0.00", "", "Plan Yearly income", f"SPIA {income}", f"All plans {income}"]


def test_the_store_keeps_the_totals_and_the_report_shows_them(tmp_path):
    formula = '[assumptions.formulas]\nlapse_factor = "standard * policy.score"\n'
    valuation = pbr.load(write(tmp_path, with_column("loan_balance,score", "500,3", "20,4", "0,1"), more=formula))
    results = run_here(valuation, tmp_path / "results.zarr")
    assert results.controls.loan_balance.values.tolist() == [520, 0]
    assert results.controls.own_total.sel(own_column="score").values.tolist() == [7, 1]
    (table,) = (block for block in controls(results, 0, []) if "Loan balance" in getattr(block, "headings", ()))
    assert (table.cell("All plans", "Loan balance"), table.cell("All plans", "policy.score")) == (520, 8)


def test_the_assets_have_control_totals(tmp_path, capsys):
    (tmp_path / "bonds.csv").write_text(BONDS)
    print_control_totals(pbr.load(write(tmp_path, more=ASSETS)))
    assert "general 2 1,500.00 1,500.25 750.50" in " ".join(capsys.readouterr().out.split())


def test_each_plan_is_told_what_its_own_files_lack(tmp_path):
    (tmp_path / "incomes.csv").write_text(INCOMES)
    (tmp_path / "more.csv").write_text(f"{HEADER},loan_balance\n77,WL,1998-02-16,32,M,N,25000,1125.50,0\n")
    files = '["inforce.csv", "more.csv", { file = "incomes.csv", columns.annuity_payment = "PMT" }]'
    first, second, incomes = pbr.load(write(tmp_path, with_column("X17", 1, 2, 3), files, SPIA)).absences()
    assert (first.plans, first.files, first.unread) == (["WL", "T10"], ["inforce.csv"], ("X17",))
    assert (second.plans, second.files, second.unread) == (["WL"], ["more.csv"], ())
    assert first.defaults.items() - second.defaults.items() == {("loan_balance", "0")}
    assert not first.defaults.keys() & {"smoker", "account_value", "adb_amount"}
    assert incomes.defaults == {
        "policy_count": "1",
        "first_payment_date": "a period after issue",
        "death_date": "alive",
    }
    assert incomes.unread == ("AGT",)


def test_riders_and_formulas_add_to_the_columns_that_a_plan_uses(tmp_path):
    plans = pbr.load(write(tmp_path, more="accidental_death = { to_age = 65 }")).plans
    more = set(columns_used(plans["T10"], ["standard * policy.score"])) - set(columns_used(plans["WL"]))
    assert more == {"adb_amount", "adb_premium", "score"}


def test_many_like_plans_are_told_of_once_in_80_columns(tmp_path, capsys):
    rows = "".join(f"N{number},P{number},1998-02-16,32,M,N,25000,1125.50\n" for number in range(40))
    plans = "".join(f'[plans.P{number}]\nproduct = "whole_life"\n' for number in range(40))
    print_absent_columns(pbr.load(write(tmp_path, CLEAN + rows, more=plans)))
    printed = capsys.readouterr().out
    assert "and 22 more" in printed and "loan_balance (0)" in printed
    assert len(printed.splitlines()) < 15 and max(map(len, printed.splitlines())) <= 80
