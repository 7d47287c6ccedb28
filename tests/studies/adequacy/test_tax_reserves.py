"""A cash flow test whose taxable income follows the tax reserves. Expected values are model-computed."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

from pbr.errors import InputError
from pbr.results.adequacy.verify import recompute
from tests.studies.adequacy.blocks import DEPOSIT, analysed
from tests.studies.adequacy.test_reserves import LATER, LIFE, STAYING, UNIVERSAL, YEARS, policies
from tests.valuation.company import run_here

ON_TAX = {"adequacy.tax_reserves": "section_807"}


def first_scenario(found, name):
    return found.projection[name].isel(scenario=0).sum("segment").values


@pytest.mark.system
def test_they_start_from_the_valuations_and_follow_later_valuations(deposit, tmp_path):
    plans = {"WL": LIFE["plans"]["WL"] | {"valuation": {"method": "net_level"}, "accidental_death": {"to_age": 70}}}
    inforce = policies("WL", ["2019-06-30", "2015-06-30"], annual_premium=4500, adb_amount=1e5, adb_premium=100)
    changes = LIFE | {"plans": plans}
    on_tax, usual = (analysed(deposit, tmp_path, changes | more, inforce) for more in (ON_TAX, {}))
    now = run_here(deposit.with_changes(changes, inforce), tmp_path / "now.zarr").policies
    tax = first_scenario(on_tax, "tax_reserves")
    assert now["tax_rider_reserve"].sum() > 0
    assert tax[0] == approx(float((now["tax_reserve"] - now["tax_rider_reserve"]).sum()))
    assert all(check.agrees for check in recompute(on_tax))

    # The premium of that anniversary is still to be collected, so the projection holds it as due.
    due = inforce.assign(paid_to_date=LATER)
    later = run_here(deposit.with_changes(changes | {"valuation.date": LATER}, due), tmp_path / "due.zarr").policies
    assert tax[YEARS] == approx(STAYING * float((later["tax_reserve"] - later["tax_rider_reserve"]).sum()))

    statutory = first_scenario(usual, "reserves") - first_scenario(usual, "deferred_premium_asset")
    deducted_more = np.diff(tax - statutory)[0]
    assert abs(deducted_more) > 100
    assert first_scenario(on_tax, "tax")[1] == approx(first_scenario(usual, "tax")[1] - 0.21 * deducted_more)
    assert "tax_reserves" not in usual.projection
    assert [any("[tax_reserves_as_statutory]" in line for line in each.notices) for each in (usual, on_tax)] == [1, 0]


@pytest.mark.system
def test_a_projected_variable_fund_keeps_its_separate_share(deposit, tmp_path):
    """The funds fall below today's balances, which a valuation would refuse as they stand."""
    account = {"balances": {"US": "policy.equity"}}
    plan = UNIVERSAL | {"product": "variable_universal_life", "separate_account": account, "surrender_charge": 200}
    inforce = policies("V", ["2015-06-30"], annual_premium=0, account_value=80_000, equity=80_000)
    found = analysed(deposit, tmp_path, LIFE | ON_TAX | {"plans": {"V": plan}}, inforce)
    tax, held = first_scenario(found, "tax_reserves"), first_scenario(found, "reserves")
    assert (tax <= held + 1e-6).all() and (tax > 0.97 * held).all()


def test_an_annuity_keeps_its_ratio_to_the_statutory_reserve(tested):
    """The deposit is valued at 1%, which is less than the highest rate that the law allows it."""
    found = tested(ON_TAX | {"adequacy.tax_rate": 0.21, "plans.GIC.valuation.interest": 0.01})
    shares = first_scenario(found, "tax_reserves")[:10] / first_scenario(found, "reserves")[:10]
    assert shares[0] < 0.95 and shares == approx(shares[0])


def test_a_valuation_with_no_tax_reserve_is_refused(tested):
    old = pd.DataFrame([DEPOSIT | {"issue_date": "1950-06-30"}])
    with pytest.raises(InputError, match="no tax reserve for plan GIC"):
        tested(ON_TAX | {"valuation.jurisdiction": "WV"}, old)
