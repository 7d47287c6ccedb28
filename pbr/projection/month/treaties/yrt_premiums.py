"""Premiums for yearly renewable term, ceded or assumed. Treaties that are paid alike share one set of formulas.

The formulas here are patterns. Each set takes its own names, such as `yrt_rate` and `yrt_yearly_rate`.
"""

from collections.abc import Callable, Iterable
from dataclasses import dataclass, replace
from functools import cache, partial

import numpy as np

from pbr.arrays import Floats, Ints, ratio
from pbr.compiler.definitions import Definition, Formula, Input
from pbr.products.contracts import by_policy, formula
from pbr.projection.block import Block
from pbr.projection.month.treaties import parts
from pbr.projection.reinsurance import Cession, YearlyRenewableTerm

MODES = {1: "", 3: "_quarterly", 6: "_half_yearly", 12: "_yearly"}
NOT_YET_KNOWN = -1.0


@dataclass(frozen=True)
class Side:
    cessions: Callable[[Block], list[Cession]]
    prefix: str
    risk: str
    """The formula for what the treaties together take of one policy."""
    total: str
    """The cash flow that their premiums add up to."""


CEDED = Side(parts.ceded_on_yrt, "yrt", "ceded_risk", "yrt_premiums")
ASSUMED = Side(parts.assumed, "assumed_yrt", "reinsurable_risk", "premiums")


@dataclass(frozen=True, order=True)
class Payment:
    months: int
    refunded: bool
    of_expected: bool

    @classmethod
    def of(cls, treaty: YearlyRenewableTerm) -> "Payment":
        return cls(treaty.months_between_premiums, bool(treaty.refund_unearned_premium), treaty.follows_expected)

    @property
    def label(self) -> str:
        return MODES[self.months] + "_refundable" * self.refunded + "_on_expected" * self.of_expected


def _rates(side: Side, payment: Payment, block: Block) -> Floats:
    """The rates of the treaties that are paid in this way, each weighted by its part of all that is reinsured."""
    cessions, rates = side.cessions(block), np.zeros(block.needed.shape)
    whole = parts.total_share(block, cessions)
    for each in cessions:
        if isinstance(each.treaty, YearlyRenewableTerm) and Payment.of(each.treaty) == payment:
            rates += ratio(each.share, whole)[:, None] * each.treaty.rates(block.policies, parts.years_of(block, each))
    return rates


@by_policy(unit="months")
def months_reinsured(block: Block) -> Ints:
    """Policy months begun by the valuation date. Every reinsurance premium due in them is taken as paid."""
    return block.calendar.deducted + 1


@formula(unit="yearly rate")
def rate(multiple: float, assumed_mortality: float) -> float:
    """On each dollar reinsured."""
    return multiple * assumed_mortality


@formula(unit="dollars")
def monthly(policies_at_risk: float, risk: float, rate: float, time_passes: bool) -> float:
    """Expected, at the month's start."""
    return policies_at_risk * risk * (rate / 12 if time_passes else 0.0)


@formula(unit="flag")
def due(policy_month: int, months_reinsured: int, months: int) -> bool:
    """Whether a reinsurance premium falls due at the month's start."""
    return policy_month > months_reinsured and (policy_month - 1) % months == 0


@formula(unit="dollars")
def in_advance(policies_at_risk: float, risk: float, rate: float, months: int, due: bool) -> float:
    """Expected, at the month's start, on that month's amount at risk."""
    return policies_at_risk * risk * rate * months / 12 if due else 0.0


@formula(unit="dollars")
def opening_exposure() -> float:
    """Negative: what was paid for before the valuation date is not known, and month 1 stands for it."""
    return NOT_YET_KNOWN


@formula(unit="dollars")
def exposure(due: bool, previous_exposure: float, risk: float, months: int) -> float:
    """The amount at risk that the last premium was paid on, times the years that it was paid for."""
    return risk * months / 12 if due or previous_exposure < 0 else previous_exposure


@formula(unit="policies")
def opening_paid_for(opening_policies: float) -> float:
    """On the valuation date."""
    return opening_policies


@formula(unit="policies")
def paid_for(policies_at_risk: float) -> float:
    """Those that the treaties cover in this month."""
    return policies_at_risk


@formula(unit="dollars")
def refunds(
    previous_paid_for: float, paid_for: float, exposure: float, rate: float, policy_month: int, months: int, due: bool
) -> float:
    """Expected, at the month's start: the premium for the months that are left, on policies that have just ended."""
    months_left = months - (policy_month - 1) % months
    return 0.0 if due else max(previous_paid_for - paid_for, 0.0) * exposure * rate * months_left / months


@formula(unit="dollars")
def less_refunds(standard: float, refunds: float) -> float:
    """Expected, at the month's start."""
    return standard - refunds


@formula(unit="dollars")
def first(paid: float) -> float:
    """Expected, at the month's start."""
    return paid


@formula(unit="dollars")
def further(standard: float, paid: float) -> float:
    """Expected, at the month's start."""
    return standard + paid


@cache
def _paid_as(side: Side, payment: Payment, leads: bool) -> tuple[Definition, ...]:
    """The first set, which `leads`, replaces the side's total. The others add to it."""
    stem = side.prefix + payment.label
    names = {
        name: f"{stem}_{name}"
        for name in ("rate", "multiple", "months", "due", "paid", "exposure", "paid_for", "refunds")
    }
    names |= {when + name: when + own for name, own in names.items() for when in ("previous_", "opening_")}
    names |= {"risk": side.risk}

    def named(pattern: Formula, name: str = "") -> Formula:
        return replace(pattern, name=name or names[pattern.name], needs=tuple(names.get(n, n) for n in pattern.needs))

    def by_year(name: str, unit: str, meaning: str) -> Input:
        return Input(names[name], partial(_rates, side, payment), "look-up", unit, meaning, index="policy_year")

    found: list[Definition]
    if payment.of_expected:
        found = [by_year("multiple", "factor", "Of anticipated mortality, after any allowance."), named(rate)]
    else:
        found = [by_year("rate", "yearly rate", "On each dollar, for this life's rating and after any allowance.")]
    if payment.months == 1:
        found.append(named(monthly, names["paid"]))
    else:
        months = Input(names["months"], lambda _: payment.months, "nothing", "months", "Between premiums.", int)
        found += [months, months_reinsured, named(due), named(in_advance, names["paid"])]
    if payment.refunded:
        found += map(named, (opening_exposure, exposure, opening_paid_for, paid_for, refunds))
        found.append(named(less_refunds, names["paid"]))
    return (*found, named(first if leads else further, side.total))


def _formulas(side: Side, treaties: Iterable[YearlyRenewableTerm]) -> list[Definition]:
    payments = sorted(set(map(Payment.of, treaties)))
    return [each for place, payment in enumerate(payments) for each in _paid_as(side, payment, place == 0)]


of_ceded = partial(_formulas, CEDED)
of_assumed = partial(_formulas, ASSUMED)
