"""What every table of settings is built on."""

from pydantic import BaseModel, ConfigDict


class Section(BaseModel):
    """A table of a TOML file. An unknown key is an error."""

    model_config = ConfigDict(
        extra="forbid", frozen=True, allow_inf_nan=False, arbitrary_types_allowed=True, defer_build=True
    )
