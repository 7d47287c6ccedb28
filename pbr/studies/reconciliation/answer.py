"""What a reconciliation found, as tables."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np
import pandas as pd

from pbr.files.spool import Spool
from pbr.results.printing.cells import Cents, Count, Percent
from pbr.results.printing.table import Bold, PrintedTable, Row
from pbr.results.printing.totals import with_total
from pbr.results.printing.wording import counted
from pbr.results.results import Results
from pbr.studies.exhibits import Exhibited
from pbr.studies.reconciliation.findings import SIDES, Finding, Rules

BASIS = "basis"
USUAL = ("plan", "issue_year", BASIS)
FACT = "fact/"
"""This leads a fact's name among the other columns, since a carried one may have any name."""
VALUES_SHOWN, POLICIES_SHOWN, PATTERNS_SHOWN = 6, 5, 3
FEWEST_IN_A_PATTERN, LEAST_CORRELATION = 3, 0.5
OTHER_SCALES = (-1, 100, 0.01, 1000, 0.001)
"""Theirs over ours, if a listing shows credits as negative, or one side is in cents or thousands."""


@dataclass(frozen=True, eq=False, repr=False)
class Reconciliation(Exhibited):
    """Every difference is theirs less ours."""

    results: Results
    _rules: Rules
    _shown: Sequence[str]
    totals: pd.DataFrame
    """By figure and finding: `rows`, `ours`, `theirs` and `difference`. A figure's rows add up to each side's total."""
    gathered: pd.DataFrame
    """By figure, fact and value: our policies that were `compared`, are `differing` or are `missing` from theirs;
    `ours` and `theirs` for those compared; and the net `difference` and `absolute` one of those that differ."""
    _listed: Spool
    notices: Sequence[str] = ()

    @property
    def agrees(self) -> bool:
        """Whether both have the same policies, once each, with every figure within the tolerance."""
        return not len(self._listed)

    @cached_property
    def differences(self) -> pd.DataFrame:
        """A row for each policy or row of theirs that does not agree. `pieces` gives the same in bounded memory."""
        return pd.concat(self.pieces(), ignore_index=True)

    def pieces(self) -> Iterator[pd.DataFrame]:
        """At least one, though it may be empty."""
        if self.agrees:
            texts = ["policy_id", "finding", *(FACT + name for name in self._shown)]
            amounts = [f"{figure} {side}" for figure in self._rules.figures for side in SIDES]
            kinds = dict.fromkeys(texts, object) | dict.fromkeys(amounts, float)
            kinds |= dict.fromkeys(["their policy_id"] * self._rules.loose + ["their file"], object)
            yield _frame({name: np.zeros(0, kind) for name, kind in (kinds | {"their row": float}).items()})
        for run in self._listed.runs:
            yield _frame(Spool((run,)).load())

    def patterns(self, figure: str) -> pd.DataFrame:
        """The rows of `gathered` that best tell the policies which differ from those which do not, best first.

        `correlation` is that between having the value and differing. Of values that fit alike, the first is kept.
        """
        table = self._gathered(figure)
        compared, differing = table.loc["plan", ["compared", "differing"]].sum().astype(float)
        inside, found = table["compared"].astype(float), table["differing"].astype(float)
        spread = np.sqrt(inside * (compared - inside) * differing * (compared - differing))
        table = table.assign(correlation=(found * compared - inside * differing) / spread.where(spread > 0))
        table = table[(table["correlation"] >= LEAST_CORRELATION) & (found >= FEWEST_IN_A_PATTERN)]
        table = table[~table[["compared", "differing", "ours"]].round(2).duplicated()]
        return table.sort_values("correlation", ascending=False, kind="stable").head(PATTERNS_SHOWN)

    def exhibits(self) -> Iterator[PrintedTable]:
        for figure in self._rules.figures:
            yield self._bridge(figure)
            table = self._gathered(figure)
            if table["differing"].any() or (figure == self._rules.figures[0] and table["missing"].any()):
                yield from (_gathering(figure, name, self._gathered(figure, name)) for name in self._shown)
            if table["differing"].any():
                yield self._largest(figure)
        yield PrintedTable("", notes=[self._verdict()])

    def _gathered(self, figure: str, *by: str) -> pd.DataFrame:
        table = self.gathered
        for level in (figure, *by):
            table = table[table.index.get_level_values(0) == level].droplevel(0)
        return table

    def _bridge(self, figure: str) -> PrintedTable:
        totals = self.totals.loc[figure]
        rows = [[name, Count(count), *map(Cents, sums)] for name, count, *sums in totals.itertuples() if count]
        differing, notes = totals["rows"][Finding.differs.words], []
        for (name, value), own in self.patterns(figure).iterrows():
            ratio = f" There, theirs is {own['theirs'] / own['ours']:.4f} times ours." if own["ours"] > 0 else ""
            notes.append(
                f"{own['differing']:,.0f} of the {differing:,} that differ have {name} {value or '(blank)'}, "
                f"of {own['compared']:,.0f} that have it.{ratio}"
            )
        ours, theirs = totals.loc[Finding.differs.words, ["ours", "theirs"]]
        for scale in OTHER_SCALES:
            if differing >= FEWEST_IN_A_PATTERN and abs(theirs - scale * ours) < 0.02 * abs(scale * ours):
                notes.append(
                    f"Where they differ, theirs is {scale:g} times ours. If it has another sign or unit, "
                    "convert it with the option `derived` or `units`."
                )
        title = f"{figure} at {self.results.attrs['valuation_date']}: theirs against ours"
        return PrintedTable(title, ["", "rows", *SIDES], with_total(rows, "total"), notes)

    def _largest(self, figure: str) -> PrintedTable:
        columns, kept = [f"{figure} {side}" for side in SIDES], list[pd.DataFrame]()
        for piece in self.pieces():
            ours, theirs = (np.nan_to_num(piece[name].to_numpy()) for name in columns[:2])
            past = (piece["finding"] == Finding.differs.words) & self._rules.is_past(figure, ours, theirs)
            both = pd.concat([*kept, piece[past]])
            kept = [both.sort_values(columns[2], key=np.abs, ascending=False, kind="stable").head(POLICIES_SHOWN)]
        rows = [
            [number, plan, *map(Cents, own)] for number, plan, *own in kept[0][["policy_id", "plan", *columns]].values
        ]
        return PrintedTable(f"The largest differences in {figure}", ["policy", "plan", *SIDES], rows)

    def _verdict(self) -> str:
        rules = self._rules
        allowed = f"${rules.tolerance:,.2f}" + f" or {rules.relative * 100:g}%" * bool(rules.relative)
        if self.agrees:
            return f"They agree: every policy is in both, and within {allowed} in {', '.join(rules.figures)}."
        return f"They do not agree: {counted(len(self._listed), 'row')} missing, repeated or out by over {allowed}."


def _frame(arrays: dict[str, np.ndarray]) -> pd.DataFrame:
    """A carried column keeps its own name, unless one of these has it."""
    names = {name: name.removeprefix(FACT) for name in arrays}
    names |= {name: f"our {plain}" for name, plain in names.items() if plain != name and plain in arrays}
    frame = pd.DataFrame({names[name]: values for name, values in arrays.items()})
    return frame.astype({"their row": "Int64"})


def _gathering(figure: str, name: str, table: pd.DataFrame) -> PrintedTable:
    """The values with the most in differences, and the rest together."""
    ranked = table.sort_values(["absolute", "missing"], ascending=False, kind="stable")
    count = min(int(ranked[["differing", "missing"]].any(axis=1).sum()), VALUES_SHOWN)
    whole = table["absolute"].sum()

    def row(label: str, own: pd.Series) -> Row:
        counts = map(Count, own[["compared", "differing", "missing"]])
        return [label, *counts, Cents(own["difference"]), Percent(own["absolute"] / whole if whole else 0.0)]

    rows = [row(str(value) or "(blank)", own) for value, own in ranked[:count].iterrows()]
    if count < len(ranked):
        rows.append(row(f"({counted(len(ranked) - count, 'other')})", ranked[count:].sum()))
    headings = [name, "compared", "differing", "missing", "difference", "share"]
    return PrintedTable(f"{figure} by {name}", headings, [*rows, Bold(row("total", table.sum()))])
