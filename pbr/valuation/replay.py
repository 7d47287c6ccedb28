"""`pbr.replay`: one scenario of a stored result, month by month, checked against what was stored."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from cluster import Job, Task
from cluster.shelf import Arrays
from pbr.arrays import Floats, Ints
from pbr.errors import InputError, Problem
from pbr.projection.economy import Economy
from pbr.projection.flows import CASH, Flows, Kind, yearly
from pbr.results.results import Results
from pbr.results.schema import DETERMINISTIC, Variable
from pbr.valuation import asset_tasks, costs
from pbr.valuation.blocks import ReserveGroup, shelve
from pbr.valuation.chunks import Chunk, chunks
from pbr.valuation.explain import _unknown
from pbr.valuation.liability_tasks import Setting, flows_in
from pbr.valuation.model import LANE, Model, Run
from pbr.valuation.pipeline import model_of, segments_of
from pbr.valuation.preflight import Layout
from pbr.valuation.seriatim import Seriatim
from pbr.valuation.steps import Steps, Wave, perform, together
from pbr.valuation.stored import Stored, laid_out, modeled_group, opened, require_agreement, scratch
from pbr.vm20.assumptions import MARGINS
from pbr.vm20.book import Purpose
from pbr.vm20.groups import EDITION_OF_2026
from pbr.vm20.reserve import scenario_reserves
from scenarios.shocks import TESTS

if TYPE_CHECKING:
    from distributed import Client

POLICIES = "policies"
VARIABLES = DETERMINISTIC | {
    "net_cash": Variable(("month",), "Liability cash received less cash paid"),
    "credited_rate": Variable(("month",), "Rate declared for the month, at least the guarantee", "1/year"),
}


@dataclass(frozen=True, eq=False)
class Replayed:
    """A group's projection, which has been checked. The scenario is column `lane` of the chunk."""

    model: Model
    chunk: Chunk
    lane: int
    purpose: Purpose
    details: Arrays
    earned: Sequence[str]
    """The key of the portfolio rates that credited rates followed, if they followed any."""
    reserve: float


def replay(
    results: Stored,
    scenario: int | None = None,
    *,
    test_scenario: int | None = None,
    group: str | None = None,
    policy: str | None = None,
    client: "Client | None" = None,
    workers: int | None = None,
) -> xr.Dataset:
    """A group's cash flows, balances and assets by month, or one policy's cash flows and balances.

    Give the number of a stochastic `scenario` or of an exclusion `test_scenario`; with neither, it is the projection
    behind the deterministic reserve. The group is always projected whole, and `InputError` is raised unless that
    gives the stored figures.

        pbr.replay(results, 31, group="ulsg").to_pandas()
    """
    results = opened(results)
    if scenario is not None and test_scenario is not None:
        raise InputError(Problem("Bad setting", "Give scenario or test_scenario, not both."))
    if test_scenario is not None and test_scenario not in range(1, TESTS + 1):
        raise InputError(Problem("Unknown scenario", f"The test scenarios are 1 to {TESTS}, not {test_scenario!r}."))
    layout = laid_out(results)
    row, name = (None, group) if policy is None else _find(layout, str(policy), group)
    if scenario is not None:
        chosen = stochastic_group(results, layout, name)
        if scenario not in (numbers := results.stochastic["scenario"].values).tolist():
            remedy = f"They start {', '.join(map(str, numbers[:5]))}; results.stochastic.scenario lists them."
            raise InputError(Problem("Unknown scenario", f"Scenario {scenario!r} was not valued.", remedy=remedy))
    elif test_scenario is not None:
        chosen = modeled_group(layout, name, [each.name for each in layout.modeled], "a projection under VM-20")
    else:
        chosen = modeled_group(layout, name, _having(results, "deterministic_reserve"), "a deterministic reserve")

    work = costs.liabilities(sum(block.months for block in chosen.blocks), TESTS)
    with scratch(results, work, client, workers=workers) as job:
        if scenario is not None:
            steps, label = _stochastic(job, results, layout, chosen, int(scenario)), f"scenario {scenario}"
        elif test_scenario is not None:
            steps, label = _test(job, results, layout, chosen, int(test_scenario)), f"test scenario {test_scenario}"
        else:
            steps, label = _deterministic(job, results, layout, chosen), "the deterministic scenario"
        done = perform(job, steps)
        economy = done.chunk.economy(job.shelf, chosen.horizon)
        attributes: dict[str, Any] = {"group": chosen.name, "scenario": label}
        if row is None:
            return _dataset(_of_group(done), economy, done.lane, attributes | {"reserve": done.reserve})
        columns = _of_policy(job, layout, chosen, done, row)
        return _dataset(columns, economy, done.lane, attributes | {"policy": str(policy)})


def stochastic_group(results: Results, layout: Layout, name: str | None) -> ReserveGroup:
    return modeled_group(layout, name, _having(results, "stochastic_reserve"), "a stochastic reserve")


def shelve_group(job: Job, layout: Layout, group: ReserveGroup) -> None:
    for block in group.blocks:
        shelve(job.shelf, f"{POLICIES}/{block.number}", layout.valuation.policies.take(block.rows))


def stored_scenarios(
    job: Job, results: Results, layout: Layout, group: ReserveGroup, numbers: Ints
) -> list[tuple[Chunk, str]]:
    """These stochastic scenarios in chunks, each with the key of the portfolio rates that its liabilities followed."""
    assert layout.scenarios is not None
    found = []
    for chunk in chunks(job.shelf, layout.scenarios.candidates.select(numbers), layout.months, layout.funds):
        own = {"group": group.name, "scenario": numbers[chunk.start : chunk.start + chunk.size]}
        rates = results.stochastic["portfolio_rate"].sel(own | {"segment": segments_of(layout, group)}).values
        by_cell = {f"earned/{cell}": by_year.T[: group.horizon // 12] for cell, by_year in enumerate(rates)}
        job.shelf.save(key := f"stored-rates/{chunk.start}", by_cell)
        found.append((chunk, key))
    return found


def _stochastic(job: Job, results: Results, layout: Layout, group: ReserveGroup, number: int) -> Steps[Replayed]:
    model = _held(job, results, layout, group)
    ((chunk, rates),) = stored_scenarios(job, results, layout, group, np.array([number]))

    def of_segment(cell: int) -> Steps[list[str]]:
        liabilities = model.liabilities[cell]
        once = yield from liabilities.project_once(model.months, ["stochastic"])
        setting = Setting(chunk, model.months, "stochastic", True, (rates, f"earned/{cell}"))
        return (yield from liabilities.project("replay", once, [setting]))

    keys = yield from together(map(of_segment, range(len(model.liabilities))))
    cells = [(portfolio, key) for portfolio, (key,) in zip(model.portfolios, keys, strict=True)]
    starting = results.controls["segment_starting_assets"].sel(group=group.name, segment=segments_of(layout, group))
    arguments = (cells, chunk, model.months, model.layers, starting.values.tolist())
    yield Wave("assets", [Task("replayed", asset_tasks.settle, arguments)])

    details, stored = job.shelf.load("replayed"), results.stochastic.sel(group=group.name, scenario=number)
    years, flows = model.months // 12, flows_in(details, "monthly")
    for kind in (kind for kind in CASH if kind in flows or kind.name in stored):
        found = yearly(flows[kind])[:, 0] if kind in flows else 0.0
        kept = stored[kind.name].values[1 : years + 1] if kind.name in stored else 0.0
        require_agreement(results, kind.name, found, kept)
    assets = details["assets"][::12]
    require_agreement(results, "assets", assets[:, 0], stored["assets"].values[: years + 1])
    reserve = float(scenario_reserves(assets, chunk.economy(job.shelf, model.months).yields(1.0, every=12))[0])
    require_agreement(results, "scenario reserve", reserve, stored["scenario_reserve"].values)
    return Replayed(model, chunk, 0, "stochastic", details, [rates], reserve)


def _deterministic(job: Job, results: Results, layout: Layout, group: ReserveGroup) -> Steps[Replayed]:
    summary, stored = results.summary.sel(group=group.name), results.deterministic.sel(group=group.name)
    model, tests, run = yield from _on_tests(job, layout, _held(job, results, layout, group))
    if model.method.deterministic == "gross_premium":
        run = yield from model.deterministic(tests, model.split(run, float(summary["starting_assets"])))
    details = model.details(run)
    done = Replayed(model, tests, LANE, "deterministic", details, run.earned, float(summary["deterministic_reserve"]))
    for name, values in _of_group(done).items():
        if name in stored and stored[name].attrs["units"] == "USD":
            require_agreement(results, name, values, stored[name].values[: len(values)])
    taken_off = sum(float(summary[name]) for name in ("pimr", "deterministic_phase_in", "unprojected_yrt_credit"))
    require_agreement(results, "deterministic reserve", run.reserves[LANE] - taken_off, done.reserve)
    return done


def _test(job: Job, results: Results, layout: Layout, group: ReserveGroup, number: int) -> Steps[Replayed]:
    """As the ratio test runs it: on the company's strategy, and before 2026 without margins."""
    model, summary = _company(job, results, layout, group)[0], results.summary.sel(group=group.name)
    if layout.valuation.settings.valuation.date < EDITION_OF_2026:
        model = replace(model, liabilities=[cell.without(*MARGINS) for cell in model.liabilities])
    model, tests, run = yield from _on_tests(job, layout, model)
    reserves = run.reserves - float(summary["pimr"]) - float(summary["unprojected_yrt_credit"])
    require_agreement(
        results, "test reserves", reserves, results.exclusion["adjusted_reserve"].sel(group=group.name).values
    )
    return Replayed(
        model, tests, number - 1, "deterministic", model.details(run), run.earned, float(reserves[number - 1])
    )


def _on_tests(job: Job, layout: Layout, model: Model) -> Steps[tuple[Model, Chunk, Run]]:
    """All 16 at once, since credited rates settle on them together."""
    assert layout.scenarios is not None
    (tests,) = chunks(job.shelf, layout.scenarios.tests, layout.months, layout.funds, prescribed_index_credits=True)
    model = yield from model.prepared(tests, ["deterministic"])
    return model, tests, (yield from model.deterministic(tests))


def _company(job: Job, results: Results, layout: Layout, group: ReserveGroup) -> tuple[Model, list]:
    shelve_group(job, layout, group)
    columns = {
        name: results.policies[name].values for name in ("crvm_floor_before_reinsurance", "npr_before_reinsurance")
    }
    return model_of(job, "replay", POLICIES, layout, group, Seriatim(columns, []))[:2]


def _held(job: Job, results: Results, layout: Layout, group: ReserveGroup) -> Model:
    """On the investment strategy whose reserve is held."""
    model, alternative = _company(job, results, layout, group)
    on_alternative = results.summary["strategy"].sel(group=group.name).item() == "alternative"
    return model.variant("alternative", alternative) if on_alternative else model


def _of_group(done: Replayed) -> dict[str, Floats]:
    columns = _by_month(flows_in(done.details, "monthly"), done.lane)
    columns["assets"] = done.details["assets"][:, done.lane]
    for name in ("investment_income", "realized_gains"):
        columns[name] = np.append(0.0, done.details[name][:, done.lane])
    return columns


def _of_policy(job: Job, layout: Layout, group: ReserveGroup, done: Replayed, row: int) -> dict[str, Floats]:
    policy = layout.valuation.policies.take(np.array([row]))
    plan = str(policy.plan[0])
    cell = segments_of(layout, group).index(str(layout.valuation.settings.segment_of(plan)))
    book, earned = done.model.liabilities[cell].books[plan], (done.earned[0], f"earned/{cell}") if done.earned else None
    economy = Setting(done.chunk, group.horizon, done.purpose, True, earned).economy(job.shelf)
    columns = _by_month(book.project(policy, economy, done.purpose, detail=True), done.lane)
    if book.declares_a_rate and book.assumptions.crediting is not None and "fund" in columns:
        declared = np.maximum(book.assumptions.crediting.declared(economy), book.plan.guaranteed.interest)  # type: ignore[union-attr]
        columns["credited_rate"] = np.append(np.nan, np.repeat(declared[:, done.lane], 12))
    months = 1 + np.flatnonzero(columns["policies"]).max(initial=0)
    return {name: values[: months + 1] for name, values in columns.items()}


def _by_month(flows: Flows, lane: int) -> dict[str, Floats]:
    """A month's flow stands at its end, so month 0 has none. A single column serves every scenario."""
    columns = {}
    for kind in (kind for kind in Kind if kind in flows):
        values = flows[kind][:, lane if flows[kind].shape[1] > 1 else 0]
        columns[kind.name] = values if kind.timing == "balance" else np.append(0.0, values)
    return columns | {"net_cash": np.sum([kind.sign * columns[kind.name] for kind in flows if kind.sign], axis=0)}


def _dataset(columns: dict[str, Floats], economy: Economy, lane: int, attributes: dict[str, Any]) -> xr.Dataset:
    months = len(columns["net_cash"])
    rates = {f"treasury_{years}y": economy.yields(years)[:months, lane] for years in (1, 20)}
    variables = {
        name: ("month", values, {"long_name": VARIABLES[name].long_name, "units": VARIABLES[name].units})
        for name, values in ({"month": np.arange(months)} | columns | rates).items()
    }
    return xr.Dataset(variables, attrs=attributes)


def _having(results: Results, reserve: str) -> list[str]:
    return results.summary["group"].values[results.summary[reserve].notnull().values].tolist()


def _find(layout: Layout, policy: str, group: str | None) -> tuple[int, str]:
    """A policy's row and the name of its group."""
    rows = np.flatnonzero(layout.valuation.policies.policy_id == policy)
    if not len(rows):
        raise InputError(_unknown(layout.valuation, policy))
    own = next(each for each in layout.groups if rows[0] in each.rows)
    if not own.category:
        message = f"Policy {policy} is outside VM-20, so it was not projected."
        raise InputError(Problem("Nothing to replay", message, remedy="`pbr explain` shows its reserve."))
    if group not in (None, own.name):
        raise InputError(Problem("Unknown policy", f"Policy {policy} is in group {own.name}, not {group}."))
    return int(rows[0]), own.name
