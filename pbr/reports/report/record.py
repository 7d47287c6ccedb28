"""The sections for the record: controls, notices, inputs and versions."""

import json
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from pbr.inputs.inforce.controls import OWN_TOTAL
from pbr.products.amounts import ASSET_TOTALS, OTHER_AMOUNTS
from pbr.reports.report.blocks import Block, Bullets, Folded, Pair
from pbr.reports.report.reserves import group_rows
from pbr.results.check import Check
from pbr.results.printing import control_totals
from pbr.results.printing.cells import (
    Figure,
    Mark,
    Spread,
    Tiny,
)
from pbr.results.printing.notices import warning_tables
from pbr.results.printing.table import Bold, PrintedTable, Row
from pbr.results.printing.totals import total, with_total
from pbr.results.printing.wording import counted, whole
from pbr.results.results import Results
from pbr.results.store import notices_of

EXCLUDED_SHOWN = 50
AMOUNTS_ACROSS = 6
ERRORS = {"policies_error": "Policies", "fund_error": "Funds", "assets_error": "Assets"}


class _Exact(Figure):
    places = 4


class _Gap(Tiny):
    places = 0


def controls(results: Results, files: int, checks: Sequence[Check]) -> Iterator[Block]:
    stored = results.controls.load()
    checks = [check for check in checks if not (check.agrees and np.isnan(check.stored))]
    differing = [check for check in checks if not check.agrees]
    yield (
        f"As this page was written, all {counted(files, 'file')} of the store matched their checksums, and "
        f"{counted(len(checks), 'headline figure')} were recomputed from the detail: "
        + (f"{len(differing):,} did not agree." if differing else "all agreed.")
    )
    rows: list[Row]
    if differing:
        rows = [[one.group, one.figure, _Exact(one.stored), _Exact(one.recomputed)] for one in differing]
        yield PrintedTable("Figures that do not agree", ["Group", "Figure", "Stored", "Recomputed"], rows)

    read = (stored[name].values.tolist() for name in ("plan", "count", "face", "premium", "fund"))
    rows = with_total(list(zip(*read, strict=True)), "Total read")
    valued = (total(results.summary[name].values) for name in ("policy_count", "face_amount"))
    rows.append(Bold(["Total valued", *valued, "", ""]))
    headings = ["Plan", "Policies", "Face amount", "Annual premium", "Account value"]
    yield PrintedTable("Control totals, to tie to the administration system", headings, rows)
    own = stored["own_total"].to_pandas().add_prefix(OWN_TOTAL, axis=1)
    others = stored[list(OTHER_AMOUNTS)].to_dataframe().join(own)
    yield from control_totals.other_amounts(others, "Control totals of other amounts", AMOUNTS_ACROSS)
    yield from control_totals.assets(stored[list(ASSET_TOTALS)].to_dataframe(), "Control totals of the assets")

    if count := stored.sizes["excluded"]:
        columns = (stored[f"excluded_{name}"].values[:EXCLUDED_SHOWN] for name in ("policy", "file", "reason", "row"))
        notes = [f"The first {EXCLUDED_SHOWN}; the store's controls list them all."] * (count > EXCLUDED_SHOWN)
        rows = [[*map(str, words), int(row)] for *words, row in zip(*columns, strict=True)]
        yield PrintedTable(f"{counted(count, 'row')} excluded", ["Policy", "File", "Reason", "Row"], rows, notes)
    else:
        yield "No row of the in-force file was excluded."
    yield from _model_controls(results)


def _model_controls(results: Results) -> Iterator[Block]:
    collars: list[Row] = []
    rolls: list[Row] = []
    for group, row in group_rows(results).items():
        if not row["category"] or "early" in results.attrs:
            continue
        found = results.controls.sel(group=group)
        gaps = [_Gap(found[name]) for name in ERRORS]
        rolls.append([group, *gaps, float(found["crediting_passes"]), Spread(found["crediting_change"])])
        if row["strategy"]:
            assets = row["starting_assets"] - row["pimr"]
            lower, upper = float(found["collar_lower"]), float(found["collar_upper"])
            inside = Mark("inside" if lower - 1 <= assets <= upper + 1 else "OUTSIDE")
            methods = results.deterministic.sel(group=group)
            both = (float(methods[f"{name}_reserve"]) for name in ("direct_iteration", "gross_premium"))
            collars.append([group, assets, lower, upper, inside, *both])
    if collars:
        headings = ["Group", "Assets less PIMR", "Least", "Most", "Collar", "DR by iteration", "DR by gross premium"]
        yield PrintedTable(
            "Starting assets (VM-20 §7.D), and the DR by both methods (§4), in dollars", headings, collars
        )
    if rolls:
        note = (
            "A gap is the largest by which a balance differs from the last plus its movements, as a share of the "
            "largest balance. Where credited rates follow the assets, both are rerun until the reserve settles."
        )
        headings = ["Group", *(f"{name} gap" for name in ERRORS.values()), "Crediting passes", "Last change"]
        yield PrintedTable("Roll-forwards", headings, rolls, [note])
    if rolls and results.controls.sizes["segment"]:
        columns = (results.controls[name].values for name in ("segment", "portfolio_value", "net_spread_adjustment"))
        rows = [[str(name), value, Spread(spread)] for name, value, spread in zip(*columns, strict=True)]
        yield PrintedTable("Asset segments", ["Segment", "Starting portfolio", "Net spread adjustment"], rows)


def notices(results: Results) -> Iterator[Block]:
    lines = [notice.line for notice in notices_of(results) if not notice.warning]
    yield Bullets(lines) if lines else "The run raised no notices."


def warnings(results: Results) -> Iterator[Block]:
    tables = list(warning_tables(notices_of(results)))
    yield from tables
    if not tables:
        yield "The run raised no warnings."


def inputs(results: Results) -> Iterator[Block]:
    attrs = results.attrs
    basis = {
        "Valuation date": attrs["valuation_date"],
        "Jurisdiction": jurisdiction(results),
        "Timing": attrs["timing"],
        "Floor": attrs["floor"],
        "Stochastic scenarios": whole(results.stochastic.sizes.get("scenario", 0)),
        "Store format": str(attrs["format_version"]),
    }
    yield Pair(
        [
            PrintedTable("The run", ["Setting", "Value"], list(basis.items())),
            PrintedTable("Software", ["Package", "Version"], list(attrs["versions"].items())),
        ]
    )
    hashes = {**attrs["input_hashes"], "All inputs": attrs["fingerprint"], "Scenarios": attrs["scenario_fingerprint"]}
    rows = [(name, digest) for name, digest in hashes.items() if digest]
    note = "The store holds a copy of each input file."
    yield PrintedTable("Input files and fingerprints", ["Input", "SHA-256"], rows, [note])
    settings = PrintedTable("", ["Key", "Value"], list(flattened(attrs["settings"])))
    yield Folded("Every setting, with the defaults that applied", settings)


def jurisdiction(results: Results) -> str:
    named = results.attrs["settings"]["valuation"]["jurisdiction"]
    if named == "model":
        state = results.attrs["settings"]["state"]["name"]
        return f"{state}, on the NAIC model law" if state else "NAIC model law"
    return named if isinstance(named, str) else json.dumps(named, ensure_ascii=False)


def flattened(settings: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in settings.items():
        if isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
            value = dict(enumerate(value, 1))
        if isinstance(value, dict):
            yield from flattened(value, f"{prefix}{key}.")
        elif value is not None and value != []:
            yield f"{prefix}{key}", json.dumps(value, ensure_ascii=False)
