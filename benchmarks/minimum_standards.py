"""CPU time to find the legal basis of a million policies of mixed dates: `python -m benchmarks.minimum_standards`."""

import time

import numpy as np

from pbr.contracts.policies import Policies
from pbr.contracts.traditional import TraditionalPlan
from pbr.law.life import principle_based, standard
from pbr.law.settings import Law

BLOCK = 4000


def synthetic(count: int) -> Policies:
    random = np.random.default_rng(1)
    return Policies.of(
        policy_id="synthetic",
        plan="WL",
        issue_date=np.datetime64("1950-01-01") + random.integers(0, 76 * 365, count).astype("timedelta64[D]"),
        issue_age=random.integers(18, 66, count),
        sex=random.choice(["M", "F"], count),
        smoker=random.choice(["N", "S"], count),
        face_amount=100_000.0,
        annual_premium=2_000.0,
    )


def seconds(policies: Policies, with_rates: bool) -> float:
    law, plan = Law.of("PA"), TraditionalPlan(product="whole_life", smoker_distinct=True)
    start = time.process_time()
    for first in range(0, len(policies), BLOCK):
        block = policies.take(slice(first, first + BLOCK))
        found = standard(plan, block, law)
        _ = found.valuation.table, found.method, found.citation, found.notices, principle_based(plan, block, law)
        if with_rates:
            _ = found.valuation.q, found.deficiency.q
    return time.process_time() - start


def main() -> None:
    seconds(synthetic(BLOCK), with_rates=True)
    for label, with_rates in (("table, rate, method and citation", False), ("with q for every policy year", True)):
        tenth, whole = (seconds(synthetic(count), with_rates) for count in (100_000, 1_000_000))
        print(f"{label}: {whole:.1f} s for 1,000,000 policies, {whole / tenth:.1f} times that for 100,000")


if __name__ == "__main__":
    main()
