"""The CTE curve of a 10,000-scenario store, against the same after loading its cash flows.

python -m benchmarks.results [RESULTS.zarr]

With no store named, it first values 50 synthetic ULSG policies: the size of a store's scenario detail does not
depend on the number of policies.
"""

import sys
import tempfile
import time
import tracemalloc
from collections.abc import Callable
from pathlib import Path
from typing import Any

import pbr
from pbr.example.company import write_example
from pbr.products.flows import CASH
from pbr.results.results import Results

QUICK = {"vm20.alternative_strategy": False, "vm20.test_margins": False}
opened: set[str] = set()


def note_opening(event: str, arguments: tuple[Any, ...]) -> None:
    if event == "open":
        opened.add(str(arguments[0]))


def lazily(results: Results) -> None:
    results.tail(results.stochastic_groups[0]).curve()


def after_loading(results: Results) -> None:
    results.stochastic.load()
    lazily(results)


def measure(work: Callable[[Results], None], store: Path) -> dict[str, float]:
    """From opening the store. Memory is traced apart, since tracing is slow."""
    seconds = []
    for _ in range(3):
        opened.clear()
        start = time.process_time()
        work(pbr.open_results(store))
        seconds.append(time.process_time() - start)
    files = [path for path in map(Path, opened) if path.is_relative_to(store) and path.is_file()]
    chunks = {f"{store}/stochastic/{kind.name}/c/" for kind in CASH}
    tracemalloc.start()
    work(pbr.open_results(store))
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return {
        "Megabytes read": sum(path.stat().st_size for path in files) / 1e6,
        "  of cash flows": sum(path.stat().st_size for path in files if str(path).startswith(tuple(chunks))) / 1e6,
        "CPU seconds": min(seconds),
        "Peak megabytes": peak / 1e6,
    }


def main() -> None:
    with tempfile.TemporaryDirectory() as scratch:
        store = Path(sys.argv[1]).absolute() if sys.argv[1:] else Path(scratch) / "results.zarr"
        if not sys.argv[1:]:
            pbr.run(pbr.load(write_example(Path(scratch) / "company", 50, 10_000, "ulsg"), QUICK), store)
        sys.addaudithook(note_opening)
        print(dict(pbr.open_results(store).stochastic.sizes))
        lazy, loaded = measure(lazily, store), measure(after_loading, store)
    print(f"{'':16}{'CTE curve':>12}{'All loaded':>12}{'Ratio':>9}")
    for name in lazy:
        print(f"{name:16}{lazy[name]:12.2f}{loaded[name]:12.2f}{lazy[name] / loaded[name]:9.1%}")


if __name__ == "__main__":
    main()
