"""Waiting with a limit. Dask's own calls wait for ever on a process that is frozen and keeps its connections open."""

import threading
import time
from collections.abc import Callable
from concurrent.futures import Future, wait
from typing import TypeVar

SECONDS_IN_A_STEP = 0.2
LONGEST_GAP = 5.0
Answer = TypeVar("Answer")


class Silence(Exception):
    """No answer came in time."""


class Clock:
    """Seconds for which this process has been watching. A suspension, or a laptop's sleep, is held against no one."""

    def __init__(self) -> None:
        self.watched, self.last_read = 0.0, time.monotonic()

    def __call__(self) -> float:
        earlier, self.last_read = self.last_read, time.monotonic()
        self.watched += min(self.last_read - earlier, LONGEST_GAP)
        return self.watched


def within(seconds: float, call: Callable[[], Answer], meanwhile: Callable[[float], None] = lambda _: None) -> Answer:
    """The call's answer, or `Silence`. `meanwhile` is told now and then how long the wait has been, and may raise."""
    answer: Future[Answer] = Future()

    def ask() -> None:
        try:
            answer.set_result(call())
        except BaseException as error:
            answer.set_exception(error)

    threading.Thread(target=ask, name="patient call", daemon=True).start()
    clock = Clock()
    while not wait([answer], SECONDS_IN_A_STEP).done:
        meanwhile(clock())
        if clock() >= seconds:
            raise Silence
    return answer.result()
