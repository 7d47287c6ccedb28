"""Monthly liability cash flows, summed over policies, with the balances and movements that check them."""

from collections.abc import Iterable, Mapping
from enum import Enum
from typing import Literal, TypeVar

import numpy as np

from pbr.arrays import Floats, Money

Timing = Literal["start", "end", "balance", "movement"]
Key = TypeVar("Key")


class Kind(Enum):
    """Each is a positive amount. Its sign is +1 for cash that the general account receives and -1 for cash it pays."""

    premiums = ("start", 1, "Gross premiums")
    commissions = ("start", -1, "Commissions")
    expenses = ("start", -1, "Expenses")
    loan_expenses = ("start", -1, "Investment expenses of policy loans")
    to_separate_account = ("start", -1, "Net transfers to the separate account on monthiversaries")
    option_costs = ("start", -1, "Options bought for index credits")
    coinsurance_premiums = ("start", -1, "Premiums ceded by coinsurance, less allowances")
    ceded_option_costs = ("start", 1, "Coinsurers' share of the options bought for index credits")
    yrt_premiums = ("start", -1, "Yearly renewable term reinsurance premiums")

    deaths = ("end", -1, "Death benefits")
    surrenders = ("end", -1, "Surrender and withdrawal benefits")
    maturities = ("end", -1, "Endowment and maturity benefits")
    dividends = ("end", -1, "Dividends")
    dividends_deposited = ("end", 1, "Dividends left on deposit")
    dividend_deposits_paid = ("end", -1, "Dividend deposits paid out")
    annuity_payments = ("end", -1, "Annuity payments")
    from_separate_account = ("end", 1, "Transfers from the separate account for benefits and charges")
    option_payoffs = ("end", 1, "Payoffs of options bought for index credits")
    loan_flows = ("end", 1, "Policy loan interest and repayments, less new loans")
    coinsurance_benefits = ("end", 1, "Benefits recovered from coinsurance")
    ceded_option_payoffs = ("end", -1, "Coinsurers' share of the payoffs of those options")
    withheld_flows = ("end", 1, "Rise in modco reserves and funds withheld at fixed interest, less that interest")
    yrt_benefits = ("end", 1, "Claims recovered from yearly renewable term reinsurance")

    policies = ("balance", 0, "Policies in force")
    fund = ("balance", 0, "Account value")
    separate_account = ("balance", 0, "Separate account assets")
    policy_loans = ("balance", 0, "Policy loans")
    dividends_on_deposit = ("balance", 0, "Dividends on deposit, with their interest")
    withheld_funds = ("balance", 0, "Modco reserves and funds withheld at fixed interest")

    died = ("movement", 0, "Policies ended by death")
    left = ("movement", 0, "Policies ended by lapse, surrender, expiry or maturity")
    deposits = ("movement", 0, "Premiums added to the fund, after loads")
    charges = ("movement", 0, "Charges collected from the fund")
    interest = ("movement", 0, "Interest and returns credited to the fund")
    released = ("movement", 0, "Fund released by terminations and withdrawals")
    dividends_to_additions = ("movement", 0, "Dividends that buy paid-up additions")
    dividend_deposit_interest = ("movement", 0, "Interest credited to dividends on deposit")
    dividend_base = ("movement", 0, "Cash values on which an excess interest dividend is paid")
    ceded_dividend_base = ("movement", 0, "The reinsurers' share of those, where it differs by policy")

    def __init__(self, timing: Timing, sign: int, meaning: str) -> None:
        self.timing, self.sign, self.meaning = timing, sign, meaning


Flows = dict[Kind, Floats]
"""Arrays by month and scenario. A kind that the business cannot have is absent.

A flow or movement of projection month t is in row t. A balance has one more row: row 0 is the valuation date.
What does not depend on the scenario has one column.
"""

CASH = tuple(kind for kind in Kind if kind.sign)
BENEFITS = (Kind.deaths, Kind.surrenders, Kind.maturities, Kind.dividends, Kind.annuity_payments)
YRT = (Kind.yrt_premiums, Kind.yrt_benefits)
RECOVERIES = (Kind.coinsurance_benefits, Kind.yrt_benefits)
CEDED_OPTIONS = {Kind.option_costs: Kind.ceded_option_costs, Kind.option_payoffs: Kind.ceded_option_payoffs}
CEDED = (Kind.coinsurance_premiums, Kind.coinsurance_benefits, *CEDED_OPTIONS.values(), Kind.withheld_flows, *YRT)
HELD_APART = (Kind.separate_account, Kind.policy_loans)
OWED_APART = (Kind.dividends_on_deposit, Kind.withheld_funds)
"""Deposits of policyholders and of reinsurers. They are no part of the reserve, and nor are their assets."""


def add(parts: Iterable[Mapping[Key, Floats]]) -> dict[Key, Floats]:
    """Sum in the order given. Arrays have the same rows; a single column stands for every scenario."""
    total: dict[Key, Floats] = {}
    for part in parts:
        for key, values in part.items():
            total[key] = total[key] + values if key in total else values
    return total


def summed(flows: Flows, kinds: Iterable[Kind], rows: int, *, signed: bool = False) -> Floats:
    total = np.zeros((rows, 1))
    for kind in kinds:
        if kind in flows:
            total = total - flows[kind] if signed and kind.sign < 0 else total + flows[kind]
    return total


def held_apart(flows: Flows) -> Money:
    """By month from 0: the assets that are no part of the portfolio, less the part of it that backs deposits."""
    rows = months_of(flows) + 1
    return summed(flows, HELD_APART, rows) - summed(flows, OWED_APART, rows)


def months_of(flows: Flows) -> int:
    kind, values = next(iter(flows.items()))
    return len(values) - (kind.timing == "balance")


def net(flows: Flows, timing: Timing, kinds: Iterable[Kind] = CASH) -> Money:
    """Cash received less cash paid, at the start or the end of each month."""
    return summed(flows, (kind for kind in kinds if kind.timing == timing), months_of(flows), signed=True)


def yearly(monthly: Floats) -> Floats:
    return monthly.reshape(-1, 12, monthly.shape[1]).sum(axis=1)


def roll_forward_errors(flows: Flows) -> dict[str, float]:
    """The largest gap in each roll-forward, as a share of the largest balance."""
    months = months_of(flows)
    rolls = {
        "policies": (Kind.policies, (), (Kind.died, Kind.left)),
        "dividends_on_deposit": (
            Kind.dividends_on_deposit,
            (Kind.dividends_deposited, Kind.dividend_deposit_interest),
            (Kind.dividend_deposits_paid,),
        ),
        "fund": (Kind.fund, (Kind.deposits, Kind.interest), (Kind.charges, Kind.released)),
    }
    errors = {}
    for name, (balance, rises, falls) in rolls.items():
        if balance in flows:
            gap = np.diff(flows[balance], axis=0) - summed(flows, rises, months) + summed(flows, falls, months)
            errors[name] = float(np.abs(gap).max() / max(np.abs(flows[balance]).max(), 1.0))
    return errors
