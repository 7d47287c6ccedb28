"""The unit of a file's rates: so many per 1,000 or in percent, and by the month or the year."""

import math
import re
from collections.abc import Iterable, Iterator
from dataclasses import dataclass

import numpy as np

from pbr.arrays import Floats
from pbr.files.cells.numbers import shifted
from pbr.files.grid import key
from pbr.files.units import setting
from pbr.inputs.rates.options import PERIODS, POWERS, RateOptions
from pbr.inputs.rates.rows import refuse
from pbr.notices import Notice
from pbr.tables.periods import Period
from pbr.tables.rates import RateTable
from pbr.tables.units import Unit

FLAGS = re.IGNORECASE
PER = re.compile(
    r"(?:(?<![a-z])per|/)[ _]*\$?(100[,.]?000|10[,.]?000|1[,.]?000|100|1|thousand|unit|mille)(?![a-z\d]|[-/,.]\d)"
    r"(?<!\d/1)(?:[ _]+(?:of[ _]+)?(?:(?:net[ _]+)?(?:amount[ _]+)?at[ _]+risk|nar|face(?:[ _]+amount)?))?"
    r"|^(1,?000)[ *x]*(?=q)",
    FLAGS,
)
PER_AMOUNT = re.compile(
    r"(?<![a-z])per[ _]+(?:(?:unit[ _]+of|each)[ _]+)?(?=\$|\d+(?:,\d00|k|[ _]unit))\$?"
    r"([1-9]\d{0,2}(?:,?\d00)(?:,000)?|[1-9]00|[1-9]\d{0,2}k)(?![a-z\d]|[,.]\d)"
    r"(?:[ _]+units?)?(?:[ _]+(?:of[ _]+)?(?:(?:net[ _]+)?(?:amount[ _]+)?at[ _]+risk|nar|face(?:[ _]+amount)?))?",
    FLAGS,
)
"""As `per $25,000` and `per $5,000 unit`."""
PERCENT = re.compile(r"(?:in )?(?:%|(?<![a-z])(?:pct|percent))(?=\s*(?:[)\]]|$))", FLAGS)
"""Not `% of premium`, which says what the rate is of."""
BASIS_POINTS = re.compile(r"(?<![a-z])(?:in[ _])?(?:bps?|basis[ _]points?)(?![a-z])", FLAGS)
MONTH = re.compile(r"(?<![a-z])(?:monthly|mthly|(?:per|a|each)[ _]month)(?![a-z])|/ ?(?:month|mo|mth)(?![a-z])", FLAGS)
YEAR = re.compile(r"(?<![a-z])(?:annual|yearly|(?:per|a)[ _](?:year|annum))(?![a-z])|/ ?(?:year|yr)(?![a-z])", FLAGS)
MODAL = re.compile(
    r"(?<![a-z])(?:(?:semi|half|bi)[-_ ]?(?:annual(?:ly)?|yearly|monthly|weekly)|quarterly|qtrly|weekly|fortnightly"
    r"|(?:per|a|each)[ _](?:quarter|week|half[-_ ]year|pay[ _]period))(?![a-z])|/ ?(?:quarter|qtr|week|wk)(?![a-z])",
    FLAGS,
)
"""The periods from which no file is converted, since a modal premium has a loading."""
_PERIOD = f"(?:{MODAL.pattern}|{MONTH.pattern})"
_PERIODS = rf"{_PERIOD}(?:(?:,| or| and) {_PERIOD})*(?: (?:premiums?|rates?|payments?|modes?|modal|factors?))*"
NOT_OF_THE_RATES = re.compile(
    r"\bmod(?:al|e) (?:factors|loadings)(?::| are)[^/;]*"
    rf"|\bfor {_PERIODS}[,:]? (?:multiply|divide)"
    rf"|\b(?:multiply|divide)(?: [a-z]+){{0,3}} by [\d.]+ (?:for|to get) {_PERIODS}"
    rf"|{_PERIODS}[\s,:=x×]*(?:multiply by )?0?\.\d+(?![\d%])"
    rf"|\b(?:updated|revised|reviewed|refreshed|published|reset) {_PERIOD}"
    rf"|{_PERIOD}(?: experience| valuation)? (?:report|update|review|statement|study)\b",
    FLAGS,
)
"""A title's words on how to get a modal premium from the rates, or on how often the table comes out."""
WITHOUT_PERIOD = ("interest", "factor", "corridor")
"""A semi-annual rate of interest is a yearly one."""
WORDS = {"thousand": 1000, "mille": 1000, "unit": 1}
ROUNDED_TWELFTH = 1.0005
"""Policy forms round the last rate, 1,000 / 12, to as much as 83.34."""


@dataclass(frozen=True)
class Stated:
    per: int | None = None
    period: str = ""
    """per_month, per_year, or blank."""
    percent_by_heading: bool = False
    period_by_heading: str = ""
    """The heading, if nothing else gives the period."""


def without_units(text: str) -> str:
    bare = text
    for pattern in (PER_AMOUNT, PER, PERCENT, BASIS_POINTS, MODAL, MONTH, YEAR):
        bare = pattern.sub(" ", bare)
    return text if bare == text else " ".join(re.sub(r"[(\[][\s,]*[)\]]", " ", bare).split()).strip(" _,")


def stated(headings: Iterable[str], options: RateOptions, source: str, unit: Unit) -> Stated:
    """By the options and the headings together. An option outranks a heading's percent and its period."""
    chosen, period = options.stated_per, options.stated_period
    powers, periods, marked = {chosen} - {None}, dict[str, str](), False
    for heading in headings:
        if not period and unit not in WITHOUT_PERIOD and (modal := MODAL.search(heading)):
            message = f"By the heading {heading!r}, the rates are {modal[0].lower()}."
            remedy = f"Give yearly rates. If they are yearly already, set {_setting('per_year')}."
            refuse(source, "Unclear unit", message, remedy)
        powers |= _powers(heading)
        if not chosen and not _powers(heading) and PERCENT.search(heading):
            powers.add(100)
            marked = True
        periods |= dict.fromkeys(_periods(heading), heading)
    if len(powers) > 1:
        refuse(source, "Unclear unit", "The headings and the options state different units.")
    if period or not periods:
        return Stated(next(iter(powers), None), period, marked)
    if len(periods) > 1:
        message = f"The headings speak of both months and years: {', '.join(dict.fromkeys(periods.values()))}."
        refuse(source, "Unclear unit", message, f"Say which, with {_setting('per_month')} or {_setting('per_year')}.")
    ((period, heading),) = periods.items()
    return Stated(next(iter(powers), None), period, marked, heading)


def for_period(values: Floats, found: Stated, unit: Unit, wanted: Period, source: str) -> tuple[Floats, list[str]]:
    """A month's charge is a twelfth of the year's. No such rule holds for lapses, deaths or premiums."""
    if found.period == "per_year" and wanted == "monthly":
        if found.period_by_heading:  # it may be monthly rates that are renewed each year
            message = f"{found.period_by_heading!r} says that the rates are yearly, and this key takes monthly ones."
            remedy = f"Say which they are, with {_setting('per_year')} or {_setting('per_month')}."
            refuse(source, "Unclear unit", message, remedy)
        return values / 12, []
    if found.period != "per_month" or wanted == "monthly":
        return values, []
    if not wanted:
        message = "The rates are monthly, and only universal life's charges and an annuitization's rates may be."
        remedy = "Give yearly rates."
        if found.period_by_heading:
            message = f"By the heading {found.period_by_heading!r}, t{message[1:]}"
            remedy += f" If they are yearly already, set {_setting('per_year')}."
        refuse(source, "Unclear unit", message, remedy)
    yearly = np.array([float(f"{12 * value:.15g}") for value in values.tolist()])  # so that 12 × 0.1 is 1.2
    if unit == "probability":
        if yearly.max() > ROUNDED_TWELFTH:
            message = f"A rate of {1000 * values.max():g} per 1,000 a month is over a twelfth of the amount at risk."
            refuse(
                source, "Unclear unit", message, "Check the unit. If the rate is meant, give the file as monthly_coi."
            )
        yearly = np.minimum(yearly, 1.0)
    fact = f"{source}: by the heading {found.period_by_heading!r}, the rates are read as monthly."
    notice = Notice("unit_from_heading", fact, f"Set {_setting('per_year')} if they are yearly.")
    return yearly, [notice] if found.period_by_heading else []


def in_our_unit(values: Floats, per: int | None, unit: Unit) -> Floats:
    ours = 1000 if unit == "per_1000" else 1
    per = per or ours
    places = round(math.log10(ours / per))
    return shifted(values, places) if str(per).rstrip("0") == "1" else values * ours / per


def doubts(table: RateTable, found: Stated, unit: Unit, wanted: Period, title: str) -> Iterator[Notice]:
    """A title is not acted on, since it may speak of something else."""
    source, powers = table.source, _powers(title)
    title = NOT_OF_THE_RATES.sub(" ", title)
    if (
        not found.period
        and wanted != "monthly"
        and unit not in ("factor", "corridor")
        and _periods(title) == {"per_month"}
    ):
        fact = f"{source}: its title speaks of months, and its rates are read as yearly."
        monthly = f"set {_setting('per_month')}" if wanted else "give yearly ones"
        yield Notice("unit_in_title", fact, f"If they are monthly, {monthly}. If not, set {_setting('per_year')}.")
    if not found.period and unit not in WITHOUT_PERIOD and (modal := MODAL.search(title)):
        ours_is = "per_month" if wanted == "monthly" else "per_year"
        read_as = "monthly" if wanted == "monthly" else "yearly"
        fact = f"{source}: its title says {modal[0].lower()!r}, and its rates are read as {read_as}."
        yield Notice("unit_in_title", fact, f"Give {read_as} rates. If they are so already, set {_setting(ours_is)}.")
    ours = 1000 if unit == "per_1000" else 1
    if not found.per and len(powers) == 1 and powers != {ours} and unit != "money":
        (per,) = powers
        fact = f"{source}: its title speaks of rates per {per:,}, and they are read as per {ours:,}."
        yield Notice("unit_in_title", fact, f"Say which they are, with per = {per} or per = {ours}.")
    positive = table.values[table.values > 0]
    if unit != "per_1000" or found.per or not len(positive) or positive.max() > 1:
        return
    if np.median(positive) < 0.05:
        message = f"Its rates, typically {np.median(positive):g}, are very small for amounts per 1,000."
        refuse(source, "Unclear unit", message, "Set per = 1 if they are per dollar, or per = 1000.")
    fact = f"{source}: no rate is over 1. They are read as per 1,000."
    yield Notice("rate_unit_assumed", fact, "Set per = 1 if they are per dollar, or per = 1000 if not.")


def _powers(text: str) -> set[int]:
    words = [key(amount).replace("k", "000") for amount in PER_AMOUNT.findall(text)]
    words += [key(found[1] or found[2]) for found in PER.finditer(PER_AMOUNT.sub(" ", text))]
    named = {WORDS.get(word) or int(word) for word in words}
    return named | {POWERS["basis_points"]} if BASIS_POINTS.search(text) else named


def _periods(text: str) -> set[str]:
    text = MODAL.sub(" ", text)
    return {period for period, pattern in zip(PERIODS, (MONTH, YEAR), strict=True) if pattern.search(text)}


def _setting(unit: str) -> str:
    return setting("rate", unit)
