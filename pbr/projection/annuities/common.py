"""What the books of all annuities share."""

import re
from abc import abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import reduce

import numpy as np

from pbr.arrays import Floats, Ints, Mask, Money, first_years
from pbr.assumptions.mortality.settings import family
from pbr.compiler.model import Model
from pbr.errors import InputError, Problem
from pbr.formulaic.annuities.income import widened
from pbr.notices import Notice
from pbr.products.annuities import income_month
from pbr.products.annuities.terms import Payments
from pbr.products.calendar import Calendar
from pbr.products.economy import Economy
from pbr.products.flows import Flows, Kind, add, months_of
from pbr.products.policies import Policies
from pbr.projection import yearly
from pbr.projection.annuities import incomes
from pbr.projection.annuities.incomes import Income, IncomeBlock
from pbr.projection.block import Block
from pbr.projection.book import Book, model_of, no_scenario
from pbr.projection.reinsurance import Cessions
from pbr.projection.requests import CASH_ONLY, Projected, Purpose, Wanted
from pbr.projection.running import Run

FOR_LIFE_PLANS = (
    "premium_pattern",
    "premium_persistency",
    "margins.premium",
    "post_level",
    "lapse_timing",
    "conversion",
    "expenses.acquisition",
    "guarantee_lapse",
    "guarantee_top_up",
    "new_loans",
    "dividends",
    "dynamic_lapse.against",
    "refund_election",
    "excess_commission",
    "withdrawal_rate",
    "expenses.per_1000",
)
OF_ANNUITANTS = re.compile("IAM|GAM|Annuit|Table a|GA-1951|a-1949|McClintock")
"""Matches the published families of tables that are of annuitants' lives."""


@dataclass(frozen=True, eq=False)
class AnnuityBook(Book):
    @property
    def declares_a_rate(self) -> bool:
        return False

    @property
    def gives_reserves(self) -> bool:
        return True

    @property
    def in_step_zero(self) -> tuple[str, ...] | None:
        return ()

    @property
    def pays_for_life(self) -> bool:
        return False

    def check(self) -> None:
        super().check()
        mortality = self.assumptions.mortality
        if not self.pays_for_life or mortality is None:
            return
        if mortality.table is None or ((name := family(mortality.table)) and not OF_ANNUITANTS.search(name)):
            message = f"Plan {self.name} pays for life, and insured lives' mortality would understate its cost."
            remedy = 'Give it its own, as { table = "2012 IAM Basic", improvement = "G2", future_improvement = "G2" }.'
            key = f"assumptions.plans.{self.name}.mortality"
            raise InputError(Problem("Missing assumption", message, column=key, remedy=remedy))

    def notices(self) -> Iterator[Notice]:
        """Of assumptions that flatter the test."""
        mortality = self.assumptions.mortality
        if self.pays_for_life and mortality is not None:
            if mortality.future_improvement is None:
                fact = "The plan pays for life and has no future_improvement, so its mortality never improves."
                yield Notice(
                    "annuitants_never_improve", fact, 'Give its mortality future_improvement = "G2", or your own.'
                )
            remedy = "Give the plan its own mortality under [assumptions.plans], unless its experience supports this."
            if mortality.multiple > 1:
                fact = f"The plan pays for life: a mortality multiple of {mortality.multiple:g} cuts its cost."
                yield Notice("annuitant_mortality_raised", fact, remedy)
            if written := self.own.formulas.get("mortality_rate"):
                fact = f"The plan pays for life: where {written.key} raises mortality, it cuts the cost."
                yield Notice("annuitant_mortality_raised", fact, remedy)
        if "lapse" in self.decrements and self.assumptions.dynamic_lapse is None:
            fact = "The plan has no dynamic_lapse, so its surrenders do not follow interest rates."
            yield Notice("annuity_lapses_not_dynamic", fact, "Give dynamic_lapse in its assumptions.")

    @property
    def unused(self) -> list[str]:
        keys = [*FOR_LIFE_PLANS, "commission", "expenses.of_premium", "expenses.per_death", "crediting", "annuities"]
        keys += ["mortality"] * ("mortality" not in self.decrements)
        return keys + ["lapse", "lapse_multiple", "dynamic_lapse", "margins.lapse"] * ("lapse" not in self.decrements)

    def model(self, policies: Policies, *, shown: bool = False) -> Model:
        model, written = super().model(policies, shown=shown), self.own.formulas.get("mortality_rate")
        if written and self.pays_for_life and not yearly.is_yearly(model, "mortality_rate"):
            message = (
                f"Plan {self.name} pays for life, so its mortality can change only from one policy year to the next."
            )
            raise InputError(written.fault(message, yearly.BY_YEARS))
        return model

    def _whole_years(self, years: Floats) -> int:
        """In months, with room for a last payment that is moved to a month's end."""
        return 12 * int(np.ceil(years.max() + 1 / 24))

    @abstractmethod
    def _direct(self, policies: Policies, economy: Economy, wanted: Wanted) -> tuple[Flows, Money]:
        """The flows and the reserves, before reinsurance."""

    def project(self, policies: Policies, economy: Economy, purpose: Purpose, wanted: Wanted = CASH_ONLY) -> Projected:
        """Contracts that the same treaties cover are projected together."""
        parts = [
            _after_reinsurance(cessions, *self._direct(some, economy, wanted))
            for some, cessions in self.cessions.by_issue_date(policies)
        ]
        return Projected(add(flows for flows, _ in parts), reserves=reduce(np.add, (held for _, held in parts)))

    def _yearly_mortality(self, model: Model, lives: Policies, due: Payments, valuation_q: Floats) -> Floats:
        """The model's rate in each contract year that is left, in the shape of `valuation_q`. The dead have none."""
        q, alive = np.zeros_like(valuation_q), np.asarray(valuation_q.any(axis=1))
        if alive.any():
            lives, needed = lives.take(alive), _years_until(valuation_q[alive].argmax(axis=1) + 1, due.now[alive])
            calendar = yearly.calendar_of(lives, needed, self.date)
            common = self._block(lives, no_scenario(12 * needed.shape[1]), calendar, needed)
            run = Run(model, Block(**common, premium=np.zeros(needed.shape)), self.own)
            q[alive] = widened(yearly.by_policy_year(run, "prudent_mortality"), q.shape[1])
        return q

    def _income_run(self, model: Model, policies: Policies, economy: Economy, income: Income) -> Run:
        start, due = np.rint(income.origin).astype(np.int64), income.due
        last = np.ceil((due.month * due.certain).max(axis=1) / 12).astype(np.int64)
        for q in income.valuation_q:
            last = np.maximum(last, q.argmax(axis=1) + 1)
        end = np.maximum(12 * last + 1, start + 1)
        calendar = replace(Calendar.of(policies, last + 1, self.date), start=start, end=end)
        last = np.maximum(last, due.now.astype(np.int64) // 12 + 1)
        living = np.where(due.alive[0], income.valuation_q[0].argmax(axis=1) + 1, last) if due.alive else last
        needed = _years_until(living, due.now)
        needed = np.pad(needed, ((0, 0), (0, max(int(end.max()) // 12 + 1 - needed.shape[1], 0))))
        common = self._block(policies, economy, calendar, needed)
        block = IncomeBlock(**common, premium=np.zeros(needed.shape), income=income)
        return Run(model, block, self.own, stub=income.first_step == 0)


def _after_reinsurance(cessions: Cessions, flows: Flows, reserves: Money) -> tuple[Flows, Money]:
    """A modco reserve is left out, as are its assets."""
    flows = {Kind.premiums: np.zeros((months_of(flows), 1))} | flows
    in_force, ceded = flows[Kind.policies][:-1], cessions.coinsurance_flows(flows)
    if cessions.allowance_per_policy:
        ceded[Kind.coinsurance_premiums] = (
            ceded[Kind.coinsurance_premiums] - cessions.allowance_per_policy / 12 * in_force
        )
    if cessions.assumed:
        of_premium, per_policy = cessions.allowances_paid
        flows[Kind.commissions] = of_premium * flows[Kind.premiums] + per_policy / 12 * in_force
    return flows | ceded, reserves * (1 - cessions.coinsured)


def income_model() -> Model:
    return model_of(income_month, incomes)


def _years_until(end: Ints, now: Floats) -> Mask:
    """The contract years from the current one. `now` is in months."""
    return first_years(end) & ~first_years(now.astype(np.int64) // 12, int(end.max()))
