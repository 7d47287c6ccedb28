"""The part of a year's cost of insurance that a YRT treaty has been paid for, and has still to earn."""

import datetime as dt
from dataclasses import replace

import numpy as np

from pbr.arrays import Floats
from pbr.formulaic.reserves import Timing
from pbr.formulaic.timing import Clock
from pbr.products.policies import NO_DATE, Policies


def unearned_part(policies: Policies, date: dt.date, timing: Timing, premium_mode: int | None) -> Floats:
    """To the treaty's next premium, or half its period under mean reserves. With no mode, it follows the policy's."""
    if premium_mode is None:
        return Clock.of(policies, date, timing).premium
    if timing == "mean":
        return np.full(len(policies), 0.5 / premium_mode)
    modes, paid_to = np.full(len(policies), premium_mode), np.full(len(policies), NO_DATE)
    return Clock.of(replace(policies, premium_mode=modes, paid_to_date=paid_to), date, timing).unearned
