"""CPU time of the formulaic valuation of traditional plans, in blocks: python -m benchmarks.traditional"""

import datetime as dt
import time

import numpy as np

from pbr.contracts.policies import Policies
from pbr.contracts.traditional import TraditionalPlan
from pbr.formulaic import traditional
from pbr.law.settings import Law
from pbr.tables.rates import RateTable

BLOCK, REPEATS, DATE = 2000, 7, dt.date(2025, 12, 31)


def level_then_yearly(level_years: int) -> RateTable:
    age, year = (grid.ravel() for grid in np.meshgrid(np.arange(18.0, 71), np.arange(1.0, 80)))
    rate = np.where(year <= level_years, 0.2 * 1.08**age, 0.3 * 1.085 ** (age + year))
    return RateTable("synthetic", {"issue_age": age, "policy_year": year}, rate / 3)


def cases() -> dict[str, tuple[dict[str, object], int]]:
    """Each plan, with its first year of issue."""
    term = {"product": "term", "coverage_to_age": 95, "premium_rates": level_then_yearly(20), "policy_fee": 60.0}
    return {
        "20-year term": ({"product": "term", "coverage_years": 20}, 2007),
        "term to 95": (term, 2000),
        "term to 95, X factors": (term | {"deficiency": {"x_factors": 0.6}}, 2000),
        "30-year endowment": ({"product": "endowment", "coverage_years": 30, "cash_values": "minimum"}, 1997),
        "whole life": ({"product": "whole_life", "cash_values": "minimum"}, 1990),
    }


def block(first_year: int) -> Policies:
    random = np.random.default_rng(1)
    start = np.datetime64(f"{first_year}-01-01")
    face = random.choice([50_000.0, 250_000.0, 1_000_000.0], BLOCK)
    return Policies.of(
        policy_id=np.arange(BLOCK).astype(str),
        plan="P",
        issue_date=start + random.integers(0, (np.datetime64(DATE) - start).astype(int), BLOCK),
        issue_age=random.integers(20, 61, BLOCK),
        sex=random.choice(["M", "F"], BLOCK),
        smoker=random.choice(["N", "S"], BLOCK),
        face_amount=face,
        annual_premium=face * random.uniform(0.02, 0.05, BLOCK),
        premium_mode=random.choice([1, 4, 12], BLOCK),
    )


def main() -> None:
    law = Law.of("PA")
    print(f"{'microseconds a policy':<24}{'schedule':>10}{'reserves':>10}")
    for name, (keys, first_year) in cases().items():
        plan, policies = TraditionalPlan.model_validate(keys), block(first_year)
        line = f"{name:<24}"
        for function, rest in ((traditional.schedule, ()), (traditional.value, (DATE, "mean"))):
            times = []
            for _ in range(REPEATS):
                start = time.process_time()
                function(plan, policies, law, *rest)
                times.append(time.process_time() - start)
            line += f"{min(times) / BLOCK * 1e6:>10.1f}"
        print(line)


if __name__ == "__main__":
    main()
