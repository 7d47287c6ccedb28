"""Each policy's net premium reserve on the valuation date, by its category, with the floors of VM-20 §3.D."""

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np

from pbr.arrays import Floats, Mask, Money
from pbr.formulaic.attached import Base
from pbr.formulaic.reserves import Reserves, Timing
from pbr.formulaic.universal import deferred_within
from pbr.law import life
from pbr.law.life import Standard
from pbr.law.settings import Law
from pbr.manual.vm20.npr.categories import category
from pbr.manual.vm20.npr.mortality import multiplied
from pbr.manual.vm20.npr.products import Unfloored, product_of
from pbr.manual.vm20.npr.riders import rider_reserves
from pbr.notices import Notice
from pbr.products.plans import LifePlan
from pbr.products.policies import Policies
from pbr.products.universal.plan import UniversalPlan

NET_BELOW_CASH_VALUE = "Net of the deferred premiums that VM-20 §2.A.2.d allows, a reserve is below the cash value."
NO_DEFERRED_PREMIUMS = "To hold no such asset for flexible premiums, give the plan deferred_premiums = false."
STATED_INTEREST = (
    "The net premium reserve of term and ULSG takes the interest that VM-20 §3.C.2 prescribes. "
    "A plan's valuation.interest serves its formulaic reserve only."
)


@dataclass(frozen=True)
class NetPremiumReserve:
    """Values on the valuation date for one policy of each row, before reinsurance and without riders valued apart."""

    npr: Money
    """At least the cost of insurance and the cash value."""
    deferred_premium_asset: Money
    interest: Floats
    """For ULSG, that of the greater of its two reserves."""
    amount_at_risk: Money
    """The death benefit less the reserve or, for universal life, less the fund."""
    unearned_cost: Floats
    """The cost of insurance that the floor takes, on each dollar."""
    yearly_cost: Floats
    """The same for the whole of the policy year."""
    by_year: dict[str, Floats]
    working: dict[str, Floats]
    notices: tuple[Notice, ...]


def net_premium_reserve(
    plan: LifePlan,
    policies: Policies,
    law: Law,
    date: dt.date,
    timing: Timing,
    formulaic: Reserves,
    mortality_multiple: float = 1.0,
) -> NetPremiumReserve:
    """`formulaic` is that of the same policies. `mortality_multiple` is for a poor block (§3.C.1.g)."""
    own, alone = category(plan, policies, law) != "other", formulaic.alone or formulaic
    found = _of_policy(plan, policies, law, date, timing, alone, mortality_multiple, own)
    if formulaic.alone is None:
        return found
    base, deferred = (
        Base.of(plan, policies, life.standard(plan, policies, law), date, timing),
        found.deferred_premium_asset,
    )
    riders, owed, working = rider_reserves(base, formulaic, mortality_multiple, found.npr, deferred, _of_policy)
    return replace(
        found, npr=found.npr + riders, deferred_premium_asset=deferred + owed, working=found.working | working
    )


def _of_policy(
    plan: LifePlan,
    policies: Policies,
    law: Law,
    date: dt.date,
    timing: Timing,
    formulaic: Reserves,
    mortality_multiple: float,
    own: Mask,
) -> NetPremiumReserve:
    """Without riders. Term and ULSG have a method of their `own`."""
    product = product_of(plan, policies, law, date, timing, formulaic)

    def all_other(standard: Standard) -> Unfloored:
        if own.all() or (standard is product.standard and plan.valuation.claims == "immediate"):
            return Unfloored.basic(formulaic)
        return Unfloored.basic(product.formulaic(standard, working=bool(formulaic.by_year)))

    def on(standard: Standard) -> tuple[Unfloored, Floats]:
        found = product.prescribed(standard).where(own, all_other(standard)) if own.any() else all_other(standard)
        return found, product.clock.current(standard.valuation.q) * product.unearned

    def floored(found: Unfloored, cost: Floats) -> Money:
        return np.maximum(found.reserve, np.maximum(cost * product.insured, formulaic.cash_value))

    found, cost = on(product.standard)
    q = product.clock.current(product.standard.valuation.q)
    working = {}
    if mortality_multiple > 1:
        heavier = multiplied(product.standard, mortality_multiple)
        raised, raised_cost = on(heavier)
        # The adjustment may not lower a reserve.
        higher = floored(raised, raised_cost) >= floored(found, cost)
        found, cost = raised.where(higher, found), np.where(higher, raised_cost, cost)
        q = np.where(higher, product.clock.current(heavier.valuation.q), q)
        working["Multiple of the valuation mortality"] = np.where(higher, mortality_multiple, 1.0)

    npr, deferred = floored(found, cost), found.deferred
    if isinstance(plan, UniversalPlan):  # those of ULSG take no regard of the floors (§2.A.2.d)
        deferred = np.where(own, deferred, deferred_within(deferred, npr, formulaic.cash_value))
    working |= found.working | {
        "Reserve before the floors": found.reserve,
        "Floor: cost of insurance": cost * product.insured,
        "Floor: cash value": formulaic.cash_value,
    }
    notices = found.notices
    if plan.valuation.interest is not None and own.any():
        notices += (Notice("npr_interest_prescribed", STATED_INTEREST, policies=policies.count(own)),)
    below = np.maximum(npr, formulaic.floor) - deferred < formulaic.cash_value - 0.01
    if isinstance(plan, UniversalPlan) and below.any():
        notices += (
            Notice("net_below_cash_value", NET_BELOW_CASH_VALUE, NO_DEFERRED_PREMIUMS, policies=policies.count(below)),
        )
    return NetPremiumReserve(
        npr, deferred, found.interest, product.at_risk(npr), cost, q, found.by_year, working, notices
    )
