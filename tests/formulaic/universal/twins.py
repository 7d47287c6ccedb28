"""Model 585, Model 830 §7 and AG 38 for one policy, in plain floats, written from the rules.

Every policy is a male of 55 for 250,000 to age 100, issued on the 15th and valued half way through a policy month.
"""

import datetime as dt
import math
from dataclasses import dataclass, replace

from pbr.law.settings import Law
from tests.products.universal.twin import Contract, corridor_multiple, present_value, table

DATE = dt.date(2026, 6, 30)
LAW = Law.of("PA")
FACE, AGE, YEARS = 250_000, 55, 45


@dataclass
class Now:
    year: int
    month: int
    fraction: float

    @classmethod
    def of(cls, issued):
        day = dt.date.fromisoformat(issued)
        assert day.day == 15
        month = 12 * (2026 - day.year) + 6 - day.month
        last, following = (day.replace(year=day.year + month // 12 + n) for n in (0, 1))
        return cls(month // 12, month, (DATE - last) / (following - last))


def half_month(contract):
    return (1 + contract.interest) ** (0.5 / 12)


def claims(benefits, q, interest, immediate=False):
    factor = interest / math.log(1 + interest) if immediate else 1
    return [benefit * rate * factor / (1 + interest) for benefit, rate in zip(benefits, q, strict=False)]


def yearly_means(monthly, years):
    return [sum(monthly.get(12 * t + m, 0) for m in range(12)) / 12 for t in range(years)]


@dataclass
class Funded:
    """The level premium for `target`, the fund needed today, and benefits from issue and from today."""

    premium: float
    needed: float
    r: float
    at_issue: tuple
    projected: tuple

    @classmethod
    def of(cls, contract, now, fund, target, premium_years=YEARS, mode=1):
        premium = contract.level_premium(target, premium_years)

        def paid(year):
            return premium * (year < premium_years)

        closing, _, monthly = contract.run(paid)
        at_issue = (yearly_means(monthly, YEARS), closing)
        anniversary, modal = 12 * (now.year + 1), replace(contract, mode=mode)
        next_needed = contract.least_balance(paid, anniversary, None, target)
        needed = modal.least_balance(paid, now.month + 1, anniversary, next_needed) / half_month(contract)
        greater = max(fund, needed)
        following = modal.run(paid, greater * half_month(contract), now.month + 1, anniversary)[0]
        closing, _, monthly = contract.run(paid, following, anniversary)
        deaths = yearly_means(monthly, YEARS)
        deaths[now.year] = max(FACE + greater * (contract.option == "B"), greater * corridor_multiple(AGE + now.year))
        return cls(premium, needed, min(fund / needed, 1), at_issue, (deaths, closing))


def costs(benefits, q, interest, immediate=False):
    deaths, endowment = benefits
    cost = claims(deaths, q, interest, immediate)
    cost[-1] += (1 - q[len(cost) - 1]) * endowment / (1 + interest)
    return cost


def nineteen_pay(name, interest, immediate=False):
    q = table(name, AGE + 1, (100 if name == "1980 CSO" else 121) - AGE - 1)
    return present_value(claims([1] * len(q), q, interest, immediate), q, interest) / present_value(
        [1] * 19, q, interest
    )


def model_585(funded, now, name, interest, premium_years=YEARS, most=math.inf, immediate=False):
    """The mean reserve, and the net premium, which is at most `most`."""
    q, paying = table(name, AGE, YEARS), [1] * premium_years
    cost = costs(funded.at_issue, q, interest, immediate)
    pvfb, annuity = present_value(cost, q, interest), present_value(paying, q, interest)
    limit = nineteen_pay(name, interest, immediate) * sum(funded.at_issue[0][1:10]) / 9
    allowance = min((pvfb - cost[0]) / (annuity - 1), limit) - cost[0]
    net = min((pvfb + allowance) / annuity, most)
    future = costs(funded.projected, q, interest, immediate)
    last, following = (
        present_value(future, q, interest, t) - net * present_value(paying, q, interest, t)
        for t in (now.year, now.year + 1)
    )
    return funded.r * (last + net * (now.year < premium_years) + following) / 2, net


def segments(premiums, q):
    found, start = [], 0
    for t in range(1, len(premiums)):
        if premiums[t] / premiums[t - 1] > max(q[t] / q[t - 1], 1) + 1e-9:
            found.append((start, t))
            start = t
    return [*found, (start, len(premiums))]


def model_830(premiums, now, name, interest, lapse=0.0, x=1.0):
    """The mean segmented reserve, the deficiency reserve, and quantity A at issue."""
    table_q = table(name, AGE, len(premiums))
    parts = segments(premiums, table_q)

    def reserves(q, capped):
        cost, net = claims([FACE] * len(q), q, interest), []
        for start, stop in parts:
            benefits, gross = (present_value(a[:stop], q, interest, start, lapse) for a in (cost, premiums))
            allowance = 0
            if start == 0 and stop > 1:
                renewal = (benefits - cost[0]) / (present_value([1] * stop, q, interest, 0, lapse) - 1)
                allowance = max(min(renewal, FACE * nineteen_pay(name, interest)) - cost[0], 0)
            net += [(benefits + allowance) / gross * premium for premium in premiums[start:stop]]
            net[0] -= allowance
        net = [min(pair) for pair in zip(net, premiums, strict=True)] if capped else net
        short = [c - p for c, p in zip(cost, net, strict=True)]
        first, last, following = (present_value(short, q, interest, t, lapse) for t in (0, now.year, now.year + 1))
        return (max(last, 0) + net[now.year] + max(following, 0)) / 2, first

    basic = reserves(table_q, False)[0]
    quantity_a, at_issue = reserves([q * (x if t < parts[0][1] else 1) for t, q in enumerate(table_q)], True)
    return basic, max(quantity_a - basic, 0), at_issue


def single_premium(now, q, interest, years, lapse=0.0, immediate=False):
    """On the valuation date, for the face amount to the end of policy year `years`."""
    left, rate = 1 - now.fraction, q[now.year]
    alive = 1 - now.fraction * rate
    v = (1 + interest) ** -left
    this_year = rate / alive * ((1 - v) / math.log(1 + interest) if immediate else left * v)
    later = present_value(claims([FACE] * years, q, interest, immediate), q, interest, now.year + 1, lapse)
    staying = 1 - (lapse[now.year] if isinstance(lapse, list) else lapse)
    return FACE * this_year + v * (1 - rate) / alive * staying * later


def minimum_premiums(contract):
    years = range(len(contract.coi))
    return [contract.least_balance(lambda t: 0, 12 * t, 12 * t + 12) / (1 - contract.load) for t in years]


def fully_funded(contract: Contract, now, years=None):
    return contract.least_balance(lambda t: 0, now.month + 1, years and 12 * years) / half_month(contract)
