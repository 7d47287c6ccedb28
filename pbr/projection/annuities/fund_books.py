"""Deferred annuities and guaranteed interest contracts."""

from collections.abc import Iterator
from dataclasses import dataclass, replace

import numpy as np

from pbr.arrays import Money, at, first_years
from pbr.assumptions.annuities import AnnuityChoices
from pbr.compiler.kernels import Computed
from pbr.compiler.layout import Outputs
from pbr.compiler.model import Model
from pbr.errors import InputError
from pbr.formulaic.annuities.carvm import Carvm, income_per_dollar
from pbr.formulaic.annuities.standard import GUARANTEE_BANDS, deferred_standard
from pbr.notices import Notice
from pbr.products.annuities import fund_month
from pbr.products.annuities.plan import DeferredAnnuity, GuaranteedInterestContract, ImmediateAnnuity
from pbr.products.annuities.terms import deposit_terms, fund_terms, payments
from pbr.products.dates import add_months, elapsed
from pbr.products.economy import Economy
from pbr.products.flows import Flows, Kind, add
from pbr.products.policies import NO_DATE, Policies
from pbr.projection.annuities import free_window, funds
from pbr.projection.annuities.common import AnnuityBook, income_model
from pbr.projection.annuities.funds import FundBlock, calendar_to
from pbr.projection.annuities.incomes import Income, IncomeBlock
from pbr.projection.book import kinds_in, model_of, no_scenario
from pbr.projection.month import decrements, dynamic_lapse, market
from pbr.projection.requests import Wanted
from pbr.projection.running import Run

BY_CONTRACT = Outputs(snapshots=("annuity_payments", "expenses"), every=1)


@dataclass(frozen=True, eq=False)
class FundBook(AnnuityBook):
    def standard_model(self, policies: Policies) -> Model:
        dynamic = (dynamic_lapse,) if self.assumptions.dynamic_lapse and "lapse" in self.decrements else ()
        return model_of(decrements, market, *market.TREASURY_YIELDS, fund_month, funds, *dynamic)

    def outputs(self, model: Model, wanted: Wanted) -> Outputs:
        return Outputs(sums=(*kinds_in(model), "year_end_reserves"), totals=("annuitized", "annuitized_fund"))

    def _direct(self, policies: Policies, economy: Economy, wanted: Wanted) -> tuple[Flows, Money]:
        run = self.run(policies, economy)
        assert isinstance(run.block, FundBlock)
        computed = run.compute(self.outputs(run.model, wanted))
        flows, reserves = run.flows(computed), computed.sums["year_end_reserves"][::12]
        reserves[0] = run.block.opening_reserve
        if run.block.annuitized:
            incomes, held = self._annuitized(run, computed)
            flows, reserves = add([flows, incomes]), reserves + held
        return flows, reserves

    def _annuitized(self, run: Run, computed: Computed) -> tuple[Flows, Money]:
        raise TypeError(f"Plan {self.name} has no guaranteed income.")

    def _run(self, block: FundBlock) -> Run:
        return Run(self.model(block.policies), block, self.own, stub=block.calendar.start > block.calendar.deducted)


@dataclass(frozen=True, eq=False)
class DepositBook(FundBook):
    plan: GuaranteedInterestContract

    @property
    def decrements(self) -> tuple[str, ...]:
        return ("lapse",) if self.plan.plan_type == "C" else ()

    def months_to_run_off(self, policies: Policies) -> int:
        deposit = deposit_terms(self.plan, policies, self.date)
        return self._whole_years(deposit.matures - deposit.now)

    def run(self, policies: Policies, economy: Economy) -> Run:
        plan, rate, deposit = self.plan, policies.credited_rate, deposit_terms(self.plan, policies, self.date)
        end = np.rint(elapsed(policies.issue_date, policies.rate_guarantee_date, 1)).astype(np.int64)
        calendar, nothing = calendar_to(policies, end, self.date), np.zeros(deposit.left.shape)
        block = FundBlock(
            **self._block(policies, economy, calendar, deposit.left),
            premium=nothing,
            deposit=nothing,
            on_death=nothing,
            on_surrender=1 - deposit.charge,
            least_rate=0.0,
            own_rate=rate,
            own_rate_months=calendar.end.astype(float),
            withdrawn=rate / (1 + rate) * plan.interest_paid,
            annuitized=0.0,
            reserve_lines=funds.deposit_reserve_lines(
                plan, policies, self.law, self.date, calendar, economy.months // 12
            ),
        )
        return self._run(block)


@dataclass(frozen=True, eq=False)
class DeferredBook(FundBook):
    plan: DeferredAnnuity

    @property
    def declares_a_rate(self) -> bool:
        return True

    @property
    def choices(self) -> AnnuityChoices:
        return self.assumptions.annuities or AnnuityChoices()

    @property
    def pays_for_life(self) -> bool:
        return self.choices.annuitization > 0 and any(option.life for option in self.plan.annuitization[:1])

    @property
    def unused(self) -> list[str]:
        used = ["crediting", "annuities", "expenses.per_death"]
        used += ["commission", "expenses.of_premium"] * (self.plan.considerations != "single")
        return [key for key in super().unused if key not in used]

    def standard_model(self, policies: Policies) -> Model:
        model = super().standard_model(policies)
        return model.extended(free_window) if self.plan.free_window_days else model

    def notices(self) -> Iterator[Notice]:
        yield from super().notices()
        if self.plan.plan_type != "C":
            fact = "Surrenders are projected at the cash value, with no market value adjustment."
            yield Notice("no_market_value_adjustment", fact)

    def months_to_run_off(self, policies: Policies) -> int:
        fund = fund_terms(self.plan, policies, self.date)
        years = fund.years.astype(float)
        for option in self.plan.annuitization[:1]:
            for_life = deferred_standard(self.plan, policies, self.law, fund).q.argmax(axis=1) + 1
            years = np.maximum(years + (option.certain_years or 0), for_life * option.life)
        return self._whole_years(years - fund.now)

    def set_up(self, policies: Policies) -> None:
        super().set_up(policies)
        if self.choices.annuitization and self.plan.annuitization:
            run = self._incomes_bought(self.run(policies, no_scenario(12)))
            run.supply(BY_CONTRACT.names)

    def run(self, policies: Policies, economy: Economy) -> Run:
        plan, carvm = self.plan, self._carvm(policies)
        fund, calendar = carvm.fund, calendar_to(policies, 12 * carvm.fund.years, self.date)
        needed = first_years(fund.years) & ~first_years(calendar.deducted // 12, carvm.q.shape[1])
        block = FundBlock(
            **self._block(policies, economy, calendar, needed),
            premium=fund.premium,
            deposit=fund.consideration,
            on_death=carvm.on_death if plan.death_benefit != "cash_value" else fund.cash_share,
            on_surrender=fund.cash_share,
            least_rate=plan.guaranteed_interest,
            own_rate=fund.current_rate,
            own_rate_months=np.rint(12 * fund.current_until),
            withdrawn=np.full(len(policies), plan.free_withdrawal * self.choices.free_withdrawal_use),
            annuitized=self.choices.annuitization if plan.annuitization else 0.0,
            reserve_lines=funds.deferred_reserve_lines(carvm, policies, calendar, economy.months // 12),
            window=fund.window,
        )
        return self._run(block)

    def _carvm(self, policies: Policies) -> Carvm:
        fund = fund_terms(self.plan, policies, self.date)
        return Carvm(self.plan, policies, fund, deferred_standard(self.plan, policies, self.law, fund))

    def _annuitized(self, run: Run, computed: Computed) -> tuple[Flows, Money]:
        """The incomes that maturing contracts buy. They leave the count in force."""
        incomes, months = self._incomes_bought(run), run.block.economy.months
        assert isinstance(incomes.block, IncomeBlock)
        each = incomes.compute(BY_CONTRACT, months).snapshots
        count, applied = computed.totals["annuitized"], computed.totals["annuitized_fund"]
        started = np.arange(0, months + 1, 12) >= run.block.calendar.months[:, None]
        flows = {
            Kind.annuity_payments: np.einsum("pt,ps->ts", each["annuity_payments"][..., 0], applied),
            Kind.expenses: np.einsum("pt,ps->ts", each["expenses"][..., 0], count),
        }
        return flows, np.einsum("pt,ps->ts", incomes.block.income.reserves() * started, applied)

    def _incomes_bought(self, run: Run) -> Run:
        """For one contract with a dollar of fund, reserved on the basis of its stream."""
        policies, calendar, economy = run.block.policies, run.block.calendar, run.block.economy
        option, carvm = self.plan.annuitization[0], self._carvm(policies)
        fund, valuation_q = carvm.fund, [carvm.standard.q] if option.life else []
        why = "matures before its guaranteed income is offered"
        policies.refuse(fund.years < option.from_year, "No income", why, "issue_age")
        form = ImmediateAnnuity(product="immediate_annuity", life=option.life, certain_years=option.certain_years)
        at_maturity = np.arange(carvm.q.shape[1]) == fund.years[:, None] - 1
        bought = replace(
            policies,
            annuity_payment=at(income_per_dollar(option, policies, fund, at_maturity), fund.years - 1),
            death_date=np.full(len(policies), NO_DATE),
            joint_age=np.full(len(policies), np.nan),
            premium_mode=np.full(len(policies), 12),
            first_payment_date=add_months(policies.issue_date, calendar.end),
        )
        due = payments(form, bought, self.date, carvm.standard.q.shape[1] * option.life)
        expected_q = [self._yearly_mortality(run.model, policies, due, q) for q in valuation_q]
        interest = at(carvm.standard.income[0], np.searchsorted(GUARANTEE_BANDS[:-1], fund.years))
        maturity, origin = calendar.end.astype(float), calendar.start.astype(float)
        income = Income(form, due, expected_q, valuation_q, interest, maturity, origin, economy.months)
        incomes = self._income_run(self._income_model(), policies, economy, income)
        incomes.inputs["opening_policies"] = np.ones(len(policies))
        return incomes

    def _income_model(self) -> Model:
        model = self.with_varying_assumptions(income_model())
        try:
            return self.own.only("upkeep").applied_to(model, ["upkeep"], self.in_step_zero)
        except InputError:
            message = (
                f"It also serves the incomes that plan {self.name} buys at maturity, which have no fund or scenario."
            )
            remedy = "Use the month, the age, policy.NAME and table.NAME alone, or leave out annuities.annuitization."
            raise InputError(self.own.formulas["upkeep"].fault(message, remedy)) from None
