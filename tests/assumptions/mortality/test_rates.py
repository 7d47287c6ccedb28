import datetime as dt

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st
from pydantic import ValidationError

from pbr.arrays import first_years
from pbr.assumptions.mortality.rates import MortalityAssumption
from pbr.errors import InputError
from pbr.inputs.files import FolderFiles
from pbr.products.policies import Policies
from pbr.tables import soa
from pbr.tables.rates import RateTable

DATE = dt.date(2026, 12, 31)
COMPANY = {"company_multiple": 0.8, "credibility": 0.96, "credibility_method": "buhlmann", "last_credible_duration": 30}
MALE_NONSMOKER, MALE_COMPOSITE = 3265, 3273


def lives(**changes):
    given = {"policy_id": "1", "plan": "T", "issue_date": "2020-01-01", "issue_age": 35, "sex": "M", "smoker": "N"}
    return Policies.of(**given | {"face_amount": 1e5, "annual_premium": 100.0} | changes)


def assumption(folder=None, **keys):
    return MortalityAssumption.model_validate(keys, context=folder and FolderFiles(folder))


def rates(method="prudent", policies=None, years=86, folder=None, **keys):
    policies = policies or lives()
    needed = first_years(np.full(len(policies), years))
    return getattr(assumption(folder, **keys), method)(policies, needed, DATE)[0]


def published(number, issue_age, year):
    """One cell of an SOA file, found without the look-up under test."""
    table = soa.table(number)
    select = (table.keys["issue_age"] == issue_age) & (table.keys["policy_year"] == year) if len(table.keys) > 1 else []
    (q,) = table.values[select if np.any(select) else table.keys["attained_age"] == issue_age + year - 1]
    return q


def flat_file(folder, rate, ages, name="own.csv"):
    (folder / name).write_text("attained_age,rate\n" + "".join(f"{age},{rate}\n" for age in ages))
    return name


def test_with_no_company_data_the_industry_table_takes_its_margin_at_every_duration():
    q = rates()
    assert q[0] == pytest.approx(published(MALE_NONSMOKER, 35, 1) * 1.204)
    assert q[46] == pytest.approx(published(MALE_NONSMOKER, 35, 47) * 1.136)


@pytest.mark.parametrize(
    ("picks", "weight"), [({}, 9 / 16), ({"grade_after": 35}, 9 / 21), ({"grade_through": 48}, 2 / 9)]
)
def test_the_manuals_examples_blend_company_and_industry_rates_each_with_its_margin(picks, weight):
    # At age 81 the Bühlmann margin for 96% is 3.1%, and the industry's is 13.6%.
    expected = published(MALE_NONSMOKER, 35, 47) * (weight * 0.8 * 1.031 + (1 - weight) * 1.136)
    assert rates(**COMPANY, **picks)[46] == pytest.approx(expected, rel=1e-12)


def test_rates_with_margins_are_not_graded_or_improved_into_the_future():
    q = rates("with_margins", **COMPANY, future_improvement=0.01)
    assert q[46] == pytest.approx(published(MALE_NONSMOKER, 35, 47) * 0.8 * 1.031)


def test_company_rates_under_20_percent_credible_give_way_to_the_industry_table():
    thin = COMPANY | {"credibility": 0.194}
    assert (rates(**thin) == rates()).all()
    assert rates(**COMPANY | {"credibility": 0.195})[0] == pytest.approx(published(MALE_NONSMOKER, 35, 1) * 0.8 * 1.204)
    assert any("under 20%" in notice for notice in assumption(**thin).notices(DATE))


def test_without_margins_the_projection_is_on_anticipated_experience():
    q = rates(**COMPANY, margins=False, additional_margin=0.05)
    assert (q == rates("anticipated", **COMPANY)).all()
    assert q[69] == pytest.approx(published(MALE_NONSMOKER, 35, 70) * 0.8)
    assert (q[:-1] < rates(**COMPANY)[:-1]).all()


def test_an_additional_margin_adds_to_the_prescribed_one():
    assert rates(additional_margin=0.05)[0] == pytest.approx(published(MALE_NONSMOKER, 35, 1) * 1.254)


@pytest.mark.parametrize("method", ["anticipated", "with_margins", "prudent"])
def test_the_multiple_raises_all_mortality_flat_extras_included(method):
    rated = lives(table_rating=1.5, flat_extra=5.0)
    assert rates(method, rated, 60, **COMPANY, multiple=1.1) == pytest.approx(1.1 * rates(method, rated, 60, **COMPANY))


def test_a_rating_applies_to_the_prudent_rate():
    q = rates(policies=lives(table_rating=2.0, flat_extra=5.0, flat_extra_years=1))
    assert q[:2] == pytest.approx(2 * rates()[:2] + [0.005, 0])


@pytest.mark.parametrize("keys", [{}, COMPANY, {"multiple": 0.5, "margins": False}, {"future_improvement": 0.02}])
def test_death_is_certain_at_120_and_no_later_rate_is_needed(keys):
    q = rates(years=90, **keys)
    assert q[84] < 1 and (q[85:] == 1).all()


def test_years_that_are_not_needed_are_zero():
    needed = (np.arange(30) >= 5)[None, :] & (np.arange(30) < 20)
    q = assumption(**COMPANY, future_improvement=0.01).prudent(lives(flat_extra=2.0), needed, DATE)
    assert ((q > 0) == needed).all()


def test_relative_risk_tables_follow_the_class_map():
    industry = {"table": "2015 VBT RR", "classes": {"best": "RR70", "standard": "RR100"}}
    assert (rates(policies=lives(risk_class="standard"), industry=industry) == rates()).all()
    assert rates(policies=lives(risk_class="best"), industry=industry)[10] < 0.85 * rates()[10]
    with pytest.raises(InputError, match="Map its class"):
        rates(policies=lives(risk_class="other"), industry=industry)


def test_the_2008_vbt_has_its_own_margins_whatever_the_method():
    keys = {"industry": "2008 VBT", "company_multiple": 1.0, "credibility": 0.85, "last_credible_duration": 5}
    q, plain = rates(**keys), rates("anticipated", industry="2008 VBT")
    assert (q / plain)[[0, 60]] == pytest.approx([1.053, 1.09])


def test_a_juvenile_takes_the_composite_vbt_whatever_its_smoker_code():
    assert rates("anticipated", lives(issue_age=5))[0] == pytest.approx(published(MALE_COMPOSITE, 5, 1))


def test_company_multiples_vary_by_sex_and_duration(tmp_path):
    (tmp_path / "m.csv").write_text("sex,policy_year,rate\nM,1,0.5\nF,1,0.6\nM,,0.7\nF,,0.9\n")
    keys, woman = COMPANY | {"company_multiple": "m.csv"}, lives(sex="F")
    q = rates("anticipated", woman, folder=tmp_path, **keys)
    assert (q / rates("anticipated", woman))[:3] == pytest.approx([0.6, 0.9, 0.9])


def test_a_company_table_may_stop_where_grading_ends_and_no_sooner(tmp_path):
    keys = {**COMPANY, "company_multiple": None, "folder": tmp_path}
    q = rates("anticipated", company=flat_file(tmp_path, 0.001, range(35, 90)), **keys)
    assert q[54] == 0.001 and q[55] == published(MALE_NONSMOKER, 35, 56)
    with pytest.raises(InputError, match=r"short.csv.*policy year 55"):
        rates(company=flat_file(tmp_path, 0.001, range(35, 89), "short.csv"), **keys)


def test_a_users_table_is_used_exactly_and_called_not_prudent(tmp_path):
    name = flat_file(tmp_path, 0.00123456789, range(35, 55))
    assert (rates(years=20, folder=tmp_path, table=name) == 0.00123456789).all()
    assert "not a prudent estimate" in assumption(tmp_path, table=name).notices(DATE)[0]


def test_an_industry_file_takes_the_2015_margins_with_a_notice(tmp_path):
    name = flat_file(tmp_path, 0.01, range(35, 55))
    assert rates(years=20, folder=tmp_path, industry=name)[0] == pytest.approx(0.01204)
    assert any("2015 VBT's margins" in notice for notice in assumption(tmp_path, industry=name).notices(DATE))


def test_the_industry_table_improves_from_its_own_date():
    assert rates(improvement=0.01)[:60] == pytest.approx(rates()[:60] * 0.99**11.5)
    assert rates(industry="2008 VBT", improvement=0.01)[0] == pytest.approx(rates(industry="2008 VBT")[0] * 0.99**19)


def test_company_rates_improve_or_worsen_from_the_studys_midpoint():
    keys = COMPANY | {"study_midpoint": "2023-07-01", "improvement": 0.01}
    assert rates(**keys)[0] == pytest.approx(rates(**COMPANY)[0] * 0.99**3.5)
    assert rates(**keys, company_improvement=-0.02)[0] == pytest.approx(rates(**COMPANY)[0] * 1.02**3.5)


def test_future_improvement_runs_to_each_mid_year_and_stops_after_20_years():
    factors = rates(future_improvement=0.01)[:60] / rates()[:60]
    assert factors[[6, 7, 8, 26, 27, 59]] == pytest.approx(0.99 ** np.array([0, 0.5, 1.5, 19.5, 20, 20]))


def by_year_and_age(years):
    cells = [(s, x, y, (x + y % 7 + 20 * (s == "F") - 50) / 4000) for s in "MF" for x in range(121) for y in years]
    sex, age, year, rate = map(np.array, zip(*cells, strict=True))
    return RateTable("scale", {"sex": sex, "attained_age": age * 1.0, "calendar_year": year * 1.0}, rate)


def test_a_scale_by_sex_age_and_year_agrees_with_a_month_by_month_product():
    scale, woman = by_year_and_age(range(2015, 2047)), lives(sex="F", issue_date="2020-04-01")
    factors = rates(policies=woman, improvement=scale, future_improvement=scale) / rates(policies=woman)
    for year in (1, 8, 15, 27, 40):
        until = min(max(12 * (2020 + year - 1) + 3 + 6, 12 * 2027), 12 * 2047)
        months = range(12 * 2015 + 6, until)
        expected = np.prod([(1 - (35 + year - 1 + month // 12 % 7 - 30) / 4000) ** (1 / 12) for month in months])
        assert factors[year - 1] == pytest.approx(expected, rel=1e-12)


@pytest.mark.parametrize(
    ("key", "years"), [("improvement", range(2016, 2027)), ("future_improvement", range(2027, 2046))]
)
def test_a_scale_that_lacks_a_year_is_refused(key, years):
    with pytest.raises(InputError, match="no improvement rate in scale"):
        rates(**{key: by_year_and_age(years)})


def test_annuitants_improve_without_limit_as_the_generational_table_does():
    q = rates(
        policies=lives(issue_age=65, issue_date="2027-01-01"),
        table="2012 IAM Basic",
        improvement="G2",
        future_improvement="G2",
    )
    for year in (1, 30):
        assert q[year - 1] == pytest.approx(published(2581, 65, year) * (1 - published(2583, 65, year)) ** (14 + year))


def test_historical_improvement_of_company_rates_is_compulsory_from_2026():
    def warned(date, **keys):
        return any("9.C.2" in notice for notice in assumption(**COMPANY, **keys).notices(date))

    assert warned(dt.date(2026, 1, 1)) and not warned(dt.date(2025, 12, 31))
    assert assumption(**COMPANY, improvement=0.0, study_midpoint="2023-01-01").notices(DATE) == []


def test_company_rates_above_the_industrys_are_refused_with_the_scalar_that_mends_them():
    heavy, years = COMPANY | {"company_multiple": 1.25}, np.array([86])
    with pytest.raises(InputError, match=r"9\.C\.3\.h.*set it to 1\.25\."):
        assumption(**heavy).check_industry("T", lambda: [(lives(), years)], DATE)
    assumption(**heavy, industry_multiple=1.25).check_industry("T", lambda: [(lives(), years)], DATE)
    assert rates(**heavy, industry_multiple=1.25)[60] == pytest.approx(1.25 * rates()[60])
    assert rates(**heavy, industry_multiple=1.25)[0] == rates(**heavy)[0]


def test_the_industry_test_looks_only_from_the_start_of_grading():
    early = assumption(**COMPANY | {"company_multiple": [2.0] * 40 + [0.9]})
    late = assumption(**COMPANY | {"company_multiple": [0.5] * 40 + [1.1]})
    assert early.least_industry_multiple(lambda: [(lives(), np.array([86]))], DATE) == 1
    assert late.least_industry_multiple(lambda: [(lives(), np.array([86]))], DATE) == 1.1
    assert late.least_industry_multiple(lambda: [(lives(), np.array([40]))], DATE) == 1


def test_the_industry_test_weighs_the_whole_segment_by_amount():
    by_sex = RateTable("m", {"sex": np.array(["M", "F"])}, np.array([1.2, 0.8]))
    mortality, years = assumption(**COMPANY | {"company_multiple": by_sex}), np.array([86, 86])
    assert (
        mortality.least_industry_multiple(lambda: [(lives(sex=["M", "F"], face_amount=[1e5, 1e6]), years)], DATE) == 1
    )
    assert (
        1.1
        < mortality.least_industry_multiple(lambda: [(lives(sex=["M", "F"], face_amount=[1e6, 1e5]), years)], DATE)
        < 1.2
    )
    blocks = [(lives(sex=[sex], face_amount=[face]), years[:1]) for sex, face in (("M", 1e5), ("F", 1e6))]
    assert mortality.least_industry_multiple(lambda: blocks, DATE) == 1


@given(st.lists(st.tuples(st.integers(0, 90), st.sampled_from("MF"), st.integers(0, 9000)), min_size=2, max_size=6))
def test_a_policys_rates_do_not_depend_on_its_neighbours(people):
    age, sex, day = map(np.array, zip(*people, strict=True))
    policies = lives(issue_age=age, sex=sex, issue_date=np.datetime64("2001-01-01") + day.astype("timedelta64[D]"))
    mortality = assumption(**COMPANY, improvement="G2", future_improvement="G2", study_midpoint="2022-03-04")
    together = mortality.prudent(policies, first_years(121 - age), DATE)
    (alone,) = mortality.prudent(policies.take(slice(1)), first_years(121 - age[:1]), DATE)
    assert (together[0, : len(alone)] == alone).all() and (together >= 0).all() and (together <= 1).all()


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"company_multiple": 0.9}, "need `credibility`"),
        ({"credibility": 0.9}, "describes company rates"),
        (COMPANY | {"credibility": 96.0}, "out of range"),
        (COMPANY | {"credibility_method": None}, "credibility_method"),
        (COMPANY | {"last_credible_duration": None}, "last_credible_duration"),
        (COMPANY | {"grade_after": 41}, "up to 40"),
        (COMPANY | {"grade_through": 56}, "up to 55"),
        (COMPANY | {"grade_after": 40, "grade_through": 39}, "40 and 39"),
        (COMPANY | {"improvement": 0.01}, "study_midpoint"),
        (COMPANY | {"table": "2015 VBT"}, "would be ignored"),
        ({"table": "soa:42", "industry": "2008 VBT"}, "would be ignored"),
        ({"table": "soa:42", "improvement": 0.01}, "table_date"),
        ({"table_date": "2015-01-01"}, "Give the scale"),
        ({"industry": "2017 CSO"}, "not an industry basic table"),
        ({"industry_multiple": 0.9}, "greater than or equal to 1"),
        ({"future_improvement": [0.01, 0.005]}, "not by policy_year"),
        ({"improvement": 1.0}, "out of range"),
    ],
)
def test_settings_that_are_incomplete_or_would_be_ignored_are_refused(keys, message):
    with pytest.raises(ValidationError, match=message):
        assumption(**keys)


def test_lifelibs_select_table_is_used_to_the_last_bit(shared):
    folder = shared / "reference" / "term_projection"
    grid = np.loadtxt(folder / "mort_table.csv", delimiter=",", skiprows=1)
    cells = [(int(row[0]), year, q) for row in grid for year, q in enumerate(row[1:], 1)]
    age, year, rate = np.array(cells).T
    table = RateTable(
        "lifelib", {"attained_age": age, "policy_year": np.where(year > 5, np.nan, year)}, rate, "lifelib"
    )
    q = rates(years=20, table={"table": table})
    assert q.tolist() == [grid[35 + t - 18, 1 + min(t, 5)] for t in range(20)]
