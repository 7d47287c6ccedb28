"""Gathering all that the filing shows: check everything, make or open the valuation, then make the extra runs."""

import os
from contextlib import ExitStack
from dataclasses import dataclass
from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeAlias

import pandas as pd

import cluster
from cluster.settings import ClusterSettings
from pbr.errors import InputError, Problem
from pbr.inputs.valuation import Valuation
from pbr.notices import Notice, refuse_open
from pbr.results.check import Check
from pbr.results.corrections import corrected_since
from pbr.results.results import Results
from pbr.results.store import notices_of
from pbr.results.verify import verify
from pbr.studies.filing import by_policy, runs
from pbr.studies.filing.lines import classified
from pbr.studies.reopening import WORTH_WORKERS
from pbr.valuation import PACKAGES, WORKER_MODULES
from pbr.valuation.blocks import shelve_all
from pbr.valuation.notices import foreseen, told
from pbr.valuation.preflight import Layout, with_sensitivities
from pbr.valuation.run import fingerprint, run
from pbr.valuation.tasks.steps import Steps, perform, together
from pbr.valuation.x_factors import x_factor_tests

if TYPE_CHECKING:
    from distributed import Client

Place: TypeAlias = "str | os.PathLike[str]"


@dataclass(frozen=True, eq=False)
class Statement:
    """A stored valuation whose files match their checksums."""

    results: Results
    files: int
    recomputed: list[Check]
    policies: pd.DataFrame
    """As `lines.classified` gives them."""

    @classmethod
    def of(cls, results: Results, valuation: Valuation, *, by_basis: bool = True) -> "Statement":
        return cls(results, *verify(results), classified(results, valuation, by_basis=by_basis))

    @property
    def date(self) -> str:
        return str(self.results.attrs["valuation_date"])

    @cached_property
    def groups(self) -> pd.DataFrame:
        return self.results.summary.to_dataframe()

    @cached_property
    def modeled(self) -> pd.DataFrame:
        return self.groups[self.groups["category"] != ""]


@dataclass(frozen=True, eq=False)
class Evidence:
    layout: Layout
    notices: list[Notice]
    current: Statement
    prior: Statement | None
    x_factors: pd.DataFrame
    reruns: runs.Reruns
    post_level: pd.DataFrame
    prepayments: pd.DataFrame
    riders: pd.DataFrame


def gather(
    valuation: Valuation,
    store: Place,
    *,
    finished: bool = False,
    prior: "Place | None" = None,
    overwrite: bool = False,
    strict: bool = False,
    client: "Client | None" = None,
    progress: bool = True,
    **place: Any,
) -> Evidence:
    """`store` holds a `finished` run of this valuation, or else the run is made there.

    Without `overwrite`, a run of the same inputs that is already there is used as it stands. `place` names the
    workers as `pbr.run` takes them.
    """
    layout, others = with_sensitivities(valuation)
    runs.check(layout)
    known = foreseen(layout, strict)
    x_factors, earlier = x_factor_tests(valuation), _prior(prior, valuation)
    results = _finished(store, layout) if finished else None if overwrite else _if_reusable(store, layout)
    current = Statement.of(results, valuation) if results else None
    settings, beside = valuation.settings.cluster, cluster.Store(store)
    named = {key for key, value in {"client": client, **place}.items() if value is not None}
    remote = bool(named - {"workers"} or settings.scheduler or settings.scheduler_file or settings.profile)
    try:
        if results is None:
            cluster.check_free(beside, {**fingerprint(layout, others), **cluster.code_identity(PACKAGES)}, overwrite)
        with ExitStack() as stack:
            chosen = named or settings != ClusterSettings()
            if results is None or chosen or runs.core_seconds(layout, results) > WORTH_WORKERS:
                workers = cluster.connect(settings, client=client, packages=PACKAGES, preload=WORKER_MODULES, **place)
                client = stack.enter_context(workers)
            if current is None:
                current = Statement.of(run(valuation, store, client, overwrite=overwrite, progress=progress), valuation)
            notices = told(valuation, [*notices_of(current.results), *(each for each in known if each.warning)])
            if strict:
                refuse_open(notices)
            job = stack.enter_context(cluster.scratch_job(client, beside if remote else None, progress))
            extra = perform(job, _extra(job, layout, current.results))
            return Evidence(layout, notices, current, earlier, x_factors, *extra)
    except cluster.Refused as refusal:
        raise InputError(Problem("Refused", str(refusal))) from None


def _extra(job: cluster.Job, layout: Layout, results: Results) -> Steps[list[Any]]:
    with_riders = by_policy.blocks_with_riders(layout)
    shelve_all(job.shelf, runs.PREFIX, [*(block for group in layout.modeled for block in group.blocks), *with_riders])
    job.expect(runs.core_seconds(layout, results))
    calculations: list[Steps[Any]] = [
        runs.rerun(job, layout, results),
        by_policy.post_level(job, layout),
        by_policy.prepayments(job, layout, results),
        by_policy.riders(job, layout, with_riders),
    ]
    return together(calculations)


def _finished(store: Place, layout: Layout) -> Results:
    results, valuation = Results(store), layout.valuation
    same_scenarios = results.attrs["scenario_fingerprint"] == (layout.scenarios.fingerprint if layout.scenarios else "")
    if results.attrs["fingerprint"] == valuation.fingerprint and same_scenarios:
        return results
    stored = results.attrs["input_hashes"]
    changed = [name for name in stored | valuation.hashes if stored.get(name) != valuation.hashes.get(name)]
    what = ", ".join(changed) or ("the settings" if same_scenarios else "the scenarios")
    message = f"It is not a run of this valuation. What differs: {what}."
    remedy = "Name a run of these inputs, or leave out --results to make one."
    raise InputError(Problem("Other inputs", message, results.path, remedy=remedy))


def _if_reusable(store: Place, layout: Layout) -> Results | None:
    """Whatever else is there, results from before a correction too, is for the run to resume or refuse."""
    try:
        results = _finished(store, layout)
    except InputError:
        return None
    return None if corrected_since(results.attrs) else results


def _prior(store: "Place | None", valuation: Valuation) -> Statement | None:
    if store is None:
        return None
    results, date = Results(store), valuation.settings.valuation.date.isoformat()
    if (then := results.attrs["valuation_date"]) >= date:
        message = f"It is a valuation at {then}, which is not before {date}."
        raise InputError(Problem("Not a prior result", message, results.path, remedy="Name last year's results."))
    return Statement.of(results, results.valuation, by_basis=False)
