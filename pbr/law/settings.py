"""The law of one valuation: a state, the company's elections and its sources of interest rates."""

import datetime as dt
from collections.abc import Collection, Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from pbr.arrays import Dates, Ints, Mask
from pbr.errors import InputError, Problem
from pbr.files.settings import Section
from pbr.law.calendar_rates import CalendarRates, Rate, life_band, nonforfeiture_rate
from pbr.law.rate_sources import InterestSources, Year, exact
from pbr.law.rulings import Ruling
from pbr.law.states import Jurisdiction, Rule, State, shipped
from pbr.products.plans import Day, PlanElections
from pbr.tables.fields import Dollars

__all__ = ["Elections", "InterestSources", "Jurisdiction", "Law"]

# Valuation Manual §II.1.G
COMPANY_PREMIUM_LIMIT = 300e6
GROUP_PREMIUM_LIMIT = 600e6


class Exemption(Section):
    """The Life PBR Exemption for some years of issue, with the greatest prior-year premium behind any of them."""

    years: tuple[Annotated[Year, Field(ge=2017)], ...] = Field(min_length=1)
    premium: Dollars | None = None
    group_premium: Dollars | None = None
    """Across the NAIC group, if the company is in one."""
    exercised_options_only: bool = False
    """The company's only new policies come from options on policies outside VM-20."""

    @model_validator(mode="after")
    def _qualifies(self) -> Self:
        if self.exercised_options_only:
            if self.premium is not None or self.group_premium is not None:
                raise ValueError("Give the premiums or exercised_options_only, not both.")
            return self
        if self.premium is None:
            raise ValueError("Give the exemption premium of the year before, or exercised_options_only = true.")
        if self.group_premium is not None and self.group_premium < self.premium:
            raise ValueError("group_premium includes the company's own, so it cannot be less than premium.")
        limits = (
            ("premium", self.premium, COMPANY_PREMIUM_LIMIT),
            ("group_premium", self.group_premium or 0.0, GROUP_PREMIUM_LIMIT),
        )
        for key, premium, limit in limits:
            if premium >= limit:
                raise ValueError(
                    f"The Life PBR Exemption needs {key} below {limit:,.0f}, not {premium:,.0f} "
                    "(Valuation Manual §II.1.G). Take these years out."
                )
        return self


class Elections(PlanElections):
    """Each date is the first date of issue to which the rule applies."""

    nonforfeiture_law: Day | None = None
    cso_1958: Day | None = None
    csi_1961: Day | None = None
    cso_1980: Day | None = None
    model_830: Day | None = None
    annuity_1971: Day | None = None
    group_annuity_1971: Day | None = None
    annuity_1983: Day | None = None
    annuity_2000: Day | None = None
    iar_2012: Day | None = None
    december_reference: Year | None = None
    """The first year of issue whose reference period ends in December."""
    quarterly_reference: Year | None = None
    """The first year of issue whose annuity formula takes the quarter's average."""
    life_pbr_exemption: tuple[Exemption, ...] = ()
    vm22_exemption: bool = False
    """The company's annuities are exempt from principle-based reserves."""


Timeline = tuple[tuple[Rule[Any], ...], Dates, Ints]
"""A topic's rules in order, their starts, and at each the latest that is not for single premiums alone."""


@dataclass(frozen=True, eq=False)
class Law:
    jurisdiction: State
    elections: Elections = field(default_factory=Elections)
    interest: InterestSources = field(default_factory=InterestSources)

    def __post_init__(self) -> None:
        if problems := [*self._outside_windows(self.elections, "elections"), *self._options_not_open()]:
            raise InputError(*problems)
        self.rates  # noqa: B018 (reading the user's rates checks them)

    def __getstate__(self) -> dict[str, Any]:
        """A task does not carry the timelines, whose rules pickle cannot name."""
        return {name: value for name, value in vars(self).items() if name != "_timelines"}

    @classmethod
    def of(cls, state: str, **elections: Any) -> Self:
        return cls(shipped(state), Elections(**elections))

    @cached_property
    def rates(self) -> CalendarRates:
        return CalendarRates(self.interest, self.elections.december_reference, self.elections.quarterly_reference)

    @cached_property
    def exempt_years(self) -> list[int]:
        return sorted({year for exemption in self.elections.life_pbr_exemption for year in exemption.years})

    def operative_dates(self, plan: PlanElections | None = None, name: str = "") -> dict[str, dt.date]:
        """A plan's election, else the company's, else the law's default."""
        if plan is not None and (problems := list(self._outside_windows(plan, f"plans.{name}.elections"))):
            raise InputError(*problems)
        own, company = vars(plan) if plan else {}, vars(self.elections)
        return {
            key: own.get(key) or company[key] or window.unelected for key, window in self.jurisdiction.windows.items()
        }

    def ruling(
        self,
        topic: str,
        issued: Dates,
        kinds: Collection[str] = (),
        single_premium: Mask | bool = False,
        operative: Mapping[str, dt.date] | None = None,
    ) -> Ruling:
        """For each date of issue, the rule with the latest start of those that are for any of these `kinds`."""
        dates = operative or self.operative_dates()
        if (key := (topic, tuple(kinds), tuple(dates.items()))) not in self._timelines:
            self._timelines[key] = self._timeline(topic, kinds, dates)
        rules, starts, general = self._timelines[key]
        latest = np.searchsorted(starts, issued, side="right") - 1
        return Ruling(rules, np.where(single_premium, latest, general[latest]))

    @cached_property
    def _timelines(self) -> dict[Hashable, Timeline]:
        return {}

    def _timeline(self, topic: str, kinds: Collection[str], dates: Mapping[str, dt.date]) -> Timeline:
        def start(rule: Rule[Any]) -> dt.date:
            return max((dates[day] if isinstance(day, str) else day for day in rule.starts), default=dt.date.min)

        fitting = (rule for rule in self.jurisdiction.rules[topic] if not rule.kinds or set(rule.kinds) & set(kinds))
        rules = (Rule[Any](cite=f"the rules for {self.jurisdiction.name} give none"), *sorted(fitting, key=start))
        starts = np.array([start(rule) for rule in rules], dtype="datetime64[D]")
        return rules, starts, np.maximum.accumulate([0 if rule.single_premium else n for n, rule in enumerate(rules)])

    def nonforfeiture_rate(self, year: int, guarantee_years: float) -> Rate:
        """The calendar-year nonforfeiture rate, with the floor of that year."""
        key = (year, life_band(guarantee_years))
        if key not in self._nonforfeiture_rates:
            valuation = self.rates.life(*key)
            if year in self.interest.section_7702:
                floor, cite = self.interest.section_7702[year], "interest.section_7702"
            else:
                ruling = self.ruling("nonforfeiture_floor", np.array([dt.date(year, 12, 31)], dtype="datetime64[D]"))
                floor, cite = ruling.values(0.0)[0], str(ruling.citation[0])
            self._nonforfeiture_rates[key] = nonforfeiture_rate(valuation, exact(floor), cite)
        return self._nonforfeiture_rates[key]

    @cached_property
    def _nonforfeiture_rates(self) -> dict[tuple[int, int], Rate]:
        return {}

    def _outside_windows(self, elections: PlanElections, section: str) -> Iterator[Problem]:
        for key, day in elections:
            if not isinstance(day, dt.date):
                continue
            window = self.jurisdiction.windows.get(key)
            if window is None:
                message = f"{self.jurisdiction.name} has no such election."
                yield Problem("Bad election", message, column=f"{section}.{key}", remedy="Leave it out.")
            elif not window.earliest <= day <= window.latest:
                message = f"{day} is outside what {window.cite} allows."
                remedy = f"Give a date from {window.earliest} to {window.latest}."
                yield Problem("Bad election", message, column=f"{section}.{key}", remedy=remedy)

    def _options_not_open(self) -> Iterator[Problem]:
        for key in ("december_reference", "quarterly_reference"):
            if getattr(self.elections, key) is None:
                continue
            if key not in self.jurisdiction.reference_options:
                message = f"{self.jurisdiction.name} does not offer this reference period."
                yield Problem("Bad election", message, column=f"elections.{key}", remedy="Leave it out.")
            elif self.interest.monthly_yields is None:
                message = "The shipped averages all end in June."
                yield Problem(
                    "Bad election", message, column=f"elections.{key}", remedy="Give interest.monthly_yields."
                )
