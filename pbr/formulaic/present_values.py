"""The one backward recursion behind reserves, segments, cash values and the net premium reserve."""

from dataclasses import dataclass

import numpy as np

from pbr.arrays import Floats, Mask, Money, ratio
from pbr.formulaic.present_values_kernel import backward, level_renewal_premium, uniform_premiums


def plain(values: Floats) -> Floats:
    """One memory layout and type, so that each kernel is compiled once."""
    return np.require(values, np.float64, ("C", "W"))


def immediate_payment(interest: Floats) -> Floats:
    """i / ln(1 + i): what paying claims at death costs over paying them at the year's end."""
    return ratio(interest, np.log1p(interest), otherwise=1.0)


@dataclass(frozen=True)
class Discounting:
    """Interest and survivorship for each policy and policy year.

    Present values have one more column than there are years: column t is the value at the end of year t, for a policy
    then in force, of what falls in later years. Column 0 is the value at issue.
    """

    carry: Floats
    """The value at a year's start of 1 at its end for each policy that stays in force."""
    survival: Floats
    """The same before that year end's lapses."""
    claim: Floats
    """The value at a year's start of 1 paid on death within it."""

    @classmethod
    def of(cls, q: Floats, interest: Floats, *, immediate: bool = False, lapse: Floats | None = None) -> "Discounting":
        """`interest` has one rate for each policy. Lapses fall at the year's end."""
        v = 1 / (1 + interest[:, None])
        survival = 1 - q
        survival *= v
        claim = q * (v * immediate_payment(interest)[:, None] if immediate else v)
        return cls(survival if lapse is None else survival * (1 - lapse), survival, claim)

    def value(self, due: Money, ends: Mask | None = None) -> Money:
        """Present values of amounts `due` at each year's start. Nothing carries back over a year end in `ends`."""
        return backward(self._shaped(self.carry if ends is None else self.carry * ~ends), self._shaped(due))

    def uniform_premiums(self, cost: Money, gross: Money, at_issue: Money, ends: Mask | None = None) -> Money:
        """In each segment between `ends`, the one share of `gross` that pays for its `cost`; 0 if it has no premium.

        The first segment also pays for `at_issue`.
        """
        carry, cost, gross = map(self._shaped, (self.carry, cost, gross))
        return uniform_premiums(carry, cost, gross, self._ends(ends), plain(at_issue))

    def level_renewal_premium(self, cost: Money, gross: Money, ends: Mask | None = None) -> Money:
        """The `cost` after the first year, spread evenly over the years with a premium, to the first of `ends`."""
        carry, cost, gross = map(self._shaped, (self.carry, cost, gross))
        return level_renewal_premium(carry, cost, gross, self._ends(ends))

    def cost(self, death_benefit: Money, endowment: Money | None = None) -> Money:
        """Each year's benefits, valued at its start."""
        deaths = self.claim * death_benefit
        return deaths if endowment is None else deaths + self.survival * endowment

    def _shaped(self, values: Floats) -> Floats:
        return plain(values if np.shape(values) == self.carry.shape else np.broadcast_to(values, self.carry.shape))

    def _ends(self, ends: Mask | None) -> Mask:
        return np.zeros(self.carry.shape, dtype=bool) if ends is None else np.require(ends, bool, ("C", "W"))
