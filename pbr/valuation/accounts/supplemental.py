"""Accidental death and waiver benefits, each alone, as the tax law takes them."""

from dataclasses import dataclass

import numpy as np

from pbr.arrays import Mask, Money, first_years
from pbr.formulaic import immediate_claims, riders
from pbr.formulaic.calculation import Valued
from pbr.formulaic.reserves import Reserves
from pbr.formulaic.timing import Clock
from pbr.formulaic.traditional import TraditionalReserves
from pbr.formulaic.universal import UniversalReserves
from pbr.products.policies import Policies
from pbr.products.riders import WithRiders
from pbr.valuation.floors import PlanBasis


@dataclass(frozen=True, eq=False)
class Benefit:
    """For one policy of each row. Both reserves are net of due and deferred premiums."""

    with_policy: bool
    qualified: Mask
    """Under IRC §807(e)(2), which asks for a charge of its own."""
    method_reserve: Money
    """Without its deficiency reserve."""
    statutory_reserve: Money


@dataclass(frozen=True, eq=False)
class Supplemental:
    benefits: list[Benefit]
    costs: riders.Costs | None

    @classmethod
    def of(cls, basis: PlanBasis, policies: Policies, reserves: Reserves) -> "Supplemental":
        plan = basis.plan
        if not isinstance(reserves, TraditionalReserves | UniversalReserves):
            return cls([], None)
        if not riders.with_riders(plan, policies).any():
            return cls([], None)
        assert isinstance(plan, WithRiders)
        if isinstance(reserves, TraditionalReserves):
            legal, clock, premium = reserves.standard, reserves.case.clock, reserves.case.schedule.premium
            waived = premium + reserves.case.plan.extra_premiums(policies, premium > 0)
        else:
            legal, clock = reserves.cover.standard, Clock.of(policies, basis.date, basis.timing)
            waived = policies.annual_premium[:, None] * first_years(legal.premium_years, reserves.cover.width)
        costs = riders.supplemental_costs(plan, policies, legal, waived)
        rows, interest = costs.rows, legal.valuation.interest[costs.rows]

        def of_all(amount: Money) -> Money:
            whole = np.zeros(len(policies))
            whole[rows] = amount
            return whole

        def benefit(key: str, valued: Valued) -> Benefit:
            accident = key == "accidental_death"
            at_once = 1 + immediate_claims.addition(legal.coverage.plan, interest, np.full(len(rows), accident))
            return Benefit(
                with_policy=key in plan.riders_with_policy,
                qualified=(policies.adb_premium > 0) | (not accident),
                method_reserve=of_all(at_once * valued.basic - valued.deferred),
                statutory_reserve=of_all(at_once * valued.total - valued.deferred),
            )

        parts = riders.active_lives(costs, riders.COLUMNS, legal, clock, working=False)
        if plan.waiver:
            disabled = riders.disabled_life_reserve(
                plan.waiver, policies.take(rows), costs.waived, interest, basis.date
            )
            parts["disabled_life"] = Valued(disabled, np.zeros(len(rows)), np.zeros(len(rows)))
        return cls([benefit(key, valued) for key, valued in parts.items()], costs)
