"""One annuity plan with its assumptions and treaties."""

import re
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pbr.assumptions.mortality.settings import family
from pbr.errors import InputError, Problem
from pbr.products.annuities.plan import AnnuityPlan, DeferredAnnuity, GuaranteedInterestContract, ImmediateAnnuity
from pbr.products.economy import Economy
from pbr.products.flows import Kind
from pbr.products.policies import Policies
from pbr.projection.annuities import contracts as annuities
from pbr.projection.book import Book
from pbr.projection.requests import CASH_ONLY, Projected, Purpose, Wanted
from scenarios.source import MATURITIES

FOR_LIFE_PLANS = (
    "premium_pattern",
    "premium_persistency",
    "margins.premium",
    "post_level",
    "guarantee_lapse",
    "dividends",
    "expenses.per_1000",
)
OF_ANNUITANTS = re.compile("IAM|GAM|Annuit|Table a|GA-1951|a-1949|McClintock")
"""Matches the published families of tables that are of annuitants' lives."""


@dataclass(frozen=True, eq=False)
class AnnuityBook(Book):
    plan: AnnuityPlan

    @property
    def decrements(self) -> tuple[str, ...]:
        if isinstance(self.plan, ImmediateAnnuity):
            return ("mortality",) if self.plan.life else ()
        if isinstance(self.plan, GuaranteedInterestContract):
            return ("lapse",) if self.plan.plan_type == "C" else ()
        return super().decrements

    @property
    def declares_a_rate(self) -> bool:
        return isinstance(self.plan, DeferredAnnuity)

    @property
    def pays_for_life(self) -> bool:
        if isinstance(self.plan, DeferredAnnuity):
            chosen = self.assumptions.annuities is not None and self.assumptions.annuities.annuitization > 0
            return chosen and any(option.life for option in self.plan.annuitization[:1])
        return isinstance(self.plan, ImmediateAnnuity) and self.plan.life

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

    def notices(self) -> Iterator[str]:
        """Of assumptions that flatter the test."""
        mortality = self.assumptions.mortality
        if self.pays_for_life and mortality is not None:
            if mortality.future_improvement is None:
                yield f"Plan {self.name} pays for life and has no future_improvement, so its mortality never improves."
            if mortality.multiple > 1:
                yield f"Plan {self.name} pays for life: a mortality multiple of {mortality.multiple:g} cuts its cost."
        if "lapse" in self.decrements and self.assumptions.dynamic_lapse is None:
            yield f"Plan {self.name} has no dynamic_lapse, so its surrenders do not follow interest rates."
        if isinstance(self.plan, DeferredAnnuity) and self.plan.plan_type != "C":
            yield annuities.AT_BOOK_VALUE.format(self.name)

    @property
    def unused(self) -> list[str]:
        takes_premiums = isinstance(self.plan, DeferredAnnuity) and self.plan.considerations != "single"
        return [
            *FOR_LIFE_PLANS,
            *(() if takes_premiums else ("commission", "expenses.of_premium")),
            *(() if isinstance(self.plan, DeferredAnnuity) else ("expenses.per_death",)),
            *(() if "mortality" in self.decrements else ("mortality",)),
            *(() if "lapse" in self.decrements else ("lapse", "lapse_multiple", "dynamic_lapse", "margins.lapse")),
            *(() if self.declares_a_rate else ("crediting", "annuities")),
        ]

    def set_up(self, policies: Policies) -> None:
        self.project(policies, Economy(np.zeros((13, len(MATURITIES), 1))), "adequacy")

    def months_to_run_off(self, policies: Policies) -> int:
        return annuities.months_to_run_off(self.plan, policies, self.law, self.date)

    def project(self, policies: Policies, economy: Economy, purpose: Purpose, wanted: Wanted = CASH_ONLY) -> Projected:
        assumed = annuities.Assumed(
            lambda lives, needed: self._expected(lives, needed, lives.annual_premium[:, None] * needed),
            self.assumptions.crediting,
            self.assumptions.dynamic_lapse,
            self.assumptions.annuities,
        )
        gross = annuities.project(self.plan, policies, self.law, self.date, economy, assumed)
        flows = self.ceded({Kind.premiums: np.zeros((economy.months, 1))} | gross.flows)
        return Projected(flows, reserves=gross.reserves * (1 - self.cessions.coinsured))
