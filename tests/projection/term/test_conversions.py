import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pbr.errors import InputError
from pbr.formulaic.valuation import value
from pbr.manual.vm20 import prudence
from pbr.products.flows import Kind, net, roll_forward_errors
from pbr.projection.requests import Wanted
from pbr.projection.yearly import PlanMortality
from tests.projection.books import DATE, book, flat, policies
from tests.projection.term import twin

MULTIPLES = [2.2, 1.8, 1.4, 1.1]
MORTALITY = twin.VBT | {"conversion_multiple": MULTIPLES}
OPTION = {"years": 10, "to_age": 58, "credit": [1.0, 1.0, 0.5], "guaranteed_rates": False}
PLAN = {"product": "term", "coverage_years": 10, "conversion": OPTION}
CONVERSION = {"rates": [0.03, 0.01], "at_expiry": 0.06, "interest": 0.04, "lapse": 0.02, "expense": 150}
ASSUMED = {
    "mortality": MORTALITY,
    "lapse": 0.08,
    "lapse_timing": "monthly",
    "commission": 0.1,
    "conversion": CONVERSION,
}


@settings(max_examples=20)
@given(st.integers(1, 119), st.integers(40, 60), st.sampled_from([1, 4, 12]))
def test_conversions_and_their_cost_agree_with_the_twin(passed, age, mode):
    last, period = 12 * min(10, 58 - age), 12 // mode
    costs = [twin.cost_of_conversion(age, years, MULTIPLES, 0.02, 0.04) for years in range(11)]

    def convert(month):
        if month > last:
            return 0.0, 0.0
        year = (month - 1) // 12
        staying = (0.99 if year else 0.97) ** (1 / 12) * (0.94 if month == last else 1)
        return 1 - staying, 100_000 * np.interp(month / 12, range(11), costs) + (1000 if year > 1 else 2000) + 150

    # Valued on the monthiversary itself, whose premium has been paid.
    issued = np.datetime64("2026-07") - passed
    own = book(PLAN, ASSUMED, date=DATE.replace(month=7, day=1))
    weights = np.random.default_rng(passed).uniform(size=(121, 1))
    insured = policies(issue_date=issued, issue_age=age, premium_mode=mode)
    projected = own.project(insured, flat(0.04, 120), "deterministic", Wanted(True, weights))
    flows = projected.flows

    expected = twin.flows(age, 10, passed, (passed // period + 1) * period, mode, 2000 / mode, 0.08, (), convert)
    for name, wanted in expected.items():
        np.testing.assert_allclose(flows[Kind[name]][: len(wanted), 0], wanted, rtol=1e-9, atol=1e-12, err_msg=name)
    assert roll_forward_errors(flows)["policies"] < 1e-14
    cost = -(net(flows, "start") * weights[:-1] + net(flows, "end") * weights[1:]).sum()
    assert projected.values[0] == pytest.approx(cost)


def test_those_who_convert_at_a_rise_leave_before_the_forced_lapse():
    plan = PLAN | {"coverage_years": 20, "premium_rates": [3] * 10 + [90], "conversion": OPTION | {"credit": 0}}
    assumed = ASSUMED | {"conversion": {"rates": 0, "at_expiry": 0.1, "cost": 20}, "lapse": 0}
    assumed |= {"post_level": {"shock": 0.8, "mortality": [2]}}
    flows = book(plan, assumed).project(policies(issue_age=40), flat(0.04, 180), "deterministic").flows
    alive = flows[Kind.policies][59, 0] - flows[Kind.died][59, 0]
    assert flows[Kind.expenses].sum() == pytest.approx(alive * 0.1 * 2000)
    assert not flows[Kind.policies][60:].any()


def test_a_conversion_on_the_day_of_issue_with_no_heavier_mortality_costs_nothing():
    assumed = ASSUMED | {"mortality": twin.VBT | {"conversion_multiple": 1}}
    costs = book(PLAN, assumed).run(policies(issue_date="2026-06-30"), flat(0.04, 12)).inputs
    assert costs["conversion_cost_at_year_start"][0, 0] == 0 < costs["conversion_cost_at_year_end"][0, 0]


def test_an_open_option_with_no_assumption_is_warned_of():
    own = book(PLAN, {})
    assert [notice.name for notice in own.notices_of(policies())] == ["no_conversions"]
    assert not list(own.notices_of(policies(issue_age=56)))


def test_a_cost_that_cannot_be_worked_out_is_refused():
    with pytest.raises(InputError, match="conversion_multiple"):
        book(PLAN, ASSUMED | {"mortality": twin.VBT}).check()


def test_only_guaranteed_rates_lengthen_the_guarantee_duration():
    insured = policies(issue_date="2019-07-01", issue_age=[40, 58])

    def interest(plan):
        own = book(plan, {})
        return value(own.plan, insured, own.law, DATE, "mean").valuation_interest

    short, for_life = interest(PLAN), interest(PLAN | {"guarantee_years": 60})
    assert (for_life < short).all()
    assert interest(PLAN | {"conversion": OPTION | {"guaranteed_rates": True}}).tolist() == [for_life[0], short[1]]


UNIVERSAL = {"product": "universal_life", "guaranteed": {"interest": 0.02, "coi": "soa:42"}, "coverage_to_age": 90}


@pytest.mark.parametrize("plan", [{"product": "whole_life", "coverage_to_age": 90}, UNIVERSAL])
def test_a_converted_policy_is_select_from_its_original_issue_and_heavier(plan):
    dates = ["2013-10-01", "2021-03-01", "2021-07-01", "NaT"]
    insured = policies(issue_date="2021-07-01", original_issue_date=dates, account_value=9000.0)
    own = book(plan, {"mortality": MORTALITY | {"conversion_multiple": [3] * 5 + [2, 1.5]}, "crediting": 0.04})
    found = own.run(insured, flat(0.04, 12)).inputs["assumed_prudent_mortality"]
    for row, (before, heavier) in enumerate([(8, True), (0, True), (0, False), (0, False)]):
        multiples = [3, 2, *[1.5] * 34] if heavier else [1] * 36
        expected = [twin.q(50 - before, before + year) * multiples[year - 5] for year in range(5, 41)]
        np.testing.assert_allclose(found[row, 4:40], expected, rtol=1e-14)


def test_grading_and_improvement_go_on_as_if_the_policy_had_never_converted():
    mortality = {"company_multiple": 0.8, "credibility": 0.6, "credibility_method": "buhlmann"}
    mortality |= {"last_credible_duration": 9, "future_improvement": 0.01, "conversion_multiple": 1}
    own = book(PLAN, {"mortality": mortality})
    converted, original = policies(original_issue_date="2013-07-01"), policies(issue_date="2013-07-01", issue_age=42)
    assumption, tested = own.assumptions.mortality, PlanMortality.of("P", own.plan, own.assumptions)
    for rates in (assumption.prudent, assumption.company_share, tested.anticipated, tested.with_margins):
        expected = rates(original, np.ones((1, 48), dtype=bool), DATE)[:, 8:]
        np.testing.assert_array_equal(rates(converted, np.ones((1, 40), dtype=bool), DATE), expected)


def test_a_converted_policy_with_no_multiple_is_refused():
    with pytest.raises(InputError, match="was issued by conversion"):
        book(PLAN, {}).set_up(policies(original_issue_date="2013-07-01"))


YRT = {"type": "yrt", "share": 0.5}
WHOLE_LIFE = {"product": "whole_life"}


@pytest.mark.parametrize(
    "terms",
    [
        {"guaranteed_rates": [0, 1, 2, 3, 4, 5, 6, 7, 8, 9, 10, 11, 12]},
        {"guaranteed_rates": {"of": twin.VBT["table"], "multiple": [0, 1.1]}, "allowance": [1, 0.5, 0.4, 0.1]},
        {"guaranteed_rates": {"of": "expected", "multiple": [0, 1.1]}},
    ],
)
def test_yrt_on_a_converted_policy_runs_from_the_issue_that_the_treaty_names(terms):
    def rates(conversions, insured, years):
        treaty = book(WHOLE_LIFE, {}, YRT | terms | {"conversions": conversions}).cessions.treaties["T"]
        return treaty.rates(insured, np.ones((1, years), dtype=bool))[0]

    converted = policies(original_issue_date="2013-07-01", table_rating=1.5)
    original = policies(issue_date="2013-07-01", issue_age=42, table_rating=1.5)
    np.testing.assert_array_equal(rates("point_in_scale", converted, 20), rates(None, original, 28)[8:])
    np.testing.assert_array_equal(rates("new_issue", converted, 20), rates(None, policies(table_rating=1.5), 20))


def test_a_yrt_treaty_must_say_how_it_rates_a_converted_policy():
    own = book(WHOLE_LIFE, {"mortality": MORTALITY}, YRT | {"guaranteed_rates": [1, 2, 3]})
    with pytest.raises(InputError, match="from which issue its rates run"):
        own.set_up(policies(original_issue_date="2013-07-01"))


@pytest.mark.parametrize(("cost", "doubted"), [(0.03, True), (30, False), (0, False)])
def test_a_cost_that_looks_to_be_for_each_dollar_is_warned_of(cost, doubted):
    own = book(PLAN, ASSUMED | {"conversion": {"rates": 0.01, "cost": cost}})
    assert ("unit_unclear" in {notice.name for notice in own.notices_of(policies())}) == doubted


@pytest.mark.parametrize(("multiple", "doubted"), [([0.5, 0.2], True), ([1.5, 1], False)])
def test_a_multiple_that_lightens_mortality_is_warned_of(multiple, doubted):
    mortality = book(PLAN, {"mortality": twin.VBT | {"conversion_multiple": multiple}}).assumptions.mortality
    assert ("mortality_scaled_down" in {notice.name for notice in mortality.notices(DATE)}) == doubted


def test_the_margin_multiplies_the_rates_of_conversion_and_can_be_taken_out():
    def costs(own):
        return own.project(policies(issue_age=45), flat(0.04, 120), "deterministic").flows[Kind.expenses]

    with_margin = book(PLAN, ASSUMED | {"margins": {"conversion": 2}})
    doubled = book(PLAN, ASSUMED | {"conversion": CONVERSION | {"rates": [0.06, 0.02], "at_expiry": 0.12}})
    np.testing.assert_array_equal(costs(with_margin), costs(doubled))
    np.testing.assert_array_equal(costs(with_margin.without("conversion")), costs(book(PLAN, ASSUMED)))
    assert with_margin.has_margin("conversion")
    assert not book(WHOLE_LIFE, ASSUMED | {"margins": {"conversion": 2}}).has_margin("conversion")


@pytest.mark.parametrize(
    ("plan", "margin", "warned"), [(PLAN, 1, True), (PLAN, 1.2, False), (PLAN | {"conversion": None}, 1, False)]
)
def test_conversions_with_no_margin_are_warned_of(plan, margin, warned):
    own = book(plan, ASSUMED | {"margins": {"conversion": margin}})
    assert any("margins.conversion" in notice for notice in prudence.shortfalls(own)) == warned
