"""The policy by policy reserves of the mixed example company, at 100,000 and 1,000,000 policies.

    python -m benchmarks.formulaic

The time runs from reading the files to every policy's floor and, under VM-20, its net premium reserve, on two workers.
"""

import tempfile
import time
from pathlib import Path

import cluster
from benchmarks import timing
from benchmarks.scaling import peak_megabytes
from pbr.valuation import WORKER_MODULES

SIZES = (100_000, 1_000_000)


def measure(valuation: Path) -> tuple[float, float]:
    """Seconds, and a worker's peak memory."""
    import pbr
    from pbr.valuation.blocks import partition
    from pbr.valuation.pipeline import value
    from pbr.valuation.preflight import Layout
    from pbr.valuation.tasks.steps import perform

    start = time.perf_counter()
    with cluster.connect(workers=2, preload=WORKER_MODULES) as client, cluster.scratch_job(client) as job:
        loaded = pbr.load(valuation)
        valued = perform(job, value(job, Layout(loaded, partition(loaded), [])))
        seconds = time.perf_counter() - start
        assert all(total["crvm_floor"] >= 0 for total in valued.seriatim.totals.values())
        return seconds, max(client.run(peak_megabytes).values())


def main() -> None:
    times = []
    with tempfile.TemporaryDirectory() as name:
        for policies in (1_000, *SIZES):  # the first compiles the kernels
            folder = Path(name) / str(policies)
            timing.run("example", folder, "--policies", policies)
            seconds, megabytes = measure(folder / "valuation.toml")
            if policies in SIZES:
                times.append(seconds)
                print(f"{policies:9,} policies: {seconds:5.1f} s, {megabytes:,.0f} MB a worker")
    print(f"ten times the policies take {times[1] / times[0]:.1f} times as long")


if __name__ == "__main__":
    main()
