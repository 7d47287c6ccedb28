"""The figures behind the calendar-year rates: those shipped, and the user's own. All are exact fractions."""

import csv
from collections.abc import Callable, Hashable
from fractions import Fraction
from functools import cache
from typing import Annotated, Any

from pydantic import Field

from pbr.errors import InputError, Problem
from pbr.files.columns import Column
from pbr.files.settings import Section
from pbr.law.states import data
from pbr.tables.fields import AS_WRITTEN, Interest, RecordFile, records_in

Year = Annotated[int, Field(ge=1980, le=2200)]
LIFE_RATES = {
    "issue_year": Column("integer", "Calendar year of issue"),
    "guarantee_years": Column("integer", "Any guarantee duration in the band, such as 10, 20 or 21"),
    "rate": Column("interest", "Maximum valuation rate"),
}
REFERENCE_RATES = {
    "year": Column("integer", "The year in whose June the averages end"),
    "average_12_months": Column("interest", "Moody's corporate yield over 12 months"),
    "average_36_months": Column("interest", "Moody's corporate yield over 36 months"),
}
MONTHLY_YIELDS = {
    "date": Column("date", "Any day of the month", aliases=("month",)),
    "rate": Column("interest", "Moody's monthly average corporate yield", aliases=("yield",)),
}
PAYOUT_RATES = {
    "date": Column("date", "Any day of the quarter; for a jumbo rate, the premium determination date"),
    "bucket": Column("code", "A, B, C or D", codes=dict.fromkeys("ABCD", ())),
    "jumbo": Column("code", "Y or N", "N", codes={"Y": ("yes", "true"), "N": ("no", "false")}),
    "rate": Column("interest", "Maximum valuation rate"),
}


class InterestSources(Section):
    """Each goes before the shipped figures in the years that it covers."""

    life_rates: Annotated[RecordFile, records_in(LIFE_RATES), AS_WRITTEN] | None = None
    monthly_yields: Annotated[RecordFile, records_in(MONTHLY_YIELDS), AS_WRITTEN] | None = None
    reference_rates: Annotated[RecordFile, records_in(REFERENCE_RATES), AS_WRITTEN] | None = None
    payout_rates: Annotated[RecordFile, records_in(PAYOUT_RATES), AS_WRITTEN] | None = None
    section_7702: dict[Annotated[int, Field(ge=2017)], Interest] = Field(default_factory=dict)
    """The floor of the nonforfeiture rate under VM-02, by year of issue."""


def exact(rate: float) -> Fraction:
    """The decimal that was written, without the error of its binary form."""
    return Fraction(f"{rate:.10f}")


def keyed(records: RecordFile | None, key: Callable[[Any], Hashable], column: str) -> dict[Any, Any]:
    """A user's rows by their key. Two rows with one key are refused."""
    if records is None:
        return {}
    found: dict[Any, Any] = {}
    problems = []
    for row in records.rows.itertuples():
        if (first := found.setdefault(key(row), row)) is not row:
            message = f"Row {first.Index} already gives this rate."
            problems.append(Problem("Repeated rate", message, records.source, row.Index, column, "Keep one of them."))
    if problems:
        raise InputError(*problems)
    return found


def _rows(name: str) -> list[dict[str, str]]:
    return list(csv.DictReader(line for line in data(name).splitlines() if not line.startswith("#")))


@cache
def shipped_life_rates() -> dict[tuple[int, int], tuple[Fraction, str]]:
    """The rate and its status, by year of issue and band of guarantee duration."""
    return {
        (int(row["issue_year"]), int(row["guarantee_years"])): (Fraction(row["percent"]) / 100, row["status"])
        for row in _rows("life_rates.csv")
    }


@cache
def shipped_averages() -> dict[tuple[int, int], tuple[Fraction, str]]:
    """The average and its status, by the year of its last June and its length in months."""
    return {
        (int(row["year"]), months): (Fraction(row[f"months_{months}"]) / 100, row["status"])
        for row in _rows("reference_rates.csv")
        for months in (12, 36)
    }
