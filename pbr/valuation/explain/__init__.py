"""One policy's reserve, from the statute to the figure that is booked."""

import difflib
import os
from collections.abc import Iterable
from dataclasses import asdict, replace
from functools import cache, partial
from pathlib import Path
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from pbr.errors import InputError, Problem, Problems
from pbr.inputs.inforce.pieces import joined
from pbr.inputs.valuation import Valuation, load
from pbr.manual.vm20.npr import vm20_category
from pbr.manual.vm20.poor_blocks import exempted
from pbr.notices import Notice
from pbr.products.plans import LifePlan
from pbr.products.policies import Policies
from pbr.valuation import poor_blocks
from pbr.valuation.explain.stored import Stored
from pbr.valuation.explain.text import as_csv, as_text, by_year
from pbr.valuation.explain.working import Explanation, explanation
from pbr.valuation.floors import PlanBasis

if TYPE_CHECKING:
    from pbr.results.results import Results

__all__ = ["Explanation", "as_csv", "as_text", "explain", "explanations", "table", "unknown_policy"]

NOT_TESTED = Notice(
    "poor_block_not_shown",
    "The plan could not be tested for a poor block (VM-20 §3.C.1.g), so its valuation table is shown as it stands.",
    "`pbr check` says why.",
)
REINSURED = Notice(
    "shown_before_reinsurance",
    "The plan is reinsured. The working and the years are those of the whole policy; the credits come after them.",
)


def explain(valuation: "Valuation | Results", policy_ids: Iterable[str], *, booked: bool = False) -> pd.DataFrame:
    """One row for each policy and policy year, in dollars, with terminal values at the year's end.

        pbr.explain(results, ["000123"], booked=True).amount.iloc[-1]    # its reserve in `results.policies`

    With `booked`, the rows are the steps from each policy's own reserves to its reserve held. A life policy's last
    steps depend on its group, so they need results in place of the valuation.
    """
    return table(explanations(valuation, policy_ids), booked=booked)


def explanations(source: "Valuation | Results", policy_ids: Iterable[str]) -> list[Explanation]:
    valuation, results = (source, None) if isinstance(source, Valuation) else (source.valuation, source)
    wanted = [policy_ids] if isinstance(policy_ids, str) else list(dict.fromkeys(map(str, policy_ids)))
    if not wanted:
        raise InputError(Problem("No policy", "Name at least one policy."))
    named, places = _named(valuation, wanted)
    rows = {policy_id: row for row, policy_id in enumerate(named.policy_id.tolist())}
    problems = Problems()
    problems.add(unknown_policy(valuation, policy_id) for policy_id in wanted if policy_id not in rows)
    problems.raise_any()
    found, basis_of = [], cache(partial(_basis, valuation))
    for policy_id in wanted:
        with problems.gather():
            policy = named.take(np.array([rows[policy_id]]))
            name = str(policy.plan[0])
            basis, notices = basis_of(name, *_standing(valuation, name, policy))
            stored = None if results is None else Stored(results, places[rows[policy_id]])
            found.append(explanation(basis, policy, notices, stored))
    problems.raise_any()
    return found


def table(found: list[Explanation], *, booked: bool = False) -> pd.DataFrame:
    if booked:
        return pd.DataFrame([{"policy_id": one.policy_id, **asdict(step)} for one in found for step in one.steps])
    return by_year(found)


def opened(path: str | os.PathLike[str], results: str | None = None) -> "Valuation | Results":
    """A valuation file, a result store, or the file with a store that must be a run of it."""
    is_store = "://" in str(path) or Path(path).is_dir() or str(path).rstrip("/").endswith(".zarr")
    if is_store and results:
        raise InputError(Problem("Bad option", "The first argument is a result store already.", column="--results"))
    if not is_store and not results:
        return load(path)
    from pbr.results.results import Results  # xarray is slow to import, and a valuation file needs none of it

    stored = Results(results or path)
    if results and stored.attrs["fingerprint"] != load(path).fingerprint:
        remedy = "Name a run of these inputs, or give the store alone: it holds its own."
        raise InputError(Problem("Other inputs", "It is not a run of this valuation.", stored.path, remedy=remedy))
    return stored


def unknown_policy(valuation: Valuation, policy_id: str) -> Problem:
    known = (piece.policy_id for piece in valuation.pieces())
    near = [one for ids in known for one in ids[np.strings.lstrip(ids, "0") == policy_id.lstrip("0")]]
    near = near or difflib.get_close_matches(policy_id, next(valuation.pieces()).policy_id[:10_000].tolist(), 1, 0.85)
    remedy = f"Did you mean {near[0]}?" if near else "Ids are text, so leading zeros count."
    return Problem("Unknown policy", f"No policy {policy_id} is among those valued.", remedy=remedy)


def _named(valuation: Valuation, wanted: list[str]) -> tuple[Policies, list[int]]:
    """With the place of each among all the policies, which is its place in the results."""
    parts, places, start = [], [], 0
    for piece in valuation.pieces():
        rows = np.flatnonzero(np.isin(piece.policy_id, wanted))
        parts.append(piece.take(rows))
        places += (start + rows).tolist()
        start += len(piece)
    return joined(parts), places


def _standing(valuation: Valuation, name: str, policy: Policies) -> tuple[bool, bool]:
    """Whether the policy is under VM-20, and whether it is exempt from it."""
    plan = valuation.settings.plans[name]
    under_vm20 = bool(vm20_category(plan, policy, valuation.law)[0])
    return under_vm20, isinstance(plan, LifePlan) and not under_vm20 and bool(exempted(plan, policy, valuation.law)[0])


def _basis(valuation: Valuation, name: str, under_vm20: bool, exempt: bool) -> tuple[PlanBasis, list[Notice]]:
    """With the multiple for a poor block, which takes all of the plan's policies to find."""
    basis = PlanBasis.of(valuation, name, under_vm20=under_vm20)
    notices: list[Notice] = []
    if basis.mortality is not None or exempt:
        try:
            multiple, notices = poor_blocks.multiple_of_plan(valuation, name, basis)
            basis = replace(basis, multiple=multiple)
        except InputError:  # explaining a policy needs no assumptions, and no other policy to be sound
            notices = [NOT_TESTED]
    return basis, [*notices, REINSURED] if basis.cessions.treaties else notices
