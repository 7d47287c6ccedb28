"""The Commissioners Reserve Valuation Method and the deficiency reserve, over plain arrays.

Section numbers are those of the NAIC Standard Valuation Law.
"""

from dataclasses import dataclass, replace

import numpy as np

from pbr.arrays import Floats, Ints, Mask, Money, first_years, ratio
from pbr.formulaic.present_values import Discounting, immediate_payment, plain
from pbr.formulaic.present_values_kernel import limited_pay_premium

LIMIT_PREMIUM_YEARS = 19
RENEWAL_YEARS_AVERAGED = slice(1, 10)
EXCESS_PREMIUM_SHARE = 0.15
ROUNDING = 1e-10
"""Amounts that differ by less than this share are equal, where the law asks which is the greater."""


def nineteen_pay_premium(q: Floats, interest: Floats, *, immediate: bool = False) -> Floats:
    """The net level premium for 1 of 19-pay whole life. `q` is that of a life newly issued at one year older (§5A)."""
    premium = limited_pay_premium(plain(q), plain(interest), LIMIT_PREMIUM_YEARS)
    return premium * immediate_payment(interest) if immediate else premium


def equivalent_level_amount(death_benefit: Money) -> Money:
    """The amount of the 19-pay plan: the mean death benefit over those of policy years 2 to 10 that have one."""
    renewal = death_benefit[:, RENEWAL_YEARS_AVERAGED]
    return ratio(sum(renewal.T, np.zeros(len(renewal))), (renewal > 0).sum(axis=1).astype(float))


@dataclass(frozen=True)
class Contract:
    """A policy's guarantees on one basis of mortality and interest."""

    discounting: Discounting
    cost: Money
    """Each year's benefits, valued at its start."""
    gross: Money
    """The premiums of which the net premiums are a uniform share."""
    limit: Money
    """The 19-pay whole life premium for the same amount."""

    @classmethod
    def of(
        cls,
        discounting: Discounting,
        death_benefit: Money,
        gross: Money,
        nineteen_pay: Floats,
        endowment: Money | None = None,
    ) -> "Contract":
        """`nineteen_pay` is for 1 of insurance, from `nineteen_pay_premium`."""
        limit = nineteen_pay * equivalent_level_amount(death_benefit)
        return cls(discounting, discounting.cost(death_benefit, endowment), gross, limit)

    def take(self, rows: Ints) -> "Contract":
        life = self.discounting
        some = Discounting(life.carry[rows], life.survival[rows], life.claim[rows])
        return Contract(some, self.cost[rows], self.gross[rows], self.limit[rows])


@dataclass(frozen=True)
class Method:
    """Net premiums, and the terminal reserves that follow from them."""

    net_premium: Money
    """The first year's is net of the allowance."""
    reserve: Money
    """Not floored. Column t is the end of year t, after any endowment then due is paid."""
    allowance: Money

    @classmethod
    def unexpired(cls, cost: Money) -> "Method":
        """One-year term insurance, whose reserve is the unexpired part of each year's `cost`."""
        return cls(cost, np.broadcast_to(0.0, (len(cost), cost.shape[1] + 1)), np.zeros(len(cost)))

    def among(self, count: int, rows: Ints) -> "Method":
        """These as the values of `rows`, with NaN for the rest of `count` policies."""
        parts = (self.net_premium, self.reserve, self.allowance)
        wholes = [np.full((count, *part.shape[1:]), np.nan) for part in parts]
        for whole, part in zip(wholes, parts, strict=True):
            whole[rows] = part
        return Method(*wholes)

    def without(self, policies: Mask) -> "Method":
        """With NaN for the policies to which it does not apply."""
        if not policies.any():
            return self
        net, reserve = (np.where(policies[:, None], np.nan, part) for part in (self.net_premium, self.reserve))
        return Method(net, reserve, np.where(policies, np.nan, self.allowance))


def renewal_premium(contract: Contract, ends: Mask | None = None) -> Money:
    """The net level premium for the benefits after the first year, up to the first of `ends`; 0 if none falls due."""
    return contract.discounting.level_renewal_premium(contract.cost, contract.gross, ends)


def expense_allowance(renewal_premium: Money, nineteen_pay_premium: Money, first_year_cost: Money) -> Money:
    """The renewal net level premium, at most that of 19-pay life, less one year's term cost (§5A)."""
    return np.maximum(np.minimum(renewal_premium, nineteen_pay_premium) - first_year_cost, 0.0)


def net_premiums(contract: Contract, allowance: Money, ends: Mask | None = None) -> Money:
    """In each segment, the uniform share of the gross premiums that pays for its benefits and the allowance."""
    net = contract.discounting.uniform_premiums(contract.cost, contract.gross, allowance, ends)
    net[:, 0] -= allowance
    return net


def prospective(contract: Contract, net_premium: Money, allowance: Money) -> Method:
    """The present value of future benefits less that of future net premiums."""
    return Method(net_premium, contract.discounting.value(contract.cost - net_premium), allowance)


def net_level(contract: Contract) -> Method:
    none = np.zeros(len(contract.cost))
    return prospective(contract, net_premiums(contract, none), none)


def crvm(contract: Contract, ends: Mask | None = None, held: Money | None = None) -> Method:
    """§5A. With `ends`, each segment pays for itself and the first one alone bears the allowance.

    `held` is an amount at a segment's end that is a pure endowment to that segment and a single premium to the next.
    """
    funded = contract if held is None else replace(contract, cost=contract.cost + transfers(contract, held))
    allowance = expense_allowance(renewal_premium(funded, ends), contract.limit, funded.cost[:, 0])
    return prospective(contract, net_premiums(funded, allowance, ends), allowance)


def transfers(contract: Contract, held: Money) -> Money:
    """What each year must find so that `held` is in hand at its end, less what was in hand at its start."""
    needed = contract.discounting.carry * held
    needed[:, 1:] -= held[:, :-1]
    return needed


def excess_first_year_premium(gross: Money, death_benefit: Money) -> Money:
    """§5B: the first premium less the second, unless the first year's death benefit is greater in like proportion.

    A single premium has no excess.
    """
    if gross.shape[1] < 2:
        return np.zeros(len(gross))
    comparable = death_benefit[:, 0] * gross[:, 1] >= death_benefit[:, 1] * gross[:, 0] * (1 - ROUNDING)
    return np.where(comparable | ~gross[:, 1:].any(axis=1), 0.0, np.maximum(gross[:, 0] - gross[:, 1], 0.0))


def excess_premium_reserve(contract: Contract, excess: Money, cash_value: Money, endowment: Money) -> Method:
    """§5B: the policy as an endowment that matures on the first anniversary on which it is worth more than `excess`.

    `cash_value` includes any endowment then due. Values are NaN after that date, and throughout if there is none.
    """
    worth_more = (cash_value > excess[:, None]) & (excess[:, None] > 0)
    years = np.where(worth_more.any(axis=1), worth_more.argmax(axis=1) + 1, 0)
    width = cash_value.shape[1]
    within, last = first_years(years, width), np.arange(1, width + 1) == years[:, None]
    surrender = np.maximum(cash_value - endowment, 0.0) * last
    cost = (contract.cost + contract.discounting.survival * surrender) * within
    short = replace(contract, cost=cost, gross=contract.gross * within)
    reduced = np.minimum(renewal_premium(short), contract.limit) - EXCESS_PREMIUM_SHARE * excess
    allowance = np.maximum(reduced - cost[:, 0], 0.0)
    method = prospective(short, net_premiums(short, allowance), allowance)
    method.reserve[:, 1:] += surrender
    reserve = np.where(first_years(years + (years > 0), width + 1), method.reserve, np.nan)
    return Method(np.where(within, method.net_premium, np.nan), reserve, allowance)


def quantity_a(contract: Contract, method: Method, gross: Money) -> Method:
    """§8 and Model 830 §5B: the reserve with `gross` in place of each net premium that exceeds it.

    `contract` and `method` are on the minimum standard. A policy with no such year has no quantity A, and gets NaN.
    """
    sufficient = ~(method.net_premium * (1 - ROUNDING) > gross).any(axis=1)
    if sufficient.all():
        nothing = np.broadcast_to(np.nan, method.reserve.shape)
        return Method(nothing[:, 1:], nothing, method.allowance)
    found = prospective(contract, np.minimum(method.net_premium, gross), method.allowance)
    found.net_premium[sufficient], found.reserve[sufficient] = np.nan, np.nan
    return found


def deficiency_reserve(quantity_a: Money, basic_reserve: Money) -> Money:
    """The excess of quantity A, where there is one, over the basic reserve."""
    return np.where(quantity_a > basic_reserve, quantity_a - basic_reserve, 0.0)
