"""A universal life plan: fixed, variable or indexed."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import partial
from types import ModuleType
from typing import Any

import numpy as np

from pbr.arrays import Ints, Mask, Money, first_years
from pbr.compiler.definitions import Definition
from pbr.compiler.layout import Outputs
from pbr.compiler.model import Model
from pbr.errors import InputError
from pbr.law.life.coverage import Coverage
from pbr.notices import Notice, added
from pbr.products.calendar import Calendar
from pbr.products.economy import Economy
from pbr.products.flows import CASH, HELD_APART
from pbr.products.policies import Policies
from pbr.products.universal import month
from pbr.products.universal.accounts import premium_years
from pbr.products.universal.features import FEATURES, OF_THE_FUND
from pbr.products.universal.features.fund.withdrawals import withdrawals_of
from pbr.products.universal.features.indexed_accounts import copies as indexed
from pbr.products.universal.features.refunds import refunds_of
from pbr.products.universal.features.shadow import balances as shadow_tiers
from pbr.products.universal.funding import premium_pattern
from pbr.products.universal.indexed.keys import IndexedAccount
from pbr.products.universal.late_premiums import EXPECTED_DAYS, LatePremiums, days_unpaid
from pbr.products.universal.plan import UniversalPlan
from pbr.products.universal.terms.planned_premiums import Planned
from pbr.products.universal.variable import month as variable
from pbr.projection.book import Book, in_parts, kinds_in, level_scenario, model_of
from pbr.projection.month import decrements, dynamic_lapse, market
from pbr.projection.omissions import USUAL_YIELD, rates_for
from pbr.projection.requests import CASH_ONLY, Projected, Purpose, States, Wanted
from pbr.projection.running import Run
from pbr.projection.universal import (
    guarantee_lapse,
    inputs,
    paid_up_lapse,
    planned_premiums,
    return_lapse,
    shortfalls,
    top_up,
    top_up_checks,
)
from pbr.projection.universal.block import UniversalBlock
from pbr.projection.universal.tiers import excess_commission, top_ups

STATES = (
    "policies",
    "account_value",
    "shadow_account",
    "premiums_paid",
    "withdrawn",
    "face_withdrawn",
    "charge_left",
    "excess_shadow_account",
    "guarantee_loan",
)
"""The formula behind each field of `States`."""
CLAIMS = "claim_reserve"
ORDINARY = (("last_month", False), ("increasing_benefit", False), ("guarantee_holds", True), ("withdrawing", False))
LATER_YEARS = (*ORDINARY, ("surrender_charge", 0))
SHORTCUTS = ((*LATER_YEARS, ("premium", 0)), LATER_YEARS, (*ORDINARY, ("premium", 0)), ORDINARY)


@dataclass(frozen=True, eq=False)
class UniversalBook(Book):
    plan: UniversalPlan

    @property
    def funds(self) -> tuple[str, ...]:
        account, index = self.plan.separate_account, self.plan.index
        return (*(account.names if account else ()), *(index.funds if index else ()))

    @property
    def declares_a_rate(self) -> bool:
        accounts = self.plan.separate_account or self.plan.index
        return accounts is None or accounts.has_fixed_account

    @property
    def topped_up(self) -> bool:
        """Never under a premium pattern: VM-20 §9.D.4.b.ii is a test with no further premiums."""
        assumed = self.assumptions
        return assumed.guarantee_top_up and assumed.premium_pattern == "planned" and bool(self.plan.secondary_guarantee)

    @property
    def unused(self) -> list[str]:
        keys = ["post_level", "lapse_timing", "conversion", "dividends", "dynamic_lapse.against", "annuities"]
        keys += ["guarantee_lapse", "guarantee_top_up"] * (self.plan.secondary_guarantee is None)
        keys += ["dynamic_lapse"] * (self.plan.separate_account is not None and not self._lapses_follow_returns)
        keys += ["new_loans"] * (getattr(self.plan, "loans", None) is not None)
        keys += ["excess_commission"] * (self.plan.target_premium is None)
        keys += ["refund_election"] * (refunds_of(self.plan) is None)
        keys += ["withdrawal_rate"] * (withdrawals_of(self.plan) is None)
        return keys if self.declares_a_rate else [*keys, "crediting"]

    @property
    def _lapses_follow_returns(self) -> bool:
        rule = self.assumptions.dynamic_lapse
        return self.plan.separate_account is not None and rule is not None and rule.return_years is not None

    @property
    def fixed(self) -> list[str]:
        return [] if isinstance(self.plan.index, IndexedAccount) else super().fixed

    def check(self) -> None:
        super().check()
        assumed = self.assumptions.refund_election is not None or "refund_rate" in self.own.formulas
        if refunds_of(self.plan) is not None and not assumed:
            raise InputError(self._missing("refund_election", "has refund windows"))
        withdrawals = withdrawals_of(self.plan)
        if withdrawals and withdrawals.scheduled is None and self.assumptions.withdrawal_rate is None:
            raise InputError(self._missing("withdrawal_rate", "has withdrawals and no schedule of them"))

    def notices_of(self, policies: Policies) -> Iterator[Notice]:
        """The other premium patterns are made to keep the guarantee, or to pay nothing."""
        assumed = self.assumptions.withdrawal_rate
        if assumed is not None and withdrawals_of(self.plan) is None and rates_for(self, assumed).any():
            yield Notice(
                "withdrawals_not_projected",
                "withdrawal_rate is assumed for all plans, but none is projected for a plan that has no withdrawals.",
                "Give the plan its withdrawals, or write the assumption under the plans that it is meant for.",
                policies=policies.count(),
            )
        if self.assumptions.premium_pattern != "planned":
            return
        if (policies.paid_to_date < np.datetime64(self.date) - EXPECTED_DAYS).any():
            allowed = premium_years(self.plan, policies, Coverage(self.plan, policies, self.law).years)
            if (stopped := days_unpaid(policies, self.date, allowed, self.plan.planned_premium) > EXPECTED_DAYS).any():
                yield Notice(
                    "planned_premium_not_paid",
                    f"By paid_to_date, a planned premium is over {EXPECTED_DAYS} days late. It is given up in whole or "
                    "in part, yet all later ones are projected.",
                    "Give as annual_premium what the owner now pays, or leave out a paid_to_date that is not kept up.",
                    policies=policies.count(stopped),
                )
        if self.plan.secondary_guarantee is not None:
            run_of = partial(self.run, economy=level_scenario(USUAL_YIELD, self.funds))
            yield from added(notice for part in in_parts(policies) for notice in shortfalls.notices(part, run_of))
        yield from self.top_up_notices(policies, self.rules.post_level_interest)

    def top_up_notices(self, policies: Policies, treasury_yield: float) -> list[Notice]:
        if not self.topped_up:
            return []
        economy = level_scenario(treasury_yield, self.funds)
        runs = (self.run(part, economy) for part in in_parts(policies))
        return added(notice for run in runs for notice in top_up_checks.notices(run, treasury_yield))

    def months_to_run_off(self, policies: Policies) -> int:
        return Calendar.of(policies, Coverage(self.plan, policies, self.law).years, self.date).horizon

    def standard_model(self, policies: Policies) -> Model:
        parts: list[ModuleType | Definition] = [
            *self._loans(policies),
            *(each for each in FEATURES if each not in OF_THE_FUND and each.applies(self.plan, policies)),
        ]
        parts += variable.parts(self.plan, policies)
        parts += shadow_tiers.parts(self.plan, policies)
        parts += indexed.formulas_of(self.plan, policies)
        parts += [each for each in OF_THE_FUND if each.applies(self.plan, policies)]
        if self.plan.planned_premium is not None and self.assumptions.premium_pattern == "planned":
            parts.append(planned_premiums)
        parts += [return_lapse] * self._lapses_follow_returns
        for key, module in (("dynamic_lapse", dynamic_lapse), ("guarantee_lapse", guarantee_lapse)):
            if key not in self.unused and getattr(self.assumptions, key) is not None:
                parts.append(module)
        if guarantee_lapse in parts and getattr(self.assumptions.guarantee_lapse, "paid_up_rates", None):
            parts.append(paid_up_lapse)
        if self.plan.target_premium is not None and self.assumptions.excess_commission is not None:
            parts.append(excess_commission)
        parts += [top_up, *top_ups.parts(self.plan)] if self.topped_up else []
        return model_of(decrements, market, *market.TREASURY_YIELDS, month, inputs, *parts)

    def outputs(self, model: Model, wanted: Wanted) -> Outputs:
        """A quick kernel for what the assets need, and one for everything."""
        if wanted.detail or wanted.years or wanted.weights is not None:
            balances = (*(name for name in (*STATES, CLAIMS) if name in model), *indexed.balances_of(self.plan))
            return Outputs(kinds_in(model), ("weighted_cost",), balances)
        return Outputs(kinds_in(model, (*CASH, *HELD_APART)), shortcuts=SHORTCUTS)

    def run(self, policies: Policies, economy: Economy) -> Run[UniversalBlock]:
        coverage = Coverage(self.plan, policies, self.law)
        if refunds_of(self.plan) and (keys := self.own.readers("premiums_paid", self.replaceable)):
            why, remedy = f"has no premiums_paid, which {keys[0]} reads", "Give all that it has paid since issue."
            policies.refuse(np.isnan(policies.premiums_paid), "Missing value", why, "premiums_paid", remedy)
        calendar = Calendar.of(policies, coverage.years, self.date)
        # What was not paid is `late`, or is not owed. A pattern starts from today's balances, whatever was paid ahead.
        paid_to = calendar.paid_to * (self.assumptions.premium_pattern == "planned")
        calendar = replace(calendar, paid_to=np.maximum(paid_to, calendar.deducted + 1))
        needed = calendar.remaining(int(coverage.years.max()))
        common = self._block(policies, economy, calendar, needed)
        allowed = premium_years(self.plan, policies, coverage.years)
        premium, late = self._premiums(coverage, allowed, needed)
        block = UniversalBlock(**common, premium=premium, premium_years=allowed, late=late, topped_up=self.topped_up)
        return Run(self.model(policies), block, self.own)

    def project(self, policies: Policies, economy: Economy, purpose: Purpose, wanted: Wanted = CASH_ONLY) -> Projected:
        run = self.run(policies, economy)
        run = replace(run, block=replace(run.block, weights=wanted.weights))
        computed = run.compute(self.outputs(run.model, wanted), wanted.years)
        values = None if wanted.weights is None else computed.totals["weighted_cost"].sum(axis=1)
        snapshots = computed.snapshots
        balances: list[Any] = [snapshots.get(name) for name in STATES]
        states = States(*balances) if wanted.years else None
        if states is not None and CLAIMS in snapshots:
            states = replace(states, claim_reserve=snapshots[CLAIMS])
        if states is not None and indexed.balances_of(self.plan):
            fund, shares = indexed.at_year_ends(self.plan, snapshots)
            states = replace(states, account_value=fund, indexed_shares=shares)
        return Projected(self.ceded(run.flows(computed)), values, states)

    def _premiums(self, coverage: Coverage, allowed: Ints, needed: Mask) -> tuple[Money, LatePremiums]:
        """The yearly premium by policy year, and the instalments that are late."""
        assumed, pattern, width = self.assumptions, self.assumptions.premium_pattern, needed.shape[1]
        policies, years = coverage.policies, coverage.years
        terms, late = self.plan.planned_premium, LatePremiums.none(len(policies))
        if pattern != "none":
            late = LatePremiums.of(policies, self.date, allowed, terms)
        if pattern != "planned":
            return premium_pattern(self.plan, policies, years, self.date, pattern, late), late
        paying = (needed | late.years(width)) & first_years(allowed, width)
        paid = assumed.premium_persistency.by_year(policies, paying) * assumed.margins.premium.by_year(policies, paying)
        return Planned.of(terms, policies, allowed).greatest(paying) * paid, late.scaled(paid)
