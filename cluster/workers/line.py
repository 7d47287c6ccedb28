"""The driver's line to the scheduler. No call on it waits without a limit, or is deaf to a cancellation."""

import uuid
import warnings
from collections.abc import Callable, Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from typing import Any

from distributed import Client, Future
from distributed.comm import CommClosedError

from cluster.errors import ClusterError
from cluster.state.progress import Tally
from cluster.state.status import duration
from cluster.tasks import perform_if_fit
from cluster.workers.patience import Answer, Silence, within
from cluster.workers.terms import TERMS, Terms, vet

SECONDS_TO_GATHER = 10.0
SECONDS_BEFORE_TELLING = 3.0


class Line:
    """`claim` is the URL of the job's claim on its store, and `check` raises if the job must stop."""

    def __init__(self, client: Client, claim: str, tally: Tally, check: Callable[[], None]) -> None:
        self.client, self.claim, self.tally, self.check = client, claim, tally, check
        self.terms = TERMS.get(client) or Terms()
        with self._reaching():
            vet(client, self.terms.code, claim)

    def submit(self, name: str, pickled: bytes, workers: list[str] | None) -> Future:
        key = f"{name}-{uuid.uuid4().hex}"
        with self._reaching(), warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return self.client.submit(perform_if_fit, self.terms.code, self.claim, pickled, key=key, workers=workers)

    def gather(self, futures: list[Future]) -> dict[Future, Any]:
        """The answers of tasks that have ended well. There are none if a worker has just died or frozen with one."""
        finished = [future for future in futures if future.status == "finished"]

        async def gather() -> list[Any]:
            return await self.client.gather(finished, asynchronous=True)

        with self._reaching():
            if any(future.status == "cancelled" for future in futures):
                raise CancelledError
            try:
                answers = self.client.sync(gather, callback_timeout=SECONDS_TO_GATHER) if finished else []
            except TimeoutError:
                return {}
        return dict(zip(finished, answers, strict=True))

    def look(self) -> tuple[dict[str, Any], dict[str, list[str]]]:
        """The scheduler's account of each worker, and the keys of the tasks on each."""

        async def look() -> tuple[dict[str, Any], dict[str, list[str]]]:
            if (scheduler := self.client.scheduler) is None:
                raise CommClosedError
            return (await scheduler.identity(n_workers=-1))["workers"], await scheduler.processing()

        with self._reaching():
            return self._awaiting(lambda: self.client.sync(look))

    def _awaiting(self, call: Callable[[], Answer]) -> Answer:
        def meanwhile(waited: float) -> None:
            self.check()
            self._check_open()
            if waited > SECONDS_BEFORE_TELLING:
                self.tally.waiting = f"the scheduler, which has not answered for {duration(waited)}"

        try:
            return within(self.terms.silence_seconds, call, meanwhile)
        except Silence:
            raise ClusterError(
                f"The scheduler has not answered for {duration(self.terms.silence_seconds)}. "
                "Look at its machine and its log. The same command resumes the job."
            ) from None

    def _check_open(self) -> None:
        if self.client.status != "running":
            raise CommClosedError

    @contextmanager
    def _reaching(self) -> Iterator[None]:
        try:
            self._check_open()
            yield
        except (CancelledError, OSError) as error:
            raise ClusterError("The connection to the scheduler was lost. The same command resumes the job.") from error
