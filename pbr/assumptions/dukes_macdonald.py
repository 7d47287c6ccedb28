"""Mortality after a level period, by conservation of deaths.

Of the lapses beyond the ordinary ones, a share has the mortality of newly underwritten lives. Those who stay, and the
other excess lapsers, die at the rate that leaves the whole group's deaths in every later year as they would have been.
"""

import datetime as dt
from dataclasses import replace

import numpy as np

from pbr.arrays import Floats, Ints, Mask, first_years, ratio
from pbr.assumptions import post_level
from pbr.assumptions.mortality.converted import is_converted
from pbr.assumptions.mortality.rates import MortalityAssumption, scaled
from pbr.assumptions.mortality.selection import Reselection, alike, left_at_start
from pbr.assumptions.settings import DukesMacDonald, PostLevel
from pbr.products.policies import Policies
from pbr.tables.rates import RateTable


def selective_lapses(rule: PostLevel, lapse: RateTable, policies: Policies, rises: Floats, years: Ints) -> Floats:
    """By policy year, past ones too: the share of its survivors that lapses selectively at its end."""
    assert isinstance(rule.mortality, DukesMacDonald)
    goes_on = first_years(years - 1, rises.shape[1])
    staying = 1 - post_level.shocks(rule, np.roll(rises, -1, axis=1) * goes_on, policies)
    if rule.lapse is not None:
        risen = goes_on & (np.cumsum(rises, axis=1) > 0)
        ordinary = lapse.by_year(policies, risen)
        later = post_level.lapses(ordinary, rule, policies, rises)
        staying *= np.where(risen, np.minimum(ratio(1 - later, 1 - ordinary, 1.0), 1.0), 1.0)
    return rule.mortality.effectiveness.by_year(policies, staying < 1) * (1 - staying)


def persisters(q: Floats, select: Floats, share: Floats) -> Floats:
    """The rates of the rest, when a `share` of a group whose rates are `q` leaves it and has the `select` rates.

    Once the leavers outnumber all who would have been alive, the rate is 1.
    """
    everyone, leavers = left_at_start(1 - q), share[:, None] * left_at_start(1 - select)
    alive, deaths = everyone - leavers, everyone * q - leavers * select
    return np.where(alive > 0, np.minimum(ratio(deaths, alive), 1.0), 1.0)


def multiples(
    mortality: MortalityAssumption, policies: Policies, selective: Floats, years: Ints, date: dt.date
) -> tuple[Floats, Mask]:
    """By policy year: the multiple of mortality, and whether the method makes death certain where the table does not.

    It is worked out on the anticipated rates of a standard life, with no margin and no future improvement.
    """
    count, width = selective.shape
    affected = np.roll(np.cumsum(selective, axis=1) > 0, 1, axis=1) & first_years(years, width)
    affected[:, 0] = False
    _refuse_unless_select(mortality, policies, np.asarray(affected.any(axis=1)))
    standard = replace(policies, table_rating=np.ones(count), flat_extra=np.zeros(count))
    unscaled = mortality.model_copy(update={"multiple": 1.0})
    base = ordinary = unscaled.anticipated(standard, affected, date)
    if is_converted(policies).any():
        plain = unscaled.model_copy(update={"conversion_multiple": RateTable.constant(1.0)})
        ordinary = plain.anticipated(standard, affected, date)

    first, cell = alike(policies.issue_age, base, ordinary, selective)
    base, ordinary, selective, affected = base[first], ordinary[first], selective[first], affected[first]
    q, reselection = base.copy(), Reselection(mortality, standard.take(first), affected)
    for year in (np.flatnonzero(selective.any(axis=0)) + 1).tolist():
        rows = np.flatnonzero(selective[:, year - 1])
        select = scaled(ordinary[rows, year:], reselection.after(year)[rows])
        q[rows, year:] = persisters(q[rows, year:], np.minimum(select, q[rows, year:]), selective[rows, year - 1])
    return ratio(q, base, 1.0)[cell], (affected & (q == 1) & (base < 1))[cell]


def _refuse_unless_select(mortality: MortalityAssumption, policies: Policies, rows: Mask) -> None:
    """On an ultimate table underwriting makes no difference, so the method would do nothing."""
    remedy = "Give post_level.mortality as a list of multiples."
    why = "is on two lives, and the Dukes-MacDonald method is for one"
    policies.refuse(rows & policies.two_lives, "Not supported", why, "plan", remedy)
    select = np.full(len(policies), bool(mortality.company_multiple and mortality.company_multiple.select_years))
    for table, own in (mortality.company or mortality.table or mortality.industry).choose(policies):
        select[own] |= table.rates.select_years > 0
    why = "has no select mortality, which the Dukes-MacDonald method needs"
    policies.refuse(rows & ~select, "Bad setting", why, "plan", f"{remedy} Or use a select table.")
