"""Premiums that are unpaid or paid ahead on the valuation date, as the balance sheet shows them.

Unconfirmed: we saw in no text the rules for due and advance premiums, their admission, or the cost of collection.
"""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace

import numpy as np

from pbr.arrays import Ints, Mask, Money, first_years, ratio
from pbr.formulaic.attached import Base, accelerated
from pbr.formulaic.reserves import Reserves
from pbr.formulaic.timing import Clock
from pbr.formulaic.traditional import TraditionalReserves
from pbr.products.dates import add_months, completed_months, position
from pbr.products.policies import Policies
from pbr.products.riders.accelerated import Acceleration
from pbr.valuation.accounts.supplemental import Supplemental
from pbr.valuation.floors import PlanBasis, Reinsured, formulaic_reserves, npr_before_reinsurance

DAYS_ADMITTED = 90
"""A premium is admitted until it is so many days overdue."""
GROSS, ON_FLOOR, ON_NPR = "gross", "net_on_floor", "net_on_npr"
Unpaid = dict[str, Money]
"""Gross, and net on each basis that may come to govern."""


@dataclass(frozen=True, eq=False)
class Bill:
    """One cover's premiums for some `rows`, by policy year: a year's payments in the policy's own mode."""

    rows: Ints
    premium: Money
    clock: Clock

    @property
    def in_advance(self) -> Money:
        """What has been paid for the policy years that are still to begin."""
        paid, clock = np.zeros(len(self.rows)), self.clock
        if len(ahead := np.flatnonzero(clock.paid_to > clock.year + 1)):
            years = np.arange(self.premium.shape[1])
            share = np.clip(clock.paid_to[ahead, None] - years, 0.0, 1.0) * (years > clock.year[ahead, None])
            paid[ahead] = np.cumsum(share * self.premium[ahead], axis=1)[:, -1]
        return paid


def bills(basis: PlanBasis, policies: Policies, reserves: Reserves, supplemental: Supplemental) -> Iterator[Bill]:
    """At the current scale, with the fee, any extra premium and the modal loading. A flexible premium is never owed."""
    if not isinstance(reserves, TraditionalReserves):
        return
    case, everyone = reserves.case, np.arange(len(policies))
    plan, premium = case.plan, case.current_premium
    if policies.extra_premium.any():
        premium = premium + plan.extra_premiums(policies, premium > 0)
    yield Bill(everyone, plan.annualized(premium, policies), case.clock)

    base, loading = Base.of(plan, policies, reserves.standard, basis.date, basis.timing), plan.modal_terms(policies)[0]
    if (costs := supplemental.costs) is not None:
        for gross in costs.gross.values():
            yield Bill(costs.rows, gross * loading[costs.rows, None], case.clock.take(costs.rows))
    for cover in plan.covers(policies, reserves.standard.years):
        clock = Clock.of(base.as_paid(cover.lives, cover.rows), basis.date, basis.timing)
        yield Bill(cover.rows, cover.premiums(base.width, current=True) * loading[cover.rows, None], clock)
    if (rider := plan.accelerated_benefit) is not None:
        terms = Acceleration.of(rider, policies, reserves.standard.years, basis.date)
        gross = accelerated.premiums(base, terms, policies.face_amount, current=True)
        yield Bill(everyone, gross * (loading * ~terms.on_claim)[:, None], case.clock)


def columns(
    basis: PlanBasis,
    policies: Policies,
    reserves: Reserves,
    floor: Reinsured,
    npr: Reinsured | None,
    billed: list[Bill] | None,
) -> dict[str, Money]:
    """For one policy of each row. With nothing known of what is `billed`, the gross amounts are NaN."""
    found = {"advance_premium": np.full(len(policies), np.nan if billed is None else 0.0)}
    for bill in billed or ():
        found["advance_premium"][bill.rows] += bill.in_advance
    whole = _net(reserves, None if npr is None else npr.deferred_before_reinsurance)
    found[f"ceded.{ON_FLOOR}"] = floor.deferred_before_reinsurance - floor.deferred
    if npr is not None:
        found[f"ceded.{ON_NPR}"] = npr.deferred_before_reinsurance - npr.deferred

    now = position(policies, basis.date)
    first = now.paid_to if isinstance(reserves, TraditionalReserves) else np.maximum(now.paid_to, now.next_due)

    def from_month(month: Ints | int) -> Unpaid:
        """The instalments that fall due from this policy month on, or from the next due date if that is sooner."""
        start = np.minimum(month, now.next_due)
        net = _net_from(basis, policies, whole, start, start > first)
        return net | ({GROSS: _gross_from(billed, start)} if isinstance(reserves, TraditionalReserves) else {})

    period, oldest = 12 // policies.premium_mode, np.datetime64(basis.date) - DAYS_ADMITTED
    unpaid, deferred = from_month(0), from_month(now.next_due)
    renewal = from_month(np.where(now.year > 0, 12, 0))
    admitted = from_month((completed_months(policies.issue_date, oldest) // period + 1) * period)
    for name in unpaid:
        due = unpaid[name] - deferred[name]
        found |= {
            f"due.{name}": due,
            f"deferred.{name}": deferred[name],
            f"first_year_due.{name}": np.where(now.year > 0, unpaid[name] - renewal[name], due),
            f"first_year_deferred.{name}": deferred[name] * (now.year == 0),
        }
        if name != GROSS:  # the coinsurers' share comes off the asset already
            kept = 1 - ratio(found[f"ceded.{name}"], whole[name])
            found[f"nonadmitted.{name}"] = kept * (unpaid[name] - admitted[name])
    return found


def figures(found: Mapping[str, Money], *, on_floor: bool) -> dict[str, Money]:
    """Under the names of the results, once it is known which basis governs. With no bill there is no loading."""
    net = ON_FLOOR if on_floor else ON_NPR
    stored = {"nonadmitted_premium": found[f"nonadmitted.{net}"], "ceded_premium_asset": found[f"ceded.{net}"]}
    for part in ("due", "deferred", "first_year_due", "first_year_deferred"):
        stored[f"{part}_premium_net"] = found[f"{part}.{net}"]
        stored[f"{part}_premium_gross"] = found.get(f"{part}.{GROSS}", found[f"{part}.{net}"])
    return stored


def collection_expense(basis: PlanBasis, policies: Policies, billed: list[Bill] | None) -> Money:
    """Commission and premium expense on due and deferred premiums. NaN if there are some, and no rates."""
    expense = np.full(len(policies), np.nan if billed is None else 0.0)
    for bill in billed or ():
        owed = bill.clock.deferred_premiums(bill.premium) > 0
        rows, premium, clock = bill.rows[owed], bill.premium[owed], bill.clock.take(owed)
        if len(rows) and not basis.collection_rates:
            expense[rows] = np.nan
        elif len(rows):
            width, some = premium.shape[1], policies.take(rows)
            years = first_years(clock.year + 1, width) & ~first_years(clock.paid_to.astype(np.int64), width)
            rates = np.sum([table.by_year(some, years & (premium > 0)) for table in basis.collection_rates], axis=0)
            expense[rows] += clock.deferred_premiums(premium * rates)
    return expense


def _net(reserves: Reserves, of_npr: Money | None) -> Unpaid:
    """The net premium reserve has no part in the riders that are valued apart, which keep their own net premiums."""
    found = {ON_FLOOR: reserves.deferred_premium_asset}
    return found if of_npr is None else found | {ON_NPR: of_npr + reserves.rider_deferred_premiums}


def _net_from(basis: PlanBasis, policies: Policies, whole: Unpaid, start: Ints, later: Mask) -> Unpaid:
    """A policy in arrears is valued again as if it were paid to `start`, so each premium is that of its own year."""
    rows = np.flatnonzero(later & np.any([amount > 0 for amount in whole.values()], axis=0))
    if not len(rows):
        return whole
    some = policies.take(rows)
    some = replace(some, paid_to_date=add_months(some.issue_date, start[rows]))
    reserves = formulaic_reserves(basis, some)
    of_npr = npr_before_reinsurance(basis, some, reserves).deferred_premium_asset if ON_NPR in whole else None
    found = {name: amount.copy() for name, amount in whole.items()}
    for name, amount in _net(reserves, of_npr).items():
        found[name][rows] = amount
    return found


def _gross_from(billed: list[Bill] | None, start: Ints) -> Money:
    gross = np.full(len(start), np.nan if billed is None else 0.0)
    for bill in billed or ():
        clock = replace(bill.clock, paid_to=np.maximum(bill.clock.paid_to, start[bill.rows] / 12))
        gross[bill.rows] += clock.deferred_premiums(bill.premium)
    return gross
