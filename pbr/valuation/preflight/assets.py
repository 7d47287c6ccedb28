"""The checks of a segment's derivatives and imported assets that need the valuation's scenarios."""

from collections.abc import Iterator, Mapping, Sequence

from pbr.assets.derivatives.keys import value_notices
from pbr.assets.derivatives.position import Derivatives
from pbr.assets.imported.keys import worth_notices
from pbr.assets.imported.position import Imported
from pbr.assets.portfolio import Portfolio
from pbr.assets.segments import Assets
from pbr.errors import Problems
from pbr.inputs.scenarios.settings import ScenarioSet, as_input_error
from pbr.manual.reserve import BASELINE_SCENARIO, DETERMINISTIC_SCENARIO
from pbr.notices import Notice
from pbr.products.economy import Economy
from scenarios.source import Source


def check_on_scenarios(
    assets: Assets, portfolios: Mapping[str, Portfolio], scenarios: ScenarioSet, months: int, faults: Problems
) -> Iterator[Notice]:
    for block in (block for name in portfolios for block in assets.segments[name].imported.values()):
        if not block.cash_flows.for_all:  # picking the stochastic scenarios takes time
            with faults.gather(), as_input_error():
                block.require(scenarios.tests, months, _test_scenario)
            with faults.gather(), as_input_error():
                block.require(scenarios.stochastic, months, "stochastic scenario {}".format)
    if not faults.found:
        baseline = scenarios.tests.select([BASELINE_SCENARIO])
        yield from doubtful_values(assets, portfolios, scenarios.curve, baseline, months)


def doubtful_values(
    assets: Assets, portfolios: Mapping[str, Portfolio], curve: Sequence[float], quiet: Source | None, months: int
) -> Iterator[Notice]:
    """The company's values against ours. Assets that are imported by scenario are valued on the first of `quiet`."""
    for name, portfolio in portfolios.items():
        file = assets.segments[name].derivatives
        for held in portfolio.holdings.positions:
            if isinstance(held, Derivatives) and file is not None:
                yield from value_notices(held, file.source, curve)
            elif isinstance(held, Imported) and held.paths.for_all:
                yield from worth_notices(held, Economy.level(curve, months))
            elif isinstance(held, Imported) and quiet is not None:
                yield from worth_notices(held, Economy.of(quiet.block(0, 1, months)))


def _test_scenario(number: int) -> str:
    return f"exclusion test scenario {number}" + ", the deterministic scenario" * (number == DETERMINISTIC_SCENARIO)
