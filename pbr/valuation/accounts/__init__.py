"""What the books carry beside a policy's reserve: its tax reserve, its unpaid and advance premiums, and non-deduction.

A worker finds what the formulas give, on each basis that may come to govern. The figures are `settled` once the
group's reserve is known and shared out.
"""

from collections.abc import Callable, Mapping
from typing import TypeVar

import numpy as np

from pbr.arrays import Floats, Money
from pbr.errors import InputError
from pbr.formulaic.reserves import Reserves
from pbr.formulaic.traditional import TraditionalReserves, non_deduction
from pbr.notices import Notice
from pbr.products.policies import Policies
from pbr.projection.reinsurance.credits import kept_share
from pbr.results.schema import PREMIUMS, TAX
from pbr.valuation.accounts import premiums
from pbr.valuation.accounts.supplemental import Supplemental
from pbr.valuation.accounts.tax import Held, TaxBasis, excess_interest_notices
from pbr.valuation.floors import Floor, PlanBasis, Reinsured, floor_of, npr_of

Found = TypeVar("Found")
BEFORE = "_before_reinsurance"


def of_block(
    basis: PlanBasis, policies: Policies, reserves: Reserves, floor: Floor, npr: Reinsured | None
) -> tuple[dict[str, Floats], list[Notice]]:
    """For all the policies that each row stands for. A missing rate that no reserve needs does not stop the run."""
    notices: list[Notice] = []

    def attempt(name: str, what: str, find: Callable[[], Found], otherwise: Found) -> Found:
        try:
            return find()
        except InputError as error:
            problem = error.problems[0]
            fact = f"{what} could not be computed ({problem.kind.lower()}), and is left blank."
            notices.append(Notice(name, fact, problem.remedy))
            return otherwise

    supplemental, blank = Supplemental.of(basis, policies, reserves), np.full(len(policies), np.nan)
    tax = attempt(
        "tax_reserve_not_computed",
        "The tax reserve on the NAIC's method",
        lambda: TaxBasis.of(basis, policies, reserves, floor, npr, supplemental.benefits),
        TaxBasis.unknown(reserves),
    )
    notices += excess_interest_notices(basis, policies, reserves, tax)
    billed: list[premiums.Bill] | None = attempt(
        "premiums_not_computed",
        "The gross amount of unpaid and advance premiums",
        lambda: list(premiums.bills(basis, policies, reserves, supplemental)),
        None,
    )
    amounts = premiums.columns(basis, policies, reserves, floor, npr, billed)
    amounts["collection_expense"] = attempt(
        "premiums_not_computed",
        "The cost of collecting unpaid premiums",
        lambda: premiums.collection_expense(basis, policies, billed),
        blank,
    )
    lost = np.zeros(len(policies))
    if isinstance(reserves, TraditionalReserves) and npr is None:
        lost = non_deduction.reserve(reserves.case, reserves.standard.valuation, reserves.net_premium)
    amounts |= {
        f"non_deduction_reserve{BEFORE}": lost,
        "non_deduction_reserve": lost * kept_share(basis.cessions, policies),
    }
    count = policies.policy_count
    return {name: amount * count for name, amount in amounts.items()} | tax.columns(count), notices


def settled(found: Mapping[str, Floats], excess: Money | float, on_floor: Mapping[str, bool]) -> dict[str, Floats]:
    """Under the names of the results. `found` has what `of_block` gave, and the reserves that each policy holds.

    `on_floor` says, by suffix, whether the floor governs after reinsurance and before.
    """

    def statutory(side: str) -> Money:
        unpaid = premiums.figures(found, on_floor=on_floor[side])
        asset = unpaid["due_premium_net"] + unpaid["deferred_premium_net"] - unpaid["ceded_premium_asset"] * (not side)
        return found[f"reserve{side}"] + found[f"immediate_claims_reserve{side}"] + found["rider_reserve"] - asset

    held = Held(statutory(BEFORE), statutory(""), on_floor[BEFORE])
    figures = dict(found) | TaxBasis.among(found).figures(excess, held) | premiums.figures(found, on_floor=on_floor[""])
    return {name: figures[name] for name in (*TAX, *PREMIUMS)}


def held_on(reserves: Reserves, governing: Reinsured) -> Held:
    """Were this floor, or this net premium reserve, all that the policy held."""
    before = governing.reserve_before_reinsurance - governing.deferred_before_reinsurance
    after, riders = governing.reserve - governing.deferred, reserves.rider_reserve + reserves.rider_immediate_claims
    if isinstance(governing, Floor):
        before, after = before + governing.immediate_claims_before_reinsurance, after + governing.immediate_claims
    else:
        riders = riders - reserves.rider_deferred_premiums
    return Held(before + riders, after + riders, isinstance(governing, Floor))


def explained(basis: PlanBasis, policy: Policies, reserves: Reserves) -> dict[str, Floats]:
    """Under labels for a reader, as they would be if the policy held its floor or, under VM-20, its NPR."""
    floor, npr = floor_of(basis, policy, reserves), None if basis.mortality is None else npr_of(basis, policy, reserves)
    found, _ = of_block(basis, policy, reserves, floor, npr)
    held = held_on(reserves, npr or floor)
    count = policy.policy_count
    of_row = Held(held.before_reinsurance * count, held.after_reinsurance * count, held.on_floor)
    found |= TaxBasis.among(found).figures(0.0, of_row) | premiums.figures(found, on_floor=npr is None)
    return {variable.long_name: found[name] for name, variable in (TAX | PREMIUMS).items()}
