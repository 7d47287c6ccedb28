"""The law of one valuation: a state, the company's elections and its sources of interest rates."""

import datetime as dt
from collections.abc import Collection, Hashable, Iterator, Mapping
from dataclasses import dataclass, field
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np
from pydantic import Field, model_validator

from pbr.arrays import Dates, Mask
from pbr.errors import InputError, Problem
from pbr.files.settings import Section
from pbr.law.calendar_rates import CalendarRates, Rate, life_band, nonforfeiture_rate
from pbr.law.model_dates import Start, StateDates, bounds
from pbr.law.rate_sources import InterestSources, Year, exact
from pbr.law.rulings import Ruling
from pbr.law.states import Jurisdiction, Rule, State, shipped
from pbr.law.timelines import Timeline, by_latest_start, in_written_order
from pbr.notices import Notice
from pbr.products.plans import Day, PlanElections
from pbr.tables.fields import Dollars

__all__ = ["Elections", "InterestSources", "Jurisdiction", "Law", "StateDates"]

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


@dataclass(frozen=True, eq=False)
class Law:
    jurisdiction: State
    elections: Elections = field(default_factory=Elections)
    interest: InterestSources = field(default_factory=InterestSources)
    state: StateDates = field(default_factory=StateDates)

    def __post_init__(self) -> None:
        problems = [*self._outside_windows(self.elections, "elections"), *self._options_not_open()]
        if problems := [*problems, *self._state_dates_at_odds()]:
            raise InputError(*problems)
        self.rates  # noqa: B018 (reading the user's rates checks them)

    def __getstate__(self) -> dict[str, Any]:
        """A task does not carry the timelines, whose rules pickle cannot name."""
        return {name: value for name, value in vars(self).items() if name != "_timelines"}

    @classmethod
    def of(cls, state: str, **elections: Any) -> Self:
        return cls(shipped(state), Elections(**elections))

    @property
    def name(self) -> str:
        return f"{self.state.name}, on the {self.jurisdiction.name}" if self.state.name else self.jurisdiction.name

    @property
    def notices(self) -> list[Notice]:
        if not self.jurisdiction.is_model:
            return []
        dates = {f"state.{key}": day for key, day in self.state if isinstance(day, dt.date)}
        given = ", ".join(f"{key} = {day}" for key, day in dates.items())
        fact = (
            f"The minimum standards are those of the NAIC's Model 820, not of {self.state.name or 'the state'}'s own "
            f"text, with {given or 'no dates of the state'}"
            f"{', and no higher rates for single premium life' * (self.state.single_premium_rates is False)}. "
            "Later tables and Model 830 start on the NAIC's dates unless [elections] has others. The nonforfeiture "
            "rules, and that every state had the 1980 amendments by 1989, are unconfirmed."
        )
        return [Notice("model_law", fact, "Check that the state's law does not depart from the model.")]

    @cached_property
    def rates(self) -> CalendarRates:
        return CalendarRates(self.interest, self.elections.december_reference, self.elections.quarterly_reference)

    @cached_property
    def exempt_years(self) -> list[int]:
        return sorted({year for exemption in self.elections.life_pbr_exemption for year in exemption.years})

    def operative_dates(self, plan: PlanElections | None = None, name: str = "") -> dict[str, Start]:
        """A plan's election, else the company's, else the law's default."""
        if plan is not None and (problems := list(self._outside_windows(plan, f"plans.{name}.elections"))):
            raise InputError(*problems)
        own, company = vars(plan) if plan else {}, vars(self.elections)
        dates: dict[str, Start] = {
            key: own.get(key) or company[key] or window.unelected for key, window in self.jurisdiction.windows.items()
        }
        return dates | self._blanks_filled

    @cached_property
    def _blanks_filled(self) -> dict[str, Start]:
        return self.state.starts(vars(self.elections)) if self.jurisdiction.is_model else {}

    def changes(self, topics: Collection[str], operative: Mapping[str, Start]) -> Dates:
        """In order, every date of issue on which a ruling on these topics may change."""
        starts = {day for topic in topics for rule in self.jurisdiction.rules[topic] for day in rule.starts}
        days = [day for start in starts for day in bounds(operative[start] if isinstance(start, str) else start)]
        return np.unique(np.array(days, dtype="datetime64[D]"))

    def ruling(
        self,
        topic: str,
        issued: Dates,
        kinds: Collection[str] = (),
        single_premium: Mask | bool = False,
        operative: Mapping[str, Start] | None = None,
    ) -> Ruling:
        """For each date of issue, the rule that governs of those that are for any of these `kinds`.

        Under the model law a missing date leaves it silent. `Ruling.require` and `Ruling.dated` ask for the date.
        """
        dates = operative or self.operative_dates()
        if (key := (topic, tuple(kinds), tuple(dates.items()))) not in self._timelines:
            self._timelines[key] = self._timeline(topic, kinds, dates)
        return self._timelines[key].on(issued, single_premium)

    @cached_property
    def _timelines(self) -> dict[Hashable, Timeline]:
        return {}

    def _timeline(self, topic: str, kinds: Collection[str], dates: Mapping[str, Start]) -> Timeline:
        fitting = [rule for rule in self.jurisdiction.rules[topic] if not rule.kinds or set(rule.kinds) & set(kinds)]
        if topic in ("life_interest", "nonforfeiture_interest") and self.state.single_premium_rates is False:
            fitting = [rule for rule in fitting if not rule.single_premium]
        rules = (Rule[Any](cite=f"the rules for {self.jurisdiction.name} give none"), *fitting)
        return in_written_order(rules, dates) if self.jurisdiction.is_model else by_latest_start(rules, dates)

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

    def _state_dates_at_odds(self) -> Iterator[Problem]:
        if not self.jurisdiction.is_model:
            if self.state.model_dump() != StateDates().model_dump():
                message = f"{self.jurisdiction.name} has its own dates, and these are for the model law."
                remedy = 'Leave the section out, or set jurisdiction = "model".'
                yield Problem("Bad setting", message, column="state", remedy=remedy)
            return
        for key, amendments in (("annuity_1971", "amendments_1972"), ("cso_1980", "amendments_1980")):
            elected, opened = getattr(self.elections, key), getattr(self.state, amendments)
            if elected and opened and elected < opened:
                message = f"{elected} is before state.{amendments}, {opened}, which opened this election."
                yield Problem("Bad election", message, column=f"elections.{key}", remedy="Correct one of them.")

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
