"""The period n of a secondary guarantee: the longest, unless a shorter gives a materially greater NPR (§3.B.5.c).

To value every n in full would take a hundred times the work. So running sums estimate them all at once, and only the
greatest is then valued in full. Arrays by policy year hold the figure for the n that ends with that year.
"""

import numpy as np

from pbr.arrays import Floats, Ints, Money, at, first_years, ratio
from pbr.formulaic.present_values import Discounting
from pbr.formulaic.universal.cover import Cover, Guarantee
from pbr.manual.vm20.npr import ulsg
from pbr.manual.vm20.npr.term import FIRST_YEAR_ALLOWANCE
from pbr.notices import Notice
from pbr.products.universal.ledger import running_value
from pbr.products.universal.rates import Account
from pbr.products.universal.tiers.ledger import TieredLedger

MATERIALITY = 0.20
"""Ours, for a plan that states none. The manual leaves it to the company (§2.H)."""
WORTH_A_WARNING = 0.01
ESTIMATE_ERROR = 1e-3
NOT_STATED = (
    "A shorter guarantee period would raise the net premium reserve of some policies by between 1% and 20%. VM-20 "
    "§3.B.5.c requires it where that is material. The plan sets no standard, so only a rise of over 20% is taken.",
    "Set secondary_guarantee.npr_materiality to the company's standard. 0 always holds the greatest.",
)


def over_its_period(
    cover: Cover, guarantee: Guarantee, base: Money, r: Floats, q: Floats, interest: Floats, stated: float | None
) -> tuple[ulsg.GuaranteeReserve, tuple[Notice, ...]]:
    """n is the whole guarantee, or fewer years if that raises the policy's reserve by over the `stated` share."""

    def over(years: Ints) -> ulsg.GuaranteeReserve:
        return ulsg.guarantee_reserve(cover, guarantee.until(years, cover.where), r, q, interest)

    longest = ulsg.guarantee_reserve(cover, guarantee, r, q, interest)
    if not guarantee.running.any():
        return longest, ()
    held = np.maximum(np.maximum(longest.reserve, base), cover.cash_value)
    materiality, noticed = (MATERIALITY, WORTH_A_WARNING) if stated is None else (stated, stated)
    estimates = reserve_by_period(cover, guarantee, r, q, interest)
    promising = estimates.max(axis=1) * (1 + ESTIMATE_ERROR) > (1 + noticed) * held
    if not promising.any():
        return longest, ()
    shorter = over(np.where(promising, estimates.argmax(axis=1) + 1, longest.years))
    material = shorter.reserve > (1 + materiality) * held
    passed_over = ~material & (shorter.reserve > (1 + noticed) * held)
    found = over(np.where(material, shorter.years, longest.years)) if material.any() else longest
    return found, cover.notice(passed_over, "npr_materiality_not_stated", *NOT_STATED)


def reserve_by_period(cover: Cover, guarantee: Guarantee, r: Floats, q: Floats, interest: Floats) -> Money:
    """An estimate of the guarantee's reserve for each n, and −∞ for one that is past or beyond the guarantee."""
    ledger, required = guarantee.ledger, guarantee.required[:, None]
    needed = ledger.funding_by_year(cover.where)
    if isinstance(ledger, TieredLedger):
        premium, level = ledger.level_funding_by_year(cover.paying, cover.where)
    else:
        premium, left_over = level_premiums(cover, guarantee)
        level = at(needed, cover.where.year)[:, None] + left_over
    actual, fully_funded = guarantee.balance[:, None] + required, needed + required
    lapse = ulsg.lapse_rate(actual, fully_funded, level + required, r[:, None])[1]
    funded = np.minimum(ratio(actual, fully_funded, 1.0), 1.0)
    life = Discounting.of(q, interest, immediate=True)
    rest = cover.rest_of_year(q, interest, immediate=True)
    reserve = funded * single_premiums(cover, life, rest, lapse) - allowances(cover, life, rest, premium)
    possible = first_years(ledger.years, cover.width) & ~first_years(cover.where.year, cover.width)
    return np.where(possible, reserve, -np.inf)


def level_premiums(cover: Cover, guarantee: Guarantee) -> tuple[Money, Money]:
    """P for each n, and the value today of the balance that it would leave on the next anniversary."""
    ledger, where = guarantee.ledger, cover.where
    monthly = ledger.growth_at_risk()
    discount = _from_issue(monthly**-12)
    costs = np.cumsum(discount * ledger.yearly_cost(), axis=1)
    annuity = np.cumsum(discount * (1 - ledger.terms.load) * cover.paying, axis=1)
    premium = np.maximum.accumulate(ratio(costs, annuity), axis=1)
    on_excess: Money | float = 0.0
    if ledger.terms.target is not None:
        premium, on_excess = _with_excess_load(cover, ledger.terms, discount, costs, annuity)
    at_issue = premium * at(annuity, where.year)[:, None] - at(costs, where.year)[:, None] - on_excess
    to_today = at(monthly, where.year) ** (where.month % 12 + 1) / ledger.to_next_month(where)
    return premium, at_issue * (to_today / at(discount, where.year))[:, None]


def _with_excess_load(
    cover: Cover, terms: Account, discount: Floats, costs: Money, annuity: Floats
) -> tuple[Money, Money]:
    """P for each n, and the value at issue of its extra loads so far. A target that varies is taken at its mean."""
    assert terms.target is not None
    paid = discount * cover.paying
    target = ratio(np.cumsum(paid * terms.target, axis=1), np.cumsum(paid, axis=1))
    extra = np.cumsum(paid * (terms.load_on_excess - terms.load), axis=1)
    one_load = ratio(costs, annuity)
    premium = np.where(one_load > target, ratio(costs - extra * target, annuity - extra), one_load)
    premium = np.maximum.accumulate(premium, axis=1)
    return premium, np.maximum(premium - target, 0.0) * at(extra, cover.where.year)[:, None]


def single_premiums(cover: Cover, life: Discounting, rest: Discounting, lapse: Floats) -> Money:
    """The NSP for each n at its own `lapse` rate, on a parabola through the lowest, middle and highest rates."""
    face, left = cover.fund.face, 1 - cover.where.fraction
    rest_cost, cost = rest.claim[:, 0] * face, life.cost(face[:, None])

    def at_rate(rate: float) -> Money:
        staying = rest.survival[:, 0] * (1 - rate) ** left
        return running_value(cover.where.year, rest_cost, staying, cost, life.survival * (1 - rate))

    step = ulsg.LEVEL_FUNDED_LAPSE / 2
    low, middle, high, x = at_rate(0.0), at_rate(step), at_rate(2 * step), lapse / step - 1
    return middle + x * ((high - low) / 2 + x * ((high + low) / 2 - middle))


def allowances(cover: Cover, life: Discounting, rest: Discounting, premium: Money) -> Money:
    """E on the valuation date for each n, as `ulsg.expense_allowance` gives it for one. Values are at issue."""
    year, face, staying = cover.where.year, cover.fund.face[:, None], 1 - ulsg.LEVEL_FUNDED_LAPSE
    discount = _from_issue(life.survival * staying)
    annuity = np.cumsum(discount * cover.paying, axis=1)
    net_to_gross = ratio(np.cumsum(discount * life.cost(face), axis=1), premium * annuity)
    yearly = ratio(premium + FIRST_YEAR_ALLOWANCE * face, annuity)
    for w in range(1, min(ulsg.LAST_YEAR_OF_ALLOWANCE, cover.width)):
        begun = (discount[:, w] * (w <= year))[:, None]
        yearly += ulsg.RENEWAL_ALLOWANCE * premium * ratio(begun, annuity - annuity[:, w - 1 : w])
    to_next = at(discount, year) * at(life.survival, year) * staying
    to_today = ratio(rest.survival[:, 0] * staying ** (1 - cover.where.fraction), to_next)
    return net_to_gross * yearly * (annuity - at(annuity, year)[:, None]) * to_today[:, None]


def _from_issue(carry: Floats) -> Floats:
    """The value at issue of 1 at the start of each year."""
    discount = np.ones(carry.shape)
    np.cumprod(carry[:, :-1], axis=1, out=discount[:, 1:])
    return discount
