"""What the valuation file may say of a rate table, besides how its file is written."""

from typing import Annotated, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from pbr.files.options import FileOptions
from pbr.tables.by_policy import NAMES_A_COLUMN, POLICY
from pbr.tables.rates import KEYS

POWERS = {"decimal": 1, "percent": 100, "per_1000": 1000, "basis_points": 10_000}
PERIODS = ("per_month", "per_year")
Columns = Annotated[
    tuple[str, ...], Field(max_length=12), BeforeValidator(lambda value: [value] if isinstance(value, str) else value)
]


class RateOptions(FileOptions):
    per: Annotated[int, Field(ge=1, le=10**9)] | None = None
    first_duration: Literal[0, 1] | None = None
    """What the file calls the first policy year."""
    ultimate: Literal["attained_age", "level"] | None = None
    """Whether a grid's last column is the rate at the age then reached, or holds for the issue age ever after."""
    subtable: Annotated[int, Field(strict=True, ge=1)] | None = None
    """Which of the sub-tables of an SOA table, from 1."""
    joint: Annotated[bool, Field(strict=True)] = False
    """Whether the rates are already those of two lives, by the plan's `policy_age`."""
    by: Columns = ()
    """Columns of the in-force that are keys of this table too."""
    bands: Columns = ()
    """The same, for numbers. The table gives the start of each band."""

    @model_validator(mode="after")
    def _names_new_keys(self) -> Self:
        names = [*self.by, *self.bands]
        for name in names:
            if name in (*KEYS, "rate", "age"):
                raise ValueError(f"{name} is a column of any rate table. Leave it out of by and bands.")
            if not NAMES_A_COLUMN.fullmatch(POLICY + name):
                raise ValueError(f"Write {name!r} in lower case and with _ for a space, as sales_channel.")
            if names.count(name) > 1:
                raise ValueError(f"{name} is named twice in by and bands.")
        return self

    @model_validator(mode="after")
    def _one_unit(self) -> Self:
        if self.per and self.per > 1 and self.per % 100:
            raise ValueError("per is 1 or a multiple of 100, such as 1000.")
        if self.per and self.percent is not None:
            raise ValueError("Give per or percent, not both.")
        if others := sorted(self.units.keys() - {"rate", "min_face"}):
            raise ValueError(f"In a rate table, units is for rate and min_face, and not for {others[0]}.")
        if unknown := [unit for unit in self._of_rate if unit not in (*POWERS, *PERIODS)]:
            raise ValueError(f"A rate cannot be in {unknown[0]!r}. Choose from: {', '.join((*POWERS, *PERIODS))}.")
        if len(self._powers) > 1 or set(PERIODS) <= set(self._of_rate):
            raise ValueError("The options give the rates two different units.")
        return self

    @property
    def stated_per(self) -> int | None:
        return next(iter(self._powers), None)

    @property
    def stated_period(self) -> str:
        return next((unit for unit in self._of_rate if unit in PERIODS), "")

    @property
    def _of_rate(self) -> list[str]:
        units = self.units.get("rate", [])
        return [units] if isinstance(units, str) else units

    @property
    def _powers(self) -> set[int]:
        powers = {POWERS[unit] for unit in self._of_rate if unit in POWERS}
        if self.per or self.percent is not None:
            powers.add(self.per or (100 if self.percent else 1))
        return powers
