"""A cash flow test as waves of tasks: reserves, then liabilities, then assets and the solves."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, replace
from functools import partial
from typing import TypeVar

import numpy as np

from cluster import Job, Shelf, Task
from pbr.arrays import Floats, Money, ratio
from pbr.errors import InputError, Problem
from pbr.notices import Notice
from pbr.results.results import Results
from pbr.results.store import notices_of
from pbr.studies.adequacy import asset_tasks
from pbr.studies.adequacy.asset_tasks import AssetRun, Company, Needed
from pbr.studies.adequacy.reserve_tasks import (
    COST_OF_STATES,
    Member,
    WithReserves,
    hold_reserves,
    reserve_once,
    sum_year_ends,
    table_of,
    tabulate,
)
from pbr.studies.adequacy.study import Cell, Study
from pbr.studies.adequacy.surplus import TESTS, Backing
from pbr.studies.reopening import stored_totals
from pbr.valuation.blocks import Block, key_of, shelve_all
from pbr.valuation.modeling.crediting import Rates, agree, greatest_change
from pbr.valuation.modeling.liabilities import Liabilities
from pbr.valuation.pipeline import value
from pbr.valuation.seriatim import reserve_bases
from pbr.valuation.storing import totals
from pbr.valuation.storing.policies import accounts_by_block, reserves_by_block
from pbr.valuation.tasks import costs
from pbr.valuation.tasks.chunks import Chunk, chunks, shelve_imported
from pbr.valuation.tasks.liabilities import Cash, Once, YearEnds
from pbr.valuation.tasks.records import Saved, task
from pbr.valuation.tasks.steps import Steps, Wave, together

Which = TypeVar("Which")
BASE = "base"
FUNDS_REVALUED, SOLVE_RUNS = 3, 10
"""Typical counts, for the progress bar: distinct funds of a policy on the seven, and asset runs in a solve."""


@dataclass(frozen=True)
class Held:
    """What the valuation found."""

    reserves: dict[int, float]
    """By block, with the reserve for immediate payment of claims, and without any modco reserve."""
    summary: totals.Columns
    notices: list[Notice]
    multiples: dict[int, float]
    """Of the valuation table, for each block of a poor plan."""
    accounts: dict[int, dict[str, float]]
    """By block, the totals from which its tax reserve follows."""

    def tax_reserve(self, block: Block) -> float:
        """Without riders that are valued apart, and without the share of modco, as for the reserves."""
        found = self.accounts[block.number]
        if np.isnan(found["tax_reserve"]):
            message = f"The valuation has no tax reserve for plan {block.plan}."
            remedy = 'Run it again with this release and see its notices, or set this key to "statutory".'
            raise InputError(Problem("Missing value", message, column="adequacy.tax_reserves", remedy=remedy))
        modco = found["modco_reserve"] / found["reserve"] if found["reserve"] else 0.0
        return (found["tax_reserve"] - found["tax_rider_reserve"]) * (1 - modco)

    @classmethod
    def stored(cls, results: Results, study: Study) -> "Held":
        summary = {str(name): values.values for name, values in results.summary.variables.items()}
        by_block = stored_totals(results, study.layout)
        reserves = {
            # Release 1 had neither.
            number: found["reserve"] + float(np.nansum([found["immediate_claims_reserve"], -found["modco_reserve"]]))
            for number, found in by_block.totals.items()
        }
        return cls(reserves, summary, notices_of(results), by_block.multiples, by_block.totals)


@dataclass(frozen=True, eq=False)
class Projection:
    """One pass of liabilities and assets. The lists are by chunk."""

    companies: list[Company]
    assets: list[Saved[AssetRun]]
    outcome: Money
    """By segment and scenario: the present value of the ending surplus."""

    @property
    def earned(self) -> list[Rates]:
        return [saved.part(lambda run: run.earned) for saved in self.assets]


@dataclass(frozen=True, eq=False)
class Tested:
    """A finished test. Its detail is still on the job's shelf."""

    job: Job
    study: Study
    held: Held
    projection: Projection
    alone: dict[str, Money]
    """For each test, the additional reserve by segment and scenario."""
    shares: dict[str, Floats]
    together: dict[str, Money]


def analyse(job: Job, study: Study, held: Held | None = None) -> Steps[Tested]:
    """Without `held`, the reserves are valued here."""
    shelve_all(job.shelf, BASE, _blocks(study))
    if held is None:
        # First, so that a policy that the formulas refuse is refused at the valuation date and not at a later one.
        held = yield from _value(job, study)
    members = [_member(study, held, cell) for cell in study.cells]
    once = yield from _revalue(study, held)
    members = [replace(member, once=saved) for member, saved in zip(members, once, strict=True)]
    projection = yield from _project(job, study, members, max(sum(map(abs, held.reserves.values())), 1.0))

    def solve(
        name: str, function: Callable[[Shelf, Company, Saved[AssetRun], Which], Needed], which: Which, segments: int
    ) -> Steps[dict[str, Money]]:
        tasks = []
        for company, assets in zip(projection.companies, projection.assets, strict=True):
            weight = costs.assets(12 * study.years * segments, company.chunk.size, len(TESTS) * SOLVE_RUNS)
            tasks.append(task(f"{assets.key}/{name}", weight, function, company, assets, which))
        yield Wave("additional reserves", tasks)
        solved = [each.result.load(job.shelf) for each in tasks]
        return {test: np.concatenate([chunk.by_test[test] for chunk in solved]) for test in TESTS}

    count = len(study.portfolios)
    each = yield from together(solve(str(number), asset_tasks.solve_segment, number, 1) for number in range(count))
    alone = {test: np.stack([segment[test] for segment in each]) for test in TESTS}
    # The same shares on every scenario, so that the greatest amount serves them all.
    shares = {test: ratio(needs.max(axis=1), needs.max(axis=1).sum()) for test, needs in alone.items()}
    plain = {test: values.tolist() for test, values in shares.items()}
    pooled = each[0] if count == 1 else (yield from solve("total", asset_tasks.solve_total, plain, count))
    return Tested(job, study, held, projection, alone, shares, pooled)


def core_seconds(study: Study) -> float:
    """Roughly, and apart from the valuation."""
    size, blocks = len(study.source), _blocks(study)
    varying = sum(block.months for block in blocks if study.books[block.plan].by_scenario)
    projecting = costs.liabilities(varying, COST_OF_STATES * size)
    solving = costs.assets(12 * study.years * len(study.portfolios), size, 2 * len(TESTS) * SOLVE_RUNS)
    return sum(_revaluing_cost(study, block) for block in blocks) + projecting + solving


def _value(job: Job, study: Study) -> Steps[Held]:
    valued = yield from value(job, study.layout, BASE, controls=False)
    summary = totals.summary(valued)
    reserves, accounts = reserves_by_block(valued, summary), accounts_by_block(valued, summary)
    return Held(reserves, summary, totals.notices(valued, summary), valued.seriatim.multiples, accounts)


def _revalue(study: Study, held: Held) -> Steps[list[Saved[YearEnds] | None]]:
    """Value the policies again at each year end. Returns each cell's reserves that no scenario reaches."""
    bases, seven = reserve_bases(study.layout.valuation, study.layout.groups), study.reference
    reference = Chunk(f"seven/{seven.fingerprint}", 0, len(seven), study.months, study.funds, seven, False)
    tasks: list[Task] = []
    once: dict[Block, Saved[YearEnds]] = {}
    for block, plain in bases.items():
        basis = replace(
            plain,
            multiple=held.multiples.get(block.number, 1.0),
            cessions=plain.cessions.modco_as_coinsurance(),
            with_tax=study.settings.tax_reserves == "section_807",
        )
        book, key, weight = study.books[block.plan], key_of(BASE, block), _revaluing_cost(study, block)
        if not book.by_scenario:
            reserving = task(f"{key}/reserves", weight, reserve_once, key, book, basis, study.months, study.years)
            tasks.append(reserving)
            once[block] = reserving.result
        elif not book.gives_reserves:
            wide = study.interpolates
            tasks.append(task(table_of(key).key, weight, tabulate, key, book, basis, reference, study.years, wide))
    yield Wave("projected reserves", sorted(tasks, key=lambda each: -each.weight))

    sums = {
        cell: task(f"adequacy/{number}/reserves", costs.TASK, sum_year_ends, own)
        for number, cell in enumerate(study.cells)
        if (own := [once[block] for block in cell.blocks if block in once])
    }
    yield Wave("summing", list(sums.values()))
    return [sums[cell].result if cell in sums else None for cell in study.cells]


def _member(study: Study, held: Held, cell: Cell) -> Member:
    floored = study.layout.valuation.settings.valuation.floor == "crvm"
    modco = any(study.books[plan].cessions.modco for plan in study.layout.groups[cell.group].plans)
    return Member(
        group=cell.group,
        segment=cell.segment,
        held=sum(held.reserves[block.number] for block in cell.blocks),
        governing=str(held.summary["governing"][cell.group]),
        npr_deferred=None if modco else float(held.summary["deferred_premium_asset"][cell.group]),
        floored=floored or not study.layout.groups[cell.group].category,
        once=None,
        tax=sum(map(held.tax_reserve, cell.blocks)) if study.settings.tax_reserves == "section_807" else None,
    )


def _project(job: Job, study: Study, members: Sequence[Member], scale: float) -> Steps[Projection]:
    """Project liabilities and assets, and again while credited rates follow the portfolio."""
    shelve_imported(job.shelf, study.portfolios.values())
    parts, backings = chunks(job.shelf, study.source, study.months, study.funds), _backings(study)
    cells = [
        Liabilities.of(job, f"adequacy/{number}", BASE, study.books, cell.blocks)
        for number, cell in enumerate(study.cells)
    ]
    once = yield from together(cell.project_once(study.months, ["adequacy"]) for cell in cells)

    def one_pass(key: str, rates: list[Rates] | None, _: Projection | None) -> Steps[Projection]:
        def of_cell(cell: Liabilities, own: Once, member: Member) -> Steps[list[Saved[Cash]]]:
            earned = [each.item(member.segment) for each in rates] if rates else [None] * len(parts)
            settings = [
                WithReserves(chunk, study.months, "adequacy", False, followed, years=study.years)
                for chunk, followed in zip(parts, earned, strict=True)
            ]
            return cell.project(key, own, settings)

        cash = yield from together(map(of_cell, cells, once, members))
        holding, running, companies = [], [], []
        for chunk, by_cell in zip(parts, zip(*cash, strict=True), strict=True):
            prefix, pairs = f"{key}/{chunk.start}", list(zip(members, by_cell, strict=True))
            holding.append(task(f"{prefix}/liabilities", costs.TASK * len(pairs), hold_reserves, pairs))
            companies.append(Company(backings, holding[-1].result, chunk, study.years))
            weight = costs.assets(study.months * len(backings), chunk.size)
            running.append(task(f"{prefix}/assets", weight, asset_tasks.run_assets, companies[-1]))
        yield Wave("summing", holding)
        yield Wave("assets", running)
        assets = [each.result for each in running]
        ending = [saved.part(lambda run: run.ending_values).load(job.shelf) for saved in assets]
        return Projection(companies, assets, np.concatenate(ending, axis=1))

    first = yield from one_pass("adequacy/pass/0", None, None)
    if not study.follows_portfolio:
        return first
    change, method = partial(greatest_change, scale=scale), study.valuation.settings.vm20
    agreed = yield from agree("adequacy/pass", first, one_pass, change, method, "in the cash flow test")
    return agreed.last


def _backings(study: Study) -> list[Backing]:
    """The PIMR is the IMR before tax."""
    own, assets = study.settings, study.valuation.settings.assets
    assert assets is not None
    return [
        Backing(
            portfolio,
            assets.segments[name].pimr * (1 - own.tax_rate),
            own.additional_reserves.get(name, 0.0),
            own.tax_rate,
            study.months // 12,
        )
        for name, portfolio in study.portfolios.items()
    ]


def _blocks(study: Study) -> list[Block]:
    return [block for cell in study.cells for block in cell.blocks]


def _revaluing_cost(study: Study, block: Block) -> float:
    book = study.books[block.plan]
    if book.gives_reserves:
        return costs.TASK
    funds = FUNDS_REVALUED if book.by_scenario else 1
    return costs.FORMULAIC_POLICY * funds * min(block.months / 12, block.size * study.years)
