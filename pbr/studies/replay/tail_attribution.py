"""`pbr.attribute_tail`: which plans, issue years and policies the tail's liability cash flows come from."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np
import pandas as pd

from cluster import Shelf
from pbr.arrays import Floats, Money
from pbr.errors import InputError, Problem
from pbr.inputs.inforce.pieces import joined
from pbr.manual.reserve import CTE_LEVEL, stochastic_discount
from pbr.products.flows import CASH, Kind, yearly
from pbr.projection.book import Book
from pbr.projection.requests import Wanted
from pbr.results.early import require_projected
from pbr.results.printing import totals
from pbr.results.printing.table import PrintedTable, from_frame
from pbr.results.results import Results
from pbr.results.stochastic.estimates import shared_weights
from pbr.studies.exhibits import Exhibited
from pbr.studies.reopening import Stored, laid_out, opened, require_agreement, scratch
from pbr.studies.replay.reprojection import PREFIX, stored_scenarios
from pbr.studies.replay.scenario import stochastic_group
from pbr.valuation.blocks import Block, ReserveGroup, key_of, shelve_all, unshelve
from pbr.valuation.modeling.crediting import Rates
from pbr.valuation.pipeline import segments_of
from pbr.valuation.tasks import costs
from pbr.valuation.tasks.chunks import Chunk
from pbr.valuation.tasks.liabilities import Setting
from pbr.valuation.tasks.records import RecordTask, task, total

if TYPE_CHECKING:
    from distributed import Client

OWN = (Kind.premiums, Kind.commissions, Kind.expenses, Kind.deaths, Kind.surrenders, Kind.maturities, Kind.dividends)
"""The cash that passes between the company and a policy, or is spent on it. The other kinds are known by plan."""
ON_DEPOSIT = (Kind.dividends_deposited, Kind.dividend_deposits_paid)
"""The same, where a group has dividends on deposit."""
SHOWN = 10


@dataclass(frozen=True, eq=False, repr=False)
class TailAttribution(Exhibited):
    """Mean amounts over the tail's scenarios. Cash paid is positive, and cash received negative."""

    group: str
    level: float
    discounted: bool
    by_policy: pd.DataFrame
    """Each row's `plan`, `issue_year`, `face_amount` and `cost`, the costliest first."""
    by_plan: pd.DataFrame
    """Each kind of cash flow; the policies' `cost`; and `net_cost`, with reinsurance, loans, transfers and options."""
    notices: Sequence[str] = ()

    @property
    def by_issue_year(self) -> pd.DataFrame:
        return self.by_policy.groupby("issue_year")[["face_amount", "cost"]].sum()

    @property
    def total(self) -> float:
        """Benefits and expenses less premiums, before reinsurance."""
        return float(self.by_plan["cost"].sum())

    def exhibits(self) -> Iterator[PrintedTable]:
        basis = "present values" if self.discounted else "undiscounted"
        title = f"Liability cash flows of group {self.group} in the CTE {100 * self.level:g} tail ({basis}), by plan"
        yield from_frame(title, self.by_plan.T.assign(total=self.by_plan.apply(totals.total)))
        yield from_frame("By issue year", self.by_issue_year)
        first = self.by_policy.head(SHOWN).set_index(["plan", "issue_year"], append=True)
        yield from_frame("The costliest policies", first)


@dataclass(frozen=True, eq=False)
class Weighed:
    """A block's cash flows, weighted over some of the tail's scenarios."""

    by_policy: Money
    by_kind: dict[Kind, float]
    by_year: dict[Kind, Money]
    """Not discounted, so that they can be checked against the store."""


def attribute_tail(
    results: Stored,
    group: str | None = None,
    level: float = CTE_LEVEL,
    *,
    discounted: bool = True,
    client: "Client | None" = None,
    workers: int | None = None,
    progress: bool = True,
) -> TailAttribution:
    """Project the group on the scenarios of its CTE alone, and split their mean cash flows by policy.

    Scenarios whose reserves are equal share their weight, so the order in which they are listed decides nothing.
    Amounts are discounted as the stochastic reserve is, at 105% of each scenario's one-year Treasury yield.
    `InputError` is raised unless the projection gives the stored cash flows of each kind and year.
    """
    if not 0 <= level < 1:
        raise InputError(Problem("Bad setting", f"level is {level!r}.", remedy="Give a decimal, as 0.7 for CTE 70."))
    results = opened(results)
    require_projected(results)
    layout = laid_out(results)
    chosen, settings = stochastic_group(results, layout, group), layout.valuation.settings
    weights = shared_weights(results.stochastic["scenario_reserve"].sel(group=chosen.name).values, level)
    tail, segments = np.flatnonzero(weights), segments_of(layout, chosen)
    work = costs.liabilities(sum(block.months for block in chosen.blocks), len(tail))
    with scratch(results, work, client, progress, workers=workers) as job:
        shelve_all(job.shelf, PREFIX, chosen.blocks)
        parts = stored_scenarios(job, results, layout, chosen, results.stochastic["scenario"].values[tail])

        def weighing(block: Block, chunk: Chunk, rates: Rates) -> RecordTask[Weighed]:
            earned = rates.item(segments.index(str(settings.segment_of(block.plan))))
            setting = Setting(chunk, chosen.horizon, "stochastic", False, earned)
            key, cost = f"tail/{block.number}/{chunk.start}", setting.cost(block.months)
            own = weights[tail[chunk.start : chunk.start + chunk.size]]
            return task(key, cost, weigh, layout.books[block.plan], key_of(PREFIX, block), setting, own, discounted)

        tasks = [[weighing(block, chunk, rates) for chunk, rates in parts] for block in chosen.blocks]
        job.run("tail scenarios", [each for own in tasks for each in own])
        found = [total(each.result.load(job.shelf) for each in own) for own in tasks]

    _check(results, chosen, weights, found)
    policies = joined([block.policies for block in chosen.blocks])
    by_policy = pd.DataFrame(
        {
            "plan": policies.plan,
            "issue_year": policies.issue_year,
            "face_amount": policies.face_amount * policies.policy_count,
            "cost": np.concatenate([block.by_policy for block in found]),
        },
        pd.Index(policies.policy_id, name="policy"),
    )
    by_block = [{kind.name: block.by_kind.get(kind, 0.0) for kind in CASH} for block in found]
    kinds = pd.DataFrame(by_block).groupby(pd.Index([block.plan for block in chosen.blocks], name="plan")).sum()
    own = kinds[[kind.name for kind in (*OWN, *ON_DEPOSIT) if kind in OWN or kinds[kind.name].any()]]
    others = kinds.drop(columns=own.columns).loc[:, lambda amounts: amounts.any()]
    by_plan = own.assign(cost=own.sum(axis=1)).join(others).assign(net_cost=kinds.sum(axis=1))
    by_policy = by_policy.sort_values("cost", ascending=False, kind="stable")
    flat = results.tail(chosen.name).flat
    return TailAttribution(chosen.name, level, discounted, by_policy, by_plan, [flat] if flat else [])


def weigh(shelf: Shelf, book: Book, key: str, setting: Setting, weights: Floats, discounted: bool) -> Weighed:
    """One block on one chunk of the tail. The kernel sums each policy's cash as it goes."""
    economy, policies = setting.economy(shelf), unshelve(shelf, key)
    discount = monthly_discount(economy.yields(1.0, every=12)) if discounted else np.ones((setting.months + 1, 1))
    weighted = discount * weights
    projected = book.project(policies, economy, setting.purpose, Wanted(weights=weighted))
    assert projected.values is not None
    flows, by_kind, by_year = projected.flows, {}, {}
    for kind in (kind for kind in CASH if kind in flows):
        at_payment = weighted[:-1] if kind.timing == "start" else weighted[1:]
        by_kind[kind] = float(-kind.sign * (flows[kind] * at_payment).sum())
        by_year[kind] = (yearly(flows[kind]) * weights).sum(axis=1)
    return Weighed(projected.values, by_kind, by_year)


def monthly_discount(one_year_rate: Floats) -> Floats:
    """The stochastic reserve's factors, by month from 0, at a constant force within each year."""
    by_year = stochastic_discount(one_year_rate)
    within = (by_year[1:] / by_year[:-1])[:, None] ** (np.arange(12) / 12)[:, None]
    return np.concatenate([(by_year[:-1, None] * within).reshape(-1, by_year.shape[1]), by_year[-1:]])


def _check(results: Results, group: ReserveGroup, weights: Floats, found: list[Weighed]) -> None:
    stored = results.stochastic.sel(group=group.name, year=slice(1, group.horizon // 12))
    for kind in CASH:
        projected = sum(block.by_year.get(kind, 0.0) for block in found)
        kept = weights @ stored[kind.name].values if kind.name in stored else 0.0
        require_agreement(results, f"{kind.name} of the tail", projected, kept)
