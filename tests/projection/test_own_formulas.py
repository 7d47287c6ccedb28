"""A company's formulas, held against the keys that say the same, and against the Python evaluator."""

from dataclasses import replace

import numpy as np
import pytest

from pbr.errors import InputError
from pbr.products.flows import Kind
from pbr.projection.requests import DETAIL
from tests.projection.books import book, flat, policies, wandering
from tests.projection.test_universal import ASSUMED, INDEX, MONTHS, PLAN, SHADOW, many

ULSG = PLAN | {"secondary_guarantee": SHADOW}
TERM = {"product": "term", "coverage_years": 20}
GRADED = {"industry": "2015 VBT", "company_multiple": 0.8, "credibility": 0.6, "last_credible_duration": 8}
GRADED |= {"credibility_method": "buhlmann"}


def flows(plan, assumed, formulas=None, insured=None, **tables):
    model = book(plan | {"formulas": formulas or {}, "tables": tables}, assumed)
    return model.project(many(9) if insured is None else insured, wandering(1, MONTHS, 5), "stochastic").flows


def assert_same(first, second):
    assert first.keys() == second.keys()
    for kind in first:
        np.testing.assert_allclose(first[kind], second[kind], rtol=1e-10, atol=1e-9, err_msg=kind.name)


def test_formulas_give_what_the_keys_that_say_the_same_give_with_margins_and_guarantees_after_them():
    assumed = ASSUMED | {"margins": {"lapse": 0.9, "expenses": 1.1}}
    formulas = {
        "mortality_rate": "standard * 1.2",
        "lapse_rate": "table.lapses",
        "credited_rate": "standard - 0.02",
        "coi_rate": "2 * standard",
        "upkeep": "standard * 1.5",
    }
    keys = {
        "mortality": {"table": "soa:42", "multiple": 1.2},
        "lapse": [0.3, 0.3, 0.2, 0.1, 0.04],
        "crediting": {"maturity": 10, "spread": 0.03},
        "expenses": ASSUMED["expenses"] | {"per_policy": 90},
    }
    by_formula = flows(ULSG, assumed, formulas, lapses=keys["lapse"])
    assert_same(by_formula, flows(ULSG | {"current": {}}, assumed | keys))
    assert not np.allclose(by_formula[Kind.deaths], flows(ULSG, assumed)[Kind.deaths])


def test_a_rule_on_the_scenario_the_policy_and_a_balance_of_its_own_agrees_with_the_evaluator():
    formulas = {
        "credited_rate": "max(standard, treasury_1y) + policy.bonus * (policy_year > 8)",
        "opening_lean": "policy.account_value < 5000",
        "lean": "previous.lean + 1 if account_value < previous.account_value else 0",
        "lapse_factor": "standard * (0.3 if lean > 4 or policy.channel in ('Bank', 'web') else 1)",
    }
    own = {"bonus": np.linspace(0, 0.02, 12), "channel": np.resize(["bank", "agent", ""], 12)}
    model, insured = book(ULSG | {"formulas": formulas}, ASSUMED), replace(many(12), own=own)
    economy = wandering(3, MONTHS, 6)
    compiled, expected = model.project(insured, economy, "stochastic").flows[Kind.surrenders], np.zeros(MONTHS)
    for row in range(12):
        run = model.shown(insured.take(slice(row, row + 1)), economy.only(5), "stochastic")
        working = run.working(["surrenders"])["surrenders"]
        expected[: len(working)] += working
    np.testing.assert_allclose(compiled[:, 5], expected, rtol=1e-11)


def test_lower_mortality_counts_only_as_far_as_the_companys_experience_and_higher_in_full():
    def rates(times, **keys):
        assumed = {"mortality": GRADED | keys, "formulas": {"mortality_rate": f"standard * {times}"}}
        insured = policies(issue_age=40, smoker="N")
        run = book({"product": "term", "coverage_years": 45}, assumed).shown(insured, flat(0.04, 480), "stochastic")
        return run.working(["prudent_mortality"])["prudent_mortality"]

    assert rates(1.3) == pytest.approx(1.3 * rates(1))
    assert (rates(0.5) / rates(1))[[0, -1]] == pytest.approx([0.5, 1])
    assert rates(0.5) == pytest.approx(rates(1, company_multiple=0.4))
    assert rates(1, multiple=1.5) == pytest.approx(1.5 * rates(1))


def test_a_multiple_for_a_sensitivity_comes_after_a_formula_that_has_its_own_rates():
    def deaths(multiple):
        assumed = {"mortality": {"table": "soa:42", "multiple": multiple}}
        return flows(TERM, assumed, {"mortality_rate": "0.001"})[Kind.deaths][1, 0]

    assert deaths(1.5) / deaths(1) == pytest.approx(1.5, rel=1e-3)


def test_no_formula_takes_an_index_credit_under_its_floor():
    plan = PLAN | {"product": "indexed_universal_life", "index": INDEX | {"floor": 0.03}}
    assert_same(flows(plan, ASSUMED, {"credited_rate": "0.01"}), flows(plan, ASSUMED, {"credited_rate": "0.03"}))


@pytest.mark.parametrize("issued", ["2021-06-25", "2021-07-05", "2021-03-10"])
def test_a_balance_of_its_own_moves_once_a_month_wherever_the_monthiversary_falls(issued):
    insured = policies(issue_date=issued, premium_mode=12)
    counted = {"opening_n": "0", "n": "previous.n + 1", "upkeep": "n * n / n"}
    counted |= {"lapse_factor": "10 if n == 1 else 1"}
    by_month = {"upkeep": "month", "lapse_factor": "10 if policy_month == table.first else 1"}
    first = 61 if issued != "2021-03-10" else 65
    found, expected = (flows(TERM, {"lapse": 0.1}, own, insured, first=first) for own in (counted, by_month))
    assert_same(found, expected)


def test_a_formula_for_all_passes_over_a_plan_without_it_and_gives_way_to_the_plans_own():
    for_all = {"formulas": {"credited_rate": "account_value * 0", "lapse_rate": "standard * 2"}, "lapse": 0.02}
    assert_same(flows(TERM, for_all), flows(TERM, {"lapse": 0.04}))
    assert_same(flows(TERM, for_all, {"lapse_rate": "standard * 3"}), flows(TERM, {"lapse": 0.06}))


def test_an_income_follows_the_mortality_formula_for_each_annuitant():
    plan = {"product": "immediate_annuity", "survivor_share": 0.5, "valuation": {"interest": 0.04}}
    insured = policies(issue_age=70, joint_age=66, joint_sex="F", annuity_payment=1200, face_amount=0)

    def projected(assumed):
        model = book(plan, {"mortality": {"table": "Annuity 2000"}} | assumed)
        return model.project(insured, flat(0.04, 240), "adequacy", DETAIL)

    by_formula = projected({"formulas": {"mortality_rate": "0.8 * standard"}})
    by_key = projected({"mortality": {"table": "Annuity 2000", "multiple": 0.8}})
    assert_same(by_formula.flows, by_key.flows)
    np.testing.assert_allclose(by_formula.reserves, by_key.reserves)
    with pytest.raises(InputError, match="only from one policy year to the next"):
        projected({"formulas": {"mortality_rate": "standard * (1 + month / 1000)"}})


@pytest.mark.parametrize(
    ("formulas", "message"),
    [
        (
            {"lapse_rate": "standard * policy_yaer"},
            r"formulas\.lapse_rate: .* no policy_yaer\. Did you mean policy_year",
        ),
        ({"lapse_rate": "policy_count / 100"}, r"write policy\.policy_count"),
        ({"lapse_rate": "growth - 1"}, "has no growth"),
        ({"lapse_rate": "table.mine"}, r"tables\.mine"),
        ({"lapse_rate": "previous.death_benefit"}, "balances are previous"),
        ({"lapse_rate": "policy.sex"}, "is text"),
        ({"lapse_rate": "0.1 * (policy.sex == 'Female')"}, "one of 'M', 'F'"),
        ({"lapse_rate": "policy.guarantee_premium"}, "row 2, column guarantee_premium: Policy 1 has no"),
        ({"lapse_rate": "lapse_rate * 2"}, "circle.*lapse_rate needs lapse_rate. Write standard"),
        ({"credited_rate": "account_value / 1e7"}, r"formulas\.credited_rate: .*circle.*needs account_value"),
        ({"lapse_rate": "a", "a": "b", "b": "a"}, "a needs b needs a"),
        ({"lapse_rate": "a", "a": "previous.a"}, "opening_a"),
        ({"lapse_rate": "a", "a": "previous.a", "opening_a": "month"}, "opening value cannot depend"),
        ({"credit_rate": "0.04"}, "no formula credit_rate to replace. Did you mean credited_rate"),
        ({"bonus": "standard + 1"}, "no formula bonus to replace"),
        ({"amount_at_risk": "face_amount"}, "cannot be replaced.*key of the plan"),
        ({"interest_rate": "0.04"}, "cannot be replaced"),
        ({"refund_rate": "0.04"}, "no effect on plan P"),
        ({"lapse_rate": "5 if policy_year > 9 else standard"}, "gives 5, over 1.*as a decimal"),
        ({"lapse_rate": "5"}, r"formulas\.lapse_rate gives 5, over 1, for policy 1 in month 1"),
        ({"lapse_factor": "1 - month / 10"}, "gives -0.1, under 0, for policy 1 in month 11"),
        (
            {"lapse_factor": "max(0, 1 / (policy_year - 9))"},
            r"divides by zero for policy 1 in month \d+ .policy month 97",
        ),
    ],
)
def test_a_bad_formula_is_refused_with_its_key(formulas, message):
    with pytest.raises(InputError, match=message):
        flows(ULSG, ASSUMED, formulas)


def test_a_value_that_is_not_finite_names_its_policy_month_and_scenario():
    economy = replace(flat(0.04, MONTHS, 700), numbers=np.arange(700) + 101)
    economy.treasury[50, :, 600] = -0.01
    insured = replace(many(40), policy_id=np.arange(40).astype(str), flat_extra=1.0 * (np.arange(40) == 23))
    model = book(ULSG | {"formulas": {"lapse_factor": "sqrt(treasury_5y) if policy.flat_extra else 1"}}, ASSUMED)
    with pytest.raises(
        InputError, match=r"row 25: plans\.P\.formulas\.lapse_factor .* policy 23 in month 51 .* scenario 701"
    ):
        model.project(insured, economy, "stochastic")
