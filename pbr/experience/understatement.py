"""Signs that a history understates its rates. None proves it, so each is a notice."""

from collections.abc import Iterator

import numpy as np

from pbr.experience.exposure import Period
from pbr.experience.history import DAY, History

LONGEST_QUIET_DAYS = 183
# Some systems date every termination on the first of a month.
LONGEST_MONTH = 31
TOO_MANY_TO_MISS = 20
SPELLS_SHOWN = 3


def missing_terminations(history: History, period: Period) -> Iterator[str]:
    """Spells with no termination that last half a year or should have had many, and policies that vanish."""
    start, end = np.datetime64(period.start, "D"), np.datetime64(period.end, "D")
    ended = history.termination_date[(history.termination_date >= start) & (history.termination_date <= end)]
    days = np.unique(np.concatenate([ended, [start - DAY, end + DAY]]))
    quiet = np.diff(days).astype(np.int64) - 1
    missed = len(ended) * quiet / np.maximum((period.end - period.start).days + 1 - quiet, 1)
    odd = (quiet > LONGEST_QUIET_DAYS) | ((quiet > LONGEST_MONTH) & (missed >= TOO_MANY_TO_MISS))
    longest = sorted(at for at in np.argsort(-quiet, kind="stable")[:SPELLS_SHOWN] if odd[at])
    if spells := " or ".join(f"from {days[at] + DAY} to {days[at + 1] - DAY}" for at in longest):
        yield f"The history has no termination {spells}. If any are missing, the rates are understated."
    if lost := (history.drops_out() & (history.observed_to >= start) & (history.observed_to < end)).sum():
        yield (
            f"{lost:,} rows are last observed within the period, while still in force. Lapses gather at the "
            "anniversary that they do not reach, so lapse rates are understated. Study them to their own last day."
        )


def unpaid_deaths(history: History, period: Period) -> Iterator[str]:
    """An extract may show 0 for a claim that is still to be paid."""
    start, end = np.datetime64(period.start, "D"), np.datetime64(period.end, "D")
    died = (history.termination_cause == "death") & (history.exit_day >= start) & (history.exit_day <= end)
    if unpaid := (died & (history.claim_amount == 0)).sum():
        yield (
            f"{unpaid:,} deaths have a claim of 0, and add nothing to mortality by amount. For a claim that is still "
            "to be paid, give its amount or leave the cell blank."
        )
