"""What a worker does policy by policy: value a block's formulaic floor and net premium reserve."""

import json
from collections.abc import Sequence
from dataclasses import dataclass

import numpy as np

from cluster import Shelf
from pbr.arrays import Floats, Ints, Money, Texts, first_years
from pbr.law.life import coverage_years
from pbr.manual.vm20.npr import comparison_rates, deterministic_test_premiums
from pbr.manual.vm20.npr.deterministic_test import exclusion_notices
from pbr.notices import Notice, merged
from pbr.products.plans import LifePlan
from pbr.products.policies import Policies
from pbr.valuation import accounts, poor_blocks, x_factors
from pbr.valuation.blocks import unshelve
from pbr.valuation.floors import PlanBasis, Reinsured, floor_of, formulaic_reserves, npr_of
from pbr.valuation.tasks.records import total
from pbr.valuation.treaties import figures

AMOUNTS = ("basic_reserve", "deficiency_reserve", "rider_reserve", "cash_value", "nonforfeiture_basis_reserve")
TEXTS = ("valuation_table", "valuation_method", "citation")
Bases = Sequence[tuple[str, PlanBasis]]
"""A batch of blocks: the key of each, and its basis."""


@dataclass(frozen=True, eq=False)
class Coded:
    """A column of few distinct texts."""

    labels: Texts
    codes: Ints


@dataclass(frozen=True)
class BlockSummary:
    totals: dict[str, float]
    claims: poor_blocks.Claims | None
    """None if the block has no test for a poor block."""
    x_factor_tests: x_factors.Tested | None
    notices_as_json: str

    @property
    def notices(self) -> list[Notice]:
        return [Notice.of(record) for record in json.loads(self.notices_as_json)]


@dataclass(frozen=True, eq=False)
class BlockValues:
    """Columns have the names of the results, and one element for all the policies that a row stands for."""

    numbers: dict[str, Floats]
    texts: dict[str, Coded]
    summary: BlockSummary

    def columns(self) -> dict[str, np.ndarray]:
        return self.numbers | {name: coded.labels.astype(object)[coded.codes] for name, coded in self.texts.items()}


@dataclass(frozen=True, eq=False)
class BatchValues:
    blocks: list[BlockValues]


@dataclass(frozen=True, eq=False)
class ClaimsOnMultiples:
    claims: Money
    """On each of `poor_blocks.MULTIPLES` of the table."""


def value_blocks(shelf: Shelf, batch: Bases) -> BatchValues:
    return BatchValues([_values(basis, unshelve(shelf, key)) for key, basis in batch])


def claims_on_multiples(shelf: Shelf, batch: Bases) -> ClaimsOnMultiples:
    return ClaimsOnMultiples(total(poor_blocks.on_multiples(basis, unshelve(shelf, key)) for key, basis in batch))


def _values(basis: PlanBasis, policies: Policies) -> BlockValues:
    reserves = formulaic_reserves(basis, policies)
    floor = floor_of(basis, policies, reserves)
    amounts = {name: getattr(reserves, name) for name in AMOUNTS} | {
        "crvm_floor_before_reinsurance": floor.reserve_before_reinsurance,
        "crvm_floor": floor.reserve,
        "face_amount": policies.face_amount,
        "dividend_deposit_liability": policies.dividend_deposits * (not basis.cessions.assumes_yrt),
        "crvm_deferred_premium_asset": floor.deferred,
        "modco_on_floor": floor.credits.modco,
        "immediate_claims_on_floor": floor.immediate_claims,
        "immediate_claims_on_floor_before_reinsurance": floor.immediate_claims_before_reinsurance,
        "immediate_claims_on_riders": np.broadcast_to(reserves.rider_immediate_claims, len(policies)),
    }
    amounts |= figures.faces(basis.cessions, policies) | figures.ceded(figures.ON_FLOOR, basis.cessions, floor)
    claims, notices = poor_blocks.claims_of(basis, policies)
    tested, untested = x_factors.of_block(basis, policies)
    notices += [*floor.notices, *untested]
    rates = {"valuation_interest": reserves.valuation_interest}
    npr = None if basis.mortality is None else npr_of(basis, policies, reserves)
    if npr is not None:
        rates["npr_interest"] = npr.interest
        amounts |= _npr_amounts(basis, npr) | (_test_premiums(basis, policies) if basis.tests_premiums else {})
        notices += npr.notices
        notices += exclusion_notices(basis.plan, policies, basis.law) if basis.tests_premiums else []
    amounts = {name: amount * policies.policy_count for name, amount in amounts.items()}
    booked, unbooked = accounts.of_block(basis, policies, reserves, floor, npr)
    notices += unbooked
    texts = {name: Coded(*np.unique(np.asarray(getattr(reserves, name), str), return_inverse=True)) for name in TEXTS}
    told = merged(Notice.of(notice).of_plan(str(policies.plan[0]), policies.count()) for notice in notices)
    summary = BlockSummary(_totals(policies, amounts), claims, tested, json.dumps([notice.record() for notice in told]))
    rates["poor_block_multiple"] = np.where(poor_blocks.tested(basis, policies), basis.multiple, 1.0)
    return BlockValues(amounts | rates | booked, texts, summary)


def _npr_amounts(basis: PlanBasis, npr: Reinsured) -> dict[str, Money]:
    """Modco reserves, and the NPR of YRT assumed that is not projected, are added to the modeled reserves (§8.C)."""
    credits, unmodeled = npr.credits, basis.cessions.unmodeled
    return figures.ceded(figures.ON_NPR, basis.cessions, npr) | {
        "npr": npr.reserve,
        "npr_before_reinsurance": npr.reserve_before_reinsurance,
        "deferred_premium_asset": npr.deferred,
        "deferred_premium_asset_before_reinsurance": npr.deferred_before_reinsurance,
        "unprojected_yrt_credit": credits.unprojected_yrt * (not unmodeled),
        "modco_on_npr": credits.modco,
        "unmodeled_reserve": npr.reserve if unmodeled else credits.modco - credits.modco_deferred,
        "unmodeled_reserve_before_reinsurance": npr.reserve_before_reinsurance * unmodeled,
    }


def _test_premiums(basis: PlanBasis, policies: Policies) -> dict[str, Money]:
    assert isinstance(basis.plan, LifePlan) and basis.mortality is not None
    needed = first_years(coverage_years(basis.plan, policies, basis.law))
    heavier = comparison_rates(basis.mortality, policies, needed, basis.date) if basis.multiple > 1 else None
    net, gross = deterministic_test_premiums(basis.plan, policies, basis.law, basis.date, heavier)
    return {"test_net_premiums": net, "test_gross_premiums": gross}


def _totals(policies: Policies, amounts: dict[str, Money]) -> dict[str, float]:
    below = amounts["nonforfeiture_basis_reserve"] - amounts["crvm_floor_before_reinsurance"]
    summed = amounts | {
        "policy_count": policies.policy_count,
        "below_nonforfeiture_basis": below[~np.isnan(amounts["nonforfeiture_basis_reserve"])],
    }
    return {name: float(values.sum()) for name, values in summed.items()}
