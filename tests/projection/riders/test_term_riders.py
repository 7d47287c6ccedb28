"""Term, spouse, child, accident and waiver riders in the projection. Expected values are model-computed."""

import numpy as np
import pytest
from pytest import approx

from pbr.products.flows import Kind, roll_forward_errors
from pbr.projection.requests import Wanted
from pbr.tables import soa
from tests.projection.books import book, flat, policies
from tests.projection.riders.working import flows_of

Q, ACCIDENTS, MONTHS = soa.table(42).values, soa.table(703), 120
RIDERS = {
    "term_rider": {"amount": "policy.own", "premium": "policy.own_premium", "years": "policy.own_years"},
    "spouse_rider": {"amount": "policy.spouse", "premium_rates": 30, "current_premium_rates": 24, "to_age": 68},
    "child_rider": {"amount": "policy.child", "premium_rates": 6, "claim_rates": 2.5, "to_age": 58},
    "accidental_death": {"to_age": 60, "rates": {"table": "soa:703"}, "with_policy": True},
}
HOLDER = {
    "own": {"own": 50_000, "own_premium": 600, "own_years": 10, "spouse": 20_000, "child": 10_000},
    "spouse_age": 56,
    "spouse_sex": "F",
    "adb_amount": 80_000,
    "adb_premium": 96,
}
ASSUMED = {"lapse": 0.06, "commission": 0.05, "expenses": {"of_premium": 0.02}}
UNIVERSAL = {"product": "universal_life", "coverage_years": 15, "guaranteed": {"interest": 0.03, "coi": "soa:42"}}


def riders(accident_premium_years=10):
    """For each month of a policy in force, from its sixth year: the year's premiums, and the expected claims."""
    spouse = 1.0
    for month in range(60, 60 + MONTHS):
        year = month // 12
        dies, spouse_dies = (1 - (1 - Q[age + year]) ** (1 / 12) for age in (50, 56))
        accident = float(ACCIDENTS.values[ACCIDENTS.keys["attained_age"] == 50 + year][0])
        premium = (
            600 * (year < 10) + 96 * (year < accident_premium_years) + 480 * spouse * (year < 12) + 60 * (year < 8)
        )
        claims = (50_000 * dies + 80_000 * accident / 12) * (year < 10) + 25 / 12 * (year < 8)
        yield month, dies, premium, claims + 20_000 * spouse * spouse_dies * (year < 12)
        spouse *= 1 - spouse_dies


def flows(plan, assumed=ASSUMED, **columns):
    return flows_of(book(plan, assumed), policies(**columns), flat(0.03, MONTHS))


def test_riders_are_billed_with_a_traditional_policy_even_once_it_is_paid_up():
    plan = {"product": "endowment", "coverage_years": 15, "premium_years": 7}
    found, alone = flows(plan | RIDERS, premium_mode=4, **HOLDER), flows(plan, premium_mode=4)
    expected = np.array([[premium / 4 * (month % 3 == 0), claims] for month, _, premium, claims in riders(7)])
    # The quarter that ends the day after the valuation date has its lapses first.
    in_force = np.append(0.94**0.25, alone[Kind.policies][1:-1, 0])
    premiums, claims = in_force * expected.T
    added = {
        Kind.premiums: premiums,
        Kind.deaths: claims,
        Kind.commissions: premiums / 20,
        Kind.expenses: premiums / 50,
    }
    for kind in alone:
        assert (found[kind] - alone[kind])[:, 0] == approx(added.get(kind, 0 * alone[kind][:, 0]), abs=1e-9), kind


def test_riders_are_charged_to_a_fund_and_end_when_it_runs_out():
    found = flows(UNIVERSAL | RIDERS, ASSUMED | {"crediting": 0.03}, account_value=9_000, annual_premium=0, **HOLDER)
    fund, alive, deaths = 9_000.0, 1.0, np.zeros(MONTHS)
    for month, dies, premium, claims in riders():
        fund -= premium / 12
        fund -= Q[50 + month // 12] / 12 * (100_000 - fund)
        if fund < 0:
            break
        deaths[month - 60] = alive * (100_000 * dies + claims)
        fund, alive = fund * 1.03 ** (1 / 12), alive * (1 - dies) * 0.94 ** (1 / 12)
    assert 0 < np.count_nonzero(deaths) < 60 and not found[Kind.premiums].any()
    assert found[Kind.deaths][:, 0] == approx(deaths, rel=1e-11)
    assert max(roll_forward_errors(found).values()) < 1e-12


def month_by_month(plan, names, **columns):
    run = book(plan, ASSUMED).shown(policies(issue_date="2021-06-30", **columns), flat(0.03, MONTHS), "deterministic")
    return run.working(names)


def test_a_waiver_costs_the_value_of_the_premiums_that_it_will_waive():
    waiver = {"to_age": 60, "disablement": 0.01, "termination": 0.0, "with_policy": True}
    plan = {"product": "term", "coverage_years": 8, "valuation": {"interest": 0.04}, "waiver": waiver}
    month = month_by_month(plan, ["premiums"], waiver_premium=50)
    assert month["premiums_waived"][0] == approx(0.01 * 2_050 * (1.04**-0.5 + 1.04**-1.5) / 12)
    assert month["premiums"][12] == approx(month["covered"][12] * (2_050 - 0.01 * 2_050 * 1.04**-0.5 / 12))


@pytest.mark.parametrize(("later", "kept"), [(60, 0.0), (7, 1.0)])
def test_profits_after_a_level_period_are_not_counted_and_losses_are(later, kept):
    rider = {"amount": "policy.own", "premium_rates": [4] * 7 + [later], "years": 10}
    plan = {"product": "term", "coverage_years": 15, "term_rider": rider}
    month = month_by_month(plan, ["deaths"], own={"own": 50_000})
    assert month["term_rider_amount"][[23, 24]].tolist() == [50_000, kept * 50_000]


@pytest.mark.parametrize(("given", "paid"), [("annual_mode", 54.0), ("annualized", 50.0)])
def test_a_rider_takes_its_policy_s_modal_loading_and_its_arrears(given, paid):
    plan = {"product": "term", "coverage_years": 15, "modal_factors": {"monthly": 0.09}, "annual_premium_is": given}
    columns = {"own": HOLDER["own"], "premium_mode": 12, "paid_to_date": "2026-04-30"}
    month = month_by_month(plan | {"term_rider": RIDERS["term_rider"]}, ["premiums"], **columns)
    assert month["rider_premium"][:2] == approx([3 * paid, paid])


@pytest.mark.system
def test_a_policy_s_value_has_its_riders():
    plan, weights = {"product": "endowment", "coverage_years": 15} | RIDERS, np.ones((MONTHS + 1, 1))
    found = book(plan, ASSUMED).project(
        policies(**HOLDER), flat(0.03, MONTHS), "deterministic", Wanted(weights=weights)
    )
    assert found.values[0] == approx(-sum(kind.sign * values.sum() for kind, values in found.flows.items()))
