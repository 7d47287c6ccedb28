"""The user's own columns of the in-force. None is declared: a column is read because a formula names it."""

import re
from collections.abc import Collection, Iterator, Mapping
from contextlib import suppress
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pbr.compiler.parsing import BadExpression
from pbr.errors import InputError, Problem, Problems
from pbr.files.columns import Column
from pbr.files.headings import Headings
from pbr.files.options import FileOptions
from pbr.products.own_formulas import columns_read

KINDS = {
    "number": Column("number", "A number of the user's own", np.nan, signed=True),
    "text": Column("text", "Text of the user's own", ""),
}
FORMULA_KEY = re.compile(r"(^|\.)(plans\..+|assumptions)\.formulas\.[^.]+$")


@dataclass(frozen=True)
class OwnColumns:
    """What the settings ask of the in-force, beyond our columns."""

    kinds: dict[str, str] = field(default_factory=dict)
    """For each column, `number` or `text`."""
    keys: dict[str, str] = field(default_factory=dict)
    """For each column, the first key that asks for it."""
    idle: frozenset[str] = frozenset()
    """Columns that a file's options may still describe, though the formula that read them is gone or faulty."""

    @classmethod
    def of(
        cls, raw: dict[str, Any], ours: Collection[str], formerly: Collection[str], faults: Problems
    ) -> "OwnColumns":
        """From the settings as written, so that the formulas of sensitivities and of adequacy count too."""
        uses: dict[str, dict[str, str]] = {}
        for key, text in _formulas(raw):
            with suppress(BadExpression):  # it is reported with its own section
                for _, name, is_text in columns_read({key: text}):
                    if name not in ours:
                        uses.setdefault(name, {}).setdefault("text" if is_text else "number", key)
        kinds, keys = {}, {}
        for name, by_kind in sorted(uses.items()):
            if len(by_kind) == 1:
                ((kinds[name], keys[name]),) = by_kind.items()
            else:
                message = f"policy.{name} is a number in {by_kind['number']} and text in {by_kind['text']}."
                remedy = f'Use it one way: policy.{name} == 1 compares a number, and policy.{name} == "1" text.'
                faults.add([Problem("Bad formula", message, column=by_kind["text"], remedy=remedy)])
        return cls(kinds, keys, frozenset({*formerly, *mentioned(raw)} - {*ours, *kinds}))

    def headings(self, ours: Mapping[str, Column], options: FileOptions) -> Headings:
        """For our columns and these, none of which may take a heading of ours and leave that column at its default."""
        declared = {**ours, **{name: KINDS[kind] for name, kind in self.kinds.items()}}
        headings = Headings.of(declared, _without(options, self.idle), options.file)
        plain = Headings.of(ours, _without(options, {*self.idle, *self.kinds}), options.file)
        problems = []
        for name in self.kinds:
            if name not in options.columns and (our_name := plain.name_of(name)):
                message = f"The heading {name} is read as {our_name}."
                remedy = f'Write policy.{our_name}, or name another column with columns = {{ {name} = "Its Heading" }}.'
                problems.append(Problem("Bad formula", message, options.file, None, self.keys[name], remedy))
        if problems:
            raise InputError(*problems)
        return headings


def mentioned(raw: dict[str, Any]) -> set[str]:
    """Every column that a formula names, whether or not the formula can be parsed."""
    return {name for _, text in _formulas(raw) for name in re.findall(r"\bpolicy\.(\w+)", text)}


def _formulas(section: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, str]]:
    """By dotted key. A change may give its keys nested, dotted or partly each."""
    for name, value in section.items():
        key = prefix + name.replace('"', "")
        if isinstance(value, dict):
            yield from _formulas(value, f"{key}.")
        elif isinstance(value, str) and FORMULA_KEY.search(key):
            yield key, value


def _without(options: FileOptions, names: Collection[str]) -> FileOptions:
    kept: dict[str, Any] = {
        "columns": {name: heading for name, heading in options.columns.items() if name not in names},
        "codes": {name: codes for name, codes in options.codes.items() if name not in names},
    }
    if isinstance(options.percent, list):
        kept["percent"] = [name for name in options.percent if name not in names]
    return options.model_copy(update=kept)
