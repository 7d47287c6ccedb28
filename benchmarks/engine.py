"""The engine against lifelib and plain numpy, and where a valuation's time goes.

    python -m benchmarks.engine

A step is one policy on one scenario for one month before its cover ends. Only the stochastic scenarios' steps are
counted, once, though a run also projects the test scenarios and, under the portfolio rule, several passes.
Each speed is the best of three, except that of the portfolio rule.
"""

import os
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any

from benchmarks import timing
from benchmarks.timing import verdict
from cluster.workers.launcher import ONE_THREAD

POLICIES, SCENARIOS = 20_000, 1_000
ASSET_POLICIES, ASSET_SCENARIOS = 2_000, 10_000
NUMPY_BLOCKS = (32, 128, 512)


def best_of_three(work: Callable[[], Any], before: Callable[[], Any] = lambda: None) -> float:
    seconds = []
    for _ in range(3):
        before()
        start = time.process_time()
        work()
        seconds.append(time.process_time() - start)
    return min(seconds)


def lifelib_speed() -> float:
    import lifelib
    import modelx

    model = modelx.read_model(str(Path(lifelib.__file__).parent / "libraries" / "savings" / "CashValue_ME_EX4"))
    steps = int(model.Projection.proj_len().sum())
    return steps / best_of_three(lambda: model.Projection.result_pv(), model.clear_all)


def kernel_and_numpy_speeds(valuation: Path) -> tuple[float, float]:
    """On a middling block of the run. numpy is given the number of policies at a time that suits it best."""
    import numpy as np

    import pbr
    from benchmarks import numpy_ulsg
    from pbr.products.economy import Economy
    from pbr.projection.requests import CASH_ONLY
    from pbr.projection.running import Run
    from pbr.valuation.preflight import lay_out
    from pbr.valuation.tasks.chunks import CHUNK

    layout = lay_out(pbr.load(valuation))
    block = layout.groups[0].blocks[3]
    book, economy = layout.books[block.plan], Economy.of(layout.scenarios.stochastic.block(0, CHUNK, layout.months))

    def first(count: int) -> Run:
        return book.run(block.policies.take(slice(count)), economy)

    def kernel(run: Run) -> dict[str, np.ndarray]:
        return run.compute(book.outputs(run.model, CASH_ONLY)).sums

    def speed(work: Callable[[Run], Any], run: Run) -> float:
        return int(run.block.calendar.months.sum()) * CHUNK / best_of_three(lambda: work(run))

    compiled = kernel(first(128))
    for name, flows in numpy_ulsg.project(first(128)).items():
        np.testing.assert_allclose(compiled[name][1:], flows, rtol=1e-10, atol=1e-9)
    return speed(kernel, first(block.size)), max(speed(numpy_ulsg.project, first(count)) for count in NUMPY_BLOCKS)


def example(folder: Path, policies: int, scenarios: int) -> Path:
    timing.run("example", folder, "--product", "ulsg", "--policies", policies, "--scenarios", scenarios)
    return folder / "valuation.toml"


def steps_of(valuation: Path) -> int:
    import pbr
    from pbr.valuation.estimate import estimate
    from pbr.valuation.preflight import lay_out

    return estimate([lay_out(pbr.load(valuation))]).steps


def main() -> None:
    os.environ.update(ONE_THREAD)
    os.environ.pop("PYTHONDONTWRITEBYTECODE", None)
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)
        os.environ["NUMBA_CACHE_DIR"] = str(folder / "kernels")
        store = ("--out", folder / "results.zarr", "--overwrite")

        first, second = (
            timing.run("demo", "--out", folder / "first"),
            timing.run("demo", "--out", folder / "second", timed=True),
        )
        print(f"pbr demo: {first.wall:.0f} s the first time, with compilation, and {second.wall:.0f} s the second")
        share = second.parts[timing.START_UP] / second.cpu
        verdict(f"the second spends {share:.0%} of its CPU time starting and compiling", "under 25%", share < 0.25)

        valuation = example(folder / "ulsg", POLICIES, SCENARIOS)
        iterated = valuation.with_name("iterated.toml")
        iterated.write_text(valuation.read_text().replace('# rule = "portfolio"', 'rule = "portfolio"'))
        steps, peer = steps_of(valuation), lifelib_speed()
        whole = min((timing.run("run", valuation, *store) for _ in range(3)), key=lambda usage: usage.cpu)
        split = timing.run("run", valuation, *store, timed=True)
        passes = timing.run("run", iterated, *store)
        kernel, plain = kernel_and_numpy_speeds(valuation)

        print(f"\n{POLICIES:,} ULSG policies on {SCENARIOS:,} scenarios: {steps / 1e9:.1f} billion steps")
        print(f"{'':<44}million steps a CPU-second   times lifelib")
        speeds = {
            "lifelib CashValue_ME_EX4": peer,
            "our ULSG projection in numpy": plain,
            "our ULSG kernel": kernel,
            f"pbr run ({whole.cpu:.1f} CPU-s, {whole.wall:.1f} s)": steps / whole.cpu,
            f"pbr run, portfolio rule ({passes.cpu:.0f} CPU-s)": steps / passes.cpu,
        }
        for what, speed in speeds.items():
            print(f"  {what:<42}{speed / 1e6:26,.1f}{speed / peer:16,.0f}")
        print(f"\nThe same run with timers, {split.cpu:.1f} CPU-s:")
        timing.print_parts(split)
        ratio, share = steps / whole.cpu / peer, split.parts[timing.KERNEL] / split.cpu
        verdict(f"the whole run is {ratio:.0f} times lifelib", "100", ratio >= 100)
        verdict(f"the kernel is {kernel / plain:.1f} times numpy", "10", kernel >= 10 * plain)
        verdict(f"the kernel takes {share:.0%} of the run", "70%", share >= 0.7)

        usage = timing.run("run", example(folder / "many", ASSET_POLICIES, ASSET_SCENARIOS), *store, timed=True)
        print(f"\n{ASSET_POLICIES:,} ULSG policies on {ASSET_SCENARIOS:,} scenarios, {usage.cpu:.1f} CPU-s:")
        timing.print_parts(usage)
        many = usage.parts
        ratio = (many[timing.SCENARIOS] + many[timing.ASSETS]) / (many[timing.KERNEL] + many[timing.LIABILITIES])
        figure = f"on {ASSET_SCENARIOS:,} scenarios, they and the assets cost {ratio:.2f} of the liabilities"
        verdict(figure, "at most 1", ratio <= 1)


if __name__ == "__main__":
    main()
