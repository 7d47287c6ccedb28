"""Damaged files give results or refusals, never a traceback. `python -m tests.files.test_fuzz SEEDS` runs longer."""

import csv
import gzip
import io
import random
import sys
import tempfile
import traceback
import warnings
import zipfile
from contextlib import suppress
from pathlib import Path

import pandas as pd
import pytest

from pbr.assets.bonds.columns import BOND_COLUMNS
from pbr.errors import InputError
from pbr.inputs.files import FolderFiles
from pbr.inputs.valuation import load
from tests.files.test_formats import zipped
from tests.files.workbooks import ods, placed, xls, xlsx
from tests.inputs.company import CLEAN, write

TABLES = {
    "in-force": CLEAN + "Total,,,,,,1075000,46525.75\nTRL,3",
    "bonds": "cusip,par,book_value,coupon,maturity,rating\nA1,100,99.5,0.04,2040-01-15,A2"
    "\nB2,50,50,0.05,2035-06-30,Baa1\nTotal Bonds,150,149.5,0.043,2038-01-01,A3",
    "rates": "issue_age,policy_year,rate\n30,1,0.001\n30,2,0.002\n31,1,0.002\n31,2,0.003",
    "a grid of rates": "issue_age,1,2,3\n30,0.001,0.002,0.003\n31,0.002,0.003,0.004",
    "curves": "Date,3 Mo,6 Mo,1 Yr,2 Yr,3 Yr,5 Yr,7 Yr,10 Yr,20 Yr,30 Yr"
    "\n2003-12-31,1,1.1,1.3,1.8,2.4,3.3,3.8,4.3,5.1,5.2",
}
CELLS = [
    *("", " ", "Total", "Total SA", "Subtotal", "Average", "XXX", "-", "TRL", "Count: 2", "Page 1 of 2", "0199999"),
    *("0", "-1", "1e308", "1e999", "nan", "inf", "9" * 40, "1,5", "(3)", "5%", "$", "٣", "²", "½", "1-5", "99+", "1.5"),
    *("0000-00-00", "9999-12-31", "2/30/2020", "46022", "#REF!", "NULL", '"', "a\nb", "é", "x" * 300, "rate", "age"),
]


def with_damaged_cells(table, draw):
    rows = list(csv.reader(io.StringIO(table)))
    for _ in range(draw.randint(0, 4)):
        row, kind = draw.choice(rows), draw.random()
        place = draw.randrange(len(row) + 1)
        if kind < 0.6:
            row[place : place + 1] = [draw.choice(CELLS)]
        elif kind < 0.7:
            del row[place:]
        elif kind < 0.8:
            rows.insert(draw.randrange(len(rows) + 1), draw.choice([list(row), [draw.choice(CELLS)]]))
        elif kind < 0.9:
            for other in rows[draw.randint(0, 1) :]:
                other[place : place + 1] = draw.choice([[], [""]]) if kind < 0.85 else other[:1]
        elif len(rows) > 1:
            rows.remove(row)
    return rows


def with_damaged_bytes(data, draw):
    data = bytearray(data)
    for _ in range(draw.randint(1, 3)):
        at = draw.randrange(len(data) + 1)
        put = draw.choice([draw.randbytes(1), draw.randbytes(1), b"9", b"\xff", b"", b"999999"])
        data[at : at + draw.choice([len(put), len(put), 0, 20])] = put
    return bytes(data)


def with_a_damaged_part(data, draw):
    """Within an archive whose checksums are sound."""
    with zipfile.ZipFile(io.BytesIO(data)) as archive:
        parts = {name: archive.read(name) for name in archive.namelist()}
    name = draw.choice([name for name in parts if "sheet" in name or "workbook" in name or "content" in name])
    return zipped(**parts | {name: with_damaged_bytes(parts[name], draw)})


def saved(rows, draw):
    """The bytes of a file, and its options."""
    form = draw.choice(["csv", "csv", "csv", "gzip", "zip", "parquet", "xlsx", "xls", "ods", "no header", "fixed"])
    headings = [heading or "other" for heading in rows[0]] or ["other"]
    if form == "parquet":
        cells = [(row + [""] * len(headings))[: len(headings)] for row in rows[1:]]
        return pd.DataFrame(cells, columns=[name + " " * n for n, name in enumerate(headings)]).to_parquet(), {}
    if form in ("xlsx", "xls", "ods"):
        data = {"xlsx": xlsx, "xls": xls, "ods": ods}[form](placed([[cell[:50] for cell in row] for row in rows]))
        return with_a_damaged_part(data, draw) if form != "xls" and draw.random() < 0.4 else data, {}
    if form == "fixed":
        lines = ["".join(cell.rjust(12) for cell in row) for row in rows[1:]]
        return "\n".join(lines).encode(), {"widths": dict.fromkeys(headings, 12)}
    csv.writer(out := io.StringIO(), delimiter=draw.choice(",,;\t")).writerows(rows[form == "no header" :])
    data = out.getvalue().encode(draw.choice(["utf-8", "utf-8", "utf-16"]))
    packed = {"gzip": gzip.compress(data, mtime=0), "zip": zipped(a=data)}
    return packed.get(form, data), {"headings": headings} if form == "no header" else {}


def read_a_damaged_file(folder, kind, seed):
    draw = random.Random(f"{kind} {seed}")
    data, options = saved(with_damaged_cells(TABLES[kind], draw), draw)
    path = write(folder, with_damaged_bytes(data, draw) if draw.random() < 0.4 else data)
    files, spec = FolderFiles(folder), {"file": "inforce.csv", **options}
    with suppress(InputError), warnings.catch_warnings(action="error", category=RuntimeWarning):
        if kind == "in-force":
            load(path, {"valuation.inforce": spec})
        elif kind == "bonds":
            files.records(spec, BOND_COLUMNS)
        elif kind == "curves":
            files.curves(spec)
        else:
            files.rates(spec, "probability")
        return True
    return False


@pytest.mark.parametrize("kind", TABLES)
def test_a_damaged_file_is_read_or_refused(tmp_path, kind):
    assert {read_a_damaged_file(tmp_path, kind, seed) for seed in range(15)} == {True, False}


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as scratch:
        for number in range(*map(int, sys.argv[1:])):
            for table in TABLES:
                try:
                    read_a_damaged_file(Path(scratch), table, number)
                except Exception as error:
                    where = traceback.extract_tb(error.__traceback__)
                    ours = [frame for frame in where if "/lib/" not in frame.filename][-1]
                    print(f"{ours.filename}:{ours.lineno} {error!r:.150} ({table}, seed {number})", flush=True)
