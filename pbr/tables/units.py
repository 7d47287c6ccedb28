"""The units that a rate may be in, and the range of each."""

from typing import Literal

from pbr.files import columns

Unit = Literal["probability", "per_1000", "interest", "factor", "corridor", "money", "number"]
RANGES = columns.RANGES | {
    "per_1000": (0.0, 100_000.0, "an amount per 1,000 of face"),
    # The cash value accumulation test gives a child about 20, and two young lives more. A percentage is 100 or more.
    "corridor": (0.0, 75.0, "a multiple of the fund (2.5 for 250%)"),
}
