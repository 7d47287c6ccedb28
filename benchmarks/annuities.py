"""CPU time to value and to project synthetic annuities, in blocks of 2,000.

python -m benchmarks.annuities
"""

import datetime as dt
import time
from collections.abc import Callable
from functools import partial

import numpy as np

from pbr.arrays import Mask
from pbr.contracts.annuities import AnnuityPlan, DeferredAnnuity, GuaranteedInterestContract, ImmediateAnnuity
from pbr.contracts.policies import Policies
from pbr.formulaic.annuities import value
from pbr.law.settings import Law
from pbr.projection.annuities import Assumed, project
from pbr.projection.behaviour import Crediting, DynamicLapse
from pbr.projection.economy import Economy
from pbr.projection.expected import Expected
from pbr.tables.mortality import Mortality

BLOCK, DATE, MONTHS = 2000, dt.date(2025, 12, 31), 480
DEFERRED = {
    "product": "deferred_annuity",
    "guaranteed_interest": 0.02,
    "maturity_age": 95,
    "surrender_charge": [0.07, 0.06, 0.05, 0.04, 0.03, 0.02, 0.01, 0],
    "free_withdrawal": 0.1,
}
LIFE_INCOME = {"interest": 0.02, "mortality": "Annuity 2000", "certain_years": 10}


def blocks() -> dict[str, tuple[AnnuityPlan, Policies]]:
    random = np.random.default_rng(1)
    block = partial(
        Policies.of,
        policy_id=np.arange(BLOCK).astype(str),
        plan="A",
        issue_date=np.datetime64("2017-12-31") - random.integers(0, 2500, BLOCK),
        issue_age=random.integers(45, 76, BLOCK),
        sex=random.choice(["M", "F"], BLOCK),
        face_amount=0,
        annual_premium=0,
        premium_mode=12,
    )
    ends = np.datetime64(DATE) + random.integers(1, 2000, BLOCK)
    funds = block(account_value=1e5, credited_rate=0.045, rate_guarantee_date=ends)
    return {
        "deferred": (DeferredAnnuity.model_validate(DEFERRED), funds),
        "deferred, with a life income": (
            DeferredAnnuity.model_validate(DEFERRED | {"annuitization": [LIFE_INCOME]}),
            funds,
        ),
        "monthly life income": (ImmediateAnnuity(product="immediate_annuity"), block(annuity_payment=1e4)),
        "monthly joint, 20 years certain": (
            ImmediateAnnuity(product="immediate_annuity", certain_years=20, survivor_share=0.5, increase=0.02),
            block(annuity_payment=1e4, joint_age=random.integers(45, 76, BLOCK), joint_sex="F"),
        ),
        "interest contract, change in fund": (
            GuaranteedInterestContract(product="guaranteed_interest_contract", fund_basis="change_in_fund"),
            funds,
        ),
    }


def expect(lives: Policies, needed: Mask) -> Expected:
    q, none = Mortality.named("2012 IAM Basic").rates(lives, needed), 0.0 * needed
    return Expected(q, 0.05 * needed, none, none, none, 50.0 * needed, none, 0.02, none[:, 0], none)


def microseconds_each(work: Callable[[], object]) -> float:
    """The best of three runs, which leaves out compiling."""
    times = []
    for _ in range(3):
        start = time.process_time()
        work()
        times.append(time.process_time() - start)
    return min(times) / BLOCK * 1e6


def main() -> None:
    law, assumed = Law.of("PA"), Assumed(expect, Crediting(spread=0.015), DynamicLapse(per_point=0.5))
    print(f"{'microseconds a contract':<36}{'reserve':>10}{'7 scenarios':>14}{'256 scenarios':>16}")
    for name, (plan, policies) in blocks().items():
        reserve = microseconds_each(partial(value, plan, policies, law, DATE, working=False))
        few, many = (
            microseconds_each(
                partial(project, plan, policies, law, DATE, Economy(np.full((MONTHS + 1, 10, n), 0.04)), assumed)
            )
            for n in (7, 256)
        )
        print(f"{name:<36}{reserve:>10.1f}{few:>14.0f}{many:>16.0f}")


if __name__ == "__main__":
    main()
