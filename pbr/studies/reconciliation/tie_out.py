"""`pbr.reconcile`: our policies and theirs, matched a part at a time and added up as they pass."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import Any

import numpy as np
import pandas as pd

from pbr.errors import InputError, Problem
from pbr.files.matching import POSITION, fixed_width, in_order, in_parts, taken
from pbr.files.spool import Arrays, Scratch, Spool
from pbr.inputs.other_results import Theirs, read_other_results
from pbr.law.basis_names import METHODS, table_name
from pbr.results.books import breakdown, outside, policies
from pbr.results.printing.wording import counted
from pbr.results.reading import read, unavailable
from pbr.results.results import Results
from pbr.results.writing import ROWS_IN_A_CHUNK
from pbr.studies.reconciliation.answer import BASIS, FACT, USUAL, Reconciliation
from pbr.studies.reconciliation.findings import LIKENESS, SIDES, Compared, Finding, Rules, at, likeness
from pbr.studies.reopening import Stored, opened

OF_A_BASIS = ("valuation_method", "valuation_table", "valuation_interest")
SEARCHED = ("product", "reserve_group", "sex", "smoker", "risk_class", "status", "premium_mode", *OF_A_BASIS)
"""Beside those that are shown, the facts among which a pattern is looked for."""


def reconcile(
    results: Stored,
    theirs: Theirs,
    *,
    figures: Sequence[str] = (),
    by: Sequence[str] = (),
    tolerance: float = 1.0,
    relative: float = 0.0,
    add_duplicates: bool = False,
    loose_numbers: bool = False,
    **options: Any,
) -> Reconciliation:
    """Hold another system's results by policy against ours. `theirs` is a file, a list of them or a DataFrame.

    Every figure that they give under our name for it is compared, or only the `figures` named. A policy differs if a
    figure is out by more than `tolerance` dollars, and by more than the share `relative` of ours. The `options` are
    those of any file.

        found = pbr.reconcile("results.zarr", "theirs.csv", columns={"reserve": "STAT_RES"})
        found.agrees, found.differences
    """
    results = opened(results)
    for name, value, most in (("tolerance", tolerance, math.inf), ("relative", relative, 1.0)):
        if not 0 <= value < most:
            remedy = "Give dollars, from 0." if name == "tolerance" else "Give a decimal under 1: 0.001 for 0.1%."
            raise InputError(Problem("Bad setting", f"It cannot be {value}.", column=name, remedy=remedy))
    by, figures = ([names] if isinstance(names, str) else list(names) for names in (by, figures))
    shown = list(dict.fromkeys([*USUAL, *breakdown.checked_keys(results, [one for one in by if one != BASIS])]))
    variables = breakdown.columns(results)
    meanings = {name: variables[name].long_name for name in breakdown.figures(results)}
    given = read_other_results(theirs, options, meanings, breakdown.checked_figures(results, figures))
    for name in given.figures:
        if "." not in name and not breakdown.is_stored(results, name):
            remedy = "Run the valuation again, or name the figures to compare."
            raise unavailable(f"The release that wrote these results did not keep {name}.", remedy)
    facts = list(dict.fromkeys([*shown, *(name for name in SEARCHED if breakdown.is_stored(results, name))]))
    rules = Rules(given.figures, tolerance, relative, add_duplicates, loose_numbers)
    tally = _Tally(rules, shown, facts, policies.unindexed(results).sizes["policy"])
    their_pieces = (piece.load(["policy_id", "file", "row", *given.figures]) for piece in given.rows.pieces())
    tables = _ours(results, given.figures, facts), their_pieces, _excluded(results)
    for parts in in_parts(*map(_with_likeness, tables), on=LIKENESS):
        tally.add(*parts)
    notices = [*given.notices, *tally.notices()]
    if outside.by_kind(results):
        notices.append("The reserves entered under [outside] belong to no policy, and are not compared.")
    return Reconciliation(results, rules, shown, tally.totals(), tally.gathered(), tally.listed(), notices)


def _ours(results: Results, figures: Sequence[str], facts: Sequence[str]) -> Iterator[Arrays]:
    """The facts are text, as they are shown."""
    names = list(dict.fromkeys(["policy", *figures, *OF_A_BASIS, *(name for name in facts if name != BASIS)]))
    for frame in breakdown.frames(results, names):
        kinds, bases = pd.MultiIndex.from_frame(frame[list(OF_A_BASIS)].fillna(-1.0)).factorize()
        piece = {"policy_id": fixed_width(frame["policy"].to_numpy())}
        piece |= {name: frame[name].to_numpy(dtype=float) for name in figures}
        for name in facts:
            codes, values = (kinds, bases) if name == BASIS else pd.factorize(frame[name], use_na_sentinel=False)
            piece[FACT + name] = np.array([_label(name, value) for value in values], dtype=str)[codes]
        yield piece


def _label(name: str, value: Any) -> str:
    if name == BASIS:
        return ", ".join(filter(None, map(_label, OF_A_BASIS, value)))
    if isinstance(value, str):
        if name == "valuation_method":
            return METHODS.get(value, value)
        return table_name(value) if name == "valuation_table" and value else value
    if not value >= 0:
        return ""
    return f"{value:.2%}" if name in ("valuation_interest", "npr_interest") else f"{value:g}"


def _excluded(results: Results) -> Iterator[Arrays]:
    numbers = results._open("controls", indexed=False)["excluded_policy"]
    for start in range(0, max(numbers.size, 1), ROWS_IN_A_CHUNK):
        yield {"policy_id": fixed_width(read(numbers[start : start + ROWS_IN_A_CHUNK], results.path))}


def _with_likeness(pieces: Iterator[Arrays]) -> Iterator[Arrays]:
    return (piece | {LIKENESS: likeness(piece["policy_id"])} for piece in pieces)


class _Tally:
    """Keeps sums in memory, and the rows that do not agree in a temporary file."""

    def __init__(self, rules: Rules, shown: Sequence[str], facts: Sequence[str], our_rows: int) -> None:
        self.rules, self.shown, self.facts, self.our_rows = rules, shown, facts, our_rows
        self.sums: list[pd.DataFrame] = []
        self.by_fact: dict[tuple[str, str], pd.DataFrame] = {}
        self.scratch, self.spools = Scratch(), list[Spool]()
        self.counts: Counter[str] = Counter()
        self.alike: tuple[str, str] | None = None

    def add(self, ours: Arrays, theirs: Arrays, excluded: Arrays) -> None:
        found = Compared.of(ours, theirs, excluded, self.rules)
        self.counts.update(alike=len(found.alike), added=found.added)
        self.alike = min(filter(None, [self.alike, *found.alike]), default=None)
        self.sums += [self._by_finding(found, figure) for figure in self.rules.figures]
        labels = {name: pd.Categorical(ours[FACT + name]) for name in self.facts}
        for figure in self.rules.figures:
            rows = self._of_our_policies(found, figure)
            for name, label in labels.items():
                sums = rows.groupby(label, observed=True).sum()
                earlier = self.by_fact.get((figure, name))
                sums.index = sums.index.astype(object)
                self.by_fact[figure, name] = sums if earlier is None else earlier.add(sums, fill_value=0.0)
        self.spools.append(self.scratch.keep(self._disagreeing(found, ours, theirs)))

    def _by_finding(self, found: Compared, figure: str) -> pd.DataFrame:
        """A policy that differs only in another figure agrees in this one."""
        both = found.finding <= Finding.differs
        self.counts[f"blank {figure}"] += int((found.past[figure] & np.isnan(found.theirs[figure])).sum())
        self.counts[f"absent {figure}"] += int((found.past[figure] & np.isnan(found.ours[figure])).sum())
        amounts = found.ours[figure], found.theirs[figure], found.difference(figure)
        rows = pd.DataFrame({"rows": 1, **dict(zip(SIDES, amounts, strict=True))})
        sums = rows.groupby(np.where(both, found.past[figure], found.finding)).sum()
        return sums.reindex(list(Finding), fill_value=0).assign(figure=figure, finding=[one.words for one in Finding])

    def _of_our_policies(self, found: Compared, figure: str) -> pd.DataFrame:
        own = found.our_row >= 0
        both, past = found.their_row[own] >= 0, found.past[figure][own]
        gap = np.where(past, found.difference(figure)[own], 0.0)
        counts = {"compared": both, "differing": past, "missing": ~both}
        sides = {"ours": found.ours[figure][own] * both, "theirs": found.theirs[figure][own]}
        return pd.DataFrame({**counts, **sides, "difference": gap, "absolute": np.abs(gap)}, dtype=float)

    def _disagreeing(self, found: Compared, ours: Arrays, theirs: Arrays) -> Arrays:
        rows = np.flatnonzero(found.finding != Finding.agrees)
        own, other = found.our_row[rows], found.their_row[rows]
        their_number = at(theirs["policy_id"], other, "")
        columns = {
            POSITION: np.where(own >= 0, at(ours[POSITION], own, 0), self.our_rows + at(theirs[POSITION], other, 0)),
            "policy_id": np.where(own >= 0, at(ours["policy_id"], own, ""), their_number),
            "finding": np.array([one.words for one in Finding], dtype=object)[found.finding[rows]],
            **{FACT + name: at(ours[FACT + name], own, "") for name in self.shown},
        }
        for figure in self.rules.figures:
            amounts = found.ours[figure], found.theirs[figure], found.difference(figure)
            columns |= taken({f"{figure} {side}": values for side, values in zip(SIDES, amounts, strict=True)}, rows)
        if self.rules.loose:
            columns["their policy_id"] = their_number
        return columns | {"their file": at(theirs["file"], other, ""), "their row": at(theirs["row"], other, np.nan)}

    def totals(self) -> pd.DataFrame:
        return pd.concat(self.sums).groupby(["figure", "finding"], sort=False).sum()

    def gathered(self) -> pd.DataFrame:
        table = pd.concat({key: sums.sort_index() for key, sums in self.by_fact.items()})
        return table.rename_axis(["figure", "by", "value"]).astype(
            dict.fromkeys(["compared", "differing", "missing"], int)
        )

    def listed(self) -> Spool:
        """Our policies in the order of the in-force, and then the rest in the order of their files."""
        scratch, kept = Scratch(), []
        for piece in in_order(spool.load() for spool in self.spools if len(spool)):
            del piece[POSITION]
            kept.append(scratch.keep(piece))
        return Spool.joined(kept)

    def notices(self) -> Iterator[str]:
        if self.alike:
            fact = (
                f"{counted(self.counts['alike'], 'policy number')} of theirs can be matched only without case, "
                f"spaces, hyphens and leading zeros, as their {self.alike[1]!r} with our {self.alike[0]!r}."
            )
            yield f"{fact} {'That was done.' if self.rules.loose else 'To match them, use --loose-numbers.'}"
        if added := self.counts["added"]:
            yield f"Rows of theirs that were added to an earlier one with the same policy number: {added:,}."
        for figure in self.rules.figures:
            if count := self.counts[f"blank {figure}"]:
                yield f"Policies that differ because their {figure} is blank, which counts as nil: {count:,}."
            if count := self.counts[f"absent {figure}"]:
                yield f"Policies that differ because we computed no {figure} for them: {count:,}."
