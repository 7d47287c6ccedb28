"""Worked samples of the assumptions: one policy of each plan, and each segment's net spread adjustment."""

import numpy as np
import pandas as pd

from pbr.arrays import Floats, Ints
from pbr.assets.bonds.starting import StartingBonds
from pbr.assets.credit import THRESHOLD_EXPENSE, THRESHOLD_RATING
from pbr.assumptions.mortality.converted import as_underwritten
from pbr.assumptions.mortality.margins import company_weights
from pbr.assumptions.settings import MARGINS
from pbr.inputs.inforce.pieces import joined
from pbr.products.economy import Economy
from pbr.products.policies import Policies
from pbr.projection.book import Book
from pbr.projection.yearly import PlanMortality
from pbr.valuation.blocks import by_piece
from pbr.valuation.preflight import Layout

RISKS = ("q", "lapse", "upkeep", "premium")
BEHIND_RISKS = ("prudent_mortality", "prudent_lapse", "upkeep", "expense_margin", "price_index", "yearly_premium")


def sample_policies(layout: Layout) -> dict[str, Policies]:
    """For each plan under VM-20, the policy with the most face amount."""

    def largest(policies: Policies) -> Policies:
        return policies.take(np.array([(policies.face_amount * policies.policy_count).argmax()]))

    def of_plan(name: str) -> Policies:
        blocks = (block for group in layout.modeled for block in group.blocks if block.plan == name)
        return largest(joined([largest(policies) for policies in by_piece(blocks)]))

    return {name: of_plan(name) for name in layout.books}


def sample_rates(layout: Layout, plan: str, policy: Policies) -> pd.DataFrame:
    """By policy year, what the projection uses for each of `RISKS`, without margins and with them.

    Where a formula of the company's makes one vary, it is that of the year's first projected month on a level curve.
    """
    assert layout.scenarios is not None
    book = layout.books[plan]
    economy = Economy.level(layout.scenarios.curve, book.months_to_run_off(policy), book.funds)
    years, prudent = _risks(book, policy, economy)
    anticipated, mortality = _risks(book.without(*MARGINS), policy, economy)[1], book.assumptions.mortality
    today = PlanMortality.of(plan, book.plan, layout.valuation.settings.assumptions)
    assert mortality is not None and today is not None
    needed = np.isin(np.arange(years.max()) + 1, years)[None]
    underwritten, since = as_underwritten(policy, needed)
    columns = {
        "policy_year": years,
        "age": policy.issue_age[0] + years - 1,
        "q_today": today.anticipated(policy, needed, book.date)[needed],
        "company_weight": company_weights(underwritten.issue_age, since.shape[1], *mortality.grading)[since],
    }
    for risk in RISKS:
        columns |= {f"anticipated_{risk}": anticipated[risk], f"prudent_{risk}": prudent[risk]}
    return pd.DataFrame(columns)


def _risks(book: Book, policy: Policies, economy: Economy) -> tuple[Ints, dict[str, Floats]]:
    working = book.shown(policy, economy, "adequacy").working(["policy_year", *BEHIND_RISKS])
    years, first = np.unique(working["policy_year"], return_index=True)
    q, lapse, upkeep, margin, prices, premium = (working[name][first] for name in BEHIND_RISKS)
    return years.astype(np.int64), dict(zip(RISKS, (q, lapse, 12 * upkeep * margin / prices, premium), strict=True))


def net_spread_steps(layout: Layout, name: str) -> dict[str, float]:
    """VM-20 §9.F.1.c for one segment, step by step. Empty if none of its bonds has a rating and a spread."""
    settings = layout.valuation.settings
    assert settings.assets is not None
    segment, credit = settings.assets.segments[name], settings.assets.credit()
    bonds = None if segment.bonds is None else StartingBonds.of(segment.bonds, settings.valuation.date, segment)
    rating, life, spread, value = segment.priced(bonds)
    if not len(value):
        return {}
    weights = value * np.minimum(life, 3)
    threshold = np.array([THRESHOLD_RATING]), np.array([np.average(life, weights=value)])
    return {
        "value": float(value.sum()),
        "life": float(threshold[1][0]),
        "spread": float(np.average(spread, weights=weights)),
        "baseline": float(np.average(credit.baseline(rating, life), weights=weights)),
        "spread_factor": float(np.average(credit.spread_factor(rating, life), weights=weights)),
        "expense": segment.investment_expense,
        "threshold_spread": float(credit.spreads(*threshold)[0, 0]),
        "threshold_baseline": float(credit.baseline(*threshold)[0]),
        "threshold_spread_factor": float(credit.spread_factor(*threshold)[0]),
        "threshold_expense": THRESHOLD_EXPENSE,
    }
