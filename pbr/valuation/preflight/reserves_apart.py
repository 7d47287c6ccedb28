"""Benefits of policies outside VM-20 for which the formulaic reserve has no term, so that nothing here holds them."""

from collections.abc import Iterator, Sequence

from pbr.assumptions.mortality.converted import is_converted
from pbr.inputs.valuation import Valuation
from pbr.law.life import coverage_years
from pbr.notices import Notice, added
from pbr.products.dates import position
from pbr.products.plans import LifePlan
from pbr.products.policies import Policies
from pbr.products.traditional.plan import TraditionalPlan
from pbr.valuation.blocks import ReserveGroup, by_piece, by_plan

REMEDY = "Hold that reserve apart, and accept this warning to say so."


def notices(valuation: Valuation, groups: Sequence[ReserveGroup]) -> list[Notice]:
    outside = by_plan(block for group in groups if not group.category for block in group.blocks)
    return added(
        Notice("reserve_not_held", f"Outside VM-20, no reserve is held for {benefit}.", REMEDY, {name: count})
        for name, blocks in outside.items()
        if _may_have_any(valuation, name)
        for policies in by_piece(blocks)
        for benefit, count in _benefits(valuation, name, policies)
        if count
    )


def _may_have_any(valuation: Valuation, name: str) -> bool:
    """This spares loading the policies of any other plan."""
    plan, assumed = valuation.settings.plans[name], valuation.settings.assumptions
    if isinstance(plan, TraditionalPlan) and plan.conversion:
        return True
    sections = (assumed, *assumed.plans.values())
    return isinstance(plan, LifePlan) and any(
        each.mortality and each.mortality.conversion_multiple for each in sections
    )


def _benefits(valuation: Valuation, name: str, policies: Policies) -> Iterator[tuple[str, float]]:
    """Each, with the policies that have it."""
    yield "the extra deaths of policies that came from a conversion", policies.count(is_converted(policies))
    plan = valuation.settings.plans[name]
    if isinstance(plan, TraditionalPlan) and plan.conversion:
        active, year = policies.has_status("active"), position(policies, valuation.settings.valuation.date).year
        period = plan.conversion.period(policies, coverage_years(plan, policies, valuation.law))
        yield "the option to convert", policies.count(active & (year < period))
