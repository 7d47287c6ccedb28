"""`pbr.adequacy`: check the inputs, take the store, test the reserves on the cluster and seal the result."""

import os
from typing import TYPE_CHECKING, Any

from pbr.errors import InputError, Problem
from pbr.inputs.valuation import Valuation, load
from pbr.results.adequacy.results import Adequacy
from pbr.results.results import Results
from pbr.results.store import check_apart
from pbr.studies.adequacy.pipeline import Held, analyse, core_seconds
from pbr.studies.adequacy.storing import store
from pbr.studies.adequacy.study import Study, prepare
from pbr.studies.reopening import opened
from pbr.valuation.estimate import estimate
from pbr.valuation.run import fingerprint, job_on, temporarily
from pbr.valuation.tasks.steps import perform

if TYPE_CHECKING:
    from distributed import Client

BESIDE_THE_RESERVE = {"adequacy": None, "financing": None, "sensitivities": None}


def adequacy(
    valuation: Valuation | str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    client: "Client | None" = None,
    *,
    results: Results | str | os.PathLike[str] | None = None,
    workers: int | None = None,
    scheduler: str | None = None,
    scheduler_file: str | None = None,
    profile: str | None = None,
    overwrite: bool = False,
    progress: bool = True,
) -> Adequacy:
    """Test whether assets equal to the reserves held would meet the obligations, and solve for any additional reserve.

    The reserves held come from `results`, a finished run of the same valuation, or else are valued here. The other
    arguments are those of `pbr.run`.
    """
    valuation = valuation if isinstance(valuation, Valuation) else load(valuation)
    study = prepare(valuation)
    held = None
    if results is not None:
        results = opened(results)
        check_apart(results.path, out)
        held = held_in(results, study)
    place: dict[str, Any] = {
        "workers": workers,
        "scheduler": scheduler,
        "scheduler_file": scheduler_file,
        "profile": profile,
    }

    def fill(target: str | os.PathLike[str]) -> Adequacy:
        with job_on(target, valuation, _inputs(study), client, overwrite, progress, **place) as job:
            job.expect(core_seconds(study) + (0.0 if held else estimate([study.layout]).core_seconds))
            job.finish(store(perform(job, analyse(job, study, held))).complete)
        return Adequacy(target)

    return temporarily(fill, "adequacy.zarr") if out is None else fill(out)


def held_in(results: Results, study: Study) -> Held:
    """The reserves of a finished run, which may differ from this valuation only in what changes no reserve."""
    own, scenarios = study.layout.valuation, study.layout.scenarios
    same = results.attrs["fingerprint"] == own.fingerprint or (
        results.valuation.with_changes(BESIDE_THE_RESERVE).fingerprint
        == own.with_changes(BESIDE_THE_RESERVE).fingerprint
    )
    if not same or results.attrs["scenario_fingerprint"] != (scenarios.fingerprint if scenarios else ""):
        message = f"It was valued on other {'scenarios' if same else 'settings or policies'}."
        remedy = "Run the valuation again, or leave the results out to value it here."
        raise InputError(Problem("Unusable result", message, results.path, remedy=remedy))
    return Held.stored(results, study)


def _inputs(study: Study) -> dict[str, str]:
    return fingerprint(study.layout, {}) | {
        "the cash flow test's settings": study.valuation.fingerprint,
        "the cash flow test's scenarios": study.source.fingerprint,
    }
