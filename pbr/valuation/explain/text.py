"""An explanation as text, and as CSV."""

import re
from collections.abc import Iterator
from typing import Any

import pandas as pd

from pbr.files.formats import csv_text
from pbr.valuation.explain.steps import HELD
from pbr.valuation.explain.sums import TIMES, Step
from pbr.valuation.explain.working import Explanation

ALWAYS = ("policy_id", "policy_year", "q", "gross_premium", "net_premium", "basic_reserve", "deficiency_reserve")
WHERE_THEY_APPLY = ("segment", "segmented_reserve", "unitary_reserve", "minimum_cash_value", "npr_unfloored")
WHOLE_NUMBERS = ("segment", "age")
HEADINGS = {
    "policy_year": "Year",
    "q": "Valuation q",
    "net_premium": "Valuation net premium",
    "npr_q": "NPR q",
    "npr_net_premium": "NPR net premium",
    "npr_unfloored": "NPR before floors",
}
"""Any other column is headed by its own words."""
INTEREST = re.compile(r"(?i)interest( I\+?)?$|^valuation rate|guaranteed rate")
COUNT = re.compile(
    r"^Policy year|policy year$(?<!this policy year)|years n$|^Payments a year|payments left$|^Policies in"
)
DOLLARS = re.compile(
    r"(?i)^(?!weight).*(reserve|claims|premiums|value|assumed|riders|reinsurance|funding|cost, on the \w+)$"
    r"|^floor:|^with the policy|credit on"
)
"""Of labels. Any other figure under 10 may be a ratio, and keeps six places."""
UNFINISHED = "The reserve held also depends on {}.\nTo see it, give the results of a run: pbr explain RESULTS.ZARR {}"


def by_year(found: list[Explanation]) -> pd.DataFrame:
    frame = pd.concat([one.by_year for one in found], ignore_index=True)
    first = [*ALWAYS, *(name for name in WHERE_THEY_APPLY if name in frame)]
    frame = frame.reindex(columns=[*first, *(name for name in frame if name not in first)])
    return frame.astype({name: "Int64" for name in WHOLE_NUMBERS if name in frame})


def as_csv(frame: pd.DataFrame) -> str:
    return csv_text.as_csv(frame, float_format=_decimal)


def as_text(one: Explanation, *, booked: bool = False) -> str:
    """The single figures, the main columns by policy year, and the steps to the reserve held. Or those steps alone."""
    lines = [f"Policy {one.policy_id}"]
    if not booked:
        lines += _labelled(one.sections)
        lines += ["", "By policy year, with reserves at its end (--csv has every column)", _years(one)]
        lines += _labelled({heading: _aligned(own) for heading, own in one.beside.items()})
        lines += _sum(one.steps_beside)
    return "\n".join([*lines, *_sum(one.steps), *_unfinished(one), ""])


def _labelled(sections: dict[str, dict[str, Any]]) -> Iterator[str]:
    width = max((len(label) for figures in sections.values() for label in figures), default=0)
    for heading, figures in sections.items():
        yield from ["", heading] if figures and heading != "Policy" else []
        yield from (f"  {label:<{width}}  {_figure(label, figure)}" for label, figure in figures.items())


def _aligned(figures: dict[str, float]) -> dict[str, str]:
    return {label: f"{_money(amount):>14}" for label, amount in figures.items()}


def _years(one: Explanation) -> str:
    """The formulaic reserve's own rates and premiums stand beside it, and the net premium reserve's beside that."""
    frame = by_year([one]).dropna(axis=1, how="all")
    shared = [name for name in ("q", "net_premium") if f"crvm_{name}" in frame]
    for name in shared:
        frame = frame.assign(**{f"npr_{name}": frame[name], name: frame[f"crvm_{name}"]})
    main = [*ALWAYS[1:], *WHERE_THEY_APPLY[:-1], *(f"npr_{name}" for name in shared), WHERE_THEY_APPLY[-1]]
    main = [name for name in main if name in frame]
    frame = frame[main + [name for name in frame if name not in (*main, "policy_id")][: max(6 - len(main), 0)]]
    frame = frame.dropna(how="all", subset=frame.columns[1:])
    formats = dict.fromkeys(frame.select_dtypes(float), _money) | dict.fromkeys(("q", "npr_q"), "{:.6f}".format)
    return frame.to_string(index=False, na_rep="", formatters=formats, header=[f" {_heading(name)}" for name in frame])


def _heading(column: str) -> str:
    return HEADINGS.get(column) or re.sub("^Pv", "PV of", column.replace("_", " ").capitalize())


def _sum(steps: tuple[Step, ...]) -> Iterator[str]:
    amounts = [f"{step.amount:.8g}" if step.operation == TIMES else _money(step.amount) for step in steps]
    width, room, heading = max((len(step.item) for step in steps), default=0), max(map(len, amounts), default=0), ""
    for step, amount in zip(steps, amounts, strict=True):
        if step.part != heading:
            yield from ("", heading := step.part)
        yield f"  {step.sign} {step.item:<{width}}  {amount:>{room}}"


def _unfinished(one: Explanation) -> Iterator[str]:
    if one.steps[-1].item != HELD:
        under_vm20 = any(heading.startswith("Net premium reserve") for heading in one.sections)
        lacking = "its group's modeled reserves and floor" if under_vm20 else "the aggregate floor on all life reserves"
        yield from ("", UNFINISHED.format(lacking, one.policy_id))


def _money(amount: float) -> str:
    return f"{round(amount, 2) + 0.0:,.2f}"


def _figure(label: str, figure: Any) -> str:
    if not isinstance(figure, float):
        return str(figure)
    if INTEREST.search(label) and 0 < figure < 0.25:
        return re.sub(r"(\.\d\d\d*?)0*%", r"\1%", f"{figure:.4%}")
    if COUNT.search(label) and figure.is_integer():
        return f"{figure:,.0f}"
    return _money(figure) if abs(figure) >= 10 or DOLLARS.search(label) else f"{round(figure, 6) + 0.0:g}"


def _decimal(number: float) -> str:
    """Ten places hide the rounding noise of a reserve of zero, and keep all that a rate has."""
    return f"{round(number, 10) + 0.0:.10f}".rstrip("0").rstrip(".")
