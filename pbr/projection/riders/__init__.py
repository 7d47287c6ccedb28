"""Riders that are projected with their policy. Their flows join its premiums, deaths, commissions and expenses."""

from functools import cache

from pbr.compiler.model import Model
from pbr.products.plans import Plan
from pbr.products.riders import WithRiders
from pbr.products.universal.plan import UniversalPlan
from pbr.projection.riders import (
    acceleration,
    billed,
    charged,
    charged_on_risk,
    cover,
    dividends_on_claim,
    loans_on_claim,
    refunded,
)

FOLLOWING_CLAIMS = {"loans_repaid_on_death": loans_on_claim, "participating_value": dividends_on_claim}
"""What a model needs for policies that go on claim, if it has this formula."""


def added_to(model: Model, plan: Plan) -> Model:
    """They come after all of the policy's own formulas."""
    if not isinstance(plan, WithRiders) or not plan.riders_with_policy:
        return model
    rider = plan.accelerated_benefit
    return _extended(model, isinstance(plan, UniversalPlan), rider.charged_on if rider else None)


@cache
def _extended(model: Model, has_fund: bool, acceleration_charged_on: str | None) -> Model:
    modules = [cover, charged if has_fund else billed]
    modules += [refunded] * ("unearned_premium" in model)
    if acceleration_charged_on is not None:
        modules += [acceleration, *(module for name, module in FOLLOWING_CLAIMS.items() if name in model)]
    return model.extended(*modules, *[charged_on_risk] * (acceleration_charged_on == "amount_at_risk"))
