import datetime as dt

import numpy as np
import pytest

from pbr.products.dates import add_months, position
from pbr.products.policies import Policies


def policy(issue_date, **more):
    return Policies.of(
        policy_id="1", plan="P", issue_date=issue_date, issue_age=30, sex="M", face_amount=1, annual_premium=1, **more
    )


def test_a_leap_day_issue_returns_to_the_leap_day():
    issued = np.array(["2020-02-29"] * 2, dtype="datetime64[D]")
    assert add_months(issued, np.array([12, 48])).astype(str).tolist() == ["2021-02-28", "2024-02-29"]


def test_an_anniversary_on_the_valuation_date_has_passed():
    now = position(policy(["2020-06-30", "2020-07-01"]), dt.date(2026, 6, 30))
    assert (now.year.tolist(), now.next_due.tolist()) == ([6, 5], [84, 72])
    assert now.fraction == pytest.approx([0, 364 / 365])


def test_a_paid_to_date_shows_arrears():
    now = position(policy("2026-01-15", premium_mode=12, paid_to_date="2026-05-15"), dt.date(2026, 6, 30))
    assert (now.paid_to, now.next_due) == (4, 6)
