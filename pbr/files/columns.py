"""How a column of a user's file is declared. `pbr.inputs` reads every file from such declarations."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, Literal

Kind = Literal["text", "code", "integer", "number", "money", "interest", "probability", "date"]
REQUIRED: Any = ...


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
