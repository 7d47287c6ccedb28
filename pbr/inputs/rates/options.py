"""What the valuation file may say of a rate table, besides how its file is written."""

from typing import Literal, Self

from pydantic import model_validator

from pbr.files.options import FileOptions


class RateOptions(FileOptions):
    per: Literal[1, 100, 1000, 10_000, 100_000] | None = None
    first_duration: Literal[0, 1] | None = None
    """What the file calls the first policy year."""
    ultimate: Literal["attained_age", "level"] | None = None
    """Whether a grid's last column is the rate at the age then reached, or holds for the issue age ever after."""

    @model_validator(mode="after")
    def _one_unit(self) -> Self:
        if self.per and self.percent is not None:
            raise ValueError("Give per or percent, not both.")
        return self
