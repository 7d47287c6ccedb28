"""What the policies of one plan hold on one basis: at any moment, and in full on the date of a valuation."""

from dataclasses import dataclass, replace

import numpy as np

from pbr.arrays import Floats, Money
from pbr.formulaic.attached import Base, claim_reserve
from pbr.formulaic.reserves import Reserves
from pbr.law.life import standard
from pbr.products.annuities.plan import ImmediateAnnuity
from pbr.products.plans import LifePlan
from pbr.products.policies import Policies
from pbr.products.traditional.plan import TraditionalPlan
from pbr.projection.reinsurance.credits import kept_share
from pbr.studies.close.increase.covers import assumed, incomes, riders
from pbr.studies.close.increase.covers.moment import Holding, Moment
from pbr.studies.close.increase.covers.traditional import Insurance
from pbr.studies.close.increase.endings import has_fund
from pbr.studies.close.increase.lines import (
    ACCELERATED,
    CASH_VALUE_FLOOR,
    DEFICIENCY,
    FUNDS,
    NOT_CEDED,
    OVER_FUND,
    POOR_BLOCK,
    Amounts,
)
from pbr.valuation.floors import PlanBasis, floor_of, formulaic_reserves, npr_before_reinsurance, npr_of


@dataclass(frozen=True)
class Position:
    """For one policy of each row."""

    holding: Holding
    on_date: Amounts
    """Further layers, which only a valuation date has. Nothing gives them on the day that a policy ends."""
    fund: Money
    kept: Floats
    """The share that is not coinsured."""
    yrt_credit: Money

    @property
    def layers(self) -> Amounts:
        found = Amounts(self.holding.layers)
        found.include(self.on_date)
        return found

    def by_name(self) -> dict[str, Money]:
        """Before reinsurance. A layer goes with the policy, or with the riders that no treaty shares in."""
        found = {FUNDS: self.fund}
        for cover in self.holding.covers.values():
            found[cover.name] = found.get(cover.name, 0.0) + cover.level
        return found | {part.name: amount for part, amount in self.layers.items()}

    @property
    def shared(self) -> Money:
        """The part of the reserve of which a coinsurer takes its share."""
        return sum((amount for name, amount in self.by_name().items() if name not in NOT_CEDED), np.zeros(()))

    def total(self, side: str) -> Money:
        gross = sum(self.by_name().values(), np.zeros(()))
        return gross if side == "gross" else gross - (1 - self.kept) * self.shared - self.yrt_credit


@dataclass(frozen=True)
class Measure:
    """The formulaic floor or the NPR, on one basis. The policies are all in force on the date of that `basis`."""

    basis: PlanBasis
    npr: bool

    @property
    def rolls_fund(self) -> bool:
        return has_fund(self.basis.plan) and not self.basis.cessions.assumes_yrt

    def at(self, policies: Policies, moment: Moment) -> Position:
        """With no fund, which the transactions give."""
        none = np.zeros(len(policies))
        kept = kept_share(self.basis.cessions, policies)
        return Position(self._holding(policies, moment), Amounts(), none, kept, none)

    def on_date(self, policies: Policies) -> Position:
        basis, count = self.basis, len(policies)
        found = self.at(policies, Moment(np.full(count, np.datetime64(basis.date, "D")), np.zeros(count, dtype=bool)))
        cedes_yrt = any(treaty.type == "yrt" for treaty in basis.cessions.ceded.values())
        accelerates = getattr(basis.plan, "accelerated_benefit", None) is not None
        if not (has_fund(basis.plan) or basis.cessions.assumes_yrt or accelerates or cedes_yrt or basis.multiple > 1):
            return found
        plain = replace(basis, multiple=1.0)
        reserves = formulaic_reserves(plain, policies)
        layers = self._above_covers(plain, policies, reserves)
        if basis.multiple > 1:
            layers.add(POOR_BLOCK, -self._gross(plain, policies, reserves))
            reserves = formulaic_reserves(basis, policies)
            layers.add(POOR_BLOCK, self._gross(basis, policies, reserves))
        found = replace(found, on_date=layers, fund=policies.account_value if self.rolls_fund else found.fund)
        if not cedes_yrt:
            return found
        reinsured = (npr_of if self.npr else floor_of)(basis, policies, reserves)
        return replace(found, yrt_credit=found.kept * reinsured.reserve_before_reinsurance - reinsured.reserve)

    def _holding(self, policies: Policies, moment: Moment) -> Holding:
        basis, plan = self.basis, self.basis.plan
        if isinstance(plan, ImmediateAnnuity):
            return incomes.holding(plan, policies, basis.law, moment)
        if not isinstance(plan, LifePlan):
            return Holding()
        if basis.cessions.assumes_yrt:
            return assumed.holding(basis, policies, moment, npr=self.npr)
        legal = standard(plan, policies, basis.law)
        held = riders.holding(Base.of(plan, policies, legal, basis.date, basis.timing), moment, npr=self.npr)
        if isinstance(plan, TraditionalPlan):
            own = Insurance(plan, policies, legal, basis.date, basis.timing, moment)
            as_term = plan.product == "term" and policies.status[0] == "active"
            held.include(own.npr(as_term=as_term) if self.npr else own.floor())
        return held

    def _gross(self, basis: PlanBasis, policies: Policies, reserves: Reserves) -> Money:
        return npr_before_reinsurance(basis, policies, reserves).npr if self.npr else reserves.floor

    def _above_covers(self, basis: PlanBasis, policies: Policies, reserves: Reserves) -> Amounts:
        alone, layers = reserves.alone or reserves, Amounts()
        if basis.cessions.assumes_yrt:
            return layers if self.npr else Amounts({DEFICIENCY: reserves.deficiency_reserve})
        if not self.rolls_fund and reserves.accelerated is None:
            return layers
        if self.npr:
            npr = npr_before_reinsurance(basis, policies, alone)
            held, deferred = npr.npr, npr.deferred_premium_asset
        else:
            held, deferred = alone.floor, alone.deferred_premium_asset - alone.rider_deferred_premiums
        if reserves.accelerated is not None:
            layers.add(ACCELERATED, claim_reserve(reserves.accelerated[2], held, deferred))
        if self.rolls_fund:
            layers.add(OVER_FUND, (held if self.npr else alone.basic_reserve) - policies.account_value)
        if self.rolls_fund and not self.npr:
            layers.add(DEFICIENCY, alone.deficiency_reserve)
            layers.add(CASH_VALUE_FLOOR, np.maximum(alone.cash_value - alone.total, 0.0))
        return layers
