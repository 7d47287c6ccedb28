"""One policy's table of values, with its rider, changes, additions and loan."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pbr.arrays import Floats, Money, first_years, ratio
from pbr.formulaic.nonforfeiture import adjusted_premiums as methods
from pbr.formulaic.nonforfeiture.adjusted_premiums import Guarantees
from pbr.formulaic.nonforfeiture.cash_values import (
    adjusted_premiums,
    between_anniversaries,
    guarantees,
    years_to_age_ten,
)
from pbr.formulaic.nonforfeiture.paid_up import Future, extended_term, reduced_paid_up, years_and_days
from pbr.law.life import Standard
from pbr.products.traditional.plan import Schedule


@dataclass(frozen=True)
class Cover:
    """Policies without their additions."""

    schedule: Schedule
    standard: Standard
    own_scale: bool = False
    """Whether `schedule.cash_value` is a scale of the company's own."""

    @property
    def scale(self) -> Money:
        return self.schedule.cash_value * self.own_scale

    @cached_property
    def policy(self) -> Guarantees:
        return guarantees(self.schedule, self.standard)

    @property
    def method(self) -> str:
        return str(self.standard.nonforfeiture_law.method[0])


@dataclass(frozen=True)
class Stage:
    """The policy as it stands after anniversary `start`, until the next change."""

    start: int
    policy: Guarantees
    adjusted: Money
    scale: Money

    @cached_property
    def unfloored(self) -> Money:
        return self.policy.unfloored_values(self.adjusted)


@dataclass(frozen=True)
class ValueTable:
    """Each cover is of one policy. `changes` are anniversaries, in order, each with what the policy then becomes."""

    base: Cover
    changes: Sequence[tuple[int, Cover]] = ()
    rider: Cover | None = None
    """Term insurance that is not exempt on its own, and lasts no longer than the base."""
    rider_on_same_life: bool = True
    additions: float = 0.0
    loan: float = 0.0
    dividend: float = 0.0

    @cached_property
    def stages(self) -> list[Stage]:
        policy = self.base.policy
        stages = [Stage(0, policy, adjusted_premiums(policy, self.base.standard), self.base.scale)]
        adjusted = methods.adjusted_premiums_1980(policy)
        for year, cover in self.changes:
            last = stages[-1]
            cash_value = np.maximum(
                last.unfloored[:, year], last.scale[:, year - 1] - last.policy.endowment[:, year - 1]
            )
            after = replace(cover.policy, discounting=policy.discounting)
            adjusted = methods.recalculated(adjusted, after, year, np.maximum(cash_value, 0.0))
            stages.append(Stage(year, after, adjusted.premium, np.zeros_like(last.scale)))
        return stages

    @cached_property
    def rider_stage(self) -> Stage | None:
        if self.rider is None:
            return None
        policy, amount = self.rider.policy, None
        if self._joined:
            benefit = _padded(policy.death_benefit, self.base.policy.death_benefit.shape[1])
            amount = methods.term_rider_amount_1941(self.base.policy, benefit, years_to_age_ten(self.base.standard))
        return Stage(0, policy, adjusted_premiums(policy, self.rider.standard, amount), self.rider.scale)

    @property
    def _joined(self) -> bool:
        """Under the 1941 method a rider and its base make one policy. From 1980 each has its own value, by (b)(2)."""
        return self.base.method == "1941" and self.rider_on_same_life

    def working(self) -> dict[str, float]:
        policy, premium = self.base.policy, self.stages[0].adjusted
        benefits = policy.benefits[0, 0]
        if not premium.any():
            return {}
        if self.base.method == "1980":
            adjusted = methods.adjusted_premiums_1980(policy)
            own = {"Average amount": adjusted.amount[0], "Net level premium": adjusted.net_level_premium[0]}
        else:
            amount = methods.equivalent_uniform_amount(policy, years_to_age_ten(self.base.standard))
            own = {"Equivalent uniform amount": amount[0]}
        allowance = policy.discounting.value(premium)[0, 0] - benefits
        return {"Present value of benefits": benefits, **own, "Expense allowance": allowance}

    def row(self, year: int, elapsed: float = 1.0, paid: float = 1.0) -> dict[str, float]:
        """The values when `elapsed` of policy `year` has passed and premiums are paid for `paid` of it.

        An endowment due at that moment is in the cash value. It is paid, and buys no insurance.
        """
        stage = next(stage for stage in reversed(self.stages) if stage.start < year)
        policy, law = stage.policy, self.base.standard.nonforfeiture_law
        due = policy.endowment[:, year - 1] * (elapsed == 1)
        minimum = self._minimum(stage, year, elapsed, paid)
        scale = np.hstack([np.zeros((1, 1)), stage.scale - policy.endowment])
        own = (1 - elapsed) * scale[:, year - 1] + elapsed * stage.scale[:, year - 1] if stage.scale.any() else 0 * due
        found = {"death_benefit": policy.death_benefit[:, year - 1], "adjusted_premium": stage.adjusted[:, year - 1]}
        if rider := self.rider_stage:
            found["rider_adjusted_premium"] = _padded(rider.adjusted, year)[:, year - 1]

        # Additions pay 1 on death within the cover, and at its end if the policy endows.
        covered = first_years(policy.years, policy.death_benefit.shape[1]).astype(float)
        matures = (policy.endowment > 0) & (np.arange(covered.shape[1]) == policy.years[0] - 1)
        ended = year == policy.years[0] and elapsed == 1
        moment = (year, 0.0) if elapsed == 1 else (year - 1, elapsed)
        future = None if ended else Future.of(law.paid_up.q[:, : covered.shape[1]], law.paid_up.interest, *moment)
        cost = future.single_premium(covered, matures * 1.0) if future else matures.any(axis=1) * 1.0
        extra = self.additions * cost - self.loan
        found["minimum_cash_value"] = np.maximum(minimum + extra, 0.0)
        if self.base.own_scale:
            found["company_cash_value"] = np.maximum(own + extra, 0.0) if stage.start == 0 else np.full(1, np.nan)
        if self.dividend:
            found["additions_from_dividend"] = ratio(np.full(1, self.dividend), cost, np.nan)

        value = np.maximum(np.maximum(minimum, own) + extra - due, 0.0)
        found |= self._options(policy, future, moment, value, covered)
        return {"policy_year": year, **{name: float(amount[0]) for name, amount in found.items()}}

    def _minimum(self, stage: Stage, year: int, elapsed: float, paid: float) -> Money:
        def ends(one: Stage) -> Money:
            values, due = _padded(one.unfloored, year + 1), _padded(one.policy.endowment, year)[:, year - 1]
            return np.array([values[:, year - 1], values[:, year] + due, _padded(one.adjusted, year)[:, year - 1]])

        parts = [ends(one) for one in (stage, self.rider_stage) if one]
        parts = [np.sum(parts, axis=0)] if self._joined else parts
        total = np.sum([between_anniversaries(last, new, premium, elapsed, paid) for last, new, premium in parts], 0)
        return np.maximum(total, stage.policy.endowment[:, year - 1] * (elapsed == 1))

    def _options(
        self, policy: Guarantees, future: Future | None, moment: tuple[int, float], value: Money, covered: Floats
    ) -> dict[str, Floats]:
        names = (
            "reduced_paid_up",
            "extended_term_amount",
            "extended_term_years",
            "extended_term_days",
            "pure_endowment",
        )
        if future is None or not self.base.schedule.premium_years[0]:
            return {name: np.full(1, np.nan) for name in names}
        basis = self.base.standard.nonforfeiture_law.extended_term
        term = Future.of(basis.q[:, : covered.shape[1]], basis.interest, *moment)
        benefit = np.maximum(policy.death_benefit + self.additions - self.loan, 0.0) * covered
        period, endowment = extended_term(term, value, benefit)
        paid_up = reduced_paid_up(future, value, policy.death_benefit, policy.endowment)
        amount = term.ahead(benefit)[:, 0] * (value > 0)
        return dict(zip(names, (paid_up, amount, *years_and_days(period), endowment), strict=True))


def _padded(values: Money, width: int) -> Money:
    return np.pad(values, ((0, 0), (0, max(width - values.shape[1], 0))))
