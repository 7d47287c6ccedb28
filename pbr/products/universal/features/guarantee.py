"""A secondary guarantee, as an account that keeps the policy in force while it is not negative.

A shadow account takes the fund's steps on its own rates, with no corridor. The account of a cumulative premium
guarantee is the premiums paid less those required.
"""

from pbr.arrays import Floats, Ints, Money
from pbr.products.contracts import Contracts, by_policy, by_policy_year, formula, of_plan
from pbr.products.dates import position
from pbr.products.policies import Policies
from pbr.products.universal.accounts import guarantee_balance, guarantee_ledger
from pbr.products.universal.ledger import Ledger
from pbr.products.universal.plan import UniversalPlan

Block = Contracts[UniversalPlan]
MADE_GOOD = 0.01
"""No one gives up a guarantee for a few cents. A shortfall within this share of the year's premium is forgiven."""
HALF_A_CENT = 0.005


def applies(plan: UniversalPlan, policies: Policies) -> bool:
    return plan.secondary_guarantee is not None


def _ledger(block: Block) -> Ledger:
    return guarantee_ledger(block.plan, block.policies, block.years)


@of_plan(unit="factor")
def shadow_growth(block: Block) -> float:
    """A month's interest on the guarantee's account."""
    return (1 + block.once(_ledger).terms.interest) ** (1 / 12)


@of_plan(unit="factor")
def shadow_risk_discount(block: Block) -> float:
    """A month's discount on its death benefit."""
    return block.once(_ledger).terms.risk_discount


@of_plan(unit="flag")
def shadow_risk_before_charges(block: Block) -> bool:
    """Whether its amount at risk is found before its charges."""
    return block.once(_ledger).terms.risk_before_charges


@of_plan(unit="flag")
def shadow_deficit_at_risk(block: Block) -> bool:
    """Whether a negative balance adds to its amount at risk."""
    return block.once(_ledger).terms.deficit_at_risk


@by_policy(unit="dollars")
def opening_shadow_account(block: Block) -> Money:
    """A guarantee is often funded to the cent, so its balance keeps the contract's own dates."""
    ledger = block.once(_ledger)
    balance, _ = guarantee_balance(block.plan, block.policies, ledger, position(block.policies, block.date))
    return balance * (1 + ledger.terms.interest) ** (block.calendar.shift / 12)


@by_policy(unit="years")
def years_of_guarantee(block: Block) -> Ints:
    """From issue."""
    return block.once(_ledger).years


@by_policy_year(unit="share")
def shadow_load(block: Block) -> Floats:
    """The share of each premium that the guarantee's account does not receive."""
    return block.once(_ledger).terms.load


@by_policy_year(unit="dollars")
def shadow_charge(block: Block) -> Money:
    """Its monthly policy and unit charges, or the premium that the guarantee requires for a month."""
    return block.once(_ledger).terms.charge


@by_policy_year(unit="monthly rate")
def shadow_coi_rate(block: Block) -> Floats:
    """On each dollar that it has at risk."""
    return block.once(_ledger).terms.coi


@formula(unit="dollars")
def shadow_after_premium(previous_shadow_account: float, premium: float, shadow_load: float) -> float:
    """The guarantee's account with the premium, less its load."""
    return previous_shadow_account + premium * (1 - shadow_load)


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
def shadow_after_cost(
    shadow_before_cost: float,
    deduction_due: bool,
    shadow_coi_rate: float,
    shadow_amount_at_risk: float,
    yearly_premium: float,
) -> float:
    """The balance after the whole monthly deduction. A trifling shortfall is taken to be made good."""
    balance = shadow_before_cost - (shadow_coi_rate if deduction_due else 0.0) * shadow_amount_at_risk
    return 0.0 if -(MADE_GOOD * yearly_premium + HALF_A_CENT) <= balance < 0 else balance


@formula(unit="flag")
def guarantee_holds(shadow_after_cost: float, policy_year: int, years_of_guarantee: int) -> bool:
    """Whether the secondary guarantee keeps the policy in force this month."""
    return shadow_after_cost >= 0 and policy_year <= years_of_guarantee


@formula(unit="dollars", public=True)
def shadow_account(shadow_after_cost: float, shadow_growth: float) -> float:
    """The guarantee's account at the month's end. It may be negative."""
    return shadow_after_cost * shadow_growth
