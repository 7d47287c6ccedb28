"""The process that starts this machine's workers, and replaces any that dies.

On Linux it imports everything once and then forks, so a worker costs no imports and shares their memory. It listens on
a pipe from the driver: one line says what to start, and the pipe's end, however the driver went, stops everything.
Dask's `LocalCluster` is not used because its workers run the user's script again, unless it has a main guard.
"""

import atexit
import gc
import importlib
import json
import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
import threading
import time
import traceback
from collections.abc import Iterable
from contextlib import suppress
from multiprocessing.connection import wait
from typing import Any, NoReturn

from cluster.identity import pin
from cluster.signals import APART

ONE_THREAD = dict.fromkeys(("OMP_NUM_THREADS", "OPENBLAS_NUM_THREADS", "MKL_NUM_THREADS", "NUMBA_NUM_THREADS"), "1")
LOOPBACK = "127.0.0.1"
FORKS = sys.platform == "linux"
SECONDS_TO_END = 10.0
FAILED_STARTS = 3
FAILED_TO_START = 3
"""A worker's exit status."""

# Dask's instruments cost CPU all the time, and nobody is looking at them.
FRUGAL = {
    "distributed.worker.profile.enabled": False,
    "distributed.worker.http.routes": [],
    "distributed.admin.tick.interval": "1s",
    "distributed.admin.tick.limit": "1h",
    "distributed.admin.system-monitor.interval": "5s",
    "distributed.admin.system-monitor.disk": False,
    "distributed.admin.system-monitor.gil.enabled": False,
    "distributed.diagnostics.nvml": False,
    "distributed.scheduler.active-memory-manager.start": False,
}


class Launcher:
    """The driver's end."""

    spare: "Launcher | None" = None

    def __init__(self, preload: Iterable[str], packages: Iterable[str], fork: bool = False) -> None:
        theirs, self._pipe = os.pipe()
        self._process: subprocess.Popen[bytes] | None = None
        self._ended = False
        if fork:
            _import(preload, packages)
            sys.stdout.flush()
            sys.stderr.flush()
            self.pid = os.fork()
            if not self.pid:
                self._become_launcher(theirs)
        else:
            start = f"import sys; sys.path[:] = {list(map(str, sys.path))!r}; from cluster.workers import launcher"
            self._process = subprocess.Popen(
                [sys.executable, "-c", f"{start}; launcher.serve_stdin({list(preload)!r}, {list(packages)!r})"],
                env=os.environ | ONE_THREAD,
                stdin=theirs,
                stdout=subprocess.DEVNULL,
                **APART,
            )
            self.pid = self._process.pid
        os.close(theirs)
        atexit.register(self.close)

    def _become_launcher(self, pipe: int) -> None:
        try:
            os.setsid()
            os.close(self._pipe)
            for stream in (0, 1):
                os.dup2(os.open(os.devnull, os.O_RDWR), stream)
            serve(pipe, (), ())
        except BaseException:
            traceback.print_exc()
        finally:
            os._exit(1)

    def start(self, **order: Any) -> None:
        with suppress(OSError):  # it has ended, as `running` tells
            os.write(self._pipe, json.dumps(order).encode() + b"\n")

    def running(self) -> bool:
        if self._process is not None:
            return self._process.poll() is None
        self._ended = self._ended or os.waitpid(self.pid, os.WNOHANG)[0] != 0
        return not self._ended

    def close(self) -> None:
        atexit.unregister(self.close)
        if self._pipe < 0:
            return
        os.close(self._pipe)
        self._pipe = -1
        if FORKS and self.running():
            os.kill(self.pid, signal.SIGTERM)  # it may still be importing
        if not self._ends_within(SECONDS_TO_END):  # it is frozen, and its workers end when it does
            os.kill(self.pid, getattr(signal, "SIGKILL", signal.SIGTERM))
            self._ends_within(SECONDS_TO_END)

    def _ends_within(self, seconds: float) -> bool:
        deadline = time.monotonic() + seconds
        while self.running() and time.monotonic() < deadline:
            time.sleep(0.005)
        return not self.running()


def warm_up(preload: Iterable[str] = (), packages: Iterable[str] = ()) -> None:
    """Do the local workers' imports now, for the next `connect`.

    A command calls this before it imports numpy. The process is then so simple that it is safe to fork, and one set of
    imports serves the driver and every worker. Otherwise the imports go on in the background.
    """
    if Launcher.spare is None:
        fork = FORKS and "numpy" not in sys.modules and threading.active_count() == 1
        if fork:
            os.environ.update(ONE_THREAD)
        Launcher.spare = Launcher(preload, packages, fork)


def _import(preload: Iterable[str], packages: Iterable[str]) -> None:
    for name in ("cluster", *packages):
        pin(name)
    # Imports make many objects and no garbage, and a later collection would copy every page that a fork shares.
    gc.disable()
    try:
        for name in ("distributed", "cluster.shelf", "cluster.tasks", *preload):
            importlib.import_module(name)
    finally:
        gc.freeze()
        gc.enable()


def serve_stdin(preload: Iterable[str], packages: Iterable[str]) -> None:
    """Standard input is the one pipe that every system hands on. It is moved aside, so that no worker inherits it."""
    pipe = os.dup(0)
    os.dup2(os.open(os.devnull, os.O_RDONLY), 0)
    serve(pipe, preload, packages)


def serve(pipe: int, preload: Iterable[str], packages: Iterable[str]) -> None:
    driver = os.getppid()
    if FORKS:
        _import(preload, packages)
    signal.signal(signal.SIGTERM, lambda *_: None)  # from here on the pipe's end is the signal
    line = os.fdopen(pipe, "rb", closefd=False).readline()
    if not line:
        os._exit(0)
    order = json.loads(line)
    count, failures = order.pop("workers"), 0
    context: Any = multiprocessing.get_context("fork" if FORKS else "spawn")
    order["imports"] = None if FORKS else (preload, packages)
    end = _end_of(pipe)
    workers: list[Any] = []
    try:
        while failures < FAILED_STARTS * count and os.getppid() == driver:
            while len(workers) < count:
                workers.append(context.Process(target=_work, kwargs=order))
                workers[-1].start()
            if end in wait([end, *(worker.sentinel for worker in workers)], timeout=1):
                break
            ended = [worker for worker in workers if worker.exitcode is not None]
            failures += sum(worker.exitcode == FAILED_TO_START for worker in ended)
            workers = [worker for worker in workers if worker not in ended]
    finally:
        for worker in workers:
            worker.kill()
        for worker in workers:
            worker.join()
        shutil.rmtree(order["folder"], ignore_errors=True)
    os._exit(0)


def _end_of(pipe: int) -> Any:
    """Something to `wait` on for the pipe's end. Windows cannot wait on the pipe itself."""
    if sys.platform != "win32":
        return pipe
    end, teller = multiprocessing.Pipe(duplex=False)
    threading.Thread(target=lambda: teller.send(os.read(pipe, 1)), daemon=True).start()
    return end


def _work(scheduler: str, folder: str, tls: dict[str, str] | None, imports: tuple[list[str], list[str]] | None) -> None:
    threading.Thread(target=_die_with_launcher, args=(os.getppid(),), daemon=True).start()
    if imports:
        try:
            _import(*imports)
        except Exception as error:
            _fail_to_start(error)

    import asyncio
    import logging

    import dask
    from distributed import Security, Worker

    async def work() -> None:
        try:
            worker = await Worker(
                scheduler,
                nthreads=1,
                host=LOOPBACK,
                dashboard=False,
                dashboard_address=f"{LOOPBACK}:0",
                memory_limit=0,  # values live on the shelf, so there is nothing to spill
                local_directory=folder,
                security=Security(require_encryption=True, **tls) if tls else None,
                death_timeout=60,
            )
        except Exception as error:
            _fail_to_start(error)
        await worker.finished()
        os._exit(0)

    signal.signal(signal.SIGTERM, signal.SIG_DFL)
    dask.config.set(FRUGAL)
    logging.disable(logging.ERROR)  # a task's failure goes to the driver, which reports it
    asyncio.run(work())


def _die_with_launcher(launcher: int) -> None:
    """Windows keeps a dead parent's number, and forked workers hold each other's pipes to it, so both are watched."""
    parent: Any = multiprocessing.parent_process()
    while parent.is_alive() and os.getppid() == launcher:
        parent.join(0.5)
    os._exit(0)


def _fail_to_start(error: Exception) -> NoReturn:
    print(f"A worker could not start: {error.__cause__ or error}", file=sys.stderr, flush=True)
    os._exit(FAILED_TO_START)
