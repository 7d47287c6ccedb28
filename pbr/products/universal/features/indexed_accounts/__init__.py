"""A fund that is held in a fixed account and several indexed ones. `account` is the month of each of those.

The accounts follow the fund. A premium is split by the allocation. Whatever else the month's formulas take from it
comes out of the accounts in the plan's order. Whatever else they add is set against that, or split like a premium.
"""

import numpy as np

from pbr.arrays import Floats, Mask, Money
from pbr.products.contracts import by_month_and_scenario, by_policy, formula, of_plan
from pbr.products.policies import Policies
from pbr.products.universal.features.indexed_accounts.opening import Block, index_of, is_maturing, openings
from pbr.products.universal.features.participating_loans import loaned_part
from pbr.products.universal.indexed.keys import IndexedAccounts
from pbr.products.universal.indexed.terms import accumulation, earlier, prescribed_multiple
from pbr.products.universal.plan import UniversalPlan


def applies(plan: UniversalPlan, policies: Policies) -> bool:
    return isinstance(plan.index, IndexedAccounts)


@of_plan(unit="flag")
def segments_are_reallocated(block: Block) -> bool:
    """Whether a matured segment is split like a premium, and not renewed in its own account."""
    return index_of(block).matured_segments == "reallocated"


@by_policy(unit="flag")
def starts_on_a_sweep(block: Block) -> Mask:
    """Whether the monthiversary that stands for the valuation date is still to come."""
    return is_maturing(block)


@by_policy(unit="dollars")
def opening_fixed_account(block: Block) -> Money:
    """What is in no indexed account, and stands behind no loan."""
    indexed = np.sum([each.holding.segments for each in block.once(openings).values()], axis=(0, 2))
    return np.maximum(block.policies.account_value - loaned_part(block.plan, block.policies) - indexed, 0.0)


@by_month_and_scenario(unit="factor")
def prescribed_return(block: Block) -> Floats:
    """What §7.F.4.a pays at the month's end for 1 spent twelve months before, or when the projection began."""
    if not block.economy.prescribed_index_credits:
        return np.zeros((block.economy.months, 1))
    accumulated = accumulation(block.economy)
    return prescribed_multiple(block.economy.months) * accumulated / earlier(accumulated, 12, 1.0)


@formula(unit="months")
def opening_month(month: int) -> int:
    """The month of the projection, for as long as a segment of the valuation date can be open."""
    return min(month, 13)


@formula(unit="flag")
def open_on_valuation_date(month: int, starts_on_a_sweep: bool) -> bool:
    """Whether the segments that mature at this month's end were."""
    return month <= (11 if starts_on_a_sweep else 12)


@formula(unit="years")
def segment_year(policy_month: int) -> int:
    """The policy year in which they opened."""
    return max(policy_month // 12, 1)


@formula(unit="dollars")
def opening_closing_fund(opening_account_value: float) -> float:
    """The account value on the valuation date."""
    return opening_account_value


@formula(unit="dollars")
def previous_account_value(previous_closing_fund: float, index_credits: float) -> float:
    """The fund with which the month begins: last month's, with the credits on the segments that have just matured."""
    return previous_closing_fund + index_credits


@formula(unit="dollars")
def expense_charge(standard: float, deduction_due: bool, asset_charges: float) -> float:
    """With the indexed accounts' asset charges."""
    return standard + (asset_charges if deduction_due else 0.0)


@formula(unit="dollars")
def fund_brought_forward(previous_fixed_account: float, still_running: float, all_matured: float) -> float:
    """What the accounts hold at the month's start."""
    return previous_fixed_account + still_running + all_matured


@formula(unit="dollars")
def added_to_accounts(net_premium: float, unloaned_fund: float, fund_brought_forward: float) -> float:
    """The premium, and anything else that has been added beyond the month's deductions."""
    return max(net_premium, unloaned_fund - fund_brought_forward)


@formula(unit="flag")
def reallocating(segments_are_reallocated: bool, deduction_due: bool) -> bool:
    """A sweep before the valuation date is not made again."""
    return segments_are_reallocated and deduction_due


@formula(unit="dollars")
def to_allocate(added_to_accounts: float, reallocating: bool, all_matured: float) -> float:
    """What is split among the accounts on this monthiversary."""
    return added_to_accounts + (all_matured if reallocating else 0.0)


@formula(unit="dollars")
def fixed_invested(unloaned_fund: float, indexed_balance: float) -> float:
    """The fixed account, after the month's deduction."""
    return max(unloaned_fund - indexed_balance, 0.0)


@formula(unit="factor")
def per_dollar(unloaned_fund: float) -> float:
    """Turns an amount into a share of the unloaned fund."""
    return 1 / unloaned_fund if unloaned_fund > 1e-9 else 0.0


@formula(unit="factor")
def growth(standard: float, fixed_invested: float, per_dollar: float) -> float:
    """Only the fixed account earns interest within the month."""
    return 1 + (standard - 1) * (fixed_invested * per_dollar)


@formula(unit="dollars")
def fixed_account(fixed_invested: float, interest_rate: float) -> float:
    """At the month's end."""
    return fixed_invested * (1 + interest_rate) ** (1 / 12)


@formula(unit="yearly rate")
def compared_rate(standard: float, indexed_balance: float, expected_credits: float, per_dollar: float) -> float:
    """The fixed account's rate and the indexed accounts' worth, weighted by their balances."""
    return standard + (expected_credits - standard * indexed_balance) * per_dollar


@formula(unit="dollars")
def closing_fund(account_value: float) -> float:
    """The account value, before the credits of the next monthiversary."""
    return account_value


@formula(unit="dollars")
def maturity_benefit(standard: float, closing_credits: float, last_month: bool) -> float:
    """With the credits on the segments that end when the cover does."""
    return standard + (closing_credits if last_month else 0.0)


@formula(unit="policies")
def policies_credited(policies: float, survivors: float, last_month: bool) -> float:
    """Those that stay in force, or that mature."""
    return survivors if last_month else policies


@formula(unit="dollars")
def interest(standard: float, previous_policies: float, index_credits: float) -> float:
    """With the index credits."""
    return standard + previous_policies * index_credits
