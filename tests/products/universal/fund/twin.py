"""One policy with terms of its own, bonuses and withdrawals, in plain floats, written from the contract."""

from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np

from pbr.products.flows import Kind
from pbr.tables import soa

Q, AGE, YEARS, DECLARED, LAPSE = soa.table(42).values, 50, 15, 0.05, 0.06
CHARGES = [40, 35, 30, 25, 20, 15, 10, 5, 0]
PLAN = {
    "product": "universal_life",
    "coverage_years": YEARS,
    "surrender_charge": CHARGES,
    "guaranteed": {"interest": 0.02, "coi": "soa:42", "policy_charge": 240, "premium_load": 0.05},
}
ASSUMED = {"lapse": LAPSE, "crediting": DECLARED}
START, MONTHS = 60, 120


@dataclass
class Policy:
    """Valued on its fifth anniversary, before that day's premium and deduction. Months count from 0 at issue."""

    fund: float = 30_000
    face: float = 100_000
    option: str = "A"
    premium: object = lambda month: 2000 * (month % 12 == 0)
    rate: object = lambda month: DECLARED
    fund_charge: float = 0.0
    bonuses: dict = field(default_factory=dict)
    charge_times: float = 1.0
    asks: object = lambda months, fund: 0.0
    """What the owner asks for once as many months are complete."""
    fee: float = 0.0
    free: float = 0.0
    partial_charge: str = "none"
    cut: str = "amount"
    least_face: float = 1000
    shadow: float | None = None
    shadow_cut: str = "amount"

    def flows(self):
        flows, alive = defaultdict(lambda: np.zeros(MONTHS)), 1.0
        fund, face, shadow, left = self.fund, self.face, self.shadow, self.charge_times
        for t, month in enumerate(range(START, START + MONTHS)):
            year, paid = month // 12, self.premium(month)
            multiple, q = np.interp(AGE + year, [55, 60, 65], [1.5, 1.3, 1.2]), Q[AGE + year]
            fund += 0.95 * paid - 20
            benefit = max(face + max(fund, 0) * (self.option == "B"), multiple * fund)
            fund -= q / 12 * (benefit - fund)
            if shadow is not None:
                shadow += paid
                shadow -= q / 24 * (face if self.option == "B" else max(face - shadow, 0))
            if fund < 0 and (shadow is None or shadow < 0):
                break
            fund = max(fund, 0) * (1 - self.fund_charge / 12) * (1 + self.rate(month)) ** (1 / 12)
            fund *= 1 + self.bonuses.get((month + 1) / 12, 0)
            shadow = shadow and shadow * 1.04 ** (1 / 12)
            died = alive * (1 - (1 - q) ** (1 / 12))
            flows[Kind.premiums][t], flows[Kind.deaths][t], alive = alive * paid, died * benefit, alive - died
            if t == MONTHS - 1:
                flows[Kind.maturities][t] = alive * fund
                break

            charge = left * CHARGES[min(year, 8)] * self.face / 1000
            taken = max(min(self.asks(month + 1, fund), fund - charge - self.fee), 0)
            if taken:
                beyond = max(taken - max(multiple * fund - face, 0) / multiple, 0)
                cut = {"amount": taken, "pro_rata": face * taken / fund, "beyond_corridor": beyond, "none": 0}[self.cut]
                cut = min(cut, face - self.least_face) * (self.option == "A")
                borne = {"none": 0, "pro_rata": taken / (fund - charge), "face": cut / face}[self.partial_charge]
                borne *= max(taken - self.free * fund, 0) / taken
                if shadow is not None:
                    shadow -= taken if self.shadow_cut == "amount" else max(shadow, 0) * taken / fund
                fund -= taken + min(self.fee, taken) + borne * charge
                face, left, charge = face - cut, left * (1 - borne), charge * (1 - borne)
            lapsed = alive * (1 - (1 - LAPSE) ** (1 / 12))
            flows[Kind.surrenders][t], alive = alive * taken + lapsed * max(fund - charge, 0), alive - lapsed
            flows[Kind.policies][t], flows[Kind.fund][t] = alive, alive * fund
        return flows
