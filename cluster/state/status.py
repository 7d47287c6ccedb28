"""How a job stands, as recorded in its store for anyone to read."""

import json
import time
from contextlib import suppress
from dataclasses import asdict, dataclass, replace
from typing import Literal

from cluster.errors import ClusterError, Refused
from cluster.state.lock import Lock
from cluster.storage.replacement import METADATA, check_settled
from cluster.storage.seal import MANIFEST, WORK, check_present, is_sealed
from cluster.storage.store import Store

State = Literal["queued", "running", "complete", "failed", "cancelled", "interrupted", "died", "damaged"]
RECORD = f"{WORK}/status.json"
SECONDS_TO_BE_STALE = 30.0


@dataclass(frozen=True)
class Status:
    state: State
    stage: str = ""
    done: float = 0.0
    total: float = 0.0
    """With `done`, in the units of the tasks' weights."""
    seconds_left: float | None = None
    workers: int = 0
    ailing: str = ""
    """The workers that get no work, which `workers` leaves out."""
    waiting: str = ""
    """What holds the job up, if anything does."""
    failure: str = ""
    bad_input: bool = False
    """The failure was the input's, so the work is not worth guarding against a run on mended input."""
    updated: float = 0.0
    holder: str = ""
    log: str = ""

    def __str__(self) -> str:
        running = self.state == "running"
        lines = {
            "state": self.state,
            "progress": self.progress(),
            "workers": f"{self.workers:,}{f', besides {self.ailing}' if self.ailing else ''}" if running else "",
            "driver": self.holder,
            "as of": time.strftime("%Y-%m-%d %H:%M:%S %Z", time.localtime(self.updated)) if self.updated else "",
            "log": self.log,
            "failure": self.failure.replace("\n", "\n" + " " * 10),
        }
        return "\n".join(f"{name:<10}{text}" for name, text in lines.items() if text)

    @property
    def share(self) -> float | None:
        return min(self.done / self.total, 1.0) if self.total else None

    def progress(self) -> str:
        parts = [self.stage, "" if self.share is None else f"{int(100 * self.share)}% done"]
        parts.append("" if self.seconds_left is None else f"about {duration(self.seconds_left)} left")
        parts.append(f"waiting for {self.waiting}" if self.waiting else "")
        return ", ".join(filter(None, parts))


def duration(seconds: float) -> str:
    minutes = round(seconds / 60)
    if seconds < 90:
        return f"{max(seconds, 1):.0f} s"
    return f"{minutes} min" if minutes < 90 else f"{minutes // 60} h {minutes % 60:02d} min"


def record(store: Store, status: Status) -> None:
    """A status that cannot be written, on a full disk say, must not hide the failure that it reports."""
    with suppress(ClusterError):
        store.write(RECORD, json.dumps(asdict(replace(status, updated=time.time()))).encode())


def recorded(store: Store) -> Status | None:
    try:
        return Status(**json.loads(store.read(RECORD) or b""))
    except (ValueError, TypeError):
        return None


def read_status(store: Store) -> Status:
    """The record, held against the facts: a job that says it is running may have died."""
    store = Store(store)
    # The holders are read first: a run records its end, or removes its record, before it lets go.
    holders, status = Lock(store).holders(), recorded(store)
    if holders:
        status = status or Status("running")
        state: State = "queued" if status.state == "queued" else "running"
        if state == "queued" and holders[0].batch_id:
            status = replace(status, waiting=f"{holders[0].system} to start the driver's job")
        elif state == "running" and status.updated and (silence := time.time() - status.updated) > SECONDS_TO_BE_STALE:
            status = replace(
                status, seconds_left=None, waiting=f"the driver, which has been silent for {duration(silence)}"
            )
        return replace(status, state=state, holder=str(holders[0]))
    status = status and replace(status, waiting="")
    try:
        check_settled(store)
    except ClusterError as error:
        return Status("died" if status is None or status.state == "running" else status.state, failure=str(error))
    if status is not None and status.state in ("queued", "running"):
        failure = "The job ended without a word: it was killed, ran out of time or disk, or its machine went down."
        return replace(status, state="died", seconds_left=None, workers=0, failure=failure)
    if status is not None:
        return status
    if is_sealed(store):
        try:
            check_present(store)
        except ClusterError as error:
            return Status("damaged", failure=str(error))
        return Status("complete")
    if WORK in store.entries():
        return Status("died")
    if store.exists(METADATA):
        raise Refused(f"{store} has no {MANIFEST}, so it is no result, or one that has lost that file.")
    raise Refused(f"There is no job at {store}.")
