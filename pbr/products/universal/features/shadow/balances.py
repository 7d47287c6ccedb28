"""A shadow account whose terms follow its balance. Each step of the month takes those of the balance that it finds."""

from collections.abc import Callable, Iterator
from functools import cache

import numpy as np

from pbr.arrays import Floats, Money
from pbr.compiler.definitions import STANDARD, Definition, Formula
from pbr.products.contracts import by_policy_year
from pbr.products.policies import Policies
from pbr.products.universal.features.guarantee import Block, ledger_of
from pbr.products.universal.plan import ShadowAccount, UniversalPlan, shadow_target
from pbr.products.universal.rates import Account
from pbr.products.universal.tiers.ledger import HALF_A_CENT, TieredLedger

TERMS: dict[str, tuple[str, str, Callable[[Account], Floats | float]]] = {
    "shadow_load": ("previous_shadow_account", "share", lambda terms: terms.load),
    "shadow_excess_load": ("previous_shadow_account", "share", lambda terms: terms.load_on_excess),
    "shadow_charge": ("shadow_after_premium", "dollars", lambda terms: terms.charge),
    "shadow_coi_rate": ("shadow_after_premium", "monthly rate", lambda terms: terms.coi),
    "shadow_growth": ("shadow_after_cost", "factor", lambda terms: (1 + terms.interest) ** (1 / 12)),
}
"""For each term: the balance that chooses it, its unit, and where an account has it."""


def applies(plan: UniversalPlan, policies: Policies) -> bool:
    return isinstance(plan.secondary_guarantee, ShadowAccount) and plan.secondary_guarantee.follows_balance


def parts(plan: UniversalPlan, policies: Policies) -> tuple[Definition, ...]:
    """This feature's formulas, which are made for the plan's number of tiers."""
    if not applies(plan, policies):
        return ()
    shadow = plan.secondary_guarantee
    assert isinstance(shadow, ShadowAccount)
    return _for_tiers(len(shadow.tiers), shadow.tier_interest == "band", shadow_target(plan) is not None)


def tiered_ledger(block: Block) -> TieredLedger:
    return TieredLedger.like(block.once(ledger_of))


def _of_the_tier(balance: float, own: float, negative: float, *tiers: float) -> float:
    """`tiers` are each one's threshold and figure in turn."""
    figure = negative if balance < -HALF_A_CENT else own
    for above, its_own in zip(tiers[::2], tiers[1::2], strict=True):
        figure = its_own if balance > above + HALF_A_CENT else figure
    return figure


def _by_bands(balance: float, own: float, negative: float, *tiers: float) -> float:
    growth, below = negative if balance < -HALF_A_CENT else own, own
    for above, its_own in zip(tiers[::2], tiers[1::2], strict=True):
        share = 1 - above / max(balance, HALF_A_CENT) if balance > above + HALF_A_CENT else 0.0
        growth, below = growth + (its_own - below) * share, its_own
    return growth


@cache
def _for_tiers(count: int, banded: bool, with_target: bool) -> tuple[Definition, ...]:
    """The inputs of each tier, under names that end in its number, and the formulas that choose among them."""
    numbers = range(1, count + 1)
    found: list[Definition] = [_threshold(number) for number in numbers]
    for name, (balance, unit, _) in TERMS.items():
        if name == "shadow_excess_load" and not with_target:
            continue
        tiers = (need for number in numbers for need in (f"tier_{number}_above", f"{name}_in_tier_{number}"))
        needs = (balance, STANDARD, f"{name}_when_negative", *tiers)
        choose = _by_bands if banded and name == "shadow_growth" else _of_the_tier
        found += [*_in_each_tier(name, count), Formula(name, choose, needs, unit, f"That which {balance} calls for.")]
    return tuple(found)


def _threshold(number: int) -> Definition:
    def above(block: Block) -> Money:
        """The balance above which this tier's terms apply."""
        return tiered_ledger(block).tiers[number - 1][0]

    above.__name__ = f"tier_{number}_above"
    return by_policy_year(unit="dollars")(above)


def _in_each_tier(name: str, count: int) -> Iterator[Definition]:
    _, unit, figure_of = TERMS[name]
    for number in range(count + 1):

        def figure(block: Block, number: int = number) -> Floats:
            """One of the shadow account's sets of terms."""
            ledger = tiered_ledger(block)
            terms = ledger.tiers[number - 1][1] if number else ledger.negative or ledger.terms
            return np.full(block.needed.shape, figure_of(terms))

        figure.__name__ = f"{name}_in_tier_{number}" if number else f"{name}_when_negative"
        yield by_policy_year(unit=unit)(figure)
