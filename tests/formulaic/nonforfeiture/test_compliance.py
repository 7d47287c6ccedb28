import numpy as np
import pytest

from pbr.formulaic.nonforfeiture.compliance import breaches
from pbr.formulaic.nonforfeiture.exemptions import exemption
from tests.formulaic.commutation import Life
from tests.formulaic.nonforfeiture.twin import cash_values, cover, premiums_1980
from tests.law.blocks import ultimate

LIFE, WHOLE = Life(ultimate(42, 35), 0.0575), [1000.0] * 65
ADJUSTED = premiums_1980(LIFE, WHOLE, [1.0] * 65)
MINIMUM = cash_values(LIFE, WHOLE, ADJUSTED)[:-1]
LEVEL, DECREASING, SMALL = "short level term", "decreasing term", "no value would exceed"


def broken(scale=MINIMUM, issued="1995-06-01", **keys):
    one = cover(issued, cash_values=[float(value) for value in scale], **keys)
    return [breach.rule for breach in breaches(one.schedule, one.standard, True)]


def scale_of(percentages, premiums=ADJUSTED):
    """Basic cash values; the last percentage carries on."""
    factors = [premium * percentages[min(t, len(percentages) - 1)] for t, premium in enumerate(premiums)]
    return cash_values(LIFE, WHOLE, factors)[:-1]


def bumped(year, amount):
    return np.add(MINIMUM, amount * (np.arange(1, 65) == year))


def exempt(age, years, issued="1995-06-01", has_values=False, **keys):
    one = cover(issued, {"issue_age": age}, **{"product": "term", "coverage_years": years} | keys)
    return exemption(one.policy, one.standard, has_values)[0]


def test_the_minimum_rounded_to_cents_complies_and_two_cents_less_does_not():
    assert broken(np.round(MINIMUM, 2)) == []
    assert broken(bumped(40, -0.02)) == ["Minimum cash value"]


def test_a_cash_value_is_required_from_the_third_anniversary_or_the_fifth_for_industrial():
    def without(years, business):
        one = cover(premium_years=10, business=business, cash_values="minimum")
        return broken([0] * years + one.schedule.cash_value[0, years:].tolist(), premium_years=10, business=business)

    assert without(2, "ordinary") == without(4, "industrial") == []
    assert "Minimum cash value" in without(3, "ordinary")
    assert "Minimum cash value" in without(5, "industrial")


@pytest.mark.parametrize(
    "percentages",
    [
        [0.9],
        [0.3, 0.5, 0.9],
        [0.8] * 5 + [0.95],
        [0.5] * 20 + [1.0],
        [0.9] * 10 + [0.3] * 5 + [1.0],
        [1.1] * 10 + [0.7],
    ],
)
def test_a_scale_from_permitted_factors_progresses_smoothly(percentages):
    assert broken(np.ceil(scale_of(percentages))) == []


@pytest.mark.parametrize(
    "percentages",
    [[1.0] * 20 + [0.0] + [1.0], [0.7] * 20 + [0.0] * 2 + [1.8] * 2 + [0.7], [0.9] * 2 + [0.0, 1.8, 0.0, 0.9]],
    ids=["a run of one year", "runs of two years", "changes before the fifth anniversary"],
)
def test_a_scale_from_forbidden_factors_does_not(percentages):
    assert broken(scale_of(percentages)) == ["Progression of cash values"]


def test_one_value_may_stand_out_by_twice_the_tolerance_at_most():
    # The basic values can lie 2 per 1,000 above the neighbours and 2 below the odd one, and bend only a little.
    assert broken(bumped(20, 1.9)) == broken(bumped(20, 3.9)) == []
    assert broken(bumped(20, 8.0)) == ["Progression of cash values"]


def test_the_progression_rule_starts_with_issues_of_1985():
    def faults(issued):
        scale = cover(issued, cash_values="minimum").schedule.cash_value[0] + 50 * (np.arange(65) == 20)
        return broken(scale, issued)

    assert (faults("1984-12-31"), faults("1985-01-01")) == ([], ["Progression of cash values"])


@pytest.mark.parametrize(
    ("basis", "rules"),
    [
        ({"interest": 0.0625}, []),
        ({"interest": 0.065}, ["Interest"]),
        ({"mortality": "soa:44"}, []),
        ({"mortality": "2017 CSO"}, ["Mortality"]),
        ({"method": "1941"}, ["Method"]),
        ({"extended_term": "soa:42"}, []),
        ({"extended_term": "soa:9"}, ["Extended term mortality"]),
    ],
)
def test_a_stated_basis_must_be_one_that_the_law_allows(basis, rules):
    one = cover(cash_values="minimum", nonforfeiture=basis)
    assert [breach.rule for breach in breaches(one.schedule, one.standard, True)] == rules


def test_level_term_is_exempt_for_twenty_years_expiring_before_71():
    assert LEVEL in exempt(50, 20)
    assert exempt(51, 20) == exempt(49, 21) == exempt(50, 20, has_values=True) == ""
    assert exempt(50, 20, premium_years=19) == exempt(50, 20, product="endowment") == ""


def test_before_its_1982_act_pennsylvania_exempted_fifteen_years_expiring_before_66():
    assert (exempt(50, 20, "1982-02-27"), exempt(55, 15, "1982-02-27")) == ("", "")
    assert LEVEL in exempt(50, 15, "1982-02-27")
    assert LEVEL in exempt(50, 20, "1982-02-28")


@pytest.mark.parametrize(("last", "is_exempt"), [(0.1, True), (0.95, False)])
def test_decreasing_term_is_exempt_if_it_costs_less_than_level_term(last, is_exempt):
    factors = np.linspace(1, last, 35).tolist()
    own = premiums_1980(LIFE, [1000 * factor for factor in factors], [1.0] * 35)[0]
    assert (own < premiums_1980(LIFE, [1000.0] * 20, [1.0] * 20)[0]) == is_exempt
    assert (DECREASING in exempt(35, 35, benefit_factors=factors)) == is_exempt


def test_a_policy_whose_values_stay_within_two_and_a_half_percent_is_exempt():
    greatest = {
        n: max(cash_values(LIFE, [1000.0] * n, premiums_1980(LIFE, [1000.0] * n, [1.0] * n))) for n in range(21, 30)
    }
    small = [years for years, value in greatest.items() if value <= 25]
    assert 0 < len(small) < len(greatest)
    assert [years for years in greatest if SMALL in exempt(35, years)] == small


def test_group_insurance_pure_endowments_and_early_policies_are_exempt():
    basis = {"mortality": "soa:42", "interest": 0.04}
    assert exempt(35, 40, business="group", valuation=basis, nonforfeiture=basis) == "group insurance"
    assert exempt(35, 40, product="endowment", benefit_factors=0.0) == "a pure endowment"
    assert [exempt(35, 40, day, nonforfeiture=basis) for day in ("1947-12-31", "1948-01-01")] == [
        "issued before the law",
        "",
    ]
