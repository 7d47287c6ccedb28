"""What `pbr run` and `pbr verify` print."""

import math
import sys
from collections.abc import Iterator, Sequence
from typing import TYPE_CHECKING

from pbr.reports.console import amid_notices, print_table
from pbr.results.books import on_top, outside
from pbr.results.check import Check
from pbr.results.printing.cells import NOT_APPLICABLE, Figure, Mark, Percent
from pbr.results.printing.table import Bold, PrintedTable, Row
from pbr.results.printing.totals import total
from pbr.results.results import Results
from pbr.results.store import notices_of
from pbr.results.summary import MODELED, by_group

if TYPE_CHECKING:  # `pbr verify` need not load the pipeline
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
}
IN_ADDITION = {
    "immediate_claims_reserve": "Immediate claims, in addition",
    "ag38_8d_reserve": "AG 38 section 8D, in addition",
    "non_deduction_reserve": "Non-deduction, in addition",
    "rider_reserve": "Rider reserves, in addition",
    "dividend_deposit_liability": "Dividend deposits, in addition",
}
GROUPS_ACROSS = 8


class _Hours(Figure):
    places = 3


class _Ratio(Percent):
    places = 4


def print_results(results: Results) -> None:
    with amid_notices(notices_of(results)):
        print_reserves(results)


def print_reserves(results: Results) -> None:
    title = f"Reserves at {results.attrs['valuation_date']}, in dollars"
    headings, rows = ["", *results.summary["group"].values.tolist(), "Total"], list(_lines(results))
    for first in range(1, len(headings), GROUPS_ACROSS):
        across = slice(first, first + GROUPS_ACROSS)
        parts = [(Bold if isinstance(row, Bold) else list)([row[0], *row[across]]) for row in rows]
        print_table(PrintedTable(title, ["", *headings[across]], parts))
    for table in outside.printed(results):
        print_table(table)
    print(f"Results are in {results.path}", file=sys.stderr)


def _lines(results: Results) -> Iterator[Row]:
    summary, exclusion, sensitivities = results.summary, results.exclusion, results.sensitivities

    def line(name: str, label: str) -> Row:
        cells = by_group(summary, name)
        return [label, *cells, "" if name in MODELED else total(cells)]

    yield from (line(name, label) for name, label in LINES.items() if summary[name].notnull().any())
    yield Bold(line("reserve", "Reserve"))
    yield ["  set by", *(Mark(GOVERNING[name]) for name in summary["governing"].values), ""]
    if "ratio" in exclusion and any(exclusion["stochastic_exclusion"].values):
        verdicts = map(_verdict, exclusion["ratio"].values, exclusion["stochastic_exclusion"].values)
        yield ["Stochastic exclusion", *verdicts, ""]
    if (summary["reserve_before_reinsurance"] != summary["reserve"]).any():
        yield line("reserve_before_reinsurance", "Reserve before reinsurance")
    if additions := [name for name in IN_ADDITION if (summary[name] > 0).any()]:
        yield from (line(name, IN_ADDITION[name]) for name in additions)
        in_all = summary[["reserve", *additions]].to_dataarray().sum("variable").values.tolist()
        yield Bold(["Held in all", *in_all, total(in_all)])
    if entered := outside.by_kind(results):
        blanks: Row = [""] * summary.sizes["group"]
        yield from ([f"{kind}, not valued here", *blanks, amount] for kind, amount in entered.items())
        valued = sum(float(summary[name].sum()) for name in ("reserve", *additions))
        yield Bold(["With those entered", *blanks, valued + sum(entered.values())])
    for name in sensitivities["sensitivity"].values.tolist() if "reserve" in sensitivities else ():
        changed = sensitivities.sel(sensitivity=name)  # which may have groups of its own
        shown = by_group(changed.sel(group=summary["group"].values), "reserve")
        yield [f"Reserve if {name}", *shown, total(by_group(changed, "reserve"))]
        for figure in on_top.moved(summary, changed):
            shown = by_group(changed.sel(group=summary["group"].values), figure)
            yield [f"  {IN_ADDITION[figure]}", *shown, on_top.amounts(changed)[figure]]


def _verdict(ratio: float, route: str) -> Mark:
    """A stored route reads "ratio: passed", "certification: passed" and so on."""
    if route.startswith("ratio"):
        return Mark(f"{ratio:.1%} {route[-6:-2]}")
    return Mark(route.split(":")[0]) if route else NOT_APPLICABLE


def print_estimate(estimate: "Estimate") -> None:
    def size(count: float) -> Mark:
        return Mark(f"{count / 1e9:,.1f} GB" if count >= 1e9 else f"{max(count / 1e6, 1):,.0f} MB")

    rows: list[Row] = [
        ("Policy-scenario-months", float(estimate.steps)),
        ("Tasks", float(estimate.tasks)),
        ("Core-hours", _Hours(max(estimate.core_seconds / 3600, 0.001))),
        ("Memory of a worker", size(estimate.worker_bytes)),
        ("Memory of the driver", size(estimate.driver_bytes)),
        ("Disk while running", size(estimate.work_bytes + estimate.result_bytes)),
        ("Disk for the result", size(estimate.result_bytes)),
    ]
    print_table(PrintedTable("The inputs are sound. Nothing was run.", ["", "Estimate"], rows))


def print_checks(files: int, checks: Sequence[Check]) -> None:
    rows: list[Row] = []
    for check in checks:
        if not (check.agrees and math.isnan(check.stored)):
            shown = _Ratio if check.figure == "ratio" else float
            verdict = Mark("ok" if check.agrees else "DIFFERS")
            rows.append([f"{check.group}: {check.figure}", shown(check.stored), shown(check.recomputed), verdict])
    if rows:
        title = "Headline figures, recomputed from the detail"
        print_table(PrintedTable(title, ["", "Stored", "Recomputed", ""], rows))
    differing = sum(not check.agrees for check in checks)
    print(
        f"All {files:,} files match their checksums."
        + (f" {differing} figures differ from the detail." if differing else "")
    )
