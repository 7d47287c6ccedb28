"""The two tests that X factors must pass (Model 830 §5B(3)), over what is left of each policy's first segment."""

from collections.abc import Callable
from dataclasses import dataclass, fields

import numpy as np

from pbr.arrays import Floats, Ints, Mask, Money

YEARS_TESTED = 5
TRIAL_FACTORS = np.arange(1, 201) / 100
"""The level X factors that are tried: each whole percentage to 200%."""


@dataclass(frozen=True)
class Figures:
    """Death benefits for one policy of each row, or from `total` for them all. Totals add across blocks."""

    pv_with_x: Money
    pv_anticipated: Money
    pv_by_trial: Money
    """With each of `TRIAL_FACTORS` in place of the plan's own."""
    claims_with_x: Money
    """Death benefit times rate of mortality, in the current policy year and the next four."""
    claims_anticipated: Money
    claims_by_trial: Money

    def total(self, policy_count: Floats) -> "Figures":
        return Figures(*(np.einsum("i,i...", policy_count, getattr(self, item.name)) for item in fields(self)))

    def __add__(self, other: "Figures") -> "Figures":
        return Figures(*(getattr(self, item.name) + getattr(other, item.name) for item in fields(self)))

    @property
    def passes_present_value_test(self) -> Mask:
        return _at_least(self.pv_with_x, self.pv_anticipated)

    @property
    def passes_five_year_test(self) -> Mask:
        return np.asarray(_at_least(self.claims_with_x, self.claims_anticipated).all(axis=-1))

    @property
    def smallest_x(self) -> Floats:
        """The least of `TRIAL_FACTORS` that passes both tests; NaN if none does."""
        passes = _at_least(self.claims_by_trial, self.claims_anticipated[..., None, :]).all(axis=-1)
        passes &= _at_least(self.pv_by_trial, np.asarray(self.pv_anticipated)[..., None])
        return np.where(passes.any(axis=-1), TRIAL_FACTORS[passes.argmax(axis=-1)], np.nan)


def _at_least(left: Money, right: Money) -> Mask:
    return left >= right * (1 - 1e-12)


def figures(
    tabular: Floats,
    with_x: Floats,
    anticipated: Floats,
    death_benefit: Money,
    interest: Floats,
    year: Ints,
    fraction: Floats,
    trials: Floats = TRIAL_FACTORS,
    with_level_x: Callable[[float], Floats] | None = None,
) -> Figures:
    """Rates are by policy year, and `death_benefit` is 0 after the first segment. `interest` is the basic reserve's.

    `year` and `fraction` say where each policy stands. Deaths are paid at the end of their policy year. The
    `trials` take most of the time, and only `smallest_x` needs them. `with_level_x` gives a trial's rates, if
    they are not that multiple of the `tabular` ones.
    """
    width = death_benefit.shape[1]
    left = (death_benefit > 0) * (np.arange(1, width + 1) - year[:, None])
    column = year[:, None] + np.arange(max(int(left.max(initial=0)), YEARS_TESTED))

    def ahead(values: Floats) -> Floats:
        return np.take_along_axis(values, np.minimum(column, width - 1), axis=1) * (column < width)

    benefit, tabular, with_x, anticipated = map(ahead, (death_benefit, tabular, with_x, anticipated))
    v = 1 / (1 + interest[:, None])

    def present_value(q: Floats, multiples: Floats) -> Money:
        value = np.zeros((len(q), len(multiples)))
        for t in reversed(range(q.shape[1])):
            part = 1 - fraction[:, None] if t == 0 else 1.0
            dying = np.minimum(q[:, t, None] * multiples, 1.0)
            dying = dying * part / (1 - dying * (1 - part)) if t == 0 else dying
            value = v**part * (value + dying * (benefit[:, t, None] - value))
        return value

    pv_with_x, pv_anticipated = (present_value(q, np.ones(1))[:, 0] for q in (with_x, anticipated))

    def claims(q: Floats) -> Money:
        return (q * benefit)[:, :YEARS_TESTED]

    pv_by_trial, claims_by_trial = present_value(tabular, trials), trials[:, None] * claims(tabular)[:, None]
    if with_level_x is not None:
        for place, factor in enumerate(trials):
            q = ahead(with_level_x(factor))
            pv_by_trial[:, place], claims_by_trial[:, place] = present_value(q, np.ones(1))[:, 0], claims(q)
    return Figures(pv_with_x, pv_anticipated, pv_by_trial, claims(with_x), claims(anticipated), claims_by_trial)
