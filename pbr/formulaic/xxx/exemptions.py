"""The conditions on which Model 830 §6G and §6H excuse a policy from unitary reserves."""

import numpy as np

from pbr.arrays import Ints, Mask, Money, first_years
from pbr.formulaic.crvm import ROUNDING, Contract, crvm
from pbr.products.traditional.plan import Schedule

FINAL_PERIOD_UNDER = 10
OLDEST_JUVENILE = 24


def _steps(values: Money, years: Ints) -> Mask:
    """True in each year, of the first `years`, after which the amount changes."""
    steps = np.zeros(values.shape, dtype=bool)
    steps[:, :-1] = ~np.isclose(values[:, 1:], values[:, :-1], rtol=ROUNDING, atol=0.0)
    return steps & first_years(years - 1, values.shape[1])


def _first(steps: Mask, otherwise: Ints) -> Ints:
    return np.where(steps.any(axis=1), steps.argmax(axis=1) + 1, otherwise)


def renewable_term(schedule: Schedule, current: Money, tabular: Contract) -> Mask:
    """§6G: level premiums for n years at a time, never below the net premiums of `tabular`, and no cash values."""
    steps = _steps(schedule.premium, schedule.years) | _steps(current, schedule.years)
    year = np.arange(1, steps.shape[1] + 1)
    n = _first(steps, schedule.years)
    final = schedule.years - (steps * year).max(axis=1)
    renewals = (year % n[:, None] == 0) & (year <= (schedule.years - final)[:, None])
    regular = ~(steps & ~renewals).any(axis=1) & ((final == n) | ((final < FINAL_PERIOD_UNDER) & (final < 2 * n)))
    adequate = (crvm(tabular, renewals).net_premium * (1 - ROUNDING) <= schedule.premium).all(axis=1)
    return regular & adequate & ~schedule.cash_value.any(axis=1)


def juvenile(schedule: Schedule, current: Money, issue_age: Ints) -> Mask:
    """§6H: level, with no cash value, up to a date by age 25, and level again after it, on the `current` scale."""
    steps = _steps(current, schedule.premium_years) | _steps(schedule.death_benefit, schedule.years)
    period = _first(steps, schedule.years)
    early_value = (schedule.cash_value * first_years(period - 1, steps.shape[1])).any(axis=1)
    return (steps.sum(axis=1) == 1) & (issue_age + period <= OLDEST_JUVENILE + 1) & ~early_value
