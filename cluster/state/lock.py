"""One run at a time on a store.

Each contender writes a claim of its own and then looks for others, so two can never both go ahead. That needs only a
listing that shows what has been written, which folders and S3 both give.
"""

import json
import os
import random
import socket
import time
import uuid
from contextlib import suppress
from dataclasses import asdict, dataclass, field
from pathlib import Path

import psutil

from cluster import queues
from cluster.errors import Cancelled, ClusterError, Refused
from cluster.storage.seal import WORK
from cluster.storage.store import Store

SUBMISSION = "CLUSTER_SUBMISSION"
"""In the environment of a submitted command: the token of the claim that was made for it."""
LEASE_SECONDS = 120.0
TRIES = 3


def _machine() -> str:
    """Containers can share a host name and still number their processes apart."""
    space = Path("/proc/self/ns/pid")
    return f"{socket.gethostname()} {space.readlink() if space.is_symlink() else ''}"


def _start_of(pid: int) -> float | None:
    """Seconds from boot to the start of a living process, which tells it from a later one with the same number."""
    try:
        process = psutil.Process(pid)
        return None if process.status() == psutil.STATUS_ZOMBIE else process.create_time() - psutil.boot_time()
    except psutil.Error:
        return None


@dataclass(frozen=True)
class Claim:
    token: str
    machine: str = field(default_factory=_machine)
    pid: int = field(default_factory=os.getpid)
    started: float | None = field(default_factory=lambda: _start_of(os.getpid()))
    renewed: float = field(default_factory=lambda: time.time())
    supervisor: str = field(default_factory=lambda: os.environ.get(SUBMISSION, ""))
    system: str = ""
    batch_id: str = ""
    """With `system`, the batch job that the claim waits for. No process renews it meanwhile."""

    def __str__(self) -> str:
        if self.batch_id:
            return f"{self.system} job {queues.describe(self.batch_id)}"
        return f"process {self.pid} on {self.machine.partition(' ')[0]}"

    def alive(self) -> bool:
        if self.batch_id:
            return queues.holds(self.system, self.batch_id, queues.job_name(self.token)) is not False
        if self.machine == _machine():
            started = _start_of(self.pid)
            return started is not None and self.started is not None and abs(started - self.started) < 2
        return time.time() - self.renewed < LEASE_SECONDS


class Lock:
    def __init__(self, store: Store, token: str | None = None) -> None:
        self.store, self.files = store, store / WORK / "claims"
        self.token = token or uuid.uuid4().hex[:12]
        self.ours = {self.token, os.environ.get(SUBMISSION)}

    def claims(self) -> list[Claim]:
        """Everyone else's claims, living or dead."""
        found = []
        for name in self.files.entries():
            if "." not in name and name not in self.ours and (text := self.files.read(name)):
                with suppress(ValueError, TypeError):  # what a power cut left of a claim is no claim
                    found.append(Claim(**json.loads(text)))
        return found

    def holders(self) -> list[Claim]:
        return [claim for claim in self.claims() if claim.alive()]

    def held(self) -> bool:
        return self.files.exists(self.token)

    def check_free(self) -> None:
        if holders := self.holders():
            unseen = holders[0].machine != _machine() and not holders[0].batch_id
            lapse = f" If it has died, its claim lapses within {LEASE_SECONDS:.0f} seconds." if unseen else ""
            raise Refused(f"{self.store} is in use by {holders[0]}. Wait for it, or cancel it.{lapse}")

    def acquire(self) -> None:
        for _ in range(TRIES):
            self.check_free()
            try:
                self.write(Claim(self.token))
            except ClusterError as error:
                raise Refused(f"Cannot write to {self.store}: {error.__cause__ or error}") from error
            if not self.holders():
                self.files.delete(name for name in self.files.entries() if name.split(".")[0] not in self.ours)
                return
            self.files.delete([self.token])
            time.sleep(random.uniform(0.01, 0.2))
        raise Refused(f"Another run is starting on {self.store}.")

    def write(self, claim: Claim) -> None:
        self.files.write(self.token, json.dumps(asdict(claim)).encode())

    def hand_to(self, pid: int) -> None:
        self.write(Claim(self.token, pid=pid, started=_start_of(pid)))

    def renew(self) -> None:
        """Raise if the run must stop. A failed write is no reason to: the claim may well outlast the fault."""
        try:
            names = self.files.entries()
        except (ClusterError, OSError):
            return
        if f"{self.token}.cancel" in names:
            raise Cancelled("The job was cancelled. The same command resumes it.")
        if self.token not in names:
            raise ClusterError(f"This run no longer holds {self.store}: it was deleted, or another run took it over.")
        with suppress(ClusterError):
            self.write(Claim(self.token))

    def ask_to_stop(self) -> None:
        self.files.write(f"{self.token}.cancel", b"")

    def revoke(self) -> None:
        """Take the store from a holder that does not answer. The request to stop stays, for it to find if it wakes."""
        self.ask_to_stop()
        self.files.delete([self.token])

    def release(self) -> None:
        self.files.delete([f"{self.token}.cancel", self.token])
        for folder in (self.files, self.store / WORK, self.store):
            folder.prune()
