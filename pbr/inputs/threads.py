"""Columns and plans are independent of one another, and numpy and pyarrow work on them without Python's lock."""

import os
from collections.abc import Callable, Iterable
from concurrent.futures import ThreadPoolExecutor
from typing import TypeVar

Item = TypeVar("Item")
Result = TypeVar("Result")
MANY_ROWS = 50_000
MOST_THREADS = 6


def side_by_side(function: Callable[[Item], Result], items: Iterable[Item], rows: int) -> list[Result]:
    """The results in the order of the items. Threads are used only if there are `rows` enough to repay them."""
    if rows < MANY_ROWS:
        return [function(item) for item in items]
    with ThreadPoolExecutor(min(os.cpu_count() or 1, MOST_THREADS)) as pool:
        return list(pool.map(function, items))
