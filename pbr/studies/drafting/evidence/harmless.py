"""Columns on which no reserve depends. `ignore` silences the reader, so the whole heading and the cells must agree."""

import re
from collections.abc import Callable, Sequence

from pbr.inputs.unread import signs
from pbr.studies.drafting.evidence.cells import TRIED, Cells
from pbr.studies.drafting.evidence.vocabulary import AS_OF, PERSONAL

INFORCE_SIGNS = (*signs.SECOND_LIFE, signs.LIFE_ON_A_RIDER, *signs.AMOUNTS.values())
BOND_SIGNS = (*signs.CALL, signs.EARLY_REDEMPTION, signs.PREPAYMENTS, signs.FLOATING, signs.OTHER_OPTIONS)
"""Those by which each reader warns of a column that it does not read."""

STATES = (
    "al alabama|ak alaska|az arizona|ar arkansas|ca california|co colorado|ct connecticut|de delaware"
    "|dc district of columbia|fl florida|ga georgia|hi hawaii|id idaho|il illinois|in indiana|ia iowa|ks kansas"
    "|ky kentucky|la louisiana|me maine|md maryland|ma massachusetts|mi michigan|mn minnesota|ms mississippi"
    "|mo missouri|mt montana|ne nebraska|nv nevada|nh new hampshire|nj new jersey|nm new mexico|ny new york"
    "|nc north carolina|nd north dakota|oh ohio|ok oklahoma|or oregon|pa pennsylvania|ri rhode island"
    "|sc south carolina|sd south dakota|tn tennessee|tx texas|ut utah|vt vermont|va virginia|wa washington"
    "|wv west virginia|wi wisconsin|wy wyoming|pr puerto rico|gu guam|vi virgin islands|as american samoa"
)
STATE_NAMES = {form for state in STATES.split("|") for form in state.split(" ", 1)}
LIKE_STATUSES = {"in", "la", "pa", "de", "dc", "ma", "ca", "co", "wa", "ne", "ok"}
"""In force, lapsed, paid, dead, death claim, matured, cancelled, converted, waiver, new and in order."""
OF_THE_TRADE = (
    r"\b(active|inactive|in ?force|laps\w+|terminated|surrender\w*|dead|death|deceased|expired|matured|cancell?ed"
    r"|paid ?up|rider|base|adb|pua|waiver|(non)?(smoker|tobacco)|(sub)?standard|preferred|table|monthly|quarterly"
    r"|annual|term|life|annuity|reinsur\w+|ceded|assumed|male|female)\b"
)
MOST_OF_THE_TRADE = 0.2
"""The share of a column's different cells. Some people are called Rider."""
MOST_DATES_AS_OF = 3

_SELLER = "((writing|servicing|general|primary) )?(agent|agt|agency|agcy|producer|broker)"
_PARTY = f"((policy|primary) )?(owner|payor|payer|beneficiary|client|customer)|{_SELLER}"
_WHOSE = f"(({_PARTY}|(primary )?insured|annuitant|mail(ing)?|home|res|resident|residence) )?"


def is_harmless(cells: Cells, warnings: Sequence[signs.Sign]) -> bool:
    """Whether it is a name, an address, an agent or the like."""
    shows = any(re.fullmatch(heading, cells.spelt) and cells.given and test(cells) for heading, test in HARMLESS)
    return shows and not is_warned_of(cells, warnings)


def is_needless(cells: Cells) -> bool:
    """Whether its heading is that of a figure or a description that no reserve reads. It is never ignored unasked."""
    of_bonds = "(security |sec |issuer )description|sector|industry|(market|mkt|fair) (value|price)"
    return re.fullmatch(f"(attained|current) age|{of_bonds}", cells.spelt) is not None


def is_warned_of(cells: Cells, warnings: Sequence[signs.Sign]) -> bool:
    """Whether the reader would warn of it unread, now or once it holds something."""
    return any(sign.names(cells.heading) or sign.rows(cells.sample, cells.place).any() for sign in warnings)


def is_private(cells: Cells) -> bool:
    """Whether its cells must not be quoted."""
    return re.search(rf"{PERSONAL}|\bbirth\b", cells.spelt) is not None and not _is_of_the_trade(cells)


def _is_of_the_trade(cells: Cells) -> bool:
    tried = cells.given[:TRIED]
    return sum(re.search(OF_THE_TRADE, signs.words(cell)) is not None for cell in tried) > MOST_OF_THE_TRADE * len(
        tried
    )


def _are_labels(cells: Cells) -> bool:
    """Neither flags, amounts nor the words of a policy."""
    amounts = cells.punctuated and cells.may_hold("number")
    return any(len(cell) > 1 for cell in cells.given) and not amounts and not _is_of_the_trade(cells)


def _are_names(cells: Cells) -> bool:
    return any(re.search(r"[^\W\d_]{3}", cell) for cell in cells.given) and not _is_of_the_trade(cells)


def _are_states(cells: Cells) -> bool:
    return {cell.casefold() for cell in cells.given} <= STATE_NAMES


def _are_states_and_no_statuses(cells: Cells) -> bool:
    codes = {cell.casefold() for cell in cells.given}
    return _are_states(cells) and (len(codes) == 1 or not codes <= LIKE_STATUSES)


HARMLESS: tuple[tuple[str, Callable[[Cells], bool]], ...] = (
    (f"{_WHOSE}((first|last|middle|full|given|family) ?|sur|f|l)?name|issuer( name)?", _are_names),
    (f"{_WHOSE}(city|county|street|(street )?addr(ess)?( line)?( \\d)?|e ?mail( address)?)", _are_labels),
    (f"{_WHOSE}(ssn|tin|tax id|(zip|zipcode|postal)( code| \\d)?|phone( id)?)", _are_labels),
    (f"({_PARTY}|(sales |distribution )?(branch|region|channel|office))( id| code| name)?", _are_labels),
    ("(user|batch|operator) id", _are_labels),
    ("(state|st)( code| name)?", _are_states_and_no_statuses),
    (f"((issue|situs) |(?=\\w+ st){_WHOSE})(state|st)( code| name)?|state of (issue|residence)", _are_states),
    ("(last )?(update|upd|updated|load) (date|ts|time)", lambda cells: cells.plainly_dates),
    (AS_OF, lambda cells: cells.plainly_dates and len(cells.dated) <= MOST_DATES_AS_OF),
)
"""A pattern for the whole heading, and what its cells must then be."""
