"""Jobs that outlive the terminal, and stopping a job from elsewhere.

A submitted command runs under a supervisor, which holds the store from start to end and records an end that the
command could not: bad input, or death by a signal.

No process is ever signalled by a number read from a store, since numbers are used again. A cancellation is a file
beside the job's own claim, which the job finds for itself, on whatever machine it runs.
"""

import os
import subprocess
import sys
import time
from collections.abc import Sequence
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import TYPE_CHECKING

from cluster import queues
from cluster.errors import Cancelled, ClusterError, Refused
from cluster.signals import APART, terminating_cleanly
from cluster.state.lock import SUBMISSION, Claim, Lock
from cluster.state.status import RECORD, State, Status, read_status, record, recorded
from cluster.storage.store import Store

if TYPE_CHECKING:
    from cluster.settings import Profile

SECONDS_BETWEEN_RENEWALS = 1.0
SECONDS_TO_STOP = 30.0
SECONDS_OF_GRACE = 5.0
"""For a supervisor to record the end of a command that it had to kill."""
LINES_OF_LOG = 12


def submit(store: Store, arguments: Sequence[str], log: str | Path, profile: "Profile | None" = None) -> Status:
    """Run `python ARGUMENTS`, which runs a job on the store: here, or as a batch job. Its output is added to `log`."""
    store, log = Store(store), Path(log).absolute()
    lock = Lock(store)
    lock.acquire()
    earlier = recorded(store)
    try:
        try:
            log.touch()
        except OSError as error:
            raise Refused(f"Cannot write the log {log}: {error.strerror}.") from error
        record(store, Status("queued", bad_input=bool(earlier and earlier.bad_input), log=str(log)))
        supervisor = ["-P", "-m", __name__, store.url, lock.token, str(log), *arguments]
        if profile is None:
            with log.open("ab") as output:
                process = subprocess.Popen(
                    [sys.executable, *supervisor],
                    stdin=subprocess.DEVNULL,
                    stdout=output,
                    stderr=output,
                    **APART,
                )
            lock.hand_to(process.pid)
        else:
            from cluster.workers.batch import submit_driver

            batch_id = submit_driver(profile, queues.job_name(lock.token), supervisor)
            lock.write(Claim(lock.token, system=profile.system, batch_id=batch_id))
    except BaseException:
        store.delete([RECORD])
        if earlier:
            record(store, earlier)
        lock.release()
        raise
    return read_status(store)


def cancel(store: Store) -> Status:
    """Stop the job that holds the store, or take the store from it if it will not stop. Its finished work is kept."""
    store = Store(store)
    holders = Lock(store).holders()
    if not holders:
        raise Refused(f"No job is running on {store}. Its state is: {read_status(store).state}.")
    tokens = {claim.token for claim in holders}
    for claim in holders:
        if claim.supervisor in tokens:  # its supervisor stops it
            continue
        theirs = Lock(store, claim.token)
        theirs.ask_to_stop()
        if claim.batch_id:
            _withdraw(claim)
            _record_cancelled(store)
            theirs.release()
    deadline = time.monotonic() + SECONDS_TO_STOP + SECONDS_OF_GRACE
    while (left := [claim for claim in Lock(store).holders() if claim.token in tokens]) and time.monotonic() < deadline:
        time.sleep(0.2)
    for claim in left:
        Lock(store, claim.token).revoke()
        print(f"notice: {claim} does not answer. It has lost the store, and stops if it wakes.", file=sys.stderr)
    if left:
        _record_cancelled(store)
    return read_status(store)


def _withdraw(claim: Claim) -> None:
    try:
        queues.cancel(claim.system, claim.batch_id, queues.job_name(claim.token))
    except ClusterError as error:
        print(f"notice: {error} The job stays in the queue, and will do nothing when it starts.", file=sys.stderr)


def _record_cancelled(store: Store) -> None:
    record(store, replace(recorded(store) or Status("cancelled"), state="cancelled", seconds_left=None, workers=0))


def supervise(store: Store, token: str, log: Path, arguments: Sequence[str]) -> int:
    lock = Lock(store, token)
    try:
        lock.renew()
    except ClusterError:  # cancelled, or replaced, while it was in the queue
        _record_end(lock, "cancelled")
        lock.release()
        return 1
    with log.open("ab") as output:
        start = output.tell()
        command = subprocess.Popen(
            [sys.executable, *arguments], env=os.environ | {SUBMISSION: token}, stdout=output, stderr=output
        )
    stopped = False
    try:
        with terminating_cleanly():
            while not _ends_within(command, SECONDS_BETWEEN_RENEWALS):
                lock.renew()
    except ClusterError as reason:
        stopped = isinstance(reason, Cancelled)
        command.terminate()
        if not _ends_within(command, SECONDS_TO_STOP):
            command.kill()
    if code := command.wait():
        words = "\n".join(log.read_bytes()[start:].decode(errors="replace").strip().splitlines()[-LINES_OF_LOG:])
        failure = f"The driver was killed by signal {-code}. It may have run out of memory." if code < 0 else words
        _record_end(lock, "cancelled" if stopped else "failed", "" if stopped else failure)
    elif (status := recorded(store)) and status.state == "queued":
        store.delete([RECORD])
    lock.release()
    return 1 if code < 0 else code


def _ends_within(command: "subprocess.Popen[bytes]", seconds: float) -> bool:
    with suppress(subprocess.TimeoutExpired):
        command.wait(seconds)
    return command.returncode is not None


def _record_end(lock: Lock, state: State, failure: str = "") -> None:
    """Unless the job has recorded its own end, or another has the store by now."""
    status = recorded(lock.store)
    if lock.held() and status is not None and status.state in ("queued", "running"):
        record(lock.store, replace(status, state=state, failure=failure, seconds_left=None, workers=0))


if __name__ == "__main__":
    sys.exit(supervise(Store(sys.argv[1]), sys.argv[2], Path(sys.argv[3]), sys.argv[4:]))
