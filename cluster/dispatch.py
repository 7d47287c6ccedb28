"""Feeding tasks to a Dask scheduler, a few at a time, so that its graph stays small however large the job."""

import queue
import sys
import time
import uuid
import warnings
from collections.abc import Callable, Iterable, Iterator, Mapping
from concurrent.futures import CancelledError
from contextlib import contextmanager, suppress
from dataclasses import dataclass, field
from typing import Any
from weakref import WeakKeyDictionary

import cloudpickle
from distributed import Client, Future, KilledWorker
from distributed.comm import CommClosedError

from cluster.errors import ClusterError, Refused
from cluster.identity import code_identity
from cluster.progress import Tally
from cluster.shelf import Shelf
from cluster.tasks import Outcome, Task, Unfit, perform_if_fit, unfitness

TASKS_PER_THREAD = 2
SECONDS_BETWEEN_LOOKS = 1.0
REMEDY = "Every worker needs the same versions and source as the driver, and the store at the same path or URL."


@dataclass(frozen=True)
class Terms:
    """What `connect` knows of a client."""

    code: Mapping[str, str] = field(default_factory=code_identity)
    wait_seconds: float = 3600.0
    tend: Callable[[], None] = lambda: None
    """Called now and then, to replace workers or to raise if none can come."""


TERMS: "WeakKeyDictionary[Client, Terms]" = WeakKeyDictionary()


def vet(client: Client, code: Mapping[str, str], claim: str = "") -> None:
    """Refuse a cluster if any of its present workers is unfit."""
    answers = client.run(unfitness, dict(code), claim, on_error="return")
    reasons = {
        worker: answer if isinstance(answer, str) else f"it cannot run this package ({answer!r})"
        for worker, answer in answers.items()
        if answer and not isinstance(answer, OSError)  # a worker that has just died is not unfit
    }
    if reasons:
        raise Refused(_unfit(reasons))


def _unfit(reasons: Mapping[str, str]) -> str:
    worker, reason = min(reasons.items())
    others = f" Nor can {len(reasons) - 1:,} more." if len(reasons) > 1 else ""
    return f"The worker at {worker} cannot be used: {reason}.{others} {REMEDY}"


class Dispatcher:
    def __init__(self, client: Client, claim: str, tally: Tally, check: Callable[[], None]) -> None:
        self.client, self.claim, self.tally, self.check = client, claim, tally, check
        self.terms = TERMS.get(client) or Terms()
        self.unfit: dict[str, str] = {}
        self.fit: list[str] = []
        self.threads = 0
        self.looked = 0.0
        self.staffed = time.monotonic()
        with self._reaching():
            vet(client, self.terms.code, claim)

    def run(self, shelf: Shelf, tasks: Iterable[Task]) -> Iterator[tuple[Task, Outcome]]:
        """The tasks with their outcomes, as they finish."""
        waiting = iter(tasks)
        flying: dict[Future, Task] = {}
        landed: queue.SimpleQueue[Future] = queue.SimpleQueue()

        def submit(task: Task) -> None:
            future = self._submit(shelf, task)
            flying[future] = task
            future.add_done_callback(landed.put)

        self.staffed = time.monotonic()
        try:
            while True:
                self._look()
                while len(flying) < TASKS_PER_THREAD * max(self.threads, 2) and (task := next(waiting, None)):
                    submit(task)
                if not flying:
                    return
                futures = _all_ready(landed)
                for future, answer in zip(futures, self._answers(futures, flying), strict=True):
                    task = flying.pop(future)
                    future.release()
                    if isinstance(answer, Outcome):
                        yield task, answer
                        continue
                    if isinstance(answer, Unfit):
                        self._shun(answer)
                    submit(task)
        finally:
            for future in flying:
                with suppress(Exception):
                    future.release()

    def _submit(self, shelf: Shelf, task: Task) -> Future:
        # The restriction is loose so that no task is stranded when the workers that it names have gone.
        where = {"workers": self.fit, "allow_other_workers": True} if self.unfit and self.fit else {}
        key = f"{getattr(task.function, '__name__', 'task')}-{uuid.uuid4().hex}"
        pickled = cloudpickle.dumps((shelf, task))
        with self._reaching(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self.client.submit(perform_if_fit, self.terms.code, self.claim, pickled, key=key, **where)

    def _answers(self, futures: list[Future], tasks: Mapping[Future, Task]) -> list[Outcome | Unfit | None]:
        """None stands for an answer that was lost with its worker, whose task must be sent again."""
        for future in futures:
            if future.status != "error":
                continue
            error = future.exception()
            if isinstance(error, KilledWorker):
                raise ClusterError(
                    f"The task {tasks[future].key!r} was on one worker after another when they died. "
                    "They may be short of memory. The same command resumes the job."
                ) from None
            raise error.with_traceback(future.traceback())
        finished = [future for future in futures if future.status == "finished"]
        answers = {}
        with self._reaching(), suppress(TimeoutError):
            if any(future.status == "cancelled" for future in futures):
                raise CancelledError
            if finished:
                # Without a limit, this would wait unseen for a worker to redo an answer that has just been lost.
                gathered = self.client.sync(self._gather, finished, callback_timeout=10)
                answers = dict(zip(finished, gathered, strict=True))
        return [answers.get(future) for future in futures]

    async def _gather(self, futures: list[Future]) -> list[Any]:
        return await self.client.gather(futures, asynchronous=True)

    def _shun(self, unfit: Unfit) -> None:
        new = unfit.worker not in self.unfit
        self.unfit[unfit.worker] = unfit.reason
        self.looked = 0.0
        self._look()
        if not self.fit:
            raise (ClusterError if self.tally.computed else Refused)(_unfit(self.unfit))
        if new:
            print(f"notice: the worker at {unfit.worker} gets no work: {unfit.reason}.", file=sys.stderr)

    def _look(self) -> None:
        """Count the workers, and stop if there is a reason to."""
        self.check()
        now = time.monotonic()
        if self.fit and now - self.looked < SECONDS_BETWEEN_LOOKS:
            return
        with self._reaching():
            threads = self.client.nthreads()
        self.looked = now
        self.fit = [worker for worker in threads if worker not in self.unfit]
        self.threads = sum(threads[worker] for worker in self.fit)
        self.tally.workers, self.tally.waiting = len(self.fit), not self.fit
        self.terms.tend()
        if self.fit:
            self.staffed = now
        elif now - self.staffed > self.terms.wait_seconds:
            raise ClusterError(
                f"No worker came in {self.terms.wait_seconds / 60:g} minutes (cluster.wait_minutes). "
                "Look at the workers' logs. The same command resumes the job."
            )

    @contextmanager
    def _reaching(self) -> Iterator[None]:
        lost = ClusterError("The connection to the scheduler was lost. The same command resumes the job.")
        if self.client.status != "running":
            raise lost
        try:
            yield
        except (CommClosedError, CancelledError, OSError) as error:
            raise lost from error


def _all_ready(landed: "queue.SimpleQueue[Any]") -> list[Any]:
    found = []
    with suppress(queue.Empty):
        found.append(landed.get(timeout=0.2))
        while True:
            found.append(landed.get_nowait())
    return found
