"""The Analysis of Increase in Reserves, as tables."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import pandas as pd

from pbr.errors import InputError, Problem
from pbr.notices import Notice
from pbr.results.printing.cells import Cents
from pbr.results.printing.table import Bold, PrintedTable, Row
from pbr.results.printing.totals import with_total
from pbr.studies.close.increase.bases import LABELS
from pbr.studies.close.increase.lines import ADDITIONS, DEDUCTIONS, LINES, PRODUCT_LINES, SIDES
from pbr.studies.exhibits import Exhibited
from pbr.studies.reopening import agree

PLACE = ["product_line", "plan"]
BOLD = ("1", "8", "14", "15")
AT_THE_CLOSE = ("15", "16", "17")
NOTES = (
    "Unconfirmed: we did not see the annual statement's instructions. The lines and columns are as summaries give "
    "them. That the statement is net of reinsurance, and what lines 16 and 17 hold, we saw in no text.",
    "The way in which each line is computed, and the parts of line 7, are our own reading.",
    "Line 13 is nil because these reserves include the funds of separate accounts.",
)


@dataclass(frozen=True, eq=False, repr=False)
class Increase(Exhibited):
    """Why the reserve held, with its riders and all that is held on top of it, moved between two valuations."""

    dates: tuple[str, str]
    amounts: pd.DataFrame
    """`gross`, `ceded` and `net`, by `product_line`, `plan`, `line` and `part`."""
    excess: pd.DataFrame
    """Line 6.1 by reserve group."""
    movements: pd.DataFrame
    """`policies` and `face_amount`, by `product_line`, `plan` and `movement`."""
    basis_changes: pd.DataFrame
    """Line 6 by plan and by the old and the new table, rate and method."""
    controls: pd.DataFrame
    """`found`, `expected`, `difference` and `passed`."""
    unexplained: pd.DataFrame
    """The policies with the greatest remainders."""
    notices: Sequence[Notice] = ()
    notes: Sequence[str] = NOTES

    def lines(self, side: str = "net") -> pd.DataFrame:
        """The statement's page: by line and product line. `side` is "gross", "ceded" or "net"."""
        table = self._by("line", self.amounts, side).reindex(list(LINES), fill_value=0.0)
        table.loc["8"], table.loc["14"] = table.loc[list(ADDITIONS)].sum(), table.loc[list(DEDUCTIONS)].sum()
        return table

    def parts(self, line: str = "7", side: str = "net") -> pd.DataFrame:
        """The named parts of one line, by product line."""
        if str(line) not in LINES:
            raise InputError(
                Problem("Unknown line", f"There is no line {line}.", remedy=f"Name one of {', '.join(LINES)}.")
            )
        return self._by("part", self.amounts[self.amounts["line"] == str(line)], side)

    @property
    def failures(self) -> list[str]:
        """A sentence for each control that fails."""
        failed = self.controls[~self.controls["passed"]]
        found = [f"{name}: {row.found:,.2f}, and not {row.expected:,.2f}." for name, row in failed.iterrows()]
        return found + [
            f"Policy {row.policy_id} of plan {row.plan} has {row.gross:,.2f} not explained, and {row.net:,.2f} net."
            for row in self.unexplained.itertuples()
        ]

    def __add__(self, later: "Increase") -> "Increase":
        """Two consecutive periods as one, such as the year to date."""
        ends, starts = self.lines().loc["15", "Total"], later.lines().loc["1", "Total"]
        if self.dates[1] != later.dates[0] or not agree(ends, starts):
            message = (
                f"One ends at {ends:,.2f} on {self.dates[1]}, and the next starts at {starts:,.2f} on {later.dates[0]}."
            )
            raise InputError(
                Problem("Not consecutive", message, remedy="Add periods that share a valuation, in order.")
            )

        def added(first: pd.DataFrame, second: pd.DataFrame, by: list[str]) -> pd.DataFrame:
            given = [table for table in (first, second) if len(table)] or [first]
            return pd.concat(given).groupby(by, as_index=False, sort=False).sum()

        amounts = self.amounts[~self.amounts["line"].isin(AT_THE_CLOSE)], later.amounts[later.amounts["line"] != "1"]
        moves = self.movements.query("movement != 'closing'"), later.movements.query("movement != 'opening'")
        controls = [each.controls.rename(lambda name, to=each.dates[1]: _dated(name, to)) for each in (self, later)]
        return Increase(
            (self.dates[0], later.dates[1]),
            added(*amounts, [*PLACE, "line", "part"]),
            self.excess.add(later.excess, fill_value=0.0),
            added(*moves, [*PLACE, "movement"]),
            added(self.basis_changes, later.basis_changes, [*PLACE, *LABELS]),
            pd.concat(controls),
            added(self.unexplained, later.unexplained, ["policy_id", "plan"]),
            list(dict.fromkeys([*self.notices, *later.notices])),
        )

    def exhibits(self) -> Iterator[PrintedTable]:
        title = f"Analysis of increase in reserves, {self.dates[0]} to {self.dates[1]}"
        by_side = pd.concat({side.capitalize(): self.lines(side)["Total"] for side in SIDES}, axis=1)
        yield PrintedTable(title, ["Line", "", *by_side], self._rows(by_side), self.notes)
        net = self.lines().drop(columns="Total")
        for section in dict.fromkeys(PRODUCT_LINES.values()):
            if own := [name for name in net if PRODUCT_LINES[name] == section]:
                yield PrintedTable(f"Net of reinsurance: {section}", ["Line", "", *own], self._rows(net[own]))
        others = pd.concat({side.capitalize(): self.parts("7", side)["Total"] for side in SIDES}, axis=1)
        rows: list[Row] = [[str(name), *amounts] for name, amounts in others.iterrows()]
        yield PrintedTable("Line 7, by part", ["", *others], with_total(rows), empty="It has none.")
        if self.failures:
            yield PrintedTable("The analysis does not close", notes=self.failures, alarm=True)

    def _rows(self, table: pd.DataFrame) -> list[Row]:
        rows: list[Row] = []
        for line, amounts in table.iterrows():
            if line == "remainder":
                rows += [["", LINES[line], *map(Cents, amounts)]] if self.failures else []
            else:
                rows.append((Bold if line in BOLD else list)([str(line), LINES[str(line)], *amounts]))
        return rows

    def _by(self, label: str, rows: pd.DataFrame, side: str) -> pd.DataFrame:
        if side not in SIDES:
            raise InputError(Problem("Unknown side", f"There is no side {side!r}.", remedy="Name gross, ceded or net."))
        present = [name for name in PRODUCT_LINES if name in set(self.amounts["product_line"])]
        table = rows.groupby([label, "product_line"], sort=False)[side].sum(skipna=False).unstack(fill_value=0.0)
        table = table.reindex(columns=present, fill_value=0.0).astype(float).rename_axis(columns=None)
        return table.assign(Total=table.sum(axis=1, skipna=False))


def _dated(name: str, date: str) -> str:
    return name if name.endswith(")") else f"{name} (to {date})"
