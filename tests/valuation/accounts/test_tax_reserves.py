"""Tax reserves through whole valuations. Expected values are model-computed, by plain twins and identities."""

import numpy as np
import pytest
from pytest import approx

from pbr.results.books.accounts import tax_table
from pbr.results.verify import verify
from pbr.valuation import accounts
from pbr.valuation.accounts.tax import Held, TaxBasis
from pbr.valuation.floors import PlanBasis, formulaic_reserves
from tests.valuation.accounts.books import BASIS, ENDOWMENT, MODELED, UNIVERSAL, endowment_by_year, mean_reserve

FACTOR, YEAR = 0.9281, 11
BEFORE = "tax_reserve_before_reinsurance"
RICH = {"cash_values": 900, "nonforfeiture": BASIS}
OLD = {"issue_date": "1995-10-01", "issue_age": 20}
"""Before Model 830, which would fund such cash values in the basic reserve."""
RIDERS = {
    "accidental_death": {"to_age": 70},
    "waiver": {"to_age": 60, "disablement": 0.003, "termination": 0.2},
}


def on(method):
    return ENDOWMENT | {"valuation": BASIS | {"method": method}}


@pytest.fixture(scope="module")
def life(book):
    """Its rows are named by what they show."""
    elected = {key: terms | {"with_policy": True} for key, terms in RIDERS.items()}
    plans = {
        "P": ENDOWMENT,
        "LEVEL": on("net_level"),
        "RICH": ENDOWMENT | RICH,
        "APART": ENDOWMENT | RIDERS | RICH,
        "WITH": ENDOWMENT | elected | RICH,
        "TERM": ENDOWMENT | {**RICH, "term_rider": {"amount": "policy.rider", "premium_rates": 30, "years": 40}},
        **dict.fromkeys(["COINSURED", "MODCO", "YRT"], ENDOWMENT),
        "CAPPED": ENDOWMENT | RICH,
    }
    riders = {"adb_amount": 1e6, "adb_premium": 1500, "waiver_premium": 100}
    rows = {
        "plain": {},
        "monthly": {"premium_mode": 12, "policy_count": 3},
        "deficient": {"annual_premium": 1000},
        "net level": {"plan": "LEVEL"},
        "old": {"plan": "LEVEL", "issue_date": "1995-10-01"},
        "rich": {"plan": "RICH"},
        "apart": {"plan": "APART"} | riders,
        "with": {"plan": "WITH"} | riders,
        "free": {"plan": "APART", "adb_amount": 1e6},
        "disabled": {"plan": "APART", "disabled_date": "2024-01-01"},
        "term rider": {"plan": "TERM", "rider": 10_000},
        **{name.lower(): {"plan": name} for name in ("COINSURED", "MODCO", "YRT", "CAPPED")},
    }
    rows = {name: row | OLD if "cash_values" in plans[row.get("plan", "P")] else row for name, row in rows.items()}
    treaties = {
        "half": {"type": "coinsurance", "plans": ["COINSURED"], "share": 0.4},
        "kept": {"type": "modco", "plans": ["MODCO"], "share": 0.4, "interest": 0.04},
        "risk": {"type": "yrt", "plans": ["YRT", "CAPPED"], "share": 0.5, "premium_mode": 12},
    }
    results = book.results(plans, [row | {"policy_id": name} for name, row in rows.items()], {"reinsurance": treaties})
    return results, results.policies.to_dataframe().T


def test_an_npr_with_its_excess_and_deferred_premiums():
    """An NPR of 1,000, an excess of 200 and deferred premiums of 100, on four contracts."""
    none, one = np.zeros(4), np.ones(4)
    surrender, separate = np.array([900, 1050, 1150, 900]), np.array([np.nan, np.nan, np.nan, 1000])
    basis = TaxBasis((1000 - 100) * one, surrender, separate, FACTOR * one, none, none, none, none, one, none)
    found = basis.figures(200, Held(1100 * one, 1100 * one, on_floor=False))
    assert found["tax_reserve"] == approx([1020.91, 1050, 1100, 1092.81])


def test_it_is_a_share_of_the_crvm_reserve_less_deferred_premiums(life):
    found, net = life[1], endowment_by_year()[0][YEAR]
    # The reserve for immediate payment of claims is on the death benefits alone.
    assert found["plain"].basic_reserve == approx(mean_reserve(YEAR))
    whole = mean_reserve(YEAR) + found["plain"].immediate_claims_reserve
    assert found["plain"].tax_reserve == approx(FACTOR * whole)
    assert found["monthly"].tax_reserve == approx(3 * FACTOR * (whole - 9 / 12 * net))


def test_a_deficiency_reserve_is_in_the_cap_alone(life):
    deficient = life[1]["deficient"]
    assert deficient.deficiency_reserve > 5000
    assert deficient.tax_reserve == approx(FACTOR * mean_reserve(YEAR), rel=1e-3)
    assert deficient.tax_statutory_cap == approx(deficient.reserve + deficient.immediate_claims_reserve)


def test_a_net_level_reserve_is_found_again_on_crvm(life):
    found = life[1]
    assert found["net level"].basic_reserve == approx(mean_reserve(YEAR, net_level=True))
    assert found["net level"].tax_reserve == approx(found["plain"].tax_reserve)
    assert found["old"].tax_reserve == approx(FACTOR * mean_reserve(31), rel=1e-3)
    assert found["old"].tax_method_reserve < found["old"].basic_reserve - 100


def test_the_surrender_value_is_a_floor(life):
    rich = life[1]["rich"]
    assert (rich.net_surrender_value, rich.tax_reserve) == approx((90_000, 90_000))


def test_a_qualified_supplemental_benefit_is_not_lost_under_the_surrender_value(life):
    found = life[1]
    riders = found["apart"].rider_reserve + found["apart"].immediate_claims_reserve
    assert riders > 100
    assert found["apart"].tax_reserve == approx(90_000 + FACTOR * riders)
    assert found["with"].tax_reserve == approx(found["apart"].tax_reserve)
    assert (found["apart"].tax_rider_reserve, found["with"].tax_rider_reserve) == approx((FACTOR * riders, 0))
    assert found["disabled"].tax_reserve == approx(90_000 + FACTOR * found["disabled"].rider_reserve)


@pytest.mark.parametrize("name", ["free", "term rider"])
def test_any_other_rider_joins_the_policy_before_the_floor(life, name):
    found = life[1]
    assert found[name].tax_method_reserve > found["rich"].tax_method_reserve + 10
    assert (found[name].tax_supplemental_reserve, found[name].tax_reserve) == approx((0, 90_000))


def test_reinsurance_comes_off_afterwards(life):
    found = life[1]
    whole = found["plain"].tax_reserve
    assert [found[name][BEFORE] for name in ("coinsured", "modco", "yrt")] == approx([whole] * 3)
    assert (found["coinsured"].tax_reserve, found["modco"].tax_reserve) == approx((0.6 * whole, whole))
    credit = 0.5 * 0.01 / 1.04 * (100_000 - mean_reserve(YEAR)) / 24
    assert found["yrt"].tax_reserve == approx(whole - FACTOR * credit)
    credit = 0.5 * 0.01 / 1.04 * (100_000 - mean_reserve(31)) / 24
    assert found["capped"].tax_reserve == approx(90_000 - credit) == found["capped"].reserve


def test_the_totals_tie_and_print(life):
    results, found = life
    assert float(results.summary["tax_reserve"].sum()) == approx(found.loc["tax_reserve"].sum())
    checks = verify(results)[1]
    assert all(check.agrees for check in checks) and any("§807(d)" in check.figure for check in checks)
    assert tax_table(results).cell("Total", "Tax reserve") == approx(found.loc["tax_reserve"].sum())


def test_one_policy_is_explained_without_a_store(life):
    valuation = life[0].valuation
    policy, basis = valuation.policies.take([1]), PlanBasis.of(valuation, "P", under_vm20=False)
    shown = accounts.explained(basis, policy, formulaic_reserves(basis, policy))
    assert shown["Tax reserve (IRC §807), with riders"] == approx(life[1]["monthly"].tax_reserve)


def test_a_variable_contract_takes_its_separate_account_in_full(book):
    variable = UNIVERSAL | {"product": "variable_universal_life", "separate_account": {"funds": {"US": 0.99}}}
    charged = {"surrender_charge": 150}
    plans = {
        "V": variable | charged,
        "F": UNIVERSAL | charged,
        "N": UNIVERSAL | charged | {"valuation": {"method": "net_level"}},
    }
    found = book(plans, [{"plan": name, "account_value": 30_000} for name in plans])
    variable, fixed, level = (row for _, row in found.iterrows())
    method = fixed.basic_reserve + fixed.immediate_claims_reserve
    assert fixed.tax_reserve == approx(FACTOR * method) == level.tax_reserve
    separate = 0.99 * min(method, 30_000)
    assert variable.tax_reserve == approx(separate + FACTOR * (method - separate))


def test_annuities_and_obligations_with_no_life_contingency(book):
    plans = {
        "LIFE": {"product": "immediate_annuity", "certain_years": 20},
        "CERTAIN": {"product": "immediate_annuity", "life": False, "certain_years": 20},
        "STRONG": {"product": "immediate_annuity", "life": False, "certain_years": 20, "valuation": {"interest": 0.01}},
        "FUND": {
            "product": "deferred_annuity",
            "guaranteed_interest": 0.01,
            "maturity_age": 95,
            "surrender_charge": 0.02,
        },
        "GIC": {"product": "guaranteed_interest_contract"},
    }
    income = {"annuity_payment": 1200, "annual_premium": 0, "face_amount": 0, "issue_age": 65}
    fund = {
        "account_value": 1e4,
        "credited_rate": 0.02,
        "rate_guarantee_date": "2027-10-01",
        "annual_premium": 0,
        "face_amount": 0,
    }
    rows = [{"plan": name} | income for name in ("LIFE", "CERTAIN", "STRONG")]
    rows += [{"plan": "LIFE", "death_date": "2025-01-01"} | income, {"plan": "FUND"} | fund, {"plan": "GIC"} | fund]
    life, certain, strong, dead, deferred, gic = (row for _, row in book(plans, rows).iterrows())
    assert life.tax_reserve == approx(FACTOR * life.reserve)
    assert [each.tax_reserve / each.reserve for each in (certain, dead, gic)] == approx([1, 1, 1])
    assert strong.tax_reserve == approx(certain.reserve) and strong.reserve > certain.reserve
    assert deferred.tax_reserve == approx(9800) == deferred.net_surrender_value


def test_excess_interest_that_may_overstate_a_tax_reserve_is_told_of(book):
    plan = {"product": "deferred_annuity", "guaranteed_interest": 0.01, "maturity_age": 95}
    fund = {"account_value": 1e4, "credited_rate": 0.07, "annual_premium": 0, "face_amount": 0}
    rows = [
        fund | {"rate_guarantee_date": "2033-10-01", "policy_count": 3},
        fund | {"rate_guarantee_date": "2033-10-01", "credited_rate": 0.02},
        fund | {"rate_guarantee_date": "2027-10-01"},  # its surrender value sets its tax reserve
    ]
    (line,) = [line for line in book.results(plan, rows).notices if "[tax_excess_interest]" in line]
    assert "(3 policies)" in line


def test_a_method_that_cannot_be_recomputed_leaves_a_blank_and_a_notice(book):
    """The law that ships has no rate for a deposit of that year."""
    plan = {"product": "guaranteed_interest_contract", "valuation": {"interest": 0.03}}
    fund = {
        "account_value": 1e4,
        "credited_rate": 0.02,
        "rate_guarantee_date": "2027-10-01",
        "issue_date": "1950-10-01",
    }
    results = book.results(plan, [fund | {"annual_premium": 0, "face_amount": 0}], {"valuation.jurisdiction": "WV"})
    assert results.reserve > 0 and np.isnan(results.summary["tax_reserve"]).all()
    assert any("[tax_reserve_not_computed]" in line for line in results.notices)


@pytest.mark.system
@pytest.mark.parametrize("floor", ["crvm", "npr"])
def test_under_vm20_the_excess_is_shared_first_and_the_floor_is_voluntary(book, floor):
    plan = {"product": "term", "coverage_years": 20}
    new = {"issue_date": "2021-10-01", "premium_mode": 12}
    rows = [new | {"annual_premium": 60, "premium_mode": 1}, new | {"annual_premium": 400, "issue_age": 55}]
    changes = MODELED | {"valuation.floor": floor, "groups.term.stochastic_exclusion": "certification"}
    results = book.results(plan, rows, changes)
    found, group = results.policies.to_dataframe(), results.summary.to_dataframe().loc["term"]
    assert group.crvm_floor > group.vm20_reserve > group.npr
    method = found.npr * group.vm20_reserve / group.npr - found.deferred_premium_asset
    assert found.tax_reserve.tolist() == approx((FACTOR * method).tolist())
    assert group.tax_reserve == approx(FACTOR * group.deterministic_reserve)
    asset = "crvm_deferred_premium_asset" if floor == "crvm" else "deferred_premium_asset"
    assert group.deferred_premium_net == approx(group[asset])
    assert all(check.agrees for check in verify(results)[1])
