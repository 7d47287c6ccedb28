"""What a worker does with liabilities: project blocks, and sum them in a fixed order."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cluster import Shelf
from cluster.shelf import Arrays
from pbr.arrays import Money
from pbr.products.economy import Economy
from pbr.products.flows import CASH, CEDED, HELD_APART, YRT, Flows, Kind, add, months_of, net, summed, yearly
from pbr.projection.book import Book
from pbr.projection.requests import DETAIL, Purpose, Wanted
from pbr.valuation.blocks import unshelve
from pbr.valuation.tasks.chunks import Chunk

LAYERS = {
    "direct": tuple(kind for kind in CASH if kind not in CEDED),
    "coinsurance": tuple(kind for kind in CEDED if kind not in YRT),
    "yrt": YRT,
}
"""Net cash is kept by layer, so that one projection serves before and after reinsurance."""


@dataclass(frozen=True, eq=False)
class Setting:
    """The scenarios of one projection."""

    chunk: Chunk
    months: int
    purpose: Purpose
    detail: bool
    """Whether every kind is kept by month, and not only what the assets need."""
    earned: tuple[str, str] | None = None
    """The key and name of the portfolio's rates from an earlier pass."""

    def economy(self, shelf: Shelf) -> Economy:
        economy = self.chunk.economy(shelf, self.months)
        if self.earned is None:
            return economy
        key, name = self.earned
        return replace(economy, earned=shelf.load(key, [name])[name])


def project_once(shelf: Shelf, book: Book, blocks: Sequence[str], months: int, purposes: Sequence[Purpose]) -> Arrays:
    """A traditional plan's flows, which serve every scenario."""

    def parts(key: str) -> Iterator[Arrays]:
        for purpose, once in book.project_once(unshelve(shelf, key), months, purposes, DETAIL).items():
            yield {f"{purpose}/{kind.name}": values for kind, values in once.flows.items()}

    return add(part for key in blocks for part in parts(key))


def project(shelf: Shelf, batch: Sequence[tuple[Book, Sequence[str]]], setting: Setting) -> Arrays:
    """Universal life blocks, on one chunk of scenarios."""
    economy = setting.economy(shelf)

    def of_plan(book: Book, blocks: Sequence[str]) -> Arrays:
        wanted = Wanted(detail=setting.detail)
        flows = add(book.project(unshelve(shelf, key), economy, setting.purpose, wanted).flows for key in blocks)
        return condense(flows, setting.detail)

    return add(of_plan(book, blocks) for book, blocks in batch)


def gather(
    shelf: Shelf, once: Sequence[tuple[Book, Sequence[str]]], batches: Sequence[str], setting: Setting
) -> Arrays:
    """One segment of one group, on one chunk of scenarios."""

    def of_plan(book: Book, keys: Sequence[str]) -> Arrays:
        flows = flows_in(add(shelf.load(key) for key in keys), setting.purpose)
        flows = book.on_scenarios(flows, setting.economy(shelf)) if book.declares_a_rate else book.ceded(flows)
        return condense(flows, setting.detail)

    return add([add(of_plan(book, keys) for book, keys in once), add(shelf.load(key) for key in batches)])


def condense(flows: Flows, detail: bool) -> Arrays:
    """Net cash by month, and the rest by year."""
    arrays = {f"yearly/{kind.name}": yearly(flows[kind]) for kind in CASH if kind in flows}
    arrays["held_apart"] = summed(flows, HELD_APART, months_of(flows) + 1)[::12]
    for layer, kinds in LAYERS.items():
        if any(kind in flows for kind in kinds):
            arrays |= {f"opening/{layer}": net(flows, "start", kinds), f"closing/{layer}": net(flows, "end", kinds)}
    return arrays | {f"monthly/{kind.name}": values for kind, values in flows.items() if detail}


def flows_in(arrays: Arrays, part: str) -> Flows:
    return {
        Kind[name.removeprefix(f"{part}/")]: values for name, values in arrays.items() if name.startswith(f"{part}/")
    }


def net_cash(arrays: Arrays, layers: Sequence[str]) -> tuple[Money, Money]:
    """At the start and at the end of each month."""
    opening, closing = (
        np.asarray(sum(arrays[f"{time}/{layer}"] for layer in layers if f"{time}/{layer}" in arrays))
        for time in ("opening", "closing")
    )
    return opening, closing
