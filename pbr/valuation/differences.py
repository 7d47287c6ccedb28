"""What differs between the inputs of two valuations. Tables and policies are compared by content, not by file name."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd
from pydantic import BaseModel

from pbr.arrays import Ints, Mask
from pbr.files.matching import Pairing, in_parts
from pbr.files.spool import Arrays, Spool
from pbr.inputs.inforce.pieces import among
from pbr.inputs.valuation import Valuation
from pbr.inputs.valuation_file.settings import Settings
from pbr.law.states import State
from pbr.notices import Notice
from pbr.products.policies import Policies
from pbr.tables.fields import RecordFile
from pbr.tables.rates import RateTable
from pbr.valuation.blocks import partition

TABLES = (RateTable, RecordFile, State)
BESIDE_THE_RESERVE = ("sensitivities", "adequacy", "filing", "accept", "cluster")


@dataclass(frozen=True)
class Difference:
    key: str
    before: Any
    after: Any
    """A table stands here as the valuation file names it. None is a key that is not given."""
    content: str = ""
    """For two tables, how their rows differ."""
    renamed: bool = False
    """Two tables that hold the same under other names."""


def differences(before: Any, after: Any, key: str = "") -> Iterator[Difference]:
    """Between two settings, by dotted key, with their defaults filled in."""
    if isinstance(before, BaseModel) and type(before) is type(after):
        before, after = dict(before), dict(after)
    if isinstance(before, dict) and isinstance(after, dict):
        for name in before | after:
            pair = before.get(name), after.get(name)
            if name != "loaded":
                yield from differences(*pair, f"{key}.{name}".lstrip("."))
            elif all(pair) and (content := table_changes(*pair)):  # the file behind a mortality table
                yield Difference(key, _as_written(pair[0]), _as_written(pair[1]), content)
    elif isinstance(before, list | tuple) and isinstance(after, list | tuple) and _sections(before, after):
        for number, pair in enumerate(zip(before, after, strict=True)):
            yield from differences(*pair, f"{key}.{number}")
    else:
        tables = isinstance(before, TABLES) and type(before) is type(after)
        content, old, new = table_changes(before, after) if tables else "", _as_written(before), _as_written(after)
        if content or old != new:
            yield Difference(key, old, new, content, tables and not content)


def setting_changes(before: Settings, after: Settings) -> list[Difference]:
    """All that bears on the reserve but the in-force. What a plan only inherits is shown once, where it is given."""

    def common(settings: Settings) -> dict[str, Any]:
        heading = {name: value for name, value in settings.valuation if name != "inforce"}
        shared = {name: value for name, value in settings.assumptions if name != "plans"}
        sections = {name: value for name, value in settings if name not in BESIDE_THE_RESERVE}
        return sections | {"valuation": heading, "assumptions": shared}

    found = list(differences(common(before), common(after)))
    inherited = list(found)
    for plan in before.plans.keys() & after.plans.keys():
        if plan in before.assumptions.plans or plan in after.assumptions.plans:
            found += [
                replace(own, key=_in_plan(own.key, plan))
                for own in _assumption_changes(before, after, plan)
                if own not in inherited
            ]
    return sorted(found, key=lambda one: (list(Settings.model_fields).index(one.key.split(".")[0]), one.key))


def unreached(before: Valuation, after: Valuation, *, every_plan: bool = False) -> list[Notice]:
    """Notices of a change that alters nothing, and of a shared assumption that plans override.

    A valuation projects only the plans under VM-20, and a cash flow test `every_plan`.
    """
    changes = setting_changes(before.settings, after.settings)
    if not changes and (before.fingerprint == after.fingerprint or same_inforce(before, after)):
        return [Notice("change_has_no_effect", "The changes leave every setting as it was.")]
    projected = {name for group in partition(after) if group.category or every_plan for name in group.plans}
    kind = "plan" if every_plan else "VM-20 plan"
    plans = [name for name in before.settings.plans if name in projected]
    reached = {plan: [own.key for own in _assumption_changes(before.settings, after.settings, plan)] for plan in plans}
    notices = []
    for key in dict.fromkeys(change.key for change in changes):
        if key.startswith("assumptions.") and not key.startswith("assumptions.plans."):
            missed = [plan for plan in plans if not any(_overlap(key, own) for own in reached[plan])]
            remedy = f"Change it there, as {_in_plan(key, missed[0])}." if missed else ""
            if not projected:
                notices.append(f"The change to {key} has no effect, as no policy is under VM-20.")
            elif missed and set(missed) == projected:
                notices.append(f"The change to {key} has no effect, as each {kind} gives its own. {remedy}")
            elif missed:
                notices.append(f"The change to {key} misses plans that give their own: {', '.join(missed)}. {remedy}")
    return [Notice("change_has_no_effect", fact) for fact in notices]


def table_changes(before: Any, after: Any) -> str:
    """How two tables of one kind differ, in words; nothing if they hold the same."""
    if isinstance(before, State):
        rules = [(state.rules, state.windows, state.reference_options) for state in (before, after)]
        return "" if rules[0] == rules[1] else "other rules"
    old, new = _rows(before), _rows(after)
    if old.equals(new):
        return ""
    if set(old.columns) != set(new.columns):
        return f"by {', '.join(map(str, new.columns))} in place of {', '.join(map(str, old.columns))}"
    is_rates = isinstance(before, RateTable)
    keys = [name for name in old.columns if name != "rate"] if is_rates else list(old.columns[:1])
    old, new = (rows.assign(nth=rows.groupby(keys, dropna=False).cumcount() if keys else 0) for rows in (old, new))
    both = old.merge(new, on=[*keys, "nth"], suffixes=(" before", " after"))
    values = [name for name in old.columns if name not in (*keys, "nth")]
    changed = np.zeros(len(both), dtype=bool)
    for name in values:
        changed |= unequal(both[f"{name} before"].to_numpy(), both[f"{name} after"].to_numpy())
    counts = {"changed": changed.sum(), "added": len(new) - len(both), "removed": len(old) - len(both)}
    words = ", ".join(f"{count:,} {what}" for what, count in counts.items() if count)
    if is_rates and changed.any():
        moves = (both["rate after"] - both["rate before"]).to_numpy()
        words += f"; the largest move is {moves[np.abs(moves).argmax()]:+.6g}"
    return words and f"of {len(old):,} rows, {words}"


def matched(before: Policies, after: Policies) -> tuple[Ints, Ints]:
    """The rows of the policies that are in both, in each."""
    pairs = Pairing.of(before.policy_id, after.policy_id)
    return pairs.left, pairs.right


def changed_columns(before: Policies, after: Policies) -> dict[str, Mask]:
    """For the same policies in the same order: the columns that differ, and where.

    A column of the user's own counts if both read it, and alike: nothing is known of it where it was not read.
    """
    before, after = before.as_given(), after.as_given()
    masks = {name: unequal(getattr(before, name), getattr(after, name)) for name in Policies.columns()}
    for name, old in before.own.items():
        if (new := after.own_column(name)) is not None and new.dtype.kind == old.dtype.kind:
            masks[name] = unequal(old, new)
    return {name: mask for name, mask in masks.items() if mask.any()}


def same_policies(before: Policies, after: Policies) -> bool:
    old, new = matched(before, after)
    return len(before) == len(after) == len(old) and not changed_columns(before.take(old), after.take(new))


def same_inforce(before: Valuation, after: Valuation) -> bool:
    parts = inforces_in_parts(before, after)
    return len(before.rows) == len(after.rows) and all(same_policies(among(old), among(new)) for old, new in parts)


def inforces_in_parts(before: Valuation, after: Valuation) -> Iterator[tuple[Arrays, ...]]:
    """Each policy that is in both is in the same part of each."""
    return in_parts(*(map(Spool.load, valuation.rows.pieces()) for valuation in (before, after)))


def unequal(before: np.ndarray, after: np.ndarray) -> Mask:
    """Two blanks are equal."""
    return np.asarray((before != after) & ((before == before) | (after == after)), dtype=bool)


def _assumption_changes(before: Settings, after: Settings, plan: str) -> Iterator[Difference]:
    def own(settings: Settings) -> dict[str, Any]:
        shared = settings.assumptions
        given = shared.plans.get(plan, shared)
        left_out = list(dict.fromkeys([*shared.without_margins, *given.without_margins]))
        return dict(given) | {"plans": None, "without_margins": left_out}

    return differences(own(before), own(after), "assumptions")


def _in_plan(key: str, plan: str) -> str:
    return key.replace("assumptions", f"assumptions.plans.{plan}", 1)


def _overlap(one: str, other: str) -> bool:
    return f"{one}.".startswith(f"{other}.") or f"{other}.".startswith(f"{one}.")


def _sections(before: Any, after: Any) -> bool:
    return len(before) == len(after) and all(isinstance(item, BaseModel) for item in (*before, *after))


def _as_written(value: Any) -> Any:
    if isinstance(value, BaseModel):
        return value.model_dump(mode="json", exclude_unset=True)
    if isinstance(value, list | tuple):
        return [_as_written(item) for item in value]
    return value.spec if isinstance(value, TABLES) else value


def _rows(table: RateTable | RecordFile) -> pd.DataFrame:
    return table.rows if isinstance(table, RecordFile) else pd.DataFrame({**table.keys, "rate": table.values})
