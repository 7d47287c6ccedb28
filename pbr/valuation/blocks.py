"""Sorting policies into reserve groups, and cutting each group into blocks of about equal work."""

import heapq
import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby

import numpy as np

from cluster import Shelf
from pbr.arrays import Ints, Mask, Texts
from pbr.errors import InputError, Problem
from pbr.files.spool import Scratch, Spool
from pbr.formulaic.universal import ag38_8d
from pbr.inputs.inforce.checks import rows_by_plan
from pbr.inputs.inforce.pieces import loaded
from pbr.inputs.valuation import Valuation
from pbr.inputs.valuation_file.settings import ANNUITIES, CATEGORIES, FORMULAIC_LIFE
from pbr.law.life import coverage_years
from pbr.manual.vm20.npr import vm20_category
from pbr.products.calendar import Calendar
from pbr.products.dates import position
from pbr.products.plans import LifePlan, Plan
from pbr.products.policies import Policies
from pbr.products.universal.plan import UniversalPlan
from pbr.projection.reinsurance import Cessions

BLOCK_MONTHS = 1_200_000
BLOCK_POLICIES = 2_500
"""A block's arrays by policy and year then take some tens of megabytes."""
TINY_SHARE, TINY_IN_A_BLOCK = 0.02, 10
"""A block is tiny under this share of `BLOCK_POLICIES`, and so many tiny ones count as one."""
INDEX = "index"


@dataclass(frozen=True, eq=False)
class Block:
    """Policies of one plan in one group, from one piece of the in-force. They are loaded when they are asked for."""

    number: int
    plan: str
    piece: int
    spool: Spool
    months: int
    """Policy months to project, on one scenario."""
    horizon: int
    """The most months for any one policy."""
    count: float
    """The policies that its rows stand for."""
    under_8d: bool = False
    """Whether its policies are subject to AG 38 §8D, in a valuation that has a section for it."""

    @property
    def size(self) -> int:
        return len(self.spool)

    @property
    def policies(self) -> Policies:
        return loaded(self.spool)

    @property
    def rows(self) -> Ints:
        """Their places in the in-force."""
        return self.spool.load([INDEX])[INDEX]


@dataclass(frozen=True, eq=False)
class ReserveGroup:
    name: str
    category: str
    """The VM-20 category, or nothing for business outside it."""
    blocks: list[Block]

    @property
    def size(self) -> int:
        return sum(block.size for block in self.blocks)

    @property
    def face_amount(self) -> float:
        """It reads every block."""
        columns = (block.spool.load(["face_amount", "policy_count"]) for block in self.blocks)
        return sum(float((own["face_amount"] * own["policy_count"]).sum()) for own in columns)

    @property
    def plans(self) -> list[str]:
        return list(dict.fromkeys(block.plan for block in self.blocks))

    @property
    def counts(self) -> dict[str, float]:
        """Policies by plan."""
        return {name: sum(block.count for block in blocks) for name, blocks in by_plan(self.blocks).items()}

    @property
    def horizon(self) -> int:
        """Months to the end of the projection year in which the last obligation ends."""
        return 12 * -(-max(block.horizon for block in self.blocks) // 12)


def partition(valuation: Valuation) -> list[ReserveGroup]:
    """The groups: term, ULSG and other VM-20 business, then the rest. The result depends on the inputs alone."""
    groups: dict[str, ReserveGroup] = {}
    count, scratch = 0, Scratch()
    for piece, name, policies, places in plans_of_pieces(valuation):
        plan = valuation.settings.plans[name]
        categories, months = vm20_category(plan, policies, valuation.law), _months(plan, policies, valuation)
        cessions = Cessions.of(valuation.settings.reinsurance, name)
        policies = cessions.own_part(policies)
        if cessions.assumes_yrt:  # VM-01 puts it with term, whatever the plan
            categories = np.where(categories == "", "", "term")
        names = _group_names(plan, policies, categories)
        under_8d = ag38_8d.subject(plan, policies) & (
            valuation.settings.ag38_8d is not None and not cessions.assumes_yrt
        )
        for label, kind in _pairs(names, categories):
            group = groups.setdefault(label, ReserveGroup(label, kind, []))
            if group.category != kind or (label in CATEGORIES and label != kind):
                message = f"Group {label} would hold {kind} policies of plan {name} with those of another category."
                remedy = "VM-20 values each category alone: give each its own group."
                raise InputError(Problem("Mixed group", message, column=f"plans.{name}.group", remedy=remedy))
            for rows in _cut_apart((names == label) & (categories == kind), under_8d, months):
                spool = scratch.keep(policies.take(rows).arrays() | {INDEX: places[rows]})
                work, horizon = int(months[rows].sum()), int(months[rows].max())
                lives, tested = policies.count(rows), bool(under_8d[rows[0]])
                group.blocks.append(Block(count, name, piece, spool, work, horizon, lives, tested))
                count += 1
    order = [*CATEGORIES, ""]
    return sorted(groups.values(), key=lambda group: (order.index(group.category), group.name == ANNUITIES, group.name))


def plans_of_pieces(valuation: Valuation) -> Iterator[tuple[int, str, Policies, Ints]]:
    """The piece, the plan, its policies there, and their places in the in-force."""
    start = 0
    for piece, policies in enumerate(valuation.pieces()):
        rows = rows_by_plan(policies)
        for name in (name for name in valuation.settings.plans if name in rows):
            yield piece, name, policies.take(rows[name]), start + rows[name]
        start += len(policies)


def _group_names(plan: Plan, policies: Policies, categories: Texts) -> Texts:
    """A term or guaranteed policy that has taken a nonforfeiture option leaves its plan's group for `other`."""
    guaranteed = isinstance(plan, UniversalPlan) and plan.secondary_guarantee is not None
    has_left = (policies.status != "active") & (guaranteed or getattr(plan, "product", "") == "term")
    own = categories if plan.group is None else np.where(has_left, categories, plan.group)
    return np.where(categories == "", FORMULAIC_LIFE if isinstance(plan, LifePlan) else ANNUITIES, own)


def _pairs(names: Texts, categories: Texts) -> list[tuple[str, str]]:
    return [
        (name, kind) for name in np.unique(names).tolist() for kind in np.unique(categories[names == name]).tolist()
    ]


def _months(plan: Plan, policies: Policies, valuation: Valuation) -> Ints:
    date = valuation.settings.valuation.date
    if isinstance(plan, LifePlan):
        return Calendar.of(policies, coverage_years(plan, policies, valuation.law), date).months
    return np.maximum(12 * (121 - policies.issue_age) - position(policies, date).month, 12)


def _cut_apart(chosen: Mask, apart: Mask, months: Ints) -> list[Ints]:
    sides = (np.flatnonzero(chosen & side) for side in (~apart, apart))
    return [part for rows in sides if len(rows) for part in _cut(rows, months)]


def _cut(rows: Ints, months: Ints) -> list[Ints]:
    """Longest first, so that the policies of a block end at about the same time."""
    rows = rows[np.argsort(-months[rows], kind="stable")]
    work = np.cumsum(np.maximum(months[rows] / BLOCK_MONTHS, 1 / BLOCK_POLICIES))
    count = int(np.ceil(work[-1] - 1e-9))
    return [part for part in np.split(rows, np.searchsorted(work, work[-1] * np.arange(1, count) / count)) if len(part)]


def batches(blocks: Sequence[Block], size: int, most: int | None = None) -> list[list[Block]]:
    """Batches of `size` blocks and about equal work. Each block, largest first, joins the lightest.

    A company with hundreds of plans has hundreds of tiny blocks, each less work than a task is. They count for less.
    """
    tiny = sum(block.size < TINY_SHARE * BLOCK_POLICIES for block in blocks)
    count = math.ceil((len(blocks) - tiny + math.ceil(tiny / TINY_IN_A_BLOCK)) / size)
    found: list[list[Block]] = [[] for _ in range(min(count, most or count))]
    months = [(0, number) for number in range(len(found))]
    for block in sorted(blocks, key=lambda block: -block.months):
        so_far, lightest = months[0]
        found[lightest].append(block)
        heapq.heapreplace(months, (so_far + block.months, lightest))
    return found


def by_plan(blocks: Iterable[Block]) -> dict[str, list[Block]]:
    found: dict[str, list[Block]] = {}
    for block in blocks:
        found.setdefault(block.plan, []).append(block)
    return found


def by_piece(blocks: Iterable[Block]) -> Iterator[Policies]:
    """The blocks' policies in the order of the in-force, a piece of it at a time."""
    for _, own in groupby(sorted(blocks, key=lambda block: block.piece), key=lambda block: block.piece):
        spool = Spool.joined(block.spool for block in own)
        yield loaded(spool).take(np.argsort(spool.load([INDEX])[INDEX]))


def key_of(prefix: str, block: Block) -> str:
    return f"{prefix}/policies/{block.number}"


def shelve_all(shelf: Shelf, prefix: str, blocks: Iterable[Block]) -> None:
    for block in blocks:
        if not shelf.has(key := key_of(prefix, block)):
            shelve(shelf, key, block)


def shelve(shelf: Shelf, key: str, block: Block) -> None:
    """Leave policies where workers can read them. A column with one value throughout is kept once."""
    arrays = {name: array[0] if array.strides == (0,) else array for name, array in block.spool.load().items()}
    shelf.save(key, arrays | {"file": np.asarray(arrays["file"], dtype=str)})


def unshelve(shelf: Shelf, key: str) -> Policies:
    return Policies.of(**{name: array for name, array in shelf.load(key).items() if name != INDEX})
