"""Minimum cash values, on and between anniversaries."""

import numpy as np

from pbr.arrays import Ints, Money, first_years
from pbr.formulaic.nonforfeiture.adjusted_premiums import (
    Guarantees,
    adjusted_premiums_1941,
    adjusted_premiums_1980,
    equivalent_uniform_amount,
    whole_life_premium_1941,
)
from pbr.formulaic.present_values import Discounting
from pbr.law.life import Standard
from pbr.products.traditional.plan import Schedule


def guarantees(schedule: Schedule, standard: Standard) -> Guarantees:
    """The schedule on the nonforfeiture basis. It must hold no additions, riders or extra premiums."""
    law, width = standard.nonforfeiture_law, schedule.death_benefit.shape[1]
    law.require()
    fee = np.where(law.method == "1980", getattr(standard.coverage.plan, "policy_fee", 0.0), 0.0)
    premium = np.maximum(schedule.premium - fee[:, None], 0.0)
    # The in-force file may give no premium for a policy whose premiums are all paid. They are taken as level.
    level = ~premium.any(axis=1)
    premium[level] = first_years(schedule.premium_years[level], width)
    q, interest = law.basis.q, law.basis.interest
    for status in ("paid_up", "extended_term"):
        # Subsection (e)(8)(B): an option that has been taken is valued on the basis that set its amount.
        if (taken := (standard.coverage.policies.status == status) & (schedule.premium_years == 0)).any():
            basis = getattr(law, status)
            q, interest = np.where(taken[:, None], basis.q, q), np.where(taken, basis.interest, interest)
    discounting = Discounting.of(q[:, :width] * first_years(schedule.years, width), interest)
    return Guarantees(discounting, schedule.years, schedule.death_benefit, schedule.endowment, premium)


def years_to_age_ten(standard: Standard) -> Ints:
    return (10 - standard.coverage.policies.issue_age) * standard.nonforfeiture_law.juvenile_amount_rule


def adjusted_premiums(policy: Guarantees, standard: Standard, amount_1941: Money | None = None) -> Money:
    """By each policy's own method."""
    law = standard.nonforfeiture_law
    premium, older = adjusted_premiums_1980(policy).premium, law.method == "1941"
    if not older.any():
        return premium
    amount = equivalent_uniform_amount(policy, years_to_age_ten(standard)) if amount_1941 is None else amount_1941
    whole_life = whole_life_premium_1941(law.basis.whole_life(), law.basis.interest)
    return np.where(older[:, None], adjusted_premiums_1941(policy, amount, whole_life), premium)


def minimum_cash_values(schedule: Schedule, standard: Standard) -> Money:
    """Subsection (b), at the end of each policy year, with any endowment then due and before additions and loans."""
    policy = guarantees(schedule, standard)
    return np.maximum(policy.unfloored_values(adjusted_premiums(policy, standard))[:, 1:], 0.0) + policy.endowment


def between_anniversaries(last: Money, following: Money, premium: Money, elapsed: float, paid: float) -> Money:
    """Subsection (g): straight-line between the unfloored values, plus the adjusted premium paid ahead.

    `elapsed` and `paid` are the parts of the policy year that have passed and been paid for.
    """
    return np.maximum((1 - elapsed) * last + elapsed * following + (paid - elapsed) * premium, 0.0)
