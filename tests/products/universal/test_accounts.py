import datetime as dt

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pbr.arrays import first_years
from pbr.errors import InputError
from pbr.products.dates import position
from pbr.products.universal.accounts import account_value, guarantee_balance, guarantee_ledger, guaranteed_ledger
from pbr.products.universal.rates import current_account
from pbr.tables.mortality import Mortality
from tests.products.universal.twin import GUARANTEED, SHADOW, Contract, ul_plan, ul_policies

DATE = dt.date(2026, 6, 30)


def fund_of(age=55, option="A", mode=1, **keys):
    policies = ul_policies(issue_age=age, death_benefit_option=option)
    ledger = guaranteed_ledger(ul_plan(**keys), policies, np.array([100 - age])).paid(np.array([mode]))
    return ledger, Contract.fund(age, option=option, mode=mode)


@given(
    age=st.integers(20, 80),
    option=st.sampled_from("AB"),
    mode=st.sampled_from([1, 2, 4, 12]),
    premium=st.floats(0, 40_000),
    opening=st.floats(0, 300_000),
    start=st.integers(0, 100),
    months=st.integers(1, 130),
    held=st.booleans(),
)
def test_the_roll_agrees_with_its_twin(age, option, mode, premium, opening, start, months, held):
    ledger, twin = fund_of(age, option, mode)
    stop, premiums = start + months, premium * 1.01 ** np.arange(ledger.width)
    path = ledger.roll(premiums[None], opening, start, np.array([stop]), lowest=0.0 if held else -np.inf)
    closing, _, benefits = twin.run(lambda t: premiums[t], opening, start, stop, held)
    year = (stop - 1) // 12
    assert path.closing[0, year] == pytest.approx(closing, rel=1e-10, abs=1e-8)
    in_year = [benefit for month, benefit in benefits.items() if month // 12 == year]
    assert path.death_benefit[0, year] == pytest.approx(np.mean(in_year), rel=1e-10)


@pytest.mark.parametrize("option", "AB")
@pytest.mark.parametrize(("mode", "start", "premium"), [(1, 0, 0), (1, 24, 5000), (12, 77, 9000), (4, 31, 90_000)])
@pytest.mark.parametrize("target", [0, 250_000, 900_000])
def test_the_least_balance_agrees_with_a_search_on_the_twin(option, mode, start, premium, target):
    ledger, twin = fund_of(65, option, mode)
    needed = ledger.least_balance(np.full((1, 35), premium), target, start)[0, start // 12]
    assert needed == pytest.approx(twin.least_balance(lambda t: premium, start, None, target), rel=1e-10, abs=1e-7)


@pytest.mark.parametrize("option", "AB")
@pytest.mark.parametrize(("age", "years", "target"), [(60, 40, 0), (60, 40, 250_000), (30, 1, 250_000), (45, 7, 5e5)])
def test_the_level_premium_agrees_with_a_search_on_the_twin(option, age, years, target):
    ledger, twin = fund_of(age, option)
    premium, _ = ledger.level_premium(first_years(np.array([years]), ledger.width), target)
    assert premium[0] == pytest.approx(twin.level_premium(target, years), rel=1e-10)


def test_a_heavy_first_year_charge_sets_the_level_premium_that_keeps_the_policy_in_force():
    ledger, twin = fund_of(30, guaranteed=GUARANTEED | {"unit_charge": [40, 0]})
    twin.charges = [120 + 10_000, 120]
    premium, _ = ledger.level_premium(np.ones((1, 70), dtype=bool))
    assert premium[0] == pytest.approx(twin.level_premium(), rel=1e-10)
    assert premium[0] == pytest.approx(ledger.minimum_premiums(ledger.years)[0, 0], rel=1e-10)


def test_a_load_that_takes_the_whole_premium_is_refused():
    with pytest.raises(InputError, match="premium load of 100%"):
        fund_of(guaranteed=GUARANTEED | {"premium_load": [1.0, 0.1]})


def test_minimum_premiums_take_a_zero_balance_to_zero_and_the_last_funds_the_rest():
    ledger, twin = fund_of()
    premiums = ledger.minimum_premiums(np.array([30]))[0]
    for year in (0, 1, 28):
        assert twin.run(lambda t: premiums[t], 0.0, 12 * year, 12 * year + 12)[0] == pytest.approx(0, abs=1e-8)
    assert twin.run(lambda t: premiums[t], 0.0, 12 * 29)[0] == pytest.approx(0, abs=1e-6)
    assert not premiums[30:].any()


def test_a_roll_on_the_level_premium_matures_exactly_even_at_rated_ages_to_121():
    policies = ul_policies(issue_age=20, table_rating=4.0)
    ledger = guaranteed_ledger(ul_plan(), policies, np.array([101]))
    premium, needed = ledger.level_premium(np.ones((1, 101), dtype=bool), 250_000)
    assert ledger.roll(np.full((1, 101), premium[0]), least=needed).closing[0, -1] == 250_000


def test_each_policy_gets_the_same_bits_whatever_its_neighbours():
    ages = 20 + np.arange(150) * 7 % 60
    policies = ul_policies(issue_age=ages, death_benefit_option=np.where(ages % 3, "A", "B"))
    ledger = guaranteed_ledger(ul_plan(), policies, 100 - ages)
    together = ledger.level_premium(first_years(1 + ages % 20, ledger.width), 250_000)[0]
    for i in (0, 63, 64, 149):
        alone = guaranteed_ledger(ul_plan(), policies.take(slice(i, i + 1)), 100 - ages[i : i + 1])
        assert alone.level_premium(first_years(1 + ages[i : i + 1] % 20, alone.width), 250_000)[0] == together[i]


def test_a_balance_on_the_valuation_date_has_interest_only_to_that_date():
    policies = ul_policies()
    ledger = guarantee_ledger(ul_plan(secondary_guarantee=SHADOW), policies, np.array([45]))
    after_june_deduction = Contract.shadow().run(lambda t: 4000, stop=76)[0] / 1.045 ** (1 / 12)
    balance = ledger.balance_on(np.full((1, 45), 4000.0), position(policies, DATE))
    assert balance[0] == pytest.approx(after_june_deduction * 1.045 ** (0.5 / 12), rel=1e-10)


def test_a_cumulative_premium_guarantee_requires_a_twelfth_for_each_month_begun():
    plan = ul_plan(secondary_guarantee={"type": "cumulative_premium", "years": 20})
    policies = ul_policies(guarantee_premium=1200, cumulative_premium=8000)
    ledger = guarantee_ledger(plan, policies, np.array([45]))
    balance, required = guarantee_balance(plan, policies, ledger, position(policies, DATE))
    assert (balance[0], required[0]) == pytest.approx((400, 7600))


@pytest.mark.parametrize("period", [{"premium_years": 4}, {"premium_to_age": 59}])
def test_a_cumulative_premium_guarantee_requires_nothing_once_no_premium_may_be_paid(period):
    plan = ul_plan(secondary_guarantee={"type": "cumulative_premium", "years": 20}, **period)
    policies = ul_policies(issue_age=55, guarantee_premium=1200, cumulative_premium=4800)
    ledger = guarantee_ledger(plan, policies, np.array([45]))
    balance, required = guarantee_balance(plan, policies, ledger, position(policies, DATE))
    assert (balance[0], required[0]) == pytest.approx((0, 4800))


def test_a_missing_balance_is_refused_by_row_while_it_is_needed():
    policies = ul_policies(policy_id=["A", "B"], issue_date=["2001-01-01", "2020-01-01"], account_value=[0, np.nan])
    plan = ul_plan(secondary_guarantee=SHADOW | {"years": 20})
    ledger = guarantee_ledger(plan, policies, np.array([45, 45]))
    with pytest.raises(InputError, match=r"^row 3, column shadow_account: Policy B"):
        guarantee_balance(plan, policies, ledger, position(policies, DATE))
    with pytest.raises(InputError, match=r"^row 3, column account_value: Policy B"):
        account_value(policies)
    with pytest.raises(InputError, match="guarantee_premium"):
        guarantee_ledger(ul_plan(secondary_guarantee={"type": "cumulative_premium"}), policies, np.array([45, 45]))


@pytest.mark.parametrize(("options", "basis"), [({}, "last"), ({"age_basis": "nearest"}, "nearest")])
def test_every_cost_of_insurance_counts_age_as_the_plan_does_unless_it_says_otherwise(options, basis):
    coi, policies, years = {"coi": {"table": "2017 CSO"} | options}, ul_policies(), np.array([45])
    current = coi | {"coi_multiple": 0.5}
    plan = ul_plan(age_basis="last", guaranteed=GUARANTEED | coi, current=current, secondary_guarantee=SHADOW | coi)
    monthly = Mortality.named("2017 CSO", age_basis=basis).rates(policies, first_years(years))[0] / 12
    assert guaranteed_ledger(plan, policies, years).terms.coi[0] == pytest.approx(monthly)
    assert current_account(plan, policies, first_years(years)).coi[0] == pytest.approx(0.5 * monthly)
    assert guarantee_ledger(plan, policies, years).terms.coi[0] == pytest.approx(0.6 * monthly)
