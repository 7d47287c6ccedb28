"""The amount at which one tier ends and the next begins: a rate per 1,000 of face, or each policy's own dollars."""

from typing import Annotated, Any

from pydantic import PlainValidator, ValidationInfo

from pbr.arrays import Mask, Money
from pbr.products.policies import Policies
from pbr.tables.by_policy import PolicyColumn, is_column, policy_column
from pbr.tables.fields import AS_WRITTEN, rate_table
from pbr.tables.rates import RateTable


def _stated(value: Any, info: ValidationInfo) -> RateTable | PolicyColumn:
    return policy_column(value, "money") if is_column(value) else rate_table(value, "per_1000", info)


Threshold = Annotated[RateTable | PolicyColumn, PlainValidator(_stated), AS_WRITTEN]


def dollars(stated: RateTable | PolicyColumn, policies: Policies, needed: Mask) -> Money:
    """By policy and policy year. `pbr check` refuses a blank, row by row."""
    if isinstance(stated, PolicyColumn):
        return stated.of(policies)[:, None] * needed
    return stated.by_year(policies, needed) * policies.face_amount[:, None] / 1000
