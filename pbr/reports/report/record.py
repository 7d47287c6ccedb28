"""The sections for the record: controls, notices, inputs and versions."""

import json
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np

from pbr.reports.report.blocks import Block, Bullets, Folded, Pair
from pbr.reports.report.reserves import group_rows
from pbr.results.check import Check
from pbr.results.display import Table
from pbr.results.printing.wording import ABSENT, counted, percent, whole
from pbr.results.results import Results

EXCLUDED_SHOWN = 50
ERRORS = {"policies_error": "Policies", "fund_error": "Funds", "assets_error": "Assets"}


def controls(results: Results, files: int, checks: Sequence[Check]) -> Iterator[Block]:
    stored = results.controls.load()
    checks = [check for check in checks if not (check.agrees and np.isnan(check.stored))]
    differing = [check for check in checks if not check.agrees]
    yield (
        f"As this page was written, all {counted(files, 'file')} of the store matched their checksums, and "
        f"{counted(len(checks), 'headline figure')} were recomputed from the detail: "
        + (f"{len(differing):,} did not agree." if differing else "all agreed.")
    )
    if differing:
        rows = [[one.group, one.figure, f"{one.stored:,.4f}", f"{one.recomputed:,.4f}"] for one in differing]
        yield Table("Figures that do not agree", ["Group", "Figure", "Stored", "Recomputed"], rows, labels=2)

    totals = np.array([stored[name].values for name in ("count", "face", "premium", "fund")]).T
    rows = [[plan, *map(whole, row)] for plan, row in zip(stored["plan"].values.tolist(), totals, strict=True)]
    rows.append(["Total read", *map(whole, totals.sum(axis=0))])
    valued = (whole(np.sum(results.summary[name].values)) for name in ("policy_count", "face_amount"))
    rows.append(["Total valued", *valued, "", ""])
    headings = ["Plan", "Policies", "Face amount", "Annual premium", "Account value"]
    yield Table("Control totals, to tie to the administration system", headings, rows, bold=[-2, -1])

    if count := stored.sizes["excluded"]:
        columns = (stored[f"excluded_{name}"].values[:EXCLUDED_SHOWN] for name in ("policy", "file", "reason", "row"))
        notes = [f"The first {EXCLUDED_SHOWN}; the store's controls list them all."] * (count > EXCLUDED_SHOWN)
        rows = [list(map(str, row)) for row in zip(*columns, strict=True)]
        yield Table(f"{counted(count, 'row')} excluded", ["Policy", "File", "Reason", "Row"], rows, notes, labels=3)
    else:
        yield "No row of the in-force file was excluded."
    yield from _model_controls(results)


def _model_controls(results: Results) -> Iterator[Block]:
    collars, rolls = [], []
    for group, row in group_rows(results).items():
        if not row["category"]:
            continue
        found = results.controls.sel(group=group)
        gaps = [float(found[name]) for name in ERRORS]
        passes = whole(float(found["crediting_passes"])), percent(float(found["crediting_change"]), 3)
        rolls.append([group, *(ABSENT if np.isnan(gap) else f"{gap:.0e}" if gap else "0" for gap in gaps), *passes])
        if row["strategy"]:
            assets = row["starting_assets"] - row["pimr"]
            lower, upper = float(found["collar_lower"]), float(found["collar_upper"])
            inside = "inside" if lower - 1 <= assets <= upper + 1 else "OUTSIDE"
            methods = results.deterministic.sel(group=group)
            both = (float(methods[f"{name}_reserve"]) for name in ("direct_iteration", "gross_premium"))
            collars.append([group, *map(whole, (assets, lower, upper)), inside, *map(whole, both)])
    if collars:
        headings = ["Group", "Assets less PIMR", "Least", "Most", "Collar", "DR by iteration", "DR by gross premium"]
        yield Table("Starting assets (VM-20 §7.D), and the DR by both methods (§4), in dollars", headings, collars)
    if rolls:
        note = (
            "A gap is the largest by which a balance differs from the last plus its movements, as a share of the "
            "largest balance. Where credited rates follow the assets, both are rerun until the reserve settles."
        )
        headings = ["Group", *(f"{name} gap" for name in ERRORS.values()), "Crediting passes", "Last change"]
        yield Table("Roll-forwards", headings, rolls, [note])
    if rolls and results.controls.sizes["segment"]:
        columns = (results.controls[name].values for name in ("segment", "portfolio_value", "net_spread_adjustment"))
        rows = [[name, whole(value), percent(spread, 3)] for name, value, spread in zip(*columns, strict=True)]
        yield Table("Asset segments", ["Segment", "Starting portfolio", "Net spread adjustment"], rows)


def notices(results: Results) -> Iterator[Block]:
    yield Bullets(results.notices) if results.notices else "The run raised no notices."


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
            Table("The run", ["Setting", "Value"], list(basis.items()), labels=2),
            Table("Software", ["Package", "Version"], list(attrs["versions"].items()), labels=2),
        ]
    )
    hashes = {**attrs["input_hashes"], "All inputs": attrs["fingerprint"], "Scenarios": attrs["scenario_fingerprint"]}
    rows = [(name, digest) for name, digest in hashes.items() if digest]
    note = "The store holds a copy of each input file."
    yield Table("Input files and fingerprints", ["Input", "SHA-256"], rows, [note], labels=2)
    settings = Table("", ["Key", "Value"], list(flattened(attrs["settings"])), labels=2)
    yield Folded("Every setting, with the defaults that applied", settings)


def jurisdiction(results: Results) -> str:
    named = results.attrs["settings"]["valuation"]["jurisdiction"]
    return named if isinstance(named, str) else json.dumps(named, ensure_ascii=False)


def flattened(settings: dict[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    for key, value in settings.items():
        if isinstance(value, list) and value and all(isinstance(item, dict) for item in value):
            value = dict(enumerate(value, 1))
        if isinstance(value, dict):
            yield from flattened(value, f"{prefix}{key}.")
        elif value is not None and value != []:
            yield f"{prefix}{key}", json.dumps(value, ensure_ascii=False)
