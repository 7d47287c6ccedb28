import datetime as dt

import numpy as np

from pbr.experience.exposure import Period
from pbr.experience.understatement import missing_terminations, unpaid_deaths
from tests.experience.histories import history

PERIOD = Period(dt.date(2021, 1, 1), dt.date(2023, 12, 31))
EVERY_DAY = np.arange("2021-01-01", "2024-01-01", dtype="datetime64[D]")


def doubts(dates):
    return list(missing_terminations(history(termination_date=dates, termination_cause="lapse"), PERIOD))


def test_months_without_a_termination_are_named_where_there_should_be_many():
    months = EVERY_DAY.astype("datetime64[M]").astype(str)
    (notice,) = doubts(EVERY_DAY[~np.isin(months, ["2022-03", "2022-04", "2023-11", "2023-12"])])
    assert "from 2022-03-01 to 2022-04-30 or from 2023-11-01 to 2023-12-31" in notice


def test_one_stray_termination_does_not_vouch_for_the_years_after_it():
    (notice,) = doubts(np.append(np.datetime64("2020-02-01"), EVERY_DAY[365:]))
    assert "from 2021-01-01 to 2021-12-31" in notice


def test_a_small_history_and_one_dated_by_month_raise_no_doubt():
    assert doubts(EVERY_DAY[::90]) == doubts(EVERY_DAY.astype("datetime64[M]")) == []


def test_a_policy_that_vanishes_in_force_is_counted_and_one_that_takes_a_new_row_is_not():
    rows = history(
        policy_id=["sold", "changed", "changed", "to the end"],
        observed_from=[None, None, "2022-07-01", None],
        observed_to=["2022-06-30", "2022-06-30", None, "2023-12-31"],
    )
    assert list(missing_terminations(rows, PERIOD))[-1].startswith("1 rows are last observed")


def test_a_death_with_a_claim_of_nothing_is_counted():
    dates, causes = ["2022-01-01", "2022-01-01", "2022-01-01", "2020-06-01"], ["death", "death", "lapse", "death"]
    rows = history(termination_date=dates, termination_cause=causes, claim_amount=[0, np.nan, 0, 0])
    (notice,) = unpaid_deaths(rows, PERIOD)
    assert notice.startswith("1 deaths have a claim of 0")
