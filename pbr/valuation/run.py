"""`pbr.run`: check the inputs, take the store, value everything on the cluster and seal the result."""

import ctypes
import os
import shutil
import sys
import tempfile
import weakref
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import TYPE_CHECKING, Any, TypeVar

import pyarrow as pa

import cluster
from cluster import Job, Store
from pbr.errors import InputError, Problem
from pbr.inputs.valuation import Valuation, load
from pbr.notices import refuse_open
from pbr.results.results import Results
from pbr.valuation import PACKAGES, WORKER_MODULES
from pbr.valuation.estimate import estimate
from pbr.valuation.notices import foreseen
from pbr.valuation.pipeline import value
from pbr.valuation.preflight import Layout, with_sensitivities
from pbr.valuation.storing import totals
from pbr.valuation.storing.store import store
from pbr.valuation.tasks.steps import perform, together

if TYPE_CHECKING:
    from distributed import Client

Opened = TypeVar("Opened")


def run(
    valuation: Valuation | str | os.PathLike[str],
    out: str | os.PathLike[str] | None = None,
    client: "Client | None" = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    scheduler_file: str | None = None,
    profile: str | None = None,
    overwrite: bool = False,
    progress: bool = True,
    strict: bool = False,
) -> Results:
    """Value an in-force file, and return the results.

    `valuation` is a valuation file, or what `pbr.load` returned. `out` is a folder or an `s3://` URL; without it, the
    results last only as long as the object returned. An unfinished run in `out` is resumed, and a finished one is
    replaced only with `overwrite`. The workers are those of a Dask `client`, else those that the other arguments or
    the file's `[cluster]` section name, else one for each core of this machine. Bad input raises `InputError`,
    and if `strict` so does a warning that the file does not accept. Once it is accepted, the run resumes.
    """
    valuation = valuation if isinstance(valuation, Valuation) else load(valuation)
    base, others = with_sensitivities(valuation)
    if strict:
        foreseen(base, strict)
    place: dict[str, Any] = {
        "workers": workers,
        "scheduler": scheduler,
        "scheduler_file": scheduler_file,
        "profile": profile,
    }

    def fill(target: str | os.PathLike[str]) -> Results:
        with job_on(target, valuation, fingerprint(base, others), client, overwrite, progress, **place) as job:
            job.expect(estimate([base, *others.values()]).core_seconds)
            calculations = [
                value(job, base),
                *(
                    value(job, layout, f"sensitivity-{number}", controls=False)
                    for number, layout in enumerate(others.values())
                ),
            ]
            valued, *changed = perform(job, together(calculations))
            if strict:
                refuse_open(totals.notices(valued, totals.summary(valued)))
            job.finish(store(valued, dict(zip(others, changed, strict=True))).complete)
        return Results(target)

    return temporarily(fill, "results.zarr") if out is None else fill(out)


def temporarily(fill: Callable[[Path], Opened], name: str) -> Opened:
    """Fill a temporary store, which lasts as long as the object that `fill` opens on it."""
    scratch = tempfile.mkdtemp(prefix="pbr-")
    try:
        opened = fill(Path(scratch) / name)
    except BaseException:
        shutil.rmtree(scratch, ignore_errors=True)
        raise
    weakref.finalize(opened, shutil.rmtree, scratch, ignore_errors=True)
    return opened


def fingerprint(base: Layout, others: Mapping[str, Layout]) -> dict[str, str]:
    """All that the result depends on, in parts that a refusal can name."""
    parts = {
        f"the input {name}": digest for name, digest in base.valuation.hashes.items() if not name.endswith(".toml")
    }
    for name, layout in {"": base, **others}.items():
        prefix = f"sensitivity {name}'s" if name else "the"
        parts[f"{prefix} settings or policies"] = layout.valuation.fingerprint
        parts[f"{prefix} scenarios"] = layout.scenarios.fingerprint if layout.scenarios else ""
        if layout.ag38_8d and (scenarios := layout.ag38_8d[1].scenarios):
            parts[f"{prefix} scenarios of AG 38 §8D"] = scenarios.fingerprint
        if layout.early:
            parts[f"{prefix} early results"] = layout.early.fingerprint
    return parts


@contextmanager
def job_on(
    out: str | os.PathLike[str],
    valuation: Valuation,
    inputs: Mapping[str, str],
    client: "Client | None",
    overwrite: bool,
    progress: bool,
    **place: Any,
) -> Iterator[Job]:
    """A job on the store, with its workers. A store or a cluster that cannot be used is an `InputError`."""
    _release_freed_memory()
    try:
        target, identity = Store(out), {**inputs, **cluster.code_identity(PACKAGES)}
        cluster.check_free(target, identity, overwrite)
        settings = valuation.settings.cluster
        with (
            cluster.connect(settings, client=client, packages=PACKAGES, preload=WORKER_MODULES, **place) as connected,
            Job(target, identity, connected, overwrite, progress) as job,
        ):
            yield job
    except cluster.Refused as refusal:
        raise InputError(Problem("Refused", str(refusal))) from None


def _release_freed_memory() -> None:
    """Reading leaves some hundreds of megabytes with pyarrow and with its threads, where no later step can use them."""
    pa.default_memory_pool().release_unused()
    if sys.platform == "linux":
        with suppress(AttributeError):  # a C library other than glibc
            ctypes.CDLL(None).malloc_trim(0)
