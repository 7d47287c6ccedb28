"""A secondary guarantee, as an account that keeps the policy in force while it is not negative.

A shadow account takes the fund's steps on its own rates, with no corridor. The account of a cumulative premium
guarantee is the premiums paid less those required.
"""

import numpy as np

from pbr.arrays import Floats, Ints, Money
from pbr.products.contracts import Contracts, by_policy, by_policy_year, formula, of_plan
from pbr.products.dates import position
from pbr.products.policies import Policies
from pbr.products.universal.accounts import guarantee_balance, guarantee_ledger
from pbr.products.universal.ledger import Ledger
from pbr.products.universal.plan import CumulativePremium, UniversalPlan
from pbr.products.universal.tiers.ledger import TieredLedger

Block = Contracts[UniversalPlan]
MADE_GOOD = 0.01
"""No one gives up a guarantee for a few dollars. Each policy year, this share of a year's premium may be forgiven."""
HALF_A_CENT = 0.005


def applies(plan: UniversalPlan, policies: Policies) -> bool:
    return plan.secondary_guarantee is not None


def required_premium(plan: UniversalPlan, policies: Policies) -> Money:
    """The yearly premium that a running guarantee names; 0 for a shadow account."""
    named = isinstance(plan.secondary_guarantee, CumulativePremium) & policies.has_status("active")
    return np.where(named, np.fmax(policies.guarantee_premium, 0.0), 0.0)


def ledger_of(block: Block) -> Ledger:
    return guarantee_ledger(block.plan, block.policies, block.years)


def opening_guarantee(block: Block) -> Money:
    """Its balance on the valuation date."""
    return guarantee_balance(block.plan, block.policies, block.once(ledger_of), position(block.policies, block.date))[0]


def to_first_month(block: Block) -> Floats:
    """The guarantee's interest from the valuation date to the monthiversary that stands for it, as a factor."""
    interest = block.once(ledger_of).terms.interest_in(block.calendar.deducted // 12)
    return (1 + interest) ** (block.calendar.shift / 12)


@by_policy_year(unit="factor")
def shadow_growth(block: Block) -> Floats:
    """A month's interest on the guarantee's account."""
    return np.full(block.needed.shape, (1 + block.once(ledger_of).terms.interest) ** (1 / 12))


@of_plan(unit="factor")
def shadow_risk_discount(block: Block) -> float:
    """A month's discount on its death benefit."""
    return block.once(ledger_of).terms.risk_discount


@of_plan(unit="flag")
def shadow_risk_before_charges(block: Block) -> bool:
    """Whether its amount at risk is found before its charges."""
    return block.once(ledger_of).terms.risk_before_charges


@of_plan(unit="flag")
def shadow_deficit_at_risk(block: Block) -> bool:
    """Whether a negative balance adds to its amount at risk."""
    return block.once(ledger_of).terms.deficit_at_risk


@by_policy(unit="dollars")
def stated_shadow_account(block: Block) -> Money:
    """The in-force's balance. A guarantee is often funded to the cent, so it keeps the contract's own dates."""
    ledger, balance = block.once(ledger_of), block.once(opening_guarantee)
    if isinstance(ledger, TieredLedger):
        return ledger.at_start(ledger.holding(balance), block.calendar).balance
    return balance * to_first_month(block)


@by_policy(unit="years")
def years_of_guarantee(block: Block) -> Ints:
    """From issue."""
    return block.once(ledger_of).years


@by_policy(unit="dollars")
def guarantee_premium(block: Block) -> Money:
    """The yearly premium that the guarantee names; 0 for a shadow account."""
    return required_premium(block.plan, block.policies)


@by_policy_year(unit="share")
def shadow_load(block: Block) -> Floats:
    """The share of each premium that the guarantee's account does not receive."""
    return block.once(ledger_of).terms.load


@by_policy_year(unit="dollars")
def shadow_charge(block: Block) -> Money:
    """Its monthly policy and unit charges, or the premium that the guarantee requires for a month."""
    return block.once(ledger_of).terms.charge


@by_policy_year(unit="monthly rate")
def shadow_coi_rate(block: Block) -> Floats:
    """On each dollar that it has at risk."""
    return block.once(ledger_of).terms.coi


@formula(unit="dollars")
def opening_shadow_account(stated_shadow_account: float, late_guarantee_credit: float) -> float:
    """A premium that is a little late counts towards the guarantee as if it had come when due."""
    return stated_shadow_account + late_guarantee_credit


@formula(unit="dollars")
def shadow_after_premium(previous_shadow_account: float, timely_premium: float, shadow_load: float) -> float:
    """The guarantee's account with the premium, less its load."""
    return previous_shadow_account + timely_premium * (1 - shadow_load)


@formula(unit="dollars")
def shadow_before_cost(shadow_after_premium: float, deduction_due: bool, shadow_charge: float) -> float:
    """The same, less its charges."""
    return shadow_after_premium - (shadow_charge if deduction_due else 0.0)


@formula(unit="dollars")
def shadow_for_risk(
    shadow_after_premium: float,
    shadow_before_cost: float,
    shadow_risk_before_charges: bool,
    shadow_deficit_at_risk: bool,
) -> float:
    """The balance from which its amount at risk is found."""
    balance = shadow_after_premium if shadow_risk_before_charges else shadow_before_cost
    return balance if shadow_deficit_at_risk else max(balance, 0.0)


@formula(unit="dollars")
def shadow_amount_at_risk(
    face_amount: float, increasing_benefit: bool, shadow_for_risk: float, shadow_risk_discount: float
) -> float:
    """What its cost of insurance is charged on."""
    benefit = face_amount + shadow_for_risk if increasing_benefit else face_amount
    return max(benefit * shadow_risk_discount - shadow_for_risk, 0.0)


@formula(unit="dollars")
def shadow_after_deduction(
    shadow_before_cost: float, deduction_due: bool, shadow_coi_rate: float, shadow_amount_at_risk: float
) -> float:
    """The balance after the whole monthly deduction."""
    return shadow_before_cost - (shadow_coi_rate if deduction_due else 0.0) * shadow_amount_at_risk


@formula(unit="flag")
def guarantee_is_open(policy_year: int, years_of_guarantee: int) -> bool:
    """Whether the guarantee has yet to reach its end. A premium restores one that has failed."""
    return policy_year <= years_of_guarantee


@formula(unit="dollars")
def opening_made_good_this_year() -> float:
    """Nothing has been forgiven."""
    return 0.0


@formula(unit="dollars")
def made_good_before(previous_made_good_this_year: float, month_of_year: int) -> float:
    """In the earlier months of this policy year."""
    return 0.0 if month_of_year == 1 else previous_made_good_this_year


@formula(unit="dollars")
def trifling_shortfall(yearly_premium: float, guarantee_premium: float, made_good_before: float) -> float:
    """The most that can still be forgiven in this policy year."""
    return MADE_GOOD * max(yearly_premium, guarantee_premium) + HALF_A_CENT - made_good_before


@formula(unit="dollars")
def opening_guarantee_loan() -> float:
    """No loan counts against the guarantee."""
    return 0.0


@formula(unit="dollars")
def loan_against_guarantee() -> float:
    """No loan counts against the guarantee."""
    return 0.0


@formula(unit="dollars")
def shadow_less_loan(shadow_after_deduction: float, loan_against_guarantee: float) -> float:
    """What the monthly deduction leaves, beyond any loan that counts against the guarantee."""
    return shadow_after_deduction - loan_against_guarantee


@formula(unit="dollars")
def made_good(shadow_less_loan: float, trifling_shortfall: float, guarantee_is_open: bool) -> float:
    """A trifling shortfall, which is forgiven. No premium is counted for it."""
    shortfall = max(-shadow_less_loan, 0.0)
    return shortfall if guarantee_is_open and shortfall <= trifling_shortfall else 0.0


@formula(unit="dollars")
def made_good_this_year(made_good_before: float, made_good: float) -> float:
    """So far in this policy year."""
    return made_good_before + made_good


@formula(unit="dollars")
def shadow_after_cost(shadow_after_deduction: float, made_good: float) -> float:
    """The balance that earns interest."""
    return shadow_after_deduction + made_good


@formula(unit="dollars")
def guarantee_margin(shadow_less_loan: float, made_good: float) -> float:
    """The balance by which the guarantee is tested."""
    return shadow_less_loan + made_good


@formula(unit="flag")
def guarantee_holds(guarantee_margin: float, guarantee_is_open: bool) -> bool:
    """Whether the secondary guarantee keeps the policy in force this month."""
    return guarantee_margin >= 0 and guarantee_is_open


@formula(unit="dollars")
def shadow_with_interest(shadow_after_cost: float, shadow_growth: float) -> float:
    """The guarantee's account with the month's interest."""
    return shadow_after_cost * shadow_growth


@formula(unit="dollars", public=True)
def shadow_account(shadow_with_interest: float) -> float:
    """The guarantee's account at the month's end, before any loan. It may be negative."""
    return shadow_with_interest


@formula(unit="dollars")
def value_given_up(cash_value: float) -> float:
    """What an owner would have for giving up the guarantee."""
    return cash_value
