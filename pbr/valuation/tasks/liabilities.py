"""What a worker does with liabilities: project blocks, and sum them in a fixed order."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace

from cluster import Shelf
from pbr.arrays import Floats, Money
from pbr.products.economy import Economy
from pbr.products.flows import CASH, CEDED, YRT, Flows, Kind, held_apart, months_of, net, summed, yearly
from pbr.projection.book import Book
from pbr.projection.requests import DETAIL, Purpose, Wanted
from pbr.valuation.blocks import unshelve
from pbr.valuation.tasks import costs
from pbr.valuation.tasks.chunks import Chunk
from pbr.valuation.tasks.records import Saved, total

LAYERS = {
    "direct": tuple(kind for kind in CASH if kind not in CEDED),
    "coinsurance": tuple(kind for kind in CEDED if kind not in YRT),
    "yrt": YRT,
}
"""Net cash is kept by layer, so that one projection serves before and after reinsurance."""
Batch = Sequence[tuple[Book, Sequence[str]]]
"""Some plans, each with the keys of its blocks."""
ByPurpose = dict[Purpose, Flows]


@dataclass(frozen=True, eq=False)
class YearEnds:
    """The business in force, by year from 0 and scenario, for a study that projects reserves."""

    figures: Money
    """Its first axis is the kind of reserve."""
    exposure: Floats


@dataclass(frozen=True, eq=False)
class Cash:
    """Liability cash flows, summed over policies. The last axis is the scenario."""

    opening: dict[str, Money]
    """By layer: net cash at the start of each month."""
    closing: dict[str, Money]
    held_apart: Money
    """Separate account assets and policy loans, less the next, by year from 0."""
    dividends_on_deposit: Money
    yearly: Flows
    monthly: Flows
    """Every kind, if detail was asked for, and otherwise none."""
    year_ends: YearEnds | None = None

    def net(self, layers: Sequence[str]) -> tuple[Money, Money]:
        """At the start and at the end of each month."""
        present = [layer for layer in layers if layer in self.opening]
        return total(self.opening[layer] for layer in present), total(self.closing[layer] for layer in present)


@dataclass(frozen=True, eq=False)
class ProjectedOnce:
    """A batch of plans that need no projection on each scenario."""

    fixed: ByPurpose
    """Of those that declare no rate: complete, and summed."""
    declaring: dict[str, ByPurpose]
    """By plan, for `Book.on_scenarios` to complete."""


@dataclass(frozen=True, eq=False)
class Once:
    """Where a segment's `ProjectedOnce` are. Only the plans that have more to do bring their books."""

    fixed: list[Saved[ByPurpose]]
    declaring: list[tuple[Book, list[Saved[ByPurpose]]]]


@dataclass(frozen=True, eq=False)
class Setting:
    """The scenarios of one projection, and what it keeps. A study that needs more of each block extends it."""

    chunk: Chunk
    months: int
    purpose: Purpose
    detail: bool
    """Whether every kind is kept by month, and not only what the assets need."""
    earned: Saved[Floats] | None = None
    """The portfolio's rates from an earlier pass."""

    def economy(self, shelf: Shelf) -> Economy:
        economy = self.chunk.economy(shelf, self.months)
        return economy if self.earned is None else replace(economy, earned=self.earned.load(shelf))

    def project(self, shelf: Shelf, blocks: Iterable[tuple[Book, str]], economy: Economy) -> Cash:
        wanted = Wanted(detail=self.detail)
        each = (book.project(unshelve(shelf, key), economy, self.purpose, wanted).flows for book, key in blocks)
        return self.kept(total(each))

    def kept(self, flows: Flows) -> Cash:
        """Net cash by month, and the rest by year."""
        layers = {layer: kinds for layer, kinds in LAYERS.items() if any(kind in flows for kind in kinds)}
        return Cash(
            opening={layer: net(flows, "start", kinds) for layer, kinds in layers.items()},
            closing={layer: net(flows, "end", kinds) for layer, kinds in layers.items()},
            held_apart=held_apart(flows)[::12],
            dividends_on_deposit=summed(flows, [Kind.dividends_on_deposit], months_of(flows) + 1)[::12],
            yearly={kind: yearly(flows[kind]) for kind in CASH if kind in flows},
            monthly=flows if self.detail else {},
        )

    def cost(self, policy_months: int) -> float:
        return costs.liabilities(policy_months, self.chunk.size)


def project_once(shelf: Shelf, batch: Batch, months: int, purposes: Sequence[Purpose]) -> ProjectedOnce:
    """The flows that serve every scenario."""

    def of_block(book: Book, key: str) -> ByPurpose:
        projected = book.project_once(unshelve(shelf, key), months, purposes, DETAIL)
        return {purpose: once.flows for purpose, once in projected.items()}

    fixed: ByPurpose = {}
    declaring = {}
    for book, blocks in batch:
        own = total(of_block(book, key) for key in blocks)
        if book.declares_a_rate:
            declaring[book.name] = own
        else:
            fixed = total([fixed, {purpose: book.ceded(flows) for purpose, flows in own.items()}])
    return ProjectedOnce(fixed, declaring)


def project(shelf: Shelf, batch: Batch, setting: Setting) -> Cash:
    """Blocks that are projected on each scenario, on one chunk."""
    blocks = [(book, key) for book, keys in batch for key in keys]
    return setting.project(shelf, blocks, setting.economy(shelf))


def gather(shelf: Shelf, once: Once, batches: Sequence[Saved[Cash]], setting: Setting) -> Cash:
    """One segment of one group, on one chunk of scenarios."""

    def flows(saved: Sequence[Saved[ByPurpose]]) -> Flows:
        return total(each.part(lambda found: found[setting.purpose]).load(shelf) for each in saved)

    def parts() -> Iterator[Cash]:
        if once.fixed:
            yield setting.kept(flows(once.fixed))
        if once.declaring:
            economy = setting.economy(shelf)
            yield setting.kept(total(book.on_scenarios(flows(saved), economy) for book, saved in once.declaring))
        yield from (batch.load(shelf) for batch in batches)

    return total(parts())
