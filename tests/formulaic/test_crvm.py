"""Published figures are named by their source; the rest are model-computed with the twin in commutation.py."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pytest import approx

from pbr.formulaic import crvm
from pbr.formulaic.present_values import Discounting
from pbr.formulaic.traditional import older_methods
from pbr.tables.mortality import published
from tests.formulaic.commutation import Life, modified_premiums, nineteen_pay, sult


def contract(q, interest, face, gross=None, paying=None, limit_q=None, maturity=0.0, immediate=False):
    n, rate = len(q), np.array([interest])
    gross = [1.0 * (t < (paying or n)) for t in range(n)] if gross is None else gross
    limit = crvm.nineteen_pay_premium(np.array([limit_q]), rate, immediate=immediate) if limit_q else np.ones(1)
    endowment = np.array([[0.0] * (n - 1) + [maturity]])
    life = Discounting.of(np.array([q]), rate, immediate=immediate)
    return crvm.Contract.of(life, np.ones((1, n)) * face, np.array([gross], dtype=float), limit, endowment)


def whole_life(age, face, interest=0.05, **terms):
    return contract(sult(age), interest, face, limit_q=sult(age + 1), **terms)


@pytest.mark.parametrize(("age", "due", "immediate"), [(20, 19.966, 7.711), (80, 8.548, 6.128)])
def test_annuities_match_dickson_hardy_and_waters_tables_5_1_and_5_2(age, due, immediate):
    life = whole_life(age, 1.0).discounting
    year = np.arange(life.carry.shape[1])
    assert life.value(np.ones(1))[0, 0] == approx(due, abs=0.0005)
    assert life.value((year >= 1) & (year <= 10))[0, 0] == approx(immediate, abs=0.0005)


def test_net_level_premiums_match_soa_fam_l_sample_questions_7_24_and_7_28():
    assert 11_800 - crvm.net_level(whole_life(50, 1e6)).net_premium[0, 0] == approx(680, abs=5)
    life, term = crvm.net_level(whole_life(65, 1000)), crvm.net_level(contract(sult(45, 20), 0.05, 1000))
    assert life.net_premium[0, 0] - term.net_premium[0, 0] == approx(24.3, abs=0.05)


def test_paid_up_reserves_match_soa_fam_l_sample_question_7_30():
    none, five = (crvm.crvm(whole_life(34, 10_000, rate, paying=1)).reserve[0, 1] for rate in (0.0, 0.05))
    assert none - five == approx(9035, abs=0.5)


def test_claims_at_death_match_soa_fam_l_sample_question_7_9():
    policy = contract(sult(45, 20), 0.05, 1e5, maturity=1e5, immediate=True)
    # Each year's twelve premiums, valued at its start with deaths spread evenly.
    monthly = [sum(253 * 1.05 ** (-m / 12) * (1 - q * m / 12) for m in range(12)) for q in sult(45, 20)]
    assert crvm.prospective(policy, np.array([monthly]), np.zeros(1)).reserve[0, 10] == approx(38_100, abs=50)


def test_full_preliminary_term_matches_soa_fam_l_sample_question_7_20():
    policy = whole_life(35, 1000)
    life, first = policy.discounting, np.arange(policy.cost.shape[1]) == 0
    outgo, kept = life.value(policy.cost + np.where(first, 300, 30)), life.value(np.where(first, 0.70, 0.96))
    gross_premium_reserve = outgo[0, 1] - outgo[0, 0] / kept[0, 0] * kept[0, 1]
    assert gross_premium_reserve - older_methods.full_preliminary_term(policy).reserve[0, 1] == approx(
        -277.23, abs=0.05
    )


def test_full_preliminary_term_matches_soa_fam_l_sample_question_7_25():
    """The question gives A at durations 1 and 3 alone, so any table with those values serves."""

    def rate_for(insurance):  # a constant q, for which A = q / (q + i)
        return 0.04 * insurance / (1 - insurance)

    v = 1 / 1.04
    q = min(np.roots([-v * v * (1 - 0.27), v + v * v - 2 * v * v * 0.27, v * v * 0.27 - 0.24]))
    policy = contract([0.001, q, q] + [rate_for(0.27)] * 600, 0.04, 1e5)
    assert older_methods.full_preliminary_term(policy).reserve[0, 3] == approx(3947.37, abs=0.01)


def test_an_allowance_repaid_over_20_years_matches_soa_fam_l_sample_question_7_23():
    """A table is fitted to the question's annuity and net level premium."""
    from scipy.optimize import brentq

    def table(early, late):
        return [0.005] + [early] * 19 + [late] * 300

    early = brentq(lambda q: Life(table(q, 0.1), 0.04).annuity([1] * 20) - 11.087, 0.001, 0.2)
    late = brentq(lambda q: crvm.net_level(contract(table(early, q), 0.04, 1e4)).net_premium[0, 0] - 216, 1e-6, 0.5)
    policy = contract(table(early, late), 0.04, 1e4)

    def net(allowance):
        return older_methods.repaid_within(policy, np.array([allowance]), np.array([20])).net_premium[0]

    assert net(brentq(lambda allowance: net(allowance)[0] - policy.cost[0, 0], 0, 400))[1] == approx(233, abs=0.5)


def test_1958_cso_net_level_values_match_the_uw_whitewater_class_spreadsheet():
    table = published(5, False)
    method = crvm.net_level(contract(list(table.rates.values[table.ages >= 20]), 0.04, 1000))
    assert [method.net_premium[0, 0], *method.reserve[0, 1:3]] == approx([7.6004, 6.1254, 12.4676], abs=0.001)


def test_three_year_term_matches_the_actuarialnotes_wiki():
    policy = contract([0.008, 0.010, 0.012], 0.04, 1e5)
    level, modified = crvm.net_level(policy), crvm.crvm(policy)
    assert [level.net_premium[0, 0], *level.reserve[0, 1:3]] == approx([955.36, 195.13, 198.49], abs=0.01)
    assert [*modified.net_premium[0, :2], modified.reserve[0, 2]] == approx([769.23, 1055.32, 98.52], abs=0.01)


def test_the_19_pay_limit_binds_on_10_pay_life_as_in_the_actuarialnotes_wiki():
    policy = whole_life(40, 1e5, paying=10)
    method = crvm.crvm(policy)
    assert [policy.limit[0], method.allowance[0]] == approx([1005.19, 954.98], abs=0.1)
    assert method.net_premium[0, :2] == approx([660.2, 1615.18], abs=0.1)
    assert crvm.net_level(policy).reserve[0, 5] == approx(8366.12, abs=0.1)
    assert crvm.net_level(whole_life(40, 1e5)).reserve[0, 10] == approx(7764.92, abs=0.1)


def test_a_single_premium_has_no_allowance():
    method = crvm.crvm(whole_life(40, 1000, paying=1))
    assert method.allowance[0] == 0
    assert method.net_premium[0, 0] == approx(Life(sult(40), 0.05).insurance([1000] * 91))


def test_falling_mortality_gives_no_negative_allowance():
    policy = contract([0.004, 0.001, 0.001], 0.04, 1000)
    assert crvm.crvm(policy).net_premium == approx(crvm.net_level(policy).net_premium)


def test_the_19_pay_amount_is_the_mean_of_years_2_to_10():
    rising, short = np.arange(1.0, 13), np.array([9.0, 2, 4] + [0] * 9)
    assert crvm.equivalent_level_amount(np.array([rising, short])) == approx([6, 3])


@given(st.integers(20, 70), st.lists(st.tuples(st.floats(1e3, 1e5), st.floats(10, 5e3)), min_size=2, max_size=25))
def test_varying_benefits_and_premiums_agree_with_the_twin(age, years):
    benefit, gross = (list(column) for column in zip(*years, strict=True))
    q = sult(age, len(years))
    method = crvm.crvm(contract(q, 0.04, np.array(benefit), gross, limit_q=sult(age + 1), maturity=2e4))
    life, limit = Life(q, 0.04), nineteen_pay(sult(age + 1), 0.04) * np.mean(benefit[1:10])
    net = modified_premiums(life, benefit, gross, limit, maturity=2e4)
    assert method.net_premium[0] == approx(net, abs=1e-7)
    assert method.reserve[0, :-1] == approx([life.reserve(benefit, net, t, 2e4) for t in range(len(q))], abs=1e-7)


def test_quantity_a_replaces_only_the_net_premiums_that_exceed_the_gross():
    policy = contract([0.008, 0.010, 0.012], 0.04, 1e5)
    found = crvm.quantity_a(policy, crvm.crvm(policy), np.full((1, 3), 1000.0))
    assert found.net_premium[0] == approx([769.23, 1000, 1000], abs=0.01)
    assert found.reserve[0, 2] == approx(1200 / 1.04 - 1000)
    assert np.isnan(crvm.quantity_a(policy, crvm.crvm(policy), np.full((1, 3), 1056.0)).reserve).all()


def test_an_excess_first_premium_needs_no_comparable_first_year_benefit():
    gross = np.array([[300.0, 100], [300, 100], [100, 300], [300, 0]])
    benefit = np.array([[1.0, 1], [3, 1], [1, 1], [1, 1]])
    assert crvm.excess_first_year_premium(gross, benefit) == approx([200, 0, 0, 0])


def test_deposit_term_is_valued_as_an_endowment_to_the_assumed_ending_date():
    q, gross, cash = sult(45, 20), [1400.0] + [400.0] * 19, [0.0] * 8 + [1000.0, 2000.0] + [0.0] * 10
    policy = contract(q, 0.04, 1e5, gross, limit_q=sult(46))
    method = crvm.excess_premium_reserve(policy, np.array([1000.0]), np.array([cash]), np.zeros((1, 20)))
    life = Life(q[:10], 0.04)
    net = modified_premiums(life, [1e5] * 10, gross[:10], policy.limit[0], maturity=2000, reduction=150)
    assert method.allowance[0] > 0
    assert method.reserve[0, :11] == approx([life.reserve([1e5] * 10, net, t, 2000) for t in range(11)], abs=1e-8)
    assert np.isnan(method.reserve[0, 11:]).all()


def test_full_preliminary_term_is_net_level_from_one_year_older():
    method = older_methods.full_preliminary_term(whole_life(40, 1000, paying=10))
    older = crvm.net_level(whole_life(41, 1000, paying=9))
    assert method.reserve[0, 1:] == approx(older.reserve[0], abs=1e-9)
    assert method.net_premium[0, 0] == approx(1000 * sult(40)[0] / 1.05)


@pytest.mark.parametrize(("years", "paying", "maturity"), [(None, 10, 0.0), (15, 15, 1000.0), (25, 25, 1000.0)])
def test_the_illinois_reserve_is_that_of_20_pay_life_plus_a_pure_endowment(years, paying, maturity):
    q, life = sult(40, years), Life(sult(40), 0.035)
    face, end = [1000.0] * len(q), min(paying, 20)
    level = modified_premiums(Life(q, 0.035), face, [t < paying for t in range(len(q))], 0.0, maturity=maturity)
    net_level = [Life(q, 0.035).reserve(face, level, t, maturity) for t in range(len(q) + 1)]
    renewal = 1000 * nineteen_pay(sult(41), 0.035)
    twenty_pay = [life.reserve([1000.0] * 91, [renewal] * 20, t) for t in range(21)]
    extra = (net_level[end] - twenty_pay[end]) * life.pure(0, end) / life.annuity([1] * end)
    expected = [twenty_pay[t] + extra * life.annuity([1] * t) / life.pure(0, t) for t in range(1, end)]
    method = older_methods.illinois(contract(q, 0.035, 1000, paying=paying, limit_q=sult(41), maturity=maturity))
    assert method.reserve[0, 1:-1] == approx(expected + net_level[end:-1])


def test_illinois_values_ordinary_life_on_full_preliminary_term():
    policy = whole_life(40, 1000)
    assert older_methods.illinois(policy).reserve == approx(older_methods.full_preliminary_term(policy).reserve)


def test_select_and_ultimate_reaches_the_net_level_reserve_after_five_years():
    q = sult(50)
    select = [rate * share for rate, share in zip(q, [0.5, 0.65, 0.75, 0.85, 0.95] + [1] * 76, strict=True)]
    assert older_methods.select_rates(np.array([q]))[0] == approx(select)
    method = older_methods.select_and_ultimate(contract(q, 0.035, 1000), contract(select, 0.035, 1000))
    face, ultimate = [1000] * 81, Life(q, 0.035)
    premium = [ultimate.insurance(face) / ultimate.annuity([1] * 81)] * 81
    assert method.reserve[0, 2] == approx(Life(select, 0.035).reserve(face, premium, 2))
    assert method.reserve[0, 2] < ultimate.reserve(face, premium, 2)
    assert method.reserve[0, 5] == approx(ultimate.reserve(face, premium, 5))
