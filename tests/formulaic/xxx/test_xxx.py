"""Model 830. Expected values are model-computed with the twin in commutation.py, on 1980 CSO male at 4.75%."""

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError
from pytest import approx

from pbr.formulaic.xxx import segments as xxx
from pbr.formulaic.xxx.factor_tests import figures
from pbr.tables import soa
from pbr.tables.rates import RateTable
from tests.formulaic.commutation import Life, modified_premiums, segments
from tests.formulaic.plans import FACE, limit, plan, policies, rates, value, years

Q, BENEFIT = rates(42, 40, 20), [FACE] * 20
LIFE = Life(Q, 0.0475)
STEPPED = [6.0] * 10 + [12.0] * 10
THIN = [3.0] * 10 + [12.0] * 10
TEN_YEAR = list(soa.table(48).by_year(policies(), np.ones((1, 20), dtype=bool))[0])


def term(premium_rates=STEPPED, **keys):
    return plan(**{"coverage_years": 20, "premium_rates": premium_rates} | keys)


def dollars(per_thousand):
    return [100 * rate for rate in per_thousand]


def reserves(net, life=LIFE):
    return [life.reserve(BENEFIT, net, t) for t in range(1, 21)]


def net_premiums(gross, ends=(), life=LIFE, **options):
    return modified_premiums(life, BENEFIT, gross, limit(40, 0.0475), ends, **options)


def ends_of(gross, q, tolerance=0.0):
    return list(np.flatnonzero(xxx.segment_ends(np.array([gross], dtype=float), np.array([q]), tolerance)) + 1)


@given(st.lists(st.tuples(st.sampled_from([0, 4, 4, 5, 9]), st.sampled_from([0.004, 0.005, 0.01])), min_size=1))
def test_segments_agree_with_the_twin(schedule):
    gross, q = zip(*schedule, strict=True)
    assert ends_of(gross, q) == segments(gross, q)


def test_falling_mortality_does_not_split_a_level_premium():
    assert ends_of([5, 5, 5], [0.003, 0.002, 0.001], -0.01) == []


def test_the_tolerance_moves_the_mortality_ratio_by_one_percent_either_way():
    assert ends_of([100, 110.5], [0.010, 0.011]) == [1]
    assert ends_of([100, 110.5], [0.010, 0.011], 0.01) == []
    parallel = [1000 * q for q in Q]
    assert years(term(parallel), policies())["segment"][-1] == 1
    assert years(term(parallel, xxx={"tolerance": -0.01}), policies())["segment"][-1] == 20
    assert years(term(parallel, xxx={"tolerance": [0.0, -0.01, 0.0]}), policies())["segment"][:4] == approx(
        [1, 1, 2, 2]
    )


def test_model_830_starts_with_the_issues_of_2000():
    steep = [6.0] * 10 + [60.0] * 10
    found = value(term(steep), policies(["1999-12-31", "2000-01-01"]))
    assert list(found.valuation_method) == ["crvm", "xxx"]
    assert found.by_year["basic_reserve"][:, 4] == approx([0, reserves(net_premiums(steep, [10]))[4]])


def test_the_basic_reserve_is_the_greater_of_segmented_and_unitary():
    gentle = [6.0] * 10 + [9.0] * 10
    segmented, unitary = net_premiums(gentle, [10]), net_premiums(gentle)
    found = value(term(gentle), policies(), "2006-12-31")
    assert found.by_year["segmented_reserve"][0] == approx(reserves(segmented), abs=1e-8)
    assert found.by_year["unitary_reserve"][0] == approx(reserves(unitary), abs=1e-8)
    assert found.by_year["basic_reserve"][0] == approx(np.maximum(reserves(segmented), reserves(unitary)), abs=1e-8)
    assert found.basic_reserve == approx((reserves(unitary)[4] + unitary[5] + reserves(unitary)[5]) / 2)


def test_a_negative_unitary_reserve_does_not_lend_its_net_premium_to_the_mean():
    steep = [6.0] * 10 + [60.0] * 10
    net = net_premiums(steep, [10])
    assert net_premiums(steep)[10] > net[10] + reserves(net)[10]
    assert value(term(steep), policies(), "2011-12-31").basic_reserve == approx((net[10] + reserves(net)[10]) / 2)


def test_the_unitary_adjustment_treats_that_reserve_as_a_pure_endowment():
    gentle = [6.0] * 10 + [9.0] * 10
    held = reserves(net_premiums(gentle))[9]
    assert held > 0
    found = years(term(gentle, xxx={"adjustment": "unitary"}), policies())
    assert found["segmented_net_premium"] == approx(net_premiums(gentle, [10], held={10: held}))


def test_the_cash_value_adjustment_treats_that_value_as_a_pure_endowment():
    cash = [2.0 * min(t, 20 - t) for t in range(1, 21)]
    found = years(term(cash_values=cash, xxx={"adjustment": "cash_value"}), policies())
    assert found["segmented_net_premium"] == approx(net_premiums(STEPPED, [10], held={10: 2000}))
    assert years(term(cash_values=cash), policies())["segmented_reserve"][9] == approx(0, abs=1e-8)


def test_x_factors_lower_quantity_a_in_the_first_segment_only():
    gross, life = dollars([2.5] * 10 + [8.0] * 10), Life([0.7 * q for q in Q[:10]] + Q[10:], 0.0475)
    lesser = np.minimum(net_premiums(gross, [10], life), gross)
    found = years(term([2.5] * 10 + [8.0] * 10, deficiency={"x_factors": 0.7}), policies())
    assert found["deficiency_q"] == approx(life.q)
    assert found["deficiency_reserve"] == approx(np.array(reserves(lesser, life)) - found["basic_reserve"], abs=1e-8)
    assert found["deficiency_reserve"][4] > 0


def test_select_factors_stop_with_the_first_segment_unless_the_ten_year_ones_are_elected():
    five = {"premium_rates": [6.0] * 5 + [20.0], "valuation": {"select_factors": 0.5}}
    assert years(term(**five), policies())["q"] == approx([q / 2 for q in Q[:5]] + Q[5:])
    found = years(term(**five, xxx={"ten_year_factors_after_first_segment": True}), policies())
    assert found["q"] == approx([q / 2 for q in Q[:5]] + list(np.multiply(Q, TEN_YEAR)[5:]))


def test_later_segments_are_found_without_the_select_factors():
    factors = [0.5] * 6 + [1.0]
    found = years(term([6.0] * 3 + [12.0] * 3 + [18.0], valuation={"select_factors": factors}), policies())
    assert found["segment"][:8] == approx([1, 1, 1, 2, 2, 2, 3, 3])


def test_the_floor_of_half_the_tabular_cost_uses_the_ten_year_factors():
    found = value(term(valuation={"select_factors": 0.3}), policies("2003-07-01"))
    assert found.basic_reserve == approx(FACE * Q[0] * TEN_YEAR[0] / 1.0475 / 2)


def test_the_tabular_cost_runs_to_the_paid_to_date_under_mid_terminal_reserves():
    first_year = policies("2003-07-01", premium_mode=4, paid_to_date="2004-04-01")
    found = value(term(valuation={"select_factors": 0.3}), first_year, "2003-10-01", "mid-terminal")
    assert found.basic_reserve == approx(FACE * Q[0] * TEN_YEAR[0] / 1.0475 / 2)


def test_a_level_fee_never_hides_a_segment_and_may_be_left_out_of_the_net_premiums():
    scale = [4.0] * 10 + [4.5] * 10
    with_fee = years(term(scale, policy_fee=900.0), policies())
    assert with_fee["segment"][-1] == 2
    assert with_fee["unitary_net_premium"] == approx(net_premiums([premium + 900 for premium in dollars(scale)]))
    without = years(term(scale, policy_fee=900.0, xxx={"exclude_policy_fee": True}), policies())
    assert without["unitary_net_premium"] == approx(net_premiums(scale))
    assert not without["deficiency_reserve"].any()


def test_a_cash_value_is_unusual_just_past_110_percent_of_premium_and_interest():
    allowed = 1000 + 1.1 * 100 + 1.1 * 0.05 * 1100
    cash, premium = np.array([[1000, allowed], [1000, allowed + 0.01]]), np.full((2, 2), 100.0)
    found = xxx.unusual_cash_values(cash, 0 * cash, premium, np.full(2, 0.05))
    assert list(found[:, 1]) == [False, True]
    assert not xxx.unusual_cash_values(cash, 0 * cash, premium, np.full(2, 0.05), np.full(2, 1.0))[:, 1].any()


def test_unusual_cash_values_are_funded_from_one_to_the_next():
    cash = [0.0] * 6 + [30.0] * 7 + [70.0] + [0.0] * 6
    found = years(term(8.0, cash_values=cash), policies())
    expected = reserves(net_premiums([1] * 20, [7, 14], held={7: 3000, 14: 7000}))
    assert found["unusual_value_reserve"] == approx(expected, abs=1e-8)
    assert found["basic_reserve"][[6, 13]] == approx([3000, 7000])


def test_an_unusual_value_at_a_segment_s_end_is_funded_by_that_segment():
    found = years(term(cash_values=[0.0] * 9 + [25.0, 0.0]), policies())
    assert found["segmented_net_premium"] == approx(net_premiums(STEPPED, [10], held={10: 2500}))


def test_return_of_premium_term_builds_up_to_its_refund():
    refund = term([8.0] * 10 + [40.0] * 10, return_of_premium=[0.0] * 9 + [1.0, 0.0])
    net = modified_premiums(LIFE, BENEFIT[:10], [1] * 10, limit(40, 0.0475), maturity=8000)
    expected = [LIFE.reserve(BENEFIT[:10], net, t, 8000) for t in range(1, 11)]
    assert years(refund, policies())["basic_reserve"][:10] == approx(expected, abs=1e-8)


def by_attained_age(multiple):
    return RateTable("scale", {"attained_age": np.arange(40.0, 60)}, 1000 * multiple * np.array(Q))


@pytest.mark.parametrize("exemption", ["yrt_reinsurance", "attained_age_yrt"])
def test_yearly_renewable_term_holds_the_tabular_cost_and_the_value_of_any_shortfall(exemption):
    found = value(term(by_attained_age(0.8), xxx={"exemption": exemption}), policies())
    cost = [FACE * q / 1.0475 for q in Q]
    shortfall = [one - 0.8 * FACE * q for one, q in zip(cost, Q, strict=True)]
    assert found.by_year["net_premium"][0] == approx(cost)
    assert found.basic_reserve == approx(cost[2] / 2)
    assert found.by_year["deficiency_reserve"][0] == approx([LIFE.annuity(shortfall, t) for t in range(1, 21)])


@pytest.mark.parametrize("period", [{"initial_years": 10}, {"initial_to_age": 50}])
def test_a_policy_may_become_yearly_renewable_after_an_initial_period(period):
    scale = [6.0] * 10 + [20.0] * 10
    table = RateTable("scale", {"issue_age": np.full(20, 40.0), "policy_year": np.arange(1.0, 21)}, np.array(scale))
    found = years(term(table, xxx={"exemption": "attained_age_yrt", **period}), policies())
    level = modified_premiums(LIFE, BENEFIT[:10], [1] * 10, limit(40, 0.0475))
    assert found["net_premium"] == approx(level + [FACE * q / 1.0475 for q in Q[10:]])


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"xxx": {"exemption": "attained_age_yrt"}}, "attained age alone"),
        ({"xxx": {"exemption": "yrt_reinsurance"}, "deficiency": {"x_factors": 0.5}}, "no x_factors"),
        ({"xxx": {"exemption": "yrt_reinsurance"}, "cash_values": 1.0}, "risk of death alone"),
        ({"xxx": {"initial_years": 5}}, "initial period belongs"),
        ({"xxx": {"tolerance": 0.02}}, "0.01"),
        ({"valuation": {"method": "crvm"}, "deficiency": {"x_factors": 0.5}}, "no effect"),
        ({"guarantee_changes": [{"date": "2005-01-01"}]}, "Give the new"),
    ],
)
def test_an_option_that_does_not_fit_the_plan_is_refused(keys, message):
    with pytest.raises(ValidationError, match=message):
        term(**keys)


def test_select_premiums_are_not_attained_age_premiums():
    keys = {"issue_age": np.array([40.0, 41]), "policy_year": np.array([2.0, 1])}
    term(RateTable("scale", keys, np.array([5.0, 5])), xxx={"exemption": "attained_age_yrt"})
    with pytest.raises(ValidationError, match="attained age alone"):
        term(RateTable("scale", keys, np.array([5.0, 4])), xxx={"exemption": "attained_age_yrt"})


@pytest.mark.parametrize(
    ("scale", "keys", "exempt"),
    [
        ([9.0] * 10 + [12.0] * 10, {}, True),
        ([9.0] * 6 + [12.0] * 6 + [14.0] * 8, {}, True),
        ([9.0] * 5 + [12.0] * 5 + [14.0] * 10, {}, False),
        ([9.0] * 4 + [12.0] * 8 + [14.0] * 3 + [16.0] * 5, {}, False),
        ([4.0] * 10 + [12.0] * 10, {}, False),
        ([9.0] * 10 + [12.0] * 10, {"cash_values": [1.0, 0.0]}, False),
        ([9.0] * 10 + [12.0] * 10, {"current_premium_rates": [5.0, 6.0]}, False),
    ],
)
def test_renewable_term_is_excused_from_unitary_reserves_only_on_its_conditions(scale, keys, exempt):
    found = value(term(scale, xxx={"exemption": "renewable_term"}, **keys), policies())
    assert np.isnan(found.by_year["unitary_reserve"]).all() == exempt
    assert any("§6G" in notice for notice in found.notices) != exempt


def test_a_jumping_juvenile_is_excused_only_if_it_jumps_by_age_25():
    jumping = {"premium_rates": [12.0] * 10 + [40.0], "benefit_factors": [1.0] * 10 + [2.0]}
    found = value(plan("whole_life", **jumping, xxx={"exemption": "juvenile"}), policies(age=[15, 16]))
    assert list(np.isnan(found.by_year["unitary_reserve"][:, 0])) == [True, False]
    assert found.by_year["basic_reserve"][0, 9] == approx(0, abs=1e-8)
    assert found.by_year["basic_reserve"][1, 9] > 1000


@pytest.mark.parametrize(
    ("before", "after", "governs"),
    [
        (STEPPED, 6.0, "issued with"),
        ([12.0] * 10 + [13.0], 9.0, "made at issue"),
        (9.0, [3.0] * 10 + [9.0], "ignoring"),
        (9.0, 7.0, "made at issue"),
        (STEPPED, [6.0] * 10 + [8.0], "made at issue"),
    ],
)
def test_a_changed_guarantee_takes_the_greatest_of_three_reserves(before, after, governs):
    def total(plan, policies):
        found = value(plan, policies, "2008-12-31")
        return (found.basic_reserve + found.deficiency_reserve)[0]

    old, new = (list(np.resize(s, 1)) * 20 if np.ndim(s) == 0 else s + s[-1:] * (20 - len(s)) for s in (before, after))
    actual = [float(rate) for rate in old[:5] + new[5:]]
    three = {
        "ignoring": total(term(before), policies()),
        "made at issue": total(term(actual), policies()),
        "issued with": total(term(actual[5:], coverage_years=15), policies("2006-07-01", 45)),
    }
    changed = term(before, guarantee_changes=[{"date": "2006-07-01", "premium_rates": after}])
    assert total(changed, policies()) == approx(max(three.values()))
    assert governs in value(changed, policies(), "2008-12-31").working["Guarantee that governs (Model 830 §5E)"][0]


def test_a_policy_issued_after_a_change_has_only_the_new_guarantee():
    changed = term(9.0, guarantee_changes=[{"date": "2001-01-01", "premium_rates": THIN}])
    assert value(changed, policies()).basic_reserve == value(term(THIN), policies()).basic_reserve


def x_tests(anticipated, x=0.6, fraction=0.0):
    tabular = np.array([Q[:10]])
    where = (np.array([0.0475]), np.array([2]), np.array([fraction]))
    return figures(tabular, x * tabular, np.array([anticipated]) * tabular, np.full((1, 10), FACE), *where)


def test_x_factor_present_values_run_from_the_valuation_date():
    life = Life([0.6 * q for q in Q], 0.0475)
    assert x_tests([0.5] * 10).pv_with_x == approx(life.insurance(BENEFIT, 2, 10))
    dying = life.q[2] * 0.75 / (1 - life.q[2] * 0.25)
    expected = (dying * FACE + (1 - dying) * life.insurance(BENEFIT, 3, 10)) / 1.0475**0.75
    assert x_tests([0.5] * 10, fraction=0.25).pv_with_x == approx(expected)


def test_one_bad_year_of_the_next_five_fails_x_and_sets_the_smallest():
    found = x_tests([0.5] * 6 + [0.655] + [0.5] * 3)
    assert (found.passes_present_value_test, found.passes_five_year_test, found.smallest_x) == (True, False, 0.66)


def test_heavy_later_years_fail_the_present_value_test_alone():
    found = x_tests([0.5] * 7 + [0.9] * 3)
    assert (found.passes_present_value_test, found.passes_five_year_test) == (False, True)
    assert x_tests([0.5] * 7 + [0.9] * 3, found.smallest_x[0]).passes_present_value_test
    assert not x_tests([0.5] * 7 + [0.9] * 3, found.smallest_x[0] - 0.01).passes_present_value_test


def test_x_factor_figures_add_across_blocks():
    total = x_tests([0.5] * 10).total(np.array([3.0])) + x_tests([0.9] * 10).total(np.ones(1))
    assert (total.passes_five_year_test, total.smallest_x) == (True, 0.6)


@given(st.lists(st.sampled_from([2.0, 2.0, 2.0, 6.0, 6.0, 15.0]), min_size=1, max_size=12), st.floats(0.5, 1.0))
def test_terminal_reserves_agree_with_the_twin_on_any_scale(scale, x):
    n, gross, basis = len(scale), dollars(scale), {"interest": 0.0475}
    benefit, ends = BENEFIT[:n], segments(gross, Q)
    first = min([*ends, n])
    lighter = Life([x * q for q in Q[:first]] + Q[first:], 0.0475)
    found = years(
        term(scale, coverage_years=n, valuation=basis, deficiency=basis | {"x_factors": x}), policies(), "2001-12-31"
    )
    for t in range(1, n + 1):
        segmented, unitary = (
            LIFE.reserve(benefit, modified_premiums(LIFE, benefit, gross, limit(40, 0.0475), parts), t)
            for parts in (ends, ())
        )
        net = modified_premiums(lighter, benefit, gross, limit(40, 0.0475), () if unitary > segmented + 1e-5 else ends)
        basic = max(segmented, unitary, 0)
        deficient = any(one > paid + 1e-7 for one, paid in zip(net, gross, strict=True))
        quantity_a = lighter.reserve(benefit, np.minimum(net, gross), t) if deficient else 0
        assert found["basic_reserve"][t - 1] == approx(basic, abs=1e-7)
        assert found["deficiency_reserve"][t - 1] == approx(max(quantity_a - basic, 0), abs=1e-7)
