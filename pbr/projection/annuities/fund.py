"""Lays a block of deferred annuities or guaranteed interest contracts out for the kernel, and names its sums."""

from dataclasses import dataclass

import numpy as np

from pbr.arrays import Floats, Money
from pbr.assumptions.behaviour import DynamicLapse
from pbr.products.calendar import Calendar
from pbr.products.economy import Economy, monthly
from pbr.products.flows import Flows, Kind
from pbr.products.policies import Policies
from pbr.projection.expected import Expected, per_period
from pbr.projection.traditional import from_opening


@dataclass(frozen=True)
class FundModel:
    calendar: Calendar
    expected: Expected
    premium: Money
    """By contract year, as are the next three."""
    deposit: Money
    on_death: Floats
    """The share of the fund that is paid."""
    on_surrender: Floats
    guaranteed_rate: Floats
    guarantee_end: Floats
    """The contract month from which the declared rate is credited."""
    withdrawn: Floats
    """The share of the fund that is taken at the end of each contract year."""
    reserve: Floats
    """By contract and projection year from 0: the kernel's PER_DOLLAR, FIXED and LEAST."""


def run(
    model: FundModel, policies: Policies, economy: Economy, declared: Floats, dynamic: DynamicLapse | None
) -> tuple[Flows, Money, Floats]:
    """The flows other than maturities; the reserve by year from 0; the count and fund that each contract matures with.

    `declared` is the rate credited after the guarantee, by projection year and scenario.
    """
    from pbr.projection import annuities_kernel as kernel  # numba is slow to import

    expected, months, count, fund = model.expected, economy.months, policies.policy_count, policies.account_value
    mode, q = policies.premium_mode[:, None], expected.monthly_q()
    premium = model.premium / mode
    by_year = {
        kernel.PREMIUM: premium,
        kernel.DEPOSIT: model.deposit / mode,
        kernel.COMMISSION: premium * expected.commission,
        kernel.PREMIUM_EXPENSE: premium * expected.premium_expense,
        kernel.EXPENSE: expected.monthly_expense(q),
        kernel.Q: q,
        kernel.LAPSE: per_period(expected.lapse, 1),
        kernel.ON_DEATH: model.on_death,
        kernel.ON_SURRENDER: model.on_surrender,
    }
    terms = np.stack([by_year[field] for field in range(kernel.TERMS)], axis=2)
    growth = 1 + monthly(model.guaranteed_rate)
    # Rounding to months can step over an anniversary, and what is paid out on it is still paid.
    calendar = model.calendar
    taken = fund * model.withdrawn * ((calendar.start > calendar.deducted) & (calendar.start % 12 == 0))
    facts = np.stack([count, fund - taken, model.guarantee_end, model.guaranteed_rate, growth, model.withdrawn], axis=1)
    rate = np.repeat(declared, 12, axis=0)[:months]
    market = np.stack([rate, 1 + monthly(rate), dynamic.competitor(economy) if dynamic else rate])
    rule = (dynamic.threshold, dynamic.per_point, dynamic.least, dynamic.most) if dynamic else (0.0, 0.0, 1.0, 1.0)
    out, matured = np.zeros((kernel.ALL, months, economy.scenarios)), np.zeros((2, len(policies), economy.scenarios))
    later = np.ascontiguousarray(model.reserve[:, 1:])
    kernel.project(terms, facts, calendar.packed(), later, expected.price_index(months), market, rule, out, matured)
    out[[kernel.SURRENDERS, kernel.RELEASED], 0] += (count * taken).sum()

    def from_today(opening: Floats, closing: Floats) -> Floats:
        return from_opening((count * opening).sum(), closing)

    flows = {
        Kind.premiums: out[kernel.PREMIUMS],
        Kind.commissions: out[kernel.COMMISSIONS],
        Kind.expenses: out[kernel.EXPENSES],
        Kind.deaths: out[kernel.DEATHS],
        Kind.surrenders: out[kernel.SURRENDERS],
        Kind.died: out[kernel.DIED],
        Kind.left: out[kernel.LEFT],
        Kind.deposits: out[kernel.DEPOSITS],
        Kind.interest: out[kernel.INTEREST],
        Kind.released: out[kernel.RELEASED],
    }
    flows[Kind.policies] = from_today(np.ones(len(policies)), out[kernel.IN_FORCE])
    flows[Kind.fund] = from_today(fund, out[kernel.FUNDS])
    per_dollar, fixed, least = model.reserve[:, 0].T
    return flows, from_today(np.maximum(per_dollar * fund + fixed, least * fund), out[kernel.RESERVES, 11::12]), matured


def by_last_month(amounts: Money, calendar: Calendar, months: int) -> Money:
    """Sum amounts, by contract and scenario, into the month in which each contract matures."""
    sums = np.zeros((months + 1, amounts.shape[1]))
    np.add.at(sums, np.minimum(calendar.months - 1, months), amounts)
    return sums[:-1]
