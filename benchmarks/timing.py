"""Running the `pbr` command, and finding where its processes spend their CPU time.

    python -m benchmarks.timing FOLDER ARGUMENT...

runs the command with timers around each part of the work, and leaves each process's totals in FOLDER. The workers
are forked from the command, and so inherit the timers; that needs Linux.
"""

import functools
import importlib
import json
import os
import resource
import subprocess
import sys
import tempfile
import threading
import time
from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

START_UP, KERNEL = "start-up and compilation", "liabilities: the compiled formulas"
LIABILITIES, SCENARIOS, ASSETS = "liabilities: the rest", "scenarios", "assets"
SCHEDULING = "scheduling, and all else"
PARTS = {
    START_UP: ["numba.core.dispatcher:Dispatcher.compile", "cluster.workers.connection:_local"],
    "reading and checking": ["pbr.inputs.valuation:examine", "pbr.valuation.preflight:lay_out"],
    "formulaic reserves": [f"pbr.valuation.tasks.policies:{name}" for name in ("value_blocks", "claims_on_multiples")],
    SCENARIOS: ["scenarios.source:Source.block"],
    KERNEL: ["pbr.compiler.kernels:Kernel._attempt"],
    LIABILITIES: [f"pbr.valuation.tasks.liabilities:{name}" for name in ("project", "project_once", "gather")],
    ASSETS: ["pbr.valuation.tasks.assets:settle", "pbr.valuation.tasks.assets:accumulate"],
    "writing": [
        "pbr.valuation.storing.store:store",
        "pbr.valuation.storing.store:write_chunk",
        "pbr.valuation.storing.policies:write_piece",
        "cluster.shelf:Shelf.save",
    ],
}


@dataclass
class Usage:
    wall: float
    cpu: float
    """Of all the command's processes."""
    parts: Counter[str] = field(default_factory=Counter)
    driver_megabytes: float = 0.0
    worker_megabytes: float = 0.0


def verdict(figure: str, target: str, met: bool) -> None:
    print(f"{figure} (target: {target}; {'met' if met else 'MISSED'})")


def run(
    *arguments: Any, timed: bool = False, environment: dict[str, str] | None = None, may_differ: bool = False
) -> Usage:
    """`timed` splits the CPU time into parts and finds each process's peak memory, at a small cost.

    With `may_differ`, the exit status of 1 by which a command tells of a difference is no failure.
    """

    def children() -> float:
        usage = resource.getrusage(resource.RUSAGE_CHILDREN)
        return usage.ru_utime + usage.ru_stime

    with tempfile.TemporaryDirectory() as folder:
        command = [sys.executable, "-m", *(("benchmarks.timing", folder) if timed else ("pbr",)), *map(str, arguments)]
        cpu, wall = children(), time.perf_counter()
        done = subprocess.run(command, capture_output=True, text=True, env=os.environ | (environment or {}))
        usage = Usage(time.perf_counter() - wall, children() - cpu)
        differs = may_differ and done.returncode == 1 and "Wrote " in done.stderr
        if done.returncode and not differs:
            sys.exit(done.stderr)
        for path in Path(folder).glob("*.json"):
            record = json.loads(path.read_text())
            usage.parts.update(record["parts"])
            role = "driver_megabytes" if path.stem == "driver" else "worker_megabytes"
            setattr(usage, role, max(getattr(usage, role), record["megabytes"]))
    usage.parts[SCHEDULING] = usage.cpu - usage.parts.total()
    return usage


def print_parts(usage: Usage) -> None:
    if missed := [part for part in PARTS if not usage.parts[part]]:
        sys.exit(f"No timer ran for {', '.join(missed)}. Correct PARTS in benchmarks/timing.py.")
    for part in (*PARTS, SCHEDULING):
        print(f"  {part:<42}{usage.parts[part]:7.1f} s {usage.parts[part] / usage.cpu:6.1%}")


class Timers:
    """Each part's own time: what it calls of another part counts there."""

    def __init__(self, folder: Path) -> None:
        self.folder, self.parts, self.local = folder, Counter({START_UP: time.process_time()}), threading.local()
        os.register_at_fork(after_in_child=self.parts.clear)

    def around(self, part: str, function: Callable[..., Any]) -> Callable[..., Any]:
        @functools.wraps(function)
        def timed(*arguments: Any, **keywords: Any) -> Any:
            inner, start = self.local.__dict__.setdefault("inner", [0.0]), time.thread_time()
            inner.append(0.0)
            try:
                return function(*arguments, **keywords)
            finally:
                spent = time.thread_time() - start
                self.parts[part] += spent - inner.pop()
                inner[-1] += spent

        return timed

    def save(self, name: str) -> None:
        megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
        (self.folder / f"{name}.json").write_text(json.dumps({"parts": self.parts, "megabytes": megabytes}))

    def install(self) -> None:
        for part, targets in PARTS.items():
            for module, _, path in (target.partition(":") for target in targets):
                *owners, name = path.split(".")
                owner = functools.reduce(getattr, owners, importlib.import_module(module))
                plain = getattr(owner, name)
                timed = self.around(part, plain)
                importers = [module for module in list(sys.modules.values()) if vars(module).get(name) is plain]
                for holder in (owner, *importers):
                    setattr(holder, name, timed)
        tasks = importlib.import_module("cluster.tasks")
        perform = tasks.perform

        def perform_and_save(*arguments: Any) -> Any:
            outcome = perform(*arguments)
            self.save(str(os.getpid()))
            return outcome

        tasks.perform = perform_and_save


def main(folder: str, *arguments: str) -> None:
    timers, bootstrap = Timers(Path(folder)), importlib._bootstrap
    bootstrap._find_and_load = timers.around(START_UP, bootstrap._find_and_load)
    import pbr.cli
    from cluster.workers import launcher

    preload = launcher._import
    launcher._import = lambda *given: (preload(*given), timers.install())
    sys.argv = ["pbr", *arguments]
    try:
        pbr.cli.main()
    finally:
        timers.save("driver")


if __name__ == "__main__":
    main(*sys.argv[1:])
