"""What several sheets of the close take from the two valuations."""

import datetime as dt
from collections.abc import Sequence

import pandas as pd

from pbr.reports.filing.sheets import added
from pbr.studies.filing.booked import SIDES, booked
from pbr.studies.filing.evidence import Statement

SIDE_HEADINGS = [side.capitalize() for side in SIDES]
TOTAL = "Total"


def day(statement: Statement) -> str:
    date = dt.date.fromisoformat(statement.date)
    return f"{date.day} {date:%B %Y}"


def stored(statement: Statement, side: str = "net") -> float:
    """The booked reserve from the store's totals by group. The sheets are made from its policies, and tie to this."""
    return added(booked(statement.groups)[side])


def by_line(statement: Statement, figures: pd.Series, lines: Sequence[str]) -> list[float]:
    """`figures` is a column of the statement's `policies`."""
    sums = figures.groupby(statement.policies["product_line"]).sum(skipna=False)
    return [float(sums.get(line, 0.0)) for line in lines]


def booked_by_line(statement: Statement, lines: Sequence[str], side: str = "net") -> list[float]:
    return by_line(statement, booked(statement.policies)[side], lines)
