"""Partial withdrawals, which survivors take at a month's end, before any lapse.

`pbr.projection.universal.inputs` adds the share of the fund that owners are assumed to take.
"""

from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from pbr.arrays import Ints, Mask, Money
from pbr.files.settings import Section
from pbr.products.contracts import Contracts, by_policy, formula, of_plan
from pbr.products.policies import Policies
from pbr.products.universal.plan import CumulativePremium, UniversalPlan
from pbr.products.universal.terms.spans import NEVER, Dated, YearsByPolicy, months_to
from pbr.tables.by_policy import PolicyColumn, column_in
from pbr.tables.fields import AS_WRITTEN, Dollars, Share


class Scheduled(Section):
    """Withdrawals that owners have asked for. With no start they are under way, and with no end they never stop."""

    amount: Annotated[PolicyColumn, column_in("money"), AS_WRITTEN]
    """What the owner is paid in a year."""
    per_year: Literal[1, 2, 4, 12] = 1
    from_age: YearsByPolicy | None = None
    start_date: Dated | None = None
    to_age: YearsByPolicy | None = None
    end_date: Dated | None = None

    def months(self, policies: Policies) -> tuple[Ints, Ints]:
        """From issue to the first withdrawal, and to the first monthiversary that has none."""
        start = months_to(policies, age=self.from_age, date=self.start_date)
        stop = months_to(policies, age=self.to_age, date=self.end_date)
        dated = ~np.isnat(self.start_date.of(policies)) if self.start_date else False
        start, paid = np.where((start < NEVER) | dated, start, 0), self.amount.of(policies, blank=0.0) > 0
        why, remedy = "has scheduled withdrawals that end before they start", "Correct their ages or dates."
        policies.refuse(paid & (stop <= start) & (start > 0), "Bad date", why, self.amount.name, remedy)
        return start, stop * paid


class Withdrawals(Section):
    fee: Dollars = 0.0
    """For each withdrawal."""
    surrender_charge: Literal["none", "pro_rata", "face"] = "none"
    """The share of the surrender charge that is taken: that withdrawn of the cash value, or cut from the face."""
    free_share: Share = 0.0
    """Of the fund, in a year, which bears no part of the surrender charge."""
    face_reduction: Literal["amount", "beyond_corridor", "pro_rata", "none"] = "amount"
    minimum_face: Annotated[Dollars, Field(ge=1)] = 1000.0
    guarantee: Literal["amount", "pro_rata", "none"] | None = None
    """What a secondary guarantee's account loses."""
    scheduled: Scheduled | None = None

    @model_validator(mode="after")
    def _frees_of_a_charge(self) -> Self:
        if self.free_share and self.surrender_charge == "none":
            raise ValueError('free_share has no effect unless surrender_charge is "pro_rata" or "face".')
        return self


class Keys(UniversalPlan):
    withdrawals: Withdrawals | None = None

    @model_validator(mode="after")
    def _says_what_a_guarantee_loses(self) -> Self:
        if self.withdrawals is None:
            return self
        if (self.secondary_guarantee is None) != (self.withdrawals.guarantee is None):
            raise ValueError(
                "A plan with a secondary guarantee needs withdrawals.guarantee, and no other takes it. "
                'Say what a withdrawal takes from the guarantee: "amount", "pro_rata" or "none".'
            )
        if self.withdrawals.guarantee == "pro_rata" and isinstance(self.secondary_guarantee, CumulativePremium):
            raise ValueError('withdrawals.guarantee = "pro_rata" is for a shadow account. Give "amount" or "none".')
        return self


Block = Contracts[Keys]


def withdrawals_of(plan: UniversalPlan) -> Withdrawals | None:
    return plan.withdrawals if isinstance(plan, Keys) else None


def applies(plan: UniversalPlan, policies: Policies) -> bool:
    return withdrawals_of(plan) is not None


def terms_of(block: Block) -> Withdrawals:
    assert block.plan.withdrawals is not None
    return block.plan.withdrawals


def _schedule(block: Block) -> tuple[Ints, Ints]:
    scheduled, none = terms_of(block).scheduled, np.zeros(len(block.policies), dtype=np.int64)
    return scheduled.months(block.policies) if scheduled else (none, none)


@of_plan(unit="months")
def months_between_withdrawals(block: Block) -> int:
    """Of a schedule."""
    scheduled = terms_of(block).scheduled
    return 12 // scheduled.per_year if scheduled else 12


@of_plan(unit="dollars")
def withdrawal_fee_rate(block: Block) -> float:
    """For each withdrawal."""
    return terms_of(block).fee


@of_plan(unit="share")
def free_share(block: Block) -> float:
    """Of the fund, in a year."""
    return terms_of(block).free_share


@of_plan(unit="flag")
def charge_follows_cash_value(block: Block) -> bool:
    """Whether a withdrawal bears its share of the surrender charge."""
    return terms_of(block).surrender_charge == "pro_rata"


@of_plan(unit="flag")
def charge_follows_face(block: Block) -> bool:
    """Whether the face amount that it cuts does."""
    return terms_of(block).surrender_charge == "face"


@of_plan(unit="flag")
def face_falls_pro_rata(block: Block) -> bool:
    """Whether the face amount falls by the share of the fund that is withdrawn, and not by the amount."""
    return terms_of(block).face_reduction == "pro_rata"


@of_plan(unit="flag")
def corridor_goes_first(block: Block) -> bool:
    """Whether the fund that lifts the death benefit above the face amount is withdrawn with no cut."""
    return terms_of(block).face_reduction == "beyond_corridor"


@of_plan(unit="dollars")
def minimum_face(block: Block) -> float:
    """Withdrawals cut the face amount no further."""
    return terms_of(block).minimum_face


@by_policy(unit="flag")
def withdrawals_cut_face(block: Block) -> Mask:
    """Under option A alone."""
    return (block.policies.death_benefit_option == "A") & (terms_of(block).face_reduction != "none")


@by_policy(unit="dollars")
def scheduled_instalment(block: Block) -> Money:
    """One scheduled withdrawal."""
    scheduled = terms_of(block).scheduled
    return scheduled.amount.of(block.policies, 0.0) / scheduled.per_year if scheduled else np.zeros(len(block.policies))


@by_policy(unit="months")
def months_to_first_withdrawal(block: Block) -> Ints:
    """From issue."""
    return block.once(_schedule)[0]


@by_policy(unit="months")
def months_to_end_of_withdrawals(block: Block) -> Ints:
    """From issue to the first monthiversary with none; 0 if the policy has no schedule."""
    return block.once(_schedule)[1]


@by_policy(unit="count")
def skipped_instalments(block: Block) -> Ints:
    """1 if one falls due in the few days by which the valuation date is moved forward."""
    (first, stop), calendar = block.once(_schedule), block.calendar
    due = (calendar.start - first) % months_between_withdrawals.supply(block) == 0
    return 1 * (due & (calendar.start > calendar.deducted) & (first <= calendar.start) & (calendar.start < stop))


@formula(unit="flag")
def on_schedule(policy_month: int, months_to_first_withdrawal: int, months_to_end_of_withdrawals: int) -> bool:
    """Whether the month ends within the policy's schedule."""
    return policy_month >= months_to_first_withdrawal and policy_month < months_to_end_of_withdrawals


@formula(unit="count")
def instalments_due(
    on_schedule: bool,
    policy_month: int,
    months_to_first_withdrawal: int,
    months_between_withdrawals: int,
    skipped_instalments: int,
    month: int,
) -> int:
    """Scheduled withdrawals at this month's end."""
    due = on_schedule and max(policy_month - months_to_first_withdrawal, 0) % months_between_withdrawals == 0
    return (1 if due else 0) + (skipped_instalments if month == 1 else 0)


@formula(unit="share")
def share_withdrawn(
    withdrawal_rate: float, anniversary: bool, on_schedule: bool, skipped_withdrawal_rate: float, month: int
) -> float:
    """Of the fund at this month's end. A policy's own schedule takes the place of the assumption while it runs."""
    share = (withdrawal_rate if anniversary else 0.0) + (skipped_withdrawal_rate if month == 1 else 0.0)
    return 0.0 if on_schedule else share


@formula(unit="flag")
def withdrawing(instalments_due: int, share_withdrawn: float, last_month: bool) -> bool:
    """Whether anything is asked for at this month's end. Other months take a shorter loop."""
    return (instalments_due > 0 or share_withdrawn > 0) and not last_month


@formula(unit="share")
def opening_charge_left() -> float:
    """The in-force's surrender charge is net of earlier withdrawals."""
    return 1.0


@formula(unit="dollars")
def charge_before_withdrawal(full_surrender_charge: float, previous_charge_left: float) -> float:
    """The surrender charge that earlier withdrawals have left."""
    return full_surrender_charge * previous_charge_left


@formula(unit="dollars")
def value_before_withdrawal(fund_before_withdrawal: float, charge_before_withdrawal: float) -> float:
    """The cash value, before any loan."""
    return max(fund_before_withdrawal - charge_before_withdrawal, 0.0)


@formula(unit="dollars")
def fees_due(instalments_due: int, withdrawal_fee_rate: float) -> float:
    """If a withdrawal is taken at this month's end."""
    return withdrawal_fee_rate * max(instalments_due, 1)


@formula(unit="dollars", public=True)
def withdrawal(
    instalments_due: int,
    scheduled_instalment: float,
    share_withdrawn: float,
    fund_before_withdrawal: float,
    value_before_withdrawal: float,
    previous_loan_balance: float,
    fees_due: float,
    withdrawing: bool,
) -> float:
    """What one owner is paid: what is asked for, up to the cash value less the loan and the fee."""
    asked = instalments_due * scheduled_instalment + share_withdrawn * fund_before_withdrawal
    return min(asked, max(value_before_withdrawal - previous_loan_balance - fees_due, 0.0)) if withdrawing else 0.0


@formula(unit="dollars")
def withdrawal_fee(withdrawal: float, fees_due: float) -> float:
    """It is never more than the withdrawal."""
    return min(fees_due, withdrawal)


@formula(unit="share")
def share_of_fund_paid(withdrawal: float, fund_before_withdrawal: float) -> float:
    """The withdrawal over the fund."""
    return withdrawal / fund_before_withdrawal if withdrawal > 0 else 0.0


@formula(unit="dollars")
def face_cut(
    withdrawal: float,
    share_of_fund_paid: float,
    fund_before_withdrawal: float,
    face_amount: float,
    corridor: float,
    withdrawals_cut_face: bool,
    face_falls_pro_rata: bool,
    corridor_goes_first: bool,
    minimum_face: float,
) -> float:
    """What the withdrawal takes from the face amount."""
    spared = max(fund_before_withdrawal - face_amount / corridor, 0.0) if corridor_goes_first else 0.0
    cut = face_amount * share_of_fund_paid if face_falls_pro_rata else withdrawal - spared
    return max(min(cut, face_amount - minimum_face), 0.0) if withdrawals_cut_face and withdrawal > 0 else 0.0


@formula(unit="share")
def share_not_free(
    withdrawal: float,
    free_share: float,
    fund_before_withdrawal: float,
    instalments_due: int,
    months_between_withdrawals: int,
) -> float:
    """Of the withdrawal. Each scheduled one has its part of the year's free amount."""
    years = instalments_due * months_between_withdrawals / 12 if instalments_due > 0 else 1.0
    return max(1 - free_share * years * fund_before_withdrawal / withdrawal, 0.0) if withdrawal > 0 else 0.0


@formula(unit="share")
def share_of_charge_taken(
    withdrawal: float,
    value_before_withdrawal: float,
    face_cut: float,
    face_amount: float,
    share_not_free: float,
    charge_follows_cash_value: bool,
    charge_follows_face: bool,
) -> float:
    """The part of the surrender charge that the withdrawal bears."""
    of_value = withdrawal / value_before_withdrawal if charge_follows_cash_value and withdrawal > 0 else 0.0
    of_face = face_cut / face_amount if charge_follows_face and face_cut > 0 else 0.0
    return (of_value + of_face) * share_not_free if withdrawal > 0 else 0.0


@formula(unit="dollars")
def partial_surrender_charge(charge_before_withdrawal: float, share_of_charge_taken: float) -> float:
    """Taken from the fund, and from the surrender charge that is left."""
    return charge_before_withdrawal * share_of_charge_taken


@formula(unit="share")
def charge_left(previous_charge_left: float, share_of_charge_taken: float) -> float:
    """The share of the full surrender charge that withdrawals have not yet borne."""
    return previous_charge_left * (1 - share_of_charge_taken)


@formula(unit="dollars", keeps="full_surrender_charge")
def surrender_charge(standard: float, charge_left: float) -> float:
    """At the month's end, less the part that withdrawals have borne."""
    return standard * charge_left


@formula(unit="dollars")
def taken_from_fund(withdrawal: float, withdrawal_fee: float, partial_surrender_charge: float) -> float:
    """The withdrawal with its charges."""
    return withdrawal + withdrawal_fee + partial_surrender_charge


@formula(unit="dollars", keeps="fund_before_withdrawal")
def account_value(standard: float, taken_from_fund: float) -> float:
    """One policy's fund at the month's end, after any withdrawal."""
    return max(standard - taken_from_fund, 0.0)


@formula(unit="dollars")
def opening_withdrawn() -> float:
    """Only projected withdrawals count."""
    return 0.0


@formula(unit="dollars")
def withdrawn(previous_withdrawn: float, withdrawal: float) -> float:
    """All that one owner has been paid since the valuation date."""
    return previous_withdrawn + withdrawal


@formula(unit="dollars")
def opening_face_withdrawn() -> float:
    """The in-force's face amount is net of earlier withdrawals."""
    return 0.0


@formula(unit="dollars")
def face_withdrawn(previous_face_withdrawn: float, face_cut: float) -> float:
    """All that withdrawals have taken from the face amount since the valuation date."""
    return previous_face_withdrawn + face_cut


@formula(unit="dollars")
def face_amount(standard: float, previous_face_withdrawn: float) -> float:
    """Of one policy, at the month's start."""
    return max(standard - previous_face_withdrawn, 0.0)


@formula(unit="dollars", public=True)
def withdrawals(survivors: float, withdrawal: float) -> float:
    """Expected partial withdrawals, at the month's end."""
    return survivors * withdrawal


@formula(unit="dollars")
def surrenders(standard: float, withdrawals: float) -> float:
    """Surrender benefits and partial withdrawals."""
    return standard + withdrawals


@formula(unit="dollars")
def interest(standard: float, covered: float, taken_from_fund: float) -> float:
    """Credited to the funds, before any withdrawal."""
    return standard + covered * taken_from_fund


@formula(unit="dollars")
def released(standard: float, covered: float, taken_from_fund: float) -> float:
    """The funds of the policies that ended, and what withdrawals took from the others."""
    return standard + covered * taken_from_fund
