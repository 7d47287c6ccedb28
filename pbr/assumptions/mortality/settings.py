"""The keys of `[assumptions.mortality]`, and what they must say together."""

import datetime as dt
from collections.abc import Iterator
from typing import Annotated, Any, Self

from pydantic import Field, ValidationInfo, model_validator

from pbr.assumptions.mortality.improvement import Scale
from pbr.assumptions.mortality.margins import LEAST_CREDIBILITY_PCT, Method, Vintage, grading_limits, whole_percent
from pbr.assumptions.mortality.study import with_study
from pbr.notices import Notice
from pbr.products.two_lives.keys import JointLoads
from pbr.tables import soa
from pbr.tables.fields import Factor, Factors, Probabilities, Share, files
from pbr.tables.mortality import Mortality, families

DEFAULT_INDUSTRY = "2015 VBT"
# The VBT dates are those of VM-20 §9.C.3. The 2012 IAM's rates are for the calendar year 2012.
TABLE_DATES = {"2015 VBT": dt.date(2015, 7, 1), "2008 VBT": dt.date(2008, 1, 1), "2012 IAM": dt.date(2012, 7, 1)}
HISTORICAL_IMPROVEMENT_COMPULSORY = dt.date(2026, 1, 1)
OF_COMPANY_RATES = (
    "credibility",
    "credibility_method",
    "last_credible_duration",
    "grade_after",
    "grade_through",
    "study_midpoint",
    "company_improvement",
)
Duration = Annotated[int, Field(strict=True, ge=0, le=121)]


def family(mortality: Mortality) -> str | None:
    """The published family of a table; None for a file, or an id that belongs to none."""
    if mortality.loaded is None:
        return families()[mortality.table.lower()][0].family
    return next((entry.family for entry in soa.index() if f"soa:{entry.id}" == mortality.loaded.source), None)


class MortalitySettings(JointLoads):
    industry: Mortality = Field(default_factory=lambda: Mortality.named(DEFAULT_INDUSTRY))
    """The industry basic table (VM-20 §9.C.3)."""
    industry_multiple: Annotated[Factor, Field(ge=1)] = 1.0
    """The scalar of §9.C.3.h."""
    company: Mortality | None = None
    """The company's own rates (§9.C.2)."""
    company_multiple: Factors | None = None
    """Multiplies `company`, or else the industry table as published, to give the company's rates."""
    study: str | None = None
    """A file from `pbr experience`, which supplies the company's rates and their credibility."""
    study_midpoint: dt.date | None = None
    credibility: Share | None = None
    credibility_method: Method | None = None
    last_credible_duration: Duration | None = None
    """The last policy year with 50 or more claims: the manual's D."""
    grade_after: Duration | None = None
    """The last policy year wholly on company rates: the manual's E. By default the latest allowed."""
    grade_through: Duration | None = None
    """The last policy year with any weight on company rates: the manual's G. By default the latest allowed."""
    improvement: Scale | None = None
    """Historical improvement, up to the valuation date."""
    company_improvement: Scale | None = None
    """The same for the company's rates, if it differs."""
    future_improvement: Scale | None = None
    additional_margin: Probabilities | None = None
    """A share of the rate, added to the prescribed margins."""
    table: Mortality | None = None
    """Rates to use as they stand, with no margin or grading, in place of the prudent estimate."""
    table_date: dt.date | None = None
    """The date on which the rates of `table` or `industry` are centred, where it is not a published one."""
    conversion_multiple: Factors | None = None
    """Of the point-in-scale rates of a policy that is issued by conversion, by its own policy year."""
    multiple: Factor = 1.0
    """Multiplies every rate, last of all."""
    margins: Annotated[bool, Field(strict=True)] = True

    @property
    def has_company_rates(self) -> bool:
        return self.company is not None or self.company_multiple is not None

    @property
    def credible(self) -> bool:
        """Whether the company's rates enter the prudent estimate (§9.C.7.a)."""
        return self.credibility is not None and whole_percent(self.credibility) >= LEAST_CREDIBILITY_PCT

    @property
    def vintage(self) -> Vintage:
        """Whose prescribed margins apply."""
        return "2008 VBT" if (family(self.industry) or "").startswith("2008 VBT") else "2015 VBT"

    @property
    def centred_on(self) -> dt.date | None:
        name = family(self.table or self.industry) or ""
        return self.table_date or next((day for start, day in TABLE_DATES.items() if name.startswith(start)), None)

    @property
    def grading(self) -> tuple[int, int]:
        """The manual's E and G, before the cap at age 100."""
        if not self.credible:
            return 0, 0
        assert self.credibility is not None and self.last_credible_duration is not None
        limits = grading_limits(self.credibility, self.last_credible_duration)
        through = limits.grade_through if self.grade_through is None else self.grade_through
        return min(limits.grade_after, through) if self.grade_after is None else self.grade_after, through

    def notices(self, date: dt.date) -> list[Notice]:
        """What an actuary should know of this assumption on a valuation date."""
        notices = self._table_notices() if self.table is not None else list(self._prudent_notices(date))
        scaled = f"All projected mortality is multiplied by {self.multiple:g}."
        if self.multiple < 1:
            remedy = "Remove mortality.multiple, which is meant for sensitivities."
            notices.append(Notice("mortality_scaled_down", f"{scaled} That is below VM-20 §9.C.", remedy))
        elif self.multiple > 1:
            notices.append(Notice("mortality_scaled_up", scaled))
        if self.conversion_multiple is not None and self.conversion_multiple.values.min() < 1:
            fact = "A conversion_multiple below 1 has those who convert outlive those who do not (VM-20 §9.C.4.d)."
            notices.append(Notice("mortality_scaled_down", fact, "Write the whole multiple: 1.5 for 50% more deaths."))
        return notices

    def _table_notices(self) -> list[Notice]:
        assert self.table is not None
        name = self.table.loaded.source if self.table.loaded else self.table.table
        fact = f"Mortality is {name} with no margin or grading. It is not a prudent estimate under VM-20 §9.C."
        return [Notice("no_mortality_margin", fact, "Give mortality.industry in place of mortality.table.")]

    def _prudent_notices(self, date: dt.date) -> Iterator[Notice]:
        if not self.margins:
            fact = "Mortality is anticipated experience with no margin. It is not a prudent estimate."
            yield Notice("no_mortality_margin", fact, "Remove mortality.margins.")
        if self.has_company_rates and not self.credible:
            yield Notice(
                "mortality_not_credible",
                "The company's mortality is under 20% credible, so the prudent estimate is the industry table with "
                "its margin (VM-20 §9.C.7.a).",
            )
        if family(self.industry) is None:
            fact = "The industry mortality table is not a published VBT. It takes the 2015 VBT's margins."
            yield Notice("industry_table_not_vbt", fact, "Name a VBT, unless this is one that VM-20 §9.C.3 allows.")
        if self.improvement is None:
            yield Notice(
                "no_mortality_improvement",
                "VM-20 §9.C.3 improves the industry table to the valuation date on the SOA's scale. No `improvement` "
                "scale is given, so none is assumed.",
            )
            if self.has_company_rates and not self.company_improvement and date >= HISTORICAL_IMPROVEMENT_COMPULSORY:
                yield Notice(
                    "company_mortality_not_improved",
                    "From 2026, VM-20 §9.C.2 requires the company's mortality to be improved or worsened from the "
                    "study's midpoint to the valuation date. No scale is given, so no change is assumed.",
                )

    @model_validator(mode="before")
    @classmethod
    def _read_study(cls, value: Any, info: ValidationInfo) -> Any:
        if isinstance(value, str):
            raise ValueError(f'Write a table: {{ industry = "{value}" }}, or {{ table = "{value}" }} for no margins.')
        if isinstance(value, dict) and isinstance(value.get("study"), str):
            return with_study(value, files(info))
        return value

    @model_validator(mode="after")
    def _agrees_with_itself(self) -> Self:
        if self.table is not None:
            unused = self._given("study", "company", "company_multiple", "additional_margin", *OF_COMPANY_RATES)
            unused += ["industry"] * (self.industry != Mortality.named(DEFAULT_INDUSTRY))
            unused += ["industry_multiple"] * (self.industry_multiple != 1)
            if unused:
                raise ValueError(f"`table` is used as it stands, so `{unused[0]}` would be ignored. Remove one.")
        elif "VBT" not in (family(self.industry) or "VBT"):
            raise ValueError(f"{family(self.industry)} is not an industry basic table. Name a VBT, or use `table`.")
        if self.improvement is not None and self.centred_on is None:
            raise ValueError("`improvement` needs `table_date`, the date on which the table's rates are centred.")
        if self.improvement is None and self.table_date is not None:
            raise ValueError("`table_date` is where `improvement` starts. Give the scale, or remove the date.")
        if self.has_company_rates:
            self._check_company_rates()
        elif unused := self._given(*OF_COMPANY_RATES):
            raise ValueError(f"`{unused[0]}` describes company rates. Give `company`, `company_multiple` or `study`.")
        return self

    def _check_company_rates(self) -> None:
        if self.credibility is None:
            raise ValueError("Company rates need `credibility` (VM-20 §9.C.5), or a `study` that measures it.")
        if (self.improvement or self.company_improvement) and self.study_midpoint is None:
            raise ValueError("Company rates are improved from `study_midpoint`. Give that date.")
        if not self.credible:
            return
        if self.credibility_method is None and self.vintage == "2015 VBT":
            raise ValueError('The margins depend on `credibility_method`. Give "limited_fluctuation" or "buhlmann".')
        if self.last_credible_duration is None:
            raise ValueError("Grading needs `last_credible_duration`, the last policy year with 50 or more claims.")
        limits, (after, through) = grading_limits(self.credibility, self.last_credible_duration), self.grading
        if after > limits.grade_after or not after <= through <= limits.grade_through:
            raise ValueError(
                f"VM-20 §9.C.7.b allows `grade_after` up to {limits.grade_after}, and `grade_through` from there up "
                f"to {limits.grade_through}. They are {after} and {through}."
            )

    def _given(self, *keys: str) -> list[str]:
        return [key for key in keys if getattr(self, key) is not None]
