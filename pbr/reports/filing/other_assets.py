"""The tables of the filing on a segment's derivatives and its imported assets."""

from collections.abc import Iterator
from typing import Any

from pbr.assets.derivatives.position import Derivatives
from pbr.results.printing.cells import NOT_APPLICABLE, Count, Rate, Spread
from pbr.results.printing.table import PrintedTable
from pbr.results.printing.totals import with_total
from pbr.valuation.preflight import Layout


def other_assets(layout: Layout) -> Iterator[PrintedTable]:
    """None for a company that has neither."""
    if rows := list(_derivatives(layout)):
        headings = ["Segment and kind", "Contracts", "Notional", "Statement value", "Accrued", "Model's market value"]
        note = "Held to maturity, with no future hedging. Values are of the whole segment, without accrued interest."
        yield PrintedTable("Derivatives held (VM-20 §7.K)", headings, with_total(rows), [note])
    if rows := list(_imported(layout)):
        headings = ["Segment and block", "Statement value", "Scenarios in the file", "Rating", "Average life", "Spread"]
        note = "A block with no rating bears the default costs that its file gives."
        notes = [note] * any(row[3] is NOT_APPLICABLE for row in rows)
        yield PrintedTable("Assets projected by another system (VM-20 §7.F.1)", headings, rows, notes)


def _derivatives(layout: Layout) -> Iterator[list[Any]]:
    for name, portfolio in layout.portfolios.items():
        for held in portfolio.holdings.positions:
            if isinstance(held, Derivatives):
                assert layout.scenarios is not None
                rows = held.on_valuation_date(layout.scenarios.curve)
                for (kind, side), own in rows.groupby(["kind", "side"]):
                    sums = own[["notional", "book_value", "accrued", "model_value"]].sum()
                    yield [f"{name}: {kind}s, {str(side).replace('_', ' ')}", Count(len(own)), *sums.tolist()]


def _imported(layout: Layout) -> Iterator[list[Any]]:
    assets = layout.valuation.settings.assets
    assert assets is not None
    for segment in layout.portfolios:
        for name, block in assets.segments[segment].imported.items():
            held = block.cash_flows
            yield [
                f"{segment}: {name}",
                held.value,
                "one for all" if held.for_all else Count(len(held.rows)),
                NOT_APPLICABLE if block.rating is None else str(block.rating),
                NOT_APPLICABLE if block.average_life is None else Rate(block.average_life),
                NOT_APPLICABLE if block.spread is None else Spread(block.spread),
            ]
