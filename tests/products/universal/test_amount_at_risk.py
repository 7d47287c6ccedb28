"""The keys that shape a month's cost of insurance, against the twin and against lifelib's `uslib`."""

import datetime as dt
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pbr.arrays import first_years
from pbr.errors import InputError
from pbr.products.dates import position
from pbr.products.universal.accounts import guarantee_ledger, guaranteed_ledger
from pbr.products.universal.funding import premium_pattern
from pbr.products.universal.ledger import Ledger
from pbr.products.universal.rates import corridor, current_account
from tests.products.universal.twin import GUARANTEED, SHADOW, Contract, ul_plan, ul_policies

DATE, YEARS = dt.date(2026, 6, 30), 20
MONTHLY = [0.4 * 1.2**year for year in range(YEARS)]


@st.composite
def accounts(draw):
    """A fund or a shadow account with any of the keys, and its twin."""
    option, mode = draw(st.sampled_from("AB")), draw(st.sampled_from([1, 4, 12]))
    keys = {"risk_discount": draw(st.sampled_from([0.0, 0.02, 0.06])), "risk_before_charges": draw(st.booleans())}
    policies, years = ul_policies(issue_age=80, death_benefit_option=option), np.array([YEARS])
    monthly = {"coi": None, "monthly_coi": MONTHLY, "coi_multiple": 0.9} if draw(st.booleans()) else {}
    if draw(st.booleans()):
        keys["deficit_at_risk"] = draw(st.booleans())
        ledger = guarantee_ledger(ul_plan(secondary_guarantee=SHADOW | keys | monthly), policies, years)
        twin = Contract.shadow(80)
    else:
        multiples = draw(st.sampled_from([True, False, [3.0, 2.0, 1.4, 1.001]]))
        ledger = guaranteed_ledger(ul_plan(guaranteed=GUARANTEED | keys | monthly, corridor=multiples), policies, years)
        twin = Contract.fund(80, corridor=multiples)
    coi = [12 * 0.9 * rate / 1000 for rate in MONTHLY] if monthly else twin.coi
    return ledger.paid(np.array([mode])), replace(twin, option=option, mode=mode, coi=coi, **keys)


@given(
    account=accounts(),
    premium=st.floats(0, 60_000),
    opening=st.sampled_from([-40_000.0, 0.0, 30_000.0, 249_500.0, 400_000.0]),
    start=st.integers(0, 60),
    months=st.integers(1, 100),
    held=st.booleans(),
)
@settings(max_examples=150)
def test_the_roll_agrees_with_its_twin(account, premium, opening, start, months, held):
    (ledger, twin), stop = account, start + months
    path = ledger.roll(np.full((1, YEARS), premium), opening, start, np.array([stop]), lowest=0.0 if held else -np.inf)
    closing, _, benefits = twin.run(lambda t: premium, opening, start, stop, held)
    year = (stop - 1) // 12
    assert path.closing[0, year] == pytest.approx(closing, rel=1e-10, abs=1e-8)
    in_year = [benefit for month, benefit in benefits.items() if month // 12 == year]
    assert path.death_benefit[0, year] == pytest.approx(np.mean(in_year), rel=1e-10)


@given(account=accounts(), premium=st.floats(0, 60_000), start=st.integers(0, 200))
@pytest.mark.parametrize("target", [0, 250_000, 900_000])
def test_the_least_balance_agrees_with_a_search_on_the_twin(account, premium, start, target):
    ledger, twin = account
    needed = ledger.take(np.array([0])).least_balance(np.full((1, YEARS), premium), target, start)
    expected = twin.least_balance(lambda t: premium, start, None, target)
    assert needed[0, start // 12] == pytest.approx(expected, rel=1e-10, abs=1e-7)


@given(account=accounts(), years=st.integers(1, YEARS), target=st.sampled_from([0, 250_000]))
def test_the_level_premium_agrees_with_a_search_on_the_twin(account, years, target):
    ledger, twin = account
    premium, _ = ledger.level_premium(first_years(np.array([years]), YEARS), target)
    assert premium[0] == pytest.approx(twin.level_premium(target, years), rel=1e-10)


@pytest.mark.parametrize("option", "AB")
def test_the_funding_to_each_year_end_and_to_the_next_anniversary_keep_the_keys(option):
    keys, policies = {"risk_discount": 0.045, "risk_before_charges": True}, ul_policies(death_benefit_option=option)
    ledger = guarantee_ledger(ul_plan(secondary_guarantee=SHADOW | keys), policies, np.array([45]))
    found, twin = ledger.funding_by_year(position(policies, DATE))[0], Contract.shadow(option=option, **keys)
    for year in (6, 7, 25):
        expected = twin.least_balance(lambda t: 0, 76, 12 * year + 12) / 1.045 ** (0.5 / 12)
        assert found[year] == pytest.approx(expected, rel=1e-10)


@pytest.mark.parametrize("pattern", ["minimum", "single", "level"])
def test_each_premium_pattern_just_funds_a_guarantee_with_the_keys(pattern):
    keys = {"risk_discount": 0.045, "risk_before_charges": True, "deficit_at_risk": False}
    plan, policies = ul_plan(secondary_guarantee=SHADOW | keys), ul_policies(shadow_account=-3000)
    premium = premium_pattern(plan, policies, np.array([45]), DATE, pattern)[0]
    twin = Contract.shadow(**keys)
    due = twin.run(lambda t: 0, -3000 * 1.045 ** (0.5 / 12), 76, 84)[0]
    closing, lowest, _ = twin.run(lambda t: premium[t], due, 84)
    assert (closing, lowest) == pytest.approx((0, 0), abs=1e-5)


def test_a_corridor_on_which_the_cost_of_insurance_takes_the_whole_fund_is_refused():
    plan = ul_plan(guaranteed={"interest": 0.02, "monthly_coi": 200}, corridor=[8.0])
    with pytest.raises(InputError, match="takes the whole fund"):
        guaranteed_ledger(plan, ul_policies(), np.array([45]))


def reference(shared, point):
    return {path.stem: pd.read_csv(path) for path in (shared / "reference/uslib" / point).glob("*.csv")}


def from_age(table, column, age, years):
    return table.set_index("age")[column].loc[age : age + years - 1].tolist()


def month_by_month(ledger, premium, count, lowest=-np.inf):
    """One policy's balance at the end of each of `count` months."""
    many, stops = ledger.take(np.zeros(count, dtype=int)), 1 + np.arange(count)
    return many.roll(premium, stop=stops, lowest=lowest).closing[np.arange(count), (stops - 1) // 12]


def ulsg_2(shared, risk_discount=0.055):
    tables, years = reference(shared, "ulsg_2"), np.array([61])
    monthly = [rate / 12 for rate in from_age(tables["coi_rates"], "coi_rate_guar_ann", 60, 61)]
    fund = {"interest": 0.035, "coi_multiple": 0.65, "premium_load": 0.25, "policy_charge": 1266, "risk_discount": 0.02}
    shadow = {"interest": 0.055, "coi_multiple": 0.55, "premium_load": 0.08, "policy_charge": 300}
    shadow |= {"type": "shadow_account", "risk_discount": risk_discount, "deficit_at_risk": False}
    plan = ul_plan(
        coverage_to_age=121,
        guaranteed=fund | {"monthly_coi": monthly},
        secondary_guarantee=shadow | {"monthly_coi": monthly},
        corridor=from_age(tables["corridor_factors"], "corridor_factor", 60, 61),
    )
    policies = ul_policies(issue_age=60, face_amount=500_000)
    return guaranteed_ledger(plan, policies, years), guarantee_ledger(plan, policies, years), tables["outputs"]


def test_the_fund_and_the_shadow_account_of_ulsg_2(shared):
    fund, shadow, outputs = ulsg_2(shared)
    premium = np.full((1, 61), 0.98 * 10_800)
    assert outputs["sg_pp"].min() < 0
    for ledger, column, lowest in ((fund, "av_pp", 0.0), (shadow, "sg_pp", -np.inf)):
        closing = month_by_month(ledger, premium, 732, lowest)
        np.testing.assert_allclose(closing, outputs[column], rtol=1e-8)


def test_the_premium_that_funds_the_guarantee_of_ulsg_2_to_121_falls_short_without_the_discount(shared):
    """The premium and the year are model-computed. Policy year 47 ends at age 107."""
    with_it, without = (ulsg_2(shared, rate)[1] for rate in (0.055, 0.0))
    assert with_it.level_premium(np.ones((1, 61), dtype=bool))[0][0] == pytest.approx(10_803.93, abs=0.005)
    premium = np.full((1, 61), 10_804.0)
    assert month_by_month(with_it, premium, 732).min() > 0
    assert (month_by_month(without, premium, 732) < 0).argmax() // 12 + 1 == 47


def test_each_month_of_ul_3_once_the_lower_interest_on_its_loan_is_allowed_for(shared):
    tables, years = reference(shared, "ul_3"), np.array([86])
    outputs, needed, months = tables["outputs"], first_years(years), 120 + np.arange(912)
    guaranteed = {"interest": 0.04, "monthly_coi": tables["coi_rates"]["coi_rate_guar"].tolist(), "premium_load": 0.06}
    guaranteed |= {"policy_charge": 90, "unit_charge": [12 * 0.26] * 10 + [12 * 0.156]}
    plan = ul_plan(
        guaranteed=guaranteed | {"risk_discount": 0.02, "risk_before_charges": True},
        current={"coi_multiple": 0.6},
        corridor=from_age(tables["corridor_factors"], "corridor_factor", 35, 86),
    )
    policies = ul_policies(issue_age=35, face_amount=100_000)
    ledger = Ledger.of(current_account(plan, policies, needed), policies, years, corridor(plan, policies, needed))
    persistency = tables["prem_persistency"].set_index("policy_year")["prem_persistency"]
    premium = 1800 * persistency.reindex(range(1, 87)).ffill().to_numpy()[None]
    fund, loan = np.append(15_000, outputs["av_pp"][:-1]), np.append(2000, outputs["loan_bal_pp"][:-1])
    path = ledger.paid(np.array([12])).take(np.zeros(912, dtype=int)).roll(premium, fund, months, months + 1)
    now, lost = (np.arange(912), months // 12), loan * (1.04 ** (1 / 12) - 1.02 ** (1 / 12))
    np.testing.assert_allclose(path.closing[now] - lost, outputs["av_pp"], rtol=1e-8)
    np.testing.assert_allclose(path.death_benefit[now], outputs["db_pp"], rtol=1e-8)
