"""What is doubtful in a traditional plan's premium scale, or in what is assumed when it rises."""

from collections.abc import Iterator
from dataclasses import replace
from enum import IntFlag, auto

import numpy as np

from pbr.arrays import Floats, Ints, Mask, Money, ratio
from pbr.formulaic.traditional import schedule
from pbr.manual.vm20.npr.term_lapse import level_periods
from pbr.notices import Notice
from pbr.products.policies import Policies
from pbr.products.traditional.rises import NEAR_LEVEL, jumps, may_end_a_discount, yearly_growth
from pbr.projection.book import no_scenario
from pbr.projection.omissions import rates_for
from pbr.projection.prescribed import LevelPeriods
from pbr.projection.traditional.book import TraditionalBook

LOOKS_LIKE_A_SHOCK = 0.25
"""The least lapse rate that §3.B.4.a calls a shock."""
FAR_ABOVE = 2.0
"""A multiple of the opening premium."""
MATERIAL_PROFIT = 0.10
"""A share of the opening premium."""
OWN_POST_LEVEL = (
    "Under [assumptions.plans.NAME], give the plan its own post_level.shock and post_level.mortality. If the step "
    "changes neither lapses nor deaths, write level_years = [] under [plans.NAME] instead."
)


class Finding(IntFlag):
    RISE = auto()
    UNCLEAR = auto()
    NOT_QUITE_LEVEL = auto()
    SHOCK_IN_LAPSES = auto()
    CLIMBS_UNLIMITED = auto()
    """The premium gets far above its start with no full rise. `counts_distant_profits` says whether that matters."""
    DISTANT_PROFITS = auto()


def findings(book: TraditionalBook, policies: Policies) -> Ints:
    """Each policy's `Finding`s."""
    guaranteed = schedule(book.plan, policies, book.law)
    premium = book.expected_premiums(policies, guaranteed)
    rises, term = book.rises(premium), book.plan.product == "term"
    assert book.assumptions.lapse is not None
    lapse = book.assumptions.lapse.where_given(policies, premium.shape[1])
    found = Finding.RISE * (rises.sudden > 0).any(axis=1)
    found += Finding.SHOCK_IN_LAPSES * ((rises.sudden[:, 1:] > 0) & (lapse[:, :-1] >= LOOKS_LIKE_A_SHOCK)).any(axis=1)
    if not term:
        return found + Finding.UNCLEAR * (rises.doubtful & (rises.sudden > 0).any(axis=1) & _has_effect(book))
    unclear = rises.doubtful
    if book.plan.level_years is None:
        for_the_cover = jumps(yearly_growth(ratio(premium, guaranteed.death_benefit / policies.face_amount[:, None])))
        unclear = unclear | ((for_the_cover == 1).any(axis=1) & ~rises.sudden.any(axis=1))
        unclear |= may_end_a_discount(premium, rises.sudden)
        found += Finding.CLIMBS_UNLIMITED * (_first_far_above(premium, rises.substantial).any(axis=1) & ~unclear)
    return found + Finding.UNCLEAR * unclear + Finding.NOT_QUITE_LEVEL * _not_quite_level(guaranteed.premium)


def counts_distant_profits(book: TraditionalBook, policies: Policies) -> Mask:
    """Whether §9.D.6 would add much to a policy's deterministic value if its first far higher premium were a rise.

    This is the net under the reading of scales: it asks what is at stake, whatever the shape.
    """
    run = book.run(policies, no_scenario(book.months_to_run_off(policies)))
    as_read, premium = book.level_periods(run), book.expected_premiums(policies, run.block.schedule)
    limited = replace(as_read, rises=np.maximum(as_read.rises, _first_far_above(premium, as_read.rises)))

    def value(periods: LevelPeriods) -> Money:
        shocks = book.rules.shocks(periods, ["deterministic"])["deterministic"]
        return periods.net_outflows(shocks, book.rules.post_level_interest)

    return value(limited) - value(as_read) > MATERIAL_PROFIT * _opening(premium) * policies.policy_count


def notices(book: TraditionalBook, policies: Policies, found: Ints, *, inherited: bool) -> Iterator[Notice]:
    """`inherited` says whether the plan's `post_level`, if any, is the one written for all plans."""

    def count(finding: Finding) -> float:
        return policies.count(found & finding > 0)

    if unclear := count(Finding.UNCLEAR):
        stated = book.plan.level_years is not None
        yield Notice(
            "level_period_unclear",
            "The plan's level_years do not fit its premiums."
            if stated
            else "It is unclear whether a level premium period ends in a substantial rise (VM-20 §9.D.6), so the "
            "shock lapse and the limit on later profits may apply in part, or not at all.",
            "Check both." if stated else "Give the plan's level_years, or [] if it has no such period.",
            policies=unclear,
        )
    if distant := count(Finding.DISTANT_PROFITS):
        yield Notice(
            "level_period_unclear",
            "The deterministic reserve counts profits from premiums of over twice the opening one. No end of a level "
            "period was found before them, so VM-20 §9.D.6 does not limit them.",
            "Give the plan's level_years, or [] if it has no such period.",
            policies=distant,
        )
    if uneven := count(Finding.NOT_QUITE_LEVEL):
        yield Notice(
            "premium_not_quite_level",
            "A guaranteed premium is nearly level, but not exactly. Any change ends a level period for the net premium "
            "reserve, and so moves its lapse rates and its shock lapse (VM-20 §3.C.3.b).",
            "Check premium_rates for a misprint or for rounding.",
            policies=uneven,
        )
    rule = book.assumptions.post_level
    if rule and rates_for(book, rule.shock).any() and (twice := count(Finding.SHOCK_IN_LAPSES)):
        yield Notice(
            "shock_counted_twice",
            "The lapse rate of the last level year is 25% or more, and post_level.shock comes on top of it.",
            "Keep the shock lapse in post_level.shock alone.",
            policies=twice,
        )
    if rising := count(Finding.RISE):
        yield from _after_a_rise(book, rising, inherited)


def _after_a_rise(book: TraditionalBook, count: float, inherited: bool) -> Iterator[Notice]:
    rule, term = book.assumptions.post_level, book.plan.product == "term"
    if term and not (rule and rates_for(book, rule.shock).any() and rule.raises_mortality):
        section = "assumptions" if inherited else "assumptions.plans.NAME"
        yield Notice(
            "no_shock_lapse",
            "A premium rises after a level period, but the shock lapse or the heavier mortality after it is missing.",
            f"Under [{section}], give post_level.shock and post_level.mortality.",
            policies=count,
        )
    elif rule is None:
        fact = "The premium of a plan that is not term steps up, with no shock lapse and no heavier mortality after it."
        yield Notice("no_shock_lapse", fact, OWN_POST_LEVEL, policies=count)
    elif not term and inherited and _has_effect(book):
        yield Notice(
            "premium_steps_up",
            "The premium of a plan that is not term steps up. It takes the shock lapse and mortality of the "
            "post_level that is written for all plans.",
            OWN_POST_LEVEL,
            policies=count,
        )


def _opening(premium: Money) -> Money:
    """The higher of the second and third years' premiums, since the first may hold a discount or a deposit."""
    return premium[:, 1:3].max(axis=1, initial=0.0)


def _first_far_above(premium: Money, rises: Floats) -> Mask:
    """The first year whose premium is far above the opening one, unless a full rise has come by then."""
    far = premium > FAR_ABOVE * _opening(premium)[:, None]
    far[:, 0] = False
    return far & (np.cumsum(far, axis=1) == 1) & (np.maximum.accumulate(rises, axis=1) < 1)


def _has_effect(book: TraditionalBook) -> bool:
    rule = book.assumptions.post_level
    return rule is not None and bool(rates_for(book, rule.shock).any() or rule.lapse or rule.changes_mortality)


def _not_quite_level(premium: Money) -> Mask:
    """A change of 3% or less before the first jump, in a scale that has a jump or two equal years."""
    changes, length = level_periods(premium)
    jumped = np.logical_or.accumulate(jumps(yearly_growth(premium)) == 1, axis=1)
    slight = changes[:, :-1] & (np.abs(np.diff(premium, axis=1)) <= NEAR_LEVEL * premium[:, :-1]) & ~jumped[:, 1:]
    return slight.any(axis=1) & (jumped[:, -1] | ((length > 1) & (premium > 0)).any(axis=1))
