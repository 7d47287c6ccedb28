"""What a universal life plan credits on each scenario, and the assets that back it outside the general account."""

from dataclasses import dataclass

import numpy as np

from pbr.arrays import Floats, ratio
from pbr.assumptions.behaviour import Crediting, DynamicLapse
from pbr.products.economy import Economy, effective, monthly
from pbr.products.flows import Flows, Kind
from pbr.products.universal.plan import IndexedAccount, UniversalPlan

# VM-20 §7.F.4: in the deterministic reserve, options pay 100% of their cost for 20 years, and 108% after.
PRESCRIBED_PAYOFF_YEARS, LATER_PAYOFF = 20, 1.08


@dataclass(frozen=True)
class Credits:
    plan: UniversalPlan
    market: Floats
    """By month and scenario: a month's growth of the fund, its further growth on an anniversary, the lapse multiple."""
    separate_returns: Floats | None = None
    hedged: Floats | None = None
    """The share of each anniversary's index credit that options pay. The insurer pays any floor or guarantee."""

    @classmethod
    def of(
        cls, plan: UniversalPlan, crediting: Crediting | None, lapses: DynamicLapse | None, economy: Economy
    ) -> "Credits":
        market = np.zeros((3, economy.months, economy.scenarios))
        growth, on_anniversary, lapse_multiple = market
        credited = np.full((economy.months // 12, economy.scenarios), plan.guaranteed.interest)
        hedged = None
        if plan.index is not None:
            payoffs = option_payoffs(plan.index, economy)
            on_anniversary[:] = np.maximum(plan.index.floor + payoffs, plan.guaranteed.interest)
            hedged = ratio(payoffs, on_anniversary)
            growth[:], credited[:] = 1.0, plan.index.option_budget
        else:
            if crediting is not None:
                credited = np.maximum(credited, crediting.declared(economy))
            growth[:] = np.repeat(1 + monthly(credited), 12, axis=0)

        returns = None
        if account := plan.separate_account:
            share = sum(account.funds.values())
            gross = np.sum([weight / share * economy.returns(fund) for fund, weight in account.funds.items()], axis=0)
            returns = (1 + gross) * (1 - account.fund_expense / 12) - 1
            growth[:] = (1 - share) * growth + share * (1 + returns) * (1 - account.risk_charge / 12)

        lapse_multiple[:] = 1.0
        if lapses is not None and not plan.separate_account:
            lapse_multiple[:] = lapses.multiple(lapses.competitor(economy) - np.repeat(credited, 12, axis=0))
        return cls(plan, market, returns, hedged)

    def backing(self, flows: Flows) -> Flows:
        """The separate account and its transfers, or the options behind index credits."""
        fund = flows[Kind.fund]
        invested = fund[:-1] + flows[Kind.deposits] - flows[Kind.charges]
        if self.plan.index is not None and self.hedged is not None:
            costs = invested * self.plan.index.option_budget / 12
            return {Kind.option_costs: costs, Kind.option_payoffs: self.hedged * flows[Kind.interest]}
        if self.plan.separate_account is None or self.separate_returns is None:
            return {}
        share = sum(self.plan.separate_account.funds.values())
        return {
            Kind.separate_account: share * fund,
            Kind.to_separate_account: share * (invested - fund[:-1]),
            Kind.from_separate_account: share * (invested * (1 + self.separate_returns) - fund[1:]),
        }


def option_payoffs(index: IndexedAccount, economy: Economy) -> Floats:
    """The credit above the floor on an anniversary at each month's end. The first index year starts today."""
    if economy.prescribed_index_credits:
        accumulated = np.cumprod(1 + monthly(effective(economy.yields(1.0)[:-1])), axis=0)
        spent = np.cumsum(1 / _earlier(accumulated, 1, 1.0), axis=0) * index.option_budget / 12
        multiple = np.where(np.arange(economy.months) < 12 * PRESCRIBED_PAYOFF_YEARS, 1.0, LATER_PAYOFF)
        return multiple[:, None] * (spent - _earlier(spent, 12, 0.0)) * accumulated
    level = np.cumprod((1 + economy.returns(index.fund)) / (1 + index.dividend_yield) ** (1 / 12), axis=0)
    return np.clip(index.participation * (level / _earlier(level, 12, 1.0) - 1), index.floor, index.cap) - index.floor


def _earlier(values: np.ndarray, months: int, before: float) -> Floats:
    return np.concatenate([np.full((months, values.shape[1]), before), values[:-months]])
