"""The units that a rate may be in, and the range of each."""

from typing import Literal

from pbr.files import columns

Unit = Literal["probability", "per_1000", "interest", "factor", "money", "number"]
RANGES = columns.RANGES | {"per_1000": (0.0, 100_000.0, "an amount per 1,000 of face")}
