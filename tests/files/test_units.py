"""Units, scales and placeholders, through the reader of any file of records."""

import datetime as dt
import io
import re
import tempfile
import tomllib
from fractions import Fraction
from pathlib import Path

import numpy as np
import openpyxl
import pytest
from openpyxl.utils.datetime import CALENDAR_MAC_1904

from pbr.assets.bonds.columns import BOND_COLUMNS
from pbr.errors import InputError
from pbr.experience.history import History
from pbr.files.cells.numbers import shifted
from pbr.files.columns import Column
from pbr.inputs.files import FolderFiles

NO_DATE = np.datetime64("NaT", "D")
MONEY = Column("money", "", 0.0, signed=True, words="face|par|loan")
YEARLY = Column("money", "", 0.0, yearly=True, words="premium|prem|payment|pmt")
RATE = Column("interest", "", np.nan, signed=True, aliases=("oas", "spread"))
DATE, OPTIONAL_DATE = Column("date", ""), Column("date", "", NO_DATE)


def records(data, declared, **options):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "x").write_bytes(data if isinstance(data, bytes) else data.encode())
        files = FolderFiles(folder)
        return files.records({"file": "x", **options}, declared).rows, {each.name: each for each in files.notices}


def read(column, *cells, heading="x", unit=None, title="", **options):
    """The values of one column, and the notices by name."""
    text = title + "\n".join([f'id,"{heading}"', *(f'A{n},"{cell}"' for n, cell in enumerate(cells))])
    options = {"columns": {"x": heading}} | options | ({"units": {"x": unit}} if unit else {})
    rows, notices = records(text, {"id": Column("text", ""), "x": column}, **options)
    return [str(day)[:10] for day in rows["x"]] if column.kind == "date" else rows["x"].tolist(), notices


def refusal(*arguments, **options):
    with pytest.raises(InputError) as caught:
        read(*arguments, **options)
    return caught.value.problems[0]


def settings_in(remedy):
    """Each option that a remedy offers, as TOML reads it."""
    return [tomllib.loads(found) for found in re.findall(r"(?:units|codes\.\w+) = \{ .*? \}(?=[ .,])", remedy)]


@pytest.mark.parametrize(
    ("column", "cell", "unit", "value"),
    [
        (MONEY, "250.5", "thousands", 250_500),
        (MONEY, "1.1", "millions", 1_100_000),
        (MONEY, "112550", "cents", 1125.5),
        (MONEY, "$1,250.10", "dollars", 1250.1),
        (MONEY, "001125E", ["overpunch", "cents"], 112.55),
        (MONEY, "0012}", "overpunch", -120),
        (YEARLY, "83.33", "per_month", 999.96),
        (YEARLY, "10010", ["cents", "per_quarter"], 400.4),
        (RATE, "4.1", "percent", 0.041),
        (RATE, "-22.7", "basis_points", -0.00227),
        (RATE, "4.1%", "basis_points", 0.041),
    ],
)
def test_a_stated_unit_gives_the_very_number_of_a_clean_file(column, cell, unit, value):
    assert read(column, cell, unit=unit) == ([value], {})


def test_scaling_is_exact_decimal_arithmetic():
    rng = np.random.default_rng(1)
    cells = [f"{rng.integers(-(10**n), 10**n)}e-{rng.integers(0, 13)}" for n in rng.integers(1, 16, 2000)]
    times = rng.choice([1, 2, 4, 12], len(cells))
    for places in (-4, -2, 0, 3, 6):
        exact = [float(Fraction(cell) * Fraction(10) ** places * int(n)) for cell, n in zip(cells, times, strict=True)]
        assert shifted(np.array(cells, dtype=float), places, times).tolist() == exact


@pytest.mark.parametrize(
    ("column", "unit", "words"),
    [
        (MONEY, "percent", "dollars, cents, hundreds, thousands, millions"),
        (MONEY, "per_month", "not a unit of x"),
        (MONEY, "thousand", "Did you mean thousands"),
        (MONEY, ["cents", "thousands"], "both cents and thousands"),
        (RATE, "cents", "decimal, percent, basis_points"),
        (DATE, "julian", "yyyyddd"),
        (Column("integer", ""), "thousands", "takes no unit"),
    ],
)
def test_a_unit_that_does_not_suit_is_refused_with_those_that_do(column, unit, words):
    assert words in refusal(column, "1", unit=unit).message


THOUSANDS = ("Face ($000)", "Face (000s)", "Face in thousands", "FACE_K", "Face $K", "FACE000", "Face ($1,000's)")


@pytest.mark.parametrize(
    ("column", "heading", "value"),
    [
        *((MONEY, heading, 50_000) for heading in THOUSANDS),
        *((MONEY, heading, 50e6) for heading in ("Par ($MM)", "Par, in millions", "Par ($000,000)")),
        *((MONEY, heading, 50e6) for heading in ("Par ($mn)", "Par $mn", "PAR_MIL", "Par (mm)", "Par USD MM")),
        *((MONEY, heading, 5_000) for heading in ("Face (hundreds)", "Face ($00)", "Face (00s)", "Face in 100s")),
        (MONEY, "Par ($bn)", 50e9),
        (MONEY, "Loan (cents)", 0.5),
        *((RATE, heading, 0.005) for heading in ("OAS (bps)", "OAS_BP", "Spread in basis points")),
        *((YEARLY, heading, 600) for heading in ("Monthly Payment", "MTHLY_PMT", "Premium per month", "Prem/Mo")),
        (YEARLY, "Semi-annual premium", 100),
        (YEARLY, "Quarterly premium (cents)", 2),
    ],
)
def test_a_heading_that_names_a_unit_is_honoured_and_a_stated_unit_outranks_it(column, heading, value):
    values, notices = read(column, "50", heading=heading)
    assert (values, list(notices)) == ([value], ["unit_from_heading"])
    stated, plain = (["percent"], 0.5 / 10) if column is RATE else (["dollars", *["per_year"] * column.yearly], 5)
    values, notices = read(column, "5", heading=heading, unit=stated)
    assert (values, list(notices)) == ([plain], ["unit_unclear"])
    assert "its heading says" in notices["unit_unclear"].fact


def test_the_remedy_for_a_stated_unit_that_the_heading_contradicts_is_the_headings():
    remedy = read(MONEY, "50", heading="Face (hundreds)", unit="thousands")[1]["unit_unclear"].remedy
    assert read(MONEY, "50", heading="Face (hundreds)", **settings_in(remedy)[0]) == ([5000], {})
    assert "unit_unclear" in read(MONEY, "50", heading="Face ($)", unit="thousands")[1]
    assert "unit_unclear" in read(YEARLY, "50", heading="Yearly Premium", unit="per_month")[1]
    assert read(RATE, "0.0022", heading="OAS (bps)", unit="decimal") == ([0.0022], {})


@pytest.mark.parametrize(
    "heading",
    [
        *("Premium (Dollars & Cents)", "Premium ($ and cents)", "Premium (gross)", "Premium (1)", "Premium in force"),
        *("Premium (12/31/2025)", "Premium (USD)", "Premium over 100K"),
    ],
)
def test_a_remark_that_is_no_unit_is_no_warning(heading):
    assert read(YEARLY, "50", heading=heading) == ([50], {})


@pytest.mark.parametrize(
    "heading", ["401(k) Balance", "K", "COL_K", "M", "Annualized Modal Premium", "Annual Premium", "Dollars and cents"]
)
def test_a_heading_that_names_no_unit_changes_nothing(heading):
    assert read(YEARLY, "50", heading=heading) == ([50], {})


@pytest.mark.parametrize(
    "heading",
    [
        *(
            "UNITS",
            "Face ($M)",
            "Prem per unit",
            "Prem per $1,000",
            "Prem/1000",
            "Billed Premium",
            "Bi-monthly premium",
        ),
        *("Premium excl modal loading", "Premium before modal factor", "Non-modal premium", "Premium (12 x monthly)"),
        *("Premium (nearest 1,000)", "Premium rounded to thousands", "Premium (not in thousands)", "Premium Sch K"),
        *("Monthly income premium", "Premium dollars/cents", "Million dollar premium", "PREM_MM", "PREM_00"),
        *("Premium (lakhs)", "Premium (10s)", "Premium in crores", "Premium $T", "Premium (EUR)", "Premium (€)"),
        *("Premium (C$)", "Premium (local)", "Premium (% of face)", "Premium (per day)", "Premium (6 months)"),
    ],
)
def test_a_heading_that_only_hints_is_a_warning_until_the_unit_is_stated(heading):
    values, notices = read(YEARLY, "50", heading=heading)
    assert (values, list(notices)) == ([50], ["unit_unclear"])
    assert read(YEARLY, "50", heading=heading, **settings_in(notices["unit_unclear"].remedy)[-1]) == ([50], {})


@pytest.mark.parametrize(
    "remark",
    [
        "whole dollars",
        "per policy",
        "10/31/03",
        "Direct",
        "incl. fee",
        "excl riders",
        "SAP",
        "Amortized Cost",
        "100%",
        "US$",
    ],
)
def test_a_remark_in_brackets_is_no_unit(remark):
    assert read(YEARLY, "50", heading=f"Premium ({remark})") == ([50], {})


@pytest.mark.parametrize("heading", ["Par ($000)", "Par in thousands", "PAR_K", "Par $000s", "Par (000 omitted)"])
def test_our_heading_with_a_unit_needs_no_mapping(heading):
    assert records(f"id,{heading}\nA,50", {"id": Column("text", ""), "par": MONEY})[0]["par"].tolist() == [50_000]


@pytest.mark.parametrize("title", ["Amounts in thousands", "(000 omitted)", "In force ($000s)", "$ in millions"])
def test_a_unit_in_the_title_is_a_warning_until_the_column_has_its_own(title):
    values, notices = read(MONEY, "50", title=f"{title}\n")
    assert values == [50]
    assert notices["unit_in_title"].warning
    assert "unit_in_title" not in read(MONEY, "50", title=f"{title}\n", unit="thousands")[1]


@pytest.mark.parametrize("title", ["Premiums per $1,000", "Policies over $100,000", "Run 000123 of 2000"])
def test_other_thousands_in_a_title_are_no_unit(title):
    assert "unit_in_title" not in read(MONEY, "50", title=f"{title}\n")[1]


def test_nothing_is_scaled_twice():
    assert read(MONEY, "50", "MAX", unit="thousands", codes={"x": {"MAX": 250_000}})[0] == [50_000, 250_000]
    assert read(MONEY, "50", heading="Loan (cents)", percent=["x"])[0] == [0.5]
    assert read(RATE, "4.5", unit="percent", percent=True)[0] == [0.045]
    assert read(RATE, "4.5", heading="y", columns={}, derived={"x": "row.y / 100"}, percent=True)[0] == [0.045]
    assert read(MONEY, "5", heading="y ($000)", columns={}, derived={"x": 'row["y ($000)"] * 1000'}) == ([5000], {})
    values, notices = read(RATE, "0.0022", heading="OAS (bps)")
    assert (values, list(notices)) == ([0.0022], ["unit_unclear"])


def test_a_totals_row_is_compared_as_it_is_written():
    text = "id,plan,x (in thousands)\nA,P,250\nB,P,100\nTotal,,{}\n"
    columns = {"id": Column("text", ""), "plan": Column("text", ""), "x": MONEY}
    assert "total_disagrees" not in records(text.format(350), columns)[1]
    assert "total_disagrees" in records(text.format(450), columns)[1]


def test_spreads_in_basis_points_beside_coupons_in_percent():
    text = "CUSIP,Par,Book Value,Coupon,Maturity,Rating,{}\n"
    text += "A1,300,300,4.5,2040-06-15,Aa1,22\nB9,300,300,4.25,2035-03-15,Aaa,15"
    rows, _ = records(text.format("OAS (bps)"), BOND_COLUMNS, percent=True, columns={"spread": "OAS (bps)"})
    assert rows[["coupon", "spread"]].to_numpy().tolist() == [[0.045, 0.0022], [0.0425, 0.0015]]
    assert "basis points" in records(text.format("OAS"), BOND_COLUMNS, percent=True)[1]["unit_unclear"]
    with pytest.raises(InputError, match="says basis points"):
        records(text.format("OAS (bps)"), BOND_COLUMNS, percent=["coupon", "spread"])


def test_the_advice_on_a_large_rate_offers_only_units_that_could_be_right():
    assert [read(RATE, "4.5", **each)[0] for each in settings_in(refusal(RATE, "4.5").remedy)] == [[0.045], [0.00045]]
    (only,) = settings_in(refusal(RATE, "120", percent=True).remedy)
    assert read(RATE, "120", percent=True, **only)[0] == [0.012]
    assert not settings_in(refusal(RATE, "120000").remedy)


def test_a_code_serves_for_other_spellings_of_its_number():
    sex, text = Column("code", "", codes={"M": (), "F": ()}), Column("text", "")
    assert read(sex, "01", "2.0", "1", codes={"x": {"1": "M", "02": "F"}}) == (["M", "F", "M"], {})
    assert refusal(sex, "001", codes={"x": {"1": "M", "01": "F"}}).kind == "Unknown code"
    assert read(text, "0100", "100", codes={"x": {"0100": "WL"}}) == (["WL", "100"], {})
    values, notices = read(text, "100", codes={"x": {"0100": "WL"}})
    assert (values, list(notices)) == (["WL"], ["codes_spelt_alike"])


@pytest.mark.parametrize("cell", ['5"" wide', "a\\b", "x" * 60])
def test_the_remedy_for_a_code_is_valid_toml_for_that_very_cell(cell):
    sex = Column("code", "", codes={"M": (), "F": ()})
    (offered,) = settings_in(refusal(sex, cell).remedy)
    assert refusal(sex, cell, **offered).remedy == "That value comes from codes.x: correct it."
    assert read(sex, cell, codes={"x": dict.fromkeys(offered["codes"]["x"], "F")})[0] == ["F"]


WRITERS = {
    "cyymmdd": lambda day: f"{day.year // 100 - 19}{day:%y%m%d}",
    "yyyyddd": lambda day: f"{day:%Y%j}",
    "mmddyyyy": lambda day: f"{day:%m%d%Y}",
    "ddmmyyyy": lambda day: f"{day:%d%m%Y}",
    "yymmdd": lambda day: f"{day:%y%m%d}",
    "mmddyy": lambda day: f"{day:%m%d%y}",
    "sas": lambda day: str((day - dt.date(1960, 1, 1)).days),
    "unix": lambda day: str(int(dt.datetime.combine(day, dt.time(13), dt.UTC).timestamp())),
    "excel": lambda day: str(int(openpyxl.utils.datetime.to_excel(day))),
    "excel_1904": lambda day: str(int(openpyxl.utils.datetime.to_excel(day, CALENDAR_MAC_1904))),
}


@pytest.mark.parametrize("form", WRITERS)
def test_a_date_in_a_stated_form_reads_back_with_or_without_its_leading_zeros(form):
    days = [dt.date(1941, 1, 1) + dt.timedelta(int(n)) for n in np.random.default_rng(2).integers(0, 36_000, 200)]
    cells = [WRITERS[form](day) for day in days]
    for written in (cells, [str(int(cell)) for cell in cells]):
        assert read(DATE, *written, unit=form, latest_year=2040) == ([str(day) for day in days], {})


def test_a_coded_date_is_refused_with_the_forms_that_fit_and_a_heading_may_name_one():
    assert refusal(DATE, "1150324").remedy == 'If it is 2015-03-24, set units = { x = "cyymmdd" }.'
    assert read(DATE, "1150324", "2015-03-25", heading="ISS_CYYMMDD")[0] == ["2015-03-24", "2015-03-25"]
    derived = {"columns": {}, "derived": {"x": "add_days(row.ISS_CYYMMDD, 1)"}}
    assert read(DATE, "1150324", heading="ISS_CYYMMDD", **derived)[0] == ["2015-03-25"]
    assert refusal(DATE, "2015366", unit="yyyyddd").kind == "Bad date"
    assert "latest_year" in refusal(DATE, "150324", unit="yymmdd").remedy


def test_day_numbers_follow_the_date_system_of_their_workbook():
    book, data = openpyxl.Workbook(), io.BytesIO()
    book.epoch = CALENDAR_MAC_1904
    for row in (["id", "x"], ["A", 38779], ["B", dt.date(2010, 3, 4)]):
        book.active.append(row)
    book.save(data)
    rows, notices = records(data.getvalue(), {"id": Column("text", ""), "x": DATE})
    assert rows["x"].dt.date.tolist() == [dt.date(2010, 3, 4)] * 2
    assert "1904" in notices["dates_as_day_numbers"]


@pytest.mark.parametrize(
    "cell",
    [
        *("9999-12-31", "12/31/9999", "31DEC9999", "99991231", "12/31/2999", "99999999", "2958465", "99/99/9999"),
        *("9999-12-31 23:59:59.997", "0", "0.0", "00000000", "0000-00-00", "00/00/0000", "0001-01-01", "1900-01-01"),
        *("1/1/1900", "19000101", "1899-12-30", "01/00/1900", "1753-01-01", "00:00:00", "4712-12-31"),
    ],
)
def test_a_placeholder_is_no_date(cell):
    values, notices = read(OPTIONAL_DATE, "2020-05-17", cell)
    assert (values, list(notices)) == (["2020-05-17", "NaT"], ["placeholder_dates"])
    assert "stands for no date" in refusal(DATE, "2020-05-17", cell).message


def test_what_only_looks_like_a_placeholder_is_not_one():
    assert read(OPTIONAL_DATE, "2099-12-31", "1900-01-02") == (["2099-12-31", "1900-01-02"], {})
    assert read(OPTIONAL_DATE, "0", unit="sas") == (["1960-01-01"], {})
    assert read(OPTIONAL_DATE, "0", "9999999", unit="cyymmdd")[0] == ["NaT", "NaT"]
    assert refusal(OPTIONAL_DATE, "3015-03-24").kind == "Bad date"


def test_a_history_that_ends_in_9999_has_not_ended():
    text = "policy_id,plan,issue_date,issue_age,sex,face_amount,termination_date,termination_cause\n"
    text += "H1,P,2015-03-04,45,M,1000,9999-12-31,\nH2,P,2015-03-04,45,M,1000,2023-05-20,death\n"
    assert records(text, History.columns())[0]["termination_date"].isna().tolist() == [True, False]


def test_any_cell_in_any_unit_is_read_or_refused():
    rng = np.random.default_rng(3)
    bits = ["0", "9", "1", "12", "2015", "-", ".", ",", "/", "e", "E", "{", "%", "٣", "²", " ", "99999", ":"]
    choices = [(OPTIONAL_DATE, form) for form in WRITERS] + [(YEARLY, ["overpunch", "per_month"]), (RATE, "percent")]
    for column, unit in choices:
        cells = ["".join(rng.choice(bits, rng.integers(1, 5))) for _ in range(300)]
        assert refusal(column, *cells, unit=unit).row
