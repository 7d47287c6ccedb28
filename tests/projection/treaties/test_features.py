"""Treaties with the contracts' other features, against arithmetic on one policy. Expected values are model-computed."""

from dataclasses import replace

import numpy as np
import pytest
from pytest import approx

import pbr
from pbr.products.flows import CASH, CEDED, Kind, net, roll_forward_errors
from pbr.valuation.explain import explanations
from tests.formulaic.commutation import sult
from tests.products.two_lives import twin
from tests.projection import test_variable as variable
from tests.projection.books import book, flat, policies, wandering
from tests.projection.indexed import test_indexed_accounts as indexed
from tests.projection.riders import test_term_riders as riders
from tests.projection.riders.working import flows_of
from tests.projection.treaties.test_flows import COINSURANCE, ENDOWMENT, TERM, YRT, cessions, reinsured, working

HALF_AT_12 = YRT | {"share": 0.5, "guaranteed_rates": 12}
UNIVERSAL = {"product": "universal_life", "coverage_years": 10, "guaranteed": {"interest": 0.03, "coi": "soa:42"}}


@pytest.mark.parametrize("lives", ["last_survivor", "first_to_die"])
def test_the_yrt_rate_of_two_lives_joins_each_lifes_own(tmp_path, lives):
    stated = f"""
[plans.P]
product = "term"
coverage_years = 10
lives = "{lives}"
[reinsurance.T]
type = "yrt"
plans = ["P"]
share = 0.5
guaranteed_rates = {{ of = "sult.csv", multiple = 0.8 }}
least_joint_per_1000 = 0.5
premium_mode = 1
refund_unearned_premium = false
"""
    valuation = twin.company(tmp_path, stated, {"joint_table_rating": 3})
    first, second = 0.8 * np.array(sult(60)), 0.8 * np.array(twin.rated(sult(55), 3))
    rates = np.maximum(twin.joint(first, second, lives == "last_survivor")[6:10], 0.0005)
    found = pbr.project(valuation, "P0")
    assert found.yrt_premiums.values[12::12] == approx(found.policies.values[11:48:12] * twin.FACE / 2 * rates)
    assert found.yrt_benefits.values == approx(found.deaths.values / 2)
    assert explanations(valuation, ["P0"])[0].sections["Reinsurance, for one policy"]["T: credit on the floor"] > 0


def test_coinsurance_shares_in_riders_and_yrt_does_not():
    treaties = {"C": COINSURANCE | {"share": 0.4, "allowance": [1.0, 0.1]}, "Y": HALF_AT_12}
    plan = TERM | {"coverage_years": 15}
    bare = working(reinsured(plan, {}, **treaties), policies())
    found = working(reinsured(plan | riders.RIDERS, {}, **treaties), policies(**riders.HOLDER))
    assert (found["deaths"] > 1.1 * bare["deaths"])[1:60].all()
    assert found["coinsurance_benefits"] == approx(0.4 * found["deaths"])
    assert found["coinsurance_premiums"] == approx(0.4 * 0.9 * found["premiums"])
    assert found["yrt_benefits"] == approx(0.6 * 0.5 * bare["deaths"])
    assert found["yrt_premiums"] == approx(bare["yrt_premiums"])


def test_additions_are_reinsured_with_their_policy():
    treaties = {"C": COINSURANCE | {"amount": "policy.ceded"}, "Y": HALF_AT_12}
    ceded = reinsured(ENDOWMENT, {"lapse": 0.05, "dividends": {"scale": 20}}, **treaties)
    policy = policies(dividend_option="additions", paid_up_additions=5000, own={"ceded": 25_000})
    found = ceded.shown(policy, flat(0.04, 60), "adequacy").working(
        ["yrt_benefits", "coinsurance_benefits", "deaths", "surrenders", "maturities", "died", "scheduled_value"]
    )
    benefit = found["deaths"][-1] / found["died"][-1]
    assert benefit > 112_000
    assert found["yrt_benefits"] == approx(0.375 * (found["deaths"] - found["died"] * found["scheduled_value"]))
    assert found["coinsurance_benefits"] == approx((found["deaths"] + found["surrenders"] + found["maturities"]) / 4)


def test_what_is_ceded_falls_with_a_face_amount_that_withdrawals_cut():
    plan = UNIVERSAL | {"corridor": False, "withdrawals": {"scheduled": {"amount": "policy.income"}}}
    ceded = reinsured(plan, {"crediting": 0.03}, Y=YRT | {"amount": "policy.ceded", "guaranteed_rates": 12})
    policy = policies(account_value=60_000, own={"income": 12_000, "ceded": 90_000})
    names = ["face_amount", "ceded_risk", "invested", "yrt_benefits", "deaths"]
    found = ceded.shown(policy, flat(0.04, 60), "adequacy").working(names)
    assert found["face_amount"][-1] <= 52_000
    assert found["ceded_risk"] == approx(0.9 * (found["face_amount"] - found["invested"]))
    assert (found["yrt_benefits"] <= 0.9 * found["deaths"]).all()

    later = replace(ceded.cessions.with_shares_fixed(policy), face_amount=np.array([52_000.0]))
    assert ceded.cessions.share_ceded(later, "yrt") == approx(0.9)


def with_a_fund(kind):
    """A plan with a loan, its assumptions, a policy and a scenario."""
    if kind == "variable":
        plan = variable.PLAN | {"separate_account": variable.ACCOUNT}
        return plan, variable.ASSUMED, variable.owners(3000.0), variable.markets(1)
    plan, policy, _ = indexed.in_full(1, "2021-03-20", 6000, 12, (2000.0, 1000.0))
    return plan | {"coverage_years": 8}, indexed.ASSUMED, policy, wandering(1, 36, 1)


@pytest.mark.parametrize("kind", ["variable", "indexed"])
def test_yrt_is_on_the_benefit_above_all_the_funds_whichever_side_the_company_is_on(kind):
    plan, assumed, policy, economy = with_a_fund(kind)
    direct = book(plan, assumed).shown(policy, economy, "deterministic")
    direct = direct.working(["death_benefit", "fund_after_cost", "died"])
    claims = direct["died"] * (direct["death_benefit"] - direct["fund_after_cost"])
    ceded = flows_of(reinsured(plan, assumed, T=HALF_AT_12), policy, economy)
    assert ceded[Kind.yrt_benefits].sum() == approx(claims.sum() / 2)
    assert max(roll_forward_errors(ceded).values()) < 1e-12

    taken = flows_of(reinsured(plan, assumed, T=HALF_AT_12 | {"direction": "assumed"}), policy, economy)
    assert net(taken, "start") / 2 == approx(ceded[Kind.yrt_premiums])
    assert net(taken, "end") / 2 == approx(-ceded[Kind.yrt_benefits])
    assert max(roll_forward_errors(taken).values()) < 1e-12


def test_a_coinsurer_of_indexed_life_takes_its_share_of_all_but_the_loans():
    plan, assumed, policy, economy = with_a_fund("indexed")
    direct = flows_of(book(plan, assumed), policy, economy)
    ceded = flows_of(reinsured(plan, assumed, T=COINSURANCE | {"share": 0.3}), policy, economy)
    assert direct[Kind.option_costs].any() and direct[Kind.option_payoffs].any()
    shared = [kind for kind in CASH if kind is not Kind.loan_flows]
    for timing in ("start", "end"):
        assert net(ceded, timing, CEDED) == approx(-0.3 * net(direct, timing, shared))
    summed = cessions(T=COINSURANCE | {"share": 0.3}).coinsurance_flows(direct)
    assert summed.keys() == ceded.keys() & set(CEDED)
    assert all(values == approx(ceded[kind]) for kind, values in summed.items())


def test_coinsurance_of_variable_life_is_refused():
    plan, assumed, *_ = with_a_fund("variable")
    (fault,) = cessions(T=COINSURANCE | {"share": 0.3}).faults("P", book(plan, assumed).plan)
    assert "not supported for variable plans" in fault
