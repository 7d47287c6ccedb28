"""The extra runs of VM-31 §3.D.11, on the model and the investment strategy that gave each stored reserve.

They change a group's liabilities and nothing else, so its exclusions, phase-in, credits and pooling adjustment stand.
"""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cache
from typing import Any

import numpy as np
import pandas as pd

from cluster import Job
from pbr.assumptions.settings import MARGINS
from pbr.errors import InputError, Problem, Problems
from pbr.manual.reserve import cte
from pbr.products.universal.plan import UniversalPlan
from pbr.projection.book import Book
from pbr.results.results import Results
from pbr.results.summary import modeled_credits, off_deterministic
from pbr.studies.filing.lines import product_type
from pbr.studies.reopening import stored_totals
from pbr.valuation.blocks import ReserveGroup, by_plan
from pbr.valuation.modeling.model import LANE, Model, Run
from pbr.valuation.pipeline import model_of, segments_of
from pbr.valuation.preflight import Layout, check_book
from pbr.valuation.tasks import costs
from pbr.valuation.tasks.assets import Settled
from pbr.valuation.tasks.chunks import CHUNK, Chunk, chunks
from pbr.valuation.tasks.steps import Answer, Steps, together

UNCHANGED, ALL_MARGINS = "unchanged", "all margins"
PATTERNS = ("minimum", "none", "single", "level")
PREFIX = "filing"
"""Starts the keys of the blocks on the shelf."""


@dataclass(frozen=True)
class Reruns:
    deterministic: dict[tuple[str, str], float]
    """By group, and by the margin removed or the premium pattern. A change that cannot touch a group is absent."""
    stand_alone: pd.DataFrame
    """`deterministic` and `stochastic`, less PIMR, for each `product_type` of each `group` that pools several."""


def changes(layout: Layout, group: ReserveGroup) -> dict[str, dict[str, Book]]:
    """The group's books under each change that touches it."""
    books = {name: layout.books[name] for name in group.plans}
    margins = [margin for margin in MARGINS if any(book.has_margin(margin) for book in books.values())]
    removed = {margin: [margin] for margin in margins} | ({ALL_MARGINS: margins} if margins else {})
    found = {UNCHANGED: books}
    found |= {change: {name: book.without(*gone) for name, book in books.items()} for change, gone in removed.items()}
    if any(isinstance(book.plan, UniversalPlan) for book in books.values()):
        found |= {pattern: {name: paying(book, pattern) for name, book in books.items()} for pattern in PATTERNS}
    return found


def product_types(layout: Layout, group: ReserveGroup) -> dict[str, ReserveGroup]:
    settings = layout.valuation.settings
    kinds = {plan: product_type(settings, plan, group.category) for plan in group.plans}
    return {
        kind: replace(group, blocks=[block for block in group.blocks if kinds[block.plan] == kind])
        for kind in dict.fromkeys(kinds.values())
    }


def check(layout: Layout) -> None:
    """Refuse what would stop a premium sensitivity. Removing a margin calls for no rate that the valuation does not."""
    faults = Problems()
    for group in layout.modeled:
        for name, blocks in by_plan(group.blocks).items():
            if isinstance(layout.books[name].plan, UniversalPlan):
                with faults.gather():
                    check_book(paying(layout.books[name], "minimum"), blocks, faults)
    faults.raise_any()


def core_seconds(layout: Layout, results: Results) -> float:
    total = costs.FORMULAIC_POLICY * sum(group.size for group in layout.modeled)
    for group, stored in reported(layout, results):
        assert layout.scenarios is not None
        months = sum(block.months for block in group.blocks)
        varying = sum(block.months for block in group.blocks if layout.books[block.plan].by_scenario)
        asset_months, kinds = group.horizon * len(segments_of(layout, group)), len(product_types(layout, group))
        one_run = costs.liabilities(months, 16) + costs.assets(asset_months, 16, costs.SEARCH_RUNS)
        total += len(changes(layout, group)) * one_run
        if kinds > 1 and not np.isnan(stored["stochastic_reserve"]):
            count = layout.scenarios.count
            total += one_run + count / min(count, CHUNK) * costs.liabilities(varying, min(count, CHUNK))
            total += kinds * costs.assets(asset_months, count, costs.COLLAR_RUNS)
    return total


def rerun(job: Job, layout: Layout, results: Results) -> Steps[Reruns]:
    """For each group that reports a deterministic reserve. Its blocks must be on the shelf."""
    columns = ["group", "product_type", "deterministic", "stochastic"]
    if (scenarios := layout.scenarios) is None:
        return Reruns({}, pd.DataFrame(columns=columns))
    (tests,) = chunks(job.shelf, scenarios.tests, layout.months, layout.funds, prescribed_index_credits=True)
    stochastic = cache(lambda: chunks(job.shelf, scenarios.stochastic, layout.months, layout.funds))
    seriatim = stored_totals(results, layout)

    def model(prefix: str, group: ReserveGroup, books: Mapping[str, Book], strategy: str) -> Model:
        own = replace(layout, books=layout.books | dict(books))
        company, alternative = model_of(job, prefix, PREFIX, own, group, seriatim)
        return company.variant("alternative", alternative) if strategy == "alternative" else company

    def of_group(number: int, group: ReserveGroup, stored: dict[str, Any]) -> Steps[dict[tuple[str, str], float]]:
        changed = changes(layout, group)
        models = {
            change: model(f"{number}/{change.replace(' ', '-')}", group, books, stored["strategy"])
            for change, books in changed.items()
        }
        reserves = yield from _deterministic(models, tests, stored)
        taken_off = stored["pimr"] + off_deterministic(stored) + modeled_credits(stored)
        return {(group.name, change): reserve - taken_off for change, reserve in reserves.items()}

    def apart(number: int, group: ReserveGroup, stored: dict[str, Any]) -> Steps[list[tuple[Any, ...]]]:
        kinds = product_types(layout, group)
        if len(kinds) == 1 or np.isnan(stored["stochastic_reserve"]):
            return []
        models = (
            model(f"{number}/alone-{part}", members, {}, stored["strategy"])
            for part, members in enumerate(kinds.values())
        )
        found = yield from together(_stand_alone(each, tests, stochastic) for each in models)
        return [(group.name, kind, *reserves) for kind, reserves in zip(kinds, found, strict=True)]

    groups = [(number, *each) for number, each in enumerate(reported(layout, results))]
    calculations: list[Steps[Any]] = [together([work(*each) for each in groups]) for work in (of_group, apart)]
    changed, alone = yield from together(calculations)
    deterministic = {key: reserve for found in changed for key, reserve in found.items()}
    return Reruns(deterministic, pd.DataFrame([row for rows in alone for row in rows], columns=columns))


def reported(layout: Layout, results: Results) -> list[tuple[ReserveGroup, dict[str, Any]]]:
    if layout.early:
        return []
    summary = results.summary.to_dataframe().to_dict("index")
    return [
        (group, summary[group.name])
        for group in layout.modeled
        if not np.isnan(summary[group.name]["deterministic_reserve"])
    ]


def paying(book: Book, pattern: str) -> Book:
    if not isinstance(book.plan, UniversalPlan):
        return book
    return replace(book, assumptions=book.assumptions.model_copy(update={"premium_pattern": pattern}))


def _deterministic(models: Mapping[str, Model], tests: Chunk, stored: Mapping[str, Any]) -> Steps[dict[str, float]]:
    """Each model's reserve before the stored PIMR, which moves with it if the group has no stochastic reserve.

    A gross premium valuation starts with as much over the assets that just suffice as the stored one did.
    """

    def direct(change: str) -> Steps[tuple[Model, Run[Settled]]]:
        model = yield from models[change].prepared(tests, ["deterministic"])
        return model, (yield from _named(change, model, model.deterministic(tests)))

    solved = dict(zip(models, (yield from together(map(direct, models))), strict=True))
    runs = [run for _, run in solved.values()]
    if models[UNCHANGED].method.deterministic == "gross_premium":
        excess = stored["starting_assets"] - solved[UNCHANGED][1].reserves[LANE]
        runs = yield from together(
            _named(change, model, model.deterministic(tests, model.split(run, run.reserves[LANE] + excess)))
            for change, (model, run) in solved.items()
        )
    follows = np.isnan(stored["stochastic_reserve"])
    pimr = {change: model.own_pimr(run) if follows else 0.0 for change, (model, run) in solved.items()}
    return {
        change: float(run.reserves[LANE]) - (pimr[change] - pimr[UNCHANGED])
        for change, run in zip(models, runs, strict=True)
    }


def _stand_alone(model: Model, tests: Chunk, stochastic: Callable[[], list[Chunk]]) -> Steps[tuple[float, float]]:
    """One product type as a group of its own, with starting assets solved for it."""
    model = yield from model.prepared(tests, ["deterministic", "stochastic"])
    direct = yield from _named("stand-alone", model, model.deterministic(tests))
    yield from model.project_first("stochastic", stochastic())
    run = yield from _named("stand-alone", model, model.stochastic(stochastic(), direct, 0.0))
    pimr = sum(model.pimr(model.split(direct, run.tries[-1][0])))
    return float(direct.reserves[LANE]) - pimr, cte(run.reserves) - pimr


def _named(change: str, model: Model, calculation: Steps[Answer]) -> Steps[Answer]:
    """A run that does not settle says which it was, since the valuation itself did."""
    try:
        return (yield from calculation)
    except InputError as error:
        which = f"In the filing's extra run ({change}) of group {model.name}:"
        problems: list[Problem] = [replace(found, message=f"{which} {found.message}") for found in error.problems]
        raise InputError(*problems) from None
