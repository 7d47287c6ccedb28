"""A rate of interest that is one number, or differs by policy year or by policy."""

from typing import Annotated, Any

import numpy as np
from pydantic import PlainValidator, ValidationInfo

from pbr.arrays import Floats, Mask
from pbr.products.policies import Policies
from pbr.tables.by_policy import PolicyColumn, is_column, policy_column
from pbr.tables.fields import AS_WRITTEN, rate_table
from pbr.tables.rates import RateTable

Stated = float | RateTable | PolicyColumn


def _stated(value: Any, info: ValidationInfo) -> Stated:
    if is_column(value):
        return policy_column(value, "interest")
    table = rate_table(value, "interest", info)
    return float(table.values[0]) if isinstance(value, int | float) else table


InterestRates = Annotated[Stated, PlainValidator(_stated), AS_WRITTEN]


def interest_of(stated: Stated, policies: Policies, needed: Mask) -> float | Floats:
    """One number stays one number. Other rates are by policy and policy year, and 0 where they are not `needed`."""
    if isinstance(stated, PolicyColumn):
        return stated.of(policies)[:, None] * needed
    return stated.by_year(policies, needed) if isinstance(stated, RateTable) else stated


def interest_by_year(stated: Stated, policies: Policies, needed: Mask) -> Floats:
    return np.broadcast_to(interest_of(stated, policies, needed), needed.shape)


def greatest_interest(stated: Stated) -> float:
    """Of the rates that the valuation file itself gives: 0 for a column of the in-force."""
    if isinstance(stated, PolicyColumn):
        return 0.0
    return float(stated.values.max()) if isinstance(stated, RateTable) else stated
