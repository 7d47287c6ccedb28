"""A segment's surplus against its statutory liabilities, and the assets that would keep it from being negative."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pbr.arrays import Floats, Money, ratio
from pbr.assets.model import AssetModel, AssetPath
from pbr.assets.portfolio import Portfolio
from pbr.manual.reserve import discount_factors
from pbr.products.economy import Economy
from pbr.products.flows import yearly

IMR_YEARS = 10
HALF_A_CENT, ROUNDING = 0.005, 1e-11
MOST_STEPS = 200
TESTS: Mapping[str, slice] = {"ending": slice(-1, None), "interim": slice(1, None)}
"""The year ends at which surplus must not be negative."""


@dataclass(frozen=True, eq=False)
class Backing:
    """What a segment has besides its policies."""

    portfolio: Portfolio
    imr: float
    additional: float
    """An additional reserve that is already held. It is released as it is needed, and is not deductible."""
    tax_rate: float
    run_off: int
    """Years until the company's last policy has ended. The test may stop sooner."""


@dataclass(frozen=True, eq=False)
class Account:
    """One segment on some scenarios. Net cash is by month, and balances are by year from 0."""

    backing: Backing
    economy: Economy
    opening: Money
    closing: Money
    held_apart: Money
    """Separate account assets and policy loans."""
    reserves: Money
    deferred: Money
    tax_reserves: Money | None = None
    """Net of deferred premiums. The default is the statutory ones."""

    @cached_property
    def imr(self) -> Money:
        years = np.arange(len(self.reserves))[:, None]
        return self.backing.imr * np.maximum(1 - years / min(IMR_YEARS, self.backing.run_off), 0.0)

    @cached_property
    def to_cover(self) -> Money:
        """The general account's invested assets at which surplus is nil."""
        return self.reserves - self.deferred - self.held_apart + self.imr

    @cached_property
    def model(self) -> AssetModel:
        """The IMR is already net of tax.

        Once no policy is left, assets are worth what they fetch: at statement value they could hide a debt.
        """
        deducted = self.to_cover - self.imr if self.tax_reserves is None else self.tax_reserves - self.held_apart
        taxable = yearly(self.opening) + yearly(self.closing) - np.diff(deducted, axis=0)
        backing, cash = self.backing, (self.opening, self.closing)
        ended = len(taxable) == backing.run_off
        return AssetModel(backing.portfolio, self.economy, *cash, backing.tax_rate, taxable, sells_out=ended)

    def run(self, added: Money | float = 0.0) -> AssetPath:
        return self.model.run(self.to_cover[0] + self.backing.additional + added)

    def tax_payable(self, path: AssetPath) -> Money:
        """By year and scenario: tax on the gains of a year's last sales, which are made after its tax is paid."""
        return self.backing.tax_rate * np.pad(path.gains[11::12], ((1, 0), (0, 0)))

    def surplus(self, path: AssetPath) -> Money:
        """By year and scenario. Assets start equal to the liabilities, so row 0 is nil."""
        surplus = path.assets[::12] - self.to_cover - self.tax_payable(path)
        surplus[0] = 0.0
        return surplus


def discount(accounts: Sequence[Account], paths: Sequence[AssetPath]) -> Floats:
    """By year and scenario, at the segments' book yields after tax, weighted by the size of their assets."""
    weights = np.array([np.abs(path.assets[:-1]) + 1 for path in paths])
    rates = np.average([path.book_yield for path in paths], axis=0, weights=weights)
    return discount_factors(rates * (1 - accounts[0].backing.tax_rate))[::12]


def immaterial(accounts: Sequence[Account]) -> float:
    """A shortfall worth no more than this today is rounding."""
    return HALF_A_CENT + ROUNDING * sum(abs(account.reserves[0, 0]) for account in accounts)


def additional_reserve(accounts: Sequence[Account], shares: Sequence[float], factors: Floats, test: str) -> Money:
    """For each scenario, the least further assets, divided by `shares`, with which the accounts together pass."""
    unchanged = [None if share else account.run() for account, share in zip(accounts, shares, strict=True)]

    def worst(amount: Money) -> Money:
        each = zip(accounts, shares, unchanged, strict=True)
        surplus = sum(account.surplus(path or account.run(share * amount)) for account, share, path in each)
        return (surplus * factors)[TESTS[test]].min(axis=0)

    return least_cure(worst, factors.shape[1], immaterial(accounts))


def least_cure(worst: Callable[[Money], Money], count: int, tolerance: float) -> Money:
    """The amounts at which `worst`, which rises with them, reaches nil, by false position (Illinois).

    The answer is always an amount that was tried and passed.
    """
    low, at_low = np.zeros(count), worst(np.zeros(count))
    short = at_low < -tolerance
    high, at_high = np.where(short, -at_low, 0.0), at_low
    if not short.any():
        return high
    done, passed = ~short, np.zeros(count, dtype=bool)
    for _ in range(MOST_STEPS):
        at_high = worst(high)
        if not (under := short & (at_high < 0)).any():
            break
        low, at_low, high = (
            np.where(under, high, low),
            np.where(under, at_high, at_low),
            np.where(under, 2 * high, high),
        )
    for _ in range(MOST_STEPS):
        done |= (at_high >= 0) & (high - low <= tolerance)
        if done.all():
            return high
        guess = np.clip(low - ratio(at_low * (high - low), at_high - at_low), low + tolerance / 2, high - tolerance / 2)
        at_guess = worst(guess := np.where(done, high, guess))
        again, passed = (at_guess >= 0) == passed, at_guess >= 0
        halved = np.where(again, 0.5, 1.0)
        low, at_low = np.where(passed, low, guess), np.where(passed, at_low * halved, at_guess)
        high, at_high = np.where(passed, guess, high), np.where(passed, at_guess, at_high * halved)
    raise ArithmeticError("The search for the additional reserve did not converge.")
