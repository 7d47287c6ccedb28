"""The peak memory of the driver and of a worker, with ten times the policies and with ten times the scenarios.

    python -m benchmarks.memory [POLICIES]

Each case is a whole run of the mixed example in a process of its own, which also holds the scheduler. The
driver's memory grows with the in-force, so a third size shows how the growth slows.
"""

import sys
import tempfile
from pathlib import Path

from benchmarks.scaling import measure

POLICIES, FEW_SCENARIOS = 300_000, 16
FEW_POLICIES, SCENARIOS = 2_000, 1_000


def main(policies: int = POLICIES) -> None:
    pairs = {
        "policies": [(times * policies, FEW_SCENARIOS) for times in (1, 3, 10)],
        "scenarios": [(FEW_POLICIES, SCENARIOS), (FEW_POLICIES, 10 * SCENARIOS)],
    }
    with tempfile.TemporaryDirectory() as name:
        measure(Path(name), 100, 64, 1, product=None)  # compiles the kernels
        print(" policies  scenarios  seconds  driver MB  worker MB")
        for what, sizes in pairs.items():
            small, *_, large = runs = [measure(Path(name), *size, 2, product=None) for size in sizes]
            for run in runs:
                print(
                    f"{run['policies']:9,}  {run['scenarios']:9,}  {run['wall']:7.0f}"
                    f"  {run['driver']:9.0f}  {run['worker']:9.0f}"
                )
            driver, worker = (large[process] / small[process] for process in ("driver", "worker"))
            print(f"ten times the {what}: {driver:.2f} times the driver's memory, {worker:.2f} times a worker's")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
