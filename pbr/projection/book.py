"""One plan with its assumptions and treaties: the interface through which every product is projected."""

import datetime as dt
from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cache
from types import ModuleType
from typing import Any, Self

from pbr.arrays import Mask
from pbr.assumptions.settings import Assumptions
from pbr.compiler.definitions import Definition
from pbr.compiler.expressions import Expression
from pbr.compiler.layout import Outputs
from pbr.compiler.model import Model
from pbr.errors import InputError, Problem
from pbr.law.settings import Law
from pbr.notices import Notice
from pbr.products import loans, month
from pbr.products.calendar import Calendar
from pbr.products.economy import Economy
from pbr.products.flows import Flows, Kind
from pbr.products.plans import LifePlan, Plan
from pbr.products.policies import Policies
from pbr.projection import riders
from pbr.projection.month import (
    acquisition,
    competitor_spread,
    dynamic_lapse,
    expenses,
    inflation_by_policy,
    loan_expense,
    no_new_loans,
    rates,
)
from pbr.projection.month.treaties import with_treaties
from pbr.projection.own_formulas import REPLACEABLE, OwnFormulas
from pbr.projection.prescribed import LapseRules
from pbr.projection.reinsurance import Cessions
from pbr.projection.requests import CASH_ONLY, DETAIL, Projected, Purpose, Wanted
from pbr.projection.running import Run
from scenarios.source import MATURITIES

CHECKED_AT_ONCE = 4096
LONGEST_COVER = 200


@dataclass(frozen=True, eq=False)
class Book(ABC):
    name: str
    plan: Plan
    assumptions: Assumptions
    cessions: Cessions
    law: Law
    date: dt.date
    rules: LapseRules
    own: OwnFormulas
    loan_expense: float = 0.0
    """Yearly, on policy loans."""

    @abstractmethod
    def standard_model(self, policies: Policies) -> Model:
        """The month of these policies, before the company's own formulas."""

    @abstractmethod
    def run(self, policies: Policies, economy: Economy) -> Run:
        """The month, with what supplies its inputs."""

    @abstractmethod
    def outputs(self, model: Model, wanted: Wanted) -> Outputs:
        """What the kernel is asked for."""

    @abstractmethod
    def months_to_run_off(self, policies: Policies) -> int:
        """Whole years of months, by whose end nothing is left to pay."""

    @abstractmethod
    def project(self, policies: Policies, economy: Economy, purpose: Purpose, wanted: Wanted = CASH_ONLY) -> Projected:
        """On these scenarios, before and after reinsurance."""

    def model(self, policies: Policies, *, shown: bool = False) -> Model:
        """With its riders and the company's own formulas. One that is to be `shown` takes no short cut."""
        model = riders.added_to(self.standard_model(policies), self.plan)
        if isinstance(self.plan, LifePlan) and self.assumptions.expenses and self.assumptions.expenses.acquisition:
            model = model.extended(acquisition)
        model = self.with_varying_assumptions(model)
        if isinstance(self.plan, LifePlan):
            model = with_treaties(model, self.cessions, policies, shown=shown)
        if self.own.formulas:
            self.own.check_names(model, self.replaceable)
            model = self.own.applied_to(model, self.replaceable, self.in_step_zero)
        if shown or isinstance(getattr(model["mortality_rate"], "function", None), Expression):
            return model
        # This spares working out anticipated mortality beside the prudent.
        return model.extended(replace(model["assumed_prudent_mortality"], name="prudent_mortality"))

    def with_varying_assumptions(self, model: Model) -> Model:
        """Some assumptions are worked out once for all policies, unless a table makes them differ."""
        rule = self.assumptions.dynamic_lapse if "rate_gap" in model else None
        if rule and rule.varies:
            model = model.extended(*dynamic_lapse.VARYING)
        if rule and rule.spread.keys:
            model = model.extended(competitor_spread)
        if self.assumptions.expenses and self.assumptions.expenses.inflation.keys:
            model = model.extended(inflation_by_policy)
        return model

    def set_up(self, policies: Policies) -> None:
        """Make all that a projection of these policies needs, and so refuse any that lacks a rate or a value."""
        run = self.run(policies, no_scenario(12))
        run.supply(self.outputs(run.model, DETAIL).names)

    def shown(self, policy: Policies, economy: Economy, purpose: Purpose) -> Run:
        """One policy's run, for a reader."""
        return replace(self.run(policy, economy), model=self.model(policy, shown=True))

    @property
    def replaceable(self) -> list[str]:
        """The formulas that the company may replace for this plan."""
        model = self.standard_model(Policies.none())
        return [name for name in REPLACEABLE if name in model and name not in self.fixed]

    @property
    def in_step_zero(self) -> tuple[str, ...] | None:
        """The replaceable formulas that count in a step 0; None for a product that never has one."""
        return None

    @property
    def fixed(self) -> list[str]:
        """The formulas that have no effect on this plan, though others can replace them."""
        idle = {
            "mortality": ["mortality_rate"],
            "lapse": ["lapse_rate", "lapse_factor"],
            "crediting": ["credited_rate"],
        }
        return [name for key, names in idle.items() if key in self.unused for name in names]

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
    def gives_reserves(self) -> bool:
        """Whether its projection gives `Projected.reserves`. If not, a study values its `States` again."""
        return False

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

    def notices_of(self, policies: Policies) -> Iterator[Notice]:
        """As `notices`, for what only some policies have. Each counts its own."""
        yield from ()

    def has_margin(self, name: str) -> bool:
        return self.takes_margin(name) and self.assumptions.has_margin(name)

    def takes_margin(self, name: str) -> bool:
        """Whether the projection has what this margin would multiply."""
        if name == "conversion":
            return name not in self.unused and self.assumptions.conversion is not None
        return f"margins.{name}" not in self.unused

    def without(self, *margins: str) -> Self:
        return replace(self, assumptions=self.assumptions.without(*margins))

    def before_reinsurance(self) -> Self:
        return replace(self, cessions=self.cessions.before_reinsurance())

    def on_current_rates(self) -> Self:
        """With YRT projected though its rates are not guaranteed, as in a cash flow test."""
        return replace(self, cessions=replace(self.cessions, on_current_rates=True))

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
        tables = ("margins", "expenses", "dynamic_lapse")
        given = {*written, *(f"{key}.{name}" for key in tables for name in written.get(key) or ())}
        message = f"It has no effect on plan {self.name}."
        idle = ["margins.conversion"] * (not self.takes_margin("conversion"))
        return [
            Problem("Bad setting", message, column=f"assumptions.plans.{self.name}.{key}", remedy="Remove it.")
            for key in [*self.unused, *idle, *["morbidity"] * (getattr(self.plan, "accelerated_benefit", None) is None)]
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
        """Coinsurance that is not `uniform` has formulas, and is among the flows already."""
        return flows | self.cessions.coinsurance_flows(flows) if self.cessions.uniform else flows

    def _block(self, policies: Policies, economy: Economy, calendar: Calendar, needed: Mask) -> dict[str, Any]:
        """The arguments that every `Block` takes."""
        self.check()
        if isinstance(self.plan, LifePlan):
            loans.refuse_unmodeled(self.name, self.plan, policies)
        names = ("plan", "date", "assumptions", "cessions", "rules", "law", "decrements", "loan_expense")
        given = {"policies": policies, "economy": economy, "calendar": calendar, "needed": needed}
        return {name: getattr(self, name) for name in names} | given

    def _loans(self, policies: Policies) -> tuple[ModuleType, ...]:
        modules: tuple[ModuleType, ...] = ()
        if policies.loan_balance.any():
            modules = (loans, no_new_loans) if self.assumptions.new_loans == "none" else (loans,)
            modules += (loan_expense,) if self.loan_expense else ()
        return modules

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


@cache
def model_of(*parts: ModuleType | Definition) -> Model:
    """What every product has, with these parts in turn."""
    return Model(period="policy_year").extended(month, rates, expenses, *parts)


def kinds_in(model: Model, among: Iterable[Kind] = Kind) -> tuple[str, ...]:
    return tuple(kind.name for kind in among if kind.name in model)


def in_parts(policies: Policies) -> Iterator[Policies]:
    """Few enough at a time for a check to project them."""
    for first in range(0, len(policies), CHECKED_AT_ONCE):
        yield policies.take(slice(first, first + CHECKED_AT_ONCE))


def level_scenario(treasury_yield: float, funds: Iterable[str] = ()) -> Economy:
    """For a check: every maturity and fund has this yearly effective yield, for as long as any policy lasts."""
    semi_annual = 2 * ((1 + treasury_yield) ** 0.5 - 1)
    return Economy.level([semi_annual] * len(MATURITIES), 12 * LONGEST_COVER, funds)


def no_scenario(months: int) -> Economy:
    """For a run that reads nothing of it but its length."""
    return Economy.level([0.0] * len(MATURITIES), months)
