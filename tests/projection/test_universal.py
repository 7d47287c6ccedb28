import datetime as dt
from dataclasses import replace

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pbr.errors import InputError
from pbr.products.flows import Kind, net, roll_forward_errors
from pbr.projection.requests import DETAIL, Wanted
from pbr.tables import soa
from tests.projection import twins
from tests.projection.books import book, flat, policies, wandering

Q = soa.table(42).values
YEARS, MONTHS = 20, 240
PLAN = {
    "product": "universal_life",
    "coverage_years": YEARS,
    "surrender_charge": [30, 25, 20, 15, 10, 8, 6, 0],
    "guaranteed": {
        "interest": 0.02,
        "coi": "soa:42",
        "premium_load": [0.2, 0.07],
        "policy_charge": 96,
        "unit_charge": 0.5,
    },
    "current": {"coi_multiple": 0.8},
}
SHADOW = {
    "type": "shadow_account",
    "years": 16,
    "interest": 0.06,
    "coi": "soa:42",
    "coi_multiple": 0.4,
    "premium_load": 0.1,
}
CUMULATIVE = {"type": "cumulative_premium", "years": 16, "interest": 0.03}
INDEX = {"cap": 0.09, "floor": 0.0, "participation": 0.8, "option_budget": 0.04}
ASSUMED = {
    "lapse": [0.1, 0.08, 0.05],
    "commission": [0.7, 0.03],
    "premium_persistency": [1, 1, 1, 1, 1, 1, 1, 0.9],
    "expenses": {"per_policy": 60, "per_death": 200, "of_premium": 0.02, "inflation": 0.03},
    "crediting": {"maturity": 10, "spread": 0.01},
    "dynamic_lapse": {"maturity": 5, "threshold": 0.002, "per_point": 0.5},
    "guarantee_lapse": {"rates": 0.01, "minimal_value": 0.01},
}
YRT = {"type": "yrt", "share": 0.5, "retention": 40_000, "guaranteed_rates": 12}
COMPARED = {Kind.premiums, Kind.commissions, Kind.expenses, Kind.deaths, Kind.surrenders, Kind.maturities}
COMPARED |= {Kind.fund, Kind.policies, Kind.yrt_premiums, Kind.yrt_benefits}


def carried(values):
    return lambda year: values[min(year, len(values) - 1)]


def by_twin(row, guarantee, economy, scenario, indexed):
    """The policy is issued on the `day` of a month, `months` whole months before the valuation month."""
    passed, part = divmod(row["months"] + (30 - row["day"]) / 30, 1)
    passed, period = int(passed), 12 // row["mode"]
    start = passed + (part > 0.5)
    paid_to = max((passed // period + 1 - row["behind"]) * period, 0)
    policy = row | {
        "start": start,
        "end": MONTHS,
        "deducted": passed,
        "paid_to": paid_to,
        "yrt_share": 0.5 * 0.6,
        "face": 1e5,
    }
    terms = None
    if guarantee is SHADOW:
        terms = SHADOW | {"load": lambda _: 0.1, "charge": lambda _: 0, "coi": lambda year: 0.4 * Q[row["age"] + year]}
    elif guarantee is CUMULATIVE:
        terms = CUMULATIVE | {"load": lambda _: 0, "charge": lambda _: 1500, "coi": lambda _: 0, "names": 1500}
        policy["shadow"] -= sum(1500 / 12 * 1.03 ** ((passed + part - month) / 12) for month in range(passed + 1))
    if terms:
        policy["shadow"] *= (1 + terms["interest"]) ** ((start - passed - part) / 12)
    plan = {
        "guarantee": terms,
        "load": carried([0.2, 0.07]),
        "charge": lambda _: 96 + 50,
        "coi": lambda year: 0.8 * Q[row["age"] + year],
        "surrender_charge": carried([3000, 2500, 2000, 1500, 1000, 800, 600, 0]),
    }
    assumed = {
        "premium": lambda year: row["premium"] * (1 if year < 7 else 0.9),
        "q": lambda year: Q[row["age"] + year],
        "lapse": carried([0.1, 0.08, 0.05]),
        "commission": carried([0.7, 0.03]),
        **{"upkeep": 60, "per_death": 200, "of_premium": 0.02, "inflation": 0.03},
        **{"empty_lapse": 0.01, "minimal": 0.01, "yrt_rate": 0.012},
    }
    if paid_to <= passed:
        due_on = np.datetime64("2026-04") - row["months"] + paid_to + np.timedelta64(row["day"] - 1, "D")
        expected = min(max((92 - (np.datetime64("2026-04-30") - due_on).astype(int)) / 31, 0), 1)
        policy["late"] = {paid_to: expected * assumed["premium"](paid_to // 12) / row["mode"]}
    curves, index = economy.treasury[:, :, scenario], economy.wealth["US"][:, scenario]
    credited = np.array([max((1 + curves[t - t % 12, 7] / 2) ** 2 - 1.01, 0.02) for t in range(MONTHS)])
    gap = (1 + curves[:-1, 5] / 2) ** 2 - 1 - (0.04 if indexed else credited)
    multiple = np.clip(1 + 50 * np.sign(gap) * np.maximum(np.abs(gap) - 0.002, 0), 0.5, 3)
    # The index has so far kept pace with the 5% a year that pays for the options.
    began = [index[t - 11] if t >= 11 else index[0] / (1 + 0.05 * (11 - t) / 12) for t in range(MONTHS)]
    credit = [max(min(0.8 * (index[t + 1] / began[t] - 1), 0.09), 0.02) * indexed for t in range(MONTHS)]
    policy["credit_due"] = 0.04 * row["fund"] * (indexed and start > passed and start % 12 == 0)
    return twins.universal(policy, plan, assumed, credited * (not indexed), credit, multiple), paid_to


ROWS = st.fixed_dictionaries(
    {
        "months": st.integers(0, 200),
        "day": st.integers(1, 28),
        "age": st.integers(25, 75),
        "mode": st.sampled_from([1, 2, 4, 12]),
        "behind": st.sampled_from([0, 0, 1, -1]),
        "option": st.sampled_from("AB"),
        "count": st.integers(1, 3),
        "premium": st.sampled_from([0, 900, 1600, 9000]),
        "fund": st.sampled_from([0, 2500, 30_000, 90_000]),
        "shadow": st.sampled_from([0, 3000, 40_000, 150_000]),
    }
)


@given(
    st.lists(ROWS, min_size=1, max_size=4),
    st.sampled_from([None, SHADOW, CUMULATIVE]),
    st.booleans(),
    st.integers(0, 9),
)
def test_the_kernel_agrees_with_its_plain_twin(rows, guarantee, indexed, seed):
    date, economy = dt.date(2026, 4, 30), wandering(seed, MONTHS, 11)
    plan = (
        PLAN
        | {"secondary_guarantee": guarantee}
        | ({"product": "indexed_universal_life", "index": INDEX} if indexed else {})
    )
    column = {key: np.array([row[key] for row in rows]) for key in rows[0]}
    expected = [[by_twin(row, guarantee, economy, scenario, indexed) for row in rows] for scenario in (0, 10)]
    issue_month, day = np.datetime64("2026-04") - column["months"], np.timedelta64(1, "D") * (column["day"] - 1)
    insured = policies(
        issue_date=issue_month + day,
        paid_to_date=issue_month + np.array([paid_to for _, paid_to in expected[0]]) + day,
        issue_age=column["age"],
        premium_mode=column["mode"],
        death_benefit_option=column["option"],
        policy_count=column["count"],
        annual_premium=column["premium"],
        account_value=column["fund"],
        shadow_account=column["shadow"],
        cumulative_premium=column["shadow"],
        guarantee_premium=1500,
    )
    full = book(plan, ASSUMED, YRT, date).project(insured, economy, "stochastic", DETAIL).flows
    lean = book(plan, ASSUMED, None, date).project(insured, economy, "stochastic").flows
    for scenario, twin in zip((0, 10), expected, strict=True):
        for flows in (full, lean):
            for kind in flows.keys() & COMPARED:
                wanted = sum(one[kind.name] for one, _ in twin)
                np.testing.assert_allclose(
                    flows[kind][-MONTHS:, scenario], wanted, rtol=1e-10, atol=1e-9, err_msg=kind.name
                )
    assert max(roll_forward_errors(full).values()) < 1e-10


def many(count):
    random = np.random.default_rng(3)
    return policies(
        issue_date=np.datetime64("2020-01-01") + random.integers(0, 2000, count),
        issue_age=random.integers(30, 70, count),
        account_value=random.uniform(0, 20_000, count),
        shadow_account=random.uniform(0, 20_000, count),
    )


def test_a_policy_and_a_scenario_do_not_depend_on_their_neighbours():
    model, insured, economy = (
        book(PLAN | {"secondary_guarantee": SHADOW}, ASSUMED),
        many(250),
        wandering(1, MONTHS, 300),
    )
    together = model.project(insured, economy, "stochastic").flows[Kind.surrenders]
    alone = replace(economy, treasury=economy.treasury[:, :, 299:].copy())
    assert (model.project(insured, alone, "stochastic").flows[Kind.surrenders][:, 0] == together[:, 299]).all()
    parts = (model.project(insured.take(rows), economy, "stochastic").flows for rows in (slice(0, 7), slice(7, None)))
    np.testing.assert_allclose(sum(part[Kind.surrenders] for part in parts), together, rtol=1e-12)


def test_the_flows_can_be_split_by_policy():
    model, insured, economy = book(PLAN, ASSUMED), many(120), wandering(2, MONTHS, 5)
    weights = np.random.default_rng(0).uniform(size=(MONTHS + 1, 5))
    projected = model.project(insured, economy, "stochastic", Wanted(detail=True, weights=weights, years=YEARS))
    flows, states = projected.flows, projected.states
    assert projected.values.sum() == pytest.approx(
        -(net(flows, "start") * weights[:-1] + net(flows, "end") * weights[1:]).sum()
    )
    np.testing.assert_allclose((states.policies * states.account_value).sum(axis=0), flows[Kind.fund][12::12])


def test_an_empty_fund_lapses_unless_a_guarantee_holds_it():
    unfunded, economy = policies(annual_premium=0, account_value=0, shadow_account=1e6), flat(0.04, MONTHS)
    assert not book(PLAN, ASSUMED).project(unfunded, economy, "stochastic").flows[Kind.deaths].any()
    claims = (
        book(PLAN | {"secondary_guarantee": SHADOW}, ASSUMED)
        .project(unfunded, economy, "stochastic")
        .flows[Kind.deaths]
    )
    assert np.flatnonzero(claims).tolist() == list(range(12 * (16 - 5)))


def test_a_guarantee_outlasts_a_premium_rounded_to_the_cent_but_not_a_real_shortfall():
    def months_covered(premium):
        paid = {"account_value": 0, "cumulative_premium": 5000, "guarantee_premium": 1000, "premium_mode": 12}
        plan = PLAN | {"secondary_guarantee": CUMULATIVE | {"interest": 0.0}}
        flows = (
            book(plan, {"crediting": {}})
            .project(policies(annual_premium=premium, **paid), flat(0.04, MONTHS), "stochastic")
            .flows
        )
        return np.count_nonzero(flows[Kind.deaths])

    assert [months_covered(premium) for premium in (1000, 12 * 83.33, 991, 900, 800)] == [132, 132, 132, 1, 0]


def test_options_do_not_pay_the_plans_guarantee():
    guaranteed = PLAN["guaranteed"] | {"interest": 0.06}
    plan = PLAN | {"product": "indexed_universal_life", "index": INDEX, "guaranteed": guaranteed}
    economy = replace(flat(0.0, MONTHS), prescribed_index_credits=True)
    flows = book(plan, {}).project(policies(account_value=50_000), economy, "deterministic", DETAIL).flows
    assert flows[Kind.option_payoffs] == pytest.approx(flows[Kind.interest] * 4 / 6)


def test_the_separate_account_earns_the_funds_return_and_leaves_the_insurer_its_charges():
    account = {"funds": {"US": 1.0}, "fund_expense": 0.006, "risk_charge": 0.009}
    plan = PLAN | {"product": "variable_universal_life", "separate_account": account, "surrender_charge": 0}
    economy, insured = wandering(4, MONTHS, 3), policies(account_value=60_000)
    flows = book(plan, ASSUMED).project(insured, economy, "stochastic", DETAIL).flows
    balance, wealth = flows[Kind.separate_account], economy.wealth["US"]
    grown = (balance[:-1] + flows[Kind.to_separate_account]) * wealth[1:] / wealth[:-1] * (1 - 0.006 / 12)
    np.testing.assert_allclose(balance[1:], grown - flows[Kind.from_separate_account], atol=1e-8)
    np.testing.assert_allclose(flows[Kind.from_separate_account], flows[Kind.released] + grown * 0.009 / 12, atol=1e-8)
    assert balance[0, 0] == 60_000


def test_in_the_deterministic_reserve_options_pay_their_cost_and_then_108_percent_of_it():
    free = {"interest": 0.0, "coi": "soa:42", "coi_multiple": 0.0}
    plan = {"product": "indexed_universal_life", "coverage_years": 30, "guaranteed": free, "index": INDEX}
    economy = replace(flat(0.0, 360), prescribed_index_credits=True)
    just_credited = policies(issue_date="2021-06-30", annual_premium=0, account_value=1000)
    flows = book(plan, {}).project(just_credited, economy, "deterministic", DETAIL).flows
    growth = (flows[Kind.fund] / np.maximum(flows[Kind.policies], 1e-300))[:289:12, 0]
    assert growth[1:] / growth[:-1] == pytest.approx([1.04] * 20 + [1 + 0.04 * 1.08] * 4)
    assert flows[Kind.option_costs][0, 0] == pytest.approx(1000 * 0.04 / 12)


def test_a_loan_is_worth_its_balance_at_its_own_rate():
    insured = policies(account_value=20_000, loan_balance=5_000)
    flows = (
        book(PLAN | {"loan_interest": 0.06}, ASSUMED).project(insured, flat(0.04, MONTHS), "stochastic", DETAIL).flows
    )
    assert (flows[Kind.loan_flows][:, 0] * 1.06 ** (-np.arange(1, MONTHS + 1) / 12)).sum() == pytest.approx(5_000)
    assert flows[Kind.policy_loans][50] == pytest.approx(flows[Kind.fund][50] / 4)
    with pytest.raises(InputError, match=r"Policy 1 has a loan.*plans\.P\.loan_interest"):
        book(PLAN, ASSUMED).project(insured, flat(0.04, MONTHS), "stochastic")


def test_a_declared_rate_starts_where_it_is_and_closes_its_gap_by_halves():
    crediting = book(PLAN, {"crediting": {"current_rate": 0.06, "speed": 0.5, "spread": 0.0004}}).assumptions.crediting
    assert crediting.declared(flat(0.04, 36))[:, 0] == pytest.approx([0.06, 0.05, 0.045])
