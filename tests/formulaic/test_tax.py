"""The formula of IRC §807(d)(1)."""

import numpy as np
import pytest
from pytest import approx

from pbr.formulaic.tax import tax_reserve

FIXED = np.nan


def test_the_academys_life_policy():
    """American Academy of Actuaries, The Tax Cuts and Jobs Act of 2017: Effects on Life Insurers (2020), Appendix 1."""
    assert round(float(tax_reserve(1500 - 75, 1500 + 200 - 75, 1250, FIXED))) == 1323


def test_the_academys_variable_contract():
    """The same appendix, before the adjustment for capital gains."""
    assert round(float(tax_reserve(970, 970, 920, 752))) == 966


@pytest.mark.parametrize(
    ("surrender", "separate", "expected"),
    [(900, FIXED, 1020.91), (1050, FIXED, 1050), (1150, FIXED, 1100), (900, 1000, 1092.81), (1000, 0, 1092.81)],
)
def test_the_factor_the_floor_and_the_cap(surrender, separate, expected):
    assert tax_reserve(1100, 1100, surrender, separate) == approx(expected)


def test_it_stays_within_its_bounds_and_scales_with_the_contract():
    random = np.random.default_rng(807)
    (method, cap), (surrender, separate) = random.uniform(-20, 100, (2, 500)), random.uniform(0, 100, (2, 500))
    fixed, variable = (tax_reserve(method, cap, surrender, held) for held in (FIXED, separate))
    assert (np.minimum(surrender, cap) <= fixed).all() and (fixed >= 0).all()
    assert (fixed <= variable + 1e-12).all() and (variable <= np.maximum(cap, 0)).all()
    assert tax_reserve(3 * method, 3 * cap, 3 * surrender, 3 * separate) == approx(3 * variable)
