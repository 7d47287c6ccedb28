"""The cost of the formulaic reserve and the net premium reserve of ULSG: python -m benchmarks.universal_life"""

import datetime as dt
import time
from collections.abc import Callable

import numpy as np

from pbr.contracts.policies import Policies
from pbr.contracts.universal import UniversalPlan
from pbr.formulaic import universal
from pbr.law.settings import Law
from pbr.vm20.npr import net_premium_reserve

BLOCK, DATE = 2000, dt.date(2026, 6, 30)
CHARGES = {"coi": "2017 CSO", "premium_load": 0.08, "policy_charge": 120, "unit_charge": [2.0] * 10 + [0.0]}
PLAN = {
    "product": "universal_life",
    "smoker_distinct": True,
    "guaranteed": CHARGES | {"interest": 0.02},
    "surrender_charge": [30.0 - 2 * year for year in range(16)],
    "secondary_guarantee": CHARGES | {"type": "shadow_account", "interest": 0.045, "coi_multiple": 0.7},
}


def synthetic_block() -> Policies:
    random = np.random.default_rng(1)
    face, days = random.choice([1e5, 2.5e5, 1e6], BLOCK), random.integers(1, 2370, BLOCK)
    paid = face * 0.015 * (1 + days // 365) * random.lognormal(0, 0.4, BLOCK)
    return Policies.of(
        policy_id=np.arange(BLOCK).astype(str),
        plan="ULSG",
        issue_date=np.datetime64(DATE) - days,
        issue_age=random.integers(35, 76, BLOCK),
        sex=random.choice(["M", "F"], BLOCK),
        smoker=random.choice(["N", "S"], BLOCK, p=[0.9, 0.1]),
        face_amount=face,
        annual_premium=face * 0.015,
        premium_mode=random.choice([1, 4, 12], BLOCK),
        account_value=0.5 * paid,
        shadow_account=0.7 * paid,
    )


def microseconds(work: Callable[[], object]) -> float:
    """CPU time for one policy: the best of ten runs, after one that compiles."""
    times = []
    for _ in range(11):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times[1:]) / BLOCK * 1e6


def main() -> None:
    plan, policies, law = UniversalPlan.model_validate(PLAN), synthetic_block(), Law.of("PA")

    def both() -> object:
        return net_premium_reserve(
            plan, policies, law, DATE, "mean", universal.value(plan, policies, law, DATE, "mean")
        )

    floor, whole = microseconds(lambda: universal.value(plan, policies, law, DATE, "mean")), microseconds(both)
    print(f"Formulaic reserve: {floor:.1f} microseconds a policy")
    print(f"With the net premium reserve: {whole:.1f} microseconds a policy, {whole / floor:.2f} times as long")


if __name__ == "__main__":
    main()
