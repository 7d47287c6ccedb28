"""Text files: the encoding, the delimiter and the header are found, then pyarrow splits the rows."""

import codecs
import csv
import io
import re
from collections import Counter
from collections.abc import Callable
from contextlib import suppress
from itertools import islice

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from pyarrow import csv as arrow_csv

from pbr.inputs import limits
from pbr.inputs.grid import HEADER_WITHIN, SPACES, Grid, Recognise, find_header, mask, title_notices, trimmed
from pbr.inputs.options import Dialect
from pbr.inputs.sources import Source, unreadable
from pbr.inputs.threads import side_by_side

MARKS = {
    codecs.BOM_UTF32_LE: "utf-32",
    codecs.BOM_UTF32_BE: "utf-32",
    codecs.BOM_UTF16_LE: "utf-16",
    codecs.BOM_UTF16_BE: "utf-16",
    codecs.BOM_UTF8: "utf-8-sig",
}
DELIMITERS = ",;\t|"
TOP_BYTES = 2**17
MANY_BYTES = 2**21


def as_utf8(source: Source, encoding: str | None = None) -> tuple[bytes, tuple[str, ...]]:
    """The text in UTF-8 without a byte-order mark, and a notice if its encoding had to be assumed."""
    data, start = source.data, source.data[:2000]
    encoding = next((name for mark, name in MARKS.items() if data.startswith(mark)), encoding)
    if encoding is None and start.count(0) > len(start) // 3:
        encoding = "utf-16-le" if start[1::2].count(0) > start[::2].count(0) else "utf-16-be"
    notices: tuple[str, ...] = ()
    if encoding or not data.isascii():
        try:
            text = data.decode(encoding or "utf-8")
        except UnicodeError as error:
            if encoding:
                row = data.count(b"\n", 0, getattr(error, "start", 0)) + 1
                unreadable(
                    source.name,
                    f"This is not {encoding.removesuffix('-sig')} text.",
                    "Save it as UTF-8, or set encoding.",
                    row,
                )
            text = data.decode("cp1252", "replace")
            notices = (f"{source.name} is not UTF-8, and is read as Windows-1252. Set encoding if it is another.",)
        data = text.lstrip("\ufeff").encode(errors="replace")
    data = data.rstrip(b"\0\x1a")
    if b"\0" in data or data.startswith(b"%PDF"):
        message = "This is not a workbook or Parquet, and holds bytes that are not text."
        unreadable(source.name, message, "Save it as CSV or xlsx.", data.count(b"\n", 0, max(data.find(0), 0)) + 1)
    return data, notices


def read_delimited(source: Source, dialect: Dialect, recognise: Recognise) -> Grid:
    data, notices = as_utf8(source, dialect.encoding)
    if b"\r\r\n" in data[:TOP_BYTES]:  # written twice through Windows' text mode
        data = data.replace(b"\r\r\n", b"\n")
    if data[:200].lstrip().startswith((b"<", b"{")):
        unreadable(source.name, "This is a web page, XML or JSON, not a table.", "Save it as CSV or xlsx.")
    lines = _count(data, "\n" if b"\n" in data else "\r")
    limits.within(lines - 1, limits.ROWS, "rows", source.name)
    start = data[:TOP_BYTES].decode(errors="ignore")
    candidates = dialect.delimiter or [mark for mark in DELIMITERS if mark in start] or ","
    tops = {delimiter: _top(start, delimiter) for delimiter in candidates}
    found = {delimiter: find_header([cells for cells, _ in top], recognise) for delimiter, top in tops.items()}
    delimiter = max(tops, key=lambda mark: (found[mark][0], len(tops[mark][found[mark][1]][0]) if tops[mark] else 0))
    top, (score, header) = tops[delimiter], found[delimiter]
    if score < 0:
        unreadable(source.name, "The file is empty.")
    headings, end = top[header]
    usual = Counter(len(cells) for cells, _ in top[header:] if any(cells)).most_common(1)[0][0]
    named = max(place for place, heading in enumerate(headings, 1) if heading)
    width = max(usual, named)
    limits.within(width, limits.COLUMNS, "columns", source.name)
    body, quoted = memoryview(data)[len(start[:end].encode()) :], b'"' in data
    if quoted and delimiter != " " and re.search(re.escape(delimiter).encode() + b' +"[^"]*"', body[: TOP_BYTES * 8]):
        body = memoryview(_requoted(bytes(body), delimiter, source.name))
    columns, counts = _split(body, delimiter, width, source.name)
    rows = np.arange(len(columns[0])) + header + 2
    if quoted and len(rows) < lines - header - 1:
        _refuse_swallowed_rows(columns, delimiter, header + 2, source.name)
    return Grid(
        source.name,
        headings[:named] + [""] * (len(columns) - named),
        side_by_side(trimmed, columns, len(rows)),
        rows,
        header + 1,
        delimiter,
        {int(rows[place]): count for place, count in counts.items() if count < named},
        notices + title_notices(source.name, [cells for cells, _ in top[:header]]),
    )


def _count(data: bytes, letter: str) -> int:
    codes, step = np.frombuffer(data, np.uint8), 2**18
    return sum(int(np.count_nonzero(codes[at : at + step] == ord(letter))) for at in range(0, len(codes), step))


def _top(text: str, delimiter: str) -> list[tuple[list[str], int]]:
    """The first rows, each with the place in the text at which it ends."""
    stream = io.StringIO(text, newline="")
    reader = csv.reader(iter(stream.readline, ""), delimiter=delimiter, skipinitialspace=True)
    return [([cell.strip(SPACES) for cell in cells], stream.tell()) for cells in islice(reader, HEADER_WITHIN)]


def _requoted(body: bytes, delimiter: str, name: str) -> bytes:
    """pyarrow takes a quote that follows a space for part of the cell."""
    out = io.StringIO()
    try:
        rows = csv.reader(io.StringIO(body.decode(), newline=""), delimiter=delimiter, skipinitialspace=True)
        csv.writer(out, delimiter=delimiter).writerows(rows)
    except csv.Error:
        unreadable(name, "A quotation mark is never closed.", "Close it, or remove it.")
    return out.getvalue().encode()


def _split(body: memoryview, delimiter: str, width: int, name: str) -> tuple[list[pa.ChunkedArray], dict[int, int]]:
    """The columns, with one more for whatever overflows them, and the count of cells of each uneven row."""
    uneven: dict[int, str] = {}

    def set_aside(row: arrow_csv.InvalidRow) -> str:
        uneven[row.number - 1] = row.text
        return "skip"

    def parse(handler: Callable[[arrow_csv.InvalidRow], str] | None) -> pa.Table:
        names = [str(place) for place in range(width)]
        return arrow_csv.read_csv(
            pa.BufferReader(body if body[-1:] in (b"\n", b"\r") else bytes(body) + b"\n"),
            arrow_csv.ReadOptions(column_names=names, use_threads=handler is None),
            arrow_csv.ParseOptions(
                delimiter=delimiter, newlines_in_values=True, ignore_empty_lines=False, invalid_row_handler=handler
            ),
            arrow_csv.ConvertOptions(column_types=dict.fromkeys(names, pa.large_string()), check_utf8=False),
        )

    if len(body) > MANY_BYTES:  # on several threads pyarrow cannot say where an uneven row is
        with suppress(pa.ArrowInvalid):
            return parse(None).columns, {}
    try:
        table = parse(set_aside)
        cells = [next(csv.reader([text], delimiter=delimiter), []) for text in uneven.values()]
    except (pa.ArrowInvalid, csv.Error):
        lines = enumerate(bytes(body).splitlines(), 1)
        where = next((f" on line {n} below the headings" for n, line in lines if line.count(b'"') % 2), "")
        unreadable(name, f"A quotation mark{where} is never closed, or a row has no end.", "Close it, or remove it.")
    if not uneven:
        return table.columns, {}
    evened = [[*(row + [""] * width)[:width], delimiter.join(filter(None, row[width:]))] for row in cells]
    places = np.array(list(uneven))
    order = np.argsort(np.append(np.delete(np.arange(len(table) + len(places)), places), places), kind="stable")
    even = [*table.columns, pa.chunked_array([pa.repeat(pa.scalar("", pa.large_string()), len(table))])]
    columns = [
        pa.chunked_array([*column.chunks, pa.array(added, pa.large_string())]).take(order)
        for column, added in zip(even, zip(*evened, strict=True), strict=True)
    ]
    return columns, {place: len(row) for place, row in zip(uneven, cells, strict=True)}


def _refuse_swallowed_rows(columns: list[pa.ChunkedArray], delimiter: str, first_row: int, name: str) -> None:
    """A stray quotation mark makes one cell of all the rows up to the next one."""
    for column in columns:
        broken = pc.match_substring_regex(column, "[\r\n]")
        full = pc.greater_equal(pc.count_substring(column, delimiter), max(len(columns) - 2, 1))
        if len(found := np.flatnonzero(mask(pc.and_(broken, full)))):
            message = "A quotation mark opens here and takes in the rows below."
            unreadable(name, message, "Close it, or remove it.", first_row + int(found[0]))
