"""The dates that Model 820 leaves blank: what each means, and how much is known of one that is not given."""

import datetime as dt
from collections.abc import Iterator, Mapping
from dataclasses import dataclass, replace
from itertools import combinations
from typing import Annotated, Any, Self

from pydantic import AfterValidator, Field, StringConstraints, model_validator

from pbr.files.settings import Section
from pbr.products.plans import Day

NEW_YORK = (
    "New York is not supported. Its law is no mere change of dates: Insurance Law §4217 and Regulations 147 and 213 "
    "have their own methods and floors, so the model law could give too low a reserve."
)
ALL_IN_FORCE = dt.date(1989, 1, 1)
"""Every state is taken to have had the 1980 amendments by this day. Ohio's law, the latest that we saw, starts then."""


@dataclass(frozen=True)
class Undated:
    """A date that is not given. A policy issued before `earliest`, or from `latest`, does not depend on it."""

    key: str
    meaning: str
    earliest: dt.date
    latest: dt.date


Start = dt.date | Undated


def _blank(key: str, meaning: str, first_year: int, last_year: int = ALL_IN_FORCE.year) -> Undated:
    return Undated(key, meaning, dt.date(first_year, 1, 1), dt.date(last_year, 1, 1))


OF_THE_STATE = {
    "valuation_law": _blank(
        "state.valuation_law",
        "the first date of issue under the state's Standard Valuation Law, before which an older law holds",
        1943,
    ),
    "amendments_1972": _blank(
        "state.amendments_1972",
        "the day when the NAIC's 1972 amendments took effect in the state, raising the life rate from 3.5% to 4%",
        1972,
    ),
    "amendments_1976": _blank(
        "state.amendments_1976",
        "the day when the NAIC's 1976 amendments took effect in the state, raising the life rate to 4.5% and that of "
        "immediate annuities to 7.5%",
        1976,
    ),
    "amendments_1980": replace(
        _blank(
            "state.amendments_1980",
            "the day when the NAIC's 1980 amendments took effect in the state, which bring calendar-year annuity rates "
            "from the next year and the excess first-year premium rule from the fourth",
            1980,
        ),
        latest=dt.date(1988, 12, 31),
    ),
}
OF_THE_COMPANY = {
    "cso_1958": _blank("elections.cso_1958", "the first date of issue on the 1958 CSO table", 1959, 1966),
    "csi_1961": _blank("elections.csi_1961", "the first date of issue on the 1961 CSI table", 1962, 1970),
    "cso_1980": _blank(
        "elections.cso_1980", "the first date of issue on the 1980 CSO table and calendar-year interest rates", 1981
    ),
}
"""Model 808 sets their last days. Those here are unconfirmed: each is the latest of the shipped states'."""
AMENDMENTS = ("amendments_1972", "amendments_1976", "amendments_1980")


def is_new_york(name: str) -> bool:
    letters = "".join(filter(str.isalpha, name)).lower()
    return letters in ("ny", "nys", "usny") or "newyork" in letters


def _not_new_york(name: str) -> str:
    if is_new_york(name):
        raise ValueError(NEW_YORK)
    return name


class StateDates(Section):
    """`[state]`: how one state filled in the model law. Each date is the first date of issue under its rule."""

    name: Annotated[str, StringConstraints(strip_whitespace=True, strict=True), AfterValidator(_not_new_york)] = ""
    valuation_law: Day | None = None
    amendments_1972: Day | None = None
    amendments_1976: Day | None = None
    amendments_1980: Day | None = None
    annuity_rates: Day | None = None
    """Of calendar-year rates for annuities, if not the year after `amendments_1980` (§4b.A)."""
    excess_premium_rule: Day | None = None
    """Of §5B, if not the fourth year after `amendments_1980`."""
    nonforfeiture_1972: Day | None = None
    nonforfeiture_1976: Day | None = None
    """Of the higher nonforfeiture rates, if they did not come with the valuation rates."""
    single_premium_rates: Annotated[bool, Field(strict=True)] | None = None
    """Whether single premium life insurance has higher fixed rates of its own. If not said, it has, with a warning."""

    @model_validator(mode="after")
    def _possible(self) -> Self:
        if faults := [*self._out_of_range(), *self._out_of_order()]:
            raise ValueError(" ".join(faults))
        return self

    def _out_of_range(self) -> Iterator[str]:
        for key, widest in StateDates.model_construct().starts({}).items():
            day = getattr(self, key, None)
            if day and isinstance(widest, Undated) and not widest.earliest <= day <= widest.latest:
                yield (
                    f"{key} is {day}, and must be from {widest.earliest} to {widest.latest}. Correct it, or give the "
                    "state a file of rules: see docs/minimum-standards.md."
                )

    def _out_of_order(self) -> Iterator[str]:
        for first, second in (*combinations(AMENDMENTS, 2), ("nonforfeiture_1972", "nonforfeiture_1976")):
            earlier, later = getattr(self, first), getattr(self, second)
            if earlier and later and earlier > later:
                yield f"{first} is after {second}. If the state took both at once, give them the same date."

    def starts(self, elections: Mapping[str, Any]) -> dict[str, Start]:
        """Each date that the model's rules start from, but for those with a default in a text."""
        found: dict[str, Start] = {key: getattr(self, key) or self._narrowed(key) for key in OF_THE_STATE}
        found |= {key: elections.get(key) or blank for key, blank in OF_THE_COMPANY.items()}
        return found | {
            "annuity_rates": self.annuity_rates or _new_year_after(found["amendments_1980"], 1),
            "excess_premium_rule": self.excess_premium_rule or _new_year_after(found["amendments_1980"], 4),
            "nonforfeiture_law": elections.get("nonforfeiture_law") or found["valuation_law"],
            "nonforfeiture_1972": self.nonforfeiture_1972 or found["amendments_1972"],
            "nonforfeiture_1976": self.nonforfeiture_1976 or found["amendments_1976"],
        }

    def _narrowed(self, key: str) -> Undated:
        """An amendment took effect no sooner than those before it, and no later than those after it."""
        blank = OF_THE_STATE[key]
        if key not in AMENDMENTS:
            return blank
        place, days = AMENDMENTS.index(key), [getattr(self, name) for name in AMENDMENTS]
        earliest = max([blank.earliest, *filter(None, days[:place])])
        latest = min([blank.latest, *filter(None, days[place:])])
        return replace(blank, earliest=min(earliest, latest), latest=latest)


def _new_year_after(start: Start, years: int) -> Start:
    def later(day: dt.date) -> dt.date:
        return dt.date(day.year + years, 1, 1)

    if isinstance(start, Undated):
        return replace(start, earliest=later(start.earliest), latest=later(start.latest))
    return later(start)


def bounds(start: Start) -> tuple[dt.date, dt.date]:
    return (start.earliest, start.latest) if isinstance(start, Undated) else (start, start)


def asking(wanted: tuple[Undated, ...]) -> str:
    """Completes "... depends on"."""
    return ", and on ".join(f"{blank.key} ({blank.meaning})" for blank in wanted)
