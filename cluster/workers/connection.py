"""Getting a Dask client: on this machine, on a running scheduler, or through a batch system."""

import json
import logging
import os
import tempfile
import warnings
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager, suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING, Any

from pydantic import ValidationError

from cluster.errors import ClusterError, Refused
from cluster.identity import code_identity
from cluster.settings import ClusterSettings
from cluster.signals import terminating_cleanly
from cluster.tasks import unfitness
from cluster.workers.launcher import LOOPBACK, Launcher
from cluster.workers.patience import Silence, within
from cluster.workers.scheduler import Tend, close, own_client, scheduler_options, security, tls_options
from cluster.workers.terms import TERMS, Terms, vet

if TYPE_CHECKING:
    from distributed import Client

SECONDS_TO_CONNECT = 20
SECONDS_TO_GREET = 20
"""Dask's own limit does not cover a scheduler that takes the connection and then says nothing."""
SILENT = "does not answer. Look at its machine and its log."
MINUTES_TO_WAIT = 10.0
MINUTES_TO_WAIT_IN_A_QUEUE = 24 * 60.0
NO_MESSAGE_LOG = {"distributed.admin.low-level-log-length": 0}
"""Dask would keep the last thousand messages to each worker, and each holds a whole task with its tables."""


def choose(settings: ClusterSettings | None = None, **source: Any) -> ClusterSettings:
    """The settings, with their source of workers replaced by the one given, if any is."""
    settings = settings or ClusterSettings()
    given = {key: os.fspath(value) if isinstance(value, Path) else value for key, value in source.items()}
    if all(value is None for value in given.values()):
        return settings
    none = dict.fromkeys(("workers", "scheduler", "scheduler_file", "profile"))
    try:
        return ClusterSettings(**dict(settings) | none | given)
    except ValidationError as error:
        fault = error.errors()[0]
        raise Refused(": ".join([*map(str, fault["loc"]), fault["msg"].removeprefix("Value error, ")])) from None


@contextmanager
def connect(
    settings: ClusterSettings | None = None,
    *,
    client: "Client | None" = None,
    workers: int | None = None,
    scheduler: str | None = None,
    scheduler_file: str | Path | None = None,
    profile: str | None = None,
    packages: Iterable[str] = (),
    preload: Iterable[str] = (),
) -> Iterator["Client"]:
    """A client whose workers have the same `packages` as this process. What is started here is stopped here.

    A keyword overrides the settings. The default is one worker for each core of this machine, which has imported the
    modules in `preload`. This does not wait for workers: a job does.
    """
    source = {"workers": workers, "scheduler": scheduler, "scheduler_file": scheduler_file, "profile": profile}
    if client is not None and any(value is not None for value in source.values()):
        raise Refused("A client brings its own workers. Give no workers, scheduler or profile with it.")
    settings = choose(settings, **source)
    local = client is None and not (settings.scheduler or settings.scheduler_file or settings.profile)
    launcher, Launcher.spare = Launcher.spare, None
    packages = tuple(packages)
    code = code_identity(packages)
    with ExitStack() as stack:
        stack.enter_context(terminating_cleanly())
        if local:
            launcher = launcher or Launcher(preload, packages)  # first, so that its imports overlap ours
            stack.callback(launcher.close)
        elif launcher is not None:
            launcher.close()

        import dask

        minutes, tend, may_grow = MINUTES_TO_WAIT, _leave_alone, not local
        if client is not None:
            _check_remote(client, code)
        else:
            stack.enter_context(_quiet())
            stack.enter_context(dask.config.set(NO_MESSAGE_LOG))  # throughout, since a worker may join at any time
            if launcher is not None and local:
                client, tend = _local(stack, settings, launcher)
            elif settings.profile:
                from cluster.workers.batch import start_workers

                client, tend = start_workers(stack, settings)
                minutes, may_grow = MINUTES_TO_WAIT_IN_A_QUEUE, False
            else:
                client = _running(stack, settings)
                _check_remote(client, code)
        vet(client, code)
        terms = TERMS.get(client) or Terms(code, 60 * (settings.wait_minutes or minutes), tend, may_grow)
        TERMS[client] = replace(terms, code=code)
        yield client


def _leave_alone() -> None:
    """Someone else keeps these workers."""


def _local(stack: ExitStack, settings: ClusterSettings, launcher: Launcher) -> tuple["Client", Tend]:
    from dask.system import CPU_COUNT
    from distributed import Scheduler, SpecCluster

    secure = security(settings.tls)
    with scheduler_options(settings) as options:
        options |= {"host": LOOPBACK, "port": 0, "protocol": "tls" if secure else "tcp", "security": secure}
        cluster = SpecCluster(scheduler={"cls": Scheduler, "options": options}, security=secure, silence_logs=False)
    stack.callback(close, cluster)
    client = own_client(stack, cluster, settings)
    stack.callback(launcher.close)  # before the scheduler goes, or it would wait for the workers' farewells
    launcher.start(
        workers=settings.workers or CPU_COUNT,
        scheduler=cluster.scheduler_address,
        folder=tempfile.mkdtemp(prefix="workers-"),
        tls=tls_options(settings.tls),
    )

    def tend() -> None:
        if not launcher.running():
            raise ClusterError("The workers on this machine did not start, or were stopped.")

    return client, tend


def _running(stack: ExitStack, settings: ClusterSettings) -> "Client":
    address = settings.scheduler or _address_in(Path(str(settings.scheduler_file)))
    if "://" not in address:
        address = f"{'tls' if settings.tls else 'tcp'}://{address}"
    if settings.tls and not address.startswith(("tls://", "wss://")):
        raise Refused(f"[cluster.tls] names certificates, but the scheduler at {address} does not use TLS.")
    secure = security(settings.tls)
    try:
        with warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Mismatched versions")  # refused in plainer words later
            client = within(SECONDS_TO_CONNECT + SECONDS_TO_GREET, lambda: _client(address, secure))
    except Silence:
        raise ClusterError(f"The scheduler at {address} {SILENT}") from None
    except (OSError, TypeError, ValueError, RuntimeError) as error:
        if address.startswith("tls://") and not settings.tls:
            raise Refused(f"The scheduler at {address} needs a certificate. Name it under [cluster.tls].") from error
        raise Refused(
            f"Could not connect to a scheduler at {address}: {error}. Check the address"
            + (" and the certificates." if settings.tls else ", and whether it needs [cluster.tls].")
        ) from error
    stack.callback(close, client)
    return client


def _client(address: str, secure: Any) -> "Client":
    """One that fails is closed at once. Left to the garbage collector, it can deadlock the start of the next."""
    from distributed import Client

    client = Client.__new__(Client)
    try:
        Client.__init__(client, address, security=secure, set_as_default=False, timeout=SECONDS_TO_CONNECT)
    except Exception:
        with suppress(Exception):  # it may be only half made
            close(client)
        raise
    return client


def _address_in(scheduler_file: Path) -> str:
    try:
        return str(json.loads(scheduler_file.read_text())["address"])
    except (OSError, ValueError, KeyError, TypeError) as error:
        raise Refused(f"{scheduler_file} is not the file of a running scheduler: {error}") from None


def _check_remote(client: "Client", code: dict[str, str]) -> None:
    """The scheduler runs no task, but it must be able to read one."""
    if getattr(client, "asynchronous", False) or getattr(client, "status", None) != "running":
        raise Refused("The client must be an open, synchronous distributed.Client.")
    needed = {name: code[name] for name in ("python", "dask", "distributed")}
    try:
        reason = within(SECONDS_TO_CONNECT + SECONDS_TO_GREET, lambda: client.run_on_scheduler(unfitness, needed))
    except Silence:
        raise ClusterError(f"The scheduler {SILENT}") from None
    except Exception as error:
        reason = f"it cannot run this package ({error!r})"
    if reason:
        raise Refused(f"The scheduler cannot be used: {reason}. It needs the same environment as the driver.")


@contextmanager
def _quiet() -> Iterator[None]:
    """Dask logs the death of a worker as an error, where here it is routine. What does stop a job is raised."""
    import distributed  # noqa: F401  # importing it sets these levels, so that must come first

    loggers = [logging.getLogger(name) for name in ("distributed", "distributed.client", "tornado", "dask_jobqueue")]
    levels = [logger.level for logger in loggers]
    for logger in loggers:
        logger.setLevel(logging.CRITICAL + 1)
    try:
        yield
    finally:
        for logger, level in zip(loggers, levels, strict=True):
            logger.setLevel(level)
