import math
from fractions import Fraction

import numpy as np
import pytest

from pbr.errors import InputError
from pbr.tables.generational import AnnuityMortality
from tests.formulaic.annuities.twins import contracts, table


def rates(name, **columns):
    lives = contracts(**columns)
    return AnnuityMortality.named(name).for_life(lives, np.zeros(len(lives), dtype=int))


def test_2012_iar_gives_the_valuation_manuals_example():
    """VM-M §1.J: 0.726 in 2014, where rounding year by year would give 0.727."""
    q = rates("2012 IAR", issue_age=30, issue_date=["2012-06-01", "2013-06-01", "2014-06-01"])
    assert q[:, 0].tolist() == [0.000741, 0.000734, 0.000726]


@pytest.mark.parametrize(("sex", "base", "scale"), [("M", 2585, 2583), ("F", 2586, 2584)])
def test_2012_iar_rounds_as_exact_arithmetic_does(sex, base, scale):
    period, improvement, ages = table(base), table(scale), list(range(121))
    q = rates("2012 IAR", sex=sex, issue_age=ages, issue_date="2012-01-01")
    for age in ages:
        for n in range(121 - age):
            exact = Fraction(f"{period[age + n]:f}") * (1 - Fraction(f"{improvement.get(age + n, 0):f}")) ** n
            assert q[age, n] == math.floor(exact * 10**6 + Fraction(1, 2)) / 10**6


@pytest.mark.parametrize(("sex", "base", "scale"), [("M", 835, 924), ("F", 834, 923)])
def test_1994_gar_follows_the_cohort_and_is_not_rounded(sex, base, scale):
    q, aa = table(base), table(scale)
    expected = [q[age] * (1 - aa[age]) ** (2005 - 1994 + age - 60) for age in range(60, 121)]
    assert rates("1994 gar", sex=sex, issue_age=60, issue_date="2005-12-31")[0] == pytest.approx(expected, rel=1e-13)


def test_a_generational_table_has_no_rate_before_its_base_year():
    with pytest.raises(InputError, match="before 2012"):
        rates("2012 IAR", issue_date="2011-12-31")


def test_a_static_table_is_unchanged_and_a_generational_one_is_labelled_with_its_scale():
    lives = contracts(issue_date="2020-01-01")
    assert rates("Annuity 2000", issue_date="2020-01-01")[0, 0] == table(887)[65]
    assert AnnuityMortality.named("Annuity 2000").labels(lives)[0] == "soa:887"
    assert AnnuityMortality.named("2012 IAR").labels(lives)[0] == "soa:2585+G2"


def test_an_annuitant_older_than_the_table_is_refused():
    with pytest.raises(InputError, match="aged 116, and its table ends at 115"):
        rates("Annuity 2000", issue_age=116, issue_date="2020-01-01")
