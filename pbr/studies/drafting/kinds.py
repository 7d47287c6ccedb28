"""Which of the tables is an in-force, a list of bonds or a yield curve."""

import datetime as dt
import os
import re
from collections.abc import Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from pbr.assets.bonds.columns import BOND_COLUMNS
from pbr.errors import InputError, Problem, Problems
from pbr.inputs.assets.bonds import BESIDE
from pbr.inputs.files import FolderFiles
from pbr.inputs.inforce.reading import COLUMNS
from pbr.studies.drafting import inforce
from pbr.studies.drafting.evidence import harmless, vocabulary
from pbr.studies.drafting.evidence.context import Context
from pbr.studies.drafting.evidence.matching import Matches
from pbr.studies.drafting.evidence.survey import Table, Unreadable, tables

LEAST_COLUMNS = 5
"""Of an in-force: a number, a date, an age, a sex and an amount."""
MOST_CURVE_ROWS = 500_000
OF_LIVES = {"policy_id", "plan", "issue_age", "birth_date", "sex", "annual_premium", "premium"}
OF_POLICIES = OF_LIVES | {"issue_date", "face_amount", "units", "modal_premium", "account_value"}
OF_BONDS = {"asset_id", "par", "book_value", "coupon", "maturity_date", "rating"}


@dataclass
class Files:
    inforce: list[Context] = field(default_factory=list)
    bonds: list[Context] = field(default_factory=list)
    curves: dict[str, dict[str, Any]] = field(default_factory=dict)
    """The options of each, by its name."""
    others: dict[str, str] = field(default_factory=dict)
    """Why each is left out, by its name."""


def sorted_files(paths: Sequence[Path], folder: Path, date: dt.date | None) -> Files:
    """`folder` is that of the valuation file."""
    files, faults = Files(), Problems()
    for path in paths:
        with faults.gather():
            for table in tables(path, path_from(path, folder)):
                _place(table, path, files, date)
    faults.raise_any()
    if not files.inforce:
        passed = "".join(f" {name}: {why}" for name, why in files.others.items())
        remedy = "Give an extract with a row for each policy. Text whose fields touch needs widths: see docs/files.md."
        raise InputError(Problem("No in-force", f"None of the files is an in-force.{passed}", remedy=remedy))
    return files


def path_from(path: Path, folder: Path) -> str:
    """The path from the valuation file. Links among folders are followed, since `..` would follow them."""
    whole = path.parent.resolve() / path.name
    try:
        written = Path(os.path.relpath(whole, folder.resolve())).as_posix()
    except ValueError:  # on another drive
        written = whole.as_posix()
    if re.search("[\ud800-\udfff]", written):
        raise InputError(Problem("Unreadable file", "Its name is not Unicode.", ascii(written), remedy="Rename it."))
    return f"./{written}" if written.startswith("~/") else written


def _place(table: Table | Unreadable, path: Path, files: Files, date: dt.date | None) -> None:
    where = {option: value for option, value in table.options.items() if option in ("file", "member", "sheet")}
    if isinstance(table, Unreadable):
        files.others[table.name] = table.why
        return
    policies = Matches.of(table, vocabulary.INFORCE, COLUMNS, harmless.INFORCE_SIGNS)
    assets = Matches.of(table, vocabulary.BONDS, BOND_COLUMNS | BESIDE, harmless.BOND_SIGNS)
    of_lives = len(OF_LIVES & policies.sure) >= 2
    if not of_lives and table.count <= MOST_CURVE_ROWS and _is_curve(where | {"file": str(path)}):
        files.curves[table.name] = where
    elif not table.count:
        files.others[table.name] = "It has no rows below its headings."
    elif not of_lives and (what := _other_assets(table)):
        files.others[table.name] = what
    elif not of_lives and len(OF_BONDS & set(assets.found)) >= 4:
        files.bonds.append(Context(assets, date))
    elif len(table.columns) >= LEAST_COLUMNS and (
        len(OF_POLICIES & set(policies.found)) >= 3 or _has_dates_and_codes(table)
    ):
        files.inforce.append(context := Context(policies, date))
        inforce.guess_keys(context)
    else:
        files.others[table.name] = (
            "It reads as no in-force, list of bonds or Treasury curve. A plan may name its rates."
        )


def _other_assets(table: Table) -> str:
    """These would pass for bonds or policies, and need more than their cells can tell."""
    headings = " | ".join(re.sub(r"[\W_]+", " ", cells.heading.casefold()) for cells in table.columns)

    def has(*patterns: str) -> bool:
        return all(re.search(rf"\b({pattern})\b", headings) for pattern in patterns)

    if has("notional") and not has("par|coupon"):
        return (
            "It lists derivatives, which are not drafted. Give it as a segment's derivatives: see docs/derivatives.md."
        )
    if has("month", "cash|principal", "book value|statement value") and not has("maturity"):
        return (
            "It projects assets, which is not drafted. Give it under a segment's imported: see docs/imported-assets.md."
        )
    return ""


def _is_curve(options: dict[str, Any]) -> bool:
    """The reader of curves knows their layouts. No grid of rates has a column for three months."""
    try:
        return {0.25, 10.0} <= set(FolderFiles(".").curves(options).rows.columns)
    except InputError:
        return False


def _has_dates_and_codes(table: Table) -> bool:
    dated = any(cells.plainly_dates for cells in table.columns)
    return dated and any(cells.given and not cells.plainly_dates and not cells.punctuated for cells in table.columns)
