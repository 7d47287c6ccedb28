"""The book of each kind of plan."""

import datetime as dt

from pbr.assumptions.settings import Assumptions
from pbr.law.settings import Law
from pbr.products.annuities.plan import DeferredAnnuity, GuaranteedInterestContract, ImmediateAnnuity
from pbr.products.plans import Plan
from pbr.products.traditional.plan import TraditionalPlan
from pbr.products.universal.plan import UniversalPlan
from pbr.projection.annuities.fund_books import DeferredBook, DepositBook
from pbr.projection.annuities.income_book import IncomeBook
from pbr.projection.book import Book
from pbr.projection.own_formulas import OwnFormulas
from pbr.projection.prescribed import LapseRules
from pbr.projection.reinsurance import Cessions
from pbr.projection.traditional.book import TraditionalBook
from pbr.projection.universal.book import UniversalBook

BOOKS: dict[type[Plan], type[Book]] = {
    TraditionalPlan: TraditionalBook,
    UniversalPlan: UniversalBook,
    DeferredAnnuity: DeferredBook,
    ImmediateAnnuity: IncomeBook,
    GuaranteedInterestContract: DepositBook,
}


def book_for(
    name: str, plan: Plan, assumptions: Assumptions, cessions: Cessions, law: Law, date: dt.date, rules: LapseRules
) -> Book:
    """`assumptions` are those of all the plans."""
    kind = next(book for product, book in BOOKS.items() if isinstance(plan, product))
    own = OwnFormulas.of(name, plan, assumptions)
    return kind(name, plan, assumptions.for_plan(name), cessions, law, date, rules, own)
