"""Dividends left on deposit.

The life policy pays such a dividend, and a deposit-type contract takes it in. So the deposit has flows of its own, and
is in no benefit, cash value or treaty.
"""

from pbr.arrays import Mask, Money
from pbr.products.contracts import by_policy, formula, of_plan
from pbr.projection.traditional.inputs import TraditionalBlock


@by_policy(unit="flag")
def deposits_dividends(block: TraditionalBlock) -> Mask:
    """By its `dividend_option`."""
    return block.policies.dividend_option == "deposit"


@by_policy(unit="dollars")
def opening_deposit_balance(block: TraditionalBlock) -> Money:
    """With accrued interest."""
    return block.policies.dividend_deposits


@by_policy(unit="dollars")
def opening_dividends_on_deposit(block: TraditionalBlock) -> Money:
    """For all the policies of the row."""
    return block.policies.dividend_deposits * block.policies.policy_count


@of_plan(unit="yearly rate")
def guaranteed_deposit_rate(block: TraditionalBlock) -> float:
    """The plan's `deposit_interest`."""
    return block.plan.deposit_interest or 0.0


@of_plan(unit="yearly rate")
def current_deposit_rate(block: TraditionalBlock) -> float:
    """`dividends.deposit_rate`."""
    rate = block.assumptions.dividends.deposit_rate if block.assumptions.dividends else None
    return rate if isinstance(rate, float) else 0.0


@of_plan(unit="share")
def deposit_withdrawal_chance(block: TraditionalBlock) -> float:
    """The share of a deposit that is taken out in a month, by `dividends.deposit_withdrawals`."""
    yearly = block.assumptions.dividends.deposit_withdrawals if block.assumptions.dividends else 0.0
    return 1 - (1 - yearly) ** (1 / 12)


@formula(unit="yearly rate")
def deposit_rate(current_deposit_rate: float, guaranteed_deposit_rate: float) -> float:
    """What deposits are credited."""
    return max(current_deposit_rate, guaranteed_deposit_rate)


@formula(unit="factor")
def deposit_growth(deposit_rate: float) -> float:
    """A month's interest on a deposit."""
    return (1 + deposit_rate) ** (1 / 12)


@formula(unit="dollars")
def deposit_with_interest(previous_deposit_balance: float, deposit_growth: float, time_passes: bool) -> float:
    """What a death in this month is paid, besides the death benefit."""
    return previous_deposit_balance * deposit_growth if time_passes else previous_deposit_balance


@formula(unit="dollars")
def deposit_withdrawn(deposit_with_interest: float, deposit_withdrawal_chance: float, time_passes: bool) -> float:
    """By one survivor, at the month's end."""
    return deposit_with_interest * deposit_withdrawal_chance if time_passes else 0.0


@formula(unit="dollars")
def dividend_deposited(dividend: float, deposits_dividends: bool, anniversary: bool) -> float:
    """By one survivor."""
    return dividend if anniversary and deposits_dividends else 0.0


@formula(unit="dollars")
def deposit_balance(deposit_with_interest: float, deposit_withdrawn: float, dividend_deposited: float) -> float:
    """One policy's deposit at the month's end."""
    return deposit_with_interest - deposit_withdrawn + dividend_deposited


@formula(unit="dollars")
def dividends_deposited(survivors: float, dividend_deposited: float) -> float:
    """The part of the expected dividends that the company keeps on deposit."""
    return survivors * dividend_deposited


@formula(unit="dollars")
def dividend_deposit_interest(covered: float, deposit_with_interest: float, previous_deposit_balance: float) -> float:
    """Expected."""
    return covered * (deposit_with_interest - previous_deposit_balance)


@formula(unit="dollars")
def dividend_deposits_paid(
    previous_policies: float,
    covered: float,
    died: float,
    survivors: float,
    policies: float,
    previous_deposit_balance: float,
    deposit_with_interest: float,
    deposit_withdrawn: float,
    deposit_balance: float,
) -> float:
    """Expected. A deposit is paid out however its policy ends."""
    at_start = (previous_policies - covered) * previous_deposit_balance
    at_end = survivors * deposit_withdrawn + (survivors - policies) * deposit_balance
    return at_start + died * deposit_with_interest + at_end


@formula(unit="dollars")
def dividends_on_deposit(policies: float, deposit_balance: float) -> float:
    """The deposits of all that are in force."""
    return policies * deposit_balance


@formula(unit="dollars")
def weighted_cost(
    standard: float, dividend_deposits_paid: float, dividends_deposited: float, weight_at_end: float
) -> float:
    """With what the deposit pays out, less what it takes in."""
    return standard + weight_at_end * (dividend_deposits_paid - dividends_deposited)
