"""Dividend options and dynamic lapses on traditional plans. Expected values are model-computed, by the twin here."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pytest
from pydantic import ValidationError

from pbr.errors import InputError
from pbr.products.flows import Kind, net, roll_forward_errors
from pbr.projection.book import no_scenario
from pbr.projection.omissions import omissions
from pbr.projection.requests import DETAIL, Wanted
from pbr.tables import soa
from tests.projection.books import book, flat, policies, wandering

Q = soa.table(42).values
YEARS, FACE, PREMIUM = 12, 100_000, 7_000
VALUES = [0, 60, 130, 200, 280, 360, 450, 550, 650, 760, 875, 1000]
PLAN = {
    "product": "endowment",
    "coverage_years": YEARS,
    "cash_values": VALUES,
    "nonforfeiture": {"mortality": "soa:42", "interest": 0.04},
    "deposit_interest": 0.02,
    "loan_interest": 0.06,
}
DIVIDENDS = {"scale": 4, "base_rate": 0.025, "additions_scale": 6}
DIVIDENDS |= {"deposit_rate": "declared", "deposit_spread": 0.005, "deposit_withdrawals": 0.1}
ASSUMED = {"lapse": 0.06, "crediting": {"maturity": 10}, "dividends": DIVIDENDS}
DYNAMIC = {"dynamic_lapse": {"per_point": 0.4, "threshold": 0.002, "against": "dividend"}}
YRT = {"type": "yrt", "share": 0.5, "guaranteed_rates": 9}
OPTIONS = ["cash", "additions", "deposit", "premium"]


def single_premium(age, years):
    """Of an endowment of 1, at 4%."""
    return 1.0 if years == 0 else (Q[age] + (1 - Q[age]) * single_premium(age + 1, years - 1)) / 1.04


def twin(option, passed, yields, *, age=50, additions=3000.0, deposit=800.0, loan=2000.0):
    """A yearly payer, `passed` whole months after issue. `yields` are the effective 10-year and 5-year, by month."""

    def between(at_anniversary, month):
        year, part = (month - 1) // 12, ((month - 1) % 12 + 1) / 12
        return at_anniversary(year) + part * (at_anniversary(year + 1) - at_anniversary(year))

    def own_value(month):
        return between(lambda year: 100 * VALUES[year - 1] if year else 0.0, month)

    def unit_value(month):
        return between(lambda year: single_premium(age + year, YEARS - year), month)

    loaned, alive, rows = loan / (own_value(passed) + additions * unit_value(passed)), 1.0, []
    for t, month in enumerate(range(passed + 1, 12 * YEARS + 1)):
        declared, row = yields[0][t - t % 12], {}
        dying = alive * (1 - (1 - Q[age + (month - 1) // 12]) ** (1 / 12))
        value = own_value(month) + additions * unit_value(month)
        row["deaths"], row["yrt_benefits"] = dying * (FACE + additions), dying * 0.5 * (FACE + additions - value)
        deposit *= (1 + max(declared - 0.005, 0.02)) ** (1 / 12)
        taken = deposit * (1 - 0.9 ** (1 / 12))
        alive -= dying
        row["dividend_deposits_paid"], deposit = dying * deposit + alive * taken, deposit - taken
        dividend = 400 + 0.006 * additions + max(declared - 0.025, 0) * value if month % 12 == 0 else 0.0
        if option == "additions":
            additions, value = additions + dividend / unit_value(month), value + dividend
        deposit += dividend * (option == "deposit")
        row["dividends"] = alive * dividend * (option != "additions")
        gap = yields[1][t] - max(declared, 0.025)
        factor = np.clip(1 + 40 * np.sign(gap) * max(abs(gap) - 0.002, 0), 0.5, 3)
        ends = month == 12 * YEARS
        leaving = alive if ends else alive * 0.06 * factor * (month % 12 == 0)
        row["maturities"], row["surrenders"] = leaving * (FACE + additions) * ends, leaving * value * (not ends)
        row["dividend_deposits_paid"] += leaving * deposit
        alive -= leaving
        balances = {"policies": alive, "dividends_on_deposit": alive * deposit, "policy_loans": alive * loaned * value}
        rows.append(row | balances)
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}


def insured(option, passed=60, **columns):
    """On 30 June 2026, the first of the next month stands for the valuation date."""
    issued = np.array(np.datetime64("2026-07") - passed, dtype="datetime64[D]")
    usual = {"annual_premium": PREMIUM, "paid_up_additions": 3000, "dividend_deposits": 800, "loan_balance": 2000}
    return policies(issue_date=issued, dividend_option=option, **usual | columns)


def mixed(**columns):
    return insured(OPTIONS, np.array([60, 48, 36, 41]), policy_id=list("1234"), **columns)


@pytest.mark.parametrize("passed", [29, 71])
@pytest.mark.parametrize("option", OPTIONS)
def test_each_option_agrees_with_its_plain_twin(option, passed):
    economy, own = wandering(passed, 144, 3), book(PLAN, ASSUMED | DYNAMIC, YRT)
    own = replace(own, balances=frozenset({"additions", "deposits"}))
    flows = own.project(insured(option, passed), economy, "stochastic", DETAIL).flows
    for lane in range(3):
        yields = [(1 + economy.treasury[:, place, lane] / 2) ** 2 - 1 for place in (7, 5)]
        for name, expected in twin(option, passed, yields).items():
            found = flows[Kind[name]][-144:, lane][: len(expected)]
            np.testing.assert_allclose(found, expected, rtol=1e-10, atol=1e-9, err_msg=name)
    assert max(roll_forward_errors(flows).values()) < 1e-13


def test_a_mixed_block_is_the_sum_of_its_policies_in_flows_values_and_plain_python():
    """Three of them have an anniversary on the day after the valuation date."""
    economy, block = wandering(3, 144, 2), mixed(policy_count=[1, 2, 3, 4])
    own = replace(book(PLAN, ASSUMED | DYNAMIC, YRT), balances=frozenset({"additions", "deposits"}))
    weights = np.random.default_rng(1).uniform(size=(145, 2))
    whole = own.project(block, economy, "stochastic", Wanted(weights=weights))
    assert max(roll_forward_errors(whole.flows).values()) < 1e-13
    paid = [kind for kind in Kind if kind.sign and kind not in (Kind.loan_flows, Kind.yrt_premiums, Kind.yrt_benefits)]
    cost = -(net(whole.flows, "start", paid) * weights[:-1] + net(whole.flows, "end", paid) * weights[1:]).sum()
    assert whole.values.sum() == pytest.approx(cost, rel=1e-12)
    quick = own.project(block, economy, "stochastic").flows
    for timing in ("start", "end"):
        np.testing.assert_allclose(net(quick, timing), net(whole.flows, timing), rtol=1e-12)

    names = ["deaths", "dividends", "dividends_to_additions", "dividends_deposited", "dividend_deposits_paid"]
    each = [own.shown(block.take([row]), economy.only(1), "stochastic").working(names) for row in range(4)]
    for name in names:
        assert whole.flows[Kind[name]][:, 1].sum() == pytest.approx(sum(one[name].sum() for one in each), rel=1e-12)


def test_policies_that_build_up_nothing_keep_the_short_cut_among_those_that_do():
    economy, block = wandering(5, 144, 3), mixed(dividend_deposits=[0, 0, 800, 0])
    own = replace(book(PLAN, ASSUMED, YRT), balances=frozenset({"additions", "deposits"}))
    assert own._still_linear(block).tolist() == [True, False, False, True]
    quick, full = (own.project(block, economy, "stochastic", wanted).flows for wanted in (Wanted(), DETAIL))
    assert quick.keys() >= {kind for kind in full if kind.sign} | {Kind.policy_loans, Kind.dividends_on_deposit}
    for kind in quick:
        np.testing.assert_allclose(np.broadcast_to(quick[kind], full[kind].shape), full[kind], rtol=1e-11, atol=1e-9)


def test_at_their_own_interest_and_mortality_additions_and_deposits_are_worth_the_dividend():
    """With no lapses, since a cash value is only linear between anniversaries; and with claims at the year's end."""
    dividends = {"scale": 20, "additions_scale": 0, "deposit_rate": 0.04}
    own = replace(book(PLAN, {"dividends": dividends}), balances=frozenset({"additions", "deposits"}))
    month, worth = np.arange(1, 145), {}
    for option in OPTIONS:
        one = policies(issue_date="2021-06-30", dividend_option=option)
        flows = own.project(one, flat(0.0, 144), "stochastic").flows
        others = net(flows, "end")[:, 0] + flows[Kind.deaths][:, 0]
        worth[option] = others @ 1.04 ** (-month / 12) - flows[Kind.deaths][:, 0] @ 1.04 ** -np.ceil(month / 12)
    assert list(worth.values()) == pytest.approx([worth["cash"]] * 4, rel=1e-12)


def test_stated_purchase_rates_buy_less_than_the_cash_values_that_are_stated_beside_them():
    terms = {"purchase_rates": [800] * 6 + [900], "cash_values": 750}
    own = book(
        PLAN | {"additions": terms}, ASSUMED | {"dividends": DIVIDENDS | {"additions_scale": 0, "on_additions": False}}
    )
    one = insured("additions", 54, loan_balance=0)
    found = own.shown(one, flat(0.04, 144), "stochastic").working(["cash_value", "paid_up_additions"])
    first, second = (400 + (1.02**2 - 1.025) * value for value in (28_000, 36_000))
    assert found["paid_up_additions"][[5, 6, 18]] == pytest.approx(np.cumsum([3000, first / 0.8, second / 0.9]))
    assert found["cash_value"][6] == pytest.approx(28_000 + 0.75 * (3000 + first / 0.8))


def test_extended_term_buys_no_additions():
    one = insured("additions", status="extended_term", term_end_date="2029-03-01", paid_up_additions=0, loan_balance=0)
    found = book(PLAN, ASSUMED).shown(one, flat(0.05, 144), "stochastic").working(["paid_up_additions"])
    assert not found["paid_up_additions"].any()


@pytest.mark.parametrize(
    ("changes", "balances", "by_scenario"),
    [
        ({}, (), False),
        ({}, ("additions",), True),
        ({}, ("deposits",), True),
        ({"crediting": 0.05}, ("additions", "deposits"), False),
        ({"dividends": {"scale": 4, "deposit_rate": 0.03}}, ("additions", "deposits"), False),
        ({"dividends": {"scale": 4, "deposit_rate": "declared"}}, ("additions",), False),
        ({"dividends": {"scale": 4, "deposit_rate": "declared"}}, ("deposits",), True),
        ({"dynamic_lapse": {"per_point": 0.4}}, (), False),
        ({"dynamic_lapse": {"per_point": 0.4, "against": 0.04}}, (), True),
        ({"formulas": {"lapse_factor": "2 if cash_value > 1000 else 1"}}, (), False),
        ({"formulas": {"unread": "treasury_5y"}}, (), False),
        ({"formulas": {"lapse_factor": "2 if treasury_5y > dividend_rate else 1"}}, (), True),
        ({"formulas": {"upkeep": "standard * (1 + treasury_1y)"}}, (), True),
        ({"formulas": {"mortality_rate": "standard * (1 + treasury_1y)"}}, (), True),
    ],
)
def test_a_plan_runs_by_scenario_only_when_something_asks_for_it(changes, balances, by_scenario):
    assert replace(book(PLAN, ASSUMED | changes), balances=frozenset(balances)).by_scenario == by_scenario


def test_at_a_level_declared_rate_one_projection_serves_and_pays_the_excess_once():
    own = replace(
        book(PLAN, ASSUMED | {"crediting": 0.05} | DYNAMIC, YRT), balances=frozenset({"additions", "deposits"})
    )
    steady = replace(own, assumptions=own.assumptions.model_copy(update={"dynamic_lapse": None}))
    economy = wandering(2, 144, 2)
    once = steady.on_scenarios(steady.project_once(mixed(), 144, ["stochastic"])["stochastic"].flows, economy)
    each = own.project(mixed(), flat(2 * (1.05**0.5 - 1), 144), "stochastic", DETAIL).flows
    for kind in each:
        np.testing.assert_allclose(once[kind], each[kind], rtol=1e-10, err_msg=kind.name)


def test_lapses_against_a_stated_rate():
    rule = {"per_point": 0.5, "against": 0.03, "threshold": 0.004}
    run = book(PLAN, {"lapse": 0.06, "dynamic_lapse": rule}).shown(policies(), flat(0.04, 144), "stochastic")
    assert run.working(["lapse_chance"])["lapse_chance"][12] == pytest.approx(0.06 * (1 + 50 * (0.0404 - 0.034)))


def test_each_deterministic_scenario_counts_its_own_post_level_losses_and_none_of_its_profits():
    """Upkeep follows the one-year yield, so that the years after the rise lose money only where it is high."""
    plan = {"product": "term", "coverage_years": 12, "premium_rates": [5] * 10 + [30]}
    assumed = {"post_level": {"shock": 0.5, "mortality": [1], "credibility": 0.4}, "expenses": {"per_policy": 100}}
    own = book(plan, assumed | {"formulas": {"upkeep": "standard * (100 if treasury_1y > 0.07 else 1)"}})
    economy = flat(0.04, 96, 2)
    economy.treasury[..., 1] = 0.1
    weights = np.ones((97, 2))

    def renewing(purpose):
        found = own.project(policies(), economy, purpose, Wanted(weights=weights))
        assert found.values[0] == pytest.approx(-(net(found.flows, "start") + net(found.flows, "end")).sum())
        return found.flows[Kind.policies][60] / found.flows[Kind.policies][59] / (1 - Q[59]) ** (1 / 12)

    assert renewing("deterministic") == pytest.approx([0, 0.5])
    assert renewing("stochastic") == pytest.approx([0.2, 0.2])
    assert renewing("adequacy") == pytest.approx([0.5, 0.5])
    assert own.shown(policies(), economy.only(1), "deterministic").inputs["shock_lapse"].max() == 0.5
    periods = own.level_periods(own.run(policies(), no_scenario(96)))
    assert own.rules.shocks(periods, ["deterministic"])["deterministic"].max() == 1


@pytest.mark.parametrize(
    ("plan", "assumed", "message"),
    [
        ({"additions": {"purchase_rates": 0.35}}, {}, "no single premium for 1,000"),
        ({"additions": {}}, {}, "Give purchase_rates or cash_values"),
        ({"product": "term"}, {}, "are for whole life and endowments"),
        ({}, {"dividends": {"deposit_rate": 3}}, "out of range"),
        ({}, {"dividends": {"deposit_rate": "market"}}, 'or "declared"'),
        ({}, {"dividends": {"deposit_rate": 0.03, "deposit_spread": 0.01}}, "comes off the declared rate"),
        ({}, {"dividends": {"on_additions": False, "additions_scale": 2}}, "additions earn nothing"),
        ({}, {"dynamic_lapse": {"per_point": 1, "against": "credited"}}, 'or "dividend"'),
    ],
)
def test_bad_settings_are_refused(plan, assumed, message):
    with pytest.raises(ValidationError, match=message):
        book(PLAN | plan, assumed)


def test_what_an_option_needs_is_asked_for():
    with pytest.raises(InputError, match="deposit_interest"):
        book(PLAN | {"deposit_interest": None}, ASSUMED).set_up(insured("cash"))
    with pytest.raises(InputError, match=r"no dividends\.base_rate"):
        book(PLAN, DYNAMIC).check()
    with pytest.raises(InputError, match="needs crediting"):
        book(PLAN, {"dividends": {"deposit_rate": "declared"}}).check()
    (problem,) = book(PLAN, {"dynamic_lapse": {"per_point": 1}}).ignored({"dynamic_lapse": {}})
    assert "against" in problem.remedy
    universal = {"product": "universal_life", "guaranteed": {"interest": 0.02, "coi": "2017 CSO"}}
    assert [problem.column for problem in book(universal, DYNAMIC).ignored(DYNAMIC)] == [
        "assumptions.plans.P.dynamic_lapse.against"
    ]


def test_dividends_that_are_left_out_are_warned_of():
    def warned(dividends):
        own = book(PLAN, ASSUMED | {"dividends": dividends, "new_loans": "none"}, date=dt.date(2026, 6, 30))
        return " ".join(each for each in omissions(own, mixed()) if each.name == "dividends_incomplete")

    assert not warned(DIVIDENDS)
    assert "no dividends are projected" in warned(None)
    assert "no scale dividend" in warned({"scale": 4, "deposit_rate": 0.03})
    assert "only their guaranteed rate" in warned({"scale": 4, "on_additions": False})
    assert "never withdrawn" in warned({"base_rate": 0.02, "deposit_rate": 0.03})
    assert not warned({"base_rate": 0.02, "deposit_rate": 0.03, "deposit_withdrawals": 0})


@pytest.mark.parametrize(
    ("option", "dividends", "warns"),
    [
        ("additions", {"on_additions": True}, True),
        ("cash", {}, True),
        ("additions", {"base_rate": 0.02}, True),
        ("additions", {"base_rate": 0.02, "on_additions": True}, False),
        ("cash", {"base_rate": 0.02}, False),
        ("additions", {"on_additions": False}, False),
        ("additions", {"additions_scale": 0}, False),
    ],
)
def test_additions_do_not_go_without_dividends_in_silence(option, dividends, warns):
    own = book(PLAN, ASSUMED | {"dividends": {"scale": 4} | dividends, "new_loans": "none"})
    names = [each.name for each in omissions(own, insured(option, dividend_deposits=0))]
    assert ("dividends_incomplete" in names) == warns


@pytest.mark.parametrize(
    ("option", "values", "warns"),
    [
        ("additions", [800] * 11 + [790], True),
        ("additions", [800] * 5 + [790, 800], True),
        ("additions", [790] * 5 + [800] * 7 + [790], False),
        ("additions", 799.5, False),
        ("cash", 750, False),
    ],
)
def test_additions_that_will_be_worth_less_than_they_cost_are_warned_of(option, values, warns):
    own = book(PLAN | {"additions": {"purchase_rates": 800, "cash_values": values}}, ASSUMED)
    assert ("additions_below_cost" in [each.name for each in own.notices_of(insured(option, 54))]) == warns


@pytest.mark.parametrize("option", ["cash", "deposit"])
def test_extended_term_can_be_left_without_excess_interest(option):
    """Cash takes the linear short cut, and a deposit does not."""
    usual = {"paid_up_additions": 0, "dividend_deposits": 0, "loan_balance": 0}
    extended = insured(option, status="extended_term", term_end_date="2029-03-01", **usual)

    def paid(one, excess):
        own = book(PLAN, ASSUMED | {"dividends": DIVIDENDS | {"excess_on_extended_term": excess}})
        return own.project(one, flat(0.05, 144), "stochastic", DETAIL).flows[Kind.dividends].sum()

    assert paid(extended, True) > 0 == paid(extended, False)
    assert paid(insured(option, **usual), False) == paid(insured(option, **usual), True) > 0
