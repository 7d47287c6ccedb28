"""One plan with its assumptions and treaties: everything needed to project its policies."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from pbr.arrays import Floats, Ints, Mask, Money, first_years
from pbr.assumptions import post_level
from pbr.errors import InputError
from pbr.formulaic.traditional import schedule
from pbr.law.coverage import Coverage
from pbr.law.life import coverage_years
from pbr.products.calendar import Calendar
from pbr.products.economy import Economy
from pbr.products.flows import Flows, Kind, months_of
from pbr.products.policies import Policies
from pbr.products.traditional.plan import TraditionalPlan
from pbr.products.universal.funding import premium_pattern
from pbr.products.universal.plan import UniversalPlan
from pbr.projection.book import Book
from pbr.projection.credits import Credits
from pbr.projection.expected import Probe
from pbr.projection.prescribed import LevelPeriods
from pbr.projection.requests import CASH_ONLY, Projected, Purpose, States, Wanted
from pbr.projection.traditional import TraditionalBlock
from pbr.projection.universal import UniversalBlock


@dataclass(frozen=True, eq=False)
class LifeBook(Book):
    plan: TraditionalPlan | UniversalPlan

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

    @property
    def by_scenario(self) -> bool:
        return isinstance(self.plan, UniversalPlan)

    def prepare(self, policies: Policies) -> TraditionalBlock | UniversalBlock:
        return self.universal(policies) if self.by_scenario else self.traditional(policies)

    def set_up(self, policies: Policies) -> None:
        self.prepare(policies)

    def months_to_run_off(self, policies: Policies) -> int:
        calendar = Calendar.of(policies, coverage_years(self.plan, policies, self.law), self.date)
        return 12 * -(-int(calendar.months.max()) // 12)

    def project(self, policies: Policies, economy: Economy, purpose: Purpose, wanted: Wanted = CASH_ONLY) -> Projected:
        if self.by_scenario:
            probe = Probe.of(len(policies), economy.scenarios, weights=wanted.weights, years=wanted.years)
            probed = wanted.years or wanted.weights is not None
            block, credits = self.universal(policies), self.credits(economy)
            flows = block.project(credits, detail=wanted.detail, probe=probe if probed else None)
            return Projected(self.ceded(flows), probe.values, States(*probe.states.transpose(2, 0, 1, 3)))
        fixed, months, weights = self.traditional(policies), economy.months, wanted.weights
        if weights is not None:
            on_base = weights[1:] * self.excess_interest(economy)
            weights = np.stack([weights[:-1].sum(axis=1), weights[1:].sum(axis=1), on_base.sum(axis=1)])
        once = fixed.project(months, self.shocks(fixed, months, purpose)[purpose], weights, wanted.years)
        return Projected(self.on_scenarios(once.flows, economy), once.values, States(once.counts[..., None]))

    def project_once(
        self, policies: Policies, months: int, purposes: Sequence[Purpose], wanted: Wanted = CASH_ONLY
    ) -> dict[Purpose, Projected]:
        block, found = self.traditional(policies), {}
        for purpose, shocks in self.shocks(block, months, *purposes).items():
            once = block.project(months, shocks, None, wanted.years)
            found[purpose] = Projected(once.flows, states=States(once.counts[..., None]))
        return found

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
        rises = post_level.rises(premium)
        expected = self._expected(policies, needed, premium + policies.extra_premiums(premium > 0))
        if rises.any():
            if assumed.post_level is None:
                raise InputError(self._missing("post_level", "has a premium that rises after a level period"))
            multiple = self._lapse_margin(policies, needed) * assumed.lapse_multiple
            assert assumed.lapse is not None
            lapse = post_level.lapses(assumed.lapse.by_year(policies, needed), assumed.post_level, rises)
            q = post_level.mortality(expected.q, assumed.post_level, rises)
            expected = replace(expected, q=q, lapse=np.minimum(lapse * multiple, 1.0))
        dividend = np.zeros(needed.shape)
        if assumed.dividends is not None and plan.product != "term":
            participating = needed & (policies.status != "extended_term")[:, None]
            dividend = assumed.dividends.scale.by_year(policies, participating) * per_thousand
        return TraditionalBlock(policies, calendar, guaranteed, expected, dividend, plan.loan_interest or 0.0, rises)

    def shocks(self, block: TraditionalBlock, months: int, *purposes: Purpose) -> dict[Purpose, Floats]:
        """The extra lapse at each policy year's end, for each purpose."""
        return self.rules.shocks(self.level_periods(block, months), purposes)

    def level_periods(self, block: TraditionalBlock, months: int) -> LevelPeriods:
        def net_outflows(shocks: Floats, interest: float) -> Money:
            discount = (1 + interest) ** (-np.arange(months + 1) / 12)
            weights = np.stack([discount[:-1], discount[1:], np.zeros(months)])
            return block.project(months, shocks, weights, kept=self.cessions.kept).values

        rule, ends = self.assumptions.post_level, post_level.level_period_ends(block.rises, block.calendar)
        shock = rule.shock.by_year(block.policies, ends) if rule else np.zeros(ends.shape)
        return LevelPeriods(block.calendar, block.rises, shock, rule.credibility if rule else 0.0, net_outflows)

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
            empty_lapse = self.rules.on_guarantee(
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
