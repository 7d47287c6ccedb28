import csv

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pbr.formulaic.nonforfeiture import minimum_cash_values
from pbr.formulaic.nonforfeiture.table import ValueTable
from pbr.formulaic.schedules import guaranteed
from pbr.inputs.valuation import load
from pbr.law.life import standard
from pbr.tables.rates import RateTable
from tests.formulaic.commutation import Life, sult
from tests.formulaic.nonforfeiture.twin import cash_values, cover, premiums_1941, premiums_1980, uniform_amount
from tests.law.blocks import ultimate

OLD = "1970-06-01"
LIFE, OLD_LIFE = Life(ultimate(42, 35), 0.0575), Life(ultimate(5, 35), 0.035)
TERM_LIFE = Life(ultimate(30, 35), 0.0575)
WHOLE = [1000.0] * 65
WHOLE_PREMIUMS = premiums_1980(LIFE, WHOLE, [1.0] * 65)


def minimum(one):
    return minimum_cash_values(one.schedule, one.standard)[0].tolist()


def test_the_published_example_of_the_1980_method():
    """ActuarialNotes wiki, nonforfeiture page: whole life of 100,000 at 45, Standard Ultimate Life Table, 5%."""
    table = RateTable("SULT", {"attained_age": np.arange(20.0, 131)}, np.array(sult(20)))
    basis = {"mortality": table, "interest": 0.05}
    values = ValueTable(cover(columns={"issue_age": 45, "face_amount": 1e5}, valuation=basis, nonforfeiture=basis))
    row = values.row(10)
    assert values.working()["Expense allowance"] == pytest.approx(2063.7, abs=0.01)
    assert row["adjusted_premium"] == pytest.approx(966.79, abs=0.01)
    assert row["reduced_paid_up"] == pytest.approx(33998.22, abs=0.6)
    assert row["extended_term_years"] + row["extended_term_days"] / 365 == pytest.approx(21.98, abs=0.005)


def test_the_acceptance_case_agrees(shared):
    valuation, found = load(shared / "cases/crvm/valuation.toml"), {}
    for _, plan, rows in valuation.by_plan():
        policies = valuation.policies.take(rows)
        legal = standard(plan, policies, valuation.law)
        found |= zip(policies.policy_id, minimum_cash_values(guaranteed(plan, policies, legal, ()), legal), strict=True)
    with (shared / "cases/crvm/expected_by_year.csv").open() as file:
        wanted = [row for row in csv.DictReader(file) if row["column"] == "minimum_cash_value"]
    assert len(wanted) > 300
    got = [found[row["policy_id"]][int(row["policy_year"]) - 1] for row in wanted]
    assert got == pytest.approx([float(row["value"]) for row in wanted], abs=1e-3)


SHAPES = st.lists(st.integers(1, 9), min_size=1, max_size=12)


@pytest.mark.parametrize(("issued", "table", "rate"), [("1988-12-31", 5, 0.055), ("1989-01-01", 42, 0.07)])
@given(age=st.integers(10, 75), years=st.integers(2, 20), paying=st.integers(1, 20), amounts=SHAPES, rates=SHAPES)
def test_both_methods_agree_with_the_twin_on_varying_endowments(
    issued, table, rate, age, years, paying, amounts, rates
):
    keys = {"coverage_years": years, "premium_years": paying, "benefit_factors": amounts, "premium_rates": rates}
    one = cover(issued, {"issue_age": age}, product="endowment", policy_fee=2.0, guarantee_years=30, **keys)
    life = Life(ultimate(table, age), rate)
    benefit = [1000.0 * amounts[min(t, len(amounts) - 1)] for t in range(years)]
    gross = [rates[min(t, len(rates) - 1)] for t in range(min(paying, years))]
    # Only the 1980 method leaves the policy fee out.
    if table == 5:
        premiums = premiums_1941(life, benefit, [premium + 2 for premium in gross], 1000.0)
    else:
        premiums = premiums_1980(life, benefit, gross, 1000.0)
    assert minimum(one) == pytest.approx(cash_values(life, benefit, premiums, 1000.0), abs=1e-8)


@pytest.mark.parametrize(("state", "early"), [("PA", 1000.0), ("WV", 200.0)])
def test_a_childs_early_insurance_counts_as_that_at_ten_except_in_west_virginia(state, early):
    one = cover(OLD, {"issue_age": 7}, state, benefit_factors=[0.2, 0.2, 0.2, 1])
    life, benefit = Life(ultimate(5, 7), 0.035), [200.0] * 3 + [1000.0] * 90
    premiums = premiums_1941(life, benefit, [1.0] * 93, amount=uniform_amount(life, [early] * 3 + [1000.0] * 90))
    assert minimum(one)[:-1] == pytest.approx(cash_values(life, benefit, premiums)[:-1])


def test_a_substandard_policy_is_on_its_rated_table():
    life = Life([min(2 * q, 1) for q in LIFE.q], 0.0575)
    expected = cash_values(life, WHOLE, premiums_1980(life, WHOLE, [1.0] * 65))
    assert minimum(cover(columns={"table_rating": 2.0}))[:50] == pytest.approx(expected[:50])


def test_a_paid_up_policy_is_worth_its_benefits():
    assert minimum(cover(premium_years=10))[9] == pytest.approx(LIFE.insurance(WHOLE, 10))
    assert minimum(cover(columns={"status": "paid_up"}))[4] == pytest.approx(LIFE.insurance(WHOLE, 5))


def test_extended_term_that_has_been_taken_is_worth_its_benefits_on_its_own_table():
    one = cover(columns={"status": "extended_term", "term_end_date": "2015-06-01"})
    assert ValueTable(one).row(12)["minimum_cash_value"] == pytest.approx(TERM_LIFE.insurance([1000.0] * 20, 12))


def test_reduced_paid_up_is_worth_the_cash_value():
    row = ValueTable(cover()).row(10)
    assert row["minimum_cash_value"] == pytest.approx(LIFE.reserve(WHOLE, WHOLE_PREMIUMS, 10))
    assert LIFE.insurance([row["reduced_paid_up"]] * 65, 10) == pytest.approx(row["minimum_cash_value"])


def test_extended_term_is_worth_the_cash_value_on_the_extended_term_table_to_the_next_day():
    row = ValueTable(cover()).row(10)
    end = 10 + int(row["extended_term_years"])
    whole, more = (TERM_LIFE.insurance(WHOLE, 10, last) for last in (end, end + 1))
    days = 365 * (row["minimum_cash_value"] - whole) / (more - whole)
    assert (row["extended_term_days"] - 1 < days <= row["extended_term_days"], row["pure_endowment"]) == (True, 0)


def test_what_extended_term_leaves_over_buys_a_pure_endowment():
    row = ValueTable(cover(product="endowment", coverage_years=25)).row(15)
    left = row["minimum_cash_value"] - TERM_LIFE.insurance(WHOLE, 15, 25)
    assert (row["extended_term_years"], row["extended_term_days"]) == (10, 0)
    assert row["pure_endowment"] == pytest.approx(left / TERM_LIFE.pure(15, 25))


def test_paid_up_benefits_are_worth_the_companys_value_where_it_is_higher():
    row = ValueTable(cover(cash_values=[0, 0, 100])).row(3)
    assert LIFE.insurance([row["reduced_paid_up"]] * 65, 3) == pytest.approx(row["company_cash_value"]) == 100


def test_additions_add_their_present_value_and_a_loan_comes_off():
    row = ValueTable(cover(), additions=200.0, loan=30.0, dividend=10.0).row(10)
    single = LIFE.insurance([1.0] * 65, 10)
    assert row["minimum_cash_value"] == pytest.approx(LIFE.reserve(WHOLE, WHOLE_PREMIUMS, 10) + 200 * single - 30)
    assert (row["extended_term_amount"], row["additions_from_dividend"]) == pytest.approx((1170, 10 / single))
    assert ValueTable(cover(), loan=900.0).row(10)["minimum_cash_value"] == 0


def test_values_between_anniversaries_allow_for_time_and_for_premiums_paid():
    values, (last, following) = ValueTable(cover()), (LIFE.reserve(WHOLE, WHOLE_PREMIUMS, t) for t in (9, 10))
    straight = 0.75 * last + 0.25 * following
    assert values.row(10, 0.25, 0.25)["minimum_cash_value"] == pytest.approx(straight)
    assert values.row(10, 0.25, 1.0)["minimum_cash_value"] == pytest.approx(straight + 0.75 * WHOLE_PREMIUMS[0])
    q = LIFE.q[9]
    single = LIFE.v**0.75 * (0.75 * q + (1 - q) * LIFE.insurance([1.0] * 65, 10)) / (1 - 0.25 * q)
    assert values.row(10, 0.25, 0.25)["reduced_paid_up"] == pytest.approx(straight / single)
    assert values.row(10, 1 - 1e-9, 1.0) == pytest.approx(values.row(10))


def test_from_1980_a_rider_has_a_value_of_its_own():
    rider, benefit = cover(columns={"face_amount": 3000.0}, product="term", coverage_years=40), [3000.0] * 40
    own = cash_values(LIFE, benefit, premiums_1980(LIFE, benefit, [1.0] * 40)) + [0.0] * 24
    expected = np.add(cash_values(LIFE, WHOLE, WHOLE_PREMIUMS)[:64], own)
    values = ValueTable(cover(), rider=rider)
    assert [values.row(year)["minimum_cash_value"] for year in range(1, 65)] == pytest.approx(expected)


def test_before_1980_a_term_riders_allowance_is_on_the_excess_of_the_whole_policys_amount():
    rider, benefit = cover(OLD, {"face_amount": 3000.0}, product="term", coverage_years=40), [3000.0] * 40
    excess = uniform_amount(OLD_LIFE, [4000.0] * 40 + [1000.0] * 25) - 1000
    added = premiums_1941(OLD_LIFE, benefit, [1.0] * 40, amount=excess)
    base = premiums_1941(OLD_LIFE, WHOLE, [1.0] * 65)
    row = ValueTable(cover(OLD), rider=rider).row(5)
    assert row["rider_adjusted_premium"] == pytest.approx(added[0])
    assert row["minimum_cash_value"] == pytest.approx(
        OLD_LIFE.reserve(WHOLE, base, 5) + OLD_LIFE.reserve(benefit, added, 5)
    )


@pytest.mark.parametrize("face", [600.0, 1000.0, 2500.0])
def test_a_change_recalculates_the_premium_with_an_allowance_only_for_an_increase(face):
    ones = [1.0] * 65
    single, annuity = LIFE.insurance(ones, 8), LIFE.annuity(ones, 8)
    more = max(face - 1000, 0)
    allowance = 0.01 * more + 1.25 * more * single / annuity
    premium = (face * single + allowance - LIFE.reserve(WHOLE, WHOLE_PREMIUMS, 8)) / annuity
    values = ValueTable(cover(), [(8, cover(columns={"face_amount": face}))])
    assert values.row(8) == ValueTable(cover()).row(8)
    assert values.row(9)["adjusted_premium"] == pytest.approx(premium)
    assert values.row(20)["minimum_cash_value"] == pytest.approx(LIFE.reserve([face] * 65, [premium] * 65, 20))


def test_a_second_change_is_measured_from_the_first():
    ones, changes = [1.0] * 65, [(8, cover(columns={"face_amount": 2000.0}))]
    once = ValueTable(cover(), changes)
    twice = ValueTable(cover(), [*changes, (12, cover(columns={"face_amount": 2000.0}, premium_years=30))])
    first = 1000 * LIFE.insurance(ones) / LIFE.annuity(ones) + 1000 * LIFE.insurance(ones, 8) / LIFE.annuity(ones, 8)
    annuity = LIFE.annuity(ones, 12, 30)
    allowance = 1.25 * (first * LIFE.annuity(ones, 12) / annuity - first)
    needed = 2000 * LIFE.insurance(ones, 12) + allowance - once.row(12)["minimum_cash_value"]
    assert twice.row(13)["adjusted_premium"] == pytest.approx(needed / annuity)
