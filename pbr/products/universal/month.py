"""The month of a universal life policy, in the order of the policy form. `features` holds what only some plans have.

The guaranteed projections of `ledger` take the same steps, and are tested against these formulas.
"""

from pbr.arrays import Floats, Ints, Mask, Money
from pbr.products.contracts import Contracts, by_policy, by_policy_year, formula, of_plan
from pbr.products.universal import accounts, rates
from pbr.products.universal.plan import UniversalPlan
from pbr.products.universal.rates import Account
from pbr.products.universal.terms.surrender_charges import surrender_charge_on, surrender_charges

Block = Contracts[UniversalPlan]


def _guaranteed(block: Block) -> Account:
    return rates.account(block.plan.guaranteed, block.policies, block.needed)


def _current(block: Block) -> Account:
    return rates.current_account(block.plan, block.policies, block.needed, block.once(_guaranteed))


def _surrender_charges(block: Block) -> tuple[Money, Money]:
    return surrender_charges(block.plan, block.policies, block.years, block.date)


@of_plan(unit="yearly rate")
def guaranteed_interest(block: Block) -> float:
    """The least rate credited."""
    assert isinstance(block.plan.guaranteed.interest, float)  # rates that vary are a feature
    return block.plan.guaranteed.interest


@by_policy(unit="dollars")
def opening_account_value(block: Block) -> Money:
    """After the last monthly deduction, with interest to the valuation date."""
    return accounts.account_value(block.policies)


@by_policy(unit="dollars")
def opening_fund(block: Block) -> Money:
    """For all the policies of the row."""
    return accounts.account_value(block.policies) * block.policies.policy_count


@by_policy(unit="dollars")
def opening_cash_value(block: Block) -> Money:
    """On the valuation date."""
    charge = surrender_charge_on(block.plan, block.policies, block.years, block.date)
    return (block.policies.account_value - charge).clip(min=0.0)


@by_policy(unit="flag")
def increasing_benefit(block: Block) -> Mask:
    """Death benefit option B."""
    return block.policies.death_benefit_option == "B"


@by_policy(unit="months")
def months_deducted(block: Block) -> Ints:
    """Policy months whose charges have been taken by the valuation date."""
    return block.calendar.deducted + 1


@by_policy_year(unit="share")
def premium_load(block: Block) -> Floats:
    """Today's, and at most the guaranteed one."""
    return block.once(_current).load


@by_policy_year(unit="dollars")
def policy_and_unit_charges(block: Block) -> Money:
    """A twelfth of today's yearly charges, and at most the guaranteed ones."""
    return block.once(_current).charge


@by_policy_year(unit="monthly rate")
def current_coi_rate(block: Block) -> Floats:
    """On each dollar at risk."""
    return block.once(_current).coi


@by_policy_year(unit="monthly rate")
def guaranteed_coi_rate(block: Block) -> Floats:
    """The most that may be charged on each dollar at risk."""
    return block.once(_guaranteed).coi


@by_policy_year(unit="factor")
def corridor(block: Block) -> Floats:
    """The least death benefit, as a multiple of the fund."""
    return rates.corridor(block.plan, block.policies, block.needed)


@by_policy_year(unit="dollars")
def charge_at_year_start(block: Block) -> Money:
    """The surrender charge at the start of the policy year."""
    return block.once(_surrender_charges)[0]


@by_policy_year(unit="dollars")
def charge_at_year_end(block: Block) -> Money:
    """The surrender charge at its end, which is the same unless it falls monthly."""
    return block.once(_surrender_charges)[1]


@formula(unit="dollars")
def timely_premium(premium_due: bool, modal_premium: float) -> float:
    """The premium that falls due at the month's start."""
    return modal_premium if premium_due else 0.0


@formula(unit="dollars")
def premium(timely_premium: float, late_premium: float, month: int) -> float:
    """What one policy pays at the month's start."""
    return timely_premium + (late_premium if month == 1 else 0.0)


@formula(unit="dollars")
def net_premium(premium: float, premium_load: float) -> float:
    """What the premium adds to the fund."""
    return premium * (1 - premium_load)


@formula(unit="flag")
def deduction_due(policy_month: int, months_deducted: int) -> bool:
    """False only in a first month whose charges were taken before the valuation date."""
    return policy_month > months_deducted


@formula(unit="dollars")
def expense_charge(deduction_due: bool, policy_and_unit_charges: float) -> float:
    """The month's policy and unit charges."""
    return policy_and_unit_charges if deduction_due else 0.0


@formula(unit="dollars")
def fund_before_cost(previous_account_value: float, net_premium: float, expense_charge: float) -> float:
    """The fund after the premium and the expense charges."""
    return previous_account_value + (net_premium - expense_charge)


@formula(unit="dollars")
def fund_for_risk(fund_before_cost: float) -> float:
    """The fund from which the death benefit and the amount at risk are found."""
    return fund_before_cost


@formula(unit="dollars", public=True)
def death_benefit(face_amount: float, increasing_benefit: bool, corridor: float, fund_for_risk: float) -> float:
    """The face amount, with the fund too under option B, and at least the corridor times the fund."""
    stated = face_amount + max(fund_for_risk, 0.0) if increasing_benefit else face_amount
    return max(stated, corridor * fund_for_risk)


@formula(unit="dollars", public=True)
def amount_at_risk(death_benefit: float, fund_for_risk: float) -> float:
    """What the cost of insurance is charged on."""
    return death_benefit - fund_for_risk


@formula(unit="monthly rate", bounds=(0.0, 1.0))
def coi_rate(current_coi_rate: float) -> float:
    """The cost of insurance on each dollar at risk. The guarantee comes after."""
    return current_coi_rate


@formula(unit="dollars", public=True)
def cost_of_insurance(deduction_due: bool, coi_rate: float, guaranteed_coi_rate: float, amount_at_risk: float) -> float:
    """The month's charge for the risk of death."""
    return (min(coi_rate, guaranteed_coi_rate) if deduction_due else 0.0) * amount_at_risk


@formula(unit="dollars")
def fund_after_cost(fund_before_cost: float, cost_of_insurance: float) -> float:
    """The fund after the whole monthly deduction. It may be negative."""
    return fund_before_cost - cost_of_insurance


@formula(unit="flag")
def fund_is_short(fund_after_cost: float) -> bool:
    """Whether the fund cannot pay the monthly deduction."""
    return fund_after_cost < 0


@formula(unit="flag", public=True)
def guarantee_holds() -> bool:
    """The plan has no secondary guarantee."""
    return False


@formula(unit="flag")
def in_default(fund_is_short: bool, guarantee_holds: bool) -> bool:
    """Whether nothing keeps the policy in force."""
    return fund_is_short and not guarantee_holds


@formula(unit="flag")
def in_cover(in_default: bool) -> bool:
    """A policy in default lapses at once, without value."""
    return not in_default


@formula(unit="dollars")
def invested(fund_after_cost: float) -> float:
    """The fund that earns interest. Charges that it cannot pay are waived."""
    return max(fund_after_cost, 0.0)


@formula(unit="dollars")
def reinsurable_risk(death_benefit: float, invested: float) -> float:
    """What yearly renewable term reinsurance takes a share of."""
    return max(death_benefit - invested, 0.0)


@formula(unit="yearly rate", bounds=(-1.0, 1.0))
def credited_rate(declared_rate: float) -> float:
    """The rate that the company declares. The guarantee comes after."""
    return declared_rate


@formula(unit="yearly rate")
def interest_rate(credited_rate: float, guaranteed_interest: float) -> float:
    """The rate that the fund earns."""
    return max(credited_rate, guaranteed_interest)


@formula(unit="yearly rate")
def compared_rate(interest_rate: float) -> float:
    """The rate that a policyholder holds against a competitor's."""
    return interest_rate


@formula(unit="factor")
def growth(interest_rate: float) -> float:
    """What a dollar of the fund becomes in the month."""
    return (1 + interest_rate) ** (1 / 12)


@formula(unit="dollars", public=True)
def account_value(invested: float, growth: float) -> float:
    """One policy's fund at the month's end."""
    return invested * growth


@formula(unit="dollars", public=True)
def surrender_charge(charge_at_year_start: float, charge_at_year_end: float, month_of_year: int) -> float:
    """At the month's end."""
    return charge_at_year_start + (charge_at_year_end - charge_at_year_start) * month_of_year / 12


@formula(unit="dollars", public=True)
def cash_value(account_value: float, surrender_charge: float) -> float:
    """What a surrender is paid at the month's end, before any loan is repaid."""
    return max(account_value - surrender_charge, 0.0)


@formula(unit="dollars")
def maturity_benefit(account_value: float, last_month: bool) -> float:
    """A survivor at the end of the cover is paid the fund."""
    return account_value if last_month else 0.0


@formula(unit="dollars")
def loan_value(account_value: float) -> float:
    """What a loan is made against."""
    return account_value


@formula(unit="dollars")
def opening_loan_value(opening_account_value: float) -> float:
    """The same on the valuation date."""
    return opening_account_value


@formula(unit="dollars")
def fund(policies: float, account_value: float) -> float:
    """The account values of all that are in force."""
    return policies * account_value


@formula(unit="dollars")
def deposits(covered: float, net_premium: float) -> float:
    """Premiums added to the funds."""
    return covered * net_premium


@formula(unit="dollars")
def charges(covered: float, previous_account_value: float, net_premium: float, invested: float) -> float:
    """The charges that the funds could pay."""
    return covered * (previous_account_value + net_premium - invested)


@formula(unit="dollars")
def interest(covered: float, invested: float, account_value: float) -> float:
    """Credited to the funds."""
    return covered * (account_value - invested)


@formula(unit="dollars")
def released(
    previous_policies: float, covered: float, policies: float, previous_account_value: float, account_value: float
) -> float:
    """The funds of the policies that ended, at the month's start or at its end."""
    return (previous_policies - covered) * previous_account_value + (covered - policies) * account_value
