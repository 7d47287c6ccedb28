"""The net premiums and terminal reserves of term insurance (VM-20 §3.B.4)."""

from dataclasses import dataclass

import numpy as np

from pbr.arrays import Floats, Ints, Mask, Money, at, first_years, ratio
from pbr.formulaic.present_values import Discounting
from pbr.manual.vm20.npr.term_lapse import TermLapses, level_periods, term_lapses
from pbr.products.traditional.plan import Schedule

FIRST_YEAR_ALLOWANCE = 2.50 / 1000
ADJUSTED_SHARES = (0.0, 0.90, 0.90, 0.90, 0.90)
MOST_AFTER_A_SHOCK = 1.35


@dataclass(frozen=True)
class NetPremiumRatios:
    uniform: Floats
    """K, before the 135% limit."""
    rho: Floats
    """The highest ratio of net premiums to benefits after a shock; NaN with no shock."""
    shock_year: Ints
    """The policy year that ends with that shock; 0 with none."""
    before: Floats
    after: Floats


@dataclass(frozen=True)
class TermReserve:
    lapses: TermLapses
    endowment: Money
    ratios: NetPremiumRatios
    net_premium: Money
    reserve: Money
    """Not floored. Column t is the end of year t, for a policy still in force after that year's lapses."""


def endowments(schedule: Schedule) -> Money:
    """What every survivor takes: endowments, and a cash value that is lost if left past the initial level period
    (a return of premium) or past the end of the cover."""
    if not schedule.cash_value.any():
        return schedule.endowment
    year = np.arange(1, schedule.premium.shape[1] + 1)
    lost = np.ones(schedule.premium.shape, dtype=bool)
    lost[:, :-1] = schedule.cash_value[:, 1:] == 0
    lost &= (year == level_periods(schedule.premium)[1][:, :1]) | (year == schedule.years[:, None])
    return np.where(lost, np.maximum(schedule.cash_value, schedule.endowment), schedule.endowment)


def adjusted_gross_premiums(gross: Money) -> Money:
    """Nothing in year 1, 90% in years 2 to 5, and the whole premium after."""
    return gross * np.append(ADJUSTED_SHARES, np.ones(gross.shape[1]))[: gross.shape[1]]


def net_premium_ratios(life: Discounting, cost: Money, adjusted: Money, face: Money, shock: Mask) -> NetPremiumRatios:
    """One share of the adjusted premiums, or two if the worst shock leaves net premiums over 135% of benefits."""
    benefits, premiums = life.value(cost), life.value(adjusted)
    needed = benefits[:, 0] + FIRST_YEAR_ALLOWANCE * face
    uniform = ratio(needed, premiums[:, 0])

    policy, year = np.nonzero(shock)
    after_shocks = np.zeros(shock.shape)
    after_shocks[policy, year] = ratio(uniform[policy] * premiums[policy, year + 1], benefits[policy, year + 1])
    worst, shocked = after_shocks.argmax(axis=1), shock.any(axis=1)
    rho = at(after_shocks, worst)

    reaching = at(life.carry[:, : int(worst.max()) + 1].cumprod(axis=1), worst)
    allowed = MOST_AFTER_A_SHOCK * reaching * at(benefits, worst + 1)
    premiums_after = reaching * at(premiums, worst + 1)
    limited = rho > MOST_AFTER_A_SHOCK
    before = np.where(limited, ratio(needed - allowed, premiums[:, 0] - premiums_after), uniform)
    after = np.where(limited, ratio(allowed, premiums_after), uniform)
    return NetPremiumRatios(uniform, np.where(shocked, rho, np.nan), (worst + 1) * shocked, before, after)


def term_reserve(schedule: Schedule, face: Money, q: Floats, interest: Floats, *, lapsing: bool = True) -> TermReserve:
    """Deaths are paid at once (§3.C.4). Those who lapse take the cash value (§3.B.7)."""
    endowment = endowments(schedule)
    lapses = term_lapses(schedule.premium, schedule.premium_years, schedule.death_benefit, endowment)
    rate = lapses.rate if lapsing else np.zeros(q.shape)
    life = Discounting.of(q, interest, immediate=True, lapse=rate)
    cost = life.cost(schedule.death_benefit, endowment + rate * np.maximum(schedule.cash_value - endowment, 0.0))
    adjusted = adjusted_gross_premiums(schedule.premium)
    ratios = net_premium_ratios(life, cost, adjusted, face, lapses.shock & lapsing)
    before_shock = first_years(ratios.shock_year, q.shape[1])
    net = adjusted * np.where(before_shock, ratios.before[:, None], ratios.after[:, None])
    return TermReserve(lapses, endowment, ratios, net, life.value(cost - net))
