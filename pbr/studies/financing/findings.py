"""What the study finds, and the tables that show it."""

import datetime as dt
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from math import isnan

import pandas as pd

from pbr.notices import Notice
from pbr.results.printing.cells import Count, Percent, or_not_applicable
from pbr.results.printing.table import Bold, PrintedTable, Row
from pbr.results.printing.wording import dollars
from pbr.studies.exhibits import Exhibited

LINES = {
    "actuarial_method": "Actuarial method, on whole policies",
    "yrt_reduction": "Less exempt YRT, §5A(4)(c)",
    "other_risks": "Less risks other than the guarantee, §5A(4)(b)",
    "share": "Share ceded, §5A(4)(a)",
    "level_before_cap": "Level before the cap",
    "reserve_ceded": "Reserve ceded, the cap of §5A(5)",
    "several_treaties": "Added for several treaties, §5A(6)",
    "required_level": "Required level of primary security",
    "primary_security": "Primary security held",
    "other_security": "Other security held",
    "primary_shortfall": "Shortfall of primary security, §6A(1)",
    "other_shortfall": "Shortfall of other security, §6A(2)",
    "primary_added": "Primary security added since",
    "other_added": "Other security added since",
    "liability": "Liability, §6B(1)",
    "trust_minimum": "Least market value after a withdrawal, §6A(3)",
}
STRONG = ("required_level", "liability")
IF_ANY = ("yrt_reduction", "other_risks", "several_treaties", "primary_added", "other_added")


@dataclass(frozen=True, eq=False, repr=False)
class PrimarySecurity(Exhibited):
    date: dt.date
    treaties: pd.DataFrame
    """By treaty that AG 48 applies to: the steps to its `required_level`, its security and its `liability`."""
    components: pd.DataFrame
    """By treaty and VM-20 group: the reserves of the actuarial method, on whole policies."""
    cessions: pd.DataFrame
    """By treaty, plan and status: every ceded policy, covered or not."""
    as_one_treaty: float
    """The level of all the treaties together, before the cap. NaN unless there are several."""
    notices: Sequence[Notice] = ()

    @property
    def liability(self) -> float:
        return float(self.treaties["liability"].sum(skipna=False))

    def exhibits(self) -> Iterator[PrintedTable]:
        yield self._levels()
        if len(self.components):
            rows: list[Row] = [
                [*labels, *map(or_not_applicable, figures)] for labels, *figures in self.components.itertuples()
            ]
            headings = ["Treaty", "Group", "NPR on 2017 CSO", "Deferred premiums", "DR", "SR"]
            note = "They are before reinsurance. A group with no SR is excluded from it."
            yield PrintedTable("Reserves of the actuarial method, in dollars", headings, rows, [note])
        rows = [
            [*labels, Count(count), *map(or_not_applicable, amounts)]
            for labels, count, *amounts in self.cessions.itertuples()
        ]
        headings = ["Treaty", "Plan", "Status", "Policies", "Face amount", "Face ceded", "Reserve ceded"]
        yield PrintedTable("Ceded policies", headings, rows)

    def _levels(self) -> PrintedTable:
        table, rows = self.treaties, list[Row]()
        for name, label in LINES.items():
            if len(table) and (name not in IF_ANY or table[name].any()):
                shown = Percent if name == "share" else float
                cells: Row = [label, *(shown(amount) for amount in table[name])]
                rows.append(Bold(cells) if name in STRONG else cells)
        notes = [] if isnan(self.as_one_treaty) else [f"As one treaty, they would need {dollars(self.as_one_treaty)}."]
        title = f"Primary security under AG 48 at {self.date}, in dollars"
        return PrintedTable(
            title, ["", *table.index], rows, notes, "No treaty that is not exempt cedes a covered policy."
        )
