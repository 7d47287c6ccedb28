"""The rows and columns of the analysis: its lines, their named parts, the product lines and the kinds of movement."""

from typing import NamedTuple

from pbr.arrays import Money
from pbr.inputs.valuation_file.settings import Settings
from pbr.products.annuities.plan import DeferredAnnuity, GuaranteedInterestContract, ImmediateAnnuity
from pbr.products.universal.plan import UniversalPlan
from pbr.projection.reinsurance import Cessions

LINES = {
    "1": "Opening reserve",
    "2": "Tabular net premiums or considerations",
    "3": "Present value of disability claims incurred",
    "4": "Tabular interest",
    "5": "Tabular less actual reserve released",
    "6": "Change of valuation basis",
    "6.1": "Change in excess of VM-20 DR or SR over NPR",
    "7": "Other increases, net",
    "8": "Total, lines 1 to 7",
    "9": "Tabular cost",
    "10": "Reserves released by death",
    "11": "Reserves released by other terminations, net",
    "12": "Annuity and disability payments",
    "13": "Net transfers to separate accounts",
    "14": "Total, lines 9 to 13",
    "remainder": "Not explained",
    "15": "Closing reserve",
    "16": "Cash surrender value",
    "17": "Amount available for policy loans",
}
ADDITIONS, DEDUCTIONS = ("1", "2", "3", "4", "5", "6", "6.1", "7"), ("9", "10", "11", "12", "13")
SIDES = ("gross", "ceded", "net")


class Part(NamedTuple):
    line: str
    name: str

    @property
    def sign(self) -> int:
        """How it moves the reserve."""
        return (self.line in ADDITIONS) - (self.line in DEDUCTIONS)


class Amounts(dict[Part, Money]):
    """By policy, with the signs that the statement prints."""

    def add(self, part: Part, amount: Money) -> None:
        self[part] = self[part] + amount if part in self else amount

    def include(self, other: "Amounts", times: Money | float = 1.0) -> None:
        for part, amount in other.items():
            self.add(part, amount * times)


# What is rolled forward. Each gives its name to its part of the tabular lines.
INSURANCE, ADDITIONS_BOUGHT, FUNDS, INCOMES = "Life insurance", "Paid-up additions", "Funds", "Annuity incomes"
RIDERS, RIDERS_APART, DISABLED = "Riders valued with the policy", "Riders valued apart", "Disabled lives"
YRT_ASSUMED = "YRT assumed"

OPENING, CLOSING, REMAINDER = Part("1", "Reserve"), Part("15", "Reserve"), Part("remainder", "Not explained")
CASH_VALUE, LOAN_VALUE = Part("16", "Cash value"), Part("17", "Cash value less loans")
BASIS, EXCESS = Part("6", "Opening policies revalued"), Part("6.1", "Share of the group's excess")
ENDOWMENTS, WITHDRAWALS = Part("11", "Endowments paid"), Part("11", "Withdrawals")
REINSTATEMENTS = Part("11", "Reinstatements")
NONFORFEITURE = Part("11", "Reserves set up for paid-up and extended term insurance")

ALLOWANCE = Part("7", "First-year allowance of the term NPR")
LAPSE_GAIN = Part("7", "Gain from the lapses that the NPR assumes")
FLOORS = Part("7", "Floors on the basic reserve or NPR")
DEFICIENCY = Part("7", "Deficiency reserves")
CASH_VALUE_FLOOR = Part("7", "Excess of cash values over reserves")
RIDER_FLOORS = Part("7", "Floors and deficiency reserves of riders valued apart")
ACCELERATED = Part("7", "Claims for accelerated benefits")
FUND_CHARGES = Part("7", "Other charges on funds")
SEPARATE_RETURN = Part("7", "Investment return of separate accounts")
OVER_FUND = Part("7", "Reserve less fund")
ENDED = Part("7", "Held above the amount released, at the opening date, by policies that ended")
NOT_ANALYZED = Part("7", "Change in funds that have no transactions")
DAY_COUNT = Part("7", "Day count of annuity payments")
YRT_CREDIT = Part("7", "Credit for YRT ceded")
AT_RISK = Part("7", "Riders and YRT assumed, revalued on the closing fund")
POOR_BLOCK = Part("7", "Addition for a poor block")
POLICY_CHANGES = Part("7", "Policy changes")
TERMS = Part("7", "Changes to a plan's terms")
TREATIES = Part("7", "Changes in the share coinsured")
OTHER_ENTRIES = Part("7", "Policies added with an earlier date of issue")
SWITCH = Part("7", "Switch between the formulaic floor and the NPR")
CORRECTIONS = Part("7", "Corrections made since the results were stored")
AGGREGATE_FLOOR = Part("7", "Aggregate floor of the nonforfeiture basis")
IMMEDIATE_CLAIMS = Part("7", "Reserve for immediate payment of claims")
ON_TOP = {
    "immediate_claims_reserve": IMMEDIATE_CLAIMS,
    "non_deduction_reserve": Part("7", "Reserve for non-deduction of premiums"),
    "ag38_8d_reserve": Part("7", "AG 38 §8D reserve"),
}
"""Stored reserves that are held beside `reserve`, and have no tabular movement."""
NOT_CEDED = (RIDERS_APART, DISABLED, RIDER_FLOORS.name)
"""No treaty takes a share of the parts with these names."""

MOVEMENTS = {
    **dict.fromkeys(("opening", "issued", "reinstated", "other_entry", "increase"), 1),
    **dict.fromkeys(("death", "maturity", "expiry", "surrender", "lapse", "conversion", "other_exit", "decrease"), -1),
    "closing": 0,
}
"""Of policies and face amounts, with the sign of each."""

WHOLE_LIFE, TERM, INDEXED, UNIVERSAL = "Whole life", "Term life", "Indexed life", "Universal life"
ULSG, VARIABLE, YRT = "Universal life with secondary guarantees", "Variable universal life", "YRT mortality risk only"
DEFERRED, PAYOUT, CERTAIN = "Fixed deferred annuities", "Life-contingent payout annuities", "Annuities certain"
DEPOSITS = "Guaranteed interest contracts"
PRODUCT_LINES = {
    **dict.fromkeys((WHOLE_LIFE, TERM, INDEXED, UNIVERSAL, ULSG, VARIABLE, YRT), "life"),
    **dict.fromkeys((DEFERRED, PAYOUT), "annuities"),
    **dict.fromkeys((CERTAIN, DEPOSITS), "deposits"),
}


def product_line(settings: Settings, plan: str, category: str = "") -> str:
    """A plan's policies stay in its line whatever their VM-20 `category`. Endowments go with whole life."""
    own = settings.plans[plan]
    if Cessions.of(settings.reinsurance, plan).assumes_yrt:
        return YRT
    if isinstance(own, UniversalPlan):
        if own.secondary_guarantee is not None:
            return ULSG
        return VARIABLE if own.separate_account else INDEXED if own.index else UNIVERSAL
    if isinstance(own, ImmediateAnnuity):
        return PAYOUT if own.life else CERTAIN
    if isinstance(own, DeferredAnnuity | GuaranteedInterestContract):
        return DEFERRED if isinstance(own, DeferredAnnuity) else DEPOSITS
    return TERM if own.product == "term" else WHOLE_LIFE
