"""Modeled reserves that are struck before the valuation date (VM-20 §2.E), and the section `[vm20.early]`."""

import calendar
import datetime as dt
from typing import Annotated, Literal, Self

from pydantic import AfterValidator, Field, StringConstraints, ValidationInfo, model_validator

from pbr.files.settings import Section
from pbr.tables.fields import files

MOST_MONTHS = 3
Amount = Annotated[float, Field(strict=True, allow_inf_nan=False)]
METHODS = {
    "excess": (
        "Each modeled reserve keeps its distance from the NPR less deferred premiums, for each dollar of face amount. "
        "The scenario phase-in is that of the valuation date, and any amount that the company states is then added."
    ),
    "stated": (
        "The company has worked out each adjustment, and states it. The scenario phase-in is that of the valuation "
        "date."
    ),
}


def _located(path: str, info: ValidationInfo) -> str:
    return files(info).locate(path)


class Adjustment(Section):
    """Added to one group's early reserves, as for a move in interest rates."""

    deterministic: Amount | None = None
    stochastic: Amount | None = None
    deterministic_before_reinsurance: Amount | None = None
    stochastic_before_reinsurance: Amount | None = None


class Early(Section):
    results: Annotated[str, AfterValidator(_located)]
    method: Literal["excess", "stated"]
    justification: Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, strict=True)]
    """Why the result is not materially less than one struck at the valuation date (VM-31 §3.D.11.i.ii)."""
    adjustments: dict[str, Adjustment] = Field(default_factory=dict)
    """By group."""

    @model_validator(mode="after")
    def _adjusts(self) -> Self:
        if self.method == "stated" and not self.adjustments:
            raise ValueError('method = "stated" needs the adjustments of each group.')
        return self


def earliest_date(date: dt.date) -> dt.date:
    """Three months before. From the end of a month it is the end of a month."""
    year, month = divmod(12 * date.year + date.month - 1 - MOST_MONTHS, 12)
    last = calendar.monthrange(year, month + 1)[1]
    at_month_end = date.day == calendar.monthrange(date.year, date.month)[1]
    return dt.date(year, month + 1, last if at_month_end else min(date.day, last))


def with_same_excess(modeled: float, early_npr: float, npr: float, growth: float) -> float:
    """Each NPR is net of deferred premiums. `growth` is the face amount now over that at the early date.

    A shortfall under the NPR is kept as an excess is.
    """
    return npr + growth * (modeled - early_npr)
