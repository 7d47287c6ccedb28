"""One large run: 100,000 policies of the mixed example company on 10,000 scenarios.

python -m benchmarks.large
"""

import tempfile
from pathlib import Path

from benchmarks import timing

POLICIES, SCENARIOS = 100_000, 10_000


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        timing.run("example", folder, "--policies", POLICIES, "--scenarios", SCENARIOS)
        usage = timing.run("run", folder / "valuation.toml", "--out", folder / "results.zarr", timed=True)
        timing.run("verify", folder / "results.zarr")
    print(f"{POLICIES:,} mixed policies on {SCENARIOS:,} scenarios: {usage.wall:.0f} s, {usage.cpu:.0f} CPU-s")
    timing.print_parts(usage)
    print(f"peak MB: {usage.worker_megabytes:,.0f} a worker (target 2,000), {usage.driver_megabytes:,.0f} the driver")


if __name__ == "__main__":
    main()
