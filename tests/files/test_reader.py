import csv
import datetime as dt
import gzip
import io
import tempfile
from contextlib import suppress
from decimal import Decimal
from pathlib import Path

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from pbr.errors import InputError
from pbr.files.columns import Column
from pbr.inputs.files import FolderFiles
from pbr.tables.lives import SMOKERS

COLUMNS = {
    "asset_id": Column("text", ""),
    "bought_on": Column("date", ""),
    "book_value": Column("money", "", signed=True),
    "coupon": Column("interest", ""),
    "smoker": Column("code", "", "", SMOKERS),
}


def read(data, columns, **options):
    with tempfile.TemporaryDirectory() as folder:
        Path(folder, "x").write_bytes(data if isinstance(data, bytes) else data.encode())
        return FolderFiles(folder).records({"file": "x", **options}, columns).rows


def column(kind, *cells, delimiter=",", heading="x", **options):
    text = "\n".join([f"n{delimiter}{heading}", *(f'1{delimiter}"{cell}"' for cell in cells)])
    values = read(text, {"n": Column("integer", ""), "x": Column(kind, "", signed=True)}, **options)["x"]
    return [str(day.date()) for day in values] if kind == "date" else values.tolist()


def refusal(*arguments, **options):
    with pytest.raises(InputError) as caught:
        column(*arguments, **options)
    return caught.value.problems[0]


@pytest.mark.parametrize(
    ("cell", "value"),
    [
        ("$1,250.00", 1250),
        ("(30)", -30),
        ("($1,250.50)", -1250.5),
        ("$ (30.00)", -30),
        ("-$30", -30),
        ("30.00-", -30),
        ("−30", -30),
        (" $ -   ", 0),
        ("1,250", 1250),
        ("1.250,75", 1250.75),
        ("1 250 000,5", 1250000.5),
        ("1'250.5", 1250.5),
        ("1.25E+06", 1250000),
        ("+000125.5", 125.5),
        ("125 USD", 125),
        (".5", 0.5),
    ],
)
def test_an_amount_is_read_however_it_is_written(cell, value):
    assert column("money", cell) == [value]


@pytest.mark.parametrize(
    "cell", ["12,34,56", "1.2.3", "5%", "1e999", "NaN", "inf", "25K", "(30", "--3", "1 2", "-", "."]
)
def test_what_is_not_an_amount_is_refused_with_its_place(cell):
    found = refusal("money", "1", cell)
    assert (found.kind, found.row, found.column) == ("Bad number", 3, "x")


def test_the_decimal_mark_is_decided_for_the_whole_column():
    assert column("money", "1.250", "7,5", delimiter=";") == [1250, 7.5]
    assert column("number", "1.250", "7.5", delimiter=";") == [1.25, 7.5]
    assert refusal("money", "7.5", "8.5", "7,5").row == 4


@pytest.mark.parametrize(
    ("kind", "cell", "delimiter"), [("money", "25.000", ","), ("money", "25,000", ";"), ("number", "1,250", "\t")]
)
def test_a_number_that_reads_two_ways_waits_for_the_decimal_option(kind, cell, delimiter):
    assert "decimal =" in refusal(kind, cell, delimiter=delimiter).remedy
    both = [column(kind, cell, delimiter=delimiter, decimal=mark)[0] for mark in ".,"]
    assert max(both) == 1000 * min(both)


def test_an_interest_rate_is_in_percent_only_when_something_says_so():
    assert column("interest", "4.1%", "0.041") == [0.041, 0.041]
    assert column("interest", "4.1", percent=True) == column("interest", "4.1", heading="x (%)") == [0.041]
    assert refusal("interest", "4.5").kind == "Unclear unit"
    assert refusal("interest", "0.045", heading="x %").kind == "Unclear unit"
    assert column("interest", "0.045", heading="x %", percent=False) == [0.045]


@pytest.mark.parametrize(
    "cell",
    [
        *("2025-12-31", "2025/12/31", "20251231", "20251231.0", "12/31/2025", "31/12/2025", "31.12.2025", "46022"),
        *("46022.75", "31DEC2025", "31DEC2025:00:00:00", "31-Dec-2025", "December 31, 2025", "Wed, 31 Dec 2025"),
        *("2025-12-31T23:59:59-05:00", "12/31/2025 12:00:00 AM"),
    ],
)
def test_a_date_is_read_however_it_is_written(cell):
    assert column("date", cell) == ["2025-12-31"]


@pytest.mark.parametrize("cell", ["2025-02-30", "13/13/2025", "2025", "202512", "251231", "0", "9999-12-31", "2025-12"])
def test_what_is_not_a_day_is_refused(cell):
    assert refusal("date", cell).kind == "Bad date"


def test_day_first_is_decided_for_the_whole_column():
    assert column("date", "01/02/2024", "13/02/2024") == ["2024-02-01", "2024-02-13"]
    assert column("date", "01/02/2024", "02/13/2024") == ["2024-01-02", "2024-02-13"]
    assert refusal("date", "02/13/2024", "02/14/2024", "13/02/2024").row == 4
    assert "day_first" in refusal("date", "01/02/2024", "03/04/2024").remedy
    assert column("date", "01/02/2024", day_first=True) == ["2024-02-01"]
    assert refusal("date", "02/13/2024", day_first=True).kind == "Bad date"


def test_a_year_of_two_digits_needs_its_century():
    assert "latest_year" in refusal("date", "5/15/55").remedy
    assert column("date", "5/15/55", "15-May-71", latest_year=2070) == ["2055-05-15", "1971-05-15"]


def test_a_word_for_nothing_never_becomes_zero():
    columns = {"a": Column("text", ""), "fund": Column("money", "", np.nan), "loan": Column("money", "", 0.0)}
    assert np.isnan(read("a,fund\nx,NULL", columns)["fund"].iloc[0])
    with pytest.raises(InputError, match="'NULL' is not an amount"):
        read("a,loan\nx,NULL", columns)
    assert read("a,loan\nx,NULL", columns, codes={"loan": {"NULL": 0}})["loan"].tolist() == [0]


records = st.lists(
    st.tuples(
        st.from_regex(r"0{0,3}[0-9][A-Z0-9é]{0,5}", fullmatch=True),
        st.dates(dt.date(1950, 1, 1), dt.date(2090, 1, 1)),
        st.decimals(-(10**9), 10**9, places=2),
        st.decimals(0, Decimal("0.2"), places=4),
        st.sampled_from(["N", "S", ""]),
    ),
    min_size=1,
    max_size=8,
)
DATE_STYLES = {
    "iso": lambda day: day.isoformat(),
    "us": lambda day: f"{day.month}/{day.day}/{day.year}",
    "european": lambda day: f"{day:%d.%m.%Y}",
    "compact": lambda day: f"{day:%Y%m%d}",
    "sas": lambda day: f"{day:%d%b%Y}".upper(),
    "serial": lambda day: str((day - dt.date(1899, 12, 30)).days),
}
dialects = st.fixed_dictionaries(
    {
        "encoding": st.sampled_from(["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-32", "cp1252"]),
        "delimiter": st.sampled_from(",;\t|"),
        "newline": st.sampled_from(["\n", "\r\n", "\r"]),
        "quoting": st.sampled_from([csv.QUOTE_MINIMAL, csv.QUOTE_ALL]),
        "date": st.sampled_from(list(DATE_STYLES)),
        "money": st.sampled_from(["{:.2f}", "{:,.2f}", "${:,.2f}"]),
        "negative": st.sampled_from(["-{}", "({})", "{}-"]),
        "case": st.sampled_from([str.upper, str.title, str.lower]),
        "space": st.sampled_from(["_", " ", ""]),
        "order": st.permutations(range(len(COLUMNS))),
        **dict.fromkeys(["comma", "percent", "words", "title", "gaps", "total", "gzip"], st.booleans()),
    }
)


def written(rows, dialect):
    def number(text):
        return text.translate(str.maketrans(".,", ",.")) if dialect["comma"] else text

    def money(amount):
        text = number(dialect["money"].format(abs(amount)))
        return dialect["negative"].format(text) if amount < 0 else text

    lines = [[dialect["case"](name.replace("_", dialect["space"])) for name in COLUMNS]]
    for name, day, amount, rate, smoker in rows:
        coupon = number(f"{rate * 100:.2f}%" if dialect["percent"] else f"{rate:.4f}")
        habit = {"N": "Non-smoker", "S": "SMOKER", "": ""}[smoker] if dialect["words"] else smoker
        lines += [[name, DATE_STYLES[dialect["date"]](day), money(amount), coupon, habit], *[[]] * dialect["gaps"]]
    lines += [["Total", "", money(sum(row[2] for row in rows)), "", ""]] * dialect["total"]
    lines = [["Holdings; as of today, unaudited"], []] * dialect["title"] + [
        line and [line[place] for place in dialect["order"]] for line in lines
    ]
    out = io.StringIO()
    style = {"delimiter": dialect["delimiter"], "lineterminator": dialect["newline"], "quoting": dialect["quoting"]}
    csv.writer(out, **style).writerows(lines)
    data = out.getvalue().encode(dialect["encoding"])
    return gzip.compress(data) if dialect["gzip"] else data


@settings(max_examples=150)
@given(records, dialects)
def test_a_table_in_any_dialect_reads_back_exactly_or_asks_for_day_first(rows, dialect):
    days, options = [row[1] for row in rows], {}
    undecided = all(day.day <= 12 for day in days) and any(day.day != day.month for day in days)
    if dialect["date"] in ("us", "european") and undecided:
        with pytest.raises(InputError, match="day_first"):
            read(written(rows, dialect), COLUMNS)
        options = {"day_first": dialect["date"] == "european"}
    found = read(written(rows, dialect), COLUMNS, **options)
    found["bought_on"] = found["bought_on"].dt.date
    assert found.to_numpy().tolist() == [[a, b, float(c), float(d), e] for a, b, c, d, e in rows]


@settings(max_examples=150)
@given(records, dialects, st.lists(st.tuples(st.floats(0, 1), st.integers(0, 30), st.binary(max_size=3)), max_size=3))
def test_a_damaged_file_never_gives_a_traceback(rows, dialect, damage):
    data = bytearray(written(rows, dialect))
    for where, length, put in damage:
        start = int(where * len(data))
        data[start : start + length] = put
    with suppress(InputError):
        assert list(read(bytes(data), COLUMNS)) == list(COLUMNS)
