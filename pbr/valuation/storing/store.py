"""Writing a finished valuation to its store. Workers write the detail by policy and scenario, each its own chunks."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np
import zarr

from cluster import Shelf, Task
from pbr.files.spool import Spool
from pbr.manual.reserve import stochastic_discount
from pbr.products.flows import CASH, Kind
from pbr.results import schema
from pbr.results.store import notice_attributes
from pbr.results.writing import Writer, create
from pbr.valuation.modeling.crediting import Rates
from pbr.valuation.pipeline import Valued, segments_of
from pbr.valuation.storing import detail, facts, totals, treaties
from pbr.valuation.storing import policies as policy_results
from pbr.valuation.storing.common import create_chunked, provenance
from pbr.valuation.tasks import costs
from pbr.valuation.tasks.assets import Accumulated
from pbr.valuation.tasks.chunks import Chunk
from pbr.valuation.tasks.liabilities import Cash
from pbr.valuation.tasks.records import Saved, task, total

EQUITY_FUNDS = ("US", "INT", "SMALL", "AGGR", "BALANCED", "MID", "AGGRUS", "AGGRINT")
EXCLUDED = {"excluded_policy": "policy_id", "excluded_file": "file", "excluded_row": "row", "excluded_reason": "reason"}


@dataclass(frozen=True)
class Part:
    """Where one group's work on one chunk of scenarios is, and where it goes."""

    group: int
    segments: list[int]
    assets: Saved[Accumulated]
    liabilities: list[Saved[Cash]]
    rates: Rates
    """Those that the liabilities followed, or else those that the assets earned."""


def store(valued: Valued, sensitivities: Mapping[str, Valued]) -> Writer:
    valuation, summary = valued.layout.valuation, totals.summary(valued)
    heading = valuation.settings.valuation
    attributes = {
        "kind": "valuation",
        **provenance(valuation, valued.layout.scenarios.fingerprint if valued.layout.scenarios else ""),
        "timing": heading.timing,
        "floor": heading.floor,
        **({"early": valued.layout.early.record} if valued.layout.early else {}),
        **notice_attributes(totals.notices(valued, summary)),
    }
    writer = Writer(valued.job.output, attributes)
    groups = {
        "summary": summary,
        "deterministic": detail.deterministic(valued),
        "exclusion": detail.exclusion(valued),
        "controls": detail.controls(valued),
        "sensitivities": _sensitivities(summary["group"], sensitivities),
        "outside": facts.outside(valuation.settings),
    }
    written = {name: writer.group(name, schema.GROUPS[name], arrays) for name, arrays in groups.items()}
    _excluded(written["controls"], valuation.excluded_rows)
    writer.files("inputs", valuation.snapshot())
    tasks = [*policy_results.tasks(valued, summary, writer), *_stochastic(valued, writer, summary["group"])]
    tasks += treaties.tasks(valued, summary, writer)
    valued.job.shelf.discard([each.key for each in tasks])  # the store has been started afresh
    valued.job.run("writing", tasks)
    return writer


def _excluded(controls: zarr.Group, rows: Spool) -> None:
    chunk = max(map(len, rows.pieces()), default=1)
    for name, column in EXCLUDED.items():
        variable = schema.CONTROLS[name]
        array = create(controls, name, variable, (len(rows),), (chunk,), np.int64)
        for number, piece in enumerate(rows.pieces()):
            values = piece.load([column])[column].astype(np.dtypes.StringDType() if variable.text else np.int64)
            array[number * chunk : number * chunk + len(piece)] = values


def _sensitivities(base: np.ndarray, sensitivities: Mapping[str, Valued]) -> totals.Columns:
    if not sensitivities:
        return {}
    summaries = [totals.summary(valued) for valued in sensitivities.values()]
    groups = list(dict.fromkeys([*base, *(name for summary in summaries for name in summary["group"])]))
    columns = {"group": np.array(groups), "sensitivity": np.array(list(sensitivities))}
    for name, variable in schema.SUMMARY.items():
        by_group = [dict(zip(summary["group"], summary[name], strict=True)) for summary in summaries]
        absent = "" if variable.text else np.nan
        columns.setdefault(name, np.array([[found.get(group, absent) for group in groups] for found in by_group]))
    return columns


def _stochastic(valued: Valued, writer: Writer, names: np.ndarray) -> list[Task]:
    """Lay out the group, and return the tasks that fill it."""
    layout, job = valued.layout, valued.job
    if not valued.chunks or layout.scenarios is None:
        writer.group("stochastic", schema.STOCHASTIC, {})
        return []
    segments, years = list(layout.portfolios), layout.months // 12 + 1
    runs = {
        number: (run, [segments.index(name) for name in segments_of(layout, group)])
        for number, group in enumerate(layout.groups)
        if group.category and (run := valued.net[group.name].held.stochastic)
    }
    numbers = layout.scenarios.stochastic.numbers
    reserves = np.array(
        [runs[number][0].reserves if number in runs else np.full(len(numbers), np.nan) for number in range(len(names))]
    )
    arrays = {
        "group": names,
        "segment": segments,
        "scenario": numbers,
        "year": np.arange(years),
        "scenario_reserve": reserves,
    }
    group = writer.group("stochastic", schema.STOCHASTIC, arrays)

    first_chunks = [own[0].part(lambda cash: cash.yearly) for run, _ in runs.values() for own in run.liabilities]
    present = {kind for flows in first_chunks for kind in flows.load(job.shelf)}
    kinds = [kind for kind in CASH if kind in detail.CORE or kind in present]
    fund = next((fund for fund in EQUITY_FUNDS if fund in layout.funds), None)
    sizes = {"group": len(names), "segment": len(segments), "scenario": len(numbers), "year": years}
    chunk_sizes = {"group": 1, "segment": 1, "scenario": valued.chunks[0].size, "year": years}
    by_scenario = [
        "treasury_1y",
        "treasury_20y",
        "assets",
        "investment_income",
        "portfolio_rate",
        *(kind.name for kind in kinds),
    ]
    for name in by_scenario + ["equity_wealth"] * bool(fund):
        create_chunked(group, name, schema.STOCHASTIC[name], sizes, chunk_sizes)

    followed = {index: run.followed or run.earned for index, (run, _) in runs.items()}

    def writing(number: int, chunk: Chunk) -> Task:
        parts = [
            Part(index, cells, run.assets[number], [own[number] for own in run.liabilities], followed[index][number])
            for index, (run, cells) in runs.items()
        ]
        return task(f"written/{chunk.start}", costs.WRITE * len(parts), write_chunk, chunk, parts, kinds, fund)

    return [writing(number, chunk) for number, chunk in enumerate(valued.chunks)]


def write_chunk(shelf: Shelf, chunk: Chunk, parts: Sequence[Part], kinds: Sequence[Kind], fund: str | None) -> None:
    group = zarr.open_group(shelf.store.zarr(), path="stochastic", mode="r+", use_consolidated=False)
    economy, scenarios = chunk.economy(shelf, chunk.months), slice(chunk.start, chunk.start + chunk.size)
    years = chunk.months // 12 + 1

    def write(name: str, index: tuple[int, ...], values: np.ndarray, first: int = 0, after: float = 0.0) -> None:
        whole = np.full((chunk.size, years), after)
        whole[:, first : first + len(values)] = values.T
        group[name][(*index, scenarios)] = whole  # type: ignore[index]

    one_year = economy.yields(1.0, every=12)
    write("treasury_1y", (), one_year)
    write("treasury_20y", (), economy.yields(20.0, every=12))
    if fund:
        write("equity_wealth", (), economy.wealth[fund][::12])
    discount = stochastic_discount(one_year)
    for part in parts:
        found = part.assets.load(shelf)
        assets, last = found.assets, len(found.assets) - 1
        write("assets", (part.group,), np.concatenate([assets, assets[last] * discount[last] / discount[last + 1 :]]))
        write("investment_income", (part.group,), found.investment_income, 1)
        flows = total(saved.part(lambda cash: cash.yearly).load(shelf) for saved in part.liabilities)
        for kind in kinds:
            write(kind.name, (part.group,), flows.get(kind, np.zeros((0, 1))), 1)
        for segment, rates in zip(part.segments, part.rates.load(shelf), strict=True):
            write("portfolio_rate", (part.group, segment), rates, after=np.nan)
