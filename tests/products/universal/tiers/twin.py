"""An account with tiers or two buckets in plain floats, written from docs/guarantees.md, and plans to test with.

Every policy is a male of 55 for 250,000. The buckets are two balances here, and one total with a part in the product.
"""

import math
from dataclasses import dataclass, field, replace

from tests.products.universal.twin import least, table

FACE, YEARS = 250_000, 30
Q = table("2017 CSO", 55, YEARS)
BASIS = {"mortality": "2017 CSO", "interest": 0.035}
GUARANTEED = {
    "interest": 0.02,
    "coi": "2017 CSO",
    "premium_load": 0.2,
    "excess_premium_load": 0.05,
    "policy_charge": 120,
}
PLAN = {
    "product": "universal_life",
    "coverage_years": YEARS,
    "corridor": False,
    "target_premium": 10,
    "guaranteed": GUARANTEED,
    "valuation": BASIS,
    "deficiency": BASIS,
}
SHADOW = {
    "type": "shadow_account",
    "interest": 0.045,
    "coi": "2017 CSO",
    "coi_multiple": 0.6,
    "premium_load": 0.15,
    "policy_charge": 60,
}


@dataclass(frozen=True)
class Terms:
    interest: float = 0.045
    multiple: float = 0.6
    load: float = 0.15
    excess_load: float | None = None
    charge: float = 60.0


@dataclass(frozen=True)
class Account:
    own: Terms = field(default_factory=Terms)
    target: float = 2500.0
    negative: Terms | None = None
    tiers: tuple = ()
    banded: bool = False
    bucket: Terms | None = None
    excess_first: bool = True
    bucket_from_year: int | None = None
    mode: int = 1

    def terms(self, balance):
        if balance < -0.005:
            return self.negative or self.own
        return [self.own, *(terms for above, terms in self.tiers if balance > above + 0.005)][-1]

    def with_interest(self, basic, excess, months=1.0):
        growth = (1 + self.terms(basic + excess).interest) ** (1 / 12)
        if self.banded and basic > 0:
            edges = [0, *(min(above, basic) for above, _ in self.tiers), basic]
            rates = [self.own.interest, *(terms.interest for _, terms in self.tiers)]
            bands = zip(edges, edges[1:], rates, strict=False)
            growth = sum((high - low) * (1 + rate) ** (1 / 12) for low, high, rate in bands) / basic
        return basic * growth**months, excess * (1 + (self.bucket or self.own).interest) ** (months / 12)

    def after_deduction(self, basic, excess, paid, premium, year):
        terms = self.terms(basic + excess)
        within = min(premium, max(self.target - paid, 0))
        basic += within * (1 - terms.load)
        if self.bucket_from_year:
            basic += (premium - within) * (1 - terms.excess_load)
            moved = (premium - within * terms.load - (premium - within) * terms.excess_load) * (
                year + 1 >= self.bucket_from_year
            )
            basic, excess = _deficit_made_good(basic - moved, excess + moved)
        elif self.bucket:
            excess += (premium - within) * (1 - self.bucket.load)
            basic, excess = _deficit_made_good(basic, excess)
        else:
            basic += (premium - within) * (1 - (terms.load if terms.excess_load is None else terms.excess_load))
        terms = self.terms(basic + excess)
        at_risk = max(FACE - (basic + excess - terms.charge / 12), 0)
        by_basic, by_excess = (
            (terms.charge + each.multiple * Q[year] * at_risk) / 12 for each in (terms, self.bucket or terms)
        )
        unpaid = 1.0
        if not self.excess_first:
            share = min(max(basic, 0) / by_basic, 1)
            basic, unpaid = basic - share * by_basic, 1 - share
        share = min(excess / by_excess, unpaid)
        return _deficit_made_good(basic - (unpaid - share) * by_basic, excess - share * by_excess)

    def run(self, premium, basic=0.0, excess=0.0, start=0, stop=12 * YEARS, paid=0.0, loan=lambda month: 0):
        """`premium` is by month. Gives the buckets after each deduction, and the least that they had to spare."""
        path, lowest = [], math.inf
        for month in range(start, stop):
            paid = paid if month % 12 else 0.0
            basic, excess = self.after_deduction(basic, excess, paid, premium(month), month // 12)
            paid, lowest = paid + premium(month), min(lowest, basic + excess - loan(month))
            path.append((basic, excess))
            basic, excess = self.with_interest(basic, excess)
        return path, lowest

    def yearly(self, premium):
        return lambda month: premium / self.mode * (month % (12 // self.mode) == 0)

    def level_premium(self, start=0, stop=12 * YEARS):
        return least(lambda level: level >= 0 and self.run(self.yearly(level), 0, 0, start, stop)[1] >= 0, FACE)

    def fully_funded(self, month, rest_of_month, basic=0.0, years=YEARS):
        def lasts(total):
            split = (min(total, basic), max(total - basic, 0)) if self.bucket else (total, 0)
            return self.run(lambda _: 0, *self.with_interest(*split, rest_of_month), month + 1, 12 * years)[1] >= 0

        return least(lasts, FACE)

    def sets(self):
        negative = [replace(self.negative, interest=self.own.interest)] if self.negative else []
        found = filter(None, (self.own, self.bucket, *negative, *(terms for _, terms in self.tiers)))
        return [
            Account(replace(terms, load=load, excess_load=None))
            for terms in found
            for load in (terms.load, terms.excess_load)
            if load is not None
        ]


def _deficit_made_good(basic, excess):
    moved = min(max(-basic, 0), excess)
    return basic + moved, excess - moved


TIERS = {
    "when_negative": {"interest": 0.09, "premium_load": 0.4, "coi_multiple": 1.0},
    "tiers": [{"above": 40, "interest": 0.05, "coi_multiple": 0.5}, {"above": 100, "interest": 0.03}],
}
IN_TIERS = Account(
    negative=Terms(0.09, 1.0, 0.4), tiers=((10_000, Terms(0.05, 0.5)), (25_000, Terms(0.03))), banded=True
)
BUCKET = {"interest": 0.02, "coi_multiple": 0.9, "premium_load": 0.3}
LATER_BUCKET = {"from_year": 2, "interest": 0.02, "coi_multiple": 0.9, "deducted": "first"}
DESIGNS = {
    "loads": (SHADOW | {"excess_premium_load": 0.4}, Account(Terms(excess_load=0.4))),
    "lower load": (SHADOW | {"excess_premium_load": 0.02}, Account(Terms(excess_load=0.02))),
    "bands": (SHADOW | TIERS | {"tier_interest": "band"}, IN_TIERS),
    "steps": (
        SHADOW | {"excess_premium_load": 0.3, "tiers": [{"above": 20, "interest": 0.06, "coi_multiple": 0.4}]},
        Account(Terms(excess_load=0.3), tiers=((5000, Terms(0.06, 0.4, excess_load=0.3)),)),
    ),
    "excess first": (SHADOW | {"excess_bucket": BUCKET | {"deducted": "first"}}, Account(bucket=Terms(0.02, 0.9, 0.3))),
    "excess last": (
        SHADOW | {"excess_bucket": BUCKET | {"deducted": "last"}},
        Account(bucket=Terms(0.02, 0.9, 0.3), excess_first=False),
    ),
    "by year": (
        SHADOW | {"excess_premium_load": 0.3, "excess_bucket": LATER_BUCKET},
        Account(Terms(excess_load=0.3), bucket=Terms(0.02, 0.9, excess_load=0.3), bucket_from_year=2),
    ),
}
"""Each as a plan states it, and as its twin."""
FUND = Account(Terms(0.02, 1.0, 0.2, 0.05, 120))
