import datetime as dt

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pbr.errors import InputError
from pbr.experience.exposure import Period, expose
from tests.experience.histories import anniversary, daily_exposure, history


def exposed(start, end, decrement="death", whole_years=False, **columns):
    period = Period(dt.date.fromisoformat(start), dt.date.fromisoformat(end))
    rows = history(**columns)
    cells = expose(rows, period, decrement, rows.observed_since if whole_years else None)
    years = cells.policy_year.tolist()
    return dict(zip(years, cells.exposure.tolist(), strict=True)), cells.policy_year[cells.event].tolist()


def ended(date, cause):
    return {"termination_date": date, "termination_cause": cause}


def test_a_leap_day_issue_has_whole_years_that_turn_on_28_february_and_on_the_29th_when_there_is_one():
    assert exposed("2020-01-01", "2024-02-28", issue_date="2020-02-29") == ({1: 1, 2: 1, 3: 1, 4: 1}, [])
    assert exposed("2021-02-27", "2021-02-28", issue_date="2020-02-29") == ({1: 1 / 365, 2: 1 / 365}, [])
    assert exposed("2024-02-28", "2024-02-29", issue_date="2020-02-29") == ({4: 1 / 366, 5: 1 / 365}, [])


def test_a_death_in_the_last_part_year_is_exposed_to_the_next_anniversary():
    found = exposed("2022-01-01", "2022-12-31", issue_date="2020-10-01", **ended("2022-11-15", "death"))
    assert found == ({2: 273 / 365, 3: 1}, [3])


def test_a_death_in_the_first_part_year_is_exposed_from_the_start_of_the_study():
    found = exposed("2022-01-01", "2022-12-31", issue_date="2020-10-01", **ended("2022-01-02", "death"))
    assert found == ({2: 273 / 365}, [2])


def test_deaths_outside_the_period_do_not_count():
    assert exposed("2022-01-01", "2022-12-31", **ended("2021-12-31", "death")) == ({}, [])
    assert exposed("2022-01-01", "2022-12-31", **ended("2023-01-01", "death")) == ({3: 1}, [])


def test_on_an_anniversary_a_lapse_ends_the_old_year_and_a_death_begins_the_new():
    assert exposed("2020-01-01", "2025-12-31", "lapse", **ended("2022-01-01", "lapse")) == ({1: 1, 2: 1}, [2])
    assert exposed("2020-01-01", "2025-12-31", **ended("2022-01-01", "death")) == ({1: 1, 2: 1, 3: 1}, [3])


def test_another_decrement_ends_exposure_on_its_date():
    assert exposed("2021-01-01", "2025-12-31", **ended("2021-02-01", "surrender")) == ({2: 31 / 365}, [])
    assert exposed("2021-01-01", "2025-12-31", "lapse", **ended("2021-02-01", "conversion")) == ({2: 31 / 365}, [])


def test_a_policy_that_was_not_taken_is_neither_exposed_nor_a_lapse():
    assert exposed("2019-01-01", "2025-12-31", "lapse", **ended("2020-01-01", "lapse")) == ({}, [])


def test_whole_years_leave_out_the_part_years_and_their_lapses():
    found = exposed("2021-01-01", "2023-12-31", "lapse", True, issue_date="2020-07-01", **ended("2023-08-01", "lapse"))
    assert found == ({2: 1, 3: 1}, [])


def test_a_row_is_exposed_only_while_it_is_observed():
    found = exposed("2020-01-01", "2025-12-31", observed_from="2021-12-01", observed_to="2022-01-31")
    assert found == ({2: 31 / 365, 3: 31 / 365}, [])


DAYS = st.dates(dt.date(2019, 1, 1), dt.date(2024, 12, 31))


@settings(max_examples=150)
@given(
    issued=DAYS | st.just(dt.date(2020, 2, 29)),
    years=st.integers(0, 4),
    days=st.sampled_from([0, 1, 364]) | st.integers(0, 365),
    cause=st.sampled_from(["", "death", "lapse", "expiry"]),
    period=st.lists(DAYS, min_size=2, max_size=2).map(sorted),
    decrement=st.sampled_from(["death", "lapse"]),
)
def test_exposure_agrees_with_a_walk_through_every_day(issued, years, days, cause, period, decrement):
    date = anniversary(issued, years) + dt.timedelta(days=days) if cause else None
    exposure, events = daily_exposure(issued, date, cause, *period, decrement)
    found = exposed(*map(str, period), decrement, issue_date=issued, **ended(date, cause))
    assert found == (pytest.approx(exposure), list(events))


@pytest.mark.parametrize(
    ("columns", "message"),
    [
        (ended("2021-01-01", ""), "date and no cause"),
        (ended(None, "death"), "no date"),
        (ended("2019-12-31", "lapse"), "before it was issued"),
        (ended("2021-01-01", "lapse") | {"claim_amount": 5.0}, "claim and no death"),
        (ended("2021-01-01", "death") | {"observed_to": "2020-12-31"}, "after it was last observed"),
        ({"policy_id": ["7", "7"]}, "listed twice"),
    ],
)
def test_a_history_that_contradicts_itself_is_refused(columns, message):
    with pytest.raises(InputError, match=message):
        history(**columns).check()


def test_a_policy_may_have_riders_and_successive_spells():
    spells = {"observed_from": [None, "2022-01-01", None], "observed_to": ["2021-12-31", None, None]}
    rows = history(policy_id=["7"] * 3, segment_number=[1, 1, 2], **spells)
    rows.check()
    assert expose(rows, Period(dt.date(2020, 1, 1), dt.date(2023, 12, 31)), "death").exposure.sum() == 8
