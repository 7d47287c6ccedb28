"""Adjusted premiums by the methods of 1941 and 1980, and their recalculation after a change in the policy."""

from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pbr.arrays import Floats, Ints, Mask, Money, at, first_years, ratio
from pbr.formulaic.present_values import Discounting

PREMIUM_CAP = 0.04
"""No premium counts in an allowance for more than this share of the amount of insurance."""


@dataclass(frozen=True)
class Guarantees:
    """A policy's benefits and premiums on its nonforfeiture basis. Deaths are paid at the year's end, by (g)."""

    discounting: Discounting
    years: Ints
    death_benefit: Money
    endowment: Money
    premium: Money
    """Only the pattern matters. Extra premiums are left out, and under the 1980 method the policy fee too."""

    @cached_property
    def benefits(self) -> Money:
        return self.discounting.value(self.discounting.cost(self.death_benefit, self.endowment))

    @cached_property
    def premiums(self) -> Money:
        return self.discounting.value(self.premium)

    @cached_property
    def annuity(self) -> Floats:
        """1 on each date on which a premium falls due."""
        return self.discounting.value((self.premium > 0).astype(float))

    def average_amount(self, start: int = 0) -> Money:
        """The average insurance at the beginning of ten policy years, or of as many as are left."""
        return ratio(self.death_benefit[:, start : start + 10].sum(axis=1), np.clip(self.years - start, 0.0, 10.0))

    def spread(self, value: Money, start: int = 0) -> Money:
        """The uniform percentage of each premium that has this present value at anniversary `start`."""
        return self.premium * ratio(value, self.premiums[:, start])[:, None]

    def unfloored_values(self, adjusted_premium: Money) -> Money:
        """Subsection (b)(1) at each anniversary from issue, after any endowment then due."""
        return self.benefits - self.discounting.value(adjusted_premium)


def equivalent_uniform_amount(policy: Guarantees, years_to_age_ten: Ints | None = None) -> Money:
    """Subsection (d)(1)(B): the level amount whose death benefits have the same present value.

    Where the law allows it, a child's insurance before age ten counts as the amount at ten.
    """
    benefit, width = policy.death_benefit, policy.death_benefit.shape[1]
    if years_to_age_ten is not None:
        wait = np.where(years_to_age_ten < policy.years, np.maximum(years_to_age_ten, 0), 0)
        benefit = np.where(first_years(wait, width), at(benefit, wait)[:, None], benefit)
    claims, value = policy.discounting.claim, policy.discounting.value
    return ratio(value(claims * benefit)[:, 0], value(claims * first_years(policy.years, width))[:, 0])


def first_premium_share_1941(
    benefits: Money, premiums: Money, first: Money, amount: Money, whole_life: Money
) -> Floats:
    """The share k of the premiums, where P = k × the first premium and S is the amount:

        k × premiums = benefits + 2% S + 40% min(P, 4% S) + 25% min(P, whole life's P, 4% S)

    The right side is the least of four straight lines in k, so k is the least of their four solutions.
    """
    cap = PREMIUM_CAP * amount
    shares = [
        ratio(benefits + 0.02 * amount + fixed_40 + fixed_25, premiums - (share_40 + share_25) * first)
        for share_40, fixed_40 in ((0.40, 0.0), (0.0, 0.40 * cap))
        for share_25, fixed_25 in ((0.25, 0.0), (0.0, 0.25 * np.minimum(whole_life, cap)))
    ]
    return np.min(shares, axis=0)


def whole_life_premium_1941(q: Floats, interest: Floats) -> Floats:
    """The adjusted premium for 1 of ordinary whole life, on rates that run to the end of the table."""
    discounting, one = Discounting.of(q, interest), np.ones(len(q))
    insurance, annuity = discounting.value(discounting.claim)[:, 0], discounting.value(np.ones(q.shape))[:, 0]
    return first_premium_share_1941(insurance, annuity, one, one, one)


def adjusted_premiums_1941(policy: Guarantees, amount: Money, whole_life_premium: Floats) -> Money:
    """Subsection (d)(1)(A), for this equivalent uniform `amount`."""
    share = first_premium_share_1941(
        policy.benefits[:, 0], policy.premiums[:, 0], policy.premium[:, 0], amount, whole_life_premium * amount
    )
    return policy.premium * share[:, None]


def term_rider_amount_1941(base: Guarantees, rider_benefit: Money, years_to_age_ten: Ints | None = None) -> Money:
    """Subsection (d)(1)(C): the equivalent uniform amount of the entire policy, less that of the base."""
    entire = replace(base, death_benefit=base.death_benefit + rider_benefit)
    return equivalent_uniform_amount(entire, years_to_age_ten) - equivalent_uniform_amount(base, years_to_age_ten)


@dataclass(frozen=True)
class Adjusted:
    """Adjusted premiums under the 1980 method, with what a later recalculation needs."""

    policy: Guarantees
    premium: Money
    net_level_premium: Money
    amount: Money
    allowance: Money


def adjusted_premiums_1980(policy: Guarantees) -> Adjusted:
    """Subsection (e)(1)-(2): the benefits, 1% of the amount, and 125% of the nonforfeiture net level premium."""
    amount, net_level = policy.average_amount(), ratio(policy.benefits[:, 0], policy.annuity[:, 0])
    allowance = 0.01 * amount + 1.25 * np.minimum(net_level, PREMIUM_CAP * amount)
    return Adjusted(policy, policy.spread(policy.benefits[:, 0] + allowance), net_level, amount, allowance)


def recalculated(before: Adjusted, after: Guarantees, year: int, cash_value: Money) -> Adjusted:
    """Subsection (e)(3)-(6), for a change on anniversary `year`, when the policy has this `cash_value`."""
    old = before.policy
    increase = after.benefits[:, year] - old.benefits[:, year]
    net_level = ratio(before.net_level_premium * old.annuity[:, year] + increase, after.annuity[:, year])
    amount = after.average_amount(year)
    more_insurance, more_premium = amount - before.amount, net_level - before.net_level_premium
    allowance = 0.01 * np.maximum(more_insurance, 0) + 1.25 * np.maximum(more_premium, 0)
    premium = after.spread(after.benefits[:, year] + allowance - cash_value, year)
    earlier: Mask = np.arange(premium.shape[1]) < year
    return Adjusted(after, np.where(earlier, before.premium, premium), net_level, amount, allowance)
