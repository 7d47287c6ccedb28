"""Reports give the records of the plain file: no total is held, and no record is lost."""

import random

import pytest

from pbr.assets.bonds.columns import BOND_COLUMNS
from pbr.errors import InputError
from pbr.inputs.files import FolderFiles
from pbr.inputs.valuation import load
from tests.inputs.company import CLEAN, EXPECTED, HEADER, ROWS, columns, options, problems, write
from tests.inputs.pieces import small_pieces
from tests.inputs.test_derived import ADMIN, DERIVED, loaded

TOP = "asset_id,description,par,book_value,coupon,maturity_date,rating"
A = "00000AAA1,Alpha,1000000,1000000,0.07,2045-06-15,Baa2"
B = "00000AAB9,Beta,500000,500000,0.03,2028-03-15,Aa2"
C = "00000AAC7,Gamma,250000,251234.50,0.04,2030-01-15,A2"


def bonds(folder, *lines, **more):
    """The names that are read, and the names of the warnings."""
    (folder / "bonds.csv").write_text("\n".join([TOP, *lines]) + "\n")
    files = FolderFiles(folder)
    rows = files.records({"file": "bonds.csv", **more}, BOND_COLUMNS).rows
    return rows["asset_id"].tolist(), [notice.name for notice in files.notices if notice.warning]


def names(*lines):
    return [line.split(",")[0] for line in lines]


def warnings_of(folder, data, inforce='"inforce.csv"'):
    valuation = load(write(folder, data, inforce))
    assert columns(valuation.policies) == EXPECTED
    return [notice for notice in valuation.notices if notice.name in ("total_disagrees", "row_may_be_total")]


@pytest.mark.parametrize(
    "row",
    [
        "Total,,1500000,1500000,0.0567,2039-09-15,A3",
        "Total,,1500000,1500000,XXX,XXX,XXX",
        "** TOTALS **,,1500000,1500000,--,--,--",
        "Total Corporate Bonds,,1500000,1500000,0.0567,2039-09-15,A3",
        "Corporate Total,,1500000,1500000,,,",
        "GRAND_TOTAL,,1500000,1500000,0.05,2039-09-15,A3",
        "0199999,Subtotal - U.S. Governments,1500000,1500000,XXX,XXX,XXX",
        "0199999,Subtotal - U.S. Governments,1500000,1500000,0.0567,2039-09-15,A3",
        "0199999 Subtotal - U.S. Governments,,1500000,1500000,XXX,XXX,XXX",
        "0599999,U.S. Governments,1500000,1500000,XXX,XXX,XXX",
        ",Total Corporate Bonds,1500000,1500000,0.0567,2039-09-15,A3",
        "2,Total,1500000,1500000,,,",
        "2,Grand Total,1500000,1500000,0.0567,2039-09-15,A3",
        "2 bonds,,1500000,1500000,0.0567,2039-09-15,A3",
        "Total (2 bonds),,1500000,1500000,,,",
        "Total / Weighted Average,,1500000,1500000,0.0567,2039-09-15,A3",
        "Weighted Average,,,,0.0567,2039-09-15,A3",
        "Average,,750000,750000,0.05,2036-10-30,A3",
        "Corporates,,1500000,1500000,,,",
        ",,1500000,1500000,,,",
        "Total,,1500000,1500000",
        "Count,,2,,,,",
        "MUNICIPAL BONDS",
        ",Municipal bonds,,,,,",
        "Sector:,Utilities",
        "Page 2 of 9",
        "Synthetic Trust Co,,Run 12/31/2025,,,Page 2 of 9,",
        '"It may change, and is not advice, an offer, or a promise.\nAs of December 31, 2025, prices are stale.",,,,,,',
    ],
)
def test_a_row_of_furniture_is_passed_over_at_the_foot_and_between_records(tmp_path, row):
    assert bonds(tmp_path, A, B, row) == (names(A, B), [])
    assert bonds(tmp_path, A, B, row, C) == (names(A, B, C), [])


def test_sections_with_subtotals_at_two_levels_and_a_section_of_one_bond(tmp_path):
    lines = [
        *("Corporates", A, B, "Total Corporates,,1500000,1500000,0.0567,2039-09-15,A3"),
        *("Municipals", C, "Total Municipals,,250000,251234.50,0.04,2030-01-15,A2"),
        "Total Bonds,,1750000,1751234.50,0.0543,2038-05-01,A3",
        "Total Investment Grade,,750000,751234.50,XXX,XXX,XXX",
    ]
    assert bonds(tmp_path, *lines) == (names(A, B, C), [])


def test_the_numbers_of_a_schedules_columns_are_passed_over(tmp_path):
    assert bonds(tmp_path, "(1),(2),(3),(4),(5),(6),(7)", A, B) == (names(A, B), [])


def test_a_total_may_stand_above_its_rows(tmp_path):
    assert bonds(tmp_path, "Total Bonds,,1500000,1500000,0.0567,2039-09-15,A3", A, B) == (names(A, B), [])


@pytest.mark.parametrize(
    "row",
    [
        "Total SA,,300000,300000,0.05,2035-01-15,A1",
        "Total SA,,500000,500000,0.03,2028-03-15,Aa2",
        "TotalEnergies Capital,,1400000,1400000,0.05,2035-01-15,A1",
        "Total Access,,500000,500000,0.05,2035-01-15,A1",
        "89153VAQ2,Total Capital,1500000,1500000,0.05,2035-01-15,A1",
        "89153VAQ2,Total,1500000,1500000,0.05,2035-01-15,A1",
        "TOTAL-0001,,1500000,1500000,0.05,2035-01-15,A1",
        "0199999,Delta,1500000,1500000,0.05,2035-01-15,A1",
        "TRL000003,,1500000,1500000,0.05,2035-01-15,A1",
    ],
)
def test_a_bond_is_kept_whatever_it_is_called_and_whatever_it_adds_to(tmp_path, row):
    for lines in ([row], [row, A], [A, B, row, C]):
        assert bonds(tmp_path, *lines) == (names(*lines), [])


@pytest.mark.parametrize(
    "row",
    [
        "Total SA,,1500000,1500000,0.05,2035-01-15,A1",
        "Total Access,,1500000,1500000,0.09,2035-01-15,A1",
        "Total,,1900000,1900000,0.05,2035-01-15,A1",
        "Total Corporate Bonds,,1900000,1900000,0.05,2035-01-15,A1",
        "TotalEnergies Capital,,1500000,1500000,0.05,2035-01-15,A1",
        "Average Joe LLC,,250000,250000,0.03,2030-01-10,A1",
        "Gesamt,,1500000,1500000,0.05,2035-01-15,A1",
    ],
)
def test_a_row_that_could_be_either_is_kept_with_a_warning_that_excluding_it_settles(tmp_path, row):
    assert bonds(tmp_path, A, B, row) == (names(A, B, row), ["row_may_be_total"])
    assert bonds(tmp_path, A, B, row, exclude={"asset_id": names(row)}) == (names(A, B), [])


@pytest.mark.parametrize(
    "row",
    [
        "89153VAQ2,Total SA,300000,300000,0.05,,A1",
        "89153VAQ2,Total SA,1500000,1500000,,,",
        "Total SA,,300000,300000,,,A1",
        "Total Access,,300000,300000,0.05,,A1",
        ",Delta,1500000,1500000,0.05,2035-01-15,A1",
        ",,1400000,1400000,,,",
        "00000AAD5,Delta,,,,,",
        "00000AAD5",
    ],
)
def test_a_record_that_lacks_something_is_refused_and_not_dropped(tmp_path, row):
    with pytest.raises(InputError) as refusal:
        bonds(tmp_path, A, B, row, C)
    assert {problem.row for problem in refusal.value.problems} == {4}


def test_a_subtotal_in_the_middle_is_a_control(tmp_path):
    lines = [A, "Subtotal,,1500000,1500000,,,", C, "Subtotal,,250000,251234.50,,,"]
    assert bonds(tmp_path, *lines) == (names(A, C), ["total_disagrees"] * 2)


@pytest.mark.parametrize(
    "foot",
    [
        "TRL,{n:06}",
        "TRL,20031231,{n:06},1075000.00",
        "TRAILER,,,{n},,,,",
        "T,{n:06}",
        "Record count: {n}",
        "Total records,{n}",
        "Number of policies,,,,,,{n},",
        "({n} rows affected)",
        "{n} rows selected.",
        "Total ({n} policies),,,,,,1075000,46525.75",
    ],
)
def test_a_stated_count_is_a_control(tmp_path, foot):
    assert not warnings_of(tmp_path, CLEAN + foot.format(n=3))
    (warning,) = warnings_of(tmp_path, CLEAN + foot.format(n=4))
    assert "a count of 4, but there are 3 rows" in warning


def test_a_trailer_may_count_itself_and_the_header_record(tmp_path):
    assert not warnings_of(tmp_path, f"HDR,20031231\n{CLEAN}TRL,5\n")
    assert warnings_of(tmp_path, f"{CLEAN}TRL,5\n")


def test_the_numlines_of_a_model_point_file_is_a_control(tmp_path):
    def model_points(count):
        top = ["OUTPUT_FORMAT,mpfile", f"NUMLINES,{count}", "VARIABLE_TYPES,T1,T6,T3,T10,I,T1,T1,N,N", f"!,{HEADER}"]
        return "\n".join([*top, *(f"*,{row}" for row in ROWS), "", "##END##"])

    assert not warnings_of(tmp_path, model_points(3))
    assert "NUMLINES 4" in warnings_of(tmp_path, model_points(4))[0]


def test_totals_by_plan_may_stand_together_at_the_foot(tmp_path):
    data = "\n".join([HEADER, ROWS[0], ROWS[1], ROWS[2], ",WL Total,,,,,1025000,46125.50", ",T10 Total,,,,,{},400.25"])
    assert not warnings_of(tmp_path, data.format(50000))
    assert warnings_of(tmp_path, data.format(60000))


@pytest.mark.parametrize("plan", ["TOTAL", "Total Life", "Grand Total"])
def test_a_plan_may_be_called_total(tmp_path, plan):
    data = CLEAN.replace("T10", plan).replace("50000,400.25", "1025000,46125.50").replace("000010", "199999")
    more = f'[plans."{plan}"]\nproduct = "whole_life"\n'
    assert load(write(tmp_path, data, more=more)).policies.plan.tolist() == ["WL", "WL", plan]
    assert problems(write(tmp_path, data.replace("2001-03-04", ""), more=more))[0].row == 4


def test_a_subtotal_is_told_by_the_columns_that_an_amount_is_derived_from(tmp_path):
    data = CLEAN.replace("face_amount", "units").replace("000,", ",") + ",,,,,,1075,\n"
    assert not warnings_of(tmp_path, data, options('derived.face_amount = "1000 * row.units"'))


def test_a_file_whose_columns_are_all_derived_keeps_its_records_and_its_total_is_a_control(tmp_path):
    def notices(units):
        valuation = loaded(tmp_path, f"{ADMIN}Total,,,,,,,,,{units},,,,\n", derived=DERIVED)
        assert columns(valuation.policies) == EXPECTED
        return [notice for notice in valuation.notices if notice.name == "total_disagrees"]

    assert not notices(575)
    assert "UNITS as 600.00, but the rows add to 575.00" in notices(600)[0]


@pytest.mark.parametrize("seed", range(6))
def test_a_random_report_gives_its_records_however_it_is_cut(tmp_path, seed):
    draw = random.Random(seed)
    labels = [",{} Total,,,,", "Total {},,XXX,XXX,XXX,XXX", ",,,,,", ",{},,,,", "Subtotal,{},--,--,--,--"]
    lines, ids, whole = ["Synthetic Life,,Page 1", HEADER], [], 0
    for _ in range(12):
        plan, faces = draw.choice(["WL", "T10"]), [draw.randint(1, 4) * 5000 for _ in range(draw.randint(1, 20))]
        lines += [f"Plan: {plan}"] * draw.randint(0, 1)
        for face in faces:
            ids.append("Total Quality" if len(ids) == 40 else f"P{len(ids)}")
            face += ids[-1] == "Total Quality" and 2000
            whole += face
            lines.append(f"{ids[-1]},{plan},2001-03-04,40,M,N,{face},{face / 100}")
            lines += ["", f"Synthetic Life,,Page {len(lines)}", HEADER] * (draw.random() < 0.05)
        amount = sum(faces) + 2000 * ("Total Quality" in ids[-len(faces) :])
        lines.append(f"{draw.choice(labels).format(plan)},{amount},{amount / 100}")
    lines += [f"Grand Total,,,,,,{whole},{whole / 100}", f"TRL,{len(ids):06}"]
    path = write(tmp_path, "\n".join(lines))
    valuation = load(path)
    assert valuation.policies.policy_id.tolist() == ids
    assert "total_disagrees" not in [notice.name for notice in valuation.notices]
    with small_pieces(size=draw.randint(100, 900)):
        again = load(path)
    assert (again.policies.policy_id.tolist(), sorted(again.notices)) == (ids, sorted(valuation.notices))
