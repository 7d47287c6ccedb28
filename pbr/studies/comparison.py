"""`pbr.compare` and `pbr.what_if`: two results side by side."""

import datetime as dt
import json
import os
from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pbr.files.matching import POSITION, Pairing, taken
from pbr.files.spool import Scratch, Spool
from pbr.inputs.inforce.carried import CARRIED
from pbr.inputs.inforce.pieces import among
from pbr.inputs.scenarios.settings import mean_reversion, valuation_curve
from pbr.inputs.valuation import Valuation, load
from pbr.results.books import on_top, outside
from pbr.results.corrections import outdated
from pbr.results.printing.cells import (
    Mark,
)
from pbr.results.printing.table import Bold, PrintedTable, headings_of, rows_of
from pbr.results.printing.totals import total
from pbr.results.printing.wording import COMPONENTS
from pbr.results.results import Results
from pbr.results.store import check_apart, notices_of
from pbr.studies.exhibits import Exhibited
from pbr.studies.reopening import Stored, laid_out, opened
from pbr.valuation.differences import Difference, changed_columns, inforces_in_parts, setting_changes, unreached
from pbr.valuation.run import run
from scenarios.source import MATURITIES

if TYPE_CHECKING:
    from distributed import Client

FIGURES = (
    *("npr", "deterministic_reserve", "stochastic_reserve", "vm20_reserve", "crvm_floor", "reserve"),
    *on_top.ON_TOP,
)
LONGEST_VALUE = 44


@dataclass(frozen=True, eq=False, repr=False)
class Comparison(Exhibited):
    """Each table has a row for each thing that differs, except `reserves`, which has them all."""

    before: Results
    after: Results
    remarks: Sequence[str] = ()

    @property
    def change(self) -> float:
        """In the total of `reserve`, without what is held on top of it."""
        return self.after.reserve - self.before.reserve

    @cached_property
    def reserves(self) -> pd.DataFrame:
        """By group and figure. A group that one result lacks has no reserve there, and NaN for the other figures."""
        old, new = (results.summary[list(FIGURES)].to_pandas() for results in (self.before, self.after))
        groups = old.index.union(new.index, sort=False)
        sides = {"before": old, "after": new}
        sides = {name: side.reindex(groups).fillna({"reserve": 0.0}) for name, side in sides.items()}
        index = pd.MultiIndex.from_product([groups, FIGURES], names=["group", "figure"])
        table = pd.DataFrame({name: side.to_numpy().ravel() for name, side in sides.items()}, index).dropna(how="all")
        return table.assign(change=table["after"] - table["before"])

    @cached_property
    def settings(self) -> pd.DataFrame:
        """By dotted key, defaults included. A key that is not given is None."""
        rows = {one.key: (one.before, one.after) for one in self._differences if one.before != one.after}
        return _table(rows, "key", "before", "after")

    @cached_property
    def tables(self) -> pd.DataFrame:
        """The files whose contents differ, by the key that names them."""
        files = (one for one in self._differences if one.content and isinstance(one.after, str | dict))
        return _table({one.key: (one.after, one.content) for one in files}, "key", "file", "difference")

    @cached_property
    def policies(self) -> pd.DataFrame:
        """By policy number: its `plan`, its `change` (terminated, new or changed), and the `columns` that changed."""
        nothing = dict.fromkeys(("policy", "plan", "columns", POSITION), np.zeros(0, dtype=str))
        tables = []
        for change, rows in self._policy_changes[0].items():
            own = rows.load() or nothing
            own = taken(own, np.argsort(own[POSITION]))
            named = {"plan": own["plan"], "change": change, "columns": own["columns"].astype(str)}
            tables.append(pd.DataFrame(named, pd.Index(own["policy"], name="policy")))
        return pd.concat(tables)

    @cached_property
    def scenarios(self) -> pd.DataFrame:
        """Empty if both were valued on the same paths."""
        old, new = _scenario_facts(self.before), _scenario_facts(self.after)
        rows = {name: (old.get(name), new.get(name)) for name in old | new if old.get(name) != new.get(name)}
        return _table(rows, "fact", "before", "after")

    @property
    def notices(self) -> list[str]:  # type: ignore[override]
        old, new = self.before.attrs["versions"], self.after.attrs["versions"]
        moved = [f"{name} {old[name]} and {new[name]}" for name in old if new.get(name, old[name]) != old[name]]
        software = [f"The results come from different software: {', '.join(moved)}."] if moved else []
        earlier = [(str(notice), notice.plans) for notice in notices_of(self.before)]
        fresh = [each.within("Only after") for each in notices_of(self.after) if (str(each), each.plans) not in earlier]
        corrected = [each.within("Before") for each in outdated(self.before.attrs)]
        return [*self.remarks, *software, *corrected, *fresh]

    def exhibits(self) -> Iterator[PrintedTable]:
        inputs = {
            "settings": self._settings_shown(),
            "tables": self.tables.assign(file=self.tables["file"].map(_value)),
            "policies": self._policy_counts(),
            "scenarios": self.scenarios.map(_value),
        }
        yield from (_as_figures(name.capitalize(), table) for name, table in inputs.items() if len(table))
        old, new = (results.summary["governing"].to_series() for results in (self.before, self.after))
        notes = [
            f"The reserve of group {group} was set by its {COMPONENTS[old[group]]}, and is now set by its "
            f"{COMPONENTS[new[group]]}."
            for group in old.index.intersection(new.index)
            if old[group] != new[group]
        ]
        if same := [name for name, table in inputs.items() if not len(table)]:
            notes.append(f"The same in both: {', '.join(same)}.")
        notes += outside.changes(self.before, self.after)
        optional = self.reserves.index.get_level_values("figure").isin(list(on_top.ON_TOP))
        rows = rows_of(self.reserves[self.reserves.any(axis=1) | ~optional])
        held = [row[2:] for row in rows if row[1] == "reserve"]
        rows.append(Bold(["total", "reserve", *map(total, zip(*held, strict=True))]))
        if on_top.moved(self.before.summary, self.after.summary):
            first, last = (each.reserve + on_top.in_all(each.summary) for each in (self.before, self.after))
            rows.append(Bold(["held in all", "", first, last, last - first]))
        yield PrintedTable("Reserves, in dollars", headings_of(self.reserves), rows, notes)

    @cached_property
    def _differences(self) -> list[Difference]:
        return setting_changes(self.before.valuation.settings, self.after.valuation.settings)

    def _settings_shown(self) -> pd.DataFrame:
        """A formula is shown whole, since two may differ only at their ends."""
        shown, formulas = self.settings.map(_value), [".formulas." in key for key in self.settings.index]
        shown.loc[formulas] = self.settings.loc[formulas].map(lambda text: " ".join(str(text or "-").split()))
        return shown

    @cached_property
    def _policy_changes(self) -> tuple[dict[str, Spool], Counter[str]]:
        """The rows of each kind of change, in a temporary file, and how many changed in each column."""
        kept: dict[str, list[Spool]] = {"terminated": [], "new": [], "changed": []}
        scratch, counts = Scratch(), Counter[str]()
        for before, after in inforces_in_parts(self.before.valuation, self.after.valuation):
            pairs = Pairing.of(before["policy_id"], after["policy_id"])
            names = np.full(len(pairs.left), "", dtype=object)
            both = among(taken(before, pairs.left)), among(taken(after, pairs.right))
            for name, differs in changed_columns(*both).items():
                names[differs] += f" {name.removeprefix(CARRIED)}"
                counts[name] += int(differs.sum())
            changed = names != ""
            for change, of, rows, places, columns in (
                ("terminated", before, pairs.only_left, before[POSITION][pairs.only_left], ""),
                ("new", after, pairs.only_right, after[POSITION][pairs.only_right], ""),
                ("changed", after, pairs.right[changed], before[POSITION][pairs.left[changed]], names[changed]),
            ):
                listed = {"policy": of["policy_id"][rows], "plan": of["plan"][rows], POSITION: places}
                listed["columns"] = pd.Series(columns, range(len(rows)), object).str.lstrip().to_numpy()
                kept[change].append(scratch.keep(listed))
        return {change: Spool.joined(spools) for change, spools in kept.items()}, counts

    def _policy_counts(self) -> pd.DataFrame:
        rows, by_column = self._policy_changes
        counts = {change: len(own) for change, own in rows.items() if len(own)}
        counts |= {f"changed in {name.replace(CARRIED, 'carried ', 1)}": n for name, n in by_column.most_common()}
        return _table({name: (f"{count:,}",) for name, count in counts.items()}, "", "rows")


def compare(before: Stored, after: Stored) -> Comparison:
    """What differs between two results: settings, tables, policies, scenarios and reserves. Nothing is run."""
    return Comparison(opened(before), opened(after))


def what_if(
    base: "Stored | Valuation",
    changes: Mapping[str, Any],
    out: str | os.PathLike[str] | None = None,
    client: "Client | None" = None,
    **options: Any,
) -> Comparison:
    """Value again with `changes`, by dotted key, and compare. The scenarios are the same unless a change moves them.

    `base` is a result, or a valuation or its file, which is then valued too. `out` keeps the changed result. The other
    options are those of `pbr.run`.

        pbr.what_if(results, {"assumptions.mortality.multiple": 1.1}).change
    """
    if isinstance(base, str | os.PathLike):
        base = load(base) if Path(base).suffix.lower() == ".toml" else Results(base)
    if not isinstance(base, Valuation):
        check_apart(base.path, out)
    valuation = base if isinstance(base, Valuation) else laid_out(base).valuation
    alone = {"sensitivities": None}
    changed = valuation.with_changes({**changes, **alone})
    after = run(changed, out, client, **options)
    before = run(valuation.with_changes(alone), None, client, **options) if isinstance(base, Valuation) else base
    return Comparison(before, after, unreached(valuation, changed))


def _scenario_facts(results: Results) -> dict[str, Any]:
    """From the store alone, so that a scenario store which has since gone does not stop a comparison."""
    settings, date = results.valuation.settings.scenarios, results.valuation.settings.valuation.date
    if settings is None or not results.attrs["scenario_fingerprint"]:
        return {}
    curve = zip(MATURITIES, valuation_curve(settings.curve, date), strict=True)
    facts: dict[str, Any] = {f"{years:g}-year yield": rate for years, rate in curve}
    if not (settings.store and settings.test_store):
        facts["mean reversion point"] = mean_reversion(settings.mean_reversion, date.year).point
    return facts | {"fingerprint of the paths": results.attrs["scenario_fingerprint"][:12]}


def _table(rows: Mapping[str, tuple[Any, ...]], index: str, *columns: str) -> pd.DataFrame:
    return pd.DataFrame(list(rows.values()), pd.Index(list(rows), name=index or None), list(columns), dtype=object)


def _as_figures(title: str, texts: pd.DataFrame) -> PrintedTable:
    """Values of any kind line up as figures do."""
    rows = [[str(key), *map(Mark, values)] for key, *values in texts.itertuples()]
    return PrintedTable(title, headings_of(texts), rows)


def _value(value: Any) -> str:
    if value is None:
        return "-"
    text = str(value) if isinstance(value, str | dt.date) else json.dumps(value, default=str)
    text = f"{value:.10g}" if isinstance(value, float) else text
    return text if len(text) <= LONGEST_VALUE else f"{text[: LONGEST_VALUE - 3]}..."
