"""A traditional plan. It is projected once if it can be, and its excess interest dividends then follow linearly."""

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from pbr.arrays import Floats, Mask, Money
from pbr.compiler.definitions import Input
from pbr.compiler.kernels import Computed
from pbr.compiler.layout import Outputs
from pbr.compiler.model import Model
from pbr.errors import InputError, Problem
from pbr.formulaic.traditional import schedule
from pbr.law.life import coverage_years
from pbr.notices import Notice
from pbr.products.calendar import Calendar
from pbr.products.dates import position
from pbr.products.economy import Economy
from pbr.products.flows import CASH, HELD_APART, OWED_APART, Flows, Kind, add, months_of
from pbr.products.policies import Policies
from pbr.products.traditional import month
from pbr.products.traditional.dividends import building_up, holding_deposits
from pbr.products.traditional.plan import Schedule, TraditionalPlan
from pbr.products.traditional.rises import Rises
from pbr.projection.book import Book, kinds_in, level_scenario, model_of, no_scenario
from pbr.projection.month import decrements, market
from pbr.projection.prescribed import LevelPeriods
from pbr.projection.requests import CASH_ONLY, DETAIL, Projected, Purpose, States, Wanted
from pbr.projection.running import Run
from pbr.projection.traditional import dividends, inputs, term, values
from pbr.projection.traditional.dividends import excess_interest, short_cut
from pbr.projection.traditional.inputs import TraditionalBlock
from pbr.projection.traditional.term import checks as term_checks
from pbr.projection.traditional.values import Weights

STATES = ("policies", "paid_up_additions", "claim_reserve")
"""The formulas behind the fields of `States` that have their names."""
WITHIN_A_YEAR = (("anniversary", False), ("last_month", False))
FOR_ASSETS = (*CASH, *HELD_APART, *OWED_APART)
SHORTCUTS = ((*WITHIN_A_YEAR, ("premium", 0)), WITHIN_A_YEAR)


@dataclass(frozen=True, eq=False)
class TraditionalBook(Book):
    plan: TraditionalPlan
    balances: frozenset[str] = frozenset()
    """What any of the plan's policies builds up from its dividends: `additions`, `deposits` or both."""

    @cached_property
    def by_scenario(self) -> bool:
        """If a lapse rule or a company's formula reads the scenario, or a balance grows at a rate that follows it."""
        crediting = self.assumptions.crediting
        if self._compounds(self.balances) and crediting is not None and crediting.rule != "level":
            return True
        model = super().model(Policies.none()).extended(short_cut)
        behind = model.ordered(kinds_in(model, (Kind.policies, Kind.expenses)))
        return any(isinstance(each, Input) and each.by == "scenario" for each in behind)

    @property
    def in_step_zero(self) -> tuple[str, ...] | None:
        return ("lapse_rate", "lapse_factor")

    @property
    def lapses_depend_on_treaties(self) -> bool:
        """Post-level profits are judged after reinsurance."""
        return self.cessions.projected and self.plan.product == "term" and self.plan.has_premium_scale

    @property
    def declares_a_rate(self) -> bool:
        return self._pays_excess_interest or self._declares_deposit_rate

    @property
    def _pays_excess_interest(self) -> bool:
        given = self.assumptions.dividends
        return self.plan.product != "term" and given is not None and given.base_rate is not None

    @property
    def _declares_deposit_rate(self) -> bool:
        given = self.assumptions.dividends
        return self.plan.product != "term" and given is not None and given.deposit_rate == "declared"

    @property
    def unused(self) -> list[str]:
        keys = ["guarantee_lapse", "premium_pattern", "premium_persistency", "margins.premium", "excess_commission"]
        keys += ["guarantee_top_up", "refund_election", "withdrawal_rate", "annuities"]
        keys += ["dividends"] * (self.plan.product == "term")
        keys += ["conversion"] * (self.plan.conversion is None)
        keys += ["dynamic_lapse" if self._lapses_against is None else "dynamic_lapse.return_years"]
        return keys if self.declares_a_rate else [*keys, "crediting"]

    @property
    def _lapses_against(self) -> float | str | None:
        rule = self.assumptions.dynamic_lapse
        return None if rule is None or self.plan.product == "term" else rule.against

    def ignored(self, written: Mapping[str, Any]) -> list[Problem]:
        key = f"assumptions.plans.{self.name}.dynamic_lapse"
        remedy = 'Give it against = "dividend", or the rate that owners set against that of a competitor.'
        return [
            replace(problem, remedy=remedy) if problem.column == key and self.plan.product != "term" else problem
            for problem in super().ignored(written)
        ]

    def check(self) -> None:
        super().check()
        dividends.check_lapses(self.name, self.plan, self.assumptions)
        term_checks.check(self.name, self.plan, self.assumptions)

    def notices_of(self, policies: Policies) -> Iterator[Notice]:
        now = position(policies, self.date)
        yield from term_checks.notices(self.plan, self.assumptions, policies, now, self.law)
        if self.plan.additions is not None:
            years = coverage_years(self.plan, policies, self.law)
            yield from dividends.below_cost(self.plan, policies, now.year + 1, years)
        lives = policies.each_life if policies.two_lives else (policies,)
        rated = np.any([(life.table_rating > 1) | (life.flat_extra > 0) for life in lives], axis=0)
        rated &= policies.has_status("active")
        if count := policies.count(rated & (policies.extra_premium == 0)):
            fact = "Rated policies have no extra_premium, so their extra deaths are projected with no premium for them."
            yield Notice("rated_without_extra_premium", fact, policies=count)

    def months_to_run_off(self, policies: Policies) -> int:
        return Calendar.of(policies, coverage_years(self.plan, policies, self.law), self.date).horizon

    def standard_model(self, policies: Policies) -> Model:
        dividends.check_lapses(self.name, self.plan, self.assumptions)
        features = [*dividends.modules(self.plan, self.assumptions, self._balances(policies))]
        features += [*term.modules(self.plan, self.assumptions)]
        return model_of(
            decrements,
            *market.TREASURY_YIELDS,
            month,
            inputs,
            values,
            *values.INPUTS,
            *features,
            *self._loans(policies),
        )

    def outputs(self, model: Model, wanted: Wanted) -> Outputs:
        """One kernel gives everything, unless it runs on each scenario. Then a quick one serves the assets."""
        if self.by_scenario and _is_cash_only(wanted):
            return Outputs(kinds_in(model, FOR_ASSETS), shortcuts=SHORTCUTS)
        return Outputs(
            sums=kinds_in(model), totals=("weighted_cost",), snapshots=tuple(name for name in STATES if name in model)
        )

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
        dividends.refuse_unguaranteed_deposits(self.name, self.plan, policies)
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
        if _is_cash_only(wanted) and (plain := self._still_linear(policies)).any():
            parts = [(self._without_balances, policies.take(plain)), (self, policies.take(~plain))]
            flows = add(book.project(some, economy, purpose).flows for book, some in parts if len(some))
            return Projected({kind: flows[kind] for kind in flows if kind in FOR_ASSETS})
        run = self.run(policies, economy)
        if self._tests_each_scenario(run, purpose):
            computed = _side_by_side([self._compute(one, purpose, own) for one, own in _each_scenario(run, wanted)])
        else:
            computed = self._compute(run, purpose, wanted)
        found = _projected(run, computed, weighted=wanted.weights is not None)
        flows = self.on_scenarios(found.flows, economy) if self._is_linear(policies) else self.ceded(found.flows)
        return replace(found, flows=flows)

    def project_once(
        self, policies: Policies, months: int, purposes: Sequence[Purpose], wanted: Wanted = CASH_ONLY
    ) -> dict[Purpose, Projected]:
        if self.by_scenario or self._is_linear(policies) != self._is_linear(Policies.none()):
            return super().project_once(policies, months, purposes, wanted)
        run, done = self.run(policies, no_scenario(months)), {}
        shocks = self.rules.shocks(self.level_periods(run), purposes)
        for each in shocks.values():  # purposes often share their shocks
            if id(each) not in done:
                done[id(each)] = _projected(run, self._with(run, each, None, wanted), weighted=False)
        return {purpose: done[id(each)] for purpose, each in shocks.items()}

    def on_scenarios(self, flows: Flows, economy: Economy) -> Flows:
        if self._pays_excess_interest and self._is_linear(Policies.none()):
            rate = self.excess_interest(economy)[: months_of(flows)]
            flows = flows | {Kind.dividends: flows[Kind.dividends] + flows[Kind.dividend_base] * rate}
            if Kind.ceded_dividend_base in flows:
                ceded = flows[Kind.coinsurance_benefits] + flows[Kind.ceded_dividend_base] * rate
                flows[Kind.coinsurance_benefits] = ceded
        return self.ceded(flows)

    def excess_interest(self, economy: Economy) -> Floats:
        """By month and scenario: the rate paid as a dividend on the cash value."""
        if not self._pays_excess_interest:
            return np.zeros((economy.months, 1))
        return np.repeat(excess_interest.by_year(self.assumptions, economy), 12, axis=0)

    def level_periods(self, run: Run, *, on_its_scenario: bool = False) -> LevelPeriods:
        """Formulas that read the scenario see every yield level at the rate of the test, unless `on_its_scenario`."""
        block, rule = run.block, self.assumptions.post_level
        assert isinstance(block, TraditionalBlock)
        if self.by_scenario and not on_its_scenario:
            level = level_scenario(self.rules.post_level_interest)
            run = _on(run, replace(level, treasury=level.treasury[: block.economy.months + 1]))

        def net_outflows(shocks: Floats, interest: float) -> Money:
            discount = (1 + interest) ** (-np.arange(block.economy.months + 1) / 12)
            discount = discount if self._is_linear(block.policies) else discount[:, None]
            weights = Weights(discount[:-1], discount[1:], np.zeros(block.economy.months), *self.cessions.kept)
            (cost,) = self._with(run, shocks, weights, DETAIL).totals.values()
            return cost[:, 0]

        shock = np.column_stack([inputs.shock_at_next_premium.supply(block), inputs.shock_lapse.supply(block)])
        is_term, credibility = self.plan.product == "term", rule.credibility if rule else 0.0
        return LevelPeriods(block.calendar, is_term, block.rises.substantial, shock, credibility, net_outflows)

    def model(self, policies: Policies, *, shown: bool = False) -> Model:
        model = super().model(policies, shown=shown)
        if shown:
            return model
        if not self._is_linear(policies):
            return model.extended(*values.BY_SCENARIO)
        return model.extended(short_cut) if self._pays_excess_interest else model

    def shown(self, policy: Policies, economy: Economy, purpose: Purpose) -> Run:
        run = super().shown(policy, economy, purpose)
        run.inputs.update(_as_inputs(self._shocks(self.run(policy, economy), purpose)))
        return run

    def _balances(self, policies: Policies) -> frozenset[str]:
        return self.balances.union(building_up(policies.dividend_option, policies.dividend_deposits))

    def _compounds(self, balances: frozenset[str]) -> bool:
        """Whether the declared rate reaches any of these balances."""
        from_dividends = self._pays_excess_interest and bool(balances)
        return from_dividends or (self._declares_deposit_rate and "deposits" in balances)

    def _is_linear(self, policies: Policies) -> bool:
        """Whether a scenario changes nothing but the excess interest that is paid out."""
        return not self.by_scenario and not self._compounds(self._balances(policies))

    @cached_property
    def _without_balances(self) -> "TraditionalBook":
        return replace(self, balances=frozenset())

    def _still_linear(self, policies: Policies) -> Mask:
        """Where only other policies' balances make the plan run on each scenario, those that build up none."""
        if not self.by_scenario or self._without_balances.by_scenario:
            return np.zeros(len(policies), dtype=bool)
        return ~((policies.dividend_option == "additions") | holding_deposits(policies))

    def _tests_each_scenario(self, run: Run, purpose: Purpose) -> bool:
        """VM-20 §9.D.6.a: the deterministic reserve may count no post-level profit that its own scenario gives."""
        tested = self.plan.product == "term" and purpose == "deterministic"
        return tested and self.by_scenario and bool(run.block.rises.substantial.any())

    def _shocks(self, run: Run, purpose: Purpose) -> Floats:
        periods = self.level_periods(run, on_its_scenario=self._tests_each_scenario(run, purpose))
        return self.rules.shocks(periods, [purpose])[purpose]

    def _compute(self, run: Run, purpose: Purpose, wanted: Wanted) -> Computed:
        weights, by_month = None, wanted.weights
        if by_month is not None and self._is_linear(run.block.policies):
            on_base = by_month[1:] * self.excess_interest(run.block.economy)
            weights = Weights(by_month[:-1].sum(axis=1), by_month[1:].sum(axis=1), on_base.sum(axis=1))
        elif by_month is not None:
            weights = Weights(by_month[:-1], by_month[1:], np.zeros(len(by_month) - 1))
        return self._with(run, self._shocks(run, purpose), weights, wanted)

    def _with(self, run: Run, shocks: Floats, weights: Weights | None, wanted: Wanted) -> Computed:
        run.inputs.update(vars(weights) if weights else {}, **_as_inputs(shocks))
        return run.compute(self.outputs(run.model, wanted), wanted.years)


def _is_cash_only(wanted: Wanted) -> bool:
    return not wanted.detail and not wanted.years and wanted.weights is None


def _as_inputs(shocks: Floats) -> dict[str, Floats]:
    """From the columns of `LevelPeriods.shock`."""
    return {"shock_at_next_premium": shocks[:, 0].copy(), "shock_lapse": shocks[:, 1:].copy()}


def _on(run: Run, economy: Economy) -> Run:
    return replace(run, block=replace(run.block, economy=economy))


def _each_scenario(run: Run, wanted: Wanted) -> Iterator[tuple[Run, Wanted]]:
    economy, weights = run.block.economy, wanted.weights
    for lane in range(economy.scenarios):
        own = weights if weights is None or weights.shape[1] == 1 else weights[:, lane : lane + 1]
        yield _on(run, economy.only(lane)), replace(wanted, weights=own)


def _side_by_side(scenarios: Sequence[Computed]) -> Computed:
    def joined(parts: Sequence[Mapping[str, Floats]]) -> dict[str, Floats]:
        return {name: np.concatenate([part[name] for part in parts], axis=-1) for name in parts[0]}

    return Computed(*(joined([getattr(each, part) for each in scenarios]) for part in ("sums", "totals", "snapshots")))


def _projected(run: Run, computed: Computed, *, weighted: bool) -> Projected:
    costs = next(iter(computed.totals.values())).sum(axis=1) if weighted else None
    states: dict[str, Any] = computed.snapshots
    return Projected(run.flows(computed), costs, States(**states) if states else None)
