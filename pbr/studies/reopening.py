"""Working from a result store: its inputs laid out again, and workers for a job that stores nothing."""

import os
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np
from numpy.typing import ArrayLike

import cluster
from pbr.errors import InputError, Problem
from pbr.files.mapping.headings import suggest
from pbr.results.books.policies import unindexed
from pbr.results.corrections import corrected_since
from pbr.results.reading import read
from pbr.results.results import Results
from pbr.valuation import PACKAGES, WORKER_MODULES
from pbr.valuation.blocks import ReserveGroup
from pbr.valuation.preflight import Layout, lay_out
from pbr.valuation.seriatim import Seriatim

if TYPE_CHECKING:
    from distributed import Client

Stored: TypeAlias = "Results | str | os.PathLike[str]"
WORTH_WORKERS = 8.0
"""Core-seconds. Less than this is done sooner here than workers take to start."""
HALF_A_CENT, ROUNDING = 0.005, 1e-9


def opened(results: Stored) -> Results:
    return results if isinstance(results, Results) else Results(results)


def laid_out(results: Results) -> Layout:
    """The stored inputs. Scenarios that were read from a store of their own must still be what they were."""
    layout = lay_out(results.valuation)
    if (layout.scenarios.fingerprint if layout.scenarios else "") != results.attrs["scenario_fingerprint"]:
        message = "The scenarios that its settings give are no longer those on which it was valued."
        remedy = "Restore the scenario store, or run the valuation again."
        raise InputError(Problem("Not reproduced", message, results.path, remedy=remedy))
    return layout


def stored_totals(results: Results, layout: Layout) -> Seriatim:
    """The totals by block that a group's model and a cash flow test rest on."""
    names = (
        "crvm_floor_before_reinsurance",
        "npr_before_reinsurance",
        "reserve",
        "immediate_claims_reserve",
        "modco_reserve",
        "tax_reserve",
        "tax_rider_reserve",
    )
    policies, multiples = unindexed(results), {}
    blocks, totals, start = [block for group in layout.groups for block in group.blocks], {}, 0
    for piece, size in enumerate(map(len, layout.valuation.rows.pieces())):
        columns = {name: read(policies[name][start : start + size], results.path, gaps=True) for name in names}
        raised = read(policies["poor_block_multiple"][start : start + size], results.path, gaps=True)
        for block in (block for block in blocks if block.piece == piece):
            totals[block.number] = {name: float(values[block.rows - start].sum()) for name, values in columns.items()}
            if (multiple := float(raised[block.rows - start].max())) > 1:
                multiples[block.number] = multiple
        start += size
    return Seriatim(totals, multiples=multiples)


def modeled_group(layout: Layout, name: str | None, among: list[str], what: str) -> ReserveGroup:
    """The group of this name, which must be `among` those that have `what`. The only one needs no name."""
    if not among:
        raise InputError(Problem("Nothing to replay", f"No group of these results has {what}."))
    if name is None and len(among) > 1:
        raise InputError(Problem("Missing value", f"Name a group: {', '.join(among)}."))
    if name is not None and name not in among:
        known = any(group.name == name for group in layout.groups)
        message = f"Group {name} does not have {what}." if known else f"There is no group {name!r}."
        remedy = f"Name one of {', '.join(among)}." if known else suggest(name, among)
        raise InputError(Problem("Unknown group", message, remedy=remedy))
    return next(group for group in layout.groups if group.name == (name or among[0]))


def agree(found: ArrayLike, stored: ArrayLike) -> bool:
    """Whether two amounts, or two arrays of them, differ by no more than the rounding of their sums."""
    return bool(np.abs(np.subtract(found, stored)).max() <= HALF_A_CENT + ROUNDING * np.abs(stored).max())


def require_agreement(results: Results, what: str, found: ArrayLike, stored: ArrayLike) -> None:
    if not agree(found, stored):
        gap, release = np.abs(np.subtract(found, stored)).max(), results.attrs["versions"]["pbr-reserving"]
        message = f"This release does not reproduce the stored {what}: it differs by as much as ${gap:,.2f}."
        if corrected := corrected_since(results.attrs):
            message += f" Since the results were stored, these have been corrected: {'; '.join(corrected)}."
        remedy = f"Use the release that wrote the results ({release}), or run the valuation again."
        raise InputError(Problem("Not reproduced", message, results.path, remedy=remedy))


@contextmanager
def scratch(
    results: Results, core_seconds: float, client: "Client | None", progress: bool = False, **place: Any
) -> Iterator[cluster.Job]:
    """A job on the workers named; with none named, here if it is small and on this machine's cores if not.

    Workers that may be on other machines keep their work beside the results, which they can see.
    """
    named = {key for key, value in {"client": client, **place}.items() if value is not None}
    try:
        with ExitStack() as stack:
            if named or core_seconds > WORTH_WORKERS:
                workers = cluster.connect(client=client, packages=PACKAGES, preload=WORKER_MODULES, **place)
                client = stack.enter_context(workers)
            beside = cluster.Store(results.path) if named - {"workers"} else None
            job = stack.enter_context(cluster.scratch_job(client, beside, progress and client is not None))
            job.expect(core_seconds)
            yield job
    except cluster.Refused as refusal:
        raise InputError(Problem("Refused", str(refusal))) from None
