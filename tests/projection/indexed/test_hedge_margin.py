"""The residual risks and frictional costs of the hedge of index credits: VM-20 §7.K.2."""

import pytest
from numpy.testing import assert_allclose, assert_array_equal

from pbr.manual.vm20 import prudence
from tests.projection.books import book, policies, wandering

TERMS = {"cap": 0.09, "floor": 0.0, "option_budget": 0.04}
FORMS = [TERMS, {"deductions": "pro_rata", "accounts": {"only": TERMS | {"allocation": 1.0}}}]


def indexed(index):
    guaranteed = {"interest": 0.0, "coi": "soa:42"}
    return book(
        {"product": "indexed_universal_life", "coverage_years": 8, "guaranteed": guaranteed, "index": index}, {}
    )


@pytest.mark.parametrize("index", FORMS)
def test_the_margin_cuts_what_the_options_pay_and_not_the_credit(index):
    policy, names = policies(account_value=20_000), ["option_payoffs", "option_costs", "account_value"]
    exact, short = (
        indexed(index | margin).shown(policy, wandering(1, 36, 1), "stochastic").working(names)
        for margin in ({}, {"hedge_margin": 0.2})
    )
    assert exact["option_payoffs"].sum() > 0
    assert_allclose(short["option_payoffs"], 0.8 * exact["option_payoffs"])
    assert_array_equal(short["option_costs"], exact["option_costs"])
    assert_array_equal(short["account_value"], exact["account_value"])


@pytest.mark.parametrize("index", FORMS)
@pytest.mark.parametrize(("margin", "warned"), [({}, True), ({"hedge_margin": 0}, False)])
def test_a_margin_that_is_not_stated_is_a_warning(index, margin, warned):
    assert ("no_hedge_margin" in [each.name for each in prudence.shortfalls(indexed(index | margin))]) == warned
