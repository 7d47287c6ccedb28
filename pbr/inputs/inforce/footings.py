"""Columns of the in-force that their headings, or the columns beside them, show may be on another footing than ours."""

import datetime as dt
import re
from collections.abc import Mapping
from dataclasses import dataclass

import numpy as np

from pbr.files.reading.reader import Reader
from pbr.files.reading.scales import fitting_scales, offer
from pbr.files.reading.units import doubt_period
from pbr.files.units import POWERS, Unit, quoted, setting
from pbr.files.units.known import PER_PAYMENT
from pbr.files.units.words import mentioned_powers, said_units, says_yearly, unknown_aside, words
from pbr.products.plans import Plan
from pbr.products.scales import HIGHEST_RATING, highest_rating
from pbr.products.traditional.plan import TraditionalPlan

OF_ALL = r"\b(totals?|tot|ttl|aggregate|agg|sum(?! (assured|insured)))\b"
ANNUALIZED = r"\bannuali[sz]ed\b"
OF_EACH = r"\b(per (policy|pol|contract|life)|each|average|avg)\b"


@dataclass(frozen=True)
class Headed:
    """What the heading of an amount says of it."""

    heading: str = ""
    units: tuple[str, ...] = ()
    """Those that it spells out."""
    scales: tuple[str, ...] = ()
    """Those that it mentions at all, known or not."""
    in_doubt: bool = False
    """Whether a warning already questions its size."""

    def contradicts(self, unit: str) -> bool:
        if unit not in POWERS:
            return bool(Unit(period=unit).contradicted(self.units))
        return bool(Unit(unit).contradicted(self.units) or (self.scales and unit not in self.scales))


def check_footings(values: dict[str, np.ndarray], reader: Reader, date: dt.date, plans: Mapping[str, Plan]) -> None:
    if "table_rating" in values:
        _refuse_ratings(values, reader, date, plans)
    if "annuity_payment" in values and "premium_mode" in values:
        _doubt_income(values, reader)
    if "annual_premium" in reader.places and "premium_mode" in values:
        _doubt_loading(values, reader, plans)
    if "policy_count" in values and (values["policy_count"] > 1).any():
        for name in values:
            if reader.declared[name].kind == "money" and name in reader.dialect.columns:
                _doubt_total(reader, name)


def headed_amounts(reader: Reader) -> dict[str, Headed]:
    """Those whose heading is not ours."""
    found = {}
    for name in reader.places:
        column, heading = reader.declared[name], reader.heading(name)
        if column.kind == "money" and heading != name:
            scales = [*mentioned_powers(heading), *filter(None, [unknown_aside(heading, column, name)])]
            in_doubt = any(reader.noted(name, "unit_unclear", about) for about in ("scale", "total"))
            found[name] = Headed(heading, (*said_units(heading, column, name),), (*scales,), in_doubt)
    return found


def _refuse_ratings(values: dict[str, np.ndarray], reader: Reader, date: dt.date, plans: Mapping[str, Plan]) -> None:
    """Here the cells are at hand, to tell which scales fit. A policy that is not yet issued may be excluded later."""
    ratings = values["table_rating"]
    if not (wrong := (ratings == 0) | (ratings > HIGHEST_RATING)).any():
        return
    for name, plan in plans.items():
        if (most := highest_rating(plan)) > HIGHEST_RATING:
            wrong &= (values["plan"] != name) | (ratings == 0) | (ratings > most)
    wrong &= ~reader.bad & (values["issue_date"] <= np.datetime64(date, "D"))
    units = fitting_scales(reader, "table_rating")
    remedy = offer(reader, "table_rating", units, "Otherwise write 1.5 for 150%, and 1 or a blank for standard.")
    why = f"is read as a rating of 0, or of over {HIGHEST_RATING:g} times standard mortality."
    reader.refuse(wrong, "table_rating", "Unclear unit", why, remedy)


def _doubt_income(values: dict[str, np.ndarray], reader: Reader) -> None:
    """Admin systems keep the amount of one payment far more often than that of a year."""
    name = "annuity_payment"
    heading = reader.heading(name)
    if name not in reader.dialect.columns or heading == name or reader.units[name].period:
        return
    if not says_yearly(heading, surely=True) and ((values[name] > 0) & (values["premium_mode"] > 1)).any():
        doubt_period(reader, name, "its heading does not say so, and some incomes are paid more often")


def _doubt_loading(values: dict[str, np.ndarray], reader: Reader, plans: Mapping[str, Plan]) -> None:
    """A premium that is made from one payment has its modal loading, and must not be loaded again."""
    name = "annual_premium"
    unloaded = [
        code
        for code, plan in plans.items()
        if isinstance(plan, TraditionalPlan) and plan.has_modal_loading and plan.annual_premium_is == "annual_mode"
    ]
    from_payments = reader.units[name].period in (PER_PAYMENT, "per_month")
    if not unloaded or not (from_payments or re.search(ANNUALIZED, words(reader.heading(name)))):
        return
    if (np.isin(values["plan"], unloaded) & (values["premium_mode"] > 1)).any():
        fact = 'may include the modal loading, which a plan with annual_premium_is = "annual_mode" adds again.'
        reader.note(name, "unit_unclear", fact, 'If so, write annual_premium_is = "annualized".', about="loading")


def _doubt_total(reader: Reader, name: str) -> None:
    heading, unit = reader.heading(name), reader.units[name]
    if not re.search(OF_ALL, words(heading)) or re.search(OF_EACH, words(heading)) or re.search(OF_ALL, words(name)):
        return
    fact = f"is read as the {name} of one policy, and multiplied by policy_count, but may be that of the whole row."
    cell, count = (f"row[{quoted(each)}]" for each in (heading, reader.heading("policy_count")))
    if "policy_count" in reader.dialect.derived:
        count = f"({reader.dialect.derived['policy_count']})"
    remedy = (
        f"Take {name} out of columns. If it is the row's, set derived = {{ {name} = {quoted(f'{cell} / {count}')} }}. "
        f"If it is one policy's, set derived = {{ {name} = {quoted(cell)} }}."
    )
    if unit.from_heading:
        remedy += f" With either, set {setting(name, *filter(None, (unit.scale, unit.period)))}."
    reader.note(name, "unit_unclear", fact, remedy, about="total")
