"""The minimum standard of annuities and guaranteed interest contracts."""

import datetime as dt
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import Literal

from pbr.arrays import Floats, Mask
from pbr.law.rulings import Ruling
from pbr.law.settings import Law
from pbr.notices import Notice
from pbr.products.policies import Policies
from pbr.tables.lives import Lives

Contract = Literal["immediate", "settlement", "deferred", "gic"]
TABLES_OF_1983 = {"1983 Table a", "1983 GAM"}
BY_REGULATION = {"annuity_2000": "Annuity 2000 and 1994 GAR", "iar_2012": "2012 IAR"}


@dataclass(frozen=True)
class AnnuityStandard:
    """Call `require` on a ruling before using it, unless the plan states its own."""

    table: Ruling
    """Its values are table names, "2012 IAR" and "1994 GAR" among them."""
    interest: Ruling
    if_adopted_early: Mapping[str, Ruling]
    """Under the model law, by each election that is not given: `table`, were that at the start of its window."""

    @property
    def fixed_interest(self) -> Floats:
        """NaN where the rate is not a fixed one."""
        return self.interest.values(float("nan"))

    @property
    def calendar_year(self) -> Mask:
        return self.interest.says("calendar_year")

    @property
    def vm_v(self) -> Mask:
        return self.interest.says("vm_v")

    def notices(self, policies: Policies) -> list[Notice]:
        """For contracts that are valued on `table`."""
        return [*self._of_1983_tables(policies), *self._of_later_tables(policies)]

    def _of_later_tables(self, policies: Policies) -> Iterator[Notice]:
        for key, early in self.if_adopted_early.items():
            if (doubtful := early.values("") != self.table.values("")).any():
                fact = (
                    f"Some annuities were issued shortly before the NAIC's date for {BY_REGULATION[key]}, and are on "
                    "an older table. In a state that required the new one sooner, their reserves are too low."
                )
                remedy = f"Set elections.{key} to your state's date."
                yield Notice("model_law_default", fact, remedy, policies=policies.count(doubtful))

    def _of_1983_tables(self, policies: Policies) -> list[Notice]:
        unelected = self.table.each(lambda rule: not TABLES_OF_1983.isdisjoint(rule.options))
        if not unelected.any():
            return []
        fact = (
            "Annuities issued from 1983 to 2000 are on the 1971 tables. States required the lighter 1983 tables from "
            "dates that are not shipped."
        )
        remedy = "Set elections.annuity_1983 to your state's date."
        return [Notice("annuity_1983_not_elected", fact, remedy, policies=policies.count(unelected))]


def annuity_standard(
    lives: Lives, law: Law, contract: Contract, *, group: bool = False, single_premium: Mask | bool = True
) -> AnnuityStandard:
    """A "settlement" is an immediate annuity that settles a tort, workers' compensation or disability claim."""
    payout = contract in ("immediate", "settlement")
    if contract == "gic":
        kinds = {"gic"}
    elif group:
        kinds = {"group"}
    else:
        kinds = {"individual", "immediate" if payout else "deferred"}
    if payout:
        kinds |= {"payout", "settlement"} if contract == "settlement" else {"payout"}

    def table(**moved: dt.date) -> Ruling:
        of_table = {"group"} if contract == "gic" else kinds
        return law.ruling("annuity_table", lives.issue_date, of_table, operative=law.operative_dates() | moved)

    not_given = [key for key in BY_REGULATION if law.jurisdiction.is_model and getattr(law.elections, key) is None]
    return AnnuityStandard(
        table(),
        law.ruling("annuity_interest", lives.issue_date, kinds, single_premium),
        {key: table(**{key: law.jurisdiction.windows[key].earliest}) for key in not_given},
    )
