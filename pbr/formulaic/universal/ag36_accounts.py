"""AG 36 for a fund in several accounts: each account's implied guaranteed rates, weighted by its share of the fund."""

import numpy as np

from pbr.arrays import Floats, Money, at, first_years, ratio
from pbr.formulaic.universal.cover import Cover, Crediting
from pbr.products.universal.features.participating_loans import loaned_part
from pbr.products.universal.indexed.holdings import Holding, holdings, is_projected, years_open
from pbr.products.universal.indexed.keys import IndexedAccounts, SegmentedAccount
from pbr.products.universal.indexed.terms import Terms


def blend(cover: Cover, index: IndexedAccounts) -> tuple[Crediting, dict[str, Floats]]:
    """With each indexed account's weight. The rest of the fund has the guaranteed rate, or one declared to a date."""
    policies = cover.policies
    held = holdings(index, policies, cover.where, loaned_part(cover.plan, policies))
    guaranteed = np.full((len(policies), cover.width), cover.fund.terms.interest)
    declared = np.full(guaranteed.shape, cover.as_declared.terms.interest)
    market = _market_value(cover, index, held)
    at_issue, ahead, fund = guaranteed, declared, cover.account_value
    for name, account in index.accounts.items():
        holding = held[name]
        own_at_issue, own_ahead = _implied_rates(cover, account, guaranteed)
        own_ahead = np.maximum(own_ahead, declared)
        at_issue = at_issue + holding.share[:, None] * (own_at_issue - guaranteed)
        ahead = ahead + holding.share[:, None] * (own_ahead - declared)
        fund = fund + _accrued(cover, account, holding, own_ahead, market)
    return Crediting(at_issue, ahead, fund), {name: holding.share for name, holding in held.items()}


def _implied_rates(cover: Cover, account: SegmentedAccount, guaranteed: Floats) -> tuple[Floats, Floats]:
    """By policy year, as they were seen at issue and as they are seen today.

    An asset charge comes off them. None is under the fixed account's guarantee, to which the owner could move.
    """
    covered, interest = first_years(cover.years, cover.width), cover.standard.maximum_interest[:, None]
    terms, year = Terms.of(account, cover.policies, covered), np.arange(cover.width)

    def implied(cost: Floats | float) -> Floats:
        return np.maximum(terms.floor + cost * (1 + interest) - terms.asset_charge, guaranteed)

    on_budget = implied(terms.option_budget + terms.least_credit - terms.floor)
    if account.ag36 is None:
        later = np.minimum(on_budget, np.maximum(np.maximum(interest, guaranteed), terms.floor))
        at_issue = np.where(year == 0, on_budget, later)
    else:
        at_issue = implied(account.ag36.issue_costs.by_year(cover.policies, covered))
        later = implied(account.ag36.later_cost)
    return at_issue, np.where(year > cover.where.year[:, None], later, np.where(year == 0, at_issue, on_budget))


def _market_value(cover: Cover, index: IndexedAccounts, held: dict[str, Holding]) -> Floats | None:
    """For Types 2 and 2a: that of the options on 1 of an open segment. A later date's is not known."""
    policies = cover.policies
    if index.ag36_type in (None, "1") or is_projected(policies):
        return None
    balance = np.sum([holding.segments for holding in held.values()], axis=(0, 2))
    policies.refuse(
        np.isnan(policies.index_option_value) & (balance > 0),
        "Missing value",
        f"is valued by Type {index.ag36_type} of AG 36 and has no index_option_value",
        "index_option_value",
        "Give the market value of its open segments' credits above their floors, as a share of the whole fund.",
    )
    return ratio(np.nan_to_num(policies.index_option_value) * cover.account_value, balance)


def _accrued(cover: Cover, account: SegmentedAccount, holding: Holding, ahead: Floats, market: Floats | None) -> Money:
    """What must be added to the open segments for them to reach their value at maturity, on the rates `ahead`."""
    where, terms, interest = cover.where, holding.terms, cover.standard.maximum_interest[:, None]
    left = 1 - years_open(where)
    if market is not None:
        options = market[:, None] * (1 + interest) ** left
    else:
        options = terms.option_budget * (1 + interest)
        if account.ag36 is not None:
            first_cost = account.ag36.issue_costs.at_issue(cover.policies)[:, None]
            options = np.where(where.year[:, None] == 0, first_cost * (1 + interest), options)
    at_maturity = 1 + terms.least_credit + options - terms.asset_charge * left

    this_year = np.minimum(left, 1 - (where.month % 12 + where.month_fraction)[:, None] / 12)
    now, after = (at(ahead, np.minimum(where.year + step, cover.years - 1))[:, None] for step in (0, 1))
    growth = (1 + now) ** this_year * (1 + after) ** (left - this_year)
    return (holding.segments * np.maximum(at_maturity / growth - 1, 0.0)).sum(axis=1)
