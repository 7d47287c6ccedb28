import datetime as dt

import numpy as np
import pytest
from scipy import stats

from pbr.errors import InputError
from pbr.experience import study as study_module
from pbr.experience.assumptions import company_multiples, lapse_rates
from pbr.experience.exposure import Period
from pbr.experience.grouping import grouping
from pbr.experience.study import Study, interval
from tests.experience.histories import history

YEAR = Period(dt.date(2020, 1, 1), dt.date(2020, 12, 31))


def flat(rate):
    return {"expected": lambda policies, needed: rate * needed}


def with_endings(ending, cause="death", date="2020-06-01", **columns):
    ending = np.array(ending, dtype=bool)
    return history(
        termination_date=np.where(ending, date, "NaT"), termination_cause=np.where(ending, cause, ""), **columns
    )


def test_actual_to_expected_is_by_count_and_by_amount_paid():
    rows = with_endings([1, 0, 0], face_amount=[100.0, 300.0, 200.0], policy_count=[1, 1, 8], claim_amount=[90, 0, 0])
    count, amount = Study(rows, YEAR, "death", flat(0.05)).table().itertuples()
    assert (count.actual, count.exposure, count.expected, count.actual_to_expected) == pytest.approx((1, 10, 0.5, 2))
    assert (amount.actual, amount.exposure, amount.rate, amount.actual_to_expected) == pytest.approx(
        (90, 2000, 0.045, 0.9)
    )


@pytest.mark.parametrize("deaths", [0, 1, 7, 40])
def test_the_interval_of_like_lives_is_the_exact_binomial_one(deaths):
    table = Study(with_endings(np.arange(40) < deaths), YEAR, "death", flat(0.1)).table(confidence=0.9)
    exact = stats.binomtest(deaths, 40).proportion_ci(0.9)
    for row in table.itertuples():
        assert (row.rate_low, row.rate_high) == pytest.approx(exact)
        assert (row.actual_to_expected_low, row.actual_to_expected_high) == pytest.approx(np.array(exact) / 0.1)


def test_intervals_by_amount_hold_the_true_ratio_95_times_in_100_with_unlike_lives():
    rng = np.random.default_rng(1)
    face, q = rng.lognormal(12, 0.8, 3000), rng.uniform(0.001, 0.03, 3000)
    actual = (rng.random((1500, 3000)) < 0.9 * q) @ face
    sums = (np.full(1500, total) for total in (face @ q, face**2 @ q, face**2 @ q**2))
    low, high = interval(actual, *sums, 0.95)
    assert 0.94 < np.mean((low <= 0.9) & (high >= 0.9)) < 0.98


def test_credibility_follows_the_manuals_formulas_life_by_life():
    rng = np.random.default_rng(2)
    face, died, q = rng.integers(1, 20, 4000) * 5e4, rng.random(4000) < 0.016, 0.02
    late = ~died & (rng.random(4000) < 0.3)
    f = np.where(late, 184 / 366, 1.0)
    rows = with_endings(died, face_amount=face, observed_from=np.where(late, "2020-07-01", "NaT"))
    found = Study(rows, YEAR, "death", flat(q)).credibility()
    a, b, c = sum(face * f * q), sum(face**2 * f * q), sum(face**2 * f**2 * q**2)
    m = face[died].sum() / a
    sigma = np.sqrt(sum(face**2 * f * m * q * (1 - f * m * q))) / a
    assert found.inputs("buhlmann") == pytest.approx({"A": a, "B": b, "C": c})
    assert found.inputs("limited_fluctuation") == pytest.approx({"r": 0.05, "z": 1.96, "m": m, "sigma": sigma})
    assert found.by("limited_fluctuation") == pytest.approx(0.05 * m / (1.96 * sigma))
    assert found.by("buhlmann") == pytest.approx(a / (a + (1.09 * b - 1.204 * c) / (0.019604 * a)))
    assert (found.sufficient_data_period("buhlmann"), found.sufficient_data_period("limited_fluctuation")) == (1, 0)


def test_riders_claims_do_not_make_a_duration_credible():
    rows = with_endings(
        [1, 1, 1],
        issue_date=["2020-01-01", "2019-01-01", "2019-01-01"],
        policy_count=[50, 49, 30],
        segment_number=[1, 1, 2],
    )
    assert Study(rows, YEAR, "death", flat(0.5)).credibility().last_credible_duration == 1


@pytest.mark.parametrize(
    "by", ["sex,smoker", "calendar_year", "attained_age:10,policy_year:2", "face_amount", "office"]
)
def test_every_grouping_adds_up_to_the_whole_in_blocks_of_any_size(by, monkeypatch):
    rng = np.random.default_rng(3)
    issued = np.datetime64("2015-01-01") + rng.integers(0, 2000, 90).astype("timedelta64[D]")
    rows = with_endings(
        rng.random(90) < 0.3,
        date="2021-03-04",
        issue_date=issued,
        issue_age=rng.integers(20, 70, 90),
        sex=rng.choice(["M", "F"], 90),
        face_amount=rng.uniform(1e4, 1e6, 90),
    )
    period = Period(dt.date(2019, 5, 1), dt.date(2022, 8, 31))
    study = Study(rows, period, "death", flat(0.01), labels={"office": rng.choice(["east", "west"], 90)})
    whole = study.table().set_index("measure")[["actual", "exposure", "expected"]]
    monkeypatch.setattr(study_module, "ROWS_AT_ONCE", 40)
    parts = study.table(grouping(by))
    assert len(parts) > 2
    assert parts.groupby("measure")[list(whole)].sum().loc[whole.index].to_numpy() == pytest.approx(whole.to_numpy())


def test_a_calendar_year_holds_its_own_days_and_deaths():
    rows = with_endings([1, 0], date="2021-02-01", issue_date="2020-07-01")
    table = Study(rows, Period(dt.date(2020, 1, 1), dt.date(2021, 12, 31)), "death").table(grouping("calendar_year"))
    by_count = table[table["measure"] == "count"]
    assert by_count["calendar_year"].tolist() == [2020, 2021] and by_count["actual"].tolist() == [0, 1]
    assert by_count["exposure"].tolist() == pytest.approx([2 * 184 / 365, 181 / 365 + 1])


def test_bands_are_named_and_in_order():
    study = Study(history(issue_age=[5, 20, 21, 100]), YEAR, "death")
    assert study.table(grouping("issue_age:20/21/65"))["issue_age"][::2].tolist() == [
        "under 20",
        "20",
        "21 to 64",
        "65 and over",
    ]
    assert study.table(grouping("policy_year:5"))["policy_year"][0] == "1 to 5"


@pytest.mark.parametrize("text", ["sex:10", "issue_age:30/20", "issue_age:0", "issue_age:ten", "sex,sex", "sex,"])
def test_a_malformed_grouping_is_refused(text):
    with pytest.raises(InputError):
        grouping(text)


def test_group_multiples_lean_towards_the_whole_and_keep_the_actual_claims():
    rows = with_endings([1, 0, 0], sex=["M", "M", "F"], policy_count=[100, 9900, 200])
    woman, man, rest = company_multiples(Study(rows, YEAR, "death", flat(0.01)), grouping("sex"))["rate"]
    assert rest == pytest.approx(100 / 102) and 0.9 < woman < rest < man
    assert 2 * woman + 100 * man == pytest.approx(100)


def test_thin_lapse_years_are_pooled_and_the_last_rate_carries_on():
    issued = np.repeat(["2020-01-01", "2019-01-01", "2018-01-01", "2016-01-01"], 2)
    rows = with_endings([1, 0] * 4, "lapse", issue_date=issued, policy_count=[20, 180, 6, 54, 2, 48, 2, 8])
    table = lapse_rates(Study(rows, YEAR, "lapse"))
    assert table["policy_year"].tolist() == [1, 2, 3, 4, 5, ""]
    assert table["rate"].tolist() == pytest.approx([0.1] + [10 / 120] * 5)


def lapse_rate(rows):
    period = Period(dt.date(2021, 1, 1), dt.date(2023, 12, 31))
    return Study(rows, period, "lapse", whole_years=True).table()["rate"][0]


def a_tenth_lapse_on(first, second, **columns):
    endings = {"termination_date": [first, second, None], "termination_cause": ["lapse", "lapse", ""]}
    return history(policy_count=[100, 90, 810], **endings, **columns)


def test_a_year_whose_closing_anniversary_is_after_the_period_is_not_a_year_without_lapses():
    assert lapse_rate(a_tenth_lapse_on("2022-01-01", "2023-01-01", issue_date="2021-01-01")) == pytest.approx(0.1)


def test_the_month_before_an_acquired_blocks_anniversary_does_not_bear_a_years_lapses():
    rows = a_tenth_lapse_on("2022-07-01", "2023-07-01", issue_date="2019-07-01", observed_from="2022-06-01")
    assert lapse_rate(rows) == pytest.approx(0.1)


def test_a_year_that_two_rows_of_one_policy_share_is_whole_even_across_blocks(monkeypatch):
    monkeypatch.setattr(study_module, "ROWS_AT_ONCE", 1)
    rows = history(
        policy_id=["a", "b", "a"],
        issue_date="2021-07-01",
        observed_from=["2023-03-01", None, None],
        observed_to=[None, None, "2023-02-28"],
        termination_date=["2023-07-01", None, None],
        termination_cause=["lapse", "", ""],
    )
    assert lapse_rate(rows) == pytest.approx(1 / 4)
