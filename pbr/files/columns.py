"""How a column of a user's file is declared. `pbr.inputs` reads every file from such declarations."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

Kind = Literal["text", "code", "integer", "number", "money", "interest", "probability", "date"]
REQUIRED: Any = ...
Range = tuple[float, float, str]
"""The least and the greatest that a number may be, and what to tell the user is expected."""
RANGES: dict[str, Range] = {
    "probability": (0.0, 1.0, "a decimal from 0 to 1 (0.0023 for 2.3 per 1,000, 0.05 for 5%)"),
    "interest": (-0.1, 0.25, "a decimal (0.045 for 4.5%)"),
    "factor": (0.0, 10.0, "a multiple (0.6 for 60%)"),
    "money": (0.0, 1e12, "an amount in dollars"),
    "number": (-1e12, 1e12, "a number"),
}


@dataclass(frozen=True)
class Column:
    """`default` stands for a blank cell or an absent column; NaN and NaT mean that nothing was given."""

    kind: Kind
    meaning: str
    default: Any = REQUIRED
    codes: Mapping[Any, tuple[str, ...]] = field(default_factory=dict)
    """For a code: each value, with the other ways that people write it."""
    signed: bool = False
    """Whether a negative number is allowed."""
    aliases: tuple[str, ...] = ()
    asked_by: str = ""
    """The key of the settings that names the column, where it is not one of a fixed list."""
