"""A row's tax reserve (IRC §807(d)), from the statutory figures that it rests on."""

from dataclasses import dataclass
from math import isnan

import numpy as np

from pbr.formulaic.reserves import Reserves
from pbr.formulaic.tax import TAX_FACTOR, tax_reserve
from pbr.products.policies import Policies
from pbr.valuation import accounts
from pbr.valuation.accounts import BEFORE, premiums
from pbr.valuation.accounts.supplemental import Supplemental
from pbr.valuation.accounts.tax import Held, TaxBasis
from pbr.valuation.explain.stored import Stored
from pbr.valuation.explain.sums import NOISE, Step, Sum
from pbr.valuation.floors import Floor, PlanBasis, Reinsured, floor_of, npr_of

UNPAID = "Net due and deferred premiums"


@dataclass(frozen=True, eq=False)
class _Row:
    basis: PlanBasis
    policy: Policies
    """Counted as the company's own part."""
    reserves: Reserves
    floor: Floor
    npr: Reinsured | None
    booked: dict[str, np.ndarray]
    stored: Stored | None

    def whole(self, of_one_policy: np.ndarray | float) -> float:
        return float((of_one_policy * self.policy.policy_count)[0])

    def unpaid(self, *, on_floor: bool) -> tuple[float, float]:
        """Net due and deferred premiums before reinsurance, and the coinsurers' share of them."""
        found = premiums.figures(self.booked, on_floor=on_floor)
        return (found["due_premium_net"] + found["deferred_premium_net"])[0], found["ceded_premium_asset"][0]


def tax_steps(
    basis: PlanBasis, policy: Policies, reserves: Reserves, stored: Stored | None, *, under_vm20: bool
) -> tuple[Step, ...]:
    """Without a store, as if the row held its own formulaic or net premium reserve. Empty if it was not computed."""
    own = basis.cessions.own_part(policy)
    floor, npr = floor_of(basis, own, reserves), npr_of(basis, own, reserves) if under_vm20 else None
    row = _Row(basis, own, reserves, floor, npr, accounts.of_block(basis, own, reserves, floor, npr)[0], stored)
    tax = TaxBasis.among(row.booked)
    if isnan(tax.method_reserve[0]) or (stored and isnan(stored["tax_reserve"])):
        return ()
    working, held = Sum(), _held(row)
    excess = _method_reserve(working, row, tax)
    _statutory_cap(working, row, tax, held)
    figures = tax.figures(excess, held)
    _tax_reserve(working, tax, figures)
    _after_reinsurance(working, tax, float(figures["tax_reserve"][0]))
    if stored:
        stored.require("tax_reserve", working.running)
    return tuple(working.steps)


def _held(row: _Row) -> Held:
    if (stored := row.stored) is None:
        one, count = accounts.held_on(row.reserves, row.npr or row.floor), row.policy.policy_count
        return Held(one.before_reinsurance * count, one.after_reinsurance * count, one.on_floor)
    group = stored.groups[stored["reserve_group"]]
    on_floor = group[f"reserve{BEFORE}"] != group[f"vm20_reserve{BEFORE}"]
    before, after = (
        np.array([stored[f"reserve{side}"] + stored[f"immediate_claims_reserve{side}"] + stored["rider_reserve"]])
        for side in (BEFORE, "")
    )
    unpaid, ceded = row.unpaid(on_floor=group["governing"] == "crvm_floor")
    return Held(before - row.unpaid(on_floor=on_floor)[0], after - unpaid + ceded, on_floor)


def _method_reserve(working: Sum, row: _Row, tax: TaxBasis) -> float:
    """Returns the row's share of the VM-20 excess."""
    working.part, reserves = "The row's reserve on the tax method (IRC §807(d)), before reinsurance", row.reserves
    if row.npr:
        working.start("Net premium reserve", row.whole(row.npr.reserve_before_reinsurance))
        working.subtract_any(UNPAID, row.whole(row.npr.deferred_before_reinsurance))
    else:
        working.start("Basic reserve", row.whole(reserves.basic_reserve))
        share = reserves.basic_reserve[0] / reserves.total[0] if reserves.total[0] else 0.0
        working.add_any("Its part of the immediate payment of claims", row.whole(reserves.immediate_claims * share))
        working.subtract_any(UNPAID, row.whole(reserves.deferred_premium_asset - reserves.rider_deferred_premiums))
    for benefit in Supplemental.of(row.basis, row.policy, reserves).benefits:
        if benefit.with_policy and benefit.qualified[0]:
            working.subtract_any("A qualified supplemental benefit, taxed apart", row.whole(benefit.method_reserve))
        elif not benefit.with_policy and not benefit.qualified[0]:
            working.add_any("A rider that is valued apart and does not qualify", row.whole(benefit.method_reserve))
    working.add_any("Change on valuing it again on the tax law's basis", tax.method_reserve[0] - working.running)
    excess = _excess(working, row.stored) if row.stored and row.npr else 0.0
    working.total("Reserve on the tax method")
    return excess


def _excess(working: Sum, stored: Stored) -> float:
    group = stored.groups[stored["reserve_group"]]
    if not (excess := group[f"vm20_reserve{BEFORE}"] - group[f"npr{BEFORE}"]):
        return 0.0
    key, name = (f"npr{BEFORE}", "NPR") if group[f"npr{BEFORE}"] > 0 else ("face_amount", "face amount")
    working.memo("The group's VM-20 excess before reinsurance", excess)
    share = excess * stored[key] / group[key]
    working.add(f"This row's share of it, by {name}: {stored[key]:,.2f} of {group[key]:,.2f}", share)
    return float(share)


def _statutory_cap(working: Sum, row: _Row, tax: TaxBasis, held: Held) -> None:
    working.part, reserves = "The statutory reserve that caps it, before reinsurance", row.reserves
    if row.stored:
        working.start("Reserve held", row.stored[f"reserve{BEFORE}"])
        at_once = row.stored[f"immediate_claims_reserve{BEFORE}"]
    else:
        name = "Net premium reserve" if row.npr else "Formulaic reserve"
        working.start(f"{name}, taken to be what is held", row.whole((row.npr or row.floor).reserve_before_reinsurance))
        on_floor = row.floor.immediate_claims_before_reinsurance * held.on_floor
        at_once = row.whole(on_floor + reserves.rider_immediate_claims)
    working.add_any("Immediate payment of claims", at_once)
    working.add_any("Riders valued apart", row.whole(reserves.rider_reserve))
    working.subtract_any(UNPAID, row.unpaid(on_floor=held.on_floor)[0])
    supplemental = tax.supplemental_on_floor if held.on_floor else tax.supplemental_on_npr
    working.subtract_any("Qualified supplemental benefits", supplemental[0])
    working.total("Statutory cap")


def _tax_reserve(working: Sum, tax: TaxBasis, figures: dict[str, np.ndarray]) -> None:
    working.part = "The row's tax reserve"
    method, cap = figures["tax_method_reserve"], figures["tax_statutory_cap"]
    surrender, separate = tax.surrender_value[0], tax.separate_account[0]
    working.memo("Net surrender value", surrender)
    if variable := not isnan(separate):
        working.memo("Separate account reserve", separate)
        in_full = max(surrender, separate)
        working.start("Reserve on the tax method, beyond the greater of those two", max(method[0] - in_full, 0.0))
    else:
        working.start("Reserve on the tax method", method[0])
    working.times("The share that is deductible", tax.factor[0])
    if variable:
        working.add("The greater of those two", in_full)
    limited = tax_reserve(method, cap, tax.surrender_value, tax.separate_account, tax.factor)[0]
    if abs(limited - working.running) > NOISE:
        working.total("Before the floor and the cap")
        capped = limited < max(surrender, working.running)
        working.start("The statutory cap, or nil, governs" if capped else "The net surrender value governs", limited)
    working.add_any("Qualified supplemental benefits, at 92.81% of their own reserves", tax.supplemental[0])


def _after_reinsurance(working: Sum, tax: TaxBasis, after: float) -> None:
    coinsured, credit = 1 - tax.kept[0], tax.yrt_credit[0]
    if coinsured or credit > NOISE or abs(after - working.running) > NOISE:
        shared = working.total("Tax reserve before reinsurance") - tax.supplemental_apart[0]
        working.subtract_any(f"Coinsured: {coinsured:.2%} of {shared:,.2f}", coinsured * shared)
        working.subtract_any(f"92.81% of the credit of {credit:,.2f} for YRT", TAX_FACTOR * credit)
        if abs(after - working.running) > NOISE:
            working.total("After the credits")
            ceded_in_full = after > working.running
            working.start("No more is ceded than there is" if ceded_in_full else "The cap after reinsurance", after)
    working.total("Tax reserve")
