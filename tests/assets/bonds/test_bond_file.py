"""Ratings, headings and amounts as Schedule D and custodians have them. The bonds are synthetic."""

import datetime as dt
import re
import tomllib

import pytest

from pbr.assets.bonds.checked import checked_bonds
from pbr.assets.bonds.columns import BOND_COLUMNS
from pbr.assets.ratings import UNRATED, pbr_rating, rating_or_none
from pbr.assets.segments import Assets
from pbr.errors import InputError
from pbr.inputs.files import FolderFiles

DATE = dt.date(2025, 12, 31)
HEADING = "asset_id,par,book_value,coupon,maturity_date"


def read(folder, text, **options):
    """The bonds, their PBR ratings, and the names of all that is told of them."""
    (folder / "bonds.csv").write_text(text)
    segment = {"bonds": {"file": "bonds.csv", **options}, "reinvestment": [{"rating": "A2", "years": 10}]}
    assets = Assets.model_validate({"segments": {"S": segment}}, context=(files := FolderFiles(folder)))
    bonds, ratings, _, _ = checked_bonds(assets.segments["S"].bonds, DATE)
    return bonds, ratings.tolist(), {notice.name for notice in (*files.notices, *assets.notices(DATE))}


def rated(folder, heading, *cells, **options):
    rows = [f"B{number},1000,1000,0.05,2035-06-15,{cell}" for number, cell in enumerate(cells)]
    _, ratings, names = read(folder, "\n".join([f"{HEADING},{heading}", *rows]), **options)
    return ratings, {name for name in names if name.startswith(("rating", "unit"))}


RATINGS = {
    1: ["1.A", "1.A FE", "1AFE", "NAIC 1.A", "Aaa (sf)", "AAAsf"],
    2: ["AA+u", "AA (high)", "1.B PL"],
    6: ["1.F", "1FE", "1.A Z", "1.G FM", "1AM", "A2 *-", "A/Stable", "A2/NR", "A2/N/A", "A (neg)"],
    7: ["1.G FE", "A-/*-", "A− *+", "(P)A3"],
    9: ["2.B FE", "2Z", "2.C YE", "2F", "BBB Watch Neg"],
    12: ["3.B PL", "NAIC-3"],
    18: ["5GI", "5.B GI", "5*", "5.B PLGI"],
    19: ["5.C FE"],
    20: ["6*", "6 FE", "NAIC 6"],
    UNRATED: ["", "NR", "WR/NR", "N/A"],
}


@pytest.mark.parametrize("rating", RATINGS)
def test_designations_and_marked_ratings_follow_table_k(rating):
    assert [rating_or_none(text) for text in RATINGS[rating]] == [rating] * len(RATINGS[rating])


@pytest.mark.parametrize("text", ["2.D", "6.A", "7.A", "1.H", "1.A XX", "A-1", "Baa", "D", "CM6", "NR", "A2/", "1.5"])
def test_what_is_no_rating_is_refused(text):
    with pytest.raises(ValueError, match=r"not a rating|below the NAIC's tables"):
        pbr_rating(text)


def test_bare_digits_take_the_scale_that_is_stated_or_headed(tmp_path):
    assert rated(tmp_path, "NAIC Designation", 2, 3, 4) == ([9, 12, 15], {"unit_from_heading"})
    assert rated(tmp_path, "NAIC_CD", 2, columns={"rating": "NAIC_CD"})[0] == [9]
    assert rated(tmp_path, "rating", 2, 6, units={"rating": "naic"}) == ([9, 20], set())
    assert rated(tmp_path, "NAIC Designation", 2, 6, units={"rating": "pbr"}) == ([2, 6], set())
    assert rated(tmp_path, "PBR Rating", 2, 6)[0] == [2, 6]
    assert rated(tmp_path, "NAIC Designation", 1, 6, codes={"rating": {"1": 6}})[0] == [6, 20]
    with pytest.raises(ValueError, match="'9' is not an NAIC designation"):
        rated(tmp_path, "rating", 2, 9, units={"rating": "naic"})


def test_bare_digits_with_no_scale_are_told_by_their_neighbours_or_doubted(tmp_path):
    assert rated(tmp_path, "rating", 2, 3) == ([2, 3], {"rating_scale_unclear"})
    assert rated(tmp_path, "rating", 2, 9) == ([2, 9], set())
    assert rated(tmp_path, "rating", "2.B FE", 6) == ([9, 20], {"rating_scale_assumed"})
    assert rated(tmp_path, "NAIC Rating", 2, 9) == ([2, 9], {"rating_scale_unclear"})
    assert rated(tmp_path, "rating", "1.A") == ([1], {"rating_scale_assumed"})


def test_a_modifier_and_a_symbol_may_have_columns_of_their_own(tmp_path):
    three = "NAIC Designation,NAIC Designation Modifier,SVO Administrative Symbol"
    assert rated(tmp_path, three, "1,C,FE", "1,C,Z", "2,A,PL", "6,,*")[0] == [3, 6, 8, 20]
    assert rated(tmp_path, f"rating,{three}", "5,1,C,FE", "8,2,A,FE")[0] == [5, 8]
    assert rated(tmp_path, "D,M", "2,C", "3,", columns={"rating": "D", "rating_modifier": "M"})[0] == [10, 12]


def test_schedule_ds_headings_are_read_and_its_fair_value_is_not(tmp_path):
    text = (
        "CUSIP Identification,NAIC Designation Category,NAIC Designation,Fair Value,Par Value,"
        "Book/Adjusted Carrying Value,Stated Rate of Interest,Stated Contractual Maturity Date\n"
        "00000000X,1.E FE,1,78000,100000,99500,3.000%,2046-08-15"
    )
    bonds, ratings, _ = read(tmp_path, text)
    assert (bonds.par[0], bonds.book_value[0], bonds.coupon[0], ratings) == (100_000, 99_500, 0.03, [5])


@pytest.mark.parametrize(
    ("row", "doubted"),
    [
        ("1000,1010,0.05,2035-06-15,A2,0.01", False),
        ("1000,300,0,2050-06-15,Treasury,0", False),
        ("1000,300,0.08,2030-06-15,Caa2,0.24", False),
        ("1000,1400,0.07,2055-06-15,Aa2,0.008", False),
        ("1000,990,0.00125,2027-06-15,Treasury,0", False),
        ("2000,99.5,0.05,2035-06-15,A2,0.01", True),
        ("1000,400,0.05,2028-06-15,A2,0.01", True),
        ("1000,2500,0.05,2035-06-15,A2,0.01", True),
        ("1000,1000,0.05,2035-06-15,A2,0.22", True),
        ("1000,1000,0.05,2035-06-15,Baa2,0.00012", True),
        ("1000,1000,0.00045,2035-06-15,A2,0.01", True),
        ("1000,1000,0.125,2035-06-15,Treasury,0", True),
    ],
)
def test_a_figure_that_seems_to_be_in_another_unit_is_a_warning(tmp_path, row, doubted):
    assert ("amount_implausible" in read(tmp_path, f"{HEADING},rating,spread\nB,{row}")[2]) == doubted


def test_one_bond_in_dollars_among_others_in_thousands_is_a_warning(tmp_path):
    rows = [f"B{n},{par},{par},0.05,2035-06-15,A2" for n, par in enumerate([900, 1000, 1100, 1200, 1_000_000])]
    assert "amount_implausible" in read(tmp_path, "\n".join([f"{HEADING},rating", *rows]))[2]


def test_the_remedy_for_a_matured_bond_leaves_it_out(tmp_path):
    text = f'{HEADING},rating\nB1,10,10,0.05,2035-06-15,A2\n"B""2",20,20,0.05,2020-06-15,A2'
    with pytest.raises(InputError) as caught:
        read(tmp_path, text)
    option = tomllib.loads(caught.value.problems[0].remedy.partition("the option ")[2].rstrip("."))
    assert read(tmp_path, text, **option)[0].par.tolist() == [10]


JOINED = {
    "AAA;4.B FM": 15,
    "D;1.A FM": 6,
    "A2;BBB;2.B FE": 8,
    "AAA;4.B FE": 8,
    "A1;NAIC 1": 5,
    "AAA;NAIC 4": 15,
    "NR;5.B GI": 18,
    ";N/A;3.A PL": 11,
    "Baa3;;NAIC ": 10,
    "UST;Aa1;1.A": 0,
    "A2;CM2": 10,
    ";NR;": UNRATED,
    "AA low": 4,
    "BBB high": 8,
    "BBB(H);AAL": 6,
    "A watch": 6,
}


@pytest.mark.parametrize("text", JOINED)
def test_a_designation_outranks_the_agencies_unless_it_comes_from_them(text):
    assert rating_or_none(text) == JOINED[text]


@pytest.mark.parametrize(
    ("heading", "cells", "options", "expected"),
    [
        ("Rating,NAIC Designation", ["AAA,4.B FM", "BBB,2.B FE", "A,"], {}, [15, 9, 6]),
        ("Rating,NAIC Designation", ["NR,5.B GI", ",3.A PL", "A,N/A"], {}, [18, 11, 6]),
        ("Rating,NAIC,Modifier,SVO Symbol", ["AAA,4,B,FM", "A,,,", "A-,1,G,FE"], {}, [15, 6, 7]),
        ("NAIC Designation,Modifier,Fitch", ["2,B,BBB+", "3,A,"], {}, [9, 11]),
        ("NAIC Designation,Fitch", ["1,AA", "3,"], {}, [3, 12]),
        ("Moody's Rating,S&P Rating", ["A2,BBB", "WR,BB", "Ba1,"], {}, [8, 12, 11]),
        ("Moody's,Other", ["A2,BBB", "Ba1,B"], {"columns": {"rating": "Moody's"}}, [8, 13]),
        ("NAIC CM Category", ["1", "3"], {}, [7, 11]),
    ],
)
def test_unread_ratings_are_pointed_out_with_a_remedy_that_combines_them(tmp_path, heading, cells, options, expected):
    rows = [f"B{number},1000,1000,0.05,2035-06-15,{cell}" for number, cell in enumerate(cells)]
    (tmp_path / "bonds.csv").write_text("\n".join([f"{HEADING},{heading}", *rows]))
    try:
        (files := FolderFiles(tmp_path)).records({"file": "bonds.csv", **options}, BOND_COLUMNS)
        told = [notice.remedy for notice in files.notices if notice.name == "rating_not_read"]
    except InputError as error:
        told = [error.problems[0].remedy]
    if heading.startswith("NAIC Designation,Modifier"):  # the average of BBB+ and the category is what was read
        assert not told
        return
    ratings, names = rated(tmp_path, heading, *cells, **tomllib.loads(re.search(r"derived = \{.*\}", told[0])[0]))
    assert ratings == expected
    assert "rating_not_read" not in names


def test_unread_columns_that_change_no_rating_are_not_doubted(tmp_path):
    assert rated(tmp_path, "Rating,S&P,Tranche,Rating at Purchase", "A2,A,B,AAA", "Baa1,NR,A1,AA") == ([6, 8], set())
    assert rated(tmp_path, "Rating,ESG Rating,MSCI_RTG", "A2,BBB,CCC") == ([6], set())
    assert rated(tmp_path, "Rating,S&P", "A2,BB", ignore=["S&P"]) == ([6], set())
    assert rated(tmp_path, "Rating,S&P", "7,BB", "9,BBB") == ([7, 9], {"rating_not_read"})


def test_numbers_and_pairs_that_may_be_on_another_scale(tmp_path):
    for heading in ("NAIC CM Category", "CM Category"):
        assert rated(tmp_path, heading, 1, 2, "CM3", columns={"rating": heading})[0] == [7, 10, 11]
    assert rated(tmp_path, "rating", 1, 2, units={"rating": "cm"}) == ([7, 10], set())
    assert rated(tmp_path, "rating", 1, 2, 3, 4, 2, 1, 9)[1] == {"rating_scale_unclear"}
    assert rated(tmp_path, "rating", 3, 5, 6, 7, 9, 10)[1] == set()
    assert rated(tmp_path, "rating", "BB+/B") == ([13], {"rating_scale_unclear"})
    assert rated(tmp_path, "rating", "BB+;B") == ([13], set())
    with pytest.raises(InputError, match="could be an NAIC designation"):
        rated(tmp_path, "rating", "1/A")
