"""The control totals beyond the face amount, premium and fund, as `pbr check`, the report and the filing show them."""

from collections.abc import Iterator

import pandas as pd

from pbr.products.amounts import ASSET_TOTALS, OTHER_AMOUNTS, RARE_ASSET_TOTALS
from pbr.results.printing.cells import Cents, Count
from pbr.results.printing.table import PrintedTable, Row
from pbr.results.printing.totals import with_total


def other_amounts(totals: pd.DataFrame, title: str, most_columns: int) -> Iterator[PrintedTable]:
    """An amount that no plan has is left out, and so is a plan that has none of a table's amounts."""
    held = totals.fillna(0.0) != 0
    names = [str(name) for name in totals if held[name].any()]
    for start in range(0, len(names), most_columns):
        shown = names[start : start + most_columns]
        figures = totals.loc[held[shown].any(axis=1), shown]
        rows: list[Row] = [[plan, *map(Cents, amounts)] for plan, *amounts in figures.itertuples()]
        headings = [OTHER_AMOUNTS[name].heading if name in OTHER_AMOUNTS else name for name in shown]
        yield PrintedTable(title, ["Plan", *headings], with_total(rows, "All plans"))


def assets(totals: pd.DataFrame, title: str) -> Iterator[PrintedTable]:
    """Derivatives and imported assets have a table of their own, if there are any."""
    usual, rare = totals.drop(columns=list(RARE_ASSET_TOTALS)), totals[list(RARE_ASSET_TOTALS)]
    for figures, shown in ((usual, usual.notna()), (rare, rare.fillna(0.0) != 0)):
        if shown.any(axis=None):
            rows: list[Row] = [[name, Count(count), *map(Cents, sums)] for name, count, *sums in figures.itertuples()]
            headings = [ASSET_TOTALS[name] for name in figures.columns]
            own = f"{title}: derivatives and imports" if title and figures is rare else title
            yield PrintedTable(own, ["Segment", *headings], with_total(rows, "All segments"))
