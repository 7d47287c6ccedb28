"""Expected values are model-computed, but for the Standard Ultimate Life Table's own."""

import numpy as np
import pytest
from pytest import approx

from pbr.formulaic.traditional.changes import _issued_later
from pbr.law.life import standard
from pbr.manual.vm20.npr.deterministic_test import deterministic_test_premiums
from pbr.manual.vm20.npr.mortality import claims_value, multiplied
from pbr.products.two_lives.rates import first_to_die, last_survivor
from pbr.valuation.x_factors import x_factor_tests
from tests.formulaic.commutation import Life, modified_premiums, nineteen_pay, sult
from tests.formulaic.plans import rates
from tests.products.two_lives.twin import FACE, company, explained, joint, rated

BOTH = pytest.mark.parametrize("lives", ["last_survivor", "first_to_die"])
SULT = 'mortality = "sult.csv", interest = 0.05'


def plan(lives, keys="", name="P", product="whole_life", basis=SULT):
    bases = f"valuation = {{ {basis} }}\ndeficiency = {{ {basis} }}" if basis else ""
    return f'[plans.{name}]\nproduct = "{product}"\nlives = "{lives}"\n{bases}\n{keys}\n'


def test_the_joint_rates_are_those_of_three_states_on_any_rates():
    random = np.random.default_rng(1)
    first, second = np.minimum(random.exponential(0.3, (2, 50, 12)), 1.0)
    for ours, last in ((last_survivor(first, second), True), (first_to_die(first, second), False)):
        for q, x, y in zip(ours, first, second, strict=True):
            until = int(np.append(q == 1, True).argmax()) + 1
            assert q[:until] == approx(joint(x, y, last)[:until], rel=1e-12)


def test_the_two_kinds_of_insurance_add_up_to_one_on_each_life(tmp_path):
    plans = plan("last_survivor") + plan("first_to_die", name="F") + plan("single", name="S")
    one = {"plan": "S", "joint_age": "", "joint_sex": ""}
    pair = {"issue_age": 80, "joint_age": 20}
    valuation = company(tmp_path, plans, pair, pair | {"plan": "F"}, one | {"issue_age": 80}, one | {"issue_age": 20})
    single_premiums = []
    for policy in ("P0", "P1", "P2", "P3"):
        year = explained(valuation, policy).by_year.iloc[0]
        single_premiums.append((year.q + (1 - year.q) * year.pv_benefits / FACE) / 1.05)
    last, first, x, y = single_premiums
    assert last + first == approx(x + y, rel=1e-12)
    # Dickson, Hardy and Waters give annuities-due of 8.548 at 80 and 19.966 at 20.
    assert (2 - last - first) * 1.05 / 0.05 == approx(8.548 + 19.966, abs=0.001)


@BOTH
@pytest.mark.parametrize("rating", [{}, {"table_rating": 1.5, "joint_table_rating": 4, "joint_flat_extra": 5}])
def test_crvm_with_its_19_pay_limit_agrees_with_the_twin(tmp_path, lives, rating):
    def of_pair(older):
        x = rated(sult(60 + older), rating.get("table_rating", 1))
        y = rated(sult(55 + older), rating.get("joint_table_rating", 1), rating.get("joint_flat_extra", 0))
        return joint(x, y, lives == "last_survivor")

    found = explained(company(tmp_path, plan(lives, "premium_years = 10"), rating | {"annual_premium": 90_000}))
    life, limit = Life(of_pair(0), 0.05), FACE * nineteen_pay(of_pair(1), 0.05)
    benefit = [FACE] * len(life.q)
    net = modified_premiums(life, benefit, [float(t < 10) for t in range(len(life.q))], limit)
    assert len(found.by_year) == (76 if lives == "last_survivor" else 71)
    assert found.sections["Working"]["19-pay whole life premium"] == approx(limit, rel=1e-10)
    expected = [life.reserve(benefit, net, t) for t in range(1, 40)]
    assert found.by_year.basic_reserve[:39].to_numpy() == approx(expected, rel=1e-9)


@BOTH
def test_minimum_cash_values_agree_with_the_twin(tmp_path, lives):
    keys = f'cash_values = "minimum"\nnonforfeiture = {{ {SULT} }}'
    found = explained(company(tmp_path, plan(lives, keys))).by_year
    life = Life(joint(sult(60), sult(55), lives == "last_survivor"), 0.05)
    benefit, annuity = [FACE] * len(life.q), life.annuity([1.0] * len(life.q))
    insurance = life.insurance(benefit)
    adjusted = (insurance + 0.01 * FACE + 1.25 * min(insurance / annuity, 0.04 * FACE)) / annuity
    expected = [max(life.reserve(benefit, [adjusted] * len(life.q), t), 0) for t in range(1, 30)]
    assert found.cash_value[:29].to_numpy() == approx(expected, rel=1e-9)


@BOTH
def test_it_does_not_matter_which_life_is_listed_first(tmp_path, lives):
    him = {"age": 64, "sex": "M", "smoker": "S", "table_rating": 2, "flat_extra": 6, "flat_extra_years": 8}
    her = {"age": 57, "sex": "F", "smoker": "N", "table_rating": 1, "flat_extra": 0, "flat_extra_years": 0}
    rows = [
        {key.replace("age", "issue_age"): value for key, value in first.items()}
        | {f"joint_{key}": value for key, value in second.items()}
        | {"extra_premium": 900}
        for first, second in ((him, her), (her, him))
    ]
    keys = 'smoker_distinct = true\ncash_values = "minimum"\npremium_to_age = 85\nvaluation = { select = true }'
    valuation = company(tmp_path, plan(lives, keys, basis=""), *rows, mortality='industry = "2015 VBT"')
    one, other = explained(valuation, "P0"), explained(valuation, "P1")
    assert one.by_year.select_dtypes("number").to_numpy() == approx(
        other.by_year.select_dtypes("number").to_numpy(), nan_ok=True, abs=1e-6
    )
    assert (one.by_year.gross_premium > 0).sum() == 85 - (57 if lives == "last_survivor" else 64)
    assert ("flat_extra_cost" in one.by_year) == (lives == "first_to_die")


def test_beside_a_life_that_dies_at_once_a_last_survivor_policy_is_one_on_the_other(tmp_path):
    found = explained(company(tmp_path, plan("last_survivor"), {"flat_extra": 1000, "table_rating": 50}))
    assert found.by_year.q.to_numpy() == approx(sult(55), rel=1e-12)


def test_beside_a_life_that_dies_at_once_the_deficiency_reserve_is_the_other_s_with_its_x_factors(tmp_path):
    keys = "coverage_years = 20\ndeficiency = { x_factors = 0.8 }"
    plans = "".join(plan(lives, keys, lives, "term", basis="") for lives in ("last_survivor", "single"))
    row = {"issue_date": "2001-06-30", "annual_premium": 4_000, "issue_age": 55, "sex": "F"}
    two = row | {"plan": "last_survivor", "joint_age": 60, "joint_sex": "M", "joint_flat_extra": 1000}
    valuation = company(
        tmp_path, plans, two, row | {"plan": "single", "joint_age": "", "joint_sex": ""}, date="2003-12-31"
    )
    ours, alone = (explained(valuation, policy).by_year.deficiency_reserve[:19].to_numpy() for policy in ("P0", "P1"))
    assert ours == approx(alone, rel=1e-9)
    assert alone.min() > 0


@pytest.mark.parametrize("method", ["crvm", "xxx"])
@pytest.mark.parametrize(("extra", "years"), [(0, 0), (2_000, 0), (2_000, 3), (2_000, 10), (30_000, 0)])
def test_a_rated_last_survivor_policy_s_whole_premium_is_tested_on_its_rated_lives(tmp_path, method, extra, years):
    plans = plan("last_survivor").replace("valuation = {", f'valuation = {{ method = "{method}",')
    row = {"annual_premium": 8_000, "joint_flat_extra": 50, "joint_flat_extra_years": years, "extra_premium": extra}
    valuation = company(tmp_path, plans, row, {"annual_premium": 8_000}, changes={"valuation.timing": "exact"})
    found, standard_lives = explained(valuation), explained(valuation, "P1").by_year.deficiency_reserve
    life = Life(joint(sult(60), rated(sult(55), extra=50, years=years or 999)), 0.05)
    benefit, count = [FACE] * len(life.q), len(life.q)
    net = modified_premiums(life, benefit, [1.0] * count, np.inf)
    paid = [min(net[t], 8_000 + extra * (t < (years or 999))) for t in range(count)]
    short = [life.reserve(benefit, paid, t) - life.reserve(benefit, net, t) for t in range(1, 30)]
    expected = np.maximum(short, standard_lives[:29])
    assert standard_lives[4] > 0
    assert (expected[4] > standard_lives[4]) == (extra < 30_000)
    assert found.by_year.deficiency_reserve[:29].to_numpy() == approx(expected, rel=1e-9)
    at_date = found.sections["On 2026-06-30, for one policy (exact reserves)"]["Deficiency reserve"]
    assert at_date == approx(expected[4] - (net[5] - paid[5] if extra < 30_000 else unpaid(valuation)), rel=1e-9)


def unpaid(valuation):
    """What the standard lives' sixth premium falls short by."""
    year = explained(valuation, "P1").by_year.iloc[5]
    return year.net_premium - year.gross_premium


TERM = "coverage_years = 20\npremium_rates = [0.3, 0.3, 0.3, 0.3, 0.3, 0.3, 0.3, 0.3, 0.3, 0.3, 30]\n"
OLD = {"issue_date": "2001-06-30", "annual_premium": 300}


def test_x_factors_go_on_each_life_in_the_first_segment(tmp_path):
    (tmp_path / "x.csv").write_text("sex,rate\nM,0.5\nF,0.7\n")
    plans = plan("last_survivor", TERM + 'deficiency = { x_factors = "x.csv" }', product="term", basis="")
    found = explained(company(tmp_path, plans, OLD, date="2003-12-31")).by_year
    x, y = rates(42, 60, 20), rates(36, 55, 20)
    with_x = ([q * (factor if t < 10 else 1) for t, q in enumerate(life)] for life, factor in ((x, 0.5), (y, 0.7)))
    assert found.q.to_numpy() == approx(joint(x, y), rel=1e-12)
    assert found.deficiency_q.to_numpy() == approx(joint(*with_x), rel=1e-12)
    assert found.segment.tolist() == [1] * 10 + [2] * 10


@pytest.mark.parametrize(("factor", "passes"), [(0.6, True), (0.59, False)])
def test_the_least_x_factor_is_the_least_that_passes_on_each_life(tmp_path, factor, passes):
    plans = plan("last_survivor", TERM + f"deficiency = {{ x_factors = {factor} }}", product="term", basis="")
    assumed = 'table = { table = "1980 CSO", smoker_distinct = false }, multiple = 0.595'
    row = OLD | {"joint_table_rating": 2, "death_date": "2002-01-01"}
    found = x_factor_tests(company(tmp_path, plans, row, date="2003-12-31", mortality=assumed)).loc["P"]
    assert (found.smallest_x, found.passes_present_value_test, found.passes_five_year_test) == (0.6, passes, passes)


def test_a_poor_block_raises_each_life_and_the_exclusion_test_takes_the_joint_rate(tmp_path):
    valuation = company(tmp_path, plan("last_survivor"))
    own, policies, law, date = (
        valuation.plans["P"],
        valuation.policies,
        valuation.law,
        valuation.settings.valuation.date,
    )
    heavier = np.array([joint(rated(sult(60), 1.5), rated(sult(55), 1.5))])
    raised = multiplied(standard(own, policies, law), 1.5).valuation
    assert raised.q == approx(heavier, rel=1e-12)
    assert raised.whole_life() == approx(heavier, rel=1e-12)
    by_multiple = claims_value(own, policies, law, date, multiple=np.array([1.0, 1.5]))
    assert by_multiple[1] == approx(claims_value(own, policies, law, date, heavier), rel=1e-12)

    life = Life(heavier[0], 0.05)
    renewal = life.insurance([FACE] * 76, 1) / life.annuity([1.0] * 76, 1) * 0.05 / np.log(1.05)
    net, gross = deterministic_test_premiums(own, policies, law, date, heavier)
    assert net / gross == approx(renewal / 30_000, rel=1e-9)


def test_select_rates_end_with_the_first_segment_on_each_life(tmp_path):
    plans = plan("last_survivor", TERM + "valuation = { select = true }", product="term", basis="")
    plans += plan("single", TERM + "valuation = { select = true }", name="S", product="term", basis="")
    row = {"issue_date": "2021-06-30", "annual_premium": 300}
    one = row | {"plan": "S", "joint_age": "", "joint_sex": ""}
    valuation = company(tmp_path, plans, row, one, one | {"issue_age": 55, "sex": "F"}, mortality='table = "2015 VBT"')
    law, policies = valuation.law, valuation.policies
    lives = [standard(valuation.plans["S"], policies.take(np.array([place])), law).valuation for place in (1, 2)]
    x, y = ([*life.q[0, :10], *life.ultimate[0, 10:]] for life in lives)
    assert explained(valuation).by_year.deficiency_q.to_numpy() == approx(joint(x, y), rel=1e-12)


def test_a_changed_guarantee_is_also_valued_as_a_new_policy_on_both_lives_grown_older(tmp_path):
    changed = TERM + "guarantee_changes = [{ date = 2003-06-30, premium_rates = 0.1 }]"
    plans = plan("last_survivor", changed, product="term", basis="")
    plans += plan("last_survivor", "coverage_years = 18\npremium_rates = 0.1", name="N", product="term", basis="")
    new = {"plan": "N", "issue_date": "2003-06-30", "issue_age": 62, "joint_age": 57, "annual_premium": 100}
    valuation = company(tmp_path, plans, OLD, new, date="2003-12-31")
    legal = [
        standard(valuation.plans[name], valuation.policies.take(np.array([row])), valuation.law)
        for row, name in enumerate("PN")
    ]
    later = _issued_later(legal[0].valuation.policies, np.array([2]))
    assert standard(valuation.plans["N"], later, valuation.law).valuation.q == approx(legal[1].valuation.q, rel=1e-12)
    assert "Guarantee that governs (Model 830 §5E)" in explained(valuation).sections["Working"]
