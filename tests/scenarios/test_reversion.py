import numpy as np
import pandas as pd
import pytest

from scenarios import ScenarioError, mean_reversion_for, mean_reversion_from

ENDS = pd.date_range("1976-01-01", "2025-12-31", freq="ME")
# The median is 8%, the mean of 120 months 4.1% and that of 36 months 2%: 1.6% + 1.23% + 1% = 3.83%.
YIELDS = np.repeat([0.08, 0.05, 0.02], [480, 84, 36])


def test_the_point_weights_three_windows_and_rounds_to_a_quarter_percent():
    found = mean_reversion_from(ENDS, YIELDS, 2026)
    assert (found.point, found.unrounded, found.notices) == (0.0375, pytest.approx(0.0383), ())


def test_only_each_months_last_yield_before_the_year_counts():
    days = [*(ENDS - pd.Timedelta(days=2)), *(ENDS - pd.Timedelta(days=3)), *ENDS, pd.Timestamp("2026-01-31")]
    yields = [*YIELDS, *[0.2] * 600, *[np.nan] * 600, 0.2]
    assert mean_reversion_from(days, yields, 2026).unrounded == pytest.approx(0.0383)


def test_a_short_history_is_used_with_a_notice():
    found = mean_reversion_from(ENDS[-120:], YIELDS[-120:], 2026)
    assert found.unrounded == pytest.approx(0.2 * 0.05 + 0.3 * 0.041 + 0.5 * 0.02)
    assert "120 of the 600" in found.notices[0]


@pytest.mark.parametrize(
    ("dates", "yields", "message"),
    [
        (ENDS[:-1], YIELDS[:-1], "end of 2025-12"),
        (ENDS.delete(500), np.delete(YIELDS, 500), "end of 2017-09"),
        (ENDS.to_period("M").to_timestamp(), YIELDS, "monthly averages"),
        (ENDS, 100 * YIELDS, "Write decimals"),
    ],
)
def test_a_history_that_cannot_give_the_point_is_refused(dates, yields, message):
    with pytest.raises(ScenarioError, match=message):
        mean_reversion_from(dates, yields, 2026)


def test_points_after_the_workbook_of_2014_are_called_unconfirmed():
    assert (mean_reversion_for(2014).point, mean_reversion_for(2014).notices) == (0.04, ())
    assert "not confirmed" in mean_reversion_for(2026).notices[0]
    assert "3.62503%" in mean_reversion_for(2024).notices[1]
    with pytest.raises(ScenarioError, match="not for 2027"):
        mean_reversion_for(2027)


def test_the_table_and_the_formula_give_the_reference_points(shared):
    history = pd.read_csv(shared / "reference/treasury/ust_month_end.csv")
    ends = pd.to_datetime(history.month) + pd.offsets.MonthEnd()
    for row in pd.read_csv(shared / "reference/academy/mrp_by_year.csv").itertuples():
        assert mean_reversion_for(row.valuation_year).point == row.mrp
        if row.valuation_year >= 1964:
            found = mean_reversion_from(ends, history["20y"], row.valuation_year)
            assert (found.point, found.unrounded) == (row.mrp, pytest.approx(row.unrounded, abs=1e-8))
