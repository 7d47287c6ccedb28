"""A task, and what a worker does with one."""

import ctypes
import pickle
import sys
import time
from collections.abc import Callable, Mapping
from contextlib import suppress
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, Any, NamedTuple

from cluster.errors import ClusterError, Refused
from cluster.identity import differences
from cluster.storage.store import Store

if TYPE_CHECKING:
    from cluster.shelf import Shelf

M_TRIM_THRESHOLD, M_MMAP_THRESHOLD = -1, -3


@dataclass(frozen=True)
class Task:
    """`function(shelf, *args)` returns named arrays, which are saved under `key`. It may be run more than once."""

    key: str
    function: Callable[..., Mapping[str, Any]]
    args: tuple[Any, ...] = ()
    weight: float = 1.0


class Outcome(NamedTuple):
    seconds: float | None
    """None if the value was already on the shelf."""
    cpu_seconds: float = 0.0


class Unfit(NamedTuple):
    """A worker's answer when it must not do the task."""

    worker: str
    reason: str


def perform(shelf: "Shelf", task: Task) -> Outcome:
    if shelf.has(task.key):
        return Outcome(None)
    start, cpu_start = time.perf_counter(), time.thread_time()
    shelf.save(task.key, task.function(shelf, *task.args))
    return Outcome(time.perf_counter() - start, time.thread_time() - cpu_start)


def unfitness(code: Mapping[str, str], claim: str = "") -> str:
    """Why this worker must not work for the job, or nothing. `claim` is the URL of the running job's claim."""
    if reason := differences(code):
        return reason
    try:
        return "" if not claim or Store(claim).exists() else "it cannot see the store"
    except (ClusterError, Refused, OSError) as error:
        return f"it cannot see the store ({error})"


def perform_if_fit(code: Mapping[str, str], claim: str, pickled: bytes) -> Outcome | Unfit:
    """Workers come and go, so each task checks its own. The task stays pickled until then, and on the scheduler."""
    from distributed import get_worker

    if reason := unfitness(code, claim):
        return Unfit(get_worker().address, reason)
    _reuse_memory()
    return perform(*pickle.loads(pickled))


@cache
def _reuse_memory() -> None:
    """Have glibc keep some freed memory. Under Dask's settings each numpy temporary is mapped and faulted in afresh."""
    if sys.platform != "linux":
        return
    with suppress(AttributeError):  # another C library
        ctypes.CDLL(None).mallopt(M_MMAP_THRESHOLD, 2**25)
        ctypes.CDLL(None).mallopt(M_TRIM_THRESHOLD, 2**28)
