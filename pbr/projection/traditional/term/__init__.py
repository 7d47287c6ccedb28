"""How premiums are paid and how policies leave: what term plans need most, though any traditional plan may have it."""

from types import ModuleType

from pbr.assumptions.settings import Assumptions
from pbr.products.traditional.plan import TraditionalPlan
from pbr.projection.traditional.term import (
    conversions,
    monthly_lapses,
    refund_on_death,
    refund_on_surrender,
    unearned_premium,
)


def modules(plan: TraditionalPlan, assumptions: Assumptions) -> tuple[ModuleType, ...]:
    refunded = plan.refund_unearned_premium or ()
    converting = plan.conversion is not None and assumptions.conversion is not None
    taken = {
        monthly_lapses: assumptions.lapse_timing == "monthly",
        unearned_premium: bool(refunded) or converting,
        refund_on_surrender: "surrender" in refunded,
        refund_on_death: "death" in refunded,
        conversions: converting,
    }
    return tuple(module for module, applies in taken.items() if applies)
