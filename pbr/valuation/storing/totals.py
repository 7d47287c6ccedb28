"""A finished valuation's figures by group, and the notices that they call for."""

from typing import Any

import numpy as np

from pbr.inputs.valuation_file.settings import FORMULAIC_LIFE
from pbr.manual.reserve import cte_standard_error
from pbr.manual.vm20.paragraphs import Components, paragraphs, shared_excess
from pbr.notices import Notice
from pbr.results.schema import ACCOUNTS_ADDED_UP, SUMMARY
from pbr.valuation.ag38_8d.reserve import GROSS, NET
from pbr.valuation.blocks import ReserveGroup
from pbr.valuation.modeling.principle_based import NAN, Outcome, by_paragraph
from pbr.valuation.notices import told
from pbr.valuation.pipeline import Valued, segments_of
from pbr.valuation.storing import immediate_claims, withheld_notices
from pbr.valuation.storing.group_notices import of_group, of_paragraph
from pbr.valuation.storing.policies import accounts_by_block

Columns = dict[str, np.ndarray]
BEFORE = "_before_reinsurance"


def summary(valued: Valued) -> Columns:
    rows = {group.name: _group(valued, group) for group in valued.layout.groups}
    floored = valued.layout.valuation.settings.valuation.floor == "crvm"
    for suffix in ("", BEFORE):
        _hold(rows, suffix, floored=floored)
        for name, amount in immediate_claims.held(valued, rows, suffix, floored=floored).items():
            rows[name][f"immediate_claims_reserve{suffix}"] = amount
    for group in valued.layout.groups:
        basis = "modco_on_floor" if rows[group.name]["governing"] == "crvm_floor" else "modco_on_npr"
        rows[group.name]["modco_reserve"] = valued.seriatim.total(basis, group.blocks)
    columns = {
        name: np.array([row.get(name, "" if variable.text else NAN) for row in rows.values()])
        for name, variable in SUMMARY.items()
    }
    return columns | _accounts(valued, columns)


def _accounts(valued: Valued, reserves: Columns) -> Columns:
    """A tax reserve is found contract by contract, so it has no total until the `reserves` are shared out."""
    by_block, groups = accounts_by_block(valued, reserves), valued.layout.groups
    found = {
        name: np.array([sum((by_block[block.number][name] for block in group.blocks), 0.0) for group in groups])
        for name in ACCOUNTS_ADDED_UP
    }
    loading = sum(found[f"{kind}_premium_gross"] - found[f"{kind}_premium_net"] for kind in ("due", "deferred"))
    return found | {"cost_of_collection": np.maximum(found["collection_expense"] - loading, 0.0)}


def notices(valued: Valued, totals: Columns) -> list[Notice]:
    found = [*valued.layout.valuation.notices, *valued.layout.notices, *valued.seriatim.notices]
    found += [valued.ag38_8d.notice] if valued.ag38_8d else []
    for group in valued.layout.modeled if valued.net else ():
        found += (notice.about(group.counts) for notice in of_group(group.name, valued.net[group.name]))
    for groups in (*by_paragraph(valued.net), *by_paragraph(valued.gross)):
        members = [group for group in valued.layout.modeled if group.name in groups]
        whole = ReserveGroup("", "", [block for group in members for block in group.blocks])
        segments = {group.name: segments_of(valued.layout, group) for group in members}
        found += (notice.about(whole.counts) for notice in of_paragraph(groups, segments))
    found += withheld_notices.notices(valued, totals)
    if addition := np.nansum(totals["aggregate_floor_addition"]):
        fact = f"Life reserves are raised by ${addition:,.0f} to their total on the nonforfeiture basis."
        found.append(Notice("aggregate_floor", fact))
    return told(valued.layout.valuation, found)


def _group(valued: Valued, group: ReserveGroup) -> dict[str, Any]:
    def total(name: str) -> float:
        return valued.seriatim.total(name, group.blocks)

    summed = ("basic_reserve", "deficiency_reserve", "cash_value", "rider_reserve", "crvm_deferred_premium_asset")
    # Standard Valuation Law §6: life reserves in all are at least those on the nonforfeiture table and rate.
    addition = max(total("below_nonforfeiture_basis"), 0.0) if group.name == FORMULAIC_LIFE else 0.0
    gross_floor = total("crvm_floor_before_reinsurance")
    row: dict[str, Any] = {name: total(name) for name in summed} | {
        "group": group.name,
        "category": group.category,
        "dividend_deposit_liability": total("dividend_deposit_liability"),
        "policy_count": total("policy_count"),
        "face_amount": total("face_amount"),
        "deferred_premium_asset": total("crvm_deferred_premium_asset"),
        "aggregate_floor_addition": addition,
        "crvm_floor": total("crvm_floor") + addition,
        "crvm_floor_before_reinsurance": gross_floor + addition,
    }
    row |= {NET: 0.0, GROSS: 0.0} | (valued.ag38_8d.figures(group.blocks) if valued.ag38_8d else {})
    if group.category and valued.layout.early:
        return row | valued.layout.early.figures(group.name, total)
    if group.category:
        return row | _principle_based(valued.net[group.name], valued.gross[group.name])
    held = {f"reserve{suffix}": row[f"crvm_floor{suffix}"] for suffix in ("", BEFORE)}
    return row | held | {"governing": "crvm_floor"}


def _hold(rows: dict[str, dict[str, Any]], suffix: str, *, floored: bool) -> None:
    """Give each VM-20 group its minimum reserve and its reserve held. Both are decided for its whole paragraph."""
    groups = {name: Components.of(row, suffix) for name, row in rows.items() if row["category"]}
    minimum, floor, excess = f"vm20_reserve{suffix}", f"crvm_floor{suffix}", shared_excess(groups)
    for name, group in groups.items():
        rows[name][minimum] = group.npr + excess[name]
        rows[name][f"netting_credit{suffix}"] = group.excess - excess[name]
    for names in paragraphs(groups).values():
        members = [rows[name] for name in names]
        on_floor = floored and sum(row[floor] for row in members) > sum(row[minimum] for row in members)
        for row in members:
            row[f"reserve{suffix}"] = row[floor if on_floor else minimum]
            if not suffix:
                row["governing"] = "crvm_floor" if on_floor else _sets_the_minimum(row)


def _sets_the_minimum(row: dict[str, Any]) -> str:
    if not row["vm20_reserve"] > row["npr"]:
        return "npr"
    return "stochastic_reserve" if row["stochastic_reserve"] > row["deterministic_reserve"] else "deterministic_reserve"


def _principle_based(net: Outcome, gross: Outcome) -> dict[str, Any]:
    subject, held = net.subject, net.held
    row: dict[str, Any] = {
        "deferred_premium_asset": subject.deferred_premiums,
        "pimr": held.pimr,
        "starting_assets": held.starting_assets,
        "additional_amount": subject.settings.additional_amount if held.stochastic else NAN,
        "deterministic_phase_in": net.phase_in[0],
        "stochastic_phase_in": net.phase_in[1],
        "unprojected_yrt_credit": subject.yrt_credit,
        "stochastic_standard_error": cte_standard_error(held.stochastic.reserves) if held.stochastic else NAN,
        "strategy": "" if np.isnan(held.modeled) else held.name,
        **{f"{strategy.name}_strategy_reserve": strategy.modeled for strategy in net.strategies},
    }
    for suffix, outcome in (("", net), (BEFORE, gross)):
        row[f"npr{suffix}"] = outcome.subject.npr
        row[f"dividend_liability{suffix}"] = outcome.dividend_liability
        row[f"unmodeled_reserve{suffix}"] = outcome.subject.unmodeled
        row[f"pooling_adjustment{suffix}"] = outcome.pooling_adjustment
        row[f"deterministic_reserve{suffix}"] = outcome.deterministic_reserve
        row[f"stochastic_reserve{suffix}"] = outcome.stochastic_reserve
    row["deferred_premium_asset_before_reinsurance"] = gross.subject.deferred_premiums
    return row
