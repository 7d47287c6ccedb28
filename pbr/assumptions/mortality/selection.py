"""How much lighter a life's mortality would be, had it passed underwriting again."""

from dataclasses import replace

import numpy as np

from pbr.arrays import Floats, Ints, Mask, ratio
from pbr.assumptions.mortality.converted import as_underwritten, years_before_conversion
from pbr.assumptions.mortality.rates import MortalityAssumption, table_rates
from pbr.products.policies import Policies


class Reselection:
    """For some lives and their policy years that are `needed`. Lives that the tables treat alike are looked up once.

    The company's rates serve where it has them for both issue ages, and the industry table elsewhere.
    """

    def __init__(self, mortality: MortalityAssumption, policies: Policies, needed: Mask) -> None:
        lives, later = as_underwritten(policies, needed)
        self._mortality, since = mortality, years_before_conversion(policies)
        columns = since[:, None] + np.arange(needed.shape[1])
        standing = [np.take_along_axis(q, columns, axis=1) for q in self._unadjusted(lives, later)]
        kind = np.zeros(len(policies))
        for number, rows in enumerate(policies.kinds):
            kind[rows] = number
        first, self._cell = alike(kind, policies.issue_age, needed, *standing)
        self._lives, self._needed = policies.take(first), needed[first]
        self._standing = [q[first] for q in standing]

    def after(self, years: int) -> Floats:
        """The newly select rate over the point-in-scale one, in each policy year after the first `years`.

        It is at most 1, and is 1 at an age for which no table has select rates.
        """
        lives, needed = replace(self._lives, issue_age=self._lives.issue_age + years), self._needed[:, years:]
        found = np.ones(needed.shape)
        for new, standing in zip(self._unadjusted(lives, needed), self._standing, strict=True):
            share = ratio(new, standing[:, years:], 1.0)
            found = np.where(np.isnan(share), found, share)
        return np.minimum(found, 1.0)[self._cell]

    def _unadjusted(self, lives: Policies, needed: Mask) -> list[Floats]:
        """The industry's rates, and then any of the company's; NaN where there are none."""
        mortality = self._mortality
        published = table_rates(mortality.table or mortality.industry, lives, needed, optional=needed)
        if not mortality.has_company_rates:
            return [published]
        own = table_rates(mortality.company, lives, needed, optional=needed) if mortality.company else published
        if mortality.company_multiple is not None:
            own = own * mortality.company_multiple.where_given(lives, needed.shape[1])
        return [published, own]


def left_at_start(staying: Floats) -> Floats:
    """The chance of reaching the start of each year, from that of staying through each."""
    before: Floats = np.pad(staying[:, :-1], ((0, 0), (1, 0)), constant_values=1.0)
    return np.multiply.accumulate(before, axis=1)


def alike(*traits: np.ndarray) -> tuple[Ints, Ints]:
    """The first of each set of rows that agree in all the `traits`, and the set that each row is in."""
    numbers: dict[bytes, int] = {}
    rows = np.column_stack(traits).astype(float)
    cell = np.array([numbers.setdefault(row.tobytes(), len(numbers)) for row in rows], dtype=np.int64)
    return np.unique(cell, return_index=True)[1], cell
