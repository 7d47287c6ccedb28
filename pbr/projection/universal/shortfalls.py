"""Which policies' projected premiums do not keep their secondary guarantee. No scenario bears on that."""

from collections.abc import Callable, Iterator
from dataclasses import replace

import numpy as np

from pbr.arrays import Mask, Money, at, first_years
from pbr.compiler.layout import Outputs
from pbr.notices import Notice
from pbr.products.contracts import formula
from pbr.products.dates import add_months, position
from pbr.products.policies import Policies
from pbr.products.universal.accounts import guarantee_balance, planned_premiums
from pbr.products.universal.features.guarantee import MADE_GOOD, ledger_of
from pbr.products.universal.late_premiums import DUE_DATE_DAYS, EXPECTED_DAYS, paid_to_a_due_date
from pbr.projection.running import Run
from pbr.projection.universal.block import UniversalBlock
from pbr.projection.universal.top_up import months_of_premiums

UNDERPAID = "underpaid_guarantee"
ROUNDING = 10.0
"""Dollars: more than a lifetime of monthly premiums that are rounded to the cent can come to."""
Runner = Callable[[Policies], Run[UniversalBlock]]


@formula(unit="months")
def months_failed(guarantee_holds: bool, policy_year: int, years_of_guarantee: int) -> float:
    """1 in a month of the guarantee's period in which it does not hold."""
    return 1.0 if policy_year <= years_of_guarantee and not guarantee_holds else 0.0


@formula(unit="months")
def months_to_mend(guarantee_is_open: bool, policy_month: int, months_of_premiums: int) -> float:
    """1 in a month in which a premium could still keep the guarantee."""
    return 1.0 if guarantee_is_open and policy_month <= months_of_premiums else 0.0


def notices(policies: Policies, run_of: Runner) -> Iterator[Notice]:
    run = run_of(policies)
    fails, made_good, can_be_mended = _outcome(run)
    yield from _underpaid(policies, fails, can_be_mended & (not run.block.topped_up))
    yield from _late(policies, _may_be_late(run, fails, run_of))
    if (forgiven := ~fails & (made_good > ROUNDING)).any():
        yield Notice(
            "guarantee_shortfall_forgiven",
            f"The secondary guarantee holds only because up to {MADE_GOOD:.0%} of a year's premium is forgiven each "
            "year. No premium is counted for that.",
            policies=policies.count(forgiven),
        )


def _underpaid(policies: Policies, fails: Mask, top_up_would_keep: Mask) -> Iterator[Notice]:
    outcome = "A policy then lapses when its fund is empty, and its later claims are not reserved for."
    if (short := fails & top_up_would_keep).any():
        yield Notice(
            UNDERPAID,
            f"The projected premiums let the secondary guarantee fail before its end. {outcome}",
            "Check annual_premium, the guarantee's balance, premium_persistency and margins.premium, and any "
            "planned_premium and withdrawals. If owners would pay what keeps the guarantee, try "
            "assumptions.guarantee_top_up = true. Top-ups are income too, so keep it only for plans whose reserve it "
            "raises, and for which it brings no warning of its own.",
            policies=policies.count(short),
        )
    if (lost := fails & ~top_up_would_keep).any():
        yield Notice(
            UNDERPAID,
            "The secondary guarantee fails before its end, and no premium can keep it: the plan allows no more, or it "
            f"is behind already and has catch_up = false. {outcome}",
            "Check the guarantee's balance and paid_to_date, and the plan's premium period and catch_up.",
            policies=policies.count(lost),
        )


def _late(policies: Policies, late: Mask) -> Iterator[Notice]:
    fact = (
        f"A premium that fell due in the last {EXPECTED_DAYS} days is taken as received, yet the secondary guarantee "
        "is short by about that much, and fails."
    )
    wanted = "the due date of the first premium that has not come. It is then projected."
    undated = np.isnat(policies.paid_to_date)
    if count := policies.count(late & undated):
        yield Notice("premium_may_be_late", fact, f"Give paid_to_date, {wanted}", policies=count)
    if count := policies.count(late & ~undated):
        fact += f" Its paid_to_date is over {DUE_DATE_DAYS} days from any due date, and so shows none to be late."
        remedy = f"Check issue_date and premium_mode, from which due dates run, or correct paid_to_date to {wanted}"
        yield Notice("premium_may_be_late", fact, remedy, policies=count)


def _outcome(run: Run[UniversalBlock]) -> tuple[Mask, Money, Mask]:
    """Whether the guarantee fails in some month, all that is forgiven, and whether a premium could yet keep it."""
    run = replace(run, model=run.model.extended(months_of_premiums, months_failed, months_to_mend))
    totals = run.compute(Outputs(totals=("months_failed", "made_good", "months_to_mend"))).totals
    return totals["months_failed"][:, 0] > 0, totals["made_good"][:, 0], totals["months_to_mend"][:, 0] > 0


def _may_be_late(run: Run[UniversalBlock], fails: Mask, run_of: Runner) -> Mask:
    """The in-force does not say whether a recent premium has come, and the guarantee suggests that it has not.

    Either one more premium would save the guarantee, or its balance lacks one of the planned premiums since issue.
    """
    if not fails.any():
        return fails
    block, policies = run.block, run.block.policies
    now, period = position(policies, block.date), block.calendar.period
    due = now.next_due - period
    due_date = add_months(policies.issue_date, due)
    recent = (np.datetime64(block.date) - due_date <= np.timedelta64(EXPECTED_DAYS, "D")) & np.isnat(
        policies.disabled_date
    )
    planned = planned_premiums(block.plan, policies, block.years).yearly_at(due[:, None])[:, 0] > 0
    suspect = fails & recent & planned & ~paid_to_a_due_date(policies, block.date)
    if not suspect.any():
        return suspect

    ledger = block.once(ledger_of).paid(policies.premium_mode)
    if_all_paid = ledger.balance_on(
        policies.annual_premium[:, None] * first_years(block.premium_years, ledger.width), now
    )
    short = if_all_paid - guarantee_balance(block.plan, policies, ledger, now)[0]
    instalment = policies.annual_premium / policies.premium_mode * (1 - at(ledger.terms.load, due // 12))
    lacks_one = np.abs(short - instalment) < instalment / 2

    saved = np.zeros(len(policies), dtype=bool)
    saved[suspect] = ~_outcome(run_of(replace(policies, paid_to_date=due_date).take(suspect)))[0]
    return suspect & (lacks_one | saved)
