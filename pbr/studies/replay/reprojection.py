"""A stored group projected again on one scenario, and refused unless it gives the stored figures."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cluster import Job
from pbr.arrays import Floats, Ints
from pbr.assumptions.settings import MARGINS
from pbr.law.manual import EDITION_OF_2026
from pbr.manual.reserve import scenario_reserves
from pbr.products.flows import CASH, Flows, Kind, yearly
from pbr.projection.requests import Purpose
from pbr.results.results import Results
from pbr.results.summary import modeled_credits, off_deterministic
from pbr.studies.reopening import require_agreement, stored_totals
from pbr.valuation.blocks import ReserveGroup, shelve_all
from pbr.valuation.modeling.crediting import Earned, Rates
from pbr.valuation.modeling.model import LANE, Model, Run
from pbr.valuation.pipeline import model_of, segments_of
from pbr.valuation.preflight import Layout
from pbr.valuation.tasks import costs
from pbr.valuation.tasks.assets import Detail, Settled, Totals, settle
from pbr.valuation.tasks.chunks import Chunk, chunks
from pbr.valuation.tasks.liabilities import Cash, Setting
from pbr.valuation.tasks.records import Saved, save, task
from pbr.valuation.tasks.steps import Steps, Wave, together

PREFIX = "replay"


@dataclass(frozen=True, eq=False)
class Replayed:
    """A group's projection, which has been checked. The scenario is column `lane` of the chunk."""

    model: Model
    chunk: Chunk
    lane: int
    purpose: Purpose
    detail: Detail
    earned: Sequence[Rates]
    """The portfolio rates that credited rates followed, if they followed any."""
    reserve: float

    @property
    def totals(self) -> Totals:
        return self.detail.totals


def stored_scenarios(
    job: Job, results: Results, layout: Layout, group: ReserveGroup, numbers: Ints
) -> list[tuple[Chunk, Rates]]:
    """These stochastic scenarios in chunks, each with the portfolio rates that its liabilities followed."""
    assert layout.scenarios is not None
    found = []
    for chunk in chunks(job.shelf, layout.scenarios.candidates.select(numbers), layout.months, layout.funds):
        own = {"group": group.name, "scenario": numbers[chunk.start : chunk.start + chunk.size]}
        rates = results.stochastic["portfolio_rate"].sel(own | {"segment": segments_of(layout, group)}).values
        earned = Earned([by_year.T[: group.horizon // 12] for by_year in rates])
        saved = save(job.shelf, f"stored-rates/{chunk.start}", earned)
        found.append((chunk, saved.part(lambda record: record.by_segment)))
    return found


def on_stochastic(job: Job, results: Results, layout: Layout, group: ReserveGroup, number: int) -> Steps[Replayed]:
    model = _held(job, results, layout, group)
    ((chunk, rates),) = stored_scenarios(job, results, layout, group, np.array([number]))

    def projected(cell: int) -> Steps[list[Saved[Cash]]]:
        liabilities = model.liabilities[cell]
        once = yield from liabilities.project_once(model.months, ["stochastic"])
        setting = Setting(chunk, model.months, "stochastic", True, rates.item(cell))
        return (yield from liabilities.project("replay", once, [setting]))

    cash = yield from together(map(projected, range(len(model.liabilities))))
    cells = [(portfolio, saved) for portfolio, (saved,) in zip(model.portfolios, cash, strict=True)]
    starting = results.controls["segment_starting_assets"].sel(group=group.name, segment=segments_of(layout, group))
    settling = task("replayed", costs.TASK, settle, cells, chunk, model.months, model.layers, starting.values.tolist())
    yield Wave("assets", [settling])

    detail = settling.result.part(lambda found: found.detail).load(job.shelf)
    totals = detail.totals
    stored = results.stochastic.sel(group=group.name, scenario=number)
    years, flows = model.months // 12, totals.monthly
    for kind in (kind for kind in CASH if kind in flows or kind.name in stored):
        found = yearly(flows[kind])[:, 0] if kind in flows else 0.0
        kept = stored[kind.name].values[1 : years + 1] if kind.name in stored else 0.0
        require_agreement(results, kind.name, found, kept)
    tested = slice(model.tested_years + 1)
    assets, one_year = totals.assets[::12][tested], chunk.economy(job.shelf, model.months).yields(1.0, every=12)[tested]
    require_agreement(results, "assets", assets[:, 0], stored["assets"].values[tested])
    reserve = float(scenario_reserves(assets, one_year)[0])
    require_agreement(results, "scenario reserve", reserve, stored["scenario_reserve"].values)
    return Replayed(model, chunk, 0, "stochastic", detail, [rates], reserve)


def on_deterministic(job: Job, results: Results, layout: Layout, group: ReserveGroup) -> Steps[Replayed]:
    summary, stored = results.summary.sel(group=group.name), results.deterministic.sel(group=group.name)
    model, tests, run = yield from _on_tests(job, layout, _held(job, results, layout, group))
    if model.method.deterministic == "gross_premium":
        run = yield from model.deterministic(tests, model.split(run, float(summary["starting_assets"])))
    detail = model.details(run)
    done = Replayed(model, tests, LANE, "deterministic", detail, run.followed, float(summary["deterministic_reserve"]))
    for name, values in of_group(done).items():
        if name in stored and stored[name].attrs["units"] == "USD":
            require_agreement(results, name, values, stored[name].values[: len(values)])
    taken_off = float(summary["pimr"] + off_deterministic(summary) + modeled_credits(summary))
    require_agreement(results, "deterministic reserve", run.reserves[LANE] - taken_off, done.reserve)
    return done


def on_test(job: Job, results: Results, layout: Layout, group: ReserveGroup, number: int) -> Steps[Replayed]:
    """As the ratio test runs it: on the company's strategy, and before 2026 without margins."""
    model, summary = _company(job, results, layout, group)[0], results.summary.sel(group=group.name)
    if layout.valuation.settings.valuation.date < EDITION_OF_2026:
        model = replace(model, liabilities=[cell.without(*MARGINS) for cell in model.liabilities])
    model, tests, run = yield from _on_tests(job, layout, model)
    reserves = run.reserves - float(summary["pimr"]) - float(modeled_credits(summary))
    require_agreement(
        results, "test reserves", reserves, results.exclusion["adjusted_reserve"].sel(group=group.name).values
    )
    return Replayed(
        model, tests, number - 1, "deterministic", model.details(run), run.followed, float(reserves[number - 1])
    )


def _on_tests(job: Job, layout: Layout, model: Model) -> Steps[tuple[Model, Chunk, Run[Settled]]]:
    """All 16 at once, since credited rates settle on them together."""
    assert layout.scenarios is not None
    (tests,) = chunks(job.shelf, layout.scenarios.tests, layout.months, layout.funds, prescribed_index_credits=True)
    model = yield from model.prepared(tests, ["deterministic"])
    return model, tests, (yield from model.deterministic(tests))


def _company(job: Job, results: Results, layout: Layout, group: ReserveGroup) -> tuple[Model, list]:
    shelve_all(job.shelf, PREFIX, group.blocks)
    return model_of(job, PREFIX, PREFIX, layout, group, stored_totals(results, layout))


def _held(job: Job, results: Results, layout: Layout, group: ReserveGroup) -> Model:
    """On the investment strategy whose reserve is held."""
    model, alternative = _company(job, results, layout, group)
    on_alternative = results.summary["strategy"].sel(group=group.name).item() == "alternative"
    return model.variant("alternative", alternative) if on_alternative else model


def of_group(done: Replayed) -> dict[str, Floats]:
    totals = done.totals
    columns = by_month(totals.monthly, done.lane)
    columns["assets"] = totals.assets[:, done.lane]
    columns["investment_income"] = np.append(0.0, totals.investment_income[:, done.lane])
    columns["realized_gains"] = np.append(0.0, totals.realized_gains[:, done.lane])
    return columns


def by_month(flows: Flows, lane: int) -> dict[str, Floats]:
    """A month's flow stands at its end, so month 0 has none. A single column serves every scenario."""
    columns = {}
    for kind in (kind for kind in Kind if kind in flows):
        values = flows[kind][:, lane if flows[kind].shape[1] > 1 else 0]
        columns[kind.name] = values if kind.timing == "balance" else np.append(0.0, values)
    return columns | {"net_cash": np.sum([kind.sign * columns[kind.name] for kind in flows if kind.sign], axis=0)}
