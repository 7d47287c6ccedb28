"""What the filing finds policy by policy, and the store does not hold: post-level gains, prepayments and more."""

import datetime as dt
from collections.abc import Callable, Sequence

import numpy as np
import pandas as pd

from cluster import Job, Shelf, Task
from cluster.shelf import Arrays
from pbr.arrays import Floats
from pbr.formulaic.reserves import Timing
from pbr.formulaic.riders import with_riders
from pbr.formulaic.valuation import value
from pbr.law.settings import Law
from pbr.manual.vm20 import lapses
from pbr.manual.vm20.npr import net_premium_reserve
from pbr.products.dates import position
from pbr.products.plans import LifePlan, Plan
from pbr.products.universal.plan import UniversalPlan
from pbr.projection.book import Book, no_scenario
from pbr.projection.traditional.book import TraditionalBook
from pbr.results.results import Results
from pbr.studies.filing.lines import classified
from pbr.studies.filing.runs import POLICIES, paying, reported
from pbr.valuation.blocks import Block, unshelve
from pbr.valuation.preflight import Layout
from pbr.valuation.tasks import costs
from pbr.valuation.tasks.steps import Steps, Wave

POST_LEVEL = ["policies", "profitable", "profits", "losing", "losses"]
PREPAYMENTS = ["policies", "premium", "over_face", "premium_over_face"]
RIDERS = ["Accidental death reserve", "Waiver reserve", "Disabled life reserve"]
"""As the working of a formulaic reserve names them."""


def post_level(job: Job, layout: Layout) -> Steps[pd.DataFrame]:
    """The comparison of VM-20 §9.D.6, added up by term plan."""
    blocks = [
        (block, group.horizon)
        for group in layout.modeled
        for block in group.blocks
        if layout.books[block.plan].plan.product == "term"
    ]
    tasks = [
        Task(
            f"post-level/{block.number}",
            compare_post_level,
            (f"{POLICIES}/{block.number}", layout.books[block.plan], months),
            costs.liabilities(5 * block.months, 1),
        )
        for block, months in blocks
    ]
    yield Wave("post-level term", tasks)
    return _by_plan(job, [block for block, _ in blocks], tasks, POST_LEVEL)


def compare_post_level(shelf: Shelf, key: str, book: TraditionalBook, months: int) -> Arrays:
    """A policy is profitable if the deterministic reserve's own lapses leave something out."""
    policies = unshelve(shelf, key)
    periods = book.level_periods(book.run(policies, no_scenario(months)))
    shocks, tested = book.rules.shocks(periods, ["adequacy", "deterministic"]), lapses.tested_years(periods)
    all_lapse = np.where(tested, 1.0, shocks["adequacy"])
    going_on, counted, ended = (
        periods.net_outflows(rates, book.rules.post_level_interest)
        for rates in (shocks["adequacy"], shocks["deterministic"], all_lapse)
    )
    count, profits, losses = policies.policy_count, counted - going_on, counted - ended
    sums = [count, count[profits > 0], profits, count[losses > 0], losses]
    return {"sums": np.array([values.sum() for values in sums])}


def prepayments(job: Job, layout: Layout, results: Results) -> Steps[pd.DataFrame]:
    """What the single premium sensitivity asks of the policyholders, by plan. Nothing caps it."""
    blocks = [
        block
        for group, _ in reported(layout, results)
        for block in group.blocks
        if isinstance(layout.books[block.plan].plan, UniversalPlan)
    ]
    tasks = [
        Task(
            f"prepayments/{block.number}",
            sum_prepayments,
            (f"{POLICIES}/{block.number}", paying(layout.books[block.plan], "single")),
            costs.liabilities(5 * block.months, 1),
        )
        for block in blocks
    ]
    yield Wave("liabilities", tasks)
    return _by_plan(job, blocks, tasks, PREPAYMENTS)


def sum_prepayments(shelf: Shelf, key: str, book: Book) -> Arrays:
    """The pattern is a yearly rate, of which only the instalments left in that policy year are paid."""
    policies = unshelve(shelf, key)
    left = 1 - position(policies, book.date).next_due % 12 / 12
    premium, count = book.run(policies, no_scenario(12)).block.premium.sum(axis=1) * left, policies.policy_count
    over = count * (premium > policies.face_amount)
    return {"sums": np.array([count.sum(), count @ premium, over.sum(), over @ premium])}


def blocks_with_riders(layout: Layout) -> list[Block]:
    plans = layout.valuation.settings.plans
    blocks = (block for group in layout.groups for block in group.blocks)
    return [block for block in blocks if with_riders(plans[block.plan], block.policies).any()]


def riders(job: Job, layout: Layout, blocks: Sequence[Block]) -> Steps[pd.DataFrame]:
    """Each kind of rider reserve, by plan."""
    tasks = _valuing("riders", split_riders, layout, blocks)
    yield Wave("formulaic reserves", tasks)
    return _by_plan(job, blocks, tasks, RIDERS)


def split_riders(shelf: Shelf, key: str, plan: Plan, law: Law, date: dt.date, timing: Timing) -> Arrays:
    policies = unshelve(shelf, key)
    policies = policies.take(with_riders(plan, policies))
    working = value(plan, policies, law, date, timing, working=True).working
    return {"sums": np.array([np.sum(np.asarray(working.get(name, 0.0)) * policies.policy_count) for name in RIDERS])}


def by_basis(job: Job, layout: Layout, results: Results) -> Steps[pd.DataFrame]:
    """As `classified` gives them, with the rate of the net premium reserve, which is NaN outside VM-20."""
    blocks = [block for group in layout.modeled for block in group.blocks]
    tasks = _valuing("npr-interest", find_npr_interest, layout, blocks)
    yield Wave("formulaic reserves", tasks)
    sizes = [len(piece) for piece in layout.valuation.rows.pieces()]

    def of_piece(piece: int) -> Floats:
        rates = np.full(sizes[piece], np.nan)
        for block, task in zip(blocks, tasks, strict=True):
            if block.piece == piece:
                rates[block.rows - piece * sizes[0]] = job.shelf.load(task.key)["interest"]
        return rates

    return classified(results, layout.valuation, of_piece)


def find_npr_interest(shelf: Shelf, key: str, plan: LifePlan, law: Law, date: dt.date, timing: Timing) -> Arrays:
    arguments = (plan, unshelve(shelf, key), law, date, timing)
    return {"interest": net_premium_reserve(*arguments, value(*arguments)).interest}


def _valuing(name: str, function: Callable[..., Arrays], layout: Layout, blocks: Sequence[Block]) -> list[Task]:
    settings = layout.valuation.settings
    terms = (layout.valuation.law, settings.valuation.date, settings.valuation.timing)
    return [
        Task(
            f"{name}/{block.number}",
            function,
            (f"{POLICIES}/{block.number}", settings.plans[block.plan], *terms),
            costs.FORMULAIC_POLICY * block.size,
        )
        for block in blocks
    ]


def _by_plan(job: Job, blocks: Sequence[Block], tasks: Sequence[Task], columns: list[str]) -> pd.DataFrame:
    sums = [job.shelf.load(task.key)["sums"] for task in tasks]
    table = pd.DataFrame(sums, [block.plan for block in blocks], columns, dtype=float)
    return table.groupby(level=0, sort=False).sum(skipna=False)
