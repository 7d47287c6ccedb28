"""One universal life policy in plain floats, written from the contract's six monthly steps, and plans to test with."""

import math
from dataclasses import dataclass, field, replace

import numpy as np

from pbr.products.policies import Policies
from pbr.products.universal.features import StatedPlan
from pbr.tables.mortality import Mortality

GUARANTEED = {"interest": 0.02, "coi": "2017 CSO", "premium_load": 0.08, "policy_charge": 120, "unit_charge": [2, 1, 0]}
SHADOW = {
    "type": "shadow_account",
    "interest": 0.045,
    "coi": "2017 CSO",
    "coi_multiple": 0.6,
    "premium_load": 0.15,
    "policy_charge": 60,
}


def ul_plan(**keys):
    usual = {"product": "universal_life", "coverage_to_age": 100, "guaranteed": GUARANTEED}
    return StatedPlan.model_validate(usual | keys)


def ul_policies(**columns):
    usual = {
        "policy_id": "000001",
        "plan": "UL",
        "issue_date": "2020-03-15",
        "issue_age": 55,
        "sex": "M",
        "face_amount": 250_000,
        "annual_premium": 6000,
        "account_value": 15_000,
    }
    return Policies.of(**(usual | columns))


def table(name, age, years):
    """Male composite ultimate rates from `age`."""
    return list(Mortality.named(name).rates(ul_policies(issue_age=age), np.ones((1, years), dtype=bool))[0])


def corridor_multiple(age):
    """Internal Revenue Code §7702(d)(2)."""
    points = {
        0: 250,
        40: 250,
        45: 215,
        50: 185,
        55: 150,
        60: 130,
        65: 120,
        70: 115,
        75: 105,
        90: 105,
        95: 100,
        200: 100,
    }
    low, high = max(x for x in points if x <= age), min(x for x in points if x > age)
    return (points[low] + (points[high] - points[low]) * (age - low) / (high - low)) / 100


@dataclass
class Contract:
    face: float
    age: int
    interest: float
    coi: list
    load: float = 0.0
    charges: list = field(default_factory=lambda: [0.0])
    option: str = "A"
    corridor: bool | list = True
    """Or the multiple of each policy year."""
    mode: int = 1
    risk_discount: float = 0.0
    risk_before_charges: bool = False
    deficit_at_risk: bool = True

    @classmethod
    def fund(cls, age=55, face=250_000, years=None, coi="2017 CSO", **more):
        charges = [120 + rate * face / 1000 for rate in (2, 1, 0)]
        return replace(cls(face, age, 0.02, table(coi, age, years or 100 - age), 0.08, charges), **more)

    @classmethod
    def shadow(cls, age=55, face=250_000, years=None, coi="2017 CSO", multiple=0.6, **more):
        rates = [multiple * q for q in table(coi, age, years or 100 - age)]
        return replace(cls(face, age, 0.045, rates, 0.15, [60.0], corridor=False), **more)

    def run(self, premium, fund=0.0, start=0, stop=None, held=False):
        """The closing fund, the lowest after any deduction, and each month's death benefit."""
        lowest, benefits = math.inf, {}
        for month in range(start, 12 * len(self.coi) if stop is None else stop):
            year = month // 12
            if month % (12 // self.mode) == 0:
                fund += premium(year) / self.mode * (1 - self.load)
            before_charges = fund
            fund -= self.charges[min(year, len(self.charges) - 1)] / 12
            counted = before_charges if self.risk_before_charges else fund
            counted = counted if self.deficit_at_risk else max(counted, 0)
            benefit = max(self.face + (counted if self.option == "B" else 0), counted * self.multiple(year))
            fund -= self.coi[year] / 12 * max(benefit / (1 + self.risk_discount) ** (1 / 12) - counted, 0)
            lowest = min(lowest, fund)
            fund = (max(fund, 0) if held else fund) * (1 + self.interest) ** (1 / 12)
            benefits[month] = max(benefit, self.face)
        return fund, lowest, benefits

    def multiple(self, year):
        if isinstance(self.corridor, list):
            return self.corridor[min(year, len(self.corridor) - 1)]
        return corridor_multiple(self.age + year) if self.corridor else 1

    def funded(self, premium, fund, start, stop, target):
        closing, lowest, _ = self.run(premium, fund, start, stop)
        return lowest >= 0 and closing >= target

    def least_balance(self, premium, start=0, stop=None, target=0.0):
        return least(lambda fund: self.funded(premium, fund, start, stop, target), 20 * self.face)

    def level_premium(self, target=0.0, years=999):
        return least(lambda level: self.funded(lambda t: level * (t < years), 0.0, 0, None, target), 20 * self.face)


def least(enough, bound):
    low, high = -bound, bound
    for _ in range(64):
        middle = (low + high) / 2
        low, high = (low, middle) if enough(middle) else (middle, high)
    return high


def present_value(amounts, q, interest, start=0, lapse=0.0):
    """At duration `start`, of `amounts` due at the start of each policy year."""
    total, factor = 0.0, 1.0
    for t in range(start, len(amounts)):
        total += factor * amounts[t]
        factor *= (1 - q[t]) * (1 - (lapse[t] if isinstance(lapse, list) else lapse)) / (1 + interest)
    return total
