"""Monthly cash flows of term, whole life and endowment policies."""

from dataclasses import dataclass

import numpy as np

from pbr.arrays import Floats, Mask, Money, at, ratio
from pbr.products.calendar import Calendar
from pbr.products.flows import Flows, Kind
from pbr.products.policies import Policies
from pbr.products.traditional.plan import Schedule
from pbr.projection.expected import Expected, per_period

DIRECT = (1.0, 1.0, 0.0)


@dataclass(frozen=True)
class Projected:
    flows: Flows
    values: Money
    """For each row: its benefits and expenses less its premiums, under the `weights` that were given."""
    counts: Floats
    """For each row: the policies in force at the end of each of the projection `years` that were asked for."""


@dataclass(frozen=True)
class TraditionalBlock:
    policies: Policies
    calendar: Calendar
    schedule: Schedule
    expected: Expected
    dividend: Money
    loan_interest: float
    rises: Mask
    """The policy years whose premium is substantially above that of a level period."""

    def project(
        self,
        months: int,
        shock: Floats,
        weights: Floats | None = None,
        years: int = 0,
        kept: tuple[float, float, float] = DIRECT,
    ) -> Projected:
        """`shock` is the extra lapse at each policy year's end.

        `weights` has, by month, the weight of cash at its start, of cash at its end, and of the dividend base.
        `kept` is the share of premiums, of benefits and of yearly renewable term reinsurance that they weigh.
        """
        from pbr.projection import traditional_kernel as k

        policies, schedule, expected, calendar = self.policies, self.schedule, self.expected, self.calendar
        modal, q = expected.premium / policies.premium_mode[:, None], expected.monthly_q()
        lapse_period = np.where(expected.premium > 0, calendar.period[:, None], 1)
        after_endowment = np.maximum(schedule.cash_value - schedule.endowment, 0.0)
        terms = np.empty((*q.shape, k.TERMS))
        terms[..., k.PREMIUM] = modal
        terms[..., k.COMMISSION] = modal * expected.commission
        terms[..., k.PREMIUM_EXPENSE] = modal * expected.premium_expense
        terms[..., k.EXPENSE] = expected.monthly_expense(q)
        terms[..., k.Q] = q
        terms[..., k.LAPSE] = per_period(expected.lapse, lapse_period)
        terms[..., k.LAPSE_PERIOD] = lapse_period
        terms[..., k.SHOCK] = shock
        terms[..., k.BENEFIT] = schedule.death_benefit
        terms[..., k.ENDOWMENT] = schedule.endowment
        terms[:, 0, k.OPENING_VALUE], terms[:, 1:, k.OPENING_VALUE] = 0.0, after_endowment[:, :-1]
        terms[..., k.CLOSING_VALUE] = schedule.cash_value
        terms[..., k.DIVIDEND] = self.dividend
        terms[..., k.YRT_RATE] = expected.yrt_rate / 12

        year, passed = np.divmod(calendar.start, 12)
        opening, closing = at(terms[..., k.OPENING_VALUE], year), at(schedule.cash_value, year)
        facts = np.empty((len(policies), k.FACTS))
        facts[:, k.COUNT] = policies.policy_count
        facts[:, k.YRT_SHARE] = expected.yrt_share
        facts[:, k.LOANED] = loaned_share(policies, opening + (closing - opening) * passed / 12)

        out, values, counts = np.zeros((k.ALL, months)), np.zeros(len(policies)), np.zeros((len(policies), years))
        weights = np.zeros((3, months)) if weights is None else weights
        k.project(
            terms, facts, calendar.packed(), expected.price_index(months), weights, np.array(kept), out, values, counts
        )

        rows = {
            Kind.premiums: k.PREMIUMS,
            Kind.commissions: k.COMMISSIONS,
            Kind.expenses: k.EXPENSES,
            Kind.deaths: k.DEATHS,
            Kind.surrenders: k.SURRENDERS,
            Kind.maturities: k.MATURITIES,
            Kind.dividends: k.DIVIDENDS,
            Kind.dividend_base: k.DIVIDEND_BASE,
            Kind.died: k.DIED,
            Kind.left: k.LEFT,
        }
        if expected.yrt_share.any():
            rows |= {Kind.yrt_premiums: k.YRT_PREMIUMS, Kind.yrt_benefits: k.YRT_CLAIMS}
        flows = {kind: out[row, :, None] for kind, row in rows.items()}
        flows[Kind.policies] = from_opening(policies.policy_count.sum(), out[k.IN_FORCE, :, None])
        return Projected(flows | loans(policies, out[k.LOANS, :, None], self.loan_interest), values, counts)


def from_opening(opening: float, closing: Floats) -> Floats:
    """A balance from the valuation date on."""
    return np.concatenate([np.full((1, closing.shape[1]), opening), closing])


def loaned_share(policies: Policies, value: Money) -> Floats:
    """Each loan stays at its present share of the policy's value, and at most all of it (VM-20 §7.F.3)."""
    return np.minimum(ratio(policies.loan_balance, value), 1.0)


def loans(policies: Policies, closing: Money, interest: float) -> Flows:
    """Loan balances and their cash flows. Interest is paid in cash; a termination repays the loan."""
    if not policies.loan_balance.any():
        return {}
    balance = from_opening((policies.loan_balance * policies.policy_count).sum(), closing)
    return {Kind.policy_loans: balance, Kind.loan_flows: balance[:-1] * (1 + interest) ** (1 / 12) - balance[1:]}
