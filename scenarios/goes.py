"""The NAIC's GOES scenario files, in the layout of the 2022 field test."""

from collections.abc import Iterator

import numpy as np

from scenarios.errors import ScenarioError
from scenarios.records import Record, YieldChecks
from scenarios.source import MATURITIES, Floats, within
from scenarios.text import File, Rows, each_scenario, read_numbers

KEYS = ["Scen", "TIME"]
YIELDS = [
    f"US Treasury {f'{years:g} Year' if years >= 1 else f'{12 * years:g} Month'} Yield - Coupon" for years in MATURITIES
]
FUND_NAMES = {
    "US": "Large Cap",
    "INT": "International Diversified Equity",
    "SMALL": "Small Cap",
    "AGGR": "Aggressive Equity",
    "MONEY": "Money Market",
    "INTGOV": "Int Govt Bonds",
    "LTCORP": "Long Inv Corp Bonds",
    "FIXED": "Diversified Fixed Income",
    "BALANCED": "Diversified Balanced Allocation",
}
PARTS = ("Price", "Income")
# Limits that no monthly decimal return passes, and that percentages, index levels or yearly rates do.
RETURNS, TYPICAL_PRICE_RETURN, MONEY_OVER_BILLS = (-0.999, 5.0), 0.3, 0.05
READ_AS = "Price and Income are read as one month's decimal returns."


def _plain(name: str) -> str:
    return " ".join(name.lower().split())


def is_goes(file: File) -> bool:
    return {_plain(key) for key in KEYS} <= {_plain(name) for name in file.first_line()}


def read_goes(file: File) -> Iterator[Record]:
    """The par yields at our ten maturities, and whichever of the nine funds the file has."""
    header = [_plain(name) for name in file.first_line()]
    pairs = {fund: [f"{name} {part}" for part in PARTS] for fund, name in FUND_NAMES.items()}
    funds = [fund for fund, pair in pairs.items() if any(_plain(name) in header for name in pair)]
    names = KEYS + YIELDS + [name for fund in funds for name in pairs[fund]]
    for name in names:
        if (found := header.count(_plain(name))) != 1:
            raise ScenarioError(f"The header has {'more than one' if found else 'no'} column {name!r}.", str(file), 1)

    check_yields = YieldChecks()
    pieces = read_numbers(file, [header.index(_plain(name)) for name in names], names, header=True)
    for number, rows in each_scenario(pieces):
        yields = rows.cut(columns=slice(len(YIELDS)))
        treasury = check_yields(yields, yields.cut(slice(1)))
        # The returns on the row of month 0 are for the month before the start.
        returns = _returns(rows.cut(slice(1, None), slice(len(YIELDS), None)), funds, treasury)
        wealth = np.cumprod(np.concatenate([np.ones((1, len(funds))), 1 + returns]), axis=0)
        yield Record(number, treasury, dict(zip(funds, wealth.T, strict=True)))


def _returns(parts: Rows, funds: list[str], treasury: Floats) -> Floats:
    returns = parts.values[:, 0::2] + parts.values[:, 1::2]
    parts.require(within(parts.values, RETURNS), f"The return {{value}} is out of range. {READ_AS}")
    parts.require(np.repeat(returns > -1, 2, axis=1), f"The fund loses everything in this month. {READ_AS}")
    if len(parts) >= 12:
        typical = np.median(np.abs(parts.values), axis=0, keepdims=True)
        parts.require(typical < TYPICAL_PRICE_RETURN, f"The column's values are too large for returns. {READ_AS}")
    if "MONEY" in funds:
        earned, bills = 12 * returns[:, funds.index("MONEY")].mean(), treasury[:-1, 0].mean()
        if abs(earned - bills) > MONEY_OVER_BILLS:
            raise ScenarioError(
                f"The money market fund earns {earned:.1%} a year while 3-month bills yield {bills:.1%}. {READ_AS}",
                str(parts.file),
                int(parts.rows[0]),
                "Money Market Income",
            )
    return returns
