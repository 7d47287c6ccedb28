"""What a valuation file may say of two lives."""

from collections.abc import Iterator
from typing import Annotated, Any, Literal, Self

from pydantic import BaseModel, Field, PlainValidator, model_validator

from pbr.files.settings import Section
from pbr.tables.by_policy import PolicyColumn, is_column, policy_column
from pbr.tables.fields import AS_WRITTEN

PerThousandAYear = Annotated[float, Field(strict=True, ge=0, le=50)]


def _policy_age(value: Any) -> str | PolicyColumn:
    if is_column(value):
        return policy_column(value, "number")
    if value not in ("younger", "older"):
        raise ValueError('Write "younger", "older", or a column of the in-force, such as "policy.joint_equal_age".')
    return str(value)


class JointLoads(Section):
    """For a section that gives rates of death. They change the rate of two lives, and never that of one."""

    contagion_per_1000: PerThousandAYear | None = None
    """The yearly chance that one event kills both lives of a last survivor policy."""
    least_joint_per_1000: PerThousandAYear | None = None
    """The least yearly rate for two lives."""


class OneOrTwoLives(Section):
    """The keys of a life plan."""

    lives: Literal["single", "last_survivor", "first_to_die"] = "single"
    policy_age: Annotated[str | PolicyColumn, PlainValidator(_policy_age), AS_WRITTEN] | None = None
    """Whose age the contract goes by. By default the younger life's, or for first to die the older's."""

    @model_validator(mode="after")
    def _has_the_lives_for_its_keys(self) -> Self:
        given = [*_loads_in(self), *(["policy_age"] if self.policy_age else [])]
        if self.lives == "single" and given:
            raise ValueError(f'{given[0]} is for two lives. Set lives = "last_survivor" or "first_to_die".')
        if self.lives == "first_to_die" and (keys := [key for key in given if key.endswith("contagion_per_1000")]):
            raise ValueError(f"{keys[0]} is for last survivor plans: the first death already ends this one.")
        return self


def _loads_in(section: BaseModel) -> Iterator[str]:
    for key, inner in section:
        if key in JointLoads.model_fields and inner is not None:
            yield key
        elif isinstance(inner, BaseModel):
            yield from (f"{key}.{found}" for found in _loads_in(inner))
