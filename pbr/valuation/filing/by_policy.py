"""What the filing finds policy by policy, and the store does not hold: post-level profits, and reserves by rider."""

import datetime as dt
from collections.abc import Sequence

import numpy as np
import pandas as pd

from cluster import Job, Shelf, Task
from cluster.shelf import Arrays
from pbr.contracts.plans import Plan
from pbr.formulaic.reserves import Timing
from pbr.formulaic.riders import with_riders
from pbr.formulaic.valuation import value
from pbr.law.settings import Law
from pbr.valuation import costs
from pbr.valuation.blocks import Block, unshelve
from pbr.valuation.filing.runs import POLICIES
from pbr.valuation.preflight import Layout
from pbr.valuation.steps import Steps, Wave
from pbr.vm20 import lapses
from pbr.vm20.book import Book

POST_LEVEL = ["policies", "profitable", "profits", "losing", "losses"]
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
            costs.liabilities(2 * block.months, 1),
        )
        for block, months in blocks
    ]
    yield Wave("post-level term", tasks)
    return _by_plan(job, [block for block, _ in blocks], tasks, POST_LEVEL)


def compare_post_level(shelf: Shelf, key: str, book: Book, months: int) -> Arrays:
    policies, rule = unshelve(shelf, key), book.assumptions.post_level
    block, count = book.traditional(policies), policies.policy_count
    rise, gain = lapses.first_rise(block.expected.premium), np.zeros(len(policies))
    if rule is not None and rise.any():
        shock = lapses.shock(policies, block.calendar, rule, rise, block.dividend.shape[1])
        gain = lapses.post_level_gains(block, shock, rise, months, book.post_level_interest)[1]
    profitable, losing = (rise > 0) & (gain > 0), (rise > 0) & (gain <= 0)
    sums = [count, count[profitable], gain[profitable], count[losing], -gain[losing]]
    return {"sums": np.array([values.sum() for values in sums])}


def blocks_with_riders(layout: Layout) -> list[Block]:
    plans, policies = layout.valuation.settings.plans, layout.valuation.policies
    blocks = (block for group in layout.groups for block in group.blocks)
    return [block for block in blocks if with_riders(plans[block.plan], policies.take(block.rows)).any()]


def riders(job: Job, layout: Layout, blocks: Sequence[Block]) -> Steps[pd.DataFrame]:
    """Each kind of rider reserve, by plan."""
    settings = layout.valuation.settings
    terms = (layout.valuation.law, settings.valuation.date, settings.valuation.timing)
    tasks = [
        Task(
            f"riders/{block.number}",
            split_riders,
            (f"{POLICIES}/{block.number}", settings.plans[block.plan], *terms),
            costs.FORMULAIC_POLICY * len(block.rows),
        )
        for block in blocks
    ]
    yield Wave("riders", tasks)
    return _by_plan(job, blocks, tasks, RIDERS)


def split_riders(shelf: Shelf, key: str, plan: Plan, law: Law, date: dt.date, timing: Timing) -> Arrays:
    policies = unshelve(shelf, key)
    policies = policies.take(with_riders(plan, policies))
    working = value(plan, policies, law, date, timing, working=True).working
    return {"sums": np.array([(working.get(name, 0.0) * policies.policy_count).sum() for name in RIDERS])}


def _by_plan(job: Job, blocks: Sequence[Block], tasks: Sequence[Task], columns: list[str]) -> pd.DataFrame:
    sums = [job.shelf.load(task.key)["sums"] for task in tasks]
    table = pd.DataFrame(sums, [block.plan for block in blocks], columns, dtype=float)
    return table.groupby(level=0, sort=False).sum(skipna=False)
