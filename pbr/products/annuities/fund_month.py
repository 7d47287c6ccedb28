"""The month of a fund that earns a credited rate: a deferred annuity or a guaranteed interest contract."""

from pbr.products.contracts import formula


@formula(unit="dollars")
def net_premium(premium_due: bool, yearly_deposit: float, months_between_premiums: int) -> float:
    """What a consideration adds to the fund, after its load."""
    return yearly_deposit / (12 / months_between_premiums) if premium_due else 0.0


@formula(unit="dollars")
def invested(previous_account_value: float, net_premium: float) -> float:
    """The fund that earns interest."""
    return previous_account_value + net_premium


@formula(unit="flag")
def rate_is_locked(policy_month: int, months_of_rate_guarantee: float) -> bool:
    """Whether the contract still earns the rate that it has today."""
    return policy_month <= months_of_rate_guarantee


@formula(unit="yearly rate", bounds=(-1.0, 1.0))
def credited_rate(declared_rate: float) -> float:
    """The rate that the company declares. The guarantee and any locked rate come after."""
    return declared_rate


@formula(unit="yearly rate")
def renewal_rate(credited_rate: float, guaranteed_interest: float) -> float:
    """The rate that the fund earns once its own has ended."""
    return max(credited_rate, guaranteed_interest)


@formula(unit="yearly rate")
def interest_rate(rate_is_locked: bool, locked_rate: float, renewal_rate: float) -> float:
    """The rate that the fund earns."""
    return locked_rate if rate_is_locked else renewal_rate


@formula(unit="yearly rate")
def compared_rate(interest_rate: float) -> float:
    """The rate that a holder sets against a competitor's."""
    return interest_rate


@formula(unit="factor")
def growth(time_passes: bool, rate_is_locked: bool, locked_rate: float, renewal_rate: float) -> float:
    """What a dollar of the fund becomes in the month."""
    # Two powers, so that neither follows both the contract and the scenario.
    in_a_month = (1 + locked_rate) ** (1 / 12) if rate_is_locked else (1 + renewal_rate) ** (1 / 12)
    return in_a_month if time_passes else 1.0


@formula(unit="dollars")
def fund_with_interest(invested: float, growth: float) -> float:
    """At the month's end, before any withdrawal."""
    return invested * growth


@formula(unit="dollars", public=True)
def death_benefit(fund_with_interest: float, share_on_death: float) -> float:
    """The fund, the cash value or nothing, as the plan says."""
    return fund_with_interest * share_on_death


@formula(unit="dollars", public=True)
def cash_value(fund_with_interest: float, share_on_surrender: float) -> float:
    """The fund less the surrender charge. A surrender comes before that month's withdrawal."""
    return fund_with_interest * share_on_surrender


@formula(unit="dollars")
def withdrawal(fund_with_interest: float, share_withdrawn: float, anniversary: bool, last_month: bool) -> float:
    """Taken without charge at the end of each contract year."""
    return fund_with_interest * (share_withdrawn if anniversary and not last_month else 0.0)


@formula(unit="dollars", public=True)
def account_value(fund_with_interest: float, withdrawal: float) -> float:
    """One contract's fund at the month's end."""
    return fund_with_interest - withdrawal


@formula(unit="dollars")
def maturity_benefit(account_value: float, share_annuitized: float, last_month: bool) -> float:
    """The fund at maturity, for the share of holders that does not take the guaranteed income."""
    return account_value * (1 - share_annuitized) if last_month else 0.0


@formula(unit="dollars")
def withdrawals(policies: float, withdrawal: float) -> float:
    """By all that stay."""
    return policies * withdrawal


@formula(unit="dollars")
def surrenders(standard: float, withdrawals: float) -> float:
    """Surrender benefits and withdrawals."""
    return standard + withdrawals


@formula(unit="policies")
def annuitized(survivors: float, share_annuitized: float, last_month: bool) -> float:
    """Maturing contracts that take the guaranteed income."""
    return survivors * share_annuitized if last_month else 0.0


@formula(unit="dollars")
def annuitized_fund(annuitized: float, account_value: float) -> float:
    """What they apply to it."""
    return annuitized * account_value


@formula(unit="dollars")
def fund(policies: float, account_value: float) -> float:
    """The account values of all that are in force."""
    return policies * account_value


@formula(unit="dollars")
def deposits(covered: float, net_premium: float) -> float:
    """Considerations added to the funds."""
    return covered * net_premium


@formula(unit="dollars")
def interest(covered: float, invested: float, fund_with_interest: float) -> float:
    """Credited to the funds."""
    return covered * (fund_with_interest - invested)


@formula(unit="dollars")
def released(covered: float, policies: float, fund_with_interest: float, withdrawals: float) -> float:
    """The funds of the contracts that ended, and what was withdrawn from the others."""
    return (covered - policies) * fund_with_interest + withdrawals
