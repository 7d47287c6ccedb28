"""The user's own columns of the in-force. None is declared: a column is read because a setting names it."""

import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pbr.compiler.parsing import BadExpression
from pbr.errors import InputError, Problem, Problems
from pbr.files import grid
from pbr.files.columns import Column
from pbr.files.mapping.headings import Headings
from pbr.files.options import BY_COLUMN, FileOptions
from pbr.files.units import POWERS
from pbr.inputs.headings import InsuranceHeadings
from pbr.inputs.inforce import carried
from pbr.products.own_formulas import columns_read
from pbr.products.policies import NO_DATE
from pbr.products.riders.accelerated import OF_A_CLAIM
from pbr.products.riders.term import SPOUSE
from pbr.tables.by_policy import NAMES_A_COLUMN, POLICY, kind_asked_by
from pbr.tables.rates import KEYS

KINDS = {
    "number": Column("number", "A number of the user's own", np.nan, signed=True, units=tuple(POWERS)),
    "text": Column("text", "Text of the user's own", ""),
    "date": Column("date", "A date of the user's own", NO_DATE),
}
FORMULA_KEY = re.compile(r"(^|\.)(plans\..+|assumptions)\.formulas\.[^.]+$")
FOR_POLICIES = re.compile(r"(^|\.)(plans|assumptions|reinsurance)\.")
ON_DEMAND = {
    **dict.fromkeys(SPOUSE.values(), re.compile(r"(^|\.)plans\..+\.spouse_rider\b")),
    **dict.fromkeys(OF_A_CLAIM, re.compile(r"(^|\.)plans\..+\.accelerated_benefit\b")),
    "original_issue_date": re.compile(r"(^|\.)mortality\.conversion_multiple\b"),
    "premiums_paid": re.compile(r"(^|\.)plans\..+\.refunds\b"),
    "premium_this_year": re.compile(r"(^|\.)plans\..+\.target_premium\b"),
    "excess_shadow_account": re.compile(r"(^|\.)plans\..+\.secondary_guarantee\.excess_bucket\b"),
    "index_option_value": re.compile(r"(^|\.)plans\..+\.index\.(accounts\.\w+\.)?ag36\b"),
}
"""Columns of ours that are read only for such a key, or for a formula. Many extracts have a heading like these that
means something else."""


@dataclass(frozen=True)
class OwnColumns:
    """What the settings ask of the in-force, beyond the columns that are always read."""

    kinds: dict[str, str] = field(default_factory=dict)
    """For each column, `number`, `text` or `date`. Those of ours that are read on demand are among them."""
    keys: dict[str, str] = field(default_factory=dict)
    """For each column, the first key that asks for it."""
    idle: frozenset[str] = frozenset()
    """Columns that a file's options may still describe, though the formula that read them is gone or faulty."""
    carried: tuple[str, ...] = ()
    """Those that go to the results. `kinds` has them as text, under names that start with `CARRIED`."""

    @classmethod
    def of(
        cls, raw: dict[str, Any], ours: Collection[str], formerly: Collection[str], faults: Problems
    ) -> "OwnColumns":
        """From the settings as written, so that the formulas of sensitivities and of adequacy count too."""
        uses: dict[str, dict[str, str]] = {}
        for key, text in _formulas(raw):
            with suppress(BadExpression):  # it is reported with its own section
                for _, name, is_text in columns_read({key: text}):
                    if name not in ours or name in ON_DEMAND:
                        uses.setdefault(name, {}).setdefault("text" if is_text else "number", key)
        named = [use for use in _named_by_settings(raw) if use[1] not in ours or use[1] in ON_DEMAND]
        for key, name, kind in named:
            if kind == "number":
                uses.setdefault(name, {}).setdefault(kind, key)
        for key, name, kind in named:  # a table's key matches numbers too
            uses.setdefault(name, {"number" if name in ON_DEMAND else kind: key})
        for name, asks in ON_DEMAND.items():
            for key in (key for key, _ in _flat(raw) if asks.search(key)):
                uses.setdefault(name, {}).setdefault("number", key)
        kinds, keys = {}, {}
        for name, by_kind in sorted(uses.items()):
            if len(by_kind) == 1:
                ((kinds[name], keys[name]),) = by_kind.items()
            elif "date" in by_kind:
                other = next(key for kind, key in by_kind.items() if kind != "date")
                message = f"policy.{name} is a date in {by_kind['date']}, and {other} takes no date."
                faults.add([Problem("Bad setting", message, column=other, remedy="Name another column.")])
            else:
                message = f"policy.{name} is a number in {by_kind['number']} and text in {by_kind['text']}."
                remedy = f'Use it one way: policy.{name} == 1 compares a number, and policy.{name} == "1" text.'
                faults.add([Problem("Bad formula", message, column=by_kind["text"], remedy=remedy)])
        for name in _carried(raw):
            kinds[carried.CARRIED + name], keys[carried.CARRIED + name] = "text", carried.KEY
        idle = {*formerly, *mentioned(raw)} - {*ours} | {*ON_DEMAND}
        return cls(kinds, keys, frozenset(idle - kinds.keys()), _carried(raw))

    @property
    def declared(self) -> dict[str, Column]:
        """Those that are the user's own, and bear on the reserve."""
        others = {*ON_DEMAND, *(carried.CARRIED + name for name in self.carried)}
        own = {name: kind for name, kind in self.kinds.items() if name not in others}
        return {name: replace(KINDS[kind], asked_by=self.keys[name]) for name, kind in own.items()}

    def headings(self, ours: Mapping[str, Column], options: FileOptions) -> Headings:
        """For our columns and these, none of which may take a heading of ours and leave that column at its default."""
        ours = {name: column for name, column in ours.items() if name not in self.idle}
        derived = {name: carried.COLUMN for name in self.carried if name in options.derived and name in self.idle}
        declared = ours | self.declared | derived
        headings = InsuranceHeadings.of(declared, _without(options, self.idle - derived.keys()), options.file)
        plain = InsuranceHeadings.of(ours, _without(options, {*self.idle, *self.declared}), options.file)
        problems = []
        for name in self.declared:
            if name not in options.columns | options.derived and (our_name := plain.name_of(name)):
                message = f"The heading {name} is read as {our_name}."
                remedy = f'Write policy.{our_name}, or name another column with columns = {{ {name} = "Its Heading" }}.'
                problems.append(Problem("Bad formula", message, options.file, None, self.keys[name], remedy))
        if problems:
            raise InputError(*problems)
        passed_on = frozenset(grid.key(options.columns.get(name, name)) for name in self.carried)
        return replace(headings, passed_on=passed_on)


def mentioned(raw: dict[str, Any]) -> set[str]:
    """Every column that a setting names, or a formula, whether or not it can be parsed."""
    in_formulas = {name for _, text in _formulas(raw) for name in re.findall(r"\bpolicy\.(\w+)", text)}
    return in_formulas | {name for _, name, _ in _named_by_settings(raw)} | {*_carried(raw)}


def _carried(raw: dict[str, Any]) -> tuple[str, ...]:
    """A faulty list is reported with its own section."""
    names = raw["valuation"].get("carry") if isinstance(raw.get("valuation"), dict) else None
    return tuple(name for name in names if isinstance(name, str) and name) if isinstance(names, list | tuple) else ()


def _named_by_settings(raw: dict[str, Any]) -> Iterator[tuple[str, str, str]]:
    """The key, the column and its kind, for each setting that is written `policy.NAME`, and each key of a table."""
    for key, value in _flat(raw):
        if FORMULA_KEY.search(key) or key.endswith(".file") or not FOR_POLICIES.search(key):
            continue
        for item in value if isinstance(value, list) else [value]:
            if isinstance(item, dict):
                yield from _named_by_settings({key: item})
            elif not isinstance(item, str):
                continue
            elif key.endswith((".by", ".bands")) and NAMES_A_COLUMN.fullmatch(POLICY + item) and item not in KEYS:
                yield key, item, "text" if key.endswith(".by") else "number"
            elif found := NAMES_A_COLUMN.fullmatch(item):
                yield key, found[1], kind_asked_by(key)


def _formulas(raw: dict[str, Any]) -> Iterator[tuple[str, str]]:
    return ((key, value) for key, value in _flat(raw) if isinstance(value, str) and FORMULA_KEY.search(key))


def _flat(section: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """By dotted key. A change may give its keys nested, dotted or partly each."""
    for name, value in section.items():
        key = prefix + name.replace('"', "")
        if isinstance(value, dict):
            yield from _flat(value, f"{key}.")
        else:
            yield key, value


def _without(options: FileOptions, names: Collection[str]) -> FileOptions:
    kept: dict[str, Any] = {
        option: {name: value for name, value in getattr(options, option).items() if name not in names}
        for option in BY_COLUMN
    }
    if isinstance(options.percent, list):
        kept["percent"] = [name for name in options.percent if name not in names]
    return options.model_copy(update=kept)
