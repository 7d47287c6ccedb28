"""Stored tax reserves and premium accounts: their printed tables, and the checks of them against their detail."""

from collections.abc import Iterator

import numpy as np
import pandas as pd

from pbr.formulaic.tax import tax_reserve
from pbr.results.books import policies
from pbr.results.check import Check
from pbr.results.datasets import Datasets
from pbr.results.printing.table import Bold, PrintedTable, Row
from pbr.results.printing.totals import total_row, with_total
from pbr.results.schema import ACCOUNTS_ADDED_UP

BEFORE = "_before_reinsurance"
WORKING = ("tax_method_reserve", "tax_statutory_cap", "net_surrender_value", "tax_separate_account", "tax_factor")
TAX_NOTES = (
    "Each contract's tax reserve is found before reinsurance. Taking off the coinsured share and 92.81% of a YRT "
    "credit afterwards is our reading.",
    "The statutory reserve here has its riders and the reserve for immediate payment of claims, and is net of due and "
    "deferred premiums.",
)
PREMIUM_NOTES = (
    "Unconfirmed, since we saw them in no text: the rules for due and advance premiums, the 90 days, the split by "
    "first year and renewal, the cost of collection and the non-deduction reserve.",
    "Amounts are before reinsurance, but for the last. Universal life's deferred premiums have no loading.",
)


def has_accounts(results: Datasets) -> bool:
    """A store of release 1 has none of these figures."""
    return bool(results.summary["net_surrender_value"].notnull().any())


def tables(results: Datasets) -> list[PrintedTable]:
    return [tax_table(results), premiums_table(results)] if has_accounts(results) else []


def tax_table(results: Datasets) -> PrintedTable:
    found = results.summary.to_dataframe()
    held = found["reserve"] + found["immediate_claims_reserve"] + found["rider_reserve"]
    statutory = held - (found["due_premium_net"] + found["deferred_premium_net"] - found["ceded_premium_asset"])
    columns = {
        "Net surrender value": found["net_surrender_value"],
        "Tax reserve before reinsurance": found[f"tax_reserve{BEFORE}"],
        "Tax reserve": found["tax_reserve"],
        "Statutory reserve": statutory,
        "Statutory less tax": statutory - found["tax_reserve"],
    }
    rows: list[Row] = [[str(group), *(float(column[group]) for column in columns.values())] for group in found.index]
    return PrintedTable("Tax reserves (IRC §807), in dollars", ["Group", *columns], with_total(rows), TAX_NOTES)


def premiums_table(results: Datasets) -> PrintedTable:
    def whole(name: str) -> float:
        return float(results.summary[name].sum(skipna=False))

    rows: list[Row] = []
    for kind in ("due", "deferred"):
        first = np.array([whole(f"first_year_{kind}_premium_{amount}") for amount in ("gross", "net")])
        later = np.array([whole(f"{kind}_premium_{amount}") for amount in ("gross", "net")]) - first
        for year, (gross, net) in (("first year", first.tolist()), ("renewal", later.tolist())):
            rows.append([f"{kind.capitalize()}, {year}", gross, gross - net, net])
    rows.append(Bold(total_row("Due and deferred", rows)))
    rows += [
        ["Of which kept, and not admitted: 90 days or more overdue", "", "", whole("nonadmitted_premium")],
        ["Of which coinsured", "", "", whole("ceded_premium_asset")],
        ["Liability: premiums received in advance", whole("advance_premium"), "", ""],
        ["Liability: cost of collection in excess of loading", "", "", whole("cost_of_collection")],
        ["Liability: non-deduction reserve, after reinsurance", "", "", whole("non_deduction_reserve")],
    ]
    headings = ["Item", "Gross", "Loading", "Net"]
    return PrintedTable("Due, deferred and advance premiums, in dollars", headings, rows, PREMIUM_NOTES)


def checks(results: Datasets) -> Iterator[Check]:
    """Each sum of policies is shown only if it differs, but for the tax reserve's."""
    if not has_accounts(results):
        return
    stored = results.summary.to_dataframe()
    sums = pd.DataFrame(0.0, stored.index, [*ACCOUNTS_ADDED_UP, "by_formula"])
    names = dict.fromkeys(["reserve_group", *ACCOUNTS_ADDED_UP, *WORKING, "tax_supplemental_reserve"])
    for part in policies.parts(results, list(names)):
        part["by_formula"] = (
            tax_reserve(*(part[name].to_numpy() for name in WORKING)) + part["tax_supplemental_reserve"]
        )
        for group, rows in part.groupby("reserve_group"):
            sums.loc[str(group)] += rows[sums.columns].sum(skipna=False)
    for group, found in sums.iterrows():
        row = stored.loc[str(group)]
        each = [Check(str(group), f"{name}, from policies", row[name], found[name]) for name in ACCOUNTS_ADDED_UP]
        yield from (check for check in each if not check.agrees or check.figure.startswith("tax_reserve,"))
        yield Check(str(group), f"tax_reserve{BEFORE}, by §807(d)", row[f"tax_reserve{BEFORE}"], found["by_formula"])
