"""A run of scenarios that any worker can make, or read from the shelf."""

from collections import OrderedDict
from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import partial

from cluster import Shelf
from pbr.assets.imported.position import Imported
from pbr.assets.portfolio import Portfolio
from pbr.inputs.scenarios.settings import as_input_error
from pbr.products.economy import Arrays, Economy
from scenarios.source import Block, Source

CHUNK = 512
"""Scenarios in a task. A century of their curves takes 50 MB."""
REMEMBERED = 2
"""Whole chunks that a worker keeps, with room for the test scenarios beside them."""
_recent: OrderedDict[str, Economy] = OrderedDict()


@dataclass(frozen=True, eq=False)
class Chunk:
    key: str
    """Names the paths, whatever the job."""
    start: int
    size: int
    months: int
    funds: tuple[str, ...]
    source: Source | None
    """None if the paths are on the shelf."""
    prescribed_index_credits: bool

    def economy(self, shelf: Shelf, months: int) -> Economy:
        whole = _recent.pop(self.key, None) or Economy.of(self._paths(shelf))
        _recent[self.key] = whole
        while sum(kept.scenarios for kept in _recent.values()) > (REMEMBERED + 0.5) * CHUNK:
            _recent.popitem(last=False)
        wealth = {fund: path[: months + 1] for fund, path in whole.wealth.items()}
        keeper = partial(_kept, shelf, f"{self.key}/{months}")
        treasury = whole.treasury[: months + 1]
        return Economy(treasury, wealth, None, self.prescribed_index_credits, whole.numbers, keeper, shelf.load)

    def _paths(self, shelf: Shelf) -> Block:
        if self.source is None:
            return Block(funds=self.funds, **shelf.load(self.key))
        if not self.funds:
            return self.source.block(0, self.size, self.months)
        # Rates are quicker to make again than to read. Funds are not, so the first task to make them leaves them.
        if shelf.has(self.key):
            return replace(self.source.block(0, self.size, self.months), funds=self.funds, **shelf.load(self.key))
        paths = self.source.block(0, self.size, self.months, self.funds)
        shelf.save(self.key, {"wealth": paths.wealth})
        return paths


def _kept(shelf: Shelf, scenarios: str, name: str, make: Callable[[], Arrays]) -> Arrays:
    """The first task that needs them leaves them on the shelf."""
    key = f"{name}/{scenarios}"
    if shelf.has(key):
        return shelf.load(key)
    arrays = make()
    shelf.save(key, arrays)
    return arrays


def chunks(
    shelf: Shelf, source: Source, months: int, funds: tuple[str, ...], *, prescribed_index_credits: bool = False
) -> list[Chunk]:
    """The whole set. Paths that come from a user's store are copied to the shelf, which is all that workers see."""
    found = []
    for start in range(0, len(source), CHUNK):
        part = source.select(source.numbers[start : start + CHUNK])
        key = f"{'funds' if part.portable else 'scenarios'}/{part.fingerprint[:24]}/{months}/{'+'.join(funds)}"
        if not part.portable and not shelf.has(key):
            with as_input_error():
                paths = part.block(0, len(part), months, funds)
            shelf.save(key, {"numbers": paths.numbers, "treasury": paths.treasury, "wealth": paths.wealth})
        found.append(
            Chunk(key, start, len(part), months, funds, part if part.portable else None, prescribed_index_credits)
        )
    return found


def shelve_imported(shelf: Shelf, portfolios: Iterable[Portfolio]) -> None:
    """Cash flows that another system projected by scenario reach the workers in the same way, once for each job."""
    for position in (position for portfolio in portfolios for position in portfolio.holdings.positions):
        if isinstance(position, Imported) and not shelf.has(position.paths.key):
            for key, paths in position.paths.pages():
                shelf.save(key, paths)
            shelf.save(position.paths.key, {})
