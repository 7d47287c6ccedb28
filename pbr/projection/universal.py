"""Monthly cash flows of universal life policies: fixed, variable and indexed."""

import datetime as dt
from dataclasses import dataclass

import numpy as np

from pbr.arrays import Floats, Ints
from pbr.products.calendar import Calendar
from pbr.products.dates import position
from pbr.products.flows import Flows, Kind
from pbr.products.policies import Policies
from pbr.products.universal.accounts import account_value, guarantee_balance, guarantee_ledger
from pbr.products.universal.plan import UniversalPlan, corridor, current_account, surrender_charges
from pbr.projection.credits import Credits
from pbr.projection.expected import Expected, Probe, per_period
from pbr.projection.traditional import from_opening, loaned_share, loans


@dataclass(frozen=True)
class UniversalBlock:
    """Policies packed for the kernel. Nothing here depends on the scenario."""

    plan: UniversalPlan
    policies: Policies
    calendar: Calendar
    expected: Expected
    terms: Floats
    facts: Floats

    @classmethod
    def of(
        cls,
        plan: UniversalPlan,
        policies: Policies,
        years: Ints,
        date: dt.date,
        calendar: Calendar,
        expected: Expected,
        empty_lapse: Floats | None = None,
        minimal: float = 0.0,
    ) -> "UniversalBlock":
        """`empty_lapse` applies while the guarantee holds and the cash value is at most `minimal` times the face."""
        from pbr.projection import universal_kernel as k

        width = expected.q.shape[1]
        current = current_account(plan, policies, calendar.remaining(width))
        modal, q = expected.premium / policies.premium_mode[:, None], expected.monthly_q()
        terms = np.zeros((k.TERMS, len(policies), width))
        terms[k.PREMIUM] = modal
        terms[k.DEPOSIT] = modal * (1 - current.load)
        terms[k.COMMISSION] = modal * expected.commission
        terms[k.PREMIUM_EXPENSE] = modal * expected.premium_expense
        terms[k.EXPENSE] = expected.monthly_expense(q)
        terms[k.CHARGE] = current.charge
        terms[k.COI] = current.coi
        terms[k.CORRIDOR] = corridor(plan, policies, calendar.remaining(width))
        terms[k.SURRENDER_CHARGE] = surrender_charges(plan, policies, years)[0]
        terms[k.Q] = q
        terms[k.LAPSE] = per_period(expected.lapse, 1)
        terms[k.YRT_RATE] = expected.yrt_rate / 12

        facts = np.zeros((len(policies), k.FACTS))
        facts[:, k.COUNT] = policies.policy_count
        facts[:, k.FUND] = account_value(policies)
        facts[:, k.FACE] = policies.face_amount
        facts[:, k.OPTION_B] = policies.death_benefit_option == "B"
        facts[:, k.YRT_SHARE] = expected.yrt_share
        facts[:, k.LOANED] = loaned_share(policies, policies.account_value)
        facts[:, k.MINIMAL] = -1.0
        if empty_lapse is not None:
            terms[k.EMPTY_LAPSE] = per_period(empty_lapse, 1)
            facts[:, k.MINIMAL] = minimal * policies.face_amount
        if plan.secondary_guarantee is not None:
            ledger = guarantee_ledger(plan, policies, years)
            growth = (1 + ledger.terms.interest) ** (1 / 12)
            terms[k.GUARANTEE_DEPOSIT] = modal * (1 - ledger.terms.load)
            terms[k.GUARANTEE_CHARGE] = ledger.terms.charge
            terms[k.GUARANTEE_COI] = ledger.terms.coi
            # A guarantee is often funded to the cent, so its balance keeps the contract's own dates.
            balance, _ = guarantee_balance(plan, policies, ledger, position(policies, date))
            facts[:, k.GUARANTEE] = balance * growth**calendar.shift
            facts[:, k.GUARANTEE_END] = 12 * ledger.years
            facts[:, k.GUARANTEE_GROWTH] = growth
        return cls(plan, policies, calendar, expected, np.ascontiguousarray(terms.transpose(1, 2, 0)), facts)

    def project(self, credits: Credits, *, detail: bool = False, probe: Probe | None = None) -> Flows:
        """The cash flows, and with `detail` the balances and movements too."""
        from pbr.projection import universal_kernel as k

        _, months, scenarios = credits.market.shape
        policies, ceded = self.policies, self.expected.yrt_share.any()
        detail = detail or self.plan.product != "universal_life" or bool(ceded or policies.loan_balance.any())
        if detail and probe is None:
            probe = Probe.of(len(policies), scenarios)
        out = np.zeros((k.CASH_ONLY if probe is None else k.ALL, months, scenarios))
        arrays = None if probe is None else (probe.weights, probe.values, probe.states)
        prices = self.expected.price_index(months)
        k.project(self.terms, self.facts, self.calendar.packed(), prices, credits.market, out, arrays)

        flows = {
            Kind.premiums: out[k.PREMIUMS],
            Kind.commissions: out[k.COMMISSIONS],
            Kind.expenses: out[k.EXPENSES],
            Kind.deaths: out[k.DEATHS],
            Kind.surrenders: out[k.SURRENDERS],
            Kind.maturities: out[k.MATURITIES],
        }
        if probe is None:
            return flows
        flows |= {
            Kind.policies: from_opening(policies.policy_count.sum(), out[k.IN_FORCE]),
            Kind.fund: from_opening((policies.account_value * policies.policy_count).sum(), out[k.FUNDS]),
            Kind.died: out[k.DIED],
            Kind.left: out[k.LEFT],
            Kind.deposits: out[k.DEPOSITS],
            Kind.charges: out[k.CHARGES],
            Kind.interest: out[k.INTEREST],
            Kind.released: out[k.RELEASED],
        }
        if ceded:
            flows |= {Kind.yrt_premiums: out[k.YRT_PREMIUMS], Kind.yrt_benefits: out[k.YRT_CLAIMS]}
        return flows | loans(policies, out[k.LOANS], self.plan.loan_interest or 0.0) | credits.backing(flows)
