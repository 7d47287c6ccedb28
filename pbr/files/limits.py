"""The stated limits. Each is far above what a large company brings, so passing one means a wrong file or a slip.

Those on scenarios and the horizon are in `scenarios.source`.
"""

from pbr.errors import InputError, Problem

FILE_BYTES = 8 * 2**30
UNPACKED_BYTES = 16 * 2**30
PACKING_RATIO = 500
"""Unpacked size over packed size, for anything that unpacks to more than `SETTINGS_BYTES`. Extracts pack 5 to 30."""
SETTINGS_BYTES = 16 * 2**20
ROWS = 50_000_000
COLUMNS = 2_000
WORKBOOK_CELLS = 200_000_000
RATE_ROWS = 10_000_000


def within(amount: float, limit: float, what: str, file: str = "", key: str = "", remedy: str = "") -> None:
    """Refuse an `amount` of `what` ("rows", "bytes") that is over its limit."""
    if amount > limit:
        message = f"{amount:,.0f} {what} is over the limit of {limit:,.0f}."
        raise InputError(Problem("Over a limit", message, file, column=key, remedy=remedy))
