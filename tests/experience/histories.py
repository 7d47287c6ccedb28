"""Small histories, and a day-by-day twin of the annual exposure method."""

import datetime as dt
from collections import Counter

import numpy as np

from pbr.experience.history import History

ONE_DAY = dt.timedelta(days=1)


def history(**changes):
    given = {"plan": "T", "issue_date": "2020-01-01", "issue_age": 40, "sex": "M", "smoker": "N", "face_amount": 1e5}
    given |= changes
    count = max((len(value) for value in given.values() if np.ndim(value)), default=1)
    return History.of(**{"policy_id": [f"{number:04}" for number in range(count)]} | given)


def anniversary(issued, years):
    try:
        return issued.replace(year=issued.year + years)
    except ValueError:
        return dt.date(issued.year + years, 2, 28)


def daily_exposure(issued, ended, cause, start, end, decrement):
    """Exposure and events by policy year, walking through every day."""
    exposure, events, day, year = Counter(), Counter(), issued, 1
    last = None if ended is None else ended if cause == "death" else ended - ONE_DAY
    while day <= end and (last is None or day <= last):
        year += day == anniversary(issued, year)
        length = (anniversary(issued, year) - anniversary(issued, year - 1)).days
        if day >= start and day == last and cause == decrement:
            exposure[year] += (anniversary(issued, year) - day).days / length
            events[year] += 1
        elif day >= start:
            exposure[year] += 1 / length
        day += ONE_DAY
    return dict(exposure), dict(events)
