"""A cash flow test for a terminal: the figures of the Regulatory Asset Adequacy Issues Summary (VM-30 §3.B.14)."""

import sys
import textwrap

import numpy as np
import pandas as pd

from pbr.manual.reserve import cte
from pbr.reports.console import amid_notices, print_table
from pbr.results.adequacy.results import Adequacy
from pbr.results.printing.cells import (
    where_applies,
)
from pbr.results.printing.table import Bold, PrintedTable, rows_of
from pbr.results.printing.totals import total, with_total
from pbr.results.store import notices_of

SCENARIOS_SHOWN = 16
WIDTH = 100
SCOPE = {
    "formula_reserve": "Formula",
    "principle_based_reserve": "Principle-based",
    "deferred_premium_asset": "Deferred premiums",
    "reinsurance_credit": "Ceded",
    "rider_reserve": "Riders, not tested",
}
OPENING = {
    "reserves": "Reserves",
    "imr": "Interest maintenance reserve",
    "deferred_premium_asset": "Less deferred premiums",
    "assets": "Starting assets",
    "held_apart": "  loans and separate accounts",
}
RESULTS = {
    "ending_surplus_pv": "PV of ending\nsurplus",
    "additional_reserve": "Additional\nreserve",
    "short_years": "Years\nshort",
    "first_short_year": "First\nshort",
    "lowest_surplus": "Lowest\nsurplus",
    "lowest_year": "in\nyear",
    "interim_reserve": "To cure\nevery year",
}
LEFT_TO_THE_ACTUARY = (
    "Left to the appointed actuary: the opinion; which scenarios are moderately adverse; changes in assumptions and "
    "scope since the last analysis; comment on interim results; and whether all options are properly considered."
)


def print_adequacy(found: Adequacy) -> None:
    with amid_notices(notices_of(found)):
        _print_tables(found)


def _print_tables(found: Adequacy) -> None:
    _print_opening(found)
    settings, years = found.attrs["settings"]["adequacy"], found.projection.sizes["year"] - 1
    count, floor = found.summary.sizes["scenario"], f", yields floored at {settings['floor']:.2%}"
    basis = f"{count:,} scenarios over {years} years, tax at {100 * settings['tax_rate']:g}%"
    _say(f"Tested on {basis}{floor if settings['scenarios'] == 'seven' else ''}.\n")
    for segment in found.segments if len(found.segments) > 1 else ():
        _print_results(f"Segment {segment} alone", found.by_scenario(segment))
    together = found.by_scenario()
    shown = _print_results("All business", together)
    if len((ceded := found.reinsurance()).columns):
        headings = [name.replace("yrt", "YRT").replace("coins", "Coins").replace("_", "\n") for name in ceded.columns]
        print_table(PrintedTable("Present value of reinsurance cash flows", ["", *headings], rows_of(ceded.loc[shown])))
    _print_conclusions(found, together)
    print(f"Results are in {found.path}", file=sys.stderr)


def _print_opening(found: Adequacy) -> None:
    on_deposit = "dividend_deposit_liability" in found.scope and (found.scope["dividend_deposit_liability"] > 0).any()
    columns = SCOPE | ({"dividend_deposit_liability": "Dividend deposits"} if on_deposit else {})
    rows = rows_of(found.scope[list(columns)].to_pandas())
    title = f"Reserves tested at {found.attrs['valuation_date']}, net of reinsurance, in dollars"
    print_table(PrintedTable(title, ["", *columns.values()], with_total(rows)))

    opening = {label: found.projection[name][:, 0, 0].values for name, label in OPENING.items()}
    if (held := found.summary["additional_reserve_held"].values).any():
        opening = {"Reserves": opening["Reserves"], "  additional, already held": held} | opening
    opening["Portfolio available"] = found.summary["portfolio_value"].values
    lines = [[label, *values, total(values)] for label, values in opening.items()]
    rows = [Bold(line) if line[0] == OPENING["assets"] else line for line in lines]
    print_table(PrintedTable("Opening position", ["", *found.segments, "Total"], rows))


def _print_results(title: str, results: pd.DataFrame) -> pd.Index:
    """Returns the scenarios shown."""
    if (count := len(results)) > SCENARIOS_SHOWN:
        results = results.sort_values(["additional_reserve", "ending_surplus_pv"], ascending=[False, True]).head(10)
        title += f": the worst {len(results)} of {count:,} scenarios"
    rows = [
        [str(name), *(where_applies(float(row[column]), row[column] != 0) for column in RESULTS)]
        for name, row in results.iterrows()
    ]
    print_table(PrintedTable(title, ["", *RESULTS.values()], rows))
    return results.index


def _print_conclusions(found: Adequacy, together: pd.DataFrame) -> None:
    def conclusion(name: str, when: str) -> str:
        needs, shares = together[name], found.summary[f"{name}_share"].values
        if not needs.any():
            return f"No scenario has a negative surplus in total {when.replace('some', 'any')}."
        parts = zip(found.segments, shares * needs.max(), strict=True)
        where = ", ".join(f"{segment} ${np.ceil(amount):,.0f}" for segment, amount in parts if amount)
        text = (
            f"{(needs > 0).sum():,} of {len(needs):,} scenarios have a negative surplus in total {when}. Further "
            f"assets of ${np.ceil(needs.max()):,.0f} today would remove it on all of them ({where})."
        )
        tail = f" The CTE 70 of the amounts is ${cte(needs.to_numpy()):,.0f}."
        return text + tail * (len(needs) > SCENARIOS_SHOWN)

    _say(f"Additional reserve: {conclusion('additional_reserve', 'at the end')}")
    _say(f"Interim results: {conclusion('interim_reserve', 'at some year end')}")
    if plans := found.attrs["x_factor_plans"]:
        _say(
            f"X factors are under 100% for {', '.join(plans)}, so the issues summary must disclose the impact of any "
            "interim shortfall (Model 830 §5B(3))."
        )
    _say(LEFT_TO_THE_ACTUARY)


def _say(text: str) -> None:
    print(textwrap.fill(text, WIDTH, subsequent_indent="  "), end="\n\n" if text.endswith("\n") else "\n")
