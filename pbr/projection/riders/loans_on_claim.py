"""A loan that runs on in dollars is settled when a claim begins, and taken up again on a recovery."""

from pbr.products.contracts import formula


@formula(unit="dollars")
def loan_flows(
    standard: float,
    claimed_already: float,
    previous_loan_balance: float,
    claimed: float,
    recovered: float,
    loan_balance: float,
) -> float:
    """With the loans of those who claim or recover."""
    return standard + claimed_already * previous_loan_balance + (claimed - recovered) * loan_balance
