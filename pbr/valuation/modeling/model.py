"""The cash flow model of one VM-20 group: its deterministic and stochastic reserves, with their starting assets."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Generic, TypeVar

import numpy as np

from cluster import Job
from pbr.arrays import Money
from pbr.assets.portfolio import Portfolio
from pbr.manual.reserve import DETERMINISTIC_SCENARIO, cte
from pbr.manual.starting_assets import FIRST_SLOPE, next_amount, secant_slope
from pbr.manual.vm20.groups import Method
from pbr.products.flows import BENEFITS, summed, yearly
from pbr.projection.requests import Purpose
from pbr.valuation.modeling.crediting import Rates, agree, greatest_change, unsettled
from pbr.valuation.modeling.liabilities import Liabilities
from pbr.valuation.tasks import costs
from pbr.valuation.tasks.assets import Accumulated, Cells, Detail, Horizon, Settled, accumulate, settle
from pbr.valuation.tasks.chunks import Chunk
from pbr.valuation.tasks.liabilities import LAYERS, Cash, Once, Setting
from pbr.valuation.tasks.records import Saved, task
from pbr.valuation.tasks.steps import Steps, Wave, together

LANE = DETERMINISTIC_SCENARIO - 1
MOST_TRIES = 30
PILOT_CHUNKS = 2
"""A large set is first solved on these alone, which leaves the whole of it little to correct."""
HALF_A_CENT = 0.005
LAST_BENEFITS = 1e-4
"""A group has all but run off when only this share of its benefits is still to be paid."""
Assets = TypeVar("Assets", Settled, Accumulated)
Projections = list[list[Saved[Cash]]]
"""Liabilities by segment and chunk."""


@dataclass(frozen=True)
class Run(Generic[Assets]):
    """A projection of liabilities and assets that have been brought into agreement."""

    reserves: Money
    """On each scenario, before PIMR."""
    assets: list[Saved[Assets]]
    """By chunk."""
    liabilities: Projections
    tries: list[tuple[float, float]] = field(default_factory=list)
    """Each amount of starting assets that was tried, with the stochastic reserve before PIMR that it gave."""
    slope: float = FIRST_SLOPE
    changes: list[float] = field(default_factory=list)
    """The change in the reserves at each pass after the first, as a share of their size."""
    followed: list[Rates] = field(default_factory=list)
    """By chunk: the portfolio rates that the liabilities followed, if they followed any."""

    @property
    def outcome(self) -> Money:
        return self.reserves

    @property
    def earned(self) -> list[Rates]:
        return [saved.part(lambda found: found.earned) for saved in self.assets]


@dataclass(frozen=True, eq=False)
class Model:
    job: Job
    name: str
    prefix: str
    liabilities: Sequence[Liabilities]
    portfolios: Sequence[Portfolio]
    months: int
    method: Method
    scale: float
    """An amount that is material for the group, against which convergence is judged."""
    stochastic_years: int | None = None
    layers: tuple[str, ...] = tuple(LAYERS)
    detail: bool = True
    """Whether deterministic runs keep their monthly flows, and not only their reserves."""
    once: Sequence[Once] = ()
    first_pass: dict[str, Projections] = field(default_factory=dict)
    """Liabilities on the market rule, which every variant of this model shares."""
    assets_see: Chunk | None = None
    """In a deterministic run, what the assets are projected on, if that is not the liabilities' scenarios."""

    def variant(self, name: str, portfolios: Sequence[Portfolio] = (), layers: tuple[str, ...] = ()) -> "Model":
        """The same liabilities, with another investment strategy or fewer layers of reinsurance."""
        return replace(
            self, prefix=f"{self.prefix}/{name}", portfolios=portfolios or self.portfolios, layers=layers or self.layers
        )

    def before_reinsurance(self, tests: Chunk) -> Steps["Model"]:
        """The same projection serves, less its ceded flows, unless the treaties change who lapses, or any balance."""
        model = self.variant("gross", layers=("direct",))
        books = [book for cell in self.liabilities for book in cell.books.values()]
        if not any(book.lapses_depend_on_treaties or book.cessions.cedes_balances for book in books):
            return model
        model = replace(model, liabilities=[cell.before_reinsurance() for cell in self.liabilities])
        return (yield from model.prepared(tests, ["deterministic", "stochastic"]))

    def without(self, tests: Chunk, *margins: str) -> Steps[Run[Settled]]:
        """The deterministic runs with these margins removed."""
        liabilities = [cell.without(*margins) for cell in self.liabilities]
        prefix = f"{self.prefix}/without-{'-'.join(margins)}"
        model = yield from replace(self, prefix=prefix, liabilities=liabilities).prepared(tests, ["deterministic"])
        return (yield from model.deterministic(tests))

    def prepared(self, tests: Chunk, purposes: Sequence[Purpose]) -> Steps["Model"]:
        """With the flows that do not depend on the scenario, and the first pass on the test scenarios."""
        once = yield from together(cell.project_once(self.months, purposes) for cell in self.liabilities)
        model = replace(self, once=once, first_pass={})
        yield from model.project_first("deterministic", [tests])
        return model

    def project_first(self, purpose: Purpose, chunks: Sequence[Chunk]) -> Steps[None]:
        """Project the shared pass. Call it before variants run side by side."""
        if purpose not in self.first_pass:
            self.first_pass[purpose] = yield from self._project(purpose, purpose, chunks, None)

    def deterministic(self, tests: Chunk, starting: Sequence[float] | None = None) -> Steps[Run[Settled]]:
        """The reserve on each test scenario: by direct iteration, or by gross premiums on `starting` assets."""
        name = "direct_iteration" if starting is None else "gross_premium"

        def run_assets(key: str, liabilities: Projections, _: Run[Settled] | None) -> Steps[Run[Settled]]:
            weight = costs.assets(self.months * len(liabilities), tests.size, costs.SEARCH_RUNS)
            cells, seen = self._cells(liabilities, 0), self.assets_see or tests
            settling = task(key, weight, settle, cells, seen, self.months, self.layers, starting)
            yield Wave("deterministic reserves", [settling])
            if starting is None:
                reserves = settling.result.part(lambda found: found.direct_iteration)
            else:
                reserves = _detail(settling.result).part(lambda detail: detail.totals.gross_premium)
            return Run(reserves.load(self.job.shelf), [settling.result], liabilities)

        return (yield from self._agreed(name, "deterministic", [tests], run_assets))

    def stochastic(
        self, chunks: Sequence[Chunk], deterministic: Run[Settled], additional: float
    ) -> Steps[Run[Accumulated]]:
        """The scenario reserves, on starting assets equal to the modeled reserve before PIMR (VM-20 §7.D)."""
        least, horizon = float(deterministic.reserves[LANE]), self.horizon(deterministic)

        def solve(
            key: str, liabilities: Projections, count: int, lead: Run[Accumulated] | None
        ) -> Steps[Run[Accumulated]]:
            """On the first `count` chunks, from where the `lead` ended."""
            amount, slope = (lead.tries[-1][0], lead.slope) if lead else (max(least, 0.0), FIRST_SLOPE)
            tries = []
            for attempt in range(MOST_TRIES):
                starting = self.split(deterministic, amount)
                name = f"{key}/{attempt}"
                assets = yield from self._accumulated(name, liabilities, chunks[:count], starting, horizon)
                by_chunk = [saved.part(lambda found: found.scenario_reserve).load(self.job.shelf) for saved in assets]
                reserves = np.concatenate(by_chunk)
                tries.append((amount, cte(reserves) + additional))
                wanted, slope = max(least, tries[-1][1]), secant_slope(tries, slope)
                pimr = sum(self.pimr(starting))
                if abs(wanted - amount) <= self.method.starting_asset_tolerance * abs(wanted - pimr) + HALF_A_CENT:
                    return Run(reserves, assets, liabilities, tries, slope)
                amount = max(next_amount(tries, slope), least)
            message = f"Starting assets and the stochastic reserve did not settle for group {self.name}."
            raise unsettled(message, "starting_asset_tolerance")

        def run_assets(key: str, liabilities: Projections, earlier: Run[Accumulated] | None) -> Steps[Run[Accumulated]]:
            if earlier is None and len(chunks) >= 4 * PILOT_CHUNKS:
                earlier = yield from solve(f"{key}/pilot", liabilities, PILOT_CHUNKS, None)
            return (yield from solve(key, liabilities, len(chunks), earlier))

        return (yield from self._agreed("stochastic", "stochastic", chunks, run_assets))

    @property
    def tested_years(self) -> int:
        return min(self.stochastic_years or self.months // 12, self.months // 12)

    def horizon(self, deterministic: Run[Settled]) -> Horizon:
        """A cut-off is compared with the whole projection, and that with the year of the `LAST_BENEFITS`."""
        years = self.months // 12
        if self.tested_years < years:
            return Horizon(years, self.tested_years, years)
        flows = _detail(deterministic.assets[0]).part(lambda detail: detail.totals.monthly).load(self.job.shelf)
        benefits = np.broadcast_to(summed(flows, BENEFITS, self.months), (self.months, len(deterministic.reserves)))
        paid = np.cumsum(yearly(benefits)[:, LANE])
        return Horizon(years, years, 1 + int(np.argmax(paid >= (1 - LAST_BENEFITS) * paid[-1])))

    def compared(self, stochastic: Run[Accumulated]) -> float:
        """What the CTE would gain at the horizon that it is compared with, on the same starting assets."""
        reserves = [
            saved.part(lambda found: found.compared_reserve).load(self.job.shelf) for saved in stochastic.assets
        ]
        return cte(np.concatenate(reserves)) - cte(stochastic.reserves)

    def details(self, run: Run[Settled]) -> Detail:
        """What a deterministic run kept by month, for all the test scenarios."""
        return _detail(run.assets[0]).load(self.job.shelf)

    def enough(self, deterministic: Run[Settled], lane: int = LANE) -> list[float]:
        """By segment: the general account's starting assets that just suffice."""
        by_segment = deterministic.assets[0].part(lambda found: found.enough).load(self.job.shelf)
        return [float(amounts[lane]) for amounts in by_segment]

    def pimr(self, starting: Sequence[float]) -> list[float]:
        """By segment, with these starting assets in its general account."""
        return [portfolio.pimr_on(amount) for portfolio, amount in zip(self.portfolios, starting, strict=True)]

    def own_pimr(self, deterministic: Run[Settled], lane: int = LANE) -> float:
        """On the assets that just suffice."""
        return sum(self.pimr(self.enough(deterministic, lane)))

    def split(self, deterministic: Run[Settled], total: float) -> list[float]:
        """A segment's general account starts with its deterministic reserve, and a share of the rest by benefits."""
        segments = _detail(deterministic.assets[0]).part(lambda detail: detail.segments).load(self.job.shelf)
        enough = np.array(self.enough(deterministic))
        weights = np.abs([segment.benefits[LANE] for segment in segments]) + HALF_A_CENT
        return (enough + (total - deterministic.reserves[LANE]) * weights / weights.sum()).tolist()

    def _agreed(
        self,
        name: str,
        purpose: Purpose,
        chunks: Sequence[Chunk],
        run_assets: Callable[[str, Projections, Run[Assets] | None], Steps[Run[Assets]]],
    ) -> Steps[Run[Assets]]:
        """Run the assets, and while credited rates follow them, project the liabilities again."""
        prefix = f"{self.prefix}/{name}"
        first = yield from run_assets(f"{prefix}/0", self.first_pass[purpose], None)
        if not any(book.follows_portfolio for cell in self.liabilities for book in cell.books.values()):
            return first

        def again(key: str, rates: list[Rates], earlier: Run[Assets]) -> Steps[Run[Assets]]:
            liabilities = yield from self._project(key, purpose, chunks, rates)
            return (yield from run_assets(key, liabilities, earlier))

        change = partial(greatest_change if purpose == "deterministic" else _stochastic_change, scale=self.scale)
        agreed = yield from agree(prefix, first, again, change, self.method, f"for group {self.name}")
        return replace(agreed.last, changes=agreed.changes, followed=agreed.followed)

    def _accumulated(
        self, key: str, liabilities: Projections, chunks: Sequence[Chunk], starting: list[float], horizon: Horizon
    ) -> Steps[list[Saved[Accumulated]]]:
        tasks = []
        for number, chunk in enumerate(chunks):
            weight, cells = costs.assets(self.months * len(liabilities), chunk.size), self._cells(liabilities, number)
            tasks.append(task(f"{key}/{chunk.start}", weight, accumulate, cells, chunk, horizon, self.layers, starting))
        yield Wave("stochastic reserves", tasks)
        return [each.result for each in tasks]

    def _project(
        self, name: str, purpose: Purpose, chunks: Sequence[Chunk], rates: list[Rates] | None
    ) -> Steps[Projections]:
        detail = purpose == "deterministic" and self.detail

        def settings(cell: int) -> list[Setting]:
            return [
                Setting(chunk, self.months, purpose, detail, rates[number].item(cell) if rates else None)
                for number, chunk in enumerate(chunks)
            ]

        cells = enumerate(zip(self.liabilities, self.once, strict=True))
        return (yield from together(cell.project(name, once, settings(number)) for number, (cell, once) in cells))

    def _cells(self, liabilities: Projections, chunk: int) -> Cells:
        return [(portfolio, own[chunk]) for portfolio, own in zip(self.portfolios, liabilities, strict=True)]


def _detail(settled: Saved[Settled]) -> Saved[Detail]:
    return settled.part(lambda found: found.detail)


def _stochastic_change(before: Money, after: Money, scale: float) -> float:
    """Stochastic scenarios count through their mean move and their CTE, and not each alone."""
    move = max(np.abs(after - before).mean(), abs(cte(after) - cte(before)))
    return float(move / max(np.abs(after).mean(), scale))
