"""The dates at which a result's reserves were struck, as VM-31 §3.D.11.h-i asks for them."""

from collections.abc import Iterator
from math import isnan
from typing import Any

from pbr.assets.segments import SHIPPED_DATE
from pbr.manual.vm20.early import METHODS
from pbr.results.datasets import Datasets
from pbr.results.printing.table import PrintedTable, Row
from pbr.results.reading import unavailable
from pbr.results.store import notices_of

TABLES = {
    "default_costs": "Default costs (Table A)",
    "current_spreads": "Current spreads (Tables F and G)",
    "long_term_spreads": "Long-term spreads (Tables H and I)",
    "swap_spreads": "Swap spreads (Table J)",
}
SIDES = {"": "After reinsurance", "_before_reinsurance": "Before reinsurance"}
KINDS = {"deterministic": "DR", "stochastic": "SR"}


def require_projected(results: Datasets) -> None:
    if early := results.attrs.get("early"):
        fact = f"The modeled reserves of these results were struck at {early['date']}, so they hold no projection."
        raise unavailable(
            fact, f"Use the results of that date: {results.attrs['settings']['vm20']['early']['results']}."
        )


def dates(results: Datasets) -> PrintedTable:
    today, early = results.attrs["valuation_date"], results.attrs.get("early")
    struck = early["date"] if early else today
    tables = early["asset_tables"] if early else results.attrs["settings"]["assets"]
    of_another_day = (
        early["curve_of_another_day"] if early else any(n.name == "curve_of_another_day" for n in notices_of(results))
    )
    curve = f"Not {struck}: see the warning curve_of_another_day" if of_another_day else struck
    rows: list[Row] = [["Policies in force", today, struck, struck]]
    items = {"Starting assets": struck, "Starting yield curve": curve}
    items |= {label: _source(tables.get(key)) for key, label in TABLES.items()}
    rows += [[label, "", source, source] for label, source in items.items()]
    note = "The dates are those of the valuation files. Confirm that each file of assets or tables is of its date."
    return PrintedTable("What each reserve is based on", ["Item", "NPR", "DR", "SR"], rows, [note])


def _source(spec: Any) -> str:
    if spec is None:
        return f"Shipped, as of {SHIPPED_DATE}"
    if isinstance(spec, list):
        return " and ".join(map(_source, spec))
    return str(spec["file"] if isinstance(spec, dict) else spec)


def adjustments(results: Datasets) -> Iterator[PrintedTable]:
    """Nothing unless the modeled reserves were struck early."""
    if not (early := results.attrs.get("early")):
        return
    settings, rows = results.attrs["settings"]["vm20"]["early"], list[Row]()
    for group, row in results.summary.to_dataframe().to_dict("index").items():
        for side, label in SIDES.items():
            for kind, short in KINDS.items():
                reserve, adjustment = row[f"{kind}_reserve{side}"], row[f"{kind}_date_adjustment{side}"]
                if not isnan(reserve):
                    rows.append([str(group), label, short, reserve - adjustment, adjustment, reserve])
    headings = [
        "Group",
        "Basis",
        "Reserve",
        f"At {early['date']}",
        "Adjustment",
        f"At {results.attrs['valuation_date']}",
    ]
    notes = [
        f"Method. {METHODS[settings['method']]}",
        f"Why the result is not materially low, in the company's words: {settings['justification']}",
        f"The exclusion tests and the projections are in the results of {early['date']}, whose fingerprint starts "
        f"{early['fingerprint'][:12]}.",
    ]
    yield PrintedTable("Adjustment to the valuation date (VM-20 §2.E), in dollars", headings, rows, notes)
