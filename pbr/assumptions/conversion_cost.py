"""What a term conversion costs: the deaths of the new policy beyond those of a newly underwritten life."""

import datetime as dt
from dataclasses import replace

import numpy as np

from pbr.arrays import Floats, Mask, first_years, ratio
from pbr.assumptions.mortality.rates import MortalityAssumption, scaled
from pbr.assumptions.mortality.selection import Reselection, alike, left_at_start
from pbr.assumptions.settings import Conversion
from pbr.products.policies import Policies
from pbr.products.traditional.conversion import END_OF_LIFE
from pbr.tables.rates import RateTable

BY_AGE_AND_YEAR = {"issue_age", "attained_age", "policy_year"}
"""With no other keys, policies of one age and with the same mortality have the same cost."""


def extra_deaths(converted: Floats, select: Floats, lapse: Floats, interest: float) -> Floats:
    """Their value for each dollar converted, from rates by year since conversion. Claims are paid at mid-year.

    The new policy is whole life, and a death costs the face amount less its net level reserve on the `select` rates.
    """
    v, years = 1 / (1 + interest), np.arange(select.shape[1])
    paying = left_at_start((1 - select) * v)
    annuity = ratio(np.cumsum(paying[:, ::-1], axis=1)[:, ::-1], paying)
    at_risk = np.pad(annuity[:, 1:], ((0, 0), (0, 1))) / annuity[:, :1]
    in_force = left_at_start((1 - converted) * (1 - lapse))
    return np.cumsum(v ** (years + 0.5) * in_force * (converted - select) * at_risk, axis=1)[:, -1]


def costs(rule: Conversion, mortality: MortalityAssumption, policies: Policies, wanted: Mask, date: dt.date) -> Floats:
    """For each dollar converted on each anniversary that is `wanted`. Column 0 is the date of issue.

    The rates are the prudent ones, with the life's rating. A conversion is never a gain.
    """
    assert mortality.conversion_multiple is not None and rule.interest is not None
    if not wanted.any():
        return np.zeros(wanted.shape)
    why = "is on two lives, and the cost of a conversion is worked out only for one"
    convertible = np.asarray(wanted.any(axis=1))
    policies.refuse(convertible & policies.two_lives, "Not supported", why, "plan", "State conversion.cost.")
    lifetime = END_OF_LIFE - policies.issue_age
    needed = first_years(lifetime * convertible, int(lifetime.max()))
    needed &= ~first_years(wanted.argmax(axis=1), needed.shape[1])
    ordinary = mortality.model_copy(update={"conversion_multiple": RateTable.constant(1.0)})
    standing = np.where(needed, ordinary.prudent(policies, needed, date), 1.0)
    first = cell = np.arange(len(policies))
    if {*mortality.conversion_multiple.keys, *rule.lapse.keys} <= BY_AGE_AND_YEAR:
        first, cell = alike(policies.issue_age, wanted, standing)
    policies, wanted, needed, standing = policies.take(first), wanted[first], needed[first], standing[first]

    found = np.zeros(wanted.shape)
    reselection = Reselection(mortality, policies, needed)
    for years in np.flatnonzero(wanted[:, : needed.shape[1]].any(axis=0)).tolist():
        rows = np.flatnonzero(wanted[:, years])
        new = replace(policies.take(rows), issue_age=policies.issue_age[rows] + years)
        q = standing[rows, years:]
        alive = q < 1
        converted = scaled(q, mortality.conversion_multiple.by_year(new, alive))
        select = scaled(q, reselection.after(years)[rows])
        found[rows, years] = extra_deaths(converted, select, rule.lapse.by_year(new, alive), rule.interest)
    return np.maximum(found, 0.0)[cell]
