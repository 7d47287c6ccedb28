"""Actuarial Guideline XXXVIII §7 and §8: how the funding of a secondary guarantee moves its Model 830 reserve."""

from contextlib import suppress
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from pbr.arrays import Dates, Floats, Ints, Mask, Money, Texts, at, first_years, ratio
from pbr.formulaic.calculation import Valued
from pbr.formulaic.cases import Rates
from pbr.formulaic.crvm import ROUNDING
from pbr.formulaic.present_values import Discounting
from pbr.formulaic.universal import ag38_8d
from pbr.formulaic.universal.cover import Cover, Guarantee
from pbr.formulaic.universal.model_830 import Segmented, segmented_reserves
from pbr.law.bases import Basis
from pbr.law.calendar_rates import NoRate
from pbr.law.settings import Law
from pbr.notices import Notice
from pbr.products.dates import Position
from pbr.products.universal.ledger import Ledger, running_value
from pbr.products.universal.plan import ShadowAccount

SECTIONS = np.array(["8A", "8B", "8C", "8E"])
LATER_SECTIONS_FROM = np.array(["2005-07-01", "2007-01-01", "2013-01-01"], dtype="datetime64[D]")
PREFUNDING_FROM = np.datetime64("2003-01-01")
"""Steps 3 to 9 of §8A reach no policy issued before this (Effective Date)."""
PREMIUM_LOAD_ALLOWANCE = 0.07
EARLY_LAPSE_YEARS, EARLY_LAPSE, LATER_LAPSE = 5, 0.02, 0.01
MOST_CREDIT_OVER_INDEX = 0.03
HALF_CENT = 0.005
"""A balance is given to the cent, so one that is short by less than this is not short."""

METHOD_TWO = (
    "A guarantee credits more than Moody's corporate yield plus 3%, so AG 38 §8E Method II applies. Of its "
    "premium patterns, the yearly minimum and the level premium are tried, but no combination of them.",
    "Confirm, by the review that §8E requires, that no other pattern gives a greater deficiency reserve at issue.",
)
UNKNOWN_INDEX = (
    "Moody's corporate yield is not known for the year before issue, so AG 38 §8E Method II is taken to apply.",
    "Give the yield in interest.reference_rates.",
)
NEGATIVE_FUNDING = (
    "Some shadow accounts hold less than the premiums of AG 38 §8E Method II would have left. Step 8(c) then sets "
    "their reserve, which may be well under that of step 2."
)
CATCH_UP = (
    "Some secondary guarantees are behind their premiums. Their plan does not say whether they can be caught up, and "
    "their reserves are reduced by the amount owed, as AG 38 §7 allows only if they can.",
    "Set secondary_guarantee.catch_up to true if the contract gives an unlimited right to catch up, and else to false.",
)
LOWEST_CHARGES = (
    "Some shadow accounts have several sets of charges and credits. Step 1 of AG 38 takes, in each year, the set that "
    "gives the lowest premium (§8E, design 3), and so §8D does not apply."
)
LOAD_TIERS = (
    "The loads of a shadow account below and above its target premium are taken as one set of charges. As two sets "
    "they would lower the premiums of AG 38 step 1 (§8E, design 3), which mostly raises the reserve. If they are two, "
    "issues of July 2005 to 2012 also need the reserve of §8D, which is computed only with [ag38_8d].",
    "Leave secondary_guarantee.loads_are_one_set out, unless the domestic regulator has accepted that reading.",
)
ADEQUACY = (
    "AG 38 §8C adds to guarantees issued from 2007 to 2012 whatever an asset adequacy analysis of them alone requires. "
    "Nothing is added here.",
    "Run pbr adequacy on those policies alone, and hold any reserve that it calls for.",
)


def section(issue_date: Dates) -> Texts:
    """§8D is no set of steps: it tests the result of 8B or 8C, unless step 1 takes the lowest premiums."""
    return SECTIONS[np.searchsorted(LATER_SECTIONS_FROM, issue_date, side="right")]


def citation(issue_date: Dates) -> Texts:
    return np.strings.add("AG 38 §", np.where(issue_date < PREFUNDING_FROM, "8A steps 1-2", section(issue_date)))


def lapse_rates(issue_age: Ints, sections: Texts, width: int) -> Floats:
    """The most that §8C and §8E allow in steps 2 and 5. The earlier sections allow none."""
    bands = [issue_age <= 50, issue_age <= 60, issue_age <= 70]
    cut_off = np.select(bands, [30, 80 - issue_age, 20], 90 - issue_age) * np.isin(sections, ("8C", "8E"))
    rates = np.where(np.arange(width) < EARLY_LAPSE_YEARS, EARLY_LAPSE, LATER_LAPSE)
    return np.where(first_years(cut_off, width), rates, 0.0)


def credit_limit(issue_year: Ints, law: Law) -> Floats:
    """§8E: 3% over the index, taken as the 12-month average to June of the year before issue. NaN if not known."""
    limit = np.full(len(issue_year), np.nan)
    for year in np.unique(issue_year):
        with suppress(NoRate):
            limit[issue_year == year] = float(law.rates.average(int(year) - 1, 6, 12).value) + MOST_CREDIT_OVER_INDEX
    return limit


def under_method_two(cover: Cover, under_8e: Mask, law: Law) -> tuple[Mask, tuple[Notice, ...]]:
    """A cumulative premium guarantee has only its level pattern, so the methods agree, though the review is owed."""
    terms, policies = cover.plan.secondary_guarantee, cover.policies
    assert cover.guarantee is not None
    rates = (np.atleast_2d(each.terms.interest).max(axis=1) for each in cover.guarantee.ledger.sets())
    highest = reduce(np.maximum, rates)
    under_8e = under_8e & (highest > MOST_CREDIT_OVER_INDEX)
    if not under_8e.any():
        return np.zeros(len(policies), dtype=bool), ()
    limit = credit_limit(policies.issue_year, law)
    over, unknown = under_8e & (highest > limit + ROUNDING), under_8e & np.isnan(limit)
    notices = cover.notice(over, "ag38_method_two", *METHOD_TWO)
    notices += cover.notice(unknown, "ag38_index_unknown", *UNKNOWN_INDEX)
    return (over | unknown) & isinstance(terms, ShadowAccount), notices


@dataclass(frozen=True)
class Specified:
    """Steps 1 and 2."""

    balance: Money
    """What the premiums of step 1 are taken to leave in the guarantee's account on the valuation date."""
    reserves: Segmented
    notices: tuple[Notice, ...]


def with_each_load(ledger: Ledger) -> list[Ledger]:
    """A set that has two tiers of load, as two sets."""
    terms = ledger.terms
    if terms.target is None:
        return [ledger]
    return [
        replace(ledger, terms=replace(terms.with_one_load(), load=load)) for load in (terms.load, terms.load_on_excess)
    ]


def lowest_premiums(sets: list[Ledger], premium_years: Ints) -> Money:
    """§8E, design 3: each year's premium on the set of charges and credits that makes it lowest, whatever its terms."""
    return reduce(np.minimum, (each.minimum_premiums(premium_years) for each in sets))


def minimum_gross_premiums(cover: Cover, ledger: Ledger, on_lowest: Mask) -> tuple[Money, tuple[Notice, ...]]:
    """Those that take the account from zero to zero: `on_lowest` of its sets of terms, or else as the contract runs."""
    terms, sets = cover.plan.secondary_guarantee, ledger.sets()
    apart = [one for each in sets for one in with_each_load(each)]
    if len(apart) == 1 or not on_lowest.any():
        return ledger.minimum_premiums(cover.premium_years), ()
    assert isinstance(terms, ShadowAccount)
    sets = sets if terms.loads_are_one_set else apart
    premium = lowest_premiums(sets, cover.premium_years)
    notices = cover.notice(on_lowest & (len(sets) > 1), "ag38_lowest_charges", LOWEST_CHARGES)
    if len(apart) > len(sets):
        lower = (lowest_premiums(apart, cover.premium_years) < premium - HALF_CENT).any(axis=1)
        notices += cover.notice(on_lowest & lower, "loads_taken_as_one_set", *LOAD_TIERS)
    # A contract that takes the load of one set and the costs of another may need less than any one set does.
    as_it_runs = ledger.minimum_premiums(cover.premium_years)
    return np.where(~on_lowest[:, None] | (as_it_runs < premium - HALF_CENT), as_it_runs, premium), notices


def specified_premiums(
    cover: Cover,
    guarantee: Guarantee,
    on_lowest: Mask,
    method_two: Mask,
    lapse: Floats,
    valuation: Rates,
    minimum: Rates,
) -> Specified:
    """The minimum gross premiums or, under Method II, level ones if those have the greater deficiency at issue.

    That choice alone is made with every X factor at 1.
    """
    ledger = guarantee.ledger

    def valued(premium: Money, *, with_x: bool = True) -> Segmented:
        return segmented_reserves(cover, ledger.years, premium, valuation, minimum, lapse, with_x=with_x)

    least, notices = minimum_gross_premiums(cover, ledger, on_lowest)
    if not method_two.any():
        return Specified(np.zeros(len(least)), valued(least), notices)
    level = cover.level_premium(ledger)[0][:, None] * (cover.paying & first_years(ledger.years, cover.width))
    on_level, on_least = (valued(premium, with_x=False).initial_shortfall for premium in (level, least))
    chosen = method_two & (on_level > on_least)
    balance = np.where(chosen, ledger.balance_on(level, cover.where), 0.0)
    return Specified(balance, valued(np.where(chosen[:, None], level, least)), notices)


def funding_ratio(excess: Money, full: Money, loaded: Mask) -> Floats:
    """Step 4. From §8B on, the amount that funds the guarantee is `loaded` and the ratio is at most 1."""
    share = ratio(np.maximum(excess, 0.0), np.maximum(full, 0.0), 1.0) * (excess >= 0)
    return np.where(loaded, np.minimum(share * np.where(full > 0, 1 - PREMIUM_LOAD_ALLOWANCE, 1.0), 1.0), share)


def prefunded(f: Floats, single_premium: Money, step_two: Money) -> Money:
    """Step 6, and step 8 before the surrender charge."""
    return np.minimum(single_premium, step_two + f * (single_premium - step_two))


def underfunded(f: Floats, basic: Money, initial_deficiency: Money, balance: Money, fully_funded: Money) -> Money:
    """§8E steps 6 and 8(c) when step 3, and so `f`, is negative. Step 8(b) is never above this floor."""
    return (1 + f) * basic + initial_deficiency * np.maximum(1 - ratio(balance, fully_funded, 1.0), 0.0)


def surrender_charge(cover: Cover, guarantee: Guarantee, sections: Texts, basis: Basis) -> Money:
    """The account value less its cash value. From §8B on it is scaled to the length of the guarantee."""
    charge = cover.account_value - cover.fund_cash_value
    length, scaled = guarantee.ledger.years, sections != "8A"
    for_life = basis.for_life & (length == cover.years)
    if (scaled & ~for_life & (charge > 0)).any():

        def net_level_premium(q: Floats, years: Mask) -> Floats:
            life = Discounting.of(q, basis.interest)
            return ratio(life.value(life.claim * years)[:, 0], life.value(years.astype(float))[:, 0])

        whole = basis.whole_life()
        term = net_level_premium(basis.q, first_years(length, cover.width))
        share = np.minimum(term / net_level_premium(whole, np.ones(whole.shape, dtype=bool)), 1.0)
        charge = charge * np.where(scaled & ~for_life, share, 1.0)
    return charge * ~((sections == "8B") & (guarantee.balance >= guarantee.fully_funded))


def less_catch_up(held: Valued, amount: Money) -> Valued:
    """§7: the basic and deficiency reserves bear the catch-up `amount` in proportion, and neither goes below 0."""
    kept = np.maximum(1 - ratio(amount, held.total), 0.0)
    return replace(held, basic=kept * held.basic, deficiency=kept * held.deficiency, deferred=kept * held.deferred)


def reserve(
    cover: Cover, guarantee: Guarantee, applies: Mask, valuation: Rates, minimum: Rates, law: Law, *, working: bool
) -> Valued:
    """The reserve of Model 830 §7D(1) for the plan's own guarantee. It means nothing outside `applies`."""
    terms = cover.plan.secondary_guarantee
    assert terms is not None
    held = _as_if_paid(cover, guarantee, applies, valuation, minimum, law, working=working)
    owed = np.maximum(-guarantee.balance, 0.0)
    if not terms.catch_up or not owed.any():
        return held
    reduced, behind = less_catch_up(held, owed), applies & (owed > HALF_CENT)
    if "catch_up" not in terms.model_fields_set:
        reduced = replace(reduced, notices=held.notices + cover.notice(behind, "catch_up_not_stated", *CATCH_UP))
    if not working:
        return reduced
    figures = {"AG 38 §7: catch-up amount": owed, "AG 38 §7: reduced reserve": reduced.total}
    shown = {label: np.where(behind, figure, np.nan) for label, figure in figures.items()}
    return replace(reduced, working=held.working | shown)


def _as_if_paid(
    cover: Cover, guarantee: Guarantee, applies: Mask, valuation: Rates, minimum: Rates, law: Law, *, working: bool
) -> Valued:
    """The nine steps of §8. A guarantee that is behind is taken to have just met its requirement (§7)."""
    where, face, sections = cover.where, cover.fund.face, section(cover.policies.issue_date)
    lapse, loaded = lapse_rates(cover.policies.issue_age, sections, cover.width), sections != "8A"
    method_two, notices = under_method_two(cover, applies & (sections == "8E"), law)
    as_in_2011 = ag38_8d.in_period(cover.policies) & ag38_8d.takes_the_contracts_premiums(cover.plan)
    on_lowest = applies & loaded & ~method_two & ~as_in_2011
    specified = specified_premiums(cover, guarantee, on_lowest, method_two, lapse, valuation, minimum)
    segmented, contract = specified.reserves, specified.reserves.calculation.contract
    step_two = segmented.calculation.value(cover.clock, np.zeros(lapse.shape), face, working=working)

    balance = np.maximum(guarantee.balance, 0.0)
    excess, full = balance - specified.balance, guarantee.fully_funded - specified.balance
    # §8A asks for the single payment, which bears the guarantee's own load. Later sections allow 7% in its place.
    full = np.where(loaded, full, at(guarantee.ledger.terms.gross(full[:, None]), where.year))
    prefunds = cover.policies.issue_date >= PREFUNDING_FROM
    f = funding_ratio(excess, full, loaded) * prefunds
    rest = cover.rest_of_year(segmented.q, valuation.interest, immediate=valuation.immediate)
    rest_cost, rest_carry = rest.claim[:, 0] * face, rest.survival[:, 0] * (1 - cover.clock.current(lapse))
    singles = running_value(where.year, rest_cost, rest_carry, contract.cost, contract.discounting.carry)
    single_premium, funded_to = singles[:, -1].copy(), guarantee.ledger.years.copy()
    total = prefunded(f, single_premium, step_two.total)

    # From §8B on, the guarantee is also funded to the end of each later segment, and the greatest result is held.
    ends = segmented.ends & ~first_years(where.year, cover.width) & (applies & loaded & (excess > 0))[:, None]
    if (rows := np.flatnonzero(ends.any(axis=1))).size:
        now = Position(**{name: values[rows] for name, values in vars(where).items()})
        fulls = guarantee.ledger.take(rows).funding_by_year(now) - specified.balance[rows, None]
        ratios = funding_ratio(excess[rows, None], fulls, loaded[rows, None])
        totals = np.where(ends[rows], prefunded(ratios, singles[rows], step_two.total[rows, None]), -np.inf)
        best = totals.argmax(axis=1)
        among = np.flatnonzero(totals[np.arange(len(rows)), best] > total[rows])
        won, cell = rows[among], (among, best[among])
        total[won], f[won], full[won] = totals[cell], ratios[cell], fulls[cell]
        single_premium[won], funded_to[won] = singles[won, best[among]], best[among] + 1

    charge = surrender_charge(cover, guarantee, sections, cover.standard.valuation)
    total = np.maximum(total - charge, step_two.total)
    # Before §8E, step 2 stands whole if nothing is added to it. Under §8E step 7 is always taken.
    stands = (total == step_two.total) & (sections != "8E")
    unfunded = np.where(stands, 1.0, np.maximum(1 - f, 0.0))
    if (short := method_two & (excess < -HALF_CENT)).any():
        f = np.where(short, (1 - PREMIUM_LOAD_ALLOWANCE) * ratio(excess, specified.balance), f)
        full, unfunded = np.where(short, specified.balance, full), np.where(short, 1.0, unfunded)
        floor = underfunded(f, step_two.basic, segmented.initial_deficiency, balance, guarantee.fully_funded)
        total = np.where(short, floor, total)
    deficiency = np.minimum(unfunded * step_two.deficiency, total)
    basic = np.where(stands, step_two.basic, total - deficiency)
    deferred = np.where(short, 1 + f, unfunded) * step_two.deferred

    notices += specified.notices
    notices += cover.notice(applies & (sections == "8C"), "ag38_asset_adequacy", *ADEQUACY)
    notices += cover.notice(short, "ag38_negative_funding", NEGATIVE_FUNDING)
    held = Valued(basic, deficiency, deferred, notices=notices)
    if not working:
        return held
    figures: dict[str, Floats | Texts] = {
        "AG 38 section": sections,
        "AG 38 step 2: expense allowance": segmented.calculation.method.allowance,
        "AG 38 step 2: basic reserve": step_two.basic,
        "AG 38 step 2: deficiency reserve": step_two.deficiency,
        "AG 38 step 3: excess funding": excess,
        "AG 38 step 4: funded to the end of policy year": funded_to.astype(float),
        "AG 38 step 4: amount that fully funds": full,
        "AG 38 step 4: ratio f": f,
        "AG 38 step 5: net single premium": single_premium,
        "AG 38 step 6: deficiency reserve at issue": np.where(short, segmented.initial_deficiency, np.nan),
        "AG 38 step 7: reduced deficiency reserve": deficiency,
        "AG 38 step 8: surrender charge": charge,
        "AG 38 step 8: reserve": held.total,
    }
    return replace(held, by_year=segmented.columns(step_two) | {"guarantee_lapse": lapse}, working=figures)
