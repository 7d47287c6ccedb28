import datetime as dt

import numpy as np
import pandas as pd
import pytest
from hypothesis import given
from hypothesis import strategies as st

import pbr
from pbr.products.flows import Kind, net, roll_forward_errors
from pbr.projection.requests import DETAIL, Wanted
from pbr.projection.traditional.values import Weights
from pbr.tables import soa
from tests.projection import twins
from tests.projection.books import book, flat, policies, wandering
from tests.valuation.company import CURVE, run_here

Q = soa.table(42).values
VALUES = [0, 20, 90, 170, 260, 360, 470, 590, 720, 850, 920, 1000]
PLAN = {"product": "endowment", "coverage_years": 12, "premium_years": 8, "cash_values": VALUES}
ASSUMED = {
    "lapse": [0.12, 0.06],
    "commission": [0.6, 0.04],
    "expenses": {"per_policy": 50, "per_1000": 0.1, "per_death": 90, "of_premium": 0.02, "inflation": 0.02},
    "dividends": {"scale": 3, "base_rate": 0.03},
    "crediting": {"maturity": 10},
}


@given(st.integers(0, 143), st.integers(1, 28), st.sampled_from([1, 2, 4, 12]), st.integers(-1, 2), st.integers(20, 80))
def test_the_kernel_agrees_with_its_plain_twin(passed, day, mode, behind, age):
    period, economy = 12 // mode, wandering(age, 144, 2)
    paid_to = max((passed // period + 1 - behind) * period, 0)
    issued = np.datetime64("2026-04") - passed
    insured = policies(
        issue_date=issued + np.timedelta64(day - 1, "D"),
        paid_to_date=issued + paid_to + np.timedelta64(day - 1, "D"),
        issue_age=age,
        premium_mode=mode,
        annual_premium=11_000,
        policy_count=2,
    )
    weights = np.random.default_rng(day).uniform(size=(145, 2))
    projected = book(PLAN, ASSUMED, date=dt.date(2026, 4, 30)).project(
        insured, economy, "stochastic", Wanted(detail=True, weights=weights)
    )
    flows = projected.flows

    policy = {"start": min(passed + (day < 15), 143), "end": 144, "mode": mode, "count": 2}
    policy |= {"month": passed, "paid_to": min(paid_to, 12 * (passed // 12 + 1))}
    schedule = {
        "premium": [11_000] * 8 + [0] * 4,
        "benefit": [1e5] * 12,
        "endowment": [0] * 11 + [1e5],
        "cash_value": [100 * value for value in VALUES],
    }
    assumed = {
        "q": lambda year: Q[age + year],
        "lapse": lambda year: 0.06 if year else 0.12,
        "commission": lambda year: 0.04 if year else 0.6,
        "excess": [max((1 + economy.treasury[t - t % 12, 7, 1] / 2) ** 2 - 1.03, 0) for t in range(144)],
        **{"upkeep": 60, "per_death": 90, "of_premium": 0.02, "inflation": 0.02, "dividend": 300},
    }
    for name, wanted in twins.traditional(policy, schedule, assumed, 144).items():
        np.testing.assert_allclose(flows[Kind[name]][-144:, -1], wanted, rtol=1e-10, atol=1e-9, err_msg=name)
    assert roll_forward_errors(flows)["policies"] < 1e-14
    assert projected.values[0] == pytest.approx(
        -(net(flows, "start") * weights[:-1] + net(flows, "end") * weights[1:]).sum()
    )


def test_a_lost_policy_shows_in_the_roll_forward():
    flows = book(PLAN, ASSUMED).project(policies(), flat(0.04, 144), "stochastic").flows
    assert roll_forward_errors(flows | {Kind.died: 0 * flows[Kind.died]})["policies"] > 1e-4


def test_extended_term_ends_on_its_date_with_its_pure_endowment():
    insured = policies(status="extended_term", term_end_date="2029-03-01", pure_endowment=700, annual_premium=0)
    flows = book(PLAN | {"cash_values": "minimum"}, ASSUMED).project(insured, flat(0.02, 144), "stochastic").flows
    assert np.flatnonzero(flows[Kind.deaths]).tolist() == list(range(32))
    assert flows[Kind.maturities].sum() == pytest.approx(700 * flows[Kind.left][31, 0])
    assert not flows[Kind.premiums].any()


@pytest.mark.parametrize("end", ["2029-07-01", "2029-07-10", "2029-07-25"])
def test_the_pure_endowment_is_paid_however_near_an_anniversary(end):
    insured = policies(status="extended_term", term_end_date=end, pure_endowment=700, annual_premium=0)
    flows = book(PLAN | {"cash_values": "minimum"}, {}).project(insured, flat(0.02, 144), "stochastic").flows
    assert flows[Kind.maturities].sum() == pytest.approx(700 * np.prod(1 - Q[55:58]), rel=0.002)


def test_an_extra_premium_is_collected_while_its_flat_extra_lasts():
    plan, economy = {"product": "term", "coverage_years": 10}, flat(0.04, 60)
    flows = (
        book(plan, {})
        .project(policies(flat_extra=5, flat_extra_years=7, extra_premium=500), economy, "stochastic")
        .flows
    )
    assert (flows[Kind.premiums] / flows[Kind.policies][:-1])[::12, 0] == pytest.approx([2500] * 2 + [2000] * 3)


def test_coinsurance_takes_its_share_and_yrt_the_risk_over_the_retention():
    plan, insured, economy = {"product": "term", "coverage_years": 10}, policies(), flat(0.04, 60)
    flows = (
        book(plan, {}, {"type": "coinsurance", "share": 0.4, "allowance": 0.25})
        .project(insured, economy, "stochastic")
        .flows
    )
    np.testing.assert_allclose(flows[Kind.coinsurance_premiums], 0.3 * flows[Kind.premiums])
    np.testing.assert_allclose(flows[Kind.coinsurance_benefits], 0.4 * flows[Kind.deaths])
    treaty = {"type": "yrt", "share": 0.5, "retention": 20_000, "guaranteed_rates": 9}
    flows = book(plan, {}, treaty).project(insured, economy, "stochastic").flows
    np.testing.assert_allclose(flows[Kind.yrt_benefits], 0.4 * flows[Kind.deaths])
    np.testing.assert_allclose(flows[Kind.yrt_premiums], flows[Kind.policies][:-1] * 40 * 9 / 12)


LIFELIB = f"""
[valuation]
date = 2025-12-31
jurisdiction = "PA"
inforce = "inforce.csv"

[elections]
vm20 = 2017-01-01

[plans]
T10 = {{ product = "term", coverage_years = 10 }}
T15 = {{ product = "term", coverage_years = 15 }}
T20 = {{ product = "term", coverage_years = 20 }}

[assumptions]
mortality = {{ table = "mortality.csv" }}
lapse = [0.10, 0.08, 0.06, 0.04, 0.02]
commission = [1, 0]
expenses = {{ per_policy = 60, inflation = 0.01 }}

[assets.segments.all]
reinvestment = [{{ rating = "A2", years = 10 }}]

[scenarios]
curve = {CURVE}
numbers = [1]
"""


def test_term_reproduces_lifelibs_present_values(shared, tmp_path):
    """lifelib 0.17.6, BasicTerm_ME: each in-force point alone, and a whole run's totals for those under VM-20."""
    from pbr.valuation.preflight import book_of

    folder = shared / "reference" / "term_projection"
    points = pd.read_csv(folder / "model_points.csv").merge(pd.read_csv(folder / "premium_table.csv"))
    points = points.merge(pd.read_csv(folder / "pv_by_model_point.csv"))
    points = points[
        (points.duration_mth > 0) & (points.duration_mth < 12 * points.policy_term) & (points.policy_count > 0)
    ]
    inforce = {
        "policy_id": points.policy_id,
        "plan": "T" + points.policy_term.astype(str),
        "issue_date": np.datetime64("2026-01") - points.duration_mth.to_numpy() + np.timedelta64(0, "D"),
        "issue_age": points.age_at_entry,
        "sex": points.sex,
        "face_amount": points.sum_assured,
        "annual_premium": 12 * (points.sum_assured * points.premium_rate).round(2),
        "premium_mode": 12,
        "policy_count": points.policy_count,
    }
    pd.DataFrame(inforce).to_csv(tmp_path / "inforce.csv", index=False)
    rates = pd.read_csv(folder / "mort_table.csv").melt("Age", var_name="year", value_name="rate")
    rates["policy_year"] = [f"{int(year) + 1}{'+' * (year == '5')}" for year in rates.pop("year")]
    rates.rename(columns={"Age": "attained_age"}).to_csv(tmp_path / "mortality.csv", index=False)
    (tmp_path / "valuation.toml").write_text(LIFELIB)
    valuation = pbr.load(tmp_path / "valuation.toml")

    months = np.arange(240)
    discount = (1 + pd.read_csv(folder / "disc_rate_ann.csv").zero_spot.to_numpy()[months // 12]) ** (-months / 12)
    columns = {
        "premiums": "PV Premiums",
        "deaths": "PV Claims",
        "expenses": "PV Expenses",
        "commissions": "PV Commissions",
    }
    results = run_here(valuation, tmp_path / "results.zarr")
    stored, under_vm20 = results.deterministic.sel(group="term"), results.policies.reserve_group.values == "term"
    for name, column in columns.items():
        flows = stored[name].values[1:]
        assert flows @ discount[: len(flows)] == pytest.approx(points[column][under_vm20].sum(), rel=1e-6)
    for name, _, rows in valuation.by_plan():
        # lifelib discounts all of a month's cash from its start.
        model, own = book_of(valuation, name, 0.0), valuation.policies.take(rows)
        run = model.run(own, flat(0.0, 240))
        run.inputs.update(vars(Weights(discount, discount, 0 * discount)))
        computed = run.compute(model.outputs(run.model, DETAIL))
        flows, values = run.flows(computed), computed.totals["weighted_cost"][:, 0]
        for kind, column in columns.items():
            assert flows[Kind[kind]][:, 0] @ discount == pytest.approx(points[column].iloc[rows].sum(), rel=1e-6)
        size = points["PV Premiums"].iloc[rows] + points["PV Claims"].iloc[rows]
        assert (np.abs(values + points["PV Net Cashflow"].iloc[rows]) <= 1e-6 * size).all()
