"""What a run will take, judged before it starts."""

from collections.abc import Sequence
from dataclasses import dataclass

from pbr.assumptions.settings import MARGINS
from pbr.files.spool import PIECE
from pbr.valuation.blocks import ReserveGroup, batches
from pbr.valuation.modeling.liabilities import BLOCKS_IN_A_BATCH, MOST_BATCHES
from pbr.valuation.pipeline import segments_of
from pbr.valuation.preflight import Layout
from pbr.valuation.tasks import costs
from pbr.valuation.tasks.chunks import CHUNK, REMEMBERED

IDLE_PROCESS_BYTES = 350e6
DRIVER_BYTES_A_POLICY, MOST_POLICIES_HELD = 800, 2 * PIECE
RESULT_BYTES_A_POLICY = 150


@dataclass
class Estimate:
    """It takes every group that asks for the ratio test to fail it, and so errs on the high side."""

    steps: int = 0
    """Policy-scenario-months of the stochastic projection, on its first pass."""
    tasks: int = 0
    core_seconds: float = 0.0
    worker_bytes: float = IDLE_PROCESS_BYTES
    driver_bytes: float = IDLE_PROCESS_BYTES
    work_bytes: float = 0.0
    result_bytes: float = 0.0


def estimate(layouts: Sequence[Layout]) -> Estimate:
    """For a valuation and then its sensitivities."""
    total = Estimate()
    for layout in layouts:
        policies = len(layout.valuation.rows)
        total.tasks += len(batches([block for group in layout.groups for block in group.blocks], 1))
        total.core_seconds += costs.FORMULAIC_POLICY * policies
        total.work_bytes += 500 * policies
        for group in () if layout.early else layout.modeled:
            _add_group(total, layout, group, stored=layout is layouts[0])
        if layout.scenarios is not None:
            paths = 8 * layout.months * (10 + len(layout.funds))
            in_a_task = min(layout.scenarios.count, CHUNK) * (REMEMBERED * paths + 8 * 60 * layout.months)
            total.worker_bytes = max(total.worker_bytes, IDLE_PROCESS_BYTES + 100e6 + in_a_task)
            total.work_bytes += 0 if layout.scenarios.candidates.portable else paths * layout.scenarios.count
    policies = len(layouts[0].valuation.rows)
    total.driver_bytes += DRIVER_BYTES_A_POLICY * min(policies, MOST_POLICIES_HELD)
    total.result_bytes += RESULT_BYTES_A_POLICY * policies
    return total


def _add_group(total: Estimate, layout: Layout, group: ReserveGroup, *, stored: bool) -> None:
    settings, books = layout.valuation.settings, [layout.books[name] for name in group.plans]
    assert layout.scenarios is not None
    route = settings.groups[group.name].stochastic_exclusion if group.name in settings.groups else None
    scenarios = layout.scenarios.count if route in (None, "ratio_test") else 0
    universal = [block for block in group.blocks if layout.books[block.plan].by_scenario]
    varying, months = sum(block.months for block in universal), sum(block.months for block in group.blocks)
    segments, chunks = len(segments_of(layout, group)), -(-scenarios // CHUNK)
    once = [block for block in group.blocks if not layout.books[block.plan].by_scenario]
    parts = len(batches(universal, BLOCKS_IN_A_BATCH, MOST_BATCHES * segments))
    variants = (1 + settings.vm20.alternative_strategy) * (1 + any(book.cessions.projected for book in books))
    rounds = costs.CREDITING_PASSES if any(book.follows_portfolio for book in books) else 1
    passes = 1 + variants * (rounds - 1)
    margins = sum(
        stored and settings.vm20.test_margins and any(book.has_margin(name) for book in books) for name in MARGINS
    )

    total.steps += varying * scenarios + (months - varying) * bool(scenarios)
    total.core_seconds += (1 + margins) * costs.liabilities(months - varying, 1)
    total.core_seconds += (passes + margins * rounds) * costs.liabilities(varying, 16)
    total.core_seconds += passes * chunks * costs.liabilities(varying, scenarios // max(chunks, 1))
    total.core_seconds += (variants + margins) * rounds * costs.assets(group.horizon * segments, 16, costs.SEARCH_RUNS)
    total.core_seconds += variants * rounds * costs.assets(group.horizon * segments, scenarios, costs.COLLAR_RUNS)
    total.core_seconds += stored * chunks * costs.WRITE
    total.tasks += (1 + margins) * len(batches(once, 1, MOST_BATCHES * segments))
    total.tasks += (passes + margins * rounds) * (parts + segments + 1)
    total.tasks += chunks * (passes * (parts + segments) + variants * rounds * costs.COLLAR_RUNS + stored)
    total.work_bytes += 8 * 2.8 * group.horizon * scenarios * (parts + passes * segments)
    total.result_bytes += stored * scenarios * group.horizon / 12 * 8 * 9
