"""The policies to which the nonforfeiture law does not apply (subsection (i))."""

import numpy as np

from pbr.arrays import Mask, Money, Texts, first_years
from pbr.formulaic.nonforfeiture.adjusted_premiums import Guarantees
from pbr.formulaic.nonforfeiture.cash_values import adjusted_premiums
from pbr.formulaic.present_values import Discounting
from pbr.law.life import Standard

SMALL_VALUE = 0.025
EXPIRY_AGES = {15: 66, 20: 71}
"""The age before which an exempt term policy must expire, by the longest exempt term."""


def outside_the_law(standard: Standard) -> Texts:
    """Why a policy is exempt whatever its values, or "" if it is not."""
    group = standard.coverage.plan.business in ("group", "underwritten_group")
    return np.where(standard.nonforfeiture_law.applies, "group insurance" if group else "", "issued before the law")


def exemption(policy: Guarantees, standard: Standard, has_cash_values: bool) -> Texts:
    """Why each policy is exempt, or "" if it is not."""
    benefit, age = policy.death_benefit, standard.coverage.policies.oldest_age
    covered = first_years(policy.years, benefit.shape[1])
    adjusted = adjusted_premiums(policy, standard)
    bare = ~policy.endowment.any(axis=1) & (not has_cash_values)

    most = standard.nonforfeiture_law.exempt_term_years
    longest = np.minimum(most, np.where(most == 15, EXPIRY_AGES[15], EXPIRY_AGES[20]) - 1 - age)
    level_term = _level(benefit, covered) & _level(policy.premium, covered) & (policy.years <= longest)

    decreasing = (np.diff(benefit, axis=1) <= 0).all(axis=1) & ~_level(benefit, covered) & (longest > 0)
    if (bare & decreasing).any():
        decreasing &= adjusted.max(axis=1) < _level_term_premium(benefit[:, 0], np.maximum(longest, 1), standard)

    small = (policy.unfloored_values(adjusted)[:, :-1] <= SMALL_VALUE * benefit).all(axis=1)
    outside = outside_the_law(standard)
    return np.select(
        [outside != "", ~benefit.any(axis=1), bare & level_term, bare & decreasing, bare & small],
        [
            outside,
            "a pure endowment",
            "short level term insurance",
            "decreasing term insurance that costs less than short level term",
            "no value would exceed 2.5% of the insurance",
        ],
        "",
    )


def _level(amounts: Money, covered: Mask) -> Mask:
    return np.asarray((np.isclose(amounts, amounts[:, :1]) | ~covered).all(axis=1))


def _level_term_premium(amount: Money, years: np.ndarray, standard: Standard) -> Money:
    """The adjusted premium of the longest level term policy that is exempt."""
    basis = standard.nonforfeiture
    q = basis.whole_life()[:, : years.max()]
    covered = first_years(years, q.shape[1]).astype(float)
    term = Guarantees(
        Discounting.of(q * covered, basis.interest), years, amount[:, None] * covered, 0 * covered, covered
    )
    return adjusted_premiums(term, standard)[:, 0]
