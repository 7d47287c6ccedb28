"""Payments that go on while something lasts: an annuity's instalments, or the premiums that a disability waives.

From one payment to the next, the reserve earns interest, and then grows by what the table expects those who drop out
to release. Both are counted from the last payment, so the lines of consecutive periods add up exactly.
"""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pbr.arrays import Floats, Money, at, ratio


class SoFar(NamedTuple):
    """The reserve at a time, and the totals of its lines up to then."""

    level: Money
    interest: Money
    released: Money
    paid: Money


@dataclass(frozen=True)
class Stream:
    months: Floats
    """From issue, rising: a time at or before the first that is asked about, and then that of each payment."""
    amount: Money
    chance: Callable[[Floats], Floats]
    """That it lasts to each time. Only the ratios matter."""
    interest: Floats

    @cached_property
    def _after_payments(self) -> tuple[Floats, Money]:
        chance = self.chance(self.months)
        weight = chance * self._growth(self.months[:, :1] - self.months)
        to_come = np.zeros(weight.shape)
        to_come[:, :-1] = np.cumsum((self.amount * weight)[:, :0:-1], axis=1)[:, ::-1]
        return chance, ratio(to_come, weight)

    def at(self, month: Floats) -> SoFar:
        """A payment that falls at that very time has been made."""
        chance, value = self._after_payments
        last = np.maximum((self.months <= month[:, None]).sum(axis=1) - 1, 0)
        width = int(last.max(initial=0))
        made = np.arange(width) < last[:, None]
        grown = value[:, :width] * self._growth(np.diff(self.months[:, : width + 1], axis=1))
        paid = self.amount[:, 1 : width + 1] * (chance[:, 1 : width + 1] > 0)
        survivors = grown * ratio(chance[:, :width], chance[:, 1 : width + 1])

        since = at(value, last) * self._growth((month - at(self.months, last))[:, None])[:, 0]
        level = since * ratio(at(chance, last), self.chance(month[:, None])[:, 0])
        return SoFar(
            level,
            ((grown - value[:, :width]) * made).sum(axis=1) + since - at(value, last),
            ((survivors - grown) * made).sum(axis=1) + level - since,
            (paid * made).sum(axis=1),
        )

    def between(self, start: Floats, end: Floats) -> SoFar:
        """The reserve at the `end`, and the lines since the `start`."""
        then, now = self.at(start), self.at(end)
        return SoFar(now.level, now.interest - then.interest, now.released - then.released, now.paid - then.paid)

    def _growth(self, months: Floats) -> Floats:
        return np.exp(np.log1p(self.interest)[:, None] * months / 12)
