"""A job: stages of tasks whose values are kept in the store, so that a second run does only what the first did not."""

import hashlib
import json
import tempfile
import threading
import time
import uuid
from collections import defaultdict
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import ExitStack, closing, contextmanager, suppress
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, Self

from cluster.errors import Cancelled, ClusterError, Refused
from cluster.shelf import Shelf
from cluster.signals import terminating_cleanly
from cluster.state.lock import Lock
from cluster.state.place import (
    FINGERPRINT,
    MAY_REPLACE,
    check_contents,
    check_free,
    close_work,
    discard_work,
    saved_fingerprint,
)
from cluster.state.progress import Display, Tally
from cluster.state.status import State, record, recorded
from cluster.storage.seal import WORK, publish, seal
from cluster.storage.store import Store
from cluster.tasks import Outcome, Task, perform

if TYPE_CHECKING:
    from distributed import Client

    from cluster.workers.dispatch import Dispatcher

SECONDS_BETWEEN_FRAMES = 0.25
SECONDS_BETWEEN_RECORDS = 1.0


@dataclass
class Cost:
    """What a stage took in this run. `seconds` is the driver's wait; the tasks' times are summed over workers."""

    tasks: int = 0
    reused: int = 0
    seconds: float = 0.0
    task_seconds: float = 0.0
    task_cpu_seconds: float = 0.0


class Job:
    """Holds a store while it is entered. Without a client, tasks run in this process.

    `fingerprint` names everything that the result depends on. The result is written to `output`, and `finish` puts it
    in the store.
    """

    def __init__(
        self,
        store: Store,
        fingerprint: Mapping[str, str],
        client: "Client | None" = None,
        overwrite: bool = False,
        progress: bool = True,
    ) -> None:
        self.store, self.fingerprint, self.client = Store(store), dict(fingerprint), client
        self.costs: dict[str, Cost] = defaultdict(Cost)
        self.resumed = False
        self._overwrite, self._progress = overwrite, progress
        # A straggler of an earlier job writes under that job's name, where this one never looks.
        name = hashlib.sha256(json.dumps(self.fingerprint, sort_keys=True).encode()).hexdigest()[:16]
        self.output = self.store / WORK / "output" / name
        self.shelf = Shelf(self.store / WORK / "shelf" / name, self.output)
        self._lock, self._tally = Lock(self.store), Tally()
        self._dispatcher: Dispatcher | None = None
        self._must_stop: ClusterError | None = None
        self._finished = False

    def __enter__(self) -> Self:
        check_free(self.store, self.fingerprint, self._overwrite)
        with ExitStack() as stack:
            stack.enter_context(terminating_cleanly())
            self._lock.acquire()
            stack.callback(_if_possible, self._lock.release)
            check_contents(self.store, self.fingerprint, self._overwrite)
            if self.client is not None:
                from cluster.workers.dispatch import Dispatcher  # a job without a client needs no Dask
                from cluster.workers.line import Line

                claim = (self._lock.files / self._lock.token).url
                self._dispatcher = Dispatcher(Line(self.client, claim, self._tally, self._check))
                stack.callback(self._dispatcher.close)
            self.resumed = saved_fingerprint(self.store) == self.fingerprint
            if not self.resumed:
                discard_work(self.store)
                self.store.write(FINGERPRINT, json.dumps(self.fingerprint).encode())
            if self._overwrite:
                self.store.write(MAY_REPLACE, b"")
            earlier = recorded(self.store)
            self._log = earlier.log if earlier and earlier.state in ("queued", "running") else ""
            self._record()
            self._reporting = stack.enter_context(ExitStack())
            self._reporting.enter_context(self._reports())
            self._held = stack.pop_all()
        return self

    def __exit__(self, kind: object, error: BaseException | None, traceback: object) -> None:
        with self._held:
            self._reporting.close()
            taken_over = self._must_stop is not None and not isinstance(self._must_stop, Cancelled)
            if self._finished or taken_over:
                return
            self._tally.waiting = ""
            if error is None or isinstance(error, KeyboardInterrupt | Cancelled):
                self._record("cancelled" if isinstance(error, Cancelled) else "interrupted", seconds_left=None)
                return
            failure = str(error) if isinstance(error, ValueError | ClusterError) else f"{type(error).__name__}: {error}"
            bad_input = isinstance(error, ValueError) and not isinstance(error, Refused)
            self._record("failed", seconds_left=None, failure=failure, bad_input=bad_input)
            if isinstance(error, OSError):
                raise ClusterError(f"The job on {self.store} stopped: {error}. The same command resumes it.") from error

    def expect(self, total_weight: float) -> None:
        """The weight of the whole job, done and to do, from which the time left is judged."""
        self._tally.total = total_weight

    def credit(self, weight: float) -> None:
        """Count work that an earlier run did, and whose tasks are therefore not even offered."""
        self._tally.add(weight)

    def run(self, stage: str, tasks: Iterable[Task], total: float | None = None) -> None:
        """Return when every task's value is on the shelf. `total` is the weight of these tasks, if it is known."""
        tally, cost, start = self._tally, self.costs[stage], time.perf_counter()
        tally.stage, tally.total = stage, max(tally.total, tally.done + (total or 0.0))
        outcomes: Any = self._dispatcher.run(self.shelf, tasks) if self._dispatcher else self._inline(tasks)
        with closing(outcomes):
            for task, outcome in outcomes:
                tally.add(task.weight, outcome.seconds)
                cost.tasks += 1
                cost.reused += outcome.seconds is None
                cost.task_seconds += outcome.seconds or 0.0
                cost.task_cpu_seconds += outcome.cpu_seconds
        cost.seconds += time.perf_counter() - start

    def finish(self, mark_complete: Callable[[], object] = lambda: None) -> None:
        """Seal the output, put it in the store and remove the work area.

        `mark_complete` makes the last change to the output. Until the result is whole in the store, the work area is
        too, so a run that stops anywhere here can be resumed.
        """
        self._tally.stage = "sealing the result"
        mark_complete()
        seal(self.output)
        self._confirm()
        check_contents(self.store, self.fingerprint, self._overwrite)
        publish(self.output, self.store, self._last_check)
        self._reporting.close()
        self._finished = True
        if self._lock.held():  # or else the work area may be another run's by now
            close_work(self.store)

    def _confirm(self) -> None:
        self._renew()
        self._check()

    def _last_check(self) -> None:
        self._confirm()
        self.store.write(MAY_REPLACE, b"")  # a run that resumes from here finds its own result in the store

    def _inline(self, tasks: Iterable[Task]) -> Iterator[tuple[Task, Outcome]]:
        for task in tasks:
            self._check()
            yield task, perform(self.shelf, task)

    def _check(self) -> None:
        if self._must_stop is not None:
            raise self._must_stop

    def _renew(self) -> None:
        try:
            self._lock.renew()
        except ClusterError as reason:
            self._must_stop = reason

    def _record(self, state: State = "running", **changes: Any) -> None:
        record(self.store, replace(self._tally.status(), state=state, log=self._log, **changes))

    @contextmanager
    def _reports(self) -> Iterator[None]:
        """Keep the claim, the status record and the display fresh, whatever the main thread is busy with."""
        display, over = Display() if self._progress else None, threading.Event()

        def report() -> None:
            last = time.monotonic()
            while not over.wait(SECONDS_BETWEEN_FRAMES):
                if display:
                    _if_possible(lambda: display.show(self._tally.status()))
                if time.monotonic() - last >= SECONDS_BETWEEN_RECORDS:
                    self._renew()
                    if self._must_stop is None:
                        self._record()
                    last = time.monotonic()

        thread = threading.Thread(target=report, name="job reports", daemon=True)
        thread.start()
        try:
            yield
        finally:
            over.set()
            thread.join()
            if display:
                display.close()


def _if_possible(action: Callable[[], None]) -> None:
    with suppress(OSError, ClusterError):
        action()


@contextmanager
def scratch_job(client: "Client | None" = None, beside: Store | None = None, progress: bool = False) -> Iterator[Job]:
    """A job whose store is removed afterwards. Workers on other machines need it `beside` a store that they can see."""
    name = f"scratch-{uuid.uuid4().hex[:12]}"
    parent = Store(f"{beside}.{name}" if beside else tempfile.mkdtemp(prefix="scratch-"))
    try:
        with Job(parent / "store", {"scratch": name}, client, progress=progress) as job:
            yield job
    finally:
        parent.clear()
