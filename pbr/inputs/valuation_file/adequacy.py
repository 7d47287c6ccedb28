"""The `[adequacy]` section: how cash flow testing is run. Nothing in it changes a reserve."""

from typing import Annotated, Any, Literal, Self

from pydantic import AfterValidator, Field, ValidationInfo, model_validator

from pbr.files.settings import Section
from pbr.tables.fields import Dollars, Interest, Years, files

SETS = ("seven", "stochastic", "tests")
CHANGEABLE = ("assumptions", "assets", "scenarios")
Part = Annotated[float, Field(strict=True, ge=0, lt=1)]


def _set_or_store(name: str, info: ValidationInfo) -> str:
    if name in SETS:
        return name
    if "/" not in name and not name.endswith(".zarr"):
        raise ValueError(f"Give {', '.join(SETS)}, or the path of a scenario store, such as paths.zarr.")
    return files(info).locate(name)


class AdequacySettings(Section):
    scenarios: Annotated[str, AfterValidator(_set_or_store)] = "seven"
    floor: Interest = 0.005
    """The lowest yield to which one of the seven scenarios falls."""
    equity_drop: Part = 0.25
    """What funds lose in the first month of each of the seven."""
    tax_rate: Part = 0.21
    tax_reserves: Literal["statutory", "section_807"] = "statutory"
    """Whether taxable income follows the statutory reserves, or each contract's tax reserve."""
    years: Years | None = None
    """The horizon. By default the test runs until the last policy has ended."""
    additional_reserves: dict[str, Dollars] = Field(default_factory=dict)
    """Already held, by asset segment."""
    changes: dict[str, Any] = Field(default_factory=dict)
    """By dotted key. They serve the projection, and not the reserves held."""

    @model_validator(mode="after")
    def _nothing_is_ignored(self) -> Self:
        if self.scenarios != "seven" and (unused := sorted({"floor", "equity_drop"} & self.model_fields_set)):
            raise ValueError(f"{unused[0]} applies only to the seven scenarios. Remove it.")
        if barred := [key for key in self.changes if key.split(".")[0] not in CHANGEABLE]:
            raise ValueError(f"changes may alter only {', '.join(CHANGEABLE)}, not {barred[0]}.")
        return self
