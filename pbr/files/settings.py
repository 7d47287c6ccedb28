"""What every table of settings is built on, and the range of each unit."""

from typing import Literal

from pydantic import BaseModel, ConfigDict

Unit = Literal["probability", "per_1000", "interest", "factor", "money", "number"]
RANGES: dict[Unit, tuple[float, float, str]] = {
    "probability": (0.0, 1.0, "a decimal from 0 to 1 (0.0023 for 2.3 per 1,000, 0.05 for 5%)"),
    "per_1000": (0.0, 100_000.0, "an amount per 1,000 of face"),
    "interest": (-0.1, 0.25, "a decimal (0.045 for 4.5%)"),
    "factor": (0.0, 10.0, "a multiple (0.6 for 60%)"),
    "money": (0.0, 1e12, "an amount in dollars"),
    "number": (-1e12, 1e12, "a number"),
}


class Section(BaseModel):
    """A table of the valuation file. An unknown key is an error."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, arbitrary_types_allowed=True, defer_build=True
    )
