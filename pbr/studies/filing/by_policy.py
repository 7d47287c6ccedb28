"""What the filing finds policy by policy, and the store does not hold: post-level gains, prepayments and more."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cluster import Job, Shelf
from pbr.arrays import Floats
from pbr.formulaic.riders import with_riders
from pbr.formulaic.valuation import value
from pbr.manual.vm20 import lapses
from pbr.products.dates import position
from pbr.products.policies import Policies
from pbr.products.universal.plan import UniversalPlan
from pbr.projection.book import Book, no_scenario
from pbr.projection.traditional.book import TraditionalBook
from pbr.results.results import Results
from pbr.studies.filing.runs import PREFIX, paying, reported
from pbr.valuation.blocks import Block, key_of, unshelve
from pbr.valuation.floors import PlanBasis
from pbr.valuation.preflight import Layout
from pbr.valuation.seriatim import reserve_bases
from pbr.valuation.tasks import costs
from pbr.valuation.tasks.records import RecordTask, Value, task
from pbr.valuation.tasks.steps import Steps, Wave

POST_LEVEL = ["policies", "profitable", "profits", "losing", "losses"]
PREPAYMENTS = ["policies", "premium", "over_face", "premium_over_face"]
RIDERS = ["Accidental death reserve", "Waiver reserve", "Disabled life reserve"]
"""As the working of a formulaic reserve names them."""


@dataclass(frozen=True, eq=False)
class Sums:
    by_column: Floats


def post_level(job: Job, layout: Layout) -> Steps[pd.DataFrame]:
    """The comparison of VM-20 §9.D.6, added up by term plan."""
    blocks = [
        (block, group.horizon)
        for group in layout.modeled
        for block in group.blocks
        if layout.books[block.plan].plan.product == "term"
    ]
    tasks = []
    for block, months in blocks:
        book, weight = layout.books[block.plan], costs.liabilities(5 * block.months, 1)
        assert isinstance(book, TraditionalBook)
        tasks.append(
            task(f"post-level/{block.number}", weight, compare_post_level, key_of(PREFIX, block), book, months)
        )
    yield Wave("post-level term", tasks)
    return _by_plan(job, [block for block, _ in blocks], tasks, POST_LEVEL)


def compare_post_level(shelf: Shelf, key: str, book: TraditionalBook, months: int) -> Sums:
    """A policy is profitable if the deterministic reserve's own lapses leave something out."""
    policies = unshelve(shelf, key)
    periods = book.level_periods(book.run(policies, no_scenario(months)))
    shocks, tested = book.rules.shocks(periods, ["adequacy", "deterministic"]), lapses.tested_years(periods)
    all_lapse = lapses.with_more(shocks["adequacy"], tested)
    going_on, counted, ended = (
        periods.net_outflows(rates, book.rules.post_level_interest)
        for rates in (shocks["adequacy"], shocks["deterministic"], all_lapse)
    )
    count, profits, losses = policies.policy_count, counted - going_on, counted - ended
    sums = [count, count[profits > 0], profits, count[losses > 0], losses]
    return Sums(np.array([values.sum() for values in sums]))


def prepayments(job: Job, layout: Layout, results: Results) -> Steps[pd.DataFrame]:
    """What the single premium sensitivity asks of the policyholders, by plan. Nothing caps it."""
    blocks = [
        block
        for group, _ in reported(layout, results)
        for block in group.blocks
        if isinstance(layout.books[block.plan].plan, UniversalPlan)
    ]
    tasks = []
    for block in blocks:
        book, weight = paying(layout.books[block.plan], "single"), costs.liabilities(5 * block.months, 1)
        tasks.append(task(f"prepayments/{block.number}", weight, sum_prepayments, key_of(PREFIX, block), book))
    yield Wave("liabilities", tasks)
    return _by_plan(job, blocks, tasks, PREPAYMENTS)


def sum_prepayments(shelf: Shelf, key: str, book: Book) -> Sums:
    """The pattern is a yearly rate, of which only the instalments left in that policy year are paid."""
    policies = unshelve(shelf, key)
    left = 1 - position(policies, book.date).next_due % 12 / 12
    premium, count = book.run(policies, no_scenario(12)).block.premium.sum(axis=1) * left, policies.policy_count
    over = count * (premium > policies.face_amount)
    return Sums(np.array([count.sum(), count @ premium, over.sum(), over @ premium]))


def blocks_with_riders(layout: Layout) -> list[Block]:
    plans = layout.valuation.settings.plans
    blocks = (block for group in layout.groups for block in group.blocks)
    return [block for block in blocks if with_riders(plans[block.plan], block.policies).any()]


def riders(job: Job, layout: Layout, blocks: Sequence[Block]) -> Steps[pd.DataFrame]:
    """Each kind of rider reserve, by plan."""
    tasks = _valuing("riders", split_riders, layout, blocks)
    yield Wave("formulaic reserves", tasks)
    return _by_plan(job, blocks, tasks, RIDERS)


def split_riders(shelf: Shelf, key: str, basis: PlanBasis) -> Sums:
    return Sums(rider_kinds(basis, unshelve(shelf, key)))


def rider_kinds(basis: PlanBasis, policies: Policies) -> Floats:
    """Each of `RIDERS`, for some policies of which at least one has a rider."""
    policies = policies.take(with_riders(basis.plan, policies))
    working = value(basis.plan, policies, basis.law, basis.date, basis.timing, working=True).working
    return np.array([np.sum(np.asarray(working.get(name, 0.0)) * policies.policy_count) for name in RIDERS])


def _valuing(
    name: str, function: Callable[[Shelf, str, PlanBasis], Value], layout: Layout, blocks: Sequence[Block]
) -> list[RecordTask[Value]]:
    bases = reserve_bases(layout.valuation, layout.groups)
    return [
        task(
            f"{name}/{block.number}", costs.FORMULAIC_POLICY * block.size, function, key_of(PREFIX, block), bases[block]
        )
        for block in blocks
    ]


def _by_plan(job: Job, blocks: Sequence[Block], tasks: Sequence[RecordTask[Sums]], columns: list[str]) -> pd.DataFrame:
    sums = [each.result.load(job.shelf).by_column for each in tasks]
    table = pd.DataFrame(sums, [block.plan for block in blocks], columns, dtype=float)
    return table.groupby(level=0, sort=False).sum(skipna=False)
