import datetime as dt

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pbr.manual import reserve
from pbr.manual.vm20.groups import PhaseIn
from pbr.manual.vm20.poor_blocks import MULTIPLES, matching_multiple


def column(*values):
    return np.array(values, dtype=float)[:, None]


def test_published_cte_and_gross_premium_reserve():
    """ActuarialNotes wiki, PBR page."""
    assert reserve.cte(np.array([98.0, 104, 110, 115, 121, 126, 133, 141, 152, 168])) == pytest.approx(
        153.67, abs=0.005
    )
    found = reserve.gross_premium_reserve(column(1000, 1000, 1000), -column(700, 1100, 1600), column(0.04, 0.04, 0.04))
    assert found == pytest.approx([226.39], abs=0.01)


def test_the_scenario_on_the_boundary_counts_in_part():
    assert reserve.cte(np.array([1.0, 50, 2, 20, 3])) == pytest.approx((50 + 20 / 2) / 1.5)


@given(st.lists(st.floats(-1e6, 1e6), min_size=1, max_size=40))
def test_the_cte_is_the_least_of_its_dual(values):
    """Rockafellar and Uryasev: the minimum over v of v + E[(X - v)+] / (1 - level)."""
    x = np.array(values)
    assert reserve.cte(x) == pytest.approx(min(v + np.maximum(x - v, 0).mean() / 0.3 for v in x), abs=1e-6)


def test_the_standard_error_is_the_spread_of_repeated_samples():
    samples = np.random.default_rng(1).lognormal(0, 0.6, (1500, 500))
    estimated = np.mean([reserve.cte_standard_error(sample) for sample in samples])
    assert estimated == pytest.approx(np.std([reserve.cte(sample) for sample in samples]), rel=0.05)


def test_a_scenario_reserve_is_starting_assets_plus_the_greatest_deficiency():
    rates = column(0.02, 0.04, 0.10, 0.5)
    assert reserve.scenario_reserves(column(100, 20, -60, -62), rates) == pytest.approx(100 + 60 / 1.021 / 1.042)
    assert reserve.scenario_reserves(column(100, 200, 300, 400), rates) == 0


def test_the_minimum_reserve_adds_the_excess_over_the_npr_net_of_deferred_premiums():
    found = [reserve.minimum_reserve(100, 10, modeled) for modeled in (np.nan, 89, 95)]
    assert found == [100, 100, 105]


def test_the_collar_reaches_up_to_the_npr_and_to_zero():
    assert reserve.collar(100, 50, 0) == pytest.approx((98, 102))
    assert reserve.collar(100, 150, 10) == pytest.approx((98, 140))
    assert reserve.collar(-100, 5, 10) == pytest.approx((-102, 0))


def test_the_reserve_is_shared_by_npr_or_else_by_face():
    assert reserve.allocate(60, np.array([1.0, 2.0]), np.array([5.0, 1.0])).tolist() == [20, 40]
    assert reserve.allocate(60, np.zeros(2), np.array([5.0, 1.0])).tolist() == [50, 10]


@pytest.mark.parametrize(
    ("date", "share"), [("2026-01-01", 1), ("2026-06-30", 30 / 36), ("2026-12-31", 2 / 3), ("2029-12-31", 0)]
)
def test_the_phase_in_runs_off_over_36_months(date, share):
    amounts = PhaseIn(dr1=130, dr2=100, sr1=90, sr2=150, remaining=0.5).amounts(dt.date.fromisoformat(date))
    assert amounts == pytest.approx((15 * share, -30 * share))


def test_a_poor_blocks_multiple_errs_on_the_high_side():
    assert 2 <= matching_multiple(np.sqrt(2), np.sqrt(MULTIPLES)) < 2.001
    assert np.isnan(matching_multiple(5, np.sqrt(MULTIPLES)))
