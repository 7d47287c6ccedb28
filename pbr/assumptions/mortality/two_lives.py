"""Assumed mortality of two lives. Each is rated, improved and given its margins before they are joined."""

import datetime as dt
from collections.abc import Callable

import numpy as np

from pbr.arrays import Floats, Mask
from pbr.assumptions.mortality.settings import MortalitySettings
from pbr.errors import InputError, Problem
from pbr.products.policies import Policies
from pbr.products.two_lives.rates import is_joint, joined, to_end_of

OfOneLife = Callable[[Policies, Mask], Floats]


def of_each(settings: MortalitySettings, policies: Policies, needed: Mask, of_one: OfOneLife) -> tuple[Floats, Floats]:
    for key in ("table", "industry", "company", "company_multiple"):
        if (table := getattr(settings, key)) is not None and is_joint(table):
            message = "It is a table of two lives, and mortality is assumed for each life before they are joined."
            remedy = "Give the rates of one life."
            raise InputError(Problem("Bad setting", message, column=f"assumptions.mortality.{key}", remedy=remedy))
    return to_end_of(settings.table or settings.industry, policies, needed, of_one)


def of_both(settings: MortalitySettings, policies: Policies, needed: Mask, of_one: OfOneLife) -> Floats:
    """As seen at issue, like the valuation rates with which these are compared."""
    return joined(policies, *of_each(settings, policies, needed, of_one), settings) * needed


def of_the_living(
    settings: MortalitySettings, policies: Policies, needed: Mask, date: dt.date, of_one: OfOneLife
) -> Floats:
    """After a first death that the in-force records, a last survivor policy has its survivor's own rates.

    With none recorded it keeps those of Frasier's method, since many first deaths are never reported.
    """
    first, second = of_each(settings, policies, needed, of_one)
    q = joined(policies, first, second, settings)
    if policies.last_survivor:
        first_dead, second_dead = ((life.death_date <= np.datetime64(date))[:, None] for life in policies.each_life)
        q = np.select([first_dead & ~second_dead, second_dead & ~first_dead], [second, first], q)
    return q * needed
