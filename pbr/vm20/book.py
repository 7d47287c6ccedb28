"""One plan with its assumptions and treaties: everything needed to project its policies."""

from dataclasses import dataclass, replace
from typing import Literal, Self

import numpy as np

from pbr.arrays import Floats, Ints, Mask, Money, first_years
from pbr.contracts.funding import premium_pattern
from pbr.contracts.policies import Policies
from pbr.contracts.traditional import TraditionalPlan
from pbr.contracts.universal import UniversalPlan
from pbr.errors import InputError
from pbr.formulaic.traditional import schedule
from pbr.law.coverage import Coverage
from pbr.projection.credits import Credits
from pbr.projection.economy import Economy
from pbr.projection.expected import Calendar, Probe
from pbr.projection.flows import Flows, Kind, months_of
from pbr.projection.traditional import TraditionalBlock
from pbr.projection.universal import UniversalBlock
from pbr.vm20 import lapses
from pbr.vm20.expectations import Expectations
from pbr.vm20.reinsurance import Cessions

Purpose = Literal["deterministic", "stochastic", "adequacy"]
"""The purposes differ only in how much of the profit after a level term period they count (VM-20 §9.D.6)."""


@dataclass(frozen=True, eq=False)
class Book(Expectations):
    plan: TraditionalPlan | UniversalPlan
    post_level_interest: float
    """The rate at which post-level profits are told from losses."""

    def without(self, *margins: str) -> Self:
        return replace(self, assumptions=self.assumptions.without(*margins))

    def before_reinsurance(self) -> Self:
        return replace(self, cessions=Cessions())

    @property
    def lapses_depend_on_treaties(self) -> bool:
        """Post-level profits are judged after reinsurance, so the reserve before it needs a projection of its own."""
        traditional = isinstance(self.plan, TraditionalPlan)
        return traditional and self.cessions.projected and self.assumptions.post_level is not None

    @property
    def funds(self) -> tuple[str, ...]:
        """The scenarios' funds that the plan follows."""
        if isinstance(self.plan, TraditionalPlan):
            return ()
        account, index = self.plan.separate_account, self.plan.index
        return (*(account.funds if account else ()), *((index.fund,) if index else ()))

    @property
    def declares_a_rate(self) -> bool:
        if isinstance(self.plan, TraditionalPlan):
            dividends = self.assumptions.dividends
            return self.plan.product != "term" and dividends is not None and dividends.base_rate is not None
        account = self.plan.separate_account
        return self.plan.index is None and (account is None or sum(account.funds.values()) < 1 - 1e-9)

    @property
    def unused(self) -> list[str]:
        if isinstance(self.plan, TraditionalPlan):
            keys = ["dynamic_lapse", "guarantee_lapse", "premium_pattern", "premium_persistency", "margins.premium"]
            keys += ["dividends"] * (self.plan.product == "term")
        else:
            keys = ["post_level", "dividends"] + ["guarantee_lapse"] * (self.plan.secondary_guarantee is None)
            keys += ["dynamic_lapse"] * (self.plan.separate_account is not None)
        return [*keys, "annuities", *(() if self.declares_a_rate else ["crediting"])]

    def has_margin(self, name: str) -> bool:
        applies = name != "premium" or isinstance(self.plan, UniversalPlan)
        return applies and self.assumptions.has_margin(name)

    def project(
        self,
        policies: Policies,
        economy: Economy,
        purpose: Purpose,
        *,
        detail: bool = False,
        probe: Probe | None = None,
    ) -> Flows:
        """The policies' cash flows on these scenarios, before and after reinsurance."""
        if isinstance(self.plan, UniversalPlan):
            return self.ceded(self.universal(policies).project(self.credits(economy), detail=detail, probe=probe))
        block, months, weights = self.traditional(policies), economy.months, None
        if probe is not None and len(probe.weights):
            on_base = probe.weights[1:] * self.excess_interest(economy)
            weights = np.stack([probe.weights[:-1].sum(axis=1), probe.weights[1:].sum(axis=1), on_base.sum(axis=1)])
        years = 0 if probe is None else probe.states.shape[1]
        projected = block.project(months, self.shocks(block, months, purpose)[purpose], weights, years)
        if probe is not None:
            probe.values[:], probe.states[:, :, 0] = projected.values, projected.counts[..., None]
        return self.on_scenarios(projected.flows, economy)

    def traditional(self, policies: Policies) -> TraditionalBlock:
        plan, assumed = self.plan, self.assumptions
        assert isinstance(plan, TraditionalPlan)
        guaranteed = schedule(plan, policies, self.law)
        calendar = Calendar.of(policies, guaranteed.years, self.date)
        # What is paid beyond the next anniversary is an advance premium: a liability of its own, applied when due.
        calendar = replace(calendar, paid_to=np.minimum(calendar.paid_to, 12 * (calendar.deducted // 12 + 1)))
        premium, per_thousand = guaranteed.premium, policies.face_amount[:, None] / 1000
        if plan.current_premium_rates is not None:
            current = plan.current_premium_rates.by_year(policies, premium > 0) * per_thousand + plan.policy_fee
            premium = np.minimum(premium, current)
        needed = calendar.remaining(premium.shape[1])
        rises = lapses.rises(premium)
        expected = self._expected(policies, needed, premium + policies.extra_premiums(premium > 0))
        if rises.any():
            if assumed.post_level is None:
                raise InputError(self._missing("post_level", "has a premium that rises after a level period"))
            multiple = self._lapse_margin(policies, needed) * assumed.lapse_multiple
            expected = lapses.after_level_period(expected, assumed.post_level, rises, multiple)
        dividend = np.zeros(needed.shape)
        if assumed.dividends is not None and plan.product != "term":
            participating = needed & (policies.status != "extended_term")[:, None]
            dividend = assumed.dividends.scale.by_year(policies, participating) * per_thousand
        return TraditionalBlock(policies, calendar, guaranteed, expected, dividend, plan.loan_interest or 0.0, rises)

    def shocks(self, block: TraditionalBlock, months: int, *purposes: Purpose) -> dict[Purpose, Floats]:
        """The extra lapse at each policy year's end, for each purpose."""
        post_level = self.assumptions.post_level
        if post_level is None or not block.rises.any():
            return dict.fromkeys(purposes, np.zeros(block.rises.shape))
        shock = post_level.shock.by_year(block.policies, lapses.level_period_ends(block))
        profits = lapses.post_level_profits(block, shock, months, self.post_level_interest, self.cessions.kept)
        counted = {"deterministic": 0.0, "stochastic": post_level.credibility, "adequacy": 1.0}
        return {purpose: np.where(profits, 1 - (1 - shock) * counted[purpose], shock) for purpose in purposes}

    def on_scenarios(self, flows: Flows, economy: Economy) -> Flows:
        """Complete a traditional plan's flows, which were projected once, with what follows the scenario."""
        if self.declares_a_rate:
            excess = flows[Kind.dividend_base] * self.excess_interest(economy)[: months_of(flows)]
            flows = flows | {Kind.dividends: flows[Kind.dividends] + excess}
        return self.ceded(flows)

    def excess_interest(self, economy: Economy) -> Floats:
        """By month and scenario: the rate paid as a dividend on the cash value."""
        dividends, crediting = self.assumptions.dividends, self.assumptions.crediting
        if dividends is None or dividends.base_rate is None or crediting is None or not self.declares_a_rate:
            return np.zeros((economy.months, 1))
        return np.repeat(np.maximum(crediting.declared(economy) - dividends.base_rate, 0.0), 12, axis=0)

    def universal(self, policies: Policies) -> UniversalBlock:
        plan, assumed = self.plan, self.assumptions
        assert isinstance(plan, UniversalPlan)
        coverage = Coverage(plan, policies, self.law)
        if plan.separate_account is not None:
            why, remedy = "is a variable policy with a loan", "Loans against a separate account are not modeled."
            policies.refuse(policies.loan_balance > 0, "Not supported", why, "loan_balance", remedy)
        calendar = Calendar.of(policies, coverage.years, self.date)
        # A flexible premium that was not paid is not owed. A pattern starts from today's balances, whatever was paid.
        paid_to = calendar.paid_to * (assumed.premium_pattern == "planned")
        calendar = replace(calendar, paid_to=np.maximum(paid_to, calendar.deducted + 1))
        needed = calendar.remaining(int(coverage.years.max()))
        expected = self._expected(policies, needed, self._flexible_premium(plan, policies, coverage, needed))
        rule, empty_lapse = assumed.guarantee_lapse, None
        if rule is not None and plan.secondary_guarantee is not None:
            empty_lapse = lapses.on_guarantee(
                policies, calendar, needed, rule, self._lapse_margin(policies, needed), self.date
            )
            empty_lapse = np.minimum(empty_lapse * assumed.lapse_multiple, 1.0)
        minimal = rule.minimal_value if rule else 0.0
        return UniversalBlock.of(plan, policies, coverage.years, self.date, calendar, expected, empty_lapse, minimal)

    def credits(self, economy: Economy) -> Credits:
        assert isinstance(self.plan, UniversalPlan)
        return Credits.of(self.plan, self.assumptions.crediting, self.assumptions.dynamic_lapse, economy)

    def _flexible_premium(self, plan: UniversalPlan, policies: Policies, coverage: Coverage, needed: Mask) -> Money:
        assumed, years = self.assumptions, coverage.years
        if assumed.premium_pattern != "planned":
            return premium_pattern(plan, policies, years, self.date, assumed.premium_pattern)
        premium_years: Ints = np.where(policies.status == "active", coverage.premium_years, 0)
        paying = needed & first_years(premium_years, needed.shape[1])
        share = assumed.premium_persistency.by_year(policies, paying) * assumed.margins.premium.by_year(
            policies, paying
        )
        return policies.annual_premium[:, None] * share
