import importlib.util
import tempfile
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given
from hypothesis import strategies as st

from pbr.errors import InputError
from pbr.inputs.files import FolderFiles
from pbr.tables import soa
from pbr.tables.lives import Lives

# Each select cell spells its issue age and year; each ultimate cell spells its attained age.
GRID = "issue_age,1,2,ultimate\n30,0.0301,0.0302,0.32\n31,0.0311,0.0312,0.33\n32,0.0321,0.0322,0.34\n"
AT_30 = [0.0301, 0.0302, 0.32, 0.33, 0.34]


def table(text, unit="probability", notices=None, **options):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "rates").write_bytes(text if isinstance(text, bytes) else text.encode())
        files = FolderFiles(folder)
        found = files.rates({"file": "rates", **options}, unit)
        if notices is not None:
            notices += files.notices
        return found


def rates(found, years, **life):
    life = {"issue_age": 30, "sex": "M", "plan": "A", "face_amount": 1e5, "issue_date": "2020-06-30"} | life
    return found.by_year(Lives.of(policy_id="1", **life), np.ones((1, years), dtype=bool))[0].tolist()


@pytest.mark.parametrize(
    "text",
    [
        GRID,
        GRID.replace("issue_age,1,2,ultimate", "Age,Dur 1,Dur 2,3+"),
        GRID.replace("issue_age,1,2,ultimate", ",1,2,Ult."),
        "Synthetic select table\n\n" + GRID.replace(",", ";").replace(".", ","),
        GRID + "Total,0.0933,0.0936,0.99\n\nSource: pricing memo",
        "Issue Age,1,2,Ult,Attained Age\n30,.0301,.0302,.32,32\n31,.0311,.0312,.33,33\n,,,.34,34\n",
        "issue_age,duration,attained_age,qx\n30,1,,0.0301\n30,2,,0.0302\n,,32,0.32\n,ult,33,0.33\n,3+,34,0.34\n",
        "issue_age,policy_year,attained_age,q per 1000\n30,1,,30.1\n30,2,,30.2\n,,32,320\n,,33,330\n,,34,340\n",
    ],
)
def test_a_rows_ultimate_rate_belongs_to_the_age_reached_after_the_select_years(text):
    assert rates(table(text), 5) == AT_30
    with pytest.raises(InputError, match="policy year 6"):
        rates(table(text), 6)


def test_the_last_column_of_a_grid_can_hold_for_the_issue_age():
    assert rates(table(GRID, ultimate="level"), 5) == [0.0301, 0.0302, 0.32, 0.32, 0.32]


def test_an_open_year_starts_where_it_says_even_if_another_plan_has_more_select_years():
    found = table("plan,policy_year,rate\nA,1,0.1\nA,2+,0.2\nB,1-3,0.3\nB,4+,0.4")
    assert rates(found, 5) == [0.1, 0.2, 0.2, 0.2, 0.2]
    assert rates(found, 5, plan="B") == [0.3, 0.3, 0.3, 0.4, 0.4]


def test_sexes_or_calendar_years_may_run_across_and_ages_may_be_bands():
    by_sex = table("Age,Male NS,Female NS\n18-30,0.001,0.002\n31+,0.003,0.004")
    assert rates(by_sex, 3, sex="F", smoker="N") == [0.002, 0.004, 0.004]
    assert rates(table("age,2020,2021\n30,0.01,0.02\n31,0.03,0.04", "interest"), 2) == [0.01, 0.04]


def test_face_bands_and_spelt_out_codes_are_keys():
    found = table('Gender,Smoker,Min Face,Rate\nMale,Non-smoker,0,2.5\nMale,Non-smoker,"$100,000",2.25', "per_1000")
    assert rates(found, 1, smoker="N") + rates(found, 1, smoker="N", face_amount=99_999) == [2.25, 2.5]


def test_a_stated_unit_gives_the_very_bits_of_the_plain_file():
    assert table("age,rate\n30,2.3", per=1000).values.tolist() == [0.0023]
    assert table("policy_year,rate\n1,4.1", "interest", percent=True).values.tolist() == [0.041]
    assert table("policy_year,rate (%)\n1,4.1").values.tolist() == [0.041]
    assert table("issue_age,rate\n30,0.0023", "per_1000", per=1).values.tolist() == [2.3]


def test_durations_from_zero_and_attained_ages_down_are_options():
    found = table("Age,0,1+\n30,0.1,0.2\n31,0.3,0.4\n32,0.5,0.6", first_duration=0, columns={"attained_age": "Age"})
    assert rates(found, 3) == [0.1, 0.4, 0.6]


@pytest.mark.parametrize(
    ("text", "unit", "row", "words"),
    [
        ("age,rate\n30,0.9\n31,2.3", "probability", 3, "per = 1000"),
        ("policy_year,rate\n1,4.5", "interest", 2, "percent = true"),
        ("policy_year,rate\n1,60", "factor", 2, "percent = true"),
        ("policy_year,rate %\n1,0.05", "probability", None, "percent = false"),
        ("issue_age,rate\n30,0.0023", "per_1000", None, "per = 1 "),
        ("age,rate\n30,2.3", "per_1000", None, "issue age or the attained age"),
        ("issue_age,band,rate\n30,1,2.3", "per_1000", 1, "'band' is not a key"),
        ("issue_age,,rate\n30,A,2.3", "per_1000", 1, "Column 2"),
        ("issue_age,rate\n30,2.3\n31,2.4\n30,2.3", "per_1000", 4, "Row 2 has a rate for the same"),
        ("policy_year,rate\n1-5,0.1\n4+,0.2", "probability", 3, "Row 2 has a rate for the same"),
        ("policy_year,rate\n1,0.1\n4+,0.2", "probability", 3, "policy year 2"),
        ("policy_year,rate\n0,0.1\n1,0.2", "probability", 2, "first_duration"),
        ("age,0,1\n30,0.1,0.2", "probability", None, "first_duration"),
        ("issue_age,rate\n30.5,2.3", "per_1000", 2, "whole number"),
        ("issue_age,rate\n30,", "per_1000", 2, "blank"),
        ("issue_age,rate\n30,(2.3)", "per_1000", 2, "negative"),
        ("issue_age,duration,rate\n30,1,0.1\n30,ultimate,0.2", "probability", 3, "either of two things"),
        ("issue_age,1,ult,attained_age\n30,0.1,0.2,30", "probability", 2, "is not 31"),
        ("<XTbML><Table>", "probability", None, "XTbML"),
    ],
)
def test_a_table_that_could_be_misread_is_refused(text, unit, row, words):
    with pytest.raises(InputError) as caught:
        table(text, unit)
    assert caught.value.problems[0].row == row
    assert words in str(caught.value)


def test_a_column_of_notes_is_passed_over_with_a_notice():
    table("issue_age,rate,Comment\n30,2.3,filed 2020", "per_1000", notices := [])
    assert notices == ["rates: these columns are not read: Comment."]


def test_an_xtbml_file_gives_the_published_rates():
    package = Path(importlib.util.find_spec("pymort").submodule_search_locations[0])
    xml = (package / "table_xml/t42.xml").read_text("utf-8-sig").encode("utf-16")
    assert rates(table(xml), 1, issue_age=35) == [0.00211]  # 1980 CSO male, age nearest birthday
    assert rates(table(xml, "per_1000"), 1, issue_age=35) == [2.11]
    assert table(xml).values.tolist() == soa.table(42).values.tolist()
    assert table(xml).spec == {"file": "rates"}


@given(st.integers(1, 4), st.sampled_from(",;\t"), st.booleans(), st.booleans(), st.data())
def test_a_grid_and_its_long_form_give_the_same_rates(select, delimiter, comma, thousands, data):
    cells = data.draw(
        st.lists(st.lists(st.integers(1, 99_999), min_size=select + 1, max_size=select + 1), min_size=2, max_size=5)
    )

    def text(rows):
        return "\n".join(delimiter.join(f'"{cell}"' for cell in row) for row in rows)

    def rate(cell):
        return (f"{cell / 100:.2f}" if thousands else f"{cell / 1e5:.5f}").replace(".", "," if comma else ".")

    grid = [
        ["Issue Age", *range(1, select + 1), "Ultimate"],
        *([30 + n, *map(rate, row)] for n, row in enumerate(cells)),
    ]
    long = [["issue_age", "policy_year", "attained_age", "rate"]]
    long += [[30 + n, year + 1, "", rate(row[year])] for n, row in enumerate(cells) for year in range(select)]
    long += [["", "", 30 + n + select, rate(row[-1])] for n, row in enumerate(cells)]
    expected = [cell / 1e5 for cell in cells[1][:select] + [row[-1] for row in cells[1:]]]
    for rows in (grid, long):
        assert rates(table(text(rows), per=1000 if thousands else 1), len(expected), issue_age=31) == expected
