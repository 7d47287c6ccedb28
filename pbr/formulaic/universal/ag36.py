"""Actuarial Guideline XXXVI: Model 585 for indexed life, on implied guaranteed rates.

It follows descriptions of the guideline, not its text. Types 2 and 2a take the current year's option at market value,
as AG 35 does for annuities.
"""

from dataclasses import replace

import numpy as np

from pbr.arrays import Floats, Mask, at, first_years
from pbr.formulaic.calculation import Valued
from pbr.formulaic.cases import Rates
from pbr.formulaic.crvm import ROUNDING
from pbr.formulaic.universal import model_585
from pbr.formulaic.universal.ag36_accounts import blend
from pbr.formulaic.universal.cover import Cover, Crediting
from pbr.notices import Notice
from pbr.products.universal.indexed.keys import IndexedAccount
from pbr.products.universal.plan import UniversalPlan

UNCONFIRMED = Notice(
    "ag36_unconfirmed",
    "Indexed universal life is valued on implied guaranteed rates, from descriptions of AG 36 and not from its text. "
    "The steps taken on the valuation date are a reading, and the hedging that Type 1 requires is not checked.",
    "Compare a policy's working in pbr explain with the guideline.",
)
NO_COSTS = Notice(
    "ag36_costs_not_stated",
    "The option costs of AG 36 are not stated. Type 1 is taken, with option_budget as every cost, and a rate for later "
    "years of at most the valuation rate.",
    "Give ag36 in the plan's index, or in each of its accounts.",
)
NOT_ELIGIBLE = (
    "An implied guaranteed rate for later years is above the maximum valuation rate. That rules out Type 2a of AG 36, "
    "and may rule out Type 1.",
    "Check that the costs are those of the guaranteed cap and participation. If they are, use Type 2.",
)


def citation(plan: UniversalPlan) -> str:
    if plan.index is None:
        return ""
    return f", AG 36 Type {plan.index.ag36_type or 1}"


def implied_rate(
    guaranteed: Floats | float, option_cost: Floats | float, interest: Floats, years: Floats | float = 1.0
) -> Floats:
    """The guaranteed rate, plus the option's cost accumulated to its expiry at the maximum valuation rate."""
    return guaranteed + option_cost * (1 + interest) ** years


def stated_rates(cover: Cover, index: IndexedAccount, guaranteed: Floats) -> tuple[Floats, Floats]:
    """The rates by policy year as they were seen at issue, and as they are seen today."""
    interest = cover.standard.maximum_interest[:, None]
    if index.ag36 is not None:
        costs = index.ag36.issue_costs.by_year(cover.policies, first_years(cover.years, cover.width))
        later = implied_rate(guaranteed, index.ag36.later_cost, interest)
        return implied_rate(guaranteed, costs, interest), later
    # Later years are owed only the guaranteed cap, which the plan does not give. A design is held to this limit.
    first = implied_rate(guaranteed, index.option_budget, interest)
    later = np.minimum(first, np.maximum(interest, guaranteed))
    return np.where(np.arange(cover.width) == 0, first, later), later


def current_rate(cover: Cover, index: IndexedAccount, guaranteed: Floats, first_year: Floats) -> Floats:
    """Type 1 keeps the option at what it cost when the policy year began. The others take its market value."""
    interest, policies = cover.standard.maximum_interest, cover.policies
    if index.ag36 is None or index.ag36.type == "1":
        return np.where(cover.where.year == 0, first_year, implied_rate(guaranteed, index.option_budget, interest))
    policies.refuse(
        np.isnan(policies.index_option_value),
        "Missing value",
        f"is valued by Type {index.ag36.type} of AG 36 and has no index_option_value",
        "index_option_value",
        "Give the market value of this year's index credit above the guarantee, as a share of the fund.",
    )
    return implied_rate(guaranteed, policies.index_option_value, interest, 1 - cover.where.fraction)


def crediting(cover: Cover, index: IndexedAccount) -> Crediting:
    """The whole year's credit comes on the anniversary, so the part that has passed is added to the fund."""
    guaranteed = np.maximum(cover.fund.terms.interest, np.full((len(cover.years), cover.width), index.floor))
    at_issue, later = stated_rates(cover, index, guaranteed)
    current = current_rate(cover, index, at(guaranteed, cover.where.year), at_issue[:, 0])
    ahead = np.where(first_years(cover.where.year + 1, cover.width), current[:, None], later)
    passed = (cover.where.month % 12 + cover.where.month_fraction) / 12
    return Crediting(at_issue, ahead, cover.account_value * (1 + current) ** passed)


def above_the_valuation_rate(cover: Cover, rates: Crediting) -> Mask:
    later = first_years(cover.years, cover.width) & (np.arange(cover.width) > 0)
    most = cover.standard.maximum_interest[:, None] + ROUNDING
    to_come = ~first_years(cover.where.year + 1, cover.width)
    return np.asarray((later & ((rates.at_issue > most) | (to_come & (rates.ahead > most)))).any(axis=1))


def reserve(cover: Cover, valuation: Rates, minimum: Rates, *, working: bool) -> Valued:
    index = cover.plan.index
    assert index is not None
    rates, shares = (crediting(cover, index), {}) if isinstance(index, IndexedAccount) else blend(cover, index)
    held = model_585.reserve(cover, valuation, minimum, rates, working=working)
    notices: tuple[Notice, ...] = (UNCONFIRMED,)
    if index.ag36_type is None:
        notices += (NO_COSTS,)
    elif index.ag36_type != "2":
        notices += cover.notice(above_the_valuation_rate(cover, rates), "ag36_type_not_open", *NOT_ELIGIBLE)
    if not working:
        return replace(held, notices=notices)
    past = first_years(cover.where.year, cover.width)
    by_year = {"implied_rate_at_issue": rates.at_issue, "implied_rate": np.where(past, np.nan, rates.ahead)}
    figures = {f"AG 36: share of the fund in account {name}": share for name, share in shares.items()} | {
        "AG 36: implied guaranteed rate of this year": at(rates.ahead, cover.where.year),
        "AG 36: fund with the credit accrued": rates.fund,
    }
    return replace(held, by_year=held.by_year | by_year, working={**figures, **held.working}, notices=notices)
