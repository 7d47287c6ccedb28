"""A formula's values by policy year, for the calculations that go by years and not by months."""

import datetime as dt
from dataclasses import dataclass, replace

import numpy as np

from pbr.arrays import Floats, Mask, ratio
from pbr.assumptions.mortality.rates import MortalityAssumption, scaled
from pbr.assumptions.settings import Assumptions
from pbr.compiler.layout import Outputs
from pbr.compiler.model import Model
from pbr.errors import InputError
from pbr.products.calendar import Calendar
from pbr.products.contracts import Contracts
from pbr.products.plans import Plan
from pbr.products.policies import Policies
from pbr.projection.book import model_of, no_scenario
from pbr.projection.own_formulas import OwnFormulas, moving_behind
from pbr.projection.running import Run

BY_YEARS = "Use policy_year, attained_age, policy.NAME and table.NAME alone."


def is_yearly(model: Model, name: str) -> bool:
    return not moving_behind(model, name, ["policy_year"])


def calendar_of(policies: Policies, needed: Mask, date: dt.date) -> Calendar:
    """From the start of each policy's first year that is `needed` to the end of its last."""
    first, last = needed.argmax(axis=1), needed.shape[1] - needed[:, ::-1].argmax(axis=1)
    calendar = Calendar.of(policies, last, date)
    return replace(calendar, start=12 * first, end=12 * np.where(needed.any(axis=1), last, first))


def by_policy_year(run: Run, name: str) -> Floats:
    """For a run on `calendar_of` its needed years. The others are 0."""
    needed, first = run.block.needed, run.block.calendar.start // 12
    from_first = run.compute(Outputs(snapshots=(name,)), needed.shape[1]).snapshots[name][..., 0]
    return np.take_along_axis(from_first, np.maximum(np.arange(needed.shape[1]) - first[:, None], 0), axis=1) * needed


@dataclass(frozen=True, eq=False)
class PlanMortality:
    """A plan's anticipated mortality with the company's `mortality_rate`, for the tests that set it against a table."""

    plan: Plan
    assumption: MortalityAssumption
    own: OwnFormulas

    @classmethod
    def of(cls, name: str, plan: Plan, assumptions: Assumptions) -> "PlanMortality | None":
        assumption = assumptions.for_plan(name).mortality
        if assumption is None:
            return None
        return cls(plan, assumption, OwnFormulas.of(name, plan, assumptions).only("mortality_rate"))

    @property
    def leaves_out_formula(self) -> bool:
        """A formula that follows the month or the scenario has no one rate for a year, and so cannot be taken."""
        return bool(self.own.formulas) and self._model() is None

    def anticipated(self, policies: Policies, needed: Mask, date: dt.date) -> Floats:
        if (model := self._model()) is None:
            return self.assumption.anticipated(policies, needed, date)
        standard = self.assumption.model_copy(update={"multiple": 1.0}).anticipated(policies, needed, date)
        calendar, economy = calendar_of(policies, needed, date), no_scenario(12 * needed.shape[1])
        run = Run(model, Contracts(self.plan, policies, date, calendar, needed, economy), self.own)
        run.inputs["assumed_mortality"] = standard
        return scaled(np.where(standard == 1, 1.0, by_policy_year(run, "mortality_rate")), self.assumption.multiple)

    def with_margins(self, policies: Policies, needed: Mask, date: dt.date) -> Floats:
        """The margins of VM-20 §9.C.6. Where the industry table must be used, a formula cannot lower it."""
        assumption, q = self.assumption, self.assumption.with_margins(policies, needed, date)
        if self._model() is None:
            return q
        standard, own = assumption.anticipated(policies, needed, date), self.anticipated(policies, needed, date)
        changed = np.where(standard > 0, scaled(q, ratio(own, standard)), own)
        may_fall = assumption.credible or assumption.table is not None or not assumption.margins
        return changed if may_fall else np.maximum(changed, q)

    def _model(self) -> Model | None:
        if not self.own.formulas:
            return None
        try:
            model = self.own.applied_to(model_of(), ["mortality_rate"])
        except InputError:  # it reads a figure of the contract's month
            return None
        return model if is_yearly(model, "mortality_rate") else None
