"""The section on assets: what each group holds on the deterministic scenario."""

from collections.abc import Iterator

from pbr.reports import plots
from pbr.reports.report.blocks import Block, Folded, Heading, Pair, Picture
from pbr.results.assets import at_the_start, by_year, groups_with_assets
from pbr.results.results import Results


def assets(results: Results) -> Iterator[Block]:
    if not (groups := groups_with_assets(results)):
        return
    yield (
        "General account assets on the deterministic scenario, and on the strategy held. Balances are taken once the "
        "month's cash has been invested or raised. The liabilities' duration is that of their net payments on the "
        "Treasury curve, as projected: it leaves out how lapses and credited rates would answer a change in rates."
    )
    for group in groups:
        yield Heading(f"Group {group}")
        yield at_the_start(results, group)
        yield Pair(
            [
                Picture.half(plots.asset_classes, results, group, "Debt is below the line."),
                Picture.half(
                    plots.durations, results, group, "Where the liabilities are higher, a fall in rates hurts."
                ),
            ]
        )
        yield Folded("By class and year", by_year(results, group))
