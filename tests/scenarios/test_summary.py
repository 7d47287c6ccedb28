import numpy as np
from numpy.testing import assert_allclose

from scenarios import Academy, from_curves, summarise
from tests.scenarios.twin import DECEMBER_2025


def test_the_academy_set_meets_all_22_calibration_points():
    """The ratios and yields are model-computed by a separate implementation."""
    found = summarise(Academy(DECEMBER_2025, 0.04), 240)
    assert found.calibration_met.count() == found.calibration_met.sum() == 22
    assert_allclose(found.wealth.sel(fund="US", year=20, percentile=[5, 10, 90]), [1.411, 1.800, 10.304], 0, 2e-3)
    assert_allclose(found.treasury.sel(maturity=20, year=10, percentile=[5, 50, 95]), [0.0262, 0.0424, 0.0704], 0, 5e-5)


def test_a_thin_upper_tail_misses_the_high_points_alone():
    wealth = np.ones((101, 13))
    wealth[:, 12] = np.linspace(0.5, 1.3, 101)
    found = summarise(from_curves(np.zeros((101, 13, 10)), wealth={"US": wealth})).sel(year=1)
    assert_allclose(found.wealth.sel(fund="US", percentile=[10, 90]), [0.58, 1.22])
    assert found.calibration_met.dropna("percentile").values.tolist() == [1, 1, 1, 0, 0, 0]


def test_a_set_with_no_funds_has_yields_alone():
    assert list(summarise(from_curves(np.zeros((3, 61, 10))))) == ["treasury"]
