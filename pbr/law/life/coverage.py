"""What the law is asked about a block of life policies: their kind of business, their rules and their years."""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from pbr.arrays import Ints, Mask
from pbr.law.bases import Part, years_to_end
from pbr.law.life.forms import Form, legal_parts, stated_parts
from pbr.law.model_dates import Start
from pbr.law.rulings import Ruling
from pbr.law.settings import Law
from pbr.products.plans import LifePlan, ReserveBasis
from pbr.products.policies import Policies
from pbr.products.traditional.conversion import END_OF_LIFE
from pbr.products.traditional.plan import TraditionalPlan

BROADER = {"guaranteed_issue": "ordinary", "preneed": "ordinary", "underwritten_group": "group"}


@dataclass(frozen=True, eq=False)
class Coverage:
    plan: LifePlan
    policies: Policies
    law: Law

    def __post_init__(self) -> None:
        if self.plan.lives != "single" and not self.policies.two_lives:
            why, remedy = "has one life, and its plan has two", "Take a policy of the in-force file."
            self.policies.refuse(np.ones(len(self.policies), dtype=bool), "Second life", why, "joint_age", remedy)

    @cached_property
    def name(self) -> str:
        return str(self.policies.plan[0]) if len(self.policies) else ""

    @property
    def product(self) -> str:
        return getattr(self.plan, "product", "")

    def ruling(self, topic: str, single_premium: Mask | bool = False) -> Ruling:
        kinds = (self.plan.business, BROADER.get(self.plan.business, ""))
        return self.law.ruling(topic, self.policies.issue_date, kinds, single_premium, self._operative_dates)

    @cached_property
    def _operative_dates(self) -> dict[str, Start]:
        return self.law.operative_dates(self.plan.elections, self.name)

    def remedy(self, key: str) -> str:
        return f"State it in plans.{self.name}.{key}."

    @cached_property
    def tables(self) -> Ruling:
        return self.ruling("life_table")

    @cached_property
    def under_830(self) -> Mask:
        """Model 830 §3.A(3)-(4) leaves out variable life."""
        return self.ruling("model_830").says(True) & (not self.product.startswith("variable"))

    def parts(self, *bases: ReserveBasis) -> list[Part]:
        """The stated mortality of the first basis, or else the legal table in the form that the bases elect."""
        if bases[0].mortality is not None:
            return stated_parts(self.plan, bases[0].mortality, self.policies, bases[0].select_factors)
        return self.legal_parts(*bases)

    def legal_parts(self, *bases: ReserveBasis) -> list[Part]:
        form = Form.of(*bases, preferred=True)
        return legal_parts(self.plan, self.policies, self.tables, self.ruling("female_setback"), form, self.under_830)

    @cached_property
    def valuation_parts(self) -> list[Part]:
        if self.plan.valuation.mortality is None:
            self.tables.require(self.policies, "mortality table", self.remedy("valuation.mortality"))
        return self.parts(self.plan.valuation)

    @cached_property
    def table_years(self) -> Ints:
        return years_to_end(self.valuation_parts, self.policies)

    @cached_property
    def years(self) -> Ints:
        """The plan's term, cut at the end of the valuation table."""
        plan, policies, to_end = self.plan, self.policies, self.table_years
        policies.refuse(
            to_end == 0,
            "Missing rate",
            lambda i: f"was issued at age {policies.oldest_age[i]}, past the end of its mortality table",
            "issue_age",
            "Correct the age, or state a table that covers it.",
        )
        stated = self._stated_years(plan.coverage_years, plan.coverage_to_age, "cover")
        if stated is not None:
            return np.where(to_end > 0, np.minimum(stated, to_end), stated)
        remedy = f"Give plans.{self.name} coverage_years or coverage_to_age."
        if self.product in ("term", "endowment"):
            policies.refuse(np.ones(len(policies), dtype=bool), "No end of cover", "has no term", "plan", remedy)
        policies.refuse(to_end < 0, "No end of cover", "is for life, but its table has no q of 1", "plan", remedy)
        return to_end

    @cached_property
    def for_life(self) -> Mask:
        return self.years == self.table_years

    @cached_property
    def premium_years(self) -> Ints:
        stated = self._stated_years(self.plan.premium_years, self.plan.premium_to_age, "premiums")
        return self.years if stated is None else np.minimum(stated, self.years)

    @cached_property
    def single_premium(self) -> Mask:
        """One premium for more than a year of cover."""
        return (self.premium_years == 1) & (self.years > 1)

    @cached_property
    def guarantee_years(self) -> Ints:
        """An option to convert on guaranteed terms lets the insurance last for life (Standard Valuation Law §4b)."""
        years = np.maximum(self.years, self.plan.guarantee_years or 0)
        option = self.plan.conversion if isinstance(self.plan, TraditionalPlan) else None
        if option is None or not option.guaranteed_rates:
            return years
        for_life = np.where(self.table_years > 0, self.table_years, END_OF_LIFE - self.policies.issue_age)
        return np.where(option.period(self.policies, self.years) > 0, np.maximum(years, for_life), years)

    def _stated_years(self, years: int | None, to_age: int | None, what: str) -> Ints | None:
        if to_age is None:
            return None if years is None else np.full(len(self.policies), years)
        age = self.policies.issue_age
        self.policies.refuse(
            age >= to_age,
            "Issued past the plan's end",
            lambda i: f"was issued at age {age[i]}, but its plan's {what} must end at age {to_age}",
            "issue_age",
            "Correct the age or the plan.",
        )
        return to_age - age
