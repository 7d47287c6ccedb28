"""The book of each kind of plan."""

from pbr.products.annuities.plan import DeferredAnnuity, GuaranteedInterestContract, ImmediateAnnuity
from pbr.products.plans import Plan
from pbr.products.traditional.plan import TraditionalPlan
from pbr.products.universal.plan import UniversalPlan
from pbr.projection.annuities.book import AnnuityBook
from pbr.projection.book import Book
from pbr.projection.life import LifeBook

_BOOKS: dict[type[Plan], type[Book]] = {
    TraditionalPlan: LifeBook,
    UniversalPlan: LifeBook,
    DeferredAnnuity: AnnuityBook,
    ImmediateAnnuity: AnnuityBook,
    GuaranteedInterestContract: AnnuityBook,
}


def book_for(plan: Plan) -> type[Book]:
    return next(book for kind, book in _BOOKS.items() if isinstance(plan, kind))
