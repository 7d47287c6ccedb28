"""The checks of a segment's derivatives and imported assets that need the valuation's scenarios."""

from collections.abc import Iterator, Mapping

from pbr.assets.derivatives.keys import value_notices
from pbr.assets.derivatives.position import Derivatives
from pbr.assets.model import Portfolio
from pbr.assets.segments import Assets
from pbr.errors import Problems
from pbr.inputs.scenarios.settings import ScenarioSet, as_input_error
from pbr.manual.reserve import DETERMINISTIC_SCENARIO
from pbr.notices import Notice


def check_on_scenarios(
    assets: Assets, portfolios: Mapping[str, Portfolio], scenarios: ScenarioSet, months: int, faults: Problems
) -> Iterator[Notice]:
    for name, portfolio in portfolios.items():
        segment = assets.segments[name]
        for block in segment.imported.values():
            if not block.cash_flows.for_all:  # picking the stochastic scenarios takes time
                with faults.gather(), as_input_error():
                    block.require(scenarios.tests, months, _test_scenario)
                with faults.gather(), as_input_error():
                    block.require(scenarios.stochastic, months, "stochastic scenario {}".format)
        for held in portfolio.holdings.positions:
            if isinstance(held, Derivatives) and segment.derivatives is not None:
                yield from value_notices(held, segment.derivatives.source, scenarios.curve)


def _test_scenario(number: int) -> str:
    return f"exclusion test scenario {number}" + ", the deterministic scenario" * (number == DETERMINISTIC_SCENARIO)
