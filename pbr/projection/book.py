"""One plan with its assumptions and treaties: the interface through which every product is projected."""

import datetime as dt
from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from typing import Any, Self

import numpy as np

from pbr.arrays import Floats, Mask, Money
from pbr.assumptions.settings import Assumptions
from pbr.errors import InputError, Problem
from pbr.law.settings import Law
from pbr.products.economy import Economy
from pbr.products.flows import Flows
from pbr.products.plans import LifePlan, Plan
from pbr.products.policies import Policies
from pbr.projection.expected import Expected
from pbr.projection.prescribed import LapseRules
from pbr.projection.reinsurance import Cessions
from pbr.projection.requests import CASH_ONLY, Projected, Purpose, Wanted


@dataclass(frozen=True, eq=False)
class Book(ABC):
    name: str
    plan: Plan
    assumptions: Assumptions
    cessions: Cessions
    law: Law
    date: dt.date
    rules: LapseRules

    @abstractmethod
    def set_up(self, policies: Policies) -> None:
        """Make all that a projection of these policies needs, and so refuse any that lacks a rate or a value."""

    @abstractmethod
    def months_to_run_off(self, policies: Policies) -> int:
        """Whole years of months, by whose end nothing is left to pay."""

    @abstractmethod
    def project(self, policies: Policies, economy: Economy, purpose: Purpose, wanted: Wanted = CASH_ONLY) -> Projected:
        """On these scenarios, before and after reinsurance."""

    @property
    def by_scenario(self) -> bool:
        """Whether each scenario needs its own projection. If not, `project_once` and `on_scenarios` are quicker."""
        return True

    def project_once(
        self, policies: Policies, months: int, purposes: Sequence[Purpose], wanted: Wanted = CASH_ONLY
    ) -> dict[Purpose, Projected]:
        """All that no scenario reaches. Its flows may be added over policies before `on_scenarios` completes them."""
        raise TypeError(f"Plan {self.name} is projected on each scenario.")

    def on_scenarios(self, flows: Flows, economy: Economy) -> Flows:
        raise TypeError(f"Plan {self.name} is projected on each scenario.")

    @property
    def funds(self) -> tuple[str, ...]:
        """The scenarios' funds that the plan follows."""
        return ()

    @property
    def lapses_depend_on_treaties(self) -> bool:
        """If so, the reserve before reinsurance needs a projection of its own."""
        return False

    def notices(self) -> Iterator[str]:
        """Of what the projection leaves out, or assumes in the company's favour."""
        yield from ()

    def has_margin(self, name: str) -> bool:
        return f"margins.{name}" not in self.unused and self.assumptions.has_margin(name)

    def without(self, *margins: str) -> Self:
        return replace(self, assumptions=self.assumptions.without(*margins))

    def before_reinsurance(self) -> Self:
        return replace(self, cessions=Cessions())

    @property
    def decrements(self) -> tuple[str, ...]:
        """The ways in which a policy can end early, by the key of their assumption."""
        return ("mortality", "lapse")

    @property
    @abstractmethod
    def declares_a_rate(self) -> bool: ...

    @property
    @abstractmethod
    def unused(self) -> list[str]:
        """The keys of the assumptions that this plan's projection has no use for."""

    def ignored(self, written: Mapping[str, Any]) -> list[Problem]:
        """Of the assumptions `written` for this plan itself, those that are `unused`."""
        given = {*written, *(f"{key}.{name}" for key in ("margins", "expenses") for name in written.get(key, ()))}
        message = f"It has no effect on plan {self.name}."
        return [
            Problem("Bad setting", message, column=f"assumptions.plans.{self.name}.{key}", remedy="Remove it.")
            for key in self.unused
            if key in given
        ]

    @property
    def follows_portfolio(self) -> bool:
        crediting = self.assumptions.crediting
        return self.declares_a_rate and crediting is not None and crediting.rule == "portfolio"

    def check(self) -> None:
        """Refuse a plan that lacks an assumption it needs."""
        needed = [*self.decrements, "expenses", *(["crediting"] if self.declares_a_rate else [])]
        if missing := [key for key in needed if getattr(self.assumptions, key) is None]:
            raise InputError(*(self._missing(key, "is projected") for key in missing))
        mortality = self.assumptions.mortality if "mortality" in self.decrements else None
        table = mortality and (mortality.table or mortality.industry)
        if table and table.loaded is None and table.age_basis != self.plan.age_basis:
            message = f"Plan {self.name} counts age {self.plan.age_basis} birthday, and its {table.table} does not."
            remedy = f'Write the table as {{ table = "{table.table}", age_basis = "{self.plan.age_basis}" }}.'
            raise InputError(Problem("Bad setting", message, column="assumptions.mortality", remedy=remedy))

    def ceded(self, flows: Flows) -> Flows:
        return flows | self.cessions.coinsurance_flows(flows)

    def _expected(self, policies: Policies, needed: Mask, premium: Money) -> Expected:
        self.check()
        assumed, yrt = self.assumptions, self.cessions.yrt
        mortality, lapse, expenses = assumed.mortality, assumed.lapse, assumed.expenses
        assert expenses is not None
        if isinstance(self.plan, LifePlan) and self.plan.loan_interest is None:
            remedy = f"Give plans.{self.name}.loan_interest."
            policies.refuse(
                policies.loan_balance > 0, "Missing value", "has a loan, and its plan no rate", "loan_balance", remedy
            )
        paying, loading = needed & (premium > 0), assumed.margins.expenses.by_year(policies, needed)
        per_thousand = expenses.per_1000.by_year(policies, needed) * policies.face_amount[:, None] / 1000
        q = lapse_rate = np.zeros(needed.shape)
        if mortality is not None and "mortality" in self.decrements:
            q = mortality.prudent(policies, needed, self.date)
        if lapse is not None and "lapse" in self.decrements:
            lapse_rate = lapse.by_year(policies, needed) * self._lapse_margin(policies, needed) * assumed.lapse_multiple
        yrt_share, yrt_rate = np.zeros(len(policies)), np.zeros(needed.shape)
        if yrt is not None and yrt.guaranteed_rates is not None:
            yrt_share = self.cessions.yrt_share(policies)
            yrt_rate = policies.rated(yrt.guaranteed_rates.by_year(policies, needed & (yrt_share > 0)[:, None]) / 1000)
        return Expected(
            q=q,
            lapse=np.minimum(lapse_rate, 1.0),
            premium=premium,
            commission=assumed.commission.by_year(policies, paying),
            premium_expense=expenses.of_premium.by_year(policies, paying) * loading,
            upkeep=(expenses.per_policy.by_year(policies, needed) + per_thousand) * loading,
            claim_expense=expenses.per_death * loading,
            inflation=expenses.inflation,
            yrt_share=yrt_share,
            yrt_rate=yrt_rate,
        )

    def _lapse_margin(self, policies: Policies, needed: Mask) -> Floats:
        return self.assumptions.margins.lapse.by_year(policies, needed)

    def _missing(self, key: str, because: str) -> Problem:
        remedy = f"Give it in [assumptions], or in [assumptions.plans.{self.name}]."
        return Problem(
            "Missing assumption",
            f"Plan {self.name} {because}, and needs {key}.",
            "",
            None,
            f"assumptions.{key}",
            remedy,
        )
