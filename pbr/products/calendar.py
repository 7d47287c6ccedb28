"""The calendar on which a policy is projected."""

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np

from pbr.arrays import Floats, Ints, Mask, first_years
from pbr.products.dates import elapsed, position
from pbr.products.policies import Policies


@dataclass(frozen=True)
class Calendar:
    """Policy months, counted from 0 at issue. Each policy's nearest monthiversary is taken as the valuation date."""

    start: Ints
    """The policy month that is projection month 0."""
    end: Ints
    """The first policy month without cover."""
    period: Ints
    """Months between premiums."""
    paid_to: Ints
    deducted: Ints
    """The policy month in which the valuation date falls. Its charges have been taken."""
    shift: Floats
    """Months from the valuation date to the monthiversary that stands for it."""

    @classmethod
    def of(cls, policies: Policies, years: Ints, date: dt.date) -> "Calendar":
        now = position(policies, date)
        end = 12 * years
        if (extended := ~np.isnat(policies.term_end_date)).any():
            expiry = np.where(extended, policies.term_end_date, policies.issue_date)
            exact = elapsed(policies.issue_date, expiry, 1)
            # Cover that runs only days into a policy year keeps a month of it, which holds the pure endowment.
            months = np.maximum(np.rint(exact), 12 * np.ceil(exact / 12) - 11).astype(np.int64)
            end = np.where(extended, np.clip(months, now.month + 1, end), end)
        start = np.minimum(now.month + (now.month_fraction > 0.5), end - 1)
        shift = start - now.month - now.month_fraction
        return cls(start, end, 12 // policies.premium_mode, now.paid_to, now.month, shift)

    def without_advance_premiums(self) -> "Calendar":
        """What is paid beyond the next anniversary is an advance premium: a liability of its own, applied when due."""
        return replace(self, paid_to=np.minimum(self.paid_to, 12 * (self.deducted // 12 + 1)))

    @property
    def months(self) -> Ints:
        return self.end - self.start

    @property
    def skips_anniversary(self) -> Mask:
        """Whether the valuation date is moved forward to one."""
        return (self.start > self.deducted) & (self.start % 12 == 0)

    @property
    def horizon(self) -> int:
        """Months to the end of the projection year in which the last cover ends."""
        return 12 * -(-int(self.months.max()) // 12)

    def remaining(self, width: int) -> Mask:
        """The policy years that the projection touches."""
        return first_years(-(-self.end // 12), width) & ~first_years(
            np.minimum(self.deducted, self.paid_to) // 12, width
        )
