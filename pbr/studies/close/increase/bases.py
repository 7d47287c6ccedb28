"""Line 6 and Exhibit 5A: the opening policies, valued on the opening date on the old basis and on the new."""

from dataclasses import replace

import numpy as np
import pandas as pd

from pbr.arrays import Money
from pbr.products.policies import Policies
from pbr.studies.close.increase.lines import BASIS, IMMEDIATE_CLAIMS, Amounts
from pbr.studies.close.increase.period import Rows
from pbr.studies.close.increase.positions import Measure, Position
from pbr.valuation.floors import PlanBasis, floor_of, formulaic_reserves, npr_before_reinsurance

LABELS = [f"{when}_{what}" for when in ("old", "new") for what in ("table", "interest", "method")]
FIGURES = ["policies", "old_reserve", "new_reserve", "gross", "net"]
ROUNDING = 1e-6


def change_of_basis(
    rows: Rows, old: Measure, basis: PlanBasis, rebased: Position, side: str
) -> tuple[Amounts, pd.DataFrame | None]:
    """The lines, and the rows of the exhibit for this `side`. Both bases are valued, so a store that the old one does
    not reproduce leaves a remainder."""
    count, new = rows.stored("policy_count"), replace(old, basis=basis)
    after = rebased.total(side) * count
    # This key moves the reserve for immediate payment of claims, and not the floor.
    was, now = (getattr(each.plan.valuation, "interest_on_claims", None) for each in (old.basis, basis))
    moved = np.flatnonzero((np.abs(after - rows.by_formula(side, npr=old.npr)) > ROUNDING) | (was != now))
    if not len(moved):
        return Amounts(), None
    some, count, after = rows.policies.take(moved), count[moved], after[moved]
    before = old.on_date(some).total(side) * count
    (old_labels, old_claims), (new_labels, new_claims) = _described(old, some, side), _described(new, some, side)
    before, after = before + old_claims * count, after + new_claims * count

    change, claims = np.zeros((2, len(rows)))
    change[moved], claims[moved] = after - before, (new_claims - old_claims) * count
    if old.basis.timing != basis.timing:
        old_labels[-1] = np.strings.add(old_labels[-1], f", {old.basis.timing} reserves")
        new_labels[-1] = np.strings.add(new_labels[-1], f", {basis.timing} reserves")
    figures = {"policies": count, "old_reserve": before, "new_reserve": after} if side == "gross" else {}
    columns = dict(zip(LABELS, [*old_labels, *new_labels], strict=True)) | dict.fromkeys(FIGURES, 0.0) | figures
    table = pd.DataFrame(columns | {side: after - before})[np.abs(after - before) > ROUNDING]
    return Amounts({BASIS: change, IMMEDIATE_CLAIMS: -claims}), table.groupby(LABELS, as_index=False).sum()


def _described(measure: Measure, policies: Policies, side: str) -> tuple[list[np.ndarray], Money]:
    """The table, rate and method, and the reserve for immediate payment of claims that moves with a floor."""
    basis, reserves = measure.basis, formulaic_reserves(measure.basis, policies)
    table, method = np.asarray(reserves.valuation_table, str), np.asarray(reserves.valuation_method, str)
    if measure.npr:
        interest = npr_before_reinsurance(basis, policies, reserves).interest
        return [table, interest, np.full(len(policies), "npr")], np.zeros(len(policies))
    floor = floor_of(basis, policies, reserves)
    claims = floor.immediate_claims_before_reinsurance if side == "gross" else floor.immediate_claims
    if getattr(basis.plan.valuation, "claims", "") == "immediate":
        method = np.strings.add(method, ", claims at once")
    return [table, reserves.valuation_interest, method], claims + reserves.rider_immediate_claims
