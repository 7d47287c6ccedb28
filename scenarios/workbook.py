"""The CSV files of the Academy's workbook, read and written."""

import os
import re
from collections.abc import Iterator
from contextlib import ExitStack
from itertools import zip_longest
from pathlib import Path
from typing import Any

import numpy as np

from cluster.errors import ClusterError, Refused
from cluster.storage.paths import local
from cluster.storage.replacement import recover, replacing_files
from cluster.storage.store import Store
from scenarios.errors import ScenarioError
from scenarios.records import Record, YieldChecks
from scenarios.source import FUNDS, MATURITIES, MOST_MONTHS, Floats, Source
from scenarios.store import Progress
from scenarios.text import File, Rows, each_scenario, read_numbers, scenario_number

YIELDS = tuple(f"UST_{years:g}y" if years >= 1 else f"UST_{12 * years:g}m" for years in MATURITIES)
ALL_YIELDS = "UST"
NUMBERS = "ScenarioNumbers"
"""A file of our own: the workbook labels scenarios by their positions and loses their numbers."""
FUND_LIST = ".exported-funds"
"""Names the fund files that an export wrote, which tells them from any that the user put beside it."""
FROM_2005 = ("INTL", "ITGVT")
SHOCKS = ("UST_Z1", "UST_Z2", "UST_Z3", "InterestNormalDraws", "FundNormalDraws")
# The longest name first, so that INTGOV is not taken for INT with a suffix.
NAMES = sorted((*YIELDS, ALL_YIELDS, *FUNDS, NUMBERS, *FROM_2005, *SHOCKS), key=len, reverse=True)
FILE_NAME = re.compile(f"({'|'.join(NAMES)})(.*)\\.csv", re.IGNORECASE)
GROWTH_FACTORS = "The 2005 pre-packaged files hold each month's growth, not cumulative wealth, and are not supported."


def workbook_sets(files: list[File]) -> dict[str, dict[str, File]]:
    """The files by the user's suffix and the workbook's name, for each suffix that has Treasury yields."""
    sets: dict[str, dict[str, File]] = {}
    for file in files:
        if match := FILE_NAME.fullmatch(file.name):
            name = next(name for name in NAMES if name.lower() == match[1].lower())
            if (other := sets.setdefault(match[2], {}).setdefault(name, file)) != file:
                raise ScenarioError(f"This and {other} have the same name. Keep one.", str(file))
    return {suffix: named for suffix, named in sets.items() if named.keys() & {ALL_YIELDS, *YIELDS}}


def read_workbook(files: dict[str, File]) -> Iterator[Record]:
    """One scenario from each file at a time."""
    for name in files.keys() & FROM_2005:
        raise ScenarioError(GROWTH_FACTORS, str(files[name]))
    funds = [name for name in FUNDS if name in files]
    others = [files[name] for name in (*funds, NUMBERS) if name in files]
    streams: list[Iterator[Any]] = [_yields(files), *map(_each_row, others)]
    for position, (yields, *rows) in enumerate(zip_longest(*streams)):
        for file, row in zip(others, rows, strict=True):
            if (row is None) != (yields is None):
                more = "fewer" if row is None else "more"
                raise ScenarioError(f"The file has {more} scenarios than the Treasury yields have.", str(file))
        number, treasury = yields
        if NUMBERS in files:
            number = scenario_number(rows.pop())
        wealth = {name: _wealth(row, len(treasury)) for name, row in zip(funds, rows, strict=True)}
        if position == 0:  # Once only: among thousands of true paths, one might look like growth by chance.
            _refuse_growth_factors(rows)
        yield Record(number, treasury, wealth)


def _yields(files: dict[str, File]) -> Iterator[tuple[int, Floats]]:
    check = YieldChecks()
    if absent := [name for name in YIELDS if name not in files]:
        if ALL_YIELDS not in files:
            present = next(files[name] for name in YIELDS if name in files)
            raise ScenarioError(f"Its companions are missing: {', '.join(absent)}.", str(present))
        for number, yields in each_scenario(_all_yields(files[ALL_YIELDS])):
            yield number, check(yields, yields.cut(slice(1)))
        return
    for number, rows in enumerate(zip_longest(*(_each_row(files[name]) for name in YIELDS)), 1):
        for name, row in zip(YIELDS, rows, strict=True):
            if row is None:
                raise ScenarioError("The file has fewer scenarios than other maturities have.", str(files[name]))
            _check_steps(row, len(rows[0].names))
        yield number, np.concatenate([check(row, row.cut(columns=slice(1))) for row in rows]).T


def _all_yields(file: File) -> Iterator[Rows]:
    header = file.first_line()
    if len(header) > 1 and header[1].lower() in ("quarter", "halfyear", "year"):
        raise ScenarioError("The steps are not monthly. Write the scenarios again with a monthly step.", str(file), 1)
    maturities = [cell.lstrip("0") for cell in header[2:] if cell]
    if maturities != [f"{years:g}".lstrip("0") for years in MATURITIES] or header[1].lower() != "month":
        raise ScenarioError('The header must be "// Scenario","Month",.25,.5,1,2,3,5,7,10,20,30.', str(file), 1)
    return read_numbers(file, range(2 + len(MATURITIES)), header[: 2 + len(MATURITIES)], header=True)


def _each_row(file: File) -> Iterator[Rows]:
    """A file with no header and a row for each scenario."""
    cells = file.first_line()
    width = len(cells) - (cells[-1] == "")
    if width > MOST_MONTHS + 1:
        raise ScenarioError(f"The scenarios run past the limit of {MOST_MONTHS:,} months.", str(file), 1)
    for piece in read_numbers(file, range(width), [str(column + 1) for column in range(width)], header=False):
        for row in range(len(piece)):
            yield piece.cut(slice(row, row + 1))


def _check_steps(row: Rows, steps: int) -> None:
    if len(row.names) != steps:
        message = f"The file ends at month {len(row.names) - 1:,}, and the 3-month yields at month {steps - 1:,}."
        raise ScenarioError(message, str(row.file), int(row.rows[0]))


def _wealth(row: Rows, steps: int) -> Floats:
    _check_steps(row, steps)
    row.require(row.values[:, :1] == 1, "Wealth starts at {value}. It must start at 1.")
    row.require(np.isfinite(row.values) & (row.values > 0), "Wealth of {value} is not positive.")
    return row.values[0]


def _refuse_growth_factors(rows: list[Rows]) -> None:
    """Cumulative wealth wanders away from 1. A month's growth is further from the last month's than it is from 1."""
    for row in rows:
        logs = np.log(row.values[0])
        if len(logs) > 120 and np.mean(np.diff(logs) ** 2) > np.mean(logs**2):
            raise ScenarioError(GROWTH_FACTORS, str(row.file), int(row.rows[0]))


def export_csv(
    source: Source,
    folder: str | os.PathLike[str],
    months: int | None = None,
    *,
    decimals: int = 8,
    overwrite: bool = False,
    progress: Progress = None,
) -> list[Path]:
    """Write a file for each maturity and fund, with a row for each scenario and a column for each month from 0."""
    months = source.months if months is None else months
    if not 5 <= decimals <= 17:
        raise ScenarioError(f"Write from 5 to 17 decimals, not {decimals}.")
    source.require(months)
    names = [f"{name}.csv" for name in (*YIELDS, *source.funds, NUMBERS)]
    try:
        folder = local(folder)
        store = Store(folder)
        recover(store)
        with replacing_files(store, _replaceable(folder, names, overwrite)) as draft:
            Path(draft.url).mkdir()
            _write(source, [Path(draft.url, name) for name in names], months, decimals, progress)
            if source.funds:
                draft.write(FUND_LIST, "".join(f"{fund}.csv\n" for fund in source.funds).encode())
    except (Refused, ClusterError) as error:
        raise ScenarioError(str(error)) from error
    except OSError as error:
        raise ScenarioError(f"The files cannot be written: {error.strerror}.", str(folder)) from error
    return [folder / name for name in names]


def _replaceable(folder: Path, names: list[str], overwrite: bool) -> list[str]:
    """The files of an older set. Any that stayed would be read back as part of the new one."""
    layout = [f"{name}.csv" for name in (*YIELDS, ALL_YIELDS, *FUNDS, NUMBERS)]
    older = [name for name in dict.fromkeys([*layout, *names]) if (folder / name).is_file()]
    if older and not overwrite:
        raise ScenarioError("The file exists. Choose another folder, or use --overwrite.", str(folder / older[0]))
    listed = (Store(folder).read(FUND_LIST) or b"").decode(errors="replace").splitlines()
    for name in older:
        if name not in names and name not in listed:
            message = "No export lists this file as its own, so it is never deleted. Move it, or choose another folder."
            raise ScenarioError(message, str(folder / name))
    return [*older, FUND_LIST]


def _write(source: Source, paths: list[Path], months: int, decimals: int, progress: Progress) -> None:
    with ExitStack() as stack:
        *files, numbers = (stack.enter_context(path.open("w", newline="\r\n")) for path in paths)
        done = 0
        for block in source.blocks(months, source.funds):
            series = (*block.treasury.transpose(1, 2, 0), *block.wealth.transpose(1, 2, 0))
            for file, values in zip(files, series, strict=True):
                np.savetxt(file, values, fmt=f"%.{decimals}f", delimiter=",")
            np.savetxt(numbers, block.numbers, fmt="%d")
            done += len(block.numbers)
            if progress:
                progress(done)
