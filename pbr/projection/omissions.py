"""Warnings for a life plan's assumptions and terms that are left out, where nothing is not a prudent stand-in."""

from collections.abc import Iterator, Sequence
from dataclasses import replace

import numpy as np

from pbr.arrays import Floats, Mask
from pbr.compiler.layout import Outputs
from pbr.notices import Notice
from pbr.products import loans
from pbr.products.contracts import formula
from pbr.products.dates import position
from pbr.products.plans import LifePlan
from pbr.products.policies import Policies
from pbr.products.traditional.plan import TraditionalPlan
from pbr.products.universal.plan import UniversalPlan
from pbr.projection.book import Book, in_parts, level_scenario
from pbr.projection.traditional import dividends
from pbr.tables.rates import RateTable

MATERIAL_BORROWING = 0.001
"""Of the face amount."""
USUAL_YIELD = 0.05
"""The Treasury yield at which funds are projected, to see how far their loans would grow."""


def omissions(book: Book, policies: Policies) -> Iterator[Notice]:
    """For some policies of one plan. Each notice counts its own."""
    if not isinstance(book.plan, LifePlan):
        return
    paying = _paying(book, book.plan, policies)
    for rows, premiums in ((paying, True), (~paying, False)):
        if count := policies.count(rows):
            yield from _expenses(book, premiums, count)
            yield from _behaviour(book, premiums, count)
    yield from _dividends(book, policies)
    yield from _terms(book.plan, policies)
    if book.assumptions.new_loans is None and "new_loans" not in book.unused and loans.modeled(book.plan):
        yield from _new_loans(book, policies.take(policies.loan_balance > 0))


def rates_for(book: Book, table: RateTable) -> Floats:
    """The rates of a table's rows for this plan, or else of those that name no plan."""
    if (plans := table.keys.get("plan")) is None:
        return table.values
    return table.values[plans == (book.name if book.name in plans else "")]


def listed(words: Sequence[str], conjunction: str) -> str:
    return f" {conjunction} ".join(filter(None, [", ".join(words[:-1]), words[-1]]))


def _paying(book: Book, plan: LifePlan, policies: Policies) -> Mask:
    years = plan.stated_premium_years(policies, np.inf)
    to_come = position(policies, book.date).next_due < 12 * years
    return policies.has_status("active") & (policies.annual_premium > 0) & to_come


def _expenses(book: Book, premiums: bool, count: float) -> Iterator[Notice]:
    """A company may truly pay no commission or premium tax, so a written 0 will do for those two."""
    assumed, expenses = book.assumptions, book.assumptions.expenses
    assert expenses is not None
    standard = "upkeep" not in book.own.formulas
    upkeep = rates_for(book, expenses.per_policy).any() or rates_for(book, expenses.per_1000).any()
    lacking = {
        ("cost of keeping a policy", "expenses.per_policy"): standard and not upkeep,
        ("inflation", "expenses.inflation"): standard and (rates_for(book, expenses.inflation) <= 0).all(),
        ("premium tax", "expenses.of_premium"): premiums and "of_premium" not in expenses.model_fields_set,
        ("commission", "commission"): premiums
        and not book.cessions.assumed
        and "commission" not in assumed.model_fields_set,
    }
    if missing := [item for item, lacks in lacking.items() if lacks]:
        words, keys = zip(*missing, strict=True)
        fact = f"The projected expenses have no {listed(words, 'or')} (VM-20 §9.E.1)."
        yield Notice("missing_expenses", fact, f"Under [assumptions], give {listed(keys, 'and')}.", policies=count)


def _behaviour(book: Book, premiums: bool, count: float) -> Iterator[Notice]:
    """Under a secondary guarantee, premiums that are all paid keep up the guarantee, and so flatter nothing."""
    assumed, plan, formulas = book.assumptions, book.plan, book.own.formulas
    assert assumed.lapse is not None
    lapsing = (rates_for(book, assumed.lapse).any() or "lapse_rate" in formulas) and assumed.lapse_multiple > 0
    dynamic = assumed.dynamic_lapse is not None and bool(rates_for(book, assumed.dynamic_lapse.per_point).any())
    dynamic |= "dynamic_lapse" in book.unused or bool(formulas.keys() & {"lapse_rate", "lapse_factor"})
    flexible = premiums and isinstance(plan, UniversalPlan) and plan.secondary_guarantee is None
    persistency = {"premium_persistency", "premium_pattern"} & assumed.model_fields_set or book.has_margin("premium")
    lacking = {
        ("no policy ever lapses", "lapse"): not lapsing,
        ("lapses do not follow interest rates", "dynamic_lapse"): lapsing and not dynamic,
        ("every planned premium is paid", "premium_persistency"): flexible and not persistency,
    }
    if missing := [item for item, lacks in lacking.items() if lacks]:
        words, keys = zip(*missing, strict=True)
        fact = f"In the projection, {', and '.join(words)} (VM-20 §9.D)."
        yield Notice("missing_behaviour", fact, f"Under [assumptions], give {listed(keys, 'and')}.", policies=count)


def _terms(plan: LifePlan, policies: Policies) -> Iterator[Notice]:
    if isinstance(plan, UniversalPlan) and "current" not in plan.model_fields_set:
        fact = "Charges are projected at their guaranteed maximums, as the plan gives no current ones (VM-20 §7.C)."
        remedy = "Give the plan's current, or current = {} if the maximums are what is charged."
        yield Notice("no_current_charges", fact, remedy, policies=policies.count())
    permanent = isinstance(plan, TraditionalPlan) and plan.product != "term" and plan.cash_values is None
    if permanent and (count := policies.count(policies.has_status("active"))):
        fact = "A surrender is projected to pay nothing, though the nonforfeiture law requires cash values."
        remedy = 'Give the plan its cash_values, or cash_values = "minimum".'
        yield Notice("no_cash_values", fact, remedy, policies=count)


def _dividends(book: Book, policies: Policies) -> Iterator[Notice]:
    """Nothing says that a plan is participating, but paid-up additions are a sign of it."""
    if "dividends" in book.unused:
        return
    yield from dividends.left_out(book.assumptions, policies)
    given = book.assumptions.dividends
    if given is not None and (given.base_rate is not None or rates_for(book, given.scale).any()):
        return
    remedy = "If the plan is participating, give dividends under [assumptions.plans.NAME]."
    if count := policies.count(policies.paid_up_additions > 0):
        fact = "Policies have paid-up additions, but no dividends are projected (VM-20 §7.C)."
        yield Notice("no_dividends", fact, remedy, policies=count)
    if given is None and (count := policies.count(policies.paid_up_additions == 0)):
        yield Notice("non_participating", "No dividends are projected.", remedy, policies=count)


@formula(unit="months")
def months_of_borrowing(
    loan_balance: float, opening_loan_balance: float, loan_growth: float, step: int, face_amount: float, in_cover: bool
) -> float:
    """1 in a month in which the loan is materially more than today's with all its interest."""
    borrowed = loan_balance - opening_loan_balance * loan_growth**step
    return 1.0 if in_cover and borrowed > MATERIAL_BORROWING * face_amount else 0.0


def _new_loans(book: Book, borrowers: Policies) -> Iterator[Notice]:
    """A small loan on a young policy keeps its share of a value that grows many times, and all of it earns interest."""
    economy, count = level_scenario(USUAL_YIELD, book.funds), 0.0
    for part in in_parts(borrowers):
        run = book.run(part, economy)
        run = replace(run, model=run.model.extended(months_of_borrowing))
        months = run.compute(Outputs(totals=("months_of_borrowing",))).totals["months_of_borrowing"]
        count += part.count(months[:, 0] > 0)
    if count:
        yield Notice(
            "new_loans_not_stated",
            "Each loan is taken to keep its share of the policy's value, so owners borrow more as that grows. This "
            "lowers the reserve if loan_interest is more than the assets earn (VM-20 §7.F.3.b.i).",
            'Under [assumptions], give new_loans = "none", or "same_share" if experience supports it.',
            policies=count,
        )
