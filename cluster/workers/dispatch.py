"""Feeding tasks to a Dask scheduler, a few at a time, so that its graph stays small however large the job."""

import math
import queue
import sys
from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress
from dataclasses import dataclass

import cloudpickle
from distributed import Future, KilledWorker

from cluster.errors import ClusterError, Refused
from cluster.shelf import Shelf
from cluster.state.status import duration
from cluster.tasks import Outcome, Task, Unfit
from cluster.workers.line import Line
from cluster.workers.patience import Clock
from cluster.workers.roster import STUCK, Roster
from cluster.workers.terms import unfit_message

TASKS_PER_THREAD = 2
BACKLOG_PER_THREAD, BACKLOG_TASKS, BACKLOG_BYTES = 64, 4096, 2**27
"""An adaptive cluster is sized by the work that it has been sent, so one that may grow is sent more."""
SECONDS_BETWEEN_LOOKS = 1.0
SECONDS_BEFORE_TELLING = 30.0
SECONDS_OF_CALM = 10.0
"""Workers that die less than this apart, as those of one batch job do, are one incident."""
SECONDS_TO_AWAIT_CALM = 60.0
"""A large cluster may never stop losing workers."""
INCIDENTS = 3


@dataclass
class Flight:
    """A task that has been drawn and is not yet done."""

    task: Task
    pickled: bytes
    workers: list[str] | None = None
    """Those to which it was last restricted."""
    incidents: int = 0


class Dispatcher:
    def __init__(self, line: Line) -> None:
        self.line, self.terms, self.tally = line, line.terms, line.tally
        self.clock = Clock()
        self.roster = Roster(self.terms.standstill_seconds)
        self.flying: dict[Future, Flight] = {}
        self.flying_bytes = 0
        self.landed: queue.SimpleQueue[Future] = queue.SimpleQueue()
        self.suspects: deque[Flight] = deque()
        """Tasks whose workers died, each waiting to be tried alone on one."""
        self.overtaken: list[Future] = []
        """Held though their tasks went elsewhere, so that a stuck worker is known as such until it gives them up."""
        self.looked = -math.inf
        self.staffed = self.last_landing = self.last_incident = self.clock()

    def run(self, shelf: Shelf, tasks: Iterable[Task]) -> Iterator[tuple[Task, Outcome]]:
        """The tasks with their outcomes, as they finish."""
        waiting = (Flight(task, cloudpickle.dumps((shelf, task))) for task in tasks)
        self.staffed = self.last_landing = self.clock()
        try:
            while True:
                self._look()
                if self.suspects or any(flight.incidents for flight in self.flying.values()):
                    self._try_suspects()
                else:
                    while self._has_room() and (flight := next(waiting, None)):
                        self._send(flight)
                    if not self.flying:
                        return
                yield from self._land([future for future in _all_ready(self.landed) if future in self.flying])
        finally:
            self.suspects.clear()
            self.tally.waiting = ""
            for future in list(self.flying):
                self._take_back(future)

    def close(self) -> None:
        while self.overtaken:
            _release(self.overtaken.pop())

    def _has_room(self) -> bool:
        threads = max(self.roster.threads, 2)
        if self.terms.may_grow and self.flying_bytes < BACKLOG_BYTES:
            return len(self.flying) < max(TASKS_PER_THREAD * threads, min(BACKLOG_PER_THREAD * threads, BACKLOG_TASKS))
        return len(self.flying) < TASKS_PER_THREAD * threads

    def _send(self, flight: Flight) -> None:
        if flight.incidents:
            self.suspects.append(flight)
        else:
            self._submit(flight, self.roster.healthy if self.roster.misleading() else [])

    def _submit(self, flight: Flight, workers: list[str]) -> None:
        flight.workers = workers or None
        future = self.line.submit(getattr(flight.task.function, "__name__", "task"), flight.pickled, flight.workers)
        self.flying[future] = flight
        self.flying_bytes += len(flight.pickled)
        future.add_done_callback(self.landed.put)

    def _take_back(self, future: Future, *, stuck: bool = False) -> Flight:
        flight = self.flying.pop(future)
        self.flying_bytes -= len(flight.pickled)
        if stuck:
            self.overtaken.append(future)
        else:
            _release(future)
        return flight

    def _land(self, futures: list[Future]) -> Iterator[tuple[Task, Outcome]]:
        killed = {future for future in futures if future.status == "error"}
        for future in killed:
            if not isinstance(error := future.exception(), KilledWorker):
                raise error.with_traceback(future.traceback())
        answers = self.line.gather(futures)
        for future in futures:
            if future not in self.flying:  # a look on behalf of an earlier one has moved it
                continue
            flight, answer = self._take_back(future), answers.get(future)
            if isinstance(answer, Outcome):
                yield flight.task, answer
                self.staffed = self.last_landing = self.clock()
                self.tally.waiting = ""
                continue
            if future in killed:
                self._count_incident(flight)
            elif isinstance(answer, Unfit):
                self._shun(answer)
            self._send(flight)

    def _count_incident(self, flight: Flight) -> None:
        flight.incidents += 1
        self.roster.last_departure = self.last_incident = self.clock()
        if flight.incidents >= INCIDENTS:
            raise ClusterError(
                f"The task {flight.task.key!r} was on one worker after another when they died, even when it ran alone. "
                "They may be short of memory. The same command resumes the job."
            )

    def _try_suspects(self) -> None:
        """Once workers have stopped dying, give each suspect one to itself, so that a death can be laid at its door."""
        now = self.clock()
        calm = now - self.roster.last_departure >= SECONDS_OF_CALM or now - self.last_incident >= SECONDS_TO_AWAIT_CALM
        if self.flying or not calm:
            return
        for worker in self.roster.healthy[: len(self.suspects)]:
            self._submit(self.suspects.popleft(), [worker])
        if not self.roster.members:  # an adaptive cluster starts a worker only for a task
            self._submit(self.suspects.popleft(), [])

    def _shun(self, unfit: Unfit) -> None:
        new = unfit.worker not in self.roster.unfit
        self.roster.unfit[unfit.worker] = unfit.reason
        if new:
            self.looked = -math.inf
        self._look()
        if self.roster.members.keys() <= self.roster.unfit.keys():
            raise (ClusterError if self.tally.computed else Refused)(unfit_message(self.roster.unfit))
        if new:
            print(f"notice: the worker at {unfit.worker} gets no work: {unfit.reason}.", file=sys.stderr)

    def _look(self) -> None:
        """See how the workers are, move tasks off those that ail, and stop if there is a reason to."""
        self.line.check()
        if self.roster.members and self.clock() - self.looked < SECONDS_BETWEEN_LOOKS:
            return
        workers, processing = self.line.look()
        self.looked = now = self.clock()
        self.overtaken = [future for future in self.overtaken if not future.done()]
        ours = {str(future.key) for future in (*self.flying, *self.overtaken)}
        self.roster.update(workers, {worker: ours.intersection(keys) for worker, keys in processing.items()}, now)
        self.terms.tend()
        self._rescue()
        self.tally.workers, self.tally.ailing = len(self.roster.healthy), self.roster.ailing()
        self.tally.waiting = self._awaited(now)
        self._check_staffed(now)

    def _rescue(self) -> None:
        members, healthy = self.roster.members, set(self.roster.healthy)
        ailing = {key: member.ailment for member in members.values() if member.ailment for key in member.holds}
        for future, flight in list(self.flying.items()):
            if future.done():
                continue
            if flight.incidents and flight.workers and members.keys().isdisjoint(flight.workers):
                self._count_incident(self._take_back(future))
                self._send(flight)
            elif healthy and (future.key in ailing or (flight.workers and healthy.isdisjoint(flight.workers))):
                self._send(self._take_back(future, stuck=ailing.get(str(future.key)) == STUCK))

    def _awaited(self, now: float) -> str:
        if not self.roster.healthy:
            return f"a healthy worker ({self.roster.ailing()})" if self.roster.members else "workers"
        if self.suspects and not self.flying:
            return "workers to stop dying, before their tasks are tried again"
        if now - self.last_landing < SECONDS_BEFORE_TELLING or not self.flying:
            return ""
        future, flight = next(iter(self.flying.items()))
        holders = [address for address, member in self.roster.members.items() if future.key in member.holds]
        where = f"on {holders[0]}" if holders else "in the scheduler's queue"
        return f"the task {flight.task.key!r} {where}; none has ended for {duration(now - self.last_landing)}"

    def _check_staffed(self, now: float) -> None:
        roster = self.roster
        at_work = any(roster.members[worker].holds for worker in roster.healthy)
        if at_work or (roster.healthy and not self.flying and not self.suspects):
            self.staffed = now
        limit = self.terms.standstill_seconds if roster.healthy else self.terms.wait_seconds
        if now - self.staffed > limit:
            what = "No worker took a task" if roster.members else "No worker came"
            ailing = f" Of those there: {roster.ailing()}." if roster.ailing() else ""
            raise ClusterError(
                f"{what} in {limit / 60:g} minutes (cluster.wait_minutes).{ailing} "
                "Look at the workers' logs. The same command resumes the job."
            )


def _release(future: Future) -> None:
    with suppress(Exception):  # its client may have closed
        future.release()


def _all_ready(landed: "queue.SimpleQueue[Future]") -> list[Future]:
    found = []
    with suppress(queue.Empty):
        found.append(landed.get(timeout=0.2))
        while True:
            found.append(landed.get_nowait())
    return found
