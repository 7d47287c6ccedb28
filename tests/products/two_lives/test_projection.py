"""Expected values are model-computed."""

import datetime as dt

import numpy as np
import pytest
from pytest import approx

import pbr
from pbr.arrays import first_years
from pbr.products.universal.accounts import guarantee_ledger
from pbr.products.universal.rates import account, corridor, current_account
from pbr.results.verify import verify
from tests.formulaic.commutation import Life, sult
from tests.products.two_lives.test_reserves import BOTH, plan
from tests.products.two_lives.twin import FACE, claims_and_lives, company, explained, joint, rated
from tests.valuation.company import run_here

FUND = {"account_value": 100_000}
GUARANTEED = 'guaranteed = { interest = 0.03, coi = "sult.csv" }\n'


def universal(lives, keys=GUARANTEED, **options):
    return plan(lives, keys, product="universal_life", **options)


def yearly_deaths(valuation, years):
    return pbr.project(valuation, "P0").deaths.to_numpy()[: 12 * years].reshape(years, 12).sum(axis=1)


@BOTH
def test_projected_claims_are_those_of_three_states_and_run_the_policy_off(tmp_path, lives):
    valuation = company(tmp_path, plan(lives, "coverage_years = 15", product="term"), {"joint_table_rating": 3})
    states = claims_and_lives(sult(60), rated(sult(55), 3), lives == "last_survivor")
    assert yearly_deaths(valuation, 10) == approx([FACE * claim / states[5][1] for claim, _ in states[5:15]], rel=1e-9)


@pytest.mark.parametrize(
    ("deaths", "survivor"),
    [({"death_date": "2024-01-01"}, 55), ({"joint_death_date": "2026-06-30"}, 60), ({"death_date": "2026-07-01"}, 0)],
)
def test_a_first_death_changes_projected_mortality_and_no_formulaic_reserve(tmp_path, deaths, survivor):
    valuation = company(tmp_path, plan("last_survivor", "coverage_years = 8", product="term"), deaths, {})
    life = Life(sult(survivor) if survivor else joint(sult(60), sult(55)), 0.0)
    assert yearly_deaths(valuation, 3) == approx([FACE * life.pure(5, t) * life.q[t] for t in (5, 6, 7)], rel=1e-9)
    assert explained(valuation, "P0").by_year.basic_reserve.equals(explained(valuation, "P1").by_year.basic_reserve)


@pytest.mark.parametrize("rates", ["anticipated", "with_margins", "prudent"])
def test_each_life_is_improved_graded_and_given_margins_before_they_are_joined(tmp_path, rates):
    assumed = """company_multiple = 0.8, credibility = 0.7, credibility_method = "buhlmann", last_credible_duration = 9,
        study_midpoint = 2022-01-01, improvement = 0.01, future_improvement = 0.005, contagion_per_1000 = 0.03,
        least_joint_per_1000 = 0.1""".replace("\n", "")
    one = {"plan": "S", "joint_age": "", "joint_sex": "", "smoker": "N"}
    rows = [{"smoker": "N", "joint_smoker": "S", "joint_table_rating": 2}, one]
    rows += [one | {"issue_age": 55, "sex": "F", "smoker": "S", "table_rating": 2}]
    plans = plan("last_survivor", basis="") + plan("single", name="S", basis="")
    valuation = company(tmp_path, plans, *rows, mortality=assumed)
    of = getattr(valuation.settings.assumptions.mortality, rates)
    pair, x, y = (
        of(valuation.policies.take(np.array([row])), first_years(np.array([years])), dt.date(2026, 6, 30))[0]
        for row, years in enumerate((66, 61, 66))
    )
    expected = [max(1 - (1 - q) * (1 - 0.00003), 0.0001) for q in joint(x, y)]
    assert pair == approx(expected, rel=1e-10)
    assert pair[0] == 0.0001


def test_every_account_joins_its_own_rates_with_its_own_loads(tmp_path):
    monthly = "".join(f"{age},{1000 * q / 12 * (age < 100)}\n" for age, q in enumerate(sult(20, 101), 20))
    (tmp_path / "shadow.csv").write_text("attained_age,rate\n" + monthly)
    keys = """coverage_to_age = 121
guaranteed = { interest = 0.03, coi = "sult.csv", least_joint_per_1000 = 0.2 }
current = { coi_multiple = 0.7, least_joint_per_1000 = 0.1 }
secondary_guarantee = { type = "shadow_account", interest = 0.05, monthly_coi = "shadow.csv" }"""
    loads = {"plans.P.secondary_guarantee.contagion_per_1000": 1}
    row = FUND | {"shadow_account": 1, "issue_age": 70, "table_rating": 1.5, "death_date": "2023-01-01"}
    valuation = company(tmp_path, universal("last_survivor", keys), row, changes=loads)
    own, policies, years = valuation.plans["P"], valuation.policies, np.array([66])
    x, y = rated(sult(70), 1.5), sult(55, 66)
    most = np.maximum(joint(x, y), 0.0002)
    assert 12 * account(own.guaranteed, policies, first_years(years)).coi[0] == approx(most, rel=1e-12)
    now = np.maximum(joint([0.7 * q for q in x], [0.7 * q for q in y]), 0.0001)
    assert 12 * current_account(own, policies, first_years(years)).coi[0] == approx(np.minimum(now, most), rel=1e-12)
    shadow = [q + 0.001 * (1 - q) for q in joint(x[:30], y[:45])] + [0.0] * 21
    assert 12 * guarantee_ledger(own, policies, years).terms.coi[0] == approx(shadow, rel=1e-12)
    assert corridor(own, policies, first_years(years))[0, 0] == 1.5


@BOTH
def test_universal_life_is_valued_as_one_life_with_the_joint_rates(tmp_path, lives):
    """Model 585, AG 38 and the net premium reserve. The limit of 19-pay life is another table's, and does not bind."""
    last = lives == "last_survivor"
    age, q = 55 if last else 60, joint(sult(60), sult(55), last)
    (tmp_path / "joint.csv").write_text("attained_age,rate\n" + "".join(f"{age + t},{r!r}\n" for t, r in enumerate(q)))
    keys = GUARANTEED + "surrender_charge = [9, 8, 7, 6, 5, 4, 3, 0]\n"
    keys += 'secondary_guarantee = { type = "shadow_account", interest = 0.055, coi = "sult.csv", to_age = 95 }'
    plans = universal(lives, keys) + universal("single", keys, name="S").replace("sult", "joint")
    row = FUND | {"shadow_account": 120_000}
    rows = row, row | {"plan": "S", "issue_age": age, "joint_age": "", "joint_sex": ""}
    valuation = company(tmp_path, plans, *rows, changes={"assumptions.plans.S.mortality.table": "joint.csv"})
    two, one = explained(valuation, "P0"), explained(valuation, "P1")
    assert {"npr_guarantee", "segmented_reserve", "maturity_fund"} <= set(two.by_year)
    for name in one.by_year.select_dtypes("number"):
        assert two.by_year[name].to_numpy() == approx(one.by_year[name].to_numpy(), rel=1e-8, abs=1e-4, nan_ok=True)


@pytest.mark.system
def test_a_valuation_is_stored_replayed_attributed_and_tested_for_adequacy(tmp_path):
    guarantee = 'secondary_guarantee = { type = "shadow_account", interest = 0.055, coi = "2017 CSO" }'
    plans = universal("last_survivor", GUARANTEED.replace("sult.csv", "2017 CSO") + guarantee, basis="")
    plans += plan("last_survivor", 'cash_values = "minimum"', name="W", basis="")
    plans += plan("first_to_die", "coverage_years = 20", name="T", product="term", basis="")
    rows = [FUND | {"shadow_account": 150_000}, {"plan": "W", "death_date": "2024-05-05"}, {"plan": "T"}]
    rows += [{"plan": "W", "issue_date": "2005-02-01", "issue_age": 50, "joint_table_rating": 3}]
    valuation = company(tmp_path, plans, *rows, mortality='industry = "2015 VBT"', changes={"vm20.test_margins": False})
    results = run_here(valuation, tmp_path / "results.zarr")
    assert all(check.agrees for check in verify(results)[1])
    stored = results.valuation
    assert stored.policies.first_age.tolist() == [60, 60, 60, 50]
    assert stored.policies.issue_age.tolist() == [55, 55, 60, 50]
    assert stored.fingerprint == valuation.fingerprint
    assert pbr.replay(results, 2, group="ulsg", workers=1).sizes["month"] > 12 * (121 - 65)
    pbr.adequacy(valuation, tmp_path / "adequacy.zarr", results=results, workers=1, progress=False)

    later = run_here(valuation.with_changes({"plans.P.policy_age": "older"}), tmp_path / "later.zarr")
    steps = pbr.attribute(results, later, workers=1, progress=False).total
    assert steps["plans"] == approx(later.reserve - results.reserve)
    assert later.reserve != approx(results.reserve)
