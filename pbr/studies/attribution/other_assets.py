"""What time does to a segment's derivatives and imported assets."""

import datetime as dt
from collections.abc import Iterator
from typing import Any

from pbr.assets.derivatives.position import Derivatives
from pbr.assets.derivatives.rolling import rolled
from pbr.assets.segments import Segment
from pbr.valuation.differences import table_changes
from pbr.valuation.preflight import Layout


def aged_keys(opening: Layout, name: str, closing: Segment | None, date: dt.date) -> dict[str, Any]:
    """A file that both dates give alike has not moved, so time does not move it only to have it moved back."""
    assets = opening.valuation.settings.assets
    assert assets is not None
    segment, blocks = assets.segments[name], {}
    for key, block in segment.imported.items():
        later = closing.imported.get(key) if closing else None
        same = later is not None and not table_changes(block.cash_flows, later.cash_flows)
        if aged := block.model_copy(update={"date": date}) if same else block.rolled(date):
            blocks[key] = aged
    keys: dict[str, Any] = {"imported": blocks} if segment.imported else {}
    old, new = segment.derivatives, closing.derivatives if closing else None
    if old is not None and (new is None or table_changes(old, new)) and name in opening.portfolios:
        assert opening.scenarios is not None
        (held,) = (each for each in opening.portfolios[name].holdings.positions if isinstance(each, Derivatives))
        keys["derivatives"] = rolled(old, held, date, opening.scenarios.curve)
    return keys


def not_rolled(opening: Layout) -> Iterator[str]:
    assets = opening.valuation.settings.assets
    for name in opening.portfolios:
        assert assets is not None
        for key, block in assets.segments[name].imported.items():
            if not block.cash_flows.for_all:
                yield (
                    f"Time cannot roll forward the block {key} of segment {name}, which is imported by scenario. "
                    "What it repaid between the two dates is in the step that holds assets."
                )
