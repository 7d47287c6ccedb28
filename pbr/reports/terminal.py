"""Results as tables for a terminal."""

import math
import sys
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from rich import box
from rich.console import Console
from rich.table import Table
from rich.text import Text

if TYPE_CHECKING:
    from pbr.results.check import Check
    from pbr.results.results import Results
    from pbr.valuation.estimate import Estimate

GOVERNING = {"npr": "NPR", "deterministic_reserve": "DR", "stochastic_reserve": "SR", "crvm_floor": "floor"}
LINES = {
    "policy_count": "Policies",
    "npr": "Net premium reserve (NPR)",
    "deferred_premium_asset": "Deferred premium asset",
    "deterministic_reserve": "Deterministic reserve (DR)",
    "stochastic_reserve": "Stochastic reserve (SR)",
    "stochastic_standard_error": "  standard error",
    "vm20_reserve": "VM-20 reserve",
    "crvm_floor": "CRVM floor",
    "reserve": "Reserve",
}
TOTALLED = ("policy_count", "npr", "deferred_premium_asset", "vm20_reserve", "crvm_floor", "reserve")
GROUPS_ACROSS = 8


def dollars(amount: float) -> str:
    return "-" if math.isnan(amount) else f"{round(amount):,}"


def print_table(title: str, headings: Sequence[str], rows: Iterable[Sequence[str]], bold: str = "") -> None:
    """No cell is read as markup, and none is cut short to fit the window."""
    table = Table(box=box.SIMPLE_HEAD, pad_edge=False, collapse_padding=True)
    for number, heading in enumerate(headings):
        table.add_column(Text(heading), justify="right" if number else "left", no_wrap=True)
    for row in rows:
        table.add_row(*map(Text, row), style="bold" if row[0] == bold else None)
    print(title)
    Console(width=Console(width=10_000).measure(table).maximum).print(table)


def print_notices(notices: Iterable[str]) -> None:
    for notice in notices:
        print(f"notice: {notice}", file=sys.stderr)


def print_results(results: "Results") -> None:
    print_notices(results.notices)
    summary = results.summary
    groups = summary["group"].values.tolist()

    def line(name: str, label: str, totalled: bool) -> list[str]:
        values = summary[name].values
        known = [value for value in values if not math.isnan(value)]
        return [label, *map(dollars, values), dollars(sum(known)) if totalled and known else ""]

    rows = [line(name, label, name in TOTALLED) for name, label in LINES.items() if summary[name].notnull().any()]
    rows.append(["  set by", *(GOVERNING[name] for name in summary["governing"].values), ""])
    if "ratio" in results.exclusion and any(results.exclusion["stochastic_exclusion"].values):
        tests = zip(results.exclusion["ratio"].values, results.exclusion["stochastic_exclusion"].values, strict=True)
        verdicts = [
            f"{ratio:.1%} {route[-6:-2]}" if route.startswith("ratio") else route.split(":")[0] or "-"
            for ratio, route in tests
        ]
        rows.append(["Stochastic exclusion", *verdicts, ""])
    if (summary["reserve_before_reinsurance"] != summary["reserve"]).any():
        rows.append(line("reserve_before_reinsurance", "Reserve before reinsurance", True))
    if summary["rider_reserve"].any():
        rows.append(line("rider_reserve", "Rider reserves, in addition", True))
    if "reserve" in results.sensitivities:
        for name in results.sensitivities["sensitivity"].values.tolist():
            changed = results.sensitivities["reserve"].sel(sensitivity=name)
            rows.append(
                [f"Reserve if {name}", *map(dollars, changed.sel(group=groups).values), dollars(float(changed.sum()))]
            )

    title, headings = f"Reserves at {results.attrs['valuation_date']}, in dollars", ["", *groups, "Total"]
    for first in range(1, len(headings), GROUPS_ACROSS):
        across = slice(first, first + GROUPS_ACROSS)
        print_table(title, ["", *headings[across]], ([row[0], *row[across]] for row in rows), bold="Reserve")
    print(f"Results are in {results.path}", file=sys.stderr)


def print_estimate(estimate: "Estimate") -> None:
    def size(count: float) -> str:
        return f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{max(count / 1e6, 1):,.0f} MB"

    rows = [
        ("Policy-scenario-months", f"{estimate.steps:,}"),
        ("Tasks", f"{estimate.tasks:,}"),
        ("Core-hours", f"{max(estimate.core_seconds / 3600, 0.001):,.3f}"),
        ("Memory of a worker", size(estimate.worker_bytes)),
        ("Memory of the driver", size(estimate.driver_bytes)),
        ("Disk while running", size(estimate.work_bytes + estimate.result_bytes)),
        ("Disk for the result", size(estimate.result_bytes)),
    ]
    print_table("The inputs are sound. Nothing was run.", ["", "Estimate"], rows)


def print_checks(files: int, checks: Sequence["Check"]) -> None:
    def shown(check: "Check", value: float) -> str:
        return f"{value:.4%}" if check.figure == "ratio" else dollars(value)

    rows = [
        (
            f"{check.group}: {check.figure}",
            shown(check, check.stored),
            shown(check, check.recomputed),
            "ok" if check.agrees else "DIFFERS",
        )
        for check in checks
        if not (check.agrees and math.isnan(check.stored))
    ]
    if rows:
        print_table("Headline figures, recomputed from the detail", ["", "Stored", "Recomputed", ""], rows)
    differing = sum(not check.agrees for check in checks)
    print(
        f"All {files:,} files match their checksums."
        + (f" {differing} figures differ from the detail." if differing else "")
    )
