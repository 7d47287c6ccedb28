"""Writing the example: its valuation file and everything that the file names."""

import os
import tomllib
from collections.abc import Mapping
from dataclasses import dataclass, replace
from pathlib import Path
from typing import Any

import jinja2
import numpy as np
from pydantic import TypeAdapter

from cluster.storage.replacement import AREA, recover, replacing_files
from cluster.storage.store import Store
from pbr.errors import InputError, Problem
from pbr.example import assets
from pbr.example.features import with_features
from pbr.example.history import Rates, write_history
from pbr.example.inforce import draw_inforce, policy_numbers, write_inforce
from pbr.example.lines import DATA, DATE, Line, read_lines
from pbr.example.quarter import write_next_quarter
from pbr.example.rates import write_rates
from pbr.files import limits
from pbr.inputs.files import FolderFiles
from pbr.inputs.valuation_file.settings import AnyPlan
from pbr.law.settings import Law
from pbr.reports.files import local_place
from scenarios.generator import SCENARIOS

SEED = 20260630
MOST_DISTINCT = 50_000
"""A larger company repeats these policies under other numbers."""
MOST_IN_HISTORY = 20_000


@dataclass(frozen=True)
class Company:
    """Its files in `data`."""

    folder: str = ""
    """That of its valuation file, its lines and any tables of its own."""
    plans: tuple[str, ...] = ()
    """Those of the lines that it sells, if not all."""
    has_features: bool = False

    def lines(self) -> list[Line]:
        sold = [line for line in read_lines(self.folder + "lines.csv") if not self.plans or line.plan in self.plans]
        return [with_features(line) for line in sold] if self.has_features else sold


PRODUCTS = {
    "ulsg": Company(plans=("ULSG", "ULSG_CP")),
    "iul": Company("iul/"),
    "life": Company("life/", has_features=True),
}


def write_example(
    folder: str | os.PathLike[str],
    policies: int = 10_000,
    scenarios: int = 1000,
    product: str | None = None,
    overwrite: bool = False,
    next_quarter: bool = False,
) -> Path:
    """Write a synthetic company, the same each time, and return the path of its valuation file.

    With `product="ulsg"`, every policy is universal life with a secondary guarantee under VM-20, and with `"iul"`
    it is indexed life. `"life"` has every kind of contract feature and treaty. A folder that holds anything is
    refused, unless `overwrite` lets the example's own files be replaced. `next_quarter` adds the folder `next`: the
    company three months later, with its terminations and transactions.
    """
    folder = local_place(folder)
    _check(folder, policies, scenarios, product, overwrite)
    recover(Store(folder))
    with replacing_files(Store(folder), over_namesakes=True) as draft:
        _write(Path(draft.url), policies, scenarios, product)
        if next_quarter:
            write_next_quarter(Path(draft.url) / "valuation.toml", SEED)
    return folder / "valuation.toml"


def _write(folder: Path, policies: int, scenarios: int, product: str | None) -> None:
    company = Company() if product is None else PRODUCTS[product]
    lines = company.lines()

    # The policies are priced on the plans as the valuation file states them, and the assets are sized to the policies.
    settings, files = tomllib.loads(_valuation_file(company, scenarios, {})), FolderFiles(folder)
    _copy_tables(folder, company)
    write_rates(folder / "rates", lines)
    plans = TypeAdapter[dict[str, Any]](dict[str, AnyPlan]).validate_python(settings["plans"], context=files)
    law = Law.of(settings["valuation"]["jurisdiction"], **settings["elections"])

    distinct = min(policies, MOST_DISTINCT)
    drawn, reserves = draw_inforce(lines, plans, law, distinct, SEED)
    rows = np.arange(policies) * distinct // policies
    write_inforce(folder / "inforce.csv", drawn, rows)

    assumed, studied = settings["assumptions"], np.arange(0, policies, -(-policies // MOST_IN_HISTORY))
    rates = Rates(
        files.rates(assumed["mortality"]["company_multiple"], "factor"), files.rates(assumed["lapse"], "probability")
    )
    sample = replace(drawn.take(rows[studied]), policy_id=policy_numbers(studied))
    underwritten_alone = sample.take(np.isnan(sample.joint_age) & np.isnat(sample.original_issue_date))
    write_history(folder / "history.csv", underwritten_alone, DATE, SEED, rates)

    reserves = {name: amount * policies / distinct for name, amount in reserves.items()}
    (folder / "assets").mkdir(exist_ok=True)
    for number, (name, segment) in enumerate(settings["assets"]["segments"].items()):
        rng = np.random.default_rng([SEED, len(lines) + number])
        assets.write_bonds(folder / segment["bonds"], name, reserves.get(name, 0.0), rng)

    path = folder / "valuation.toml"
    path.write_text(_valuation_file(company, scenarios, reserves), encoding="utf-8", newline="\n")


def _valuation_file(company: Company, scenarios: int, reserves: Mapping[str, float]) -> str:
    templates = jinja2.Environment(
        loader=jinja2.PackageLoader("pbr.example", "data"),
        trim_blocks=True,
        keep_trailing_newline=True,
        undefined=jinja2.StrictUndefined,
    )
    sizes = {name: assets.amounts(name, reserves.get(name, 0.0)) for name in assets.MANDATES}
    template = templates.get_template(company.folder + "valuation.toml.jinja")
    return template.render(everything=not company.plans, scenarios=scenarios, **sizes)


def _copy_tables(folder: Path, company: Company) -> None:
    for name in ("assumptions", "rates"):
        (folder / name).mkdir(parents=True, exist_ok=True)
        sources = list((DATA / name).iterdir())
        if company.folder and (own := DATA / company.folder / name).is_dir():
            sources += own.iterdir()
        for source in sources:
            (folder / name / source.name).write_bytes(source.read_bytes())


def _check(folder: Path, policies: int, scenarios: int, product: str | None, overwrite: bool) -> None:
    problems = [
        Problem("Bad setting", f"The number of {what} must be a whole number from 1 to {most:,}, not {count!r}.")
        for what, count, most in (("policies", policies, limits.ROWS), ("scenarios", scenarios, SCENARIOS))
        if isinstance(count, bool) or not isinstance(count, int | np.integer) or not 1 <= count <= most
    ]
    if product is not None and product not in PRODUCTS:
        message = f"There is no example of the product {product!r} alone."
        problems.append(Problem("Bad setting", message, remedy=f"Name {', '.join(PRODUCTS)}, or leave it out."))
    if folder.exists() and not folder.is_dir():
        problems.append(Problem("Not a folder", "It is a file.", str(folder), remedy="Name a folder."))
    elif folder.exists() and any(entry.name != AREA for entry in folder.iterdir()) and not overwrite:
        remedy = "Name a new folder, or add --overwrite to replace the example's files."
        problems.append(Problem("Folder in use", "It already holds files.", str(folder), remedy=remedy))
    if problems:
        raise InputError(*problems)
