"""A cash flow test as waves of tasks: reserves, then liabilities, then assets and the solves."""

from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cluster import Job, Task
from pbr.arrays import Floats, Money, ratio
from pbr.errors import InputError, Problem
from pbr.products.universal.plan import UniversalPlan
from pbr.projection.annuities.common import AnnuityBook
from pbr.projection.reinsurance import Cessions
from pbr.results.results import Results
from pbr.studies.adequacy import asset_tasks, liability_tasks
from pbr.studies.adequacy.asset_tasks import Company
from pbr.studies.adequacy.liability_tasks import Member, Work
from pbr.studies.adequacy.study import Study
from pbr.studies.adequacy.surplus import TESTS, Backing
from pbr.studies.reopening import stored_totals
from pbr.valuation.blocks import Block, shelve
from pbr.valuation.liabilities import MOST_BATCHES, summed
from pbr.valuation.pipeline import value
from pbr.valuation.seriatim import Terms
from pbr.valuation.storing import totals
from pbr.valuation.storing.policies import reserves_by_block
from pbr.valuation.tasks import costs
from pbr.valuation.tasks.chunks import Chunk, chunks
from pbr.valuation.tasks.steps import Steps, Wave, together

BASE = "base"
FUNDS_REVALUED, SOLVE_RUNS = 3, 10
"""Typical counts, for the progress bar: distinct funds of a policy on the seven, and asset runs in a solve."""


@dataclass(frozen=True)
class Held:
    """What the valuation found."""

    reserves: dict[int, float]
    """By block."""
    summary: totals.Columns
    notices: list[str]

    @classmethod
    def stored(cls, results: Results, study: Study) -> "Held":
        summary = {str(name): values.values for name, values in results.summary.variables.items()}
        by_block = stored_totals(results, study.layout).totals
        return cls({number: found["reserve"] for number, found in by_block.items()}, summary, results.notices)


@dataclass(frozen=True, eq=False)
class Tested:
    """A finished test. Its detail is still on the job's shelf."""

    job: Job
    study: Study
    held: Held
    companies: Sequence[Company]
    assets: Sequence[str]
    """For each chunk, the key of its asset run."""
    alone: dict[str, Money]
    """For each test, the additional reserve by segment and scenario."""
    shares: dict[str, Floats]
    together: dict[str, Money]


def analyse(job: Job, study: Study, held: Held | None = None) -> Steps[Tested]:
    """Without `held`, the reserves are valued here."""
    for block in _blocks(study):
        if not job.shelf.has(key := _work(study, block).policies):
            shelve(job.shelf, key, block)
    if held is None:
        # First, so that a policy that the formulas refuse is refused at the valuation date and not at a later one.
        held = yield from _value(job, study)
    yield from _revalue(study)

    parts = chunks(job.shelf, study.source, study.months, study.funds)
    companies, assets = yield from _agreed(job, study, held, parts)

    def solve(name: str, function: object, argument: object, segments: int) -> Steps[dict[str, Money]]:
        weight = costs.assets(12 * study.years * segments, parts[0].size, len(TESTS) * SOLVE_RUNS)
        tasks = [
            Task(f"{key}/{name}", function, (company, key, argument), weight)  # type: ignore[arg-type]
            for company, key in zip(companies, assets, strict=True)
        ]
        yield Wave("additional reserves", tasks)
        solved = [job.shelf.load(task.key) for task in tasks]
        return {test: np.concatenate([chunk[test] for chunk in solved]) for test in TESTS}

    count = len(study.portfolios)
    each = yield from together(solve(str(number), asset_tasks.solve_segment, number, 1) for number in range(count))
    alone = {test: np.stack([segment[test] for segment in each]) for test in TESTS}
    # The same shares on every scenario, so that the greatest amount serves them all.
    shares = {test: ratio(needs.max(axis=1), needs.max(axis=1).sum()) for test, needs in alone.items()}
    plain = {test: values.tolist() for test, values in shares.items()}
    pooled = each[0] if count == 1 else (yield from solve("total", asset_tasks.solve_total, plain, count))
    return Tested(job, study, held, companies, assets, alone, shares, pooled)


def core_seconds(study: Study) -> float:
    """Roughly, and apart from the valuation."""
    size, blocks = len(study.source), _blocks(study)
    varying = sum(block.months for block in blocks if _work(study, block).varies)
    solving = costs.assets(12 * study.years * len(study.portfolios), size, 2 * len(TESTS) * SOLVE_RUNS)
    return sum(_revaluing_cost(study, block) for block in blocks) + _projecting_cost(varying, size) + solving


def _value(job: Job, study: Study) -> Steps[Held]:
    valued = yield from value(job, study.layout, BASE, controls=False)
    summary = totals.summary(valued)
    return Held(reserves_by_block(valued, summary), summary, totals.notices(valued, summary))


def _revalue(study: Study) -> Steps[None]:
    valuation = study.layout.valuation
    settings, heading = valuation.settings, valuation.settings.valuation
    seven = study.reference
    reference = Chunk(f"seven/{seven.fingerprint}", 0, len(seven), study.months, study.funds, seven, False)
    wide, tasks = study.source is not study.reference or study.follows_portfolio, []
    for group in study.layout.groups:
        for block in group.blocks:
            if not isinstance((work := _work(study, block)).book, AnnuityBook):
                mortality = settings.assumptions.for_plan(block.plan).mortality if group.category else None
                plan, cessions = settings.plans[block.plan], Cessions.of(settings.reinsurance, block.plan)
                terms = Terms(plan, valuation.law, heading.date, heading.timing, cessions, mortality, False)
                arguments = (work, terms, reference, study.years, wide)
                tasks.append(Task(work.revalued, liability_tasks.revalue, arguments, _revaluing_cost(study, block)))
    yield Wave("projected reserves", sorted(tasks, key=lambda task: -task.weight))


def _agreed(job: Job, study: Study, held: Held, parts: Sequence[Chunk]) -> Steps[tuple[list[Company], list[str]]]:
    """Project liabilities and assets, and again while credited rates follow the portfolio."""
    method, backings = study.valuation.settings.vm20, _backings(study)
    earlier: Sequence[str | None] = [None] * len(parts)
    before = None
    for number in range(method.most_passes):
        keys = yield from together(
            _liabilities(job, study, held, f"adequacy/{number}/{chunk.start}", chunk, earned)
            for chunk, earned in zip(parts, earlier, strict=True)
        )
        companies = [Company(backings, key, chunk, study.years) for key, chunk in zip(keys, parts, strict=True)]
        assets, weight = [f"{key}/assets" for key in keys], costs.assets(study.months * len(backings), parts[0].size)
        pairs = zip(assets, companies, strict=True)
        yield Wave("assets", [Task(key, asset_tasks.run_assets, (company,), weight) for key, company in pairs])
        if not study.follows_portfolio:
            return companies, assets
        after = np.concatenate([_ending_values(job, key, len(backings)) for key in assets], axis=1)
        if before is not None:
            size = max(sum(map(abs, held.reserves.values())), np.abs(after).mean(), 1.0)
            if np.abs(after - before).max() <= method.crediting_tolerance * size:
                return companies, assets
        before, earlier = after, assets
    message = "Credited rates and the portfolio's earned rates did not settle in the cash flow test."
    raise InputError(Problem("No convergence", message, column="vm20.most_passes", remedy="Raise it."))


def _liabilities(job: Job, study: Study, held: Held, key: str, chunk: Chunk, earned: str | None) -> Steps[str]:
    members, tasks = [], []
    floored = study.layout.valuation.settings.valuation.floor == "crvm"
    for number, cell in enumerate(study.cells):
        work = {block: _work(study, block) for block in cell.blocks}
        varying, own = [block for block in cell.blocks if work[block].varies], []
        rates = (earned, f"earned/{cell.segment}") if earned else None
        for first in range(min(len(varying), MOST_BATCHES)):
            batch = varying[first::MOST_BATCHES]
            arguments = ([work[block] for block in batch], chunk, study.years, rates)
            weight = _projecting_cost(sum(block.months for block in batch), chunk.size)
            own.append(Task(f"{key}/{number}/{first}", liability_tasks.project, arguments, weight))
        member = Member(
            group=cell.group,
            segment=cell.segment,
            held=sum(held.reserves[block.number] for block in cell.blocks),
            governing=str(held.summary["governing"][cell.group]),
            npr_deferred=float(held.summary["deferred_premium_asset"][cell.group]),
            floored=floored or not study.layout.groups[cell.group].category,
            traditional=[each for each in work.values() if not each.varies],
            parts=[task.key for task in own],
        )
        members.append(member)
        tasks += own
    return (yield from summed(job, key, tasks, liability_tasks.gather, (members, chunk, earned)))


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


def _ending_values(job: Job, key: str, segments: int) -> Money:
    found = job.shelf.load(key)
    return np.stack([found[f"{number}/surplus"][-1] for number in range(segments)]) * found["discount"][-1]


def _blocks(study: Study) -> list[Block]:
    return [block for cell in study.cells for block in cell.blocks]


def _work(study: Study, block: Block) -> Work:
    return Work(study.books[block.plan], f"{BASE}/policies/{block.number}", f"adequacy/revalued/{block.number}")


def _revaluing_cost(study: Study, block: Block) -> float:
    book = study.books[block.plan]
    funds = FUNDS_REVALUED if isinstance(book.plan, UniversalPlan) else not book.by_scenario
    return costs.FORMULAIC_POLICY * funds * min(block.months / 12, block.size * study.years)


def _projecting_cost(policy_months: int, scenarios: int) -> float:
    """Balances by policy, and the reserves on them, cost several times the cash flows alone."""
    return costs.liabilities(policy_months, 10 * scenarios)
