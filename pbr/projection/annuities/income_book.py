"""Annuities in payment. No scenario reaches them."""

from dataclasses import dataclass

import numpy as np

from pbr.arrays import Money
from pbr.compiler.layout import Outputs
from pbr.compiler.model import Model
from pbr.formulaic.annuities.standard import income_standard
from pbr.products.annuities.plan import ImmediateAnnuity
from pbr.products.annuities.terms import annuitants, payments
from pbr.products.economy import Economy
from pbr.products.flows import Flows, Kind
from pbr.products.policies import Policies
from pbr.projection.annuities.common import AnnuityBook, income_model
from pbr.projection.annuities.incomes import Income, IncomeBlock
from pbr.projection.requests import Wanted
from pbr.projection.running import Run


@dataclass(frozen=True, eq=False)
class IncomeBook(AnnuityBook):
    plan: ImmediateAnnuity

    @property
    def decrements(self) -> tuple[str, ...]:
        return ("mortality",) if self.plan.life else ()

    @property
    def pays_for_life(self) -> bool:
        return self.plan.life

    def months_to_run_off(self, policies: Policies) -> int:
        due = payments(self.plan, policies, self.date, 0)
        years = (due.month * due.certain).max(axis=1) / 12
        for q in income_standard(self.plan, policies, self.law, self.date).q:
            years = np.maximum(years, q.argmax(axis=1) + 1)
        return self._whole_years(np.maximum(years - due.now / 12, 0))

    def standard_model(self, policies: Policies) -> Model:
        return income_model()

    def outputs(self, model: Model, wanted: Wanted) -> Outputs:
        return Outputs(sums=("annuity_payments", "expenses", "policies", "ended"))

    def run(self, policies: Policies, economy: Economy) -> Run:
        standard, model = income_standard(self.plan, policies, self.law, self.date), self.model(policies)
        due = payments(self.plan, policies, self.date, max((q.shape[1] for q in standard.q), default=0))
        lives = zip(annuitants(self.plan, policies), standard.q, strict=True)
        expected_q = [self._yearly_mortality(model, life, due, q) for life, q in lives]
        income = Income(self.plan, due, expected_q, standard.q, standard.interest, due.now, due.now, economy.months)
        return self._income_run(model, policies, economy, income)

    def _direct(self, policies: Policies, economy: Economy, wanted: Wanted) -> tuple[Flows, Money]:
        run = self.run(policies, economy)
        assert isinstance(run.block, IncomeBlock)
        computed = run.compute(self.outputs(run.model, wanted))
        flows = run.flows(computed) | {Kind.died if self.plan.life else Kind.left: computed.sums["ended"][1:]}
        return flows, (policies.policy_count @ run.block.income.reserves())[:, None]
