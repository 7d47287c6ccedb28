"""Additions and dividend deposits in a cash flow test, against real valuations of the in-force two years on."""

import numpy as np
import pytest

import pbr
from pbr.results.adequacy.verify import recompute
from tests.studies.adequacy.test_reserves import LIFE, STAYING, YEARS, policies, projected, revalued

pytestmark = pytest.mark.system

PARTICIPATING = {
    "plans.WL.deposit_interest": 0.02,
    "assumptions.dividends": {"scale": 6, "base_rate": 0.02, "additions_scale": 4, "deposit_rate": "declared"},
    "assumptions.new_loans": "none",
}
INFORCE = policies(
    "WL",
    ["2012-03-04", "2013-11-10", "2011-09-09"],
    annual_premium=5000,
    dividend_option=["additions", "deposit", "cash"],
    paid_up_additions=[4000, 0, 1500],
    dividend_deposits=[0, 2500, 700],
)


@pytest.mark.parametrize(
    ("changes", "scenario"),
    [({}, 1), ({"assumptions.crediting": 0.045}, 1), ({"adequacy.scenarios": "tests"}, 3)],
    ids=["seven", "once", "another set"],
)
def test_later_reserves_hold_the_additions_and_deposits_that_were_bought(tested, deposit, tmp_path, changes, scenario):
    changes = PARTICIPATING | changes
    found, valuation = tested(LIFE | changes, INFORCE), deposit.with_changes(LIFE | changes, INFORCE)
    on = {"test_scenario": scenario} if "adequacy.scenarios" in changes else {}
    each = [pbr.project(valuation, number, **on).isel(month=12 * YEARS - 1) for number in "012"]
    additions, deposits = ([float(one[name]) for one in each] for name in ("paid_up_additions", "deposit_balance"))
    assert additions[0] > 10_000 and additions[1:] == [0, 1500] and deposits[1] > 6_000

    reserve, _ = revalued(deposit, tmp_path, INFORCE.assign(paid_up_additions=additions), changes)
    assert projected(found, scenario)[0] == pytest.approx(reserve + 3 * STAYING * sum(deposits), rel=1e-10)
    assert found.scope["dividend_deposit_liability"].item() == 3 * 3200
    assert not found.projection["held_apart"].values.round(6).any()
    np.testing.assert_allclose(found.surplus()[0], 0, atol=1e-6)
    assert {check.agrees for check in recompute(found)} == {True}
