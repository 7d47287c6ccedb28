"""The cash flow model of one VM-20 group: its deterministic and stochastic reserves, with their starting assets."""

from collections.abc import Callable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from cluster import Job, Task
from cluster.shelf import Arrays
from pbr.arrays import Floats, Money
from pbr.assets.model import Portfolio
from pbr.errors import InputError, Problem
from pbr.manual.reserve import DETERMINISTIC_SCENARIO, cte
from pbr.manual.starting_assets import FIRST_SLOPE, next_amount, secant_slope
from pbr.manual.vm20.groups import Method
from pbr.projection.requests import Purpose
from pbr.valuation.liabilities import Liabilities, Once
from pbr.valuation.tasks import assets as asset_tasks
from pbr.valuation.tasks import costs
from pbr.valuation.tasks.chunks import Chunk
from pbr.valuation.tasks.liabilities import LAYERS, Setting
from pbr.valuation.tasks.steps import Steps, Wave, together

LANE = DETERMINISTIC_SCENARIO - 1
MOST_TRIES = 30
PILOT_CHUNKS = 2
"""A large set is first solved on these alone, which leaves the whole of it little to correct."""
HALF_A_CENT = 0.005


@dataclass(frozen=True)
class Run:
    """A projection of liabilities and assets that have been brought into agreement."""

    reserves: Money
    """On each scenario, before PIMR."""
    keys: list[str]
    """The assets' results, by chunk."""
    liabilities: list[list[str]]
    """By segment and chunk."""
    tries: list[tuple[float, float]] = field(default_factory=list)
    """Each amount of starting assets that was tried, with the stochastic reserve before PIMR that it gave."""
    slope: float = FIRST_SLOPE
    changes: list[float] = field(default_factory=list)
    """The change in the reserves at each pass after the first, as a share of their size."""
    earned: list[str] = field(default_factory=list)
    """The keys of the portfolio rates that the liabilities followed, if they followed any."""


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
    layers: tuple[str, ...] = tuple(LAYERS)
    detail: bool = True
    """Whether deterministic runs keep their monthly flows, and not only their reserves."""
    once: Sequence[Once] = ()
    first_pass: dict[str, list[list[str]]] = field(default_factory=dict)
    """Liabilities on the market rule, which every variant of this model shares."""

    def variant(self, name: str, portfolios: Sequence[Portfolio] = (), layers: tuple[str, ...] = ()) -> "Model":
        """The same liabilities, with another investment strategy or fewer layers of reinsurance."""
        return replace(
            self, prefix=f"{self.prefix}/{name}", portfolios=portfolios or self.portfolios, layers=layers or self.layers
        )

    def before_reinsurance(self, tests: Chunk) -> Steps["Model"]:
        """The same projection serves, less its ceded flows, unless the treaties change who lapses."""
        model = self.variant("gross", layers=("direct",))
        if not any(book.lapses_depend_on_treaties for cell in self.liabilities for book in cell.books.values()):
            return model
        model = replace(model, liabilities=[cell.before_reinsurance() for cell in self.liabilities])
        return (yield from model.prepared(tests, ["deterministic", "stochastic"]))

    def without(self, tests: Chunk, *margins: str) -> Steps[Run]:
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

    def deterministic(self, tests: Chunk, starting: Sequence[float] | None = None) -> Steps[Run]:
        """The reserve on each test scenario: by direct iteration, or by gross premiums on `starting` assets."""
        name = "direct_iteration" if starting is None else "gross_premium"

        def run_assets(key: str, liabilities: list[list[str]], _: Run | None) -> Steps[Run]:
            arguments = (self._cells(liabilities, 0), tests, self.months, self.layers, starting)
            weight = costs.assets(self.months * len(liabilities), tests.size, costs.SEARCH_RUNS)
            yield Wave("deterministic reserves", [Task(key, asset_tasks.settle, arguments, weight)])
            return Run(self.job.shelf.load(key, [name])[name], [key], liabilities)

        return (yield from self._agreed(name, "deterministic", [tests], run_assets))

    def stochastic(self, chunks: Sequence[Chunk], deterministic: Run, additional: float, pimr: float) -> Steps[Run]:
        """The scenario reserves, on starting assets equal to the modeled reserve before PIMR (VM-20 §7.D)."""
        least = float(deterministic.reserves[LANE])

        def solve(key: str, liabilities: list[list[str]], count: int, lead: Run | None) -> Steps[Run]:
            """On the first `count` chunks, from where the `lead` ended."""
            amount, slope = (lead.tries[-1][0], lead.slope) if lead else (max(least, 0.0), FIRST_SLOPE)
            tries = []
            for attempt in range(MOST_TRIES):
                keys = [f"{key}/{attempt}/{chunk.start}" for chunk in chunks[:count]]
                yield self._accumulating(keys, liabilities, chunks, self.split(deterministic, amount))
                found = [self.job.shelf.load(done, ["scenario_reserve"])["scenario_reserve"] for done in keys]
                reserves = np.concatenate(found)
                tries.append((amount, cte(reserves) + additional))
                wanted, slope = max(least, tries[-1][1]), secant_slope(tries, slope)
                if abs(wanted - amount) <= self.method.starting_asset_tolerance * abs(wanted - pimr) + HALF_A_CENT:
                    return Run(reserves, keys, liabilities, tries, slope)
                amount = max(next_amount(tries, slope), least)
            raise self._unsettled("Starting assets and the stochastic reserve", "starting_asset_tolerance")

        def run_assets(key: str, liabilities: list[list[str]], earlier: Run | None) -> Steps[Run]:
            if earlier is None and len(chunks) >= 4 * PILOT_CHUNKS:
                earlier = yield from solve(f"{key}/pilot", liabilities, PILOT_CHUNKS, None)
            return (yield from solve(key, liabilities, len(chunks), earlier))

        return (yield from self._agreed("stochastic", "stochastic", chunks, run_assets))

    def details(self, run: Run) -> Arrays:
        """Everything that a deterministic run kept, for all the test scenarios."""
        return self.job.shelf.load(run.keys[0])

    def split(self, deterministic: Run, total: float) -> list[float]:
        """A segment's general account starts with its deterministic reserve, and a share of the rest by benefits."""
        cells = range(len(self.portfolios))
        found = self.job.shelf.load(
            deterministic.keys[0], [f"{name}/{cell}" for name in ("enough", "benefits") for cell in cells]
        )
        enough, benefits = (
            np.array([found[f"{name}/{cell}"][LANE] for cell in cells]) for name in ("enough", "benefits")
        )
        weights = np.abs(benefits) + HALF_A_CENT
        return (enough + (total - deterministic.reserves[LANE]) * weights / weights.sum()).tolist()

    def _agreed(
        self,
        name: str,
        purpose: Purpose,
        chunks: Sequence[Chunk],
        run_assets: Callable[[str, list[list[str]], Run | None], Steps[Run]],
    ) -> Steps[Run]:
        """Run the assets, and while credited rates follow them, project the liabilities again (VM-20 §7.C).

        A year's rate follows from earlier cash flows, so the passes close in quickly. Where a pass undoes most of the
        last one, as it can when a portfolio is nearly empty, later passes go only half as far.
        """
        run = yield from run_assets(f"{self.prefix}/{name}/0", self.first_pass[purpose], None)
        if not any(book.follows_portfolio for cell in self.liabilities for book in cell.books.values()):
            return run
        changes, followed, step, last_move = [], run.keys, 1.0, np.zeros(len(run.reserves))
        for number in range(1, self.method.most_passes):
            key, earlier = f"{self.prefix}/{name}/{number}", run
            followed = earlier.keys if step == 1 else (yield from self._towards(key, followed, earlier.keys, step))
            run = yield from run_assets(key, (yield from self._project(key, purpose, chunks, followed)), earlier)
            changes.append(_change(earlier.reserves, run.reserves, self.scale, every=purpose == "deterministic"))
            if changes[-1] <= self.method.crediting_tolerance:
                return replace(run, changes=changes, earned=followed)
            move = run.reserves - earlier.reserves
            if (move * last_move).sum() < -0.5 * (last_move**2).sum():
                step /= 2
            last_move = move
        raise self._unsettled("Credited rates and the portfolio's earned rates", "most_passes")

    def _accumulating(
        self, keys: list[str], liabilities: list[list[str]], chunks: Sequence[Chunk], starting: list[float]
    ) -> Wave:
        def task(number: int) -> Task:
            arguments = (self._cells(liabilities, number), chunks[number], self.months, self.layers, starting)
            weight = costs.assets(self.months * len(liabilities), chunks[number].size)
            return Task(keys[number], asset_tasks.accumulate, arguments, weight)

        return Wave("stochastic reserves", [task(number) for number in range(len(keys))])

    def _towards(self, key: str, old: list[str], new: list[str], step: float) -> Steps[list[str]]:
        names = [f"earned/{cell}" for cell in range(len(self.portfolios))]
        tasks = [
            Task(f"{key}/rates/{number}", asset_tasks.move_rates, (*keys, names, step), costs.TASK)
            for number, keys in enumerate(zip(old, new, strict=True))
        ]
        yield Wave("liabilities", tasks)
        return [task.key for task in tasks]

    def _project(
        self, name: str, purpose: Purpose, chunks: Sequence[Chunk], earned: list[str] | None
    ) -> Steps[list[list[str]]]:
        def settings(cell: int) -> list[Setting]:
            return [
                Setting(
                    chunk,
                    self.months,
                    purpose,
                    purpose == "deterministic" and self.detail,
                    (earned[number], f"earned/{cell}") if earned else None,
                )
                for number, chunk in enumerate(chunks)
            ]

        cells = enumerate(zip(self.liabilities, self.once, strict=True))
        return (yield from together(cell.project(name, once, settings(number)) for number, (cell, once) in cells))

    def _cells(self, liabilities: list[list[str]], chunk: int) -> list[tuple[Portfolio, str]]:
        return [(portfolio, keys[chunk]) for portfolio, keys in zip(self.portfolios, liabilities, strict=True)]

    def _unsettled(self, what: str, key: str) -> InputError:
        message = f"{what} did not settle for group {self.name}."
        return InputError(
            Problem("No convergence", message, column=f"vm20.{key}", remedy="Raise it, or review the strategy.")
        )


def _change(before: Floats, after: Floats, scale: float, *, every: bool) -> float:
    """Each test scenario counts alone. Stochastic scenarios count through their mean move and their CTE."""
    moves = np.abs(after - before)
    move = moves.max() if every else max(moves.mean(), abs(cte(after) - cte(before)))
    return float(move / max(np.abs(after).mean(), scale))
