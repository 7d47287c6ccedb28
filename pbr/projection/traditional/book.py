"""A traditional plan. No scenario reaches its decrements, so it is projected once; dividends follow linearly."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pbr.arrays import Floats, Money
from pbr.assumptions.behaviour import Crediting
from pbr.compiler.definitions import Input
from pbr.compiler.layout import Outputs
from pbr.compiler.model import Model
from pbr.errors import InputError
from pbr.formulaic.traditional import schedule
from pbr.law.life import coverage_years
from pbr.notices import Notice
from pbr.products.calendar import Calendar
from pbr.products.contracts import formula
from pbr.products.dates import position
from pbr.products.economy import Economy
from pbr.products.flows import Flows, Kind, months_of
from pbr.products.policies import Policies
from pbr.products.traditional import month
from pbr.products.traditional.plan import Schedule, TraditionalPlan
from pbr.products.traditional.rises import Rises
from pbr.projection.book import Book, kinds_in, model_of, no_scenario
from pbr.projection.month import decrements
from pbr.projection.prescribed import LevelPeriods
from pbr.projection.requests import CASH_ONLY, Projected, Purpose, States, Wanted
from pbr.projection.running import Run
from pbr.projection.traditional import inputs, term, values
from pbr.projection.traditional.inputs import TraditionalBlock
from pbr.projection.traditional.term import checks as term_checks
from pbr.projection.traditional.values import Weights


@dataclass(frozen=True, eq=False)
class TraditionalBook(Book):
    plan: TraditionalPlan

    @property
    def by_scenario(self) -> bool:
        return False

    @property
    def in_step_zero(self) -> tuple[str, ...] | None:
        return ("lapse_rate", "lapse_factor")

    @property
    def lapses_depend_on_treaties(self) -> bool:
        """Post-level profits are judged after reinsurance."""
        return self.cessions.projected and self.plan.product == "term" and self.plan.has_premium_scale

    @property
    def declares_a_rate(self) -> bool:
        dividends = self.assumptions.dividends
        return self.plan.product != "term" and dividends is not None and dividends.base_rate is not None

    @property
    def unused(self) -> list[str]:
        keys = ["dynamic_lapse", "guarantee_lapse", "premium_pattern", "premium_persistency", "margins.premium"]
        keys += ["guarantee_top_up", "refund_election", "annuities"] + ["dividends"] * (self.plan.product == "term")
        keys += ["conversion"] * (self.plan.conversion is None)
        return keys if self.declares_a_rate else [*keys, "crediting"]

    def check(self) -> None:
        super().check()
        term_checks.check(self.name, self.plan, self.assumptions)

    def notices_of(self, policies: Policies) -> Iterator[Notice]:
        yield from term_checks.notices(self.plan, self.assumptions, policies, position(policies, self.date), self.law)
        lives = policies.each_life if policies.two_lives else (policies,)
        rated = np.any([(life.table_rating > 1) | (life.flat_extra > 0) for life in lives], axis=0)
        rated &= policies.has_status("active")
        if count := policies.count(rated & (policies.extra_premium == 0)):
            fact = "Rated policies have no extra_premium, so their extra deaths are projected with no premium for them."
            yield Notice("rated_without_extra_premium", fact, policies=count)

    def months_to_run_off(self, policies: Policies) -> int:
        return Calendar.of(policies, coverage_years(self.plan, policies, self.law), self.date).horizon

    def standard_model(self, policies: Policies) -> Model:
        features = [*term.modules(self.plan, self.assumptions)]
        return model_of(
            decrements, month, inputs, values, *values.INPUTS, *features, *self._loans_and_treaties(policies)
        )

    def outputs(self, model: Model, wanted: Wanted) -> Outputs:
        """One kernel gives everything, since it runs on no scenario."""
        cost = "weighted_cost_with_yrt" if "yrt_premiums" in model else "weighted_cost"
        return Outputs(sums=kinds_in(model), totals=(cost,), snapshots=("policies",))

    def expected_premiums(self, policies: Policies, guaranteed: Schedule) -> Money:
        """The current scale, where there is one and it is below the guaranteed. Both have the fee, and no extras."""
        plan, premium = self.plan, guaranteed.premium
        if plan.current_premium_rates is None:
            return premium
        current = plan.current_premium_rates.by_year(policies, premium > 0) * (policies.face_amount[:, None] / 1000)
        return np.minimum(premium, current + plan.policy_fee)

    def rises(self, premium: Money) -> Rises:
        if self.plan.level_years is not None:
            return Rises.stated(premium, self.plan.level_years)
        return Rises.found(premium) if self.plan.has_premium_scale else Rises.none(premium)

    def run(self, policies: Policies, economy: Economy) -> Run:
        guaranteed = schedule(self.plan, policies, self.law)
        calendar = Calendar.of(policies, guaranteed.years, self.date).without_advance_premiums()
        premium = self.expected_premiums(policies, guaranteed)
        block = TraditionalBlock(
            **self._block(policies, economy, calendar, calendar.remaining(premium.shape[1])),
            premium=self.plan.annualized(premium + self.plan.extra_premiums(policies, premium > 0), policies),
            schedule=guaranteed,
            rises=self.rises(premium),
        )
        if self.plan.product == "term" and self.assumptions.post_level is None:
            # Any less plain rise gets a warning instead.
            level = (premium[:, 1:-1] == premium[:, :-2]) & (premium[:, 1:-1] > 0)
            if (level & (block.rises.sudden[:, 2:] == 1)).any():
                raise InputError(self._missing("post_level", "has a premium that rises after a level period"))
        return Run(self.model(policies), block, self.own, stub=calendar.start > calendar.deducted)

    def project(self, policies: Policies, economy: Economy, purpose: Purpose, wanted: Wanted = CASH_ONLY) -> Projected:
        run, weights = self.run(policies, economy), None
        if wanted.weights is not None:
            on_base = wanted.weights[1:] * self.excess_interest(economy)
            weights = Weights(wanted.weights[:-1].sum(axis=1), wanted.weights[1:].sum(axis=1), on_base.sum(axis=1))
        shocks = self.rules.shocks(self.level_periods(run), [purpose])[purpose]
        once = self._with(run, shocks, weights, wanted.years)
        return replace(once, flows=self.on_scenarios(once.flows, economy))

    def project_once(
        self, policies: Policies, months: int, purposes: Sequence[Purpose], wanted: Wanted = CASH_ONLY
    ) -> dict[Purpose, Projected]:
        run, done = self.run(policies, no_scenario(months)), {}
        shocks = self.rules.shocks(self.level_periods(run), purposes)
        for each in shocks.values():  # purposes often share their shocks
            if id(each) not in done:
                done[id(each)] = self._with(run, each, None, wanted.years)
        return {purpose: done[id(each)] for purpose, each in shocks.items()}

    def on_scenarios(self, flows: Flows, economy: Economy) -> Flows:
        if self.declares_a_rate:
            excess = flows[Kind.dividend_base] * self.excess_interest(economy)[: months_of(flows)]
            flows = flows | {Kind.dividends: flows[Kind.dividends] + excess}
        return self.ceded(flows)

    def excess_interest(self, economy: Economy) -> Floats:
        """By month and scenario: the rate paid as a dividend on the cash value."""
        dividends, crediting = self.assumptions.dividends, self.assumptions.crediting
        if dividends is None or dividends.base_rate is None or crediting is None or not self.declares_a_rate:
            return np.zeros((economy.months, 1))
        return np.repeat(np.maximum(economy.once(Crediting.declared, crediting) - dividends.base_rate, 0.0), 12, axis=0)

    def level_periods(self, run: Run) -> LevelPeriods:
        block, rule = run.block, self.assumptions.post_level
        assert isinstance(block, TraditionalBlock)

        def net_outflows(shocks: Floats, interest: float) -> Money:
            discount = (1 + interest) ** (-np.arange(block.economy.months + 1) / 12)
            weights = Weights(discount[:-1], discount[1:], np.zeros(block.economy.months), *self.cessions.kept)
            found = self._with(run, shocks, weights).values
            assert found is not None
            return found

        shock = np.column_stack([inputs.shock_at_next_premium.supply(block), inputs.shock_lapse.supply(block)])
        is_term, credibility = self.plan.product == "term", rule.credibility if rule else 0.0
        return LevelPeriods(block.calendar, is_term, block.rises.substantial, shock, credibility, net_outflows)

    def model(self, policies: Policies, *, shown: bool = False) -> Model:
        model = super().model(policies, shown=shown)
        if not (shown and self.declares_a_rate):
            return model
        meaning = "The declared rate's excess over `dividends.base_rate`."
        rate = Input(
            "excess_interest", lambda block: self.excess_interest(block.economy), "scenario", "yearly rate", meaning
        )
        return model.extended(rate, dividends)

    def shown(self, policy: Policies, economy: Economy, purpose: Purpose) -> Run:
        run = super().shown(policy, economy, purpose)
        shocks = self.rules.shocks(self.level_periods(self.run(policy, economy)), [purpose])[purpose]
        run.inputs.update(_as_inputs(shocks))
        return run

    def _with(self, run: Run, shocks: Floats, weights: Weights | None, years: int = 0) -> Projected:
        run.inputs.update(vars(weights) if weights else {}, **_as_inputs(shocks))
        computed = run.compute(self.outputs(run.model, CASH_ONLY), years)
        (cost,) = computed.totals.values()
        return Projected(run.flows(computed), cost[:, 0] if weights else None, States(computed.snapshots["policies"]))


def _as_inputs(shocks: Floats) -> dict[str, Floats]:
    """From the columns of `LevelPeriods.shock`."""
    return {"shock_at_next_premium": shocks[:, 0].copy(), "shock_lapse": shocks[:, 1:].copy()}


@formula(unit="dollars")
def dividends(standard: float, dividend_base: float, excess_interest: float) -> float:
    """The scale, and the excess interest on the cash value. For a block, `on_scenarios` adds the same to its sums."""
    return standard + dividend_base * excess_interest
