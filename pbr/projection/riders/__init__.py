"""Riders that are projected with their policy. Their flows join its premiums, deaths, commissions and expenses."""

from functools import lru_cache
from types import ModuleType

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
    in_force,
    loans_on_claim,
    premiums_on_claim,
    refunded,
    waiver,
)

FOLLOWING_CLAIMS = {"loans_repaid_on_death": loans_on_claim, "participating_value": dividends_on_claim}
"""What a model needs for policies that go on claim, if it has this formula."""


def added_to(model: Model, plan: Plan) -> Model:
    """They come after all of the policy's own formulas."""
    if not isinstance(plan, WithRiders) or not plan.riders_with_policy:
        return model
    keys = plan.riders_with_policy
    modules = [in_force, charged if isinstance(plan, UniversalPlan) else billed]
    modules += [cover] * bool({*keys} - {"waiver", "accelerated_benefit"}) + [waiver] * ("waiver" in keys)
    modules += [refunded] * ("unearned_premium" in model)
    if (rider := plan.accelerated_benefit) is not None:
        modules += [acceleration, *(module for name, module in FOLLOWING_CLAIMS.items() if name in model)]
        modules += [premiums_on_claim] * (not rider.waives_charges)
        modules += [charged_on_risk] * (rider.charged_on == "amount_at_risk")
    return _extended(model, *modules)


@lru_cache(maxsize=256)
def _extended(model: Model, *modules: ModuleType) -> Model:
    return model.extended(*modules)
