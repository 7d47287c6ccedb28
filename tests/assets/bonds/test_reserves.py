"""What options on its bonds do to the reserve of the example's ULSG."""

import pandas as pd
import pytest

import pbr
from tests.valuation.company import run_here

pytestmark = pytest.mark.system


@pytest.fixture(scope="module")
def reserves(tmp_path_factory):
    folder = tmp_path_factory.mktemp("options")
    path = pbr.write_example(folder / "company", policies=12, scenarios=40, product="ulsg")
    (file,) = path.parent.rglob("*long*.csv")
    bonds = pd.read_csv(file).assign(maturity_date="2056-06-15", coupon=0.065, repayment="level")

    def valued(name, **terms):
        bonds.assign(**terms).to_csv(file, index=False)
        settings = {"assets.segments.long.rate_volatility": 0.0, "vm20.test_margins": False}
        results = run_here(pbr.load(path, settings), folder / name)
        assert results.controls.assets_error.max() < 1e-12
        return results.summary[["deterministic_reserve", "stochastic_reserve"]].to_array().values.ravel()

    return valued


def test_a_call_that_is_never_in_the_money_changes_nothing(reserves):
    assert reserves("dear", call_date="2028-06-30", call_price=2000).tolist() == reserves("plain").tolist()
    dated = reserves("dated", coupon_frequency=2)
    assert reserves("remote", coupon_frequency=2, call_date="2028-06-30", call_price=350) == pytest.approx(
        dated, rel=1e-6
    )


def test_calls_and_prepayments_raise_the_reserve(reserves):
    plain = reserves("monthly", coupon_frequency=12)
    assert (reserves("called", coupon_frequency=12, call_date="2028-06-30") > 1.005 * plain).all()
    steady = reserves("steady", base_psa=100, prepayment_sensitivity=0)
    assert (reserves("prepaid", base_psa=100) > steady).all() and (steady > plain).all()
