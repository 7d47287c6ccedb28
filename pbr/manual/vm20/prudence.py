"""Warnings where a plan's assumptions fall short of the prudent estimates of VM-20 §9."""

from collections.abc import Iterator

import numpy as np

from pbr.law.life import coverage_years
from pbr.notices import Notice
from pbr.products.dates import position
from pbr.products.plans import LifePlan
from pbr.products.policies import Policies
from pbr.products.universal.plan import UniversalPlan
from pbr.projection.book import Book
from pbr.projection.omissions import listed, rates_for

MARGINS = {"lapse": "lapses", "expenses": "expenses"}


def shortfalls(book: Book) -> Iterator[Notice]:
    assumed = book.assumptions
    if assumed.without_margins:
        fact = f"Margins are left out ({', '.join(assumed.without_margins)}), so the result is not a prudent estimate."
        yield Notice("margins_left_out", fact, "Remove without_margins before the reserve is reported.")
    for notice in assumed.mortality.notices(book.date) if assumed.mortality else ():
        if notice.name != "no_mortality_margin" or "mortality" not in assumed.without_margins:
            yield notice
    yield from _margins(book)
    yield from _hedge(book)
    if "guarantee_lapse" not in book.unused:
        yield from _guarantee_lapses(book)


def spent_margins(book: Book, policies: Policies) -> Iterator[Notice]:
    """Of a margin that the plan has, but that is 1 for a policy in every year after the present one."""
    for key, words in MARGINS.items():
        margin = getattr(book.assumptions.margins, key)
        if (rates_for(book, margin) == 1).all() or not (margin.values == 1).any():
            continue
        assert isinstance(book.plan, LifePlan)
        years = coverage_years(book.plan, policies, book.law)
        first, year = np.minimum(position(policies, book.date).year + 1, years - 1), np.arange(years.max())
        to_come = (year >= first[:, None]) & (year < years[:, None])
        has_one = (to_come & (margin.where_given(policies, len(year)) != 1)).any(axis=1)
        if count := policies.count(~has_one):
            fact = f"The margin on {words} is 1 in all the policy years to come, so there is none (VM-20 §9.B)."
            remedy = f"Give margins.{key} for those years and policies, unless the rates already include one."
            yield Notice("no_margins", fact, remedy, policies=count)


def _margins(book: Book) -> Iterator[Notice]:
    assumed = book.assumptions
    words = MARGINS | ({"conversion": "conversions"} if book.takes_margin("conversion") else {})
    bare = [
        key
        for key in words
        if key not in assumed.without_margins and (rates_for(book, getattr(assumed.margins, key)) == 1).all()
    ]
    if bare:
        fact = f"There is no margin on {listed([words[key] for key in bare], 'or')} (VM-20 §9.B)."
        keys = listed([f"margins.{key}" for key in bare], "and")
        yield Notice("no_margins", fact, f"Under [assumptions], give {keys}, unless the rates already include one.")


def _hedge(book: Book) -> Iterator[Notice]:
    index = book.plan.index if isinstance(book.plan, UniversalPlan) else None
    if index is not None and index.hedge_margin is None:
        fact = "The hedge of index credits is taken to have no residual risk or frictional cost (VM-20 §7.K.2)."
        remedy = "Give the plan's index.hedge_margin. Write 0 only if the PBR Actuarial Report shows that to be right."
        yield Notice("no_hedge_margin", fact, remedy)


def _guarantee_lapses(book: Book) -> Iterator[Notice]:
    rule = book.assumptions.guarantee_lapse
    if rule is None or rule.term_to_100 is None:
        fact = "Lapses at a minimal cash value are not graded to the industry table (VM-20 §9.D.5)."
        yield Notice("no_term_to_100", fact, "Under [assumptions], give guarantee_lapse.term_to_100 and minimal_value.")
    elif "minimal_value" not in rule.model_fields_set:
        fact = "A guarantee's lapses start only at a cash value of nil, though VM-20 §9.D.5 covers a minimal one too."
        yield Notice("no_minimal_value", fact, "Under [assumptions], give guarantee_lapse.minimal_value.")
