"""From one policy's own reserves to the figure that is booked, as a sum that a reader can follow line by line.

Each total follows from the lines above it. No line is a balancing item, so the last is a check on the store.
"""

from collections.abc import Mapping
from math import isnan
from typing import Any

import numpy as np

from pbr.formulaic.reserves import Reserves
from pbr.manual.vm20.paragraphs import Components, paragraphs
from pbr.products.plans import LifePlan
from pbr.products.policies import Policies
from pbr.valuation.explain.stored import Stored
from pbr.valuation.explain.sums import Step, Sum
from pbr.valuation.floors import PlanBasis, Reinsured, floor_of, npr_of

HELD = "Reserve held"
TREATIES = {"coinsurance": "coinsurance", "funds_withheld": "funds withheld", "modco": "modco", "yrt": "YRT"}
Figures = Mapping[str, Any]


def to_the_books(
    basis: PlanBasis, policy: Policies, reserves: Reserves, stored: Stored | None, *, under_vm20: bool
) -> tuple[Step, ...]:
    """Without a store, a life policy's steps stop before those that depend on other policies."""
    working = Sum()
    floor = _formulaic_floor(working, basis, policy, reserves)
    npr = _net_premium_reserve(working, basis, policy, reserves) if under_vm20 else None
    if stored:
        stored.require("crvm_floor", floor)
    if not isinstance(basis.plan, LifePlan):
        working.total(HELD)
    elif stored and npr is not None:
        stored.require("npr", npr)
        _greater_of(working, stored, floor, _minimum_reserve(working, stored, npr))
    elif stored:
        _aggregate_floor(working, stored, floor)
    if stored:
        stored.require("reserve", working.running)
    return tuple(working.steps)


def _formulaic_floor(working: Sum, basis: PlanBasis, policy: Policies, reserves: Reserves) -> float:
    working.part = "From the policy to the books: the formulaic reserve"
    working.start("Basic reserve", reserves.basic_reserve[0])
    if isinstance(basis.plan, LifePlan):
        working.add("Deficiency reserve", reserves.deficiency_reserve[0])
    if excess := (reserves.floor - reserves.total)[0]:
        riders = np.ravel(reserves.attached)[0]
        working.subtract_any("Riders valued with the policy, which a cash value does not absorb", riders)
        working.add(f"What the cash value of {reserves.cash_value[0]:,.2f} exceeds that by", excess)
        working.add_any("Those riders", riders)
    return _after_reinsurance(working, basis, policy, floor_of(basis, policy, reserves), "Formulaic reserve")


def _net_premium_reserve(working: Sum, basis: PlanBasis, policy: Policies, reserves: Reserves) -> float:
    working.part, npr = "The net premium reserve (VM-20 §3)", npr_of(basis, policy, reserves)
    working.start("One policy's, with its floors", npr.reserve_before_reinsurance[0])
    return _after_reinsurance(working, basis, policy, npr, "Net premium reserve")


def immediate_claims_steps(basis: PlanBasis, policy: Policies, reserves: Reserves, stored: Stored) -> tuple[Step, ...]:
    """From one policy's addition to what its row holds. Empty if they are the same."""
    working, floor = (
        Sum(part="Immediate payment of claims (AG 32), for the whole row"),
        floor_of(basis, policy, reserves),
    )
    own, held = basis.cessions.own_part(policy).policy_count[0], stored["immediate_claims_reserve"]
    if isnan(held):
        return ()
    gross, of_riders = floor.immediate_claims_before_reinsurance[0], np.ravel(reserves.rider_immediate_claims)[0]
    working.start("One policy's, on its formulaic reserve", gross)
    _for_the_row(working, basis, policy)
    working.subtract_any("Ceded", own * (gross - floor.immediate_claims[0]))
    working.add_any("On riders valued apart", own * of_riders)
    working.subtract_any("Its share of what the VM-20 reserves provide for already", working.running - held)
    working.total("Held on top of the reserve")
    return tuple(working.steps) if gross and len(working.steps) > 2 else ()


def _for_the_row(working: Sum, basis: PlanBasis, policy: Policies) -> None:
    cessions = basis.cessions
    if policy.policy_count[0] != 1:
        working.times("Policies in the row", policy.policy_count[0])
    if cessions.assumed:
        names = " and ".join(each.name for each in cessions.assumed_parts(policy) if each.share[0])
        working.times(f"Share assumed under {names}", cessions.assumed_share(policy)[0])


def _after_reinsurance(working: Sum, basis: PlanBasis, policy: Policies, reserve: Reinsured, name: str) -> float:
    """Treaties come in the order in which they apply."""
    cessions, own = basis.cessions, basis.cessions.own_part(policy).policy_count[0]
    ceded = (
        [each for layer in cessions.ceded_layers(policy) for each in layer if each.part[0]] if cessions.ceded else []
    )
    _for_the_row(working, basis, policy)
    if not ceded:
        return working.total(name)
    working.total(f"{name}, before reinsurance ceded")
    for each in ceded:
        amount, kind = own * reserve.credits.ceded[each.name][0], each.treaty.type
        share = f"{TREATIES[kind]}, {each.part[0]:.2%} of {'what is left' if each.coinsures else 'the amount at risk'}"
        if kind == "modco":
            working.memo(f"Kept for {each.name}, with no credit: {share}", amount)
        else:
            working.subtract(f"Credit under {each.name}: {share}", amount)
    return working.total(f"{name}, after reinsurance")


def _aggregate_floor(working: Sum, stored: Stored, floor: float) -> None:
    """Standard Valuation Law §6: life reserves in all are at least those on the nonforfeiture table and rate."""
    group = stored.groups[stored["reserve_group"]]
    addition = group["aggregate_floor_addition"]
    working.part = "The aggregate floor (Standard Valuation Law §6), for life business outside VM-20"
    working.start("What all its policies lack of their reserves on the nonforfeiture basis", addition)
    if addition:
        _share(working, stored, "formulaic reserve", floor, group["crvm_floor"] - addition)
        working.total("This row's share")
    working.add("Its formulaic reserve", floor)
    working.total(HELD)


def _minimum_reserve(working: Sum, stored: Stored, npr: float) -> float:
    """§2.A sets the group's excess over its net premium reserves, and §2.C allocates it."""
    name = stored["reserve_group"]
    group = stored.groups[name]
    own = Components.of(group)
    working.part = f"The VM-20 minimum reserve: group {name}, under §{own.paragraph}, after reinsurance"
    if isnan(own.modeled):
        working.start("Excess over the net premium reserve: none, as both modeled reserves are excluded", 0.0)
    else:
        _excess(working, own, group)
    if working.running:
        _share(working, stored, "net premium reserve", npr, own.npr)
        working.total("This row's share of the excess (§2.C)")
    working.add("Its net premium reserve", npr)
    return working.total("VM-20 minimum reserve")


def _excess(working: Sum, own: Components, group: Figures) -> None:
    modeled = {"deterministic reserve": own.deterministic, "stochastic reserve": own.stochastic}
    greater = next(name for name, amount in modeled.items() if amount == own.modeled)
    for name, amount in modeled.items():
        if name != greater and not isnan(amount):
            working.memo(f"The group's {name}, which is no greater", amount)
    working.start(f"The group's {greater}", own.modeled)
    working.subtract("The group's net premium reserve", own.npr)
    working.add("The group's due and deferred premium asset", own.deferred_premiums)
    if working.running < 0:
        working.total("Shortfall of the modeled reserve")
        working.start("Excess over the net premium reserve: none", 0.0)
        return
    if (netted := group["netting_credit"]) > 0:
        working.subtract("Shortfalls of the paragraph's other groups, netted against it", netted)
    working.total("The group's excess over the net premium reserve")


def _share(working: Sum, stored: Stored, name: str, own: float, of_group: float) -> None:
    """As `pbr.manual.reserve.Allocation`: by the reserve, or by face amount if the group's is nil."""
    if not of_group > 0:
        name, own, of_group = (
            "face amount",
            stored["face_amount"],
            stored.groups[stored["reserve_group"]]["face_amount"],
        )
    working.times(f"This row's part of the group's {name}: {own:,.2f} of {of_group:,.2f}", own / of_group)


def _greater_of(working: Sum, stored: Stored, floor: float, minimum: float) -> None:
    """The formulaic floor and the VM-20 minimum are compared for a whole paragraph of §2.A, and not by policy."""
    groups = {name: Components.of(group) for name, group in stored.groups.items() if group["category"]}
    own = stored["reserve_group"]
    names = paragraphs(groups)[groups[own].paragraph]
    whose = f"group{'s' * (len(names) > 1)} {' and '.join(names)}"
    if stored.results.attrs["settings"]["valuation"]["floor"] == "npr":
        working.part = 'The reserve held: with floor = "npr", the VM-20 minimum alone'
    else:
        working.part = f"The reserve held: on whichever basis is greater for all of {whose}"
        working.memo("Total of the formulaic reserves", sum(stored.groups[name]["crvm_floor"] for name in names))
        working.memo("Total of the VM-20 minimum reserves", sum(stored.groups[name]["vm20_reserve"] for name in names))
    if stored.groups[own]["reserve"] == stored.groups[own]["crvm_floor"]:
        working.start("This row's formulaic reserve", floor)
    else:
        working.start("This row's VM-20 minimum reserve", minimum)
    working.total(HELD)
