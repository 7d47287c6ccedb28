import numpy as np
import pytest

from pbr.errors import InputError
from pbr.tables.lives import Lives
from pbr.tables.rates import RateTable

NAN = np.nan


def lives(**more):
    return Lives.of(
        **{
            "policy_id": "1",
            "plan": "P",
            "issue_date": "2020-05-01",
            "issue_age": 30,
            "sex": "M",
            "face_amount": 1,
            **more,
        }
    )


def table(values, **keys):
    return RateTable("toy.csv", {key: np.array(column) for key, column in keys.items()}, np.array(values, dtype=float))


def years(count, width):
    return np.ones((count, width), dtype=bool)


def test_the_last_of_a_list_carries_on():
    assert RateTable.by_policy_year([1, 2, 3]).by_year(lives(), years(1, 5)).tolist() == [[1, 2, 3, 3, 3]]


def test_ultimate_rates_follow_select_ones_and_fill_no_hole():
    toy = table(
        [301, 302, 31, 32], issue_age=[30, 30, NAN, NAN], policy_year=[1, 2, NAN, NAN], attained_age=[NAN, NAN, 31, 32]
    )
    assert toy.by_year(lives(), years(1, 3)).tolist() == [[301, 302, 32]]
    for age, width in ((31, 1), (29, 1), (30, 4)):
        with pytest.raises(InputError, match=r"row 2, column issue_age: Policy 1 has no rate in toy\.csv"):
            toy.by_year(lives(issue_age=age), years(1, width))


def test_a_blank_key_matches_any_life_and_a_filled_one_wins():
    toy = table([1, 2], smoker=["", "S"])
    assert toy.at_issue(lives(smoker=["N", "S", ""])).tolist() == [1, 2, 1]


def test_a_face_band_starts_at_its_minimum():
    toy = table([1, 2], min_face=[50.0, 100.0])
    assert toy.at_issue(lives(face_amount=[50, 99, 100, 900])).tolist() == [1, 1, 2, 2]
    with pytest.raises(InputError):
        toy.at_issue(lives(face_amount=49))


def test_a_policy_year_belongs_to_the_calendar_year_of_its_start():
    assert table([20, 21], calendar_year=[2020.0, 2021.0]).by_year(lives(), years(1, 2)).tolist() == [[20, 21]]
