"""A line that could be a record is never passed over lightly, and a row that adds up is never held in silence."""

import io
import random
import re
import tomllib

import openpyxl
import pytest

from pbr.assets.bonds.columns import BOND_COLUMNS
from pbr.errors import InputError
from pbr.inputs.files import FolderFiles
from pbr.inputs.valuation import load
from tests.files.test_extracts import FIXED, LINES, WIDTHS
from tests.files.workbooks import placed, xlsx
from tests.inputs.company import CLEAN, EXPECTED, HEADER, ROWS, columns, options, places, problems, write
from tests.inputs.pieces import small_pieces

TOP = "asset_id,description,par,book_value,coupon,maturity_date,rating"
GOVERNMENTS = ["91282CAA9,Note,1000000,990000,0.04,2040-05-15,Aaa", "91282CAB7,Note,500000,505000,0.05,2035-11-15,Aaa"]
CORPORATES = ["00000AAA1,Alpha,750000,745000,0.04,2033-01-15,A2", "00000AAB9,Beta,750000,760000,0.055,2045-02-20,A2"]
SUMS = ["1500000,1495000,0.0433", "1500000,1505000,0.0475", "3000000,3000000,0.0454"]
MORE = "000011,WL,1997-05-20,40,M,N,75000,2000.00"


def read(folder, data, **more):
    """The total par, and the warnings."""
    (folder / "bonds").write_bytes(data if isinstance(data, bytes) else "\n".join(data).encode())
    files = FolderFiles(folder)
    rows = files.records({"file": "bonds", **more}, BOND_COLUMNS).rows
    return rows["par"].sum(), [notice for notice in files.notices if notice.warning]


def pasted(text, option=r"exclude = \{.*\}"):
    return tomllib.loads(re.search(option, str(text))[0])


def warnings_of(path):
    return [notice.name for notice in load(path).notices if notice.name in ("rows_may_be_data", "row_may_be_total")]


def report(labels, above=False):
    first, second, whole = (f"{label},{sums},2038-11-15,A1" for label, sums in zip(labels, SUMS, strict=True))
    if above:
        return [TOP, whole, first, *GOVERNMENTS, second, *CORPORATES]
    return [TOP, *GOVERNMENTS, first, *CORPORATES, second, whole]


@pytest.mark.parametrize("mark", ["\t", " ", " | ", "; "])
@pytest.mark.parametrize("row", [1, 3, 5])
def test_a_record_with_another_delimiter_is_refused(tmp_path, mark, row):
    lines = [HEADER, *ROWS]
    lines.insert(row - 1, MORE.replace(",", mark))
    assert {problem.row for problem in problems(write(tmp_path, "\n".join(lines)))} == {row}


@pytest.mark.parametrize(("top", "left"), [(0, 0), (3, 12)])
def test_a_record_outside_a_sheets_table_is_refused(tmp_path, top, left):
    cells = placed([[], HEADER.split(","), *(row.split(",") for row in ROWS)])
    cells |= {(top, left + place): cell for place, cell in enumerate(MORE.split(","))}
    assert places(problems(write(tmp_path, xlsx(cells)))) == [("Misplaced row", top + 1, "")]


@pytest.mark.parametrize("line", ["WL,000011,75000,2000.00,1997-05-20,40", "000011 WL 19970520040MN000075000000200000"])
def test_a_line_with_a_records_figures_in_another_layout_is_a_warning(tmp_path, line):
    assert warnings_of(write(tmp_path, f"{line}\n{CLEAN}")) == ["rows_may_be_data"]


@pytest.mark.parametrize(
    "line",
    [
        "Run 12/31/2003 10:15:22 Page 1 of 9",
        "Period 01/01/2003 - 12/31/2003 Run 01/05/2004",
        "Note 1: includes 3 policies with face of 1075000 as of 2003-12-31",
    ],
)
def test_a_title_or_a_note_may_have_figures(tmp_path, line):
    assert not warnings_of(write(tmp_path, f"{line}\n{CLEAN}{line}"))


def test_an_unsplit_bond_that_says_total_is_a_warning(tmp_path):
    lines = [TOP, *GOVERNMENTS, "89153VAA7 Total Access 2030 250000 250000 0.03 2030-01-10 A2"]
    assert [warning.name for warning in read(tmp_path, lines)[1]] == ["rows_may_be_data"]


@pytest.mark.parametrize("above", [False, True])
@pytest.mark.parametrize("labels", [("Governments,", "Corporates,", "Konto,"), ("**,Govt", "**,Corp", "***,All")])
def test_subtotals_are_known_by_their_sums(tmp_path, labels, above):
    lines = report(labels, above)
    par, (warning,) = read(tmp_path, lines)
    assert (par, warning.name) == (3_000_000, "rows_may_be_data")
    assert read(tmp_path, lines, **pasted(warning)) == (3_000_000, [])
    assert read(tmp_path, lines, **pasted(warning, r"keep = \[.*\]")) == (9_000_000, [])
    assert read(tmp_path, [*lines, "Total,,3000000,3000000,,,"]) == (3_000_000, [])


def ladder(year):
    rungs = [f"91282CAA{n},Note,500000,495000,0.05,203{n}-06-15,A2" for n in (0, 4)]
    return [TOP, *rungs, f"Oak Plaza,Loan,1000000,990000,0.05,{year}-06-15,A2"]


def test_a_bond_that_adds_up_is_kept_unless_it_accounts_for_the_file_and_lies_within_it(tmp_path):
    assert read(tmp_path, [*ladder(2032), CORPORATES[0]]) == (2_750_000, [])
    assert read(tmp_path, ladder(2040))[0] == 2_000_000
    par, (warning,) = read(tmp_path, ladder(2032))
    assert (par, warning.name, "Oak Plaza" in warning) == (1_000_000, "rows_may_be_data", True)


@pytest.mark.parametrize("year", [2032, 2040])
def test_a_stated_total_or_count_or_keep_settles_a_record(tmp_path, year):
    for foot in ("Total,,2000000,1980000,,,", "Record count: 3"):
        assert read(tmp_path, [*ladder(year), foot]) == (2_000_000, [])
    assert read(tmp_path, ladder(year), keep=["Oak Plaza"]) == (2_000_000, [])
    assert read(tmp_path, [*ladder(year), "(3 rows affected)"])[1]


def test_short_lists_of_round_amounts_lose_no_bond_and_seldom_warn(tmp_path):
    draw, warned = random.Random(1), 0
    for _ in range(120):
        lines, whole, price = [TOP], 0, draw.choice([98.5, 99, 100, 101.25])
        for number in range(draw.choice([12, 20, 28])):
            whole += (par := draw.choice([250, 500, 500, 1000, 1000, 1500, 2000]) * 1000)
            name = f"Loan {chr(65 + number)}" if draw.random() < 0.25 else f"{number:06}AB1"
            book, coupon = par * draw.choice([price, price, 100]) / 100, draw.choice([0.05, 0.055, 0.06])
            lines.append(f"{name},Bond,{par},{book},{coupon},{draw.randrange(2026, 2050)}-06-15,A2")
        par, warnings = read(tmp_path, lines)
        assert par == whole
        warned += bool(warnings)
    assert warned <= 1


@pytest.mark.parametrize(
    "line",
    [
        "NAIC 67890,Run date,01/05/2004,Time,08:15:22,Page,1",
        "Acme Life,Individual,12/31/2003,2003,Q,4,1",
        "Account: 12-3456-000",
        "Prior quarter record count: 5",
    ],
)
def test_a_banner_is_no_record_and_no_count(tmp_path, line):
    names = {notice.name for notice in load(write(tmp_path, f"{line}\n{CLEAN}Policies: 1990-2003")).notices}
    assert not names & {"rows_may_be_data", "total_disagrees"}


@pytest.mark.parametrize("above", [False, True])
@pytest.mark.parametrize(
    "labels", [("2,Govt", "2,Corp", "4,All"), ("91282CAA9,Position", "1109999999,Industrial", "2509999999,Bonds")]
)
def test_the_remedy_leaves_out_every_numbered_subtotal_and_no_bond(tmp_path, labels, above):
    par, (warning,) = read(tmp_path, report(labels, above))
    assert (par, warning.name) == (9_000_000, "row_may_be_total")
    assert read(tmp_path, report(labels, above), **pasted(warning)) == (3_000_000, [])


def test_the_warning_stays_until_the_last_total_is_excluded(tmp_path):
    lines = report(("2,Govt", "2,Corp", "4,All"))
    _, (warning,) = read(tmp_path, lines, exclude={"asset_id": ["2"]})
    assert pasted(warning) == {"exclude": {"asset_id": ["2", "4"]}}


@pytest.mark.parametrize("seed", range(4))
def test_round_amounts_that_add_by_chance_are_bonds(tmp_path, seed):
    draw, lines, whole = random.Random(seed), [TOP], 0
    for number in range(2000):
        whole += (par := draw.randint(1, 8) * 250_000)
        book = draw.choice([par, round(par * draw.uniform(0.95, 1.05), 2)])
        lines.append(f"{number:08}A,Bond,{par},{book},{draw.randint(24, 48) / 800},2040-05-15,A2")
    assert read(tmp_path, lines) == (whole, [])


def test_subtotals_that_pass_for_policies_are_found_however_the_file_is_cut(tmp_path):
    lines = [HEADER]
    for block, name in enumerate(["East", "West"]):
        lines += [f"{block}{number:05},WL,1998-02-16,32,M,N,25000,1125.50" for number in range(450)]
        lines.append(f"{name},WL,1998-02-16,32,M,N,{450 * 25000},{450 * 1125.5}")
    path = write(tmp_path, "\n".join(lines))
    (whole,) = [notice for notice in load(path).notices if notice.name == "row_may_be_total"]
    with small_pieces(size=9000):
        assert whole in load(path).notices
    assert pasted(whole) == {"exclude": {"policy_id": ["East", "West"]}}


@pytest.mark.parametrize(
    "data", [CLEAN + "Confidential", CLEAN + "END", CLEAN.replace("\n", "\nText,Text,Date,Whole,,,Number,Number\n", 1)]
)
def test_the_remedy_excludes_a_footer_or_a_row_of_types(tmp_path, data):
    (problem,) = problems(write(tmp_path, data))
    option = re.search(r"exclude = \{.*\}", problem.remedy)[0]
    assert columns(load(write(tmp_path, data, options(option))).policies) == EXPECTED


@pytest.mark.parametrize(
    ("data", "stated"),
    [
        (f"{FIXED}R00001    ADB  000050\n{LINES[0].replace('0', 'R', 1)}555\n", WIDTHS),
        (f"{CLEAN}R00001,ADB,50000\nR{ROWS[0]},1,2\nTRL,5", "ignore = []"),
    ],
)
def test_records_of_another_length_can_be_excluded(tmp_path, data, stated):
    valuation = load(write(tmp_path, data, options(f"""{stated}, exclude_where = 'left(row.policy_id, 1) == "R"'""")))
    assert columns(valuation.policies) == EXPECTED
    assert "total_disagrees" not in [notice.name for notice in valuation.notices]


def test_the_kind_of_a_record_may_follow_its_number(tmp_path):
    path = write(tmp_path, CLEAN + "000001,ADB,50000", options('exclude = { plan = ["ADB"] }'))
    assert columns(load(path).policies) == EXPECTED


@pytest.mark.parametrize(
    "stated",
    ['exclude = { smoker = ["M"] }', """exclude_where = 'row.sex not in ("M", "F")'""", 'exclude.sex = ["40"]'],
)
def test_a_row_is_not_excluded_by_a_cell_that_has_shifted(tmp_path, stated):
    path = write(tmp_path, CLEAN + MORE.replace("WL", "W,L"), options(stated))
    assert places(problems(path)) == [("Uneven row", 5, "")]


def test_a_row_of_units_joins_the_headings_of_every_piece(tmp_path):
    rows = [f"{number},WL,1998-02-16,32,M,N,25,1125.50" for number in range(500)]
    path = write(tmp_path, "\n".join([HEADER, ",,,Years,,,($000),USD", *rows]))
    with small_pieces(size=2000):
        policies = load(path).policies
    assert (policies.face_amount.tolist(), set(policies.annual_premium)) == ([25000] * 500, {1125.5})


def test_a_unit_that_contradicts_its_heading_is_refused_until_it_is_stated(tmp_path):
    data = CLEAN.replace("\n", "\n,,,,,,$,monthly\n", 1)
    (problem,) = problems(write(tmp_path, data))
    assert (problem.row, "exclude" in problem.remedy) == (2, False)
    path = write(tmp_path, data, options('units.annual_premium = "per_month"'))
    assert load(path).policies.annual_premium[0] == 12 * 1125.5


def sheet(top=TOP, name="Sheet", formats=()):
    book = openpyxl.Workbook()
    book.active.title = name
    for line in [top, *GOVERNMENTS]:
        book.active.append([int(cell) if cell.isdecimal() else cell for cell in line.split(",")])
    for cell, code in formats:
        book.active[cell].number_format = code
    book.save(out := io.BytesIO())
    return out.getvalue()


def test_a_unit_in_a_note_or_the_name_of_the_sheet_is_a_warning(tmp_path):
    footnote, section = [TOP, *GOVERNMENTS, "Amounts in thousands"], [TOP, "Governments (in thousands)", *GOVERNMENTS]
    for data in (footnote, section, sheet(name="Holdings ($000)")):
        par, (warning,) = read(tmp_path, data)
        assert (par, warning.name) == (1_500_000, "unit_in_title")


def test_a_heading_is_not_applied_to_cells_that_are_only_shown_in_its_unit(tmp_path):
    top, formats = TOP.replace("par", "par ($000)"), [("C2", "#,##0,"), ("C3", '#,##0,"K"')]
    assert read(tmp_path, sheet(top, formats=formats)) == (1_500_000, [])
    with pytest.raises(InputError, match="number format"):
        read(tmp_path, sheet(top, formats=formats[:1]))
    assert read(tmp_path, sheet(top, formats=formats[:1]), units={"par": "dollars"}) == (1_500_000, [])


def test_a_row_of_units_speaks_for_each_amount_of_a_bond(tmp_path):
    assert read(tmp_path, [TOP, ",,($000),($000),%,,", "91282CAA9,Note,1000,990,4,2040-05-15,Aaa"]) == (1_000_000, [])
