"""How a valuation scales with workers, policies and scenarios, and what that implies for a large cluster.

    python -m benchmarks.scaling [POLICIES]

Each case is a whole run of the all-ULSG example in a process of its own, from reading the inputs to the sealed store.
One worker and two take turns, and each has the best of three, since a shared machine's speed drifts.
"""

import json
import os
import resource
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import Any
from unittest import mock

import cluster
from benchmarks import timing
from pbr.valuation import PACKAGES, WORKER_MODULES

POLICIES, SCENARIOS = 5_000, 1_000
LARGE_POLICIES, CORES = 1_000_000, (100, 1_000)
TURNS = 3
EMPTY_TASKS, EMPTY_STAGES = 1_000, 100
POLICY_STAGES = ("formulaic reserves", "liabilities", "summing")
Measures = dict[str, Any]


def peak_megabytes() -> float:
    return resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def run_once(valuation: str, workers: int) -> Measures:
    waves, run = [], cluster.Job.run
    import pbr

    def timed(job: cluster.Job, stage: str, tasks: list[cluster.Task], total: float | None = None) -> None:
        before, began = job.costs[stage].task_seconds, time.perf_counter()
        run(job, stage, tasks, total)
        work, seconds = job.costs[stage].task_seconds - before, time.perf_counter() - began
        stochastic = any("/stochastic" in task.key for task in tasks)
        waves.append({"stage": stage, "tasks": len(tasks), "work": work, "seconds": seconds, "stochastic": stochastic})

    with cluster.connect(workers=workers) as client, mock.patch.object(cluster.Job, "run", timed):
        pbr.run(valuation, client=client, progress=False)
        worker = max(client.run(peak_megabytes).values())
    return {"worker": worker, "driver": peak_megabytes(), "waves": waves}


def measure(folder: Path, policies: int, scenarios: int, workers: int, product: str | None = "ulsg") -> Measures:
    inputs = folder / f"{policies}-{scenarios}"
    if not inputs.exists():
        # In a process of its own, since a child's peak memory starts from its parent's.
        only = ("--product", product) if product else ()
        timing.run("example", inputs, "--policies", policies, "--scenarios", scenarios, *only)
    command = [sys.executable, "-m", "benchmarks.scaling", "--once", str(inputs / "valuation.toml"), str(workers)]
    start = time.perf_counter()
    found = json.loads(subprocess.run(command, check=True, stdout=subprocess.PIPE).stdout)
    return found | {
        "policies": policies,
        "scenarios": scenarios,
        "workers": workers,
        "wall": time.perf_counter() - start,
    }


def nothing(shelf: cluster.Shelf) -> dict[str, Any]:
    return {}


def overheads() -> tuple[float, float]:
    """The driver's and scheduler's CPU seconds for a task, and the seconds that a stage of one task takes."""
    with cluster.connect(workers=2) as client, cluster.scratch_job(client) as job:
        client.wait_for_workers(2)
        job.run("warming", (cluster.Task(f"warming/{number}", nothing) for number in range(10)))
        start = time.process_time()
        job.run("tasks", (cluster.Task(f"task/{number}", nothing) for number in range(EMPTY_TASKS)))
        each_task = (time.process_time() - start) / EMPTY_TASKS
        for number in range(EMPTY_STAGES):
            job.run("stages", [cluster.Task(f"stage/{number}", nothing)])
        return each_task, job.costs["stages"].seconds / EMPTY_STAGES


def large_waves(many_policies: Measures, many_scenarios: Measures) -> list[tuple[float, float]]:
    """The tasks and core-seconds of each wave of the large run, whose scenarios are those of `many_scenarios`."""
    from pbr.valuation.liabilities import MOST_BATCHES
    from pbr.valuation.tasks.chunks import CHUNK

    policies = LARGE_POLICIES / many_policies["policies"]
    scenarios = many_scenarios["scenarios"] / many_policies["scenarios"]
    chunks, large_chunks = (-(-run["scenarios"] // CHUNK) for run in (many_policies, many_scenarios))
    waves = [(wave["tasks"], wave["work"]) for wave in many_scenarios["waves"] if wave["stage"] not in POLICY_STAGES]
    more_parts = 1.0
    for wave in many_policies["waves"]:
        wider, longer = (large_chunks / chunks, scenarios) if wave["stochastic"] else (1.0, 1.0)
        if wave["stage"] == "formulaic reserves":
            waves.append((wave["tasks"] * policies, wave["work"] * policies))
        elif wave["stage"] == "liabilities":
            batches = wave["tasks"] / (chunks if wave["stochastic"] else 1)
            more_parts = max(min(policies, MOST_BATCHES / batches), 1.0)
            waves.append((wave["tasks"] * wider * more_parts, wave["work"] * longer * policies))
        elif wave["stage"] == "summing":
            waves.append((wave["tasks"] * wider, wave["work"] * longer * more_parts))
    return waves


def alone(run: Measures) -> float:
    """Seconds in which only the driver works: starting, reading, picking scenarios, assembling and sealing."""
    return run["wall"] - sum(wave["seconds"] for wave in run["waves"])


def main(policies: int = POLICIES) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        measure(folder, 100, 64, 1)  # compiles the kernels
        base = measure(folder, policies, SCENARIOS, 2)
        turns = [[measure(folder, 10 * policies, SCENARIOS, workers) for workers in (1, 2)] for _ in range(TURNS)]
        one_worker, many_policies = (min(runs, key=lambda run: run["wall"]) for runs in zip(*turns, strict=True))
        many_scenarios = measure(folder, policies, 10 * SCENARIOS, 2)
    each_task, each_stage = overheads()

    print(f"{os.cpu_count()} cores\n")
    print("policies  scenarios  workers  seconds  driver alone  tasks  worker MB  driver MB")
    for run in (base, one_worker, many_policies, many_scenarios):
        tasks = sum(wave["tasks"] for wave in run["waves"])
        print(
            f"{run['policies']:8,}  {run['scenarios']:9,}  {run['workers']:7}  {run['wall']:7.1f}  {alone(run):12.1f}"
            f"  {tasks:5}  {run['worker']:9.0f}  {run['driver']:9.0f}"
        )
    print(f"\ntwo workers: {one_worker['wall'] / many_policies['wall']:.2f} times as fast as one (target 1.7)")
    for what, run in (("policies", many_policies), ("scenarios", many_scenarios)):
        print(
            f"ten times the {what}: {run['wall'] / base['wall']:.1f} times the time (target 11), "
            f"{run['worker'] / base['worker']:.2f} times a worker's peak memory (target 1.5)"
        )
    print(f"a task costs the driver and scheduler {1e3 * each_task:.1f} ms; a stage takes {1e3 * each_stage:.0f} ms")

    waves = large_waves(many_policies, many_scenarios)
    steps_of_policies = (LARGE_POLICIES - policies) / (9 * policies)
    serial = alone(many_scenarios) + max(alone(many_policies) - alone(base), 0.0) * steps_of_policies
    print(
        f"\nESTIMATE for {LARGE_POLICIES:,} ULSG policies on {10 * SCENARIOS:,} scenarios, with storage as fast as here"
    )
    print(
        f"{sum(work for _, work in waves) / 3600:.1f} core-hours in {sum(tasks for tasks, _ in waves):,.0f} tasks, "
        f"at most {max(tasks for tasks, _ in waves):,.0f} at once"
    )
    for cores in CORES:
        # Tasks of a wave are about equal, so it takes whole rounds, unless the scheduler cannot deal them that fast.
        shared = sum(each_stage + max(-(-tasks // cores) * work / tasks, tasks * each_task) for tasks, work in waves)
        print(
            f"{cores:5,} cores: {(shared + serial) / 60:.1f} minutes, of which {serial / 60:.1f} are the driver's alone"
        )


if __name__ == "__main__":
    if sys.argv[1:2] == ["--once"]:
        cluster.warm_up(WORKER_MODULES, PACKAGES)
        print(json.dumps(run_once(sys.argv[2], int(sys.argv[3]))))
    else:
        main(*map(int, sys.argv[1:]))
