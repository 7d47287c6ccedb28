"""Projected reserves after withdrawals, against a real valuation of the in-force as it would then stand."""

import pytest

from tests.studies.adequacy.blocks import YIELD
from tests.studies.adequacy.test_reserves import LIFE, YEARS, effective, policies, projected, revalued

pytestmark = pytest.mark.system


@pytest.mark.parametrize(("plan", "tolerance"), [("UL", 1e-10), ("ULSG", 2e-4)])
def test_later_years_are_valued_on_the_face_charge_and_guarantee_that_are_left(
    tested, deposit, tmp_path, plan, tolerance
):
    """The guarantee's balance is that of the next day, which is the policies' monthiversary."""
    changes = {
        f"plans.{plan}.withdrawals": {"surrender_charge": "pro_rata"}
        | ({"guarantee": "amount"} if plan == "ULSG" else {}),
        f"plans.{plan}.surrender_charge_by_policy": {"amount": "policy.charge", "as_of": "valuation_date"},
        f"plans.{plan}.surrender_charge": [20] * 16 + [10],
        f"assumptions.plans.{plan}.withdrawal_rate": 0.1,
    }
    inforce = policies(plan, ["2012-03-01"] * 2, annual_premium=0, account_value=[30e3, 110e3], charge=4000.0)
    if plan == "ULSG":
        inforce = inforce.assign(cumulative_premium=[90e3, 110e3], guarantee_premium=2500)
    found = tested(LIFE | changes, inforce)
    for scenario, second_year in {1: effective(YIELD), 4: effective(YIELD + 0.03), 7: 1.03}.items():
        later = inforce.copy()
        for growth in (effective(YIELD), second_year)[:YEARS]:
            fund = later["account_value"] * growth ** (8 / 12)
            taken = 0.1 * fund
            borne = later["charge"] * taken / (fund - later["charge"])
            later["account_value"] = (fund - taken - borne) * growth ** (4 / 12)
            later["face_amount"], later["charge"] = later["face_amount"] - taken, later["charge"] - borne
            if plan == "ULSG":
                later["cumulative_premium"] = later["cumulative_premium"] * 1.04 - taken * 1.04 ** (4 / 12)
        later["charge"] /= 2
        assert projected(found, scenario) == pytest.approx(revalued(deposit, tmp_path, later, changes), rel=tolerance)


def test_on_other_scenarios_they_are_interpolated_closely(tested, deposit, tmp_path):
    changes = {"plans.UL.withdrawals": {}, "plans.UL.surrender_charge": 0, "assumptions.plans.UL.withdrawal_rate": 0.1}
    inforce = policies("UL", ["2012-03-01"] * 2, annual_premium=0, account_value=[30e3, 110e3])
    found = tested(LIFE | changes | {"adequacy.scenarios": "tests", "assumptions.crediting.maturity": 20}, inforce)
    later = inforce.copy()
    for growth in effective(found.projection["treasury_20y"].sel(scenario=1).values[:YEARS]):
        later["face_amount"] -= 0.1 * later["account_value"] * growth ** (8 / 12)
        later["account_value"] *= 0.9 * growth
    assert projected(found)[0] == pytest.approx(revalued(deposit, tmp_path, later, changes)[0], rel=1e-4)
