"""From each treaty's actuarial method to its required level, and the test of its security."""

from collections.abc import Mapping

import numpy as np
import pandas as pd

from pbr.errors import InputError, Problem
from pbr.inputs.valuation import Valuation
from pbr.inputs.valuation_file.financing import Security
from pbr.manual import financing
from pbr.studies.financing.findings import LINES
from pbr.studies.financing.method import Method, Subject


def levels_of(
    valuation: Valuation, covered: pd.DataFrame, found: Mapping[tuple[str, ...], tuple[Subject, Method]]
) -> tuple[pd.DataFrame, float]:
    """By treaty, and the level of them all as one treaty, which is NaN unless there are several."""
    stated, rows = valuation.settings.financing.treaties, dict[str, dict[str, float]]()
    for name in dict.fromkeys(covered["treaty"]):
        (subject, method), own = found[name,], covered[covered["treaty"] == name]
        ceded, other_risks = float(own["reserve_ceded"].sum(skipna=False)), method.other_risks or 0.0
        if cession := stated[name].guarantee_only:
            ceded = cession.reserve_ceded
            kept = cession.share * float(own["reserve_after_reinsurance"].sum(skipna=False)) - ceded
            if kept < -financing.HALF_A_CENT:
                message = f"It is more than the treaty's share of the covered policies' reserve, ${kept + ceded:,.0f}."
                column = f"financing.treaties.{name}.guarantee_only.reserve_ceded"
                raise InputError(Problem("Bad setting", message, column=column, remedy="Correct it."))
            other_risks = kept / subject.share if method.other_risks is None else other_risks
        rows[name] = {
            "actuarial_method": method.amount,
            "yrt_reduction": method.yrt_reduction,
            "other_risks": other_risks,
            "share": subject.share,
            "level_before_cap": financing.level_before_cap(
                method.amount, method.yrt_reduction + other_risks, subject.share
            ),
            "reserve_ceded": ceded,
        }
    table, as_one = pd.DataFrame.from_dict(rows, "index", float).reindex(columns=list(LINES)), float("nan")
    caps = np.maximum(table["reserve_ceded"].to_numpy(dtype=float), 0.0)
    levels = alone = np.minimum(table["level_before_cap"].to_numpy(dtype=float), caps)
    if len(rows) > 1:
        subject, method = found[tuple(rows)]
        other_risks = float((table["other_risks"] * table["share"]).sum()) / subject.share
        as_one = financing.level_before_cap(method.amount, method.yrt_reduction + other_risks, subject.share)
        levels = financing.raised_to_one_treaty(alone, caps, as_one)
    table["several_treaties"], table["required_level"] = levels - alone, levels
    for name, level, cap in zip(rows, levels, caps, strict=True):
        for line, amount in _tested(stated[name], level, cap).items():
            table.loc[name, line] = amount
    return table.rename_axis("treaty"), as_one


def _tested(security: Security, level: float, ceded: float) -> dict[str, float]:
    primary, other = security.primary_security or 0.0, security.other_security
    added = security.primary_added, security.other_added
    primary_shortfall, other_shortfall = financing.shortfalls(level, ceded, primary, other)
    return {
        "primary_security": primary,
        "other_security": other,
        "primary_shortfall": primary_shortfall,
        "other_shortfall": other_shortfall,
        "primary_added": added[0],
        "other_added": added[1],
        "liability": financing.liability(level, ceded, primary, other, added),
        "trust_minimum": financing.TRUST_MARGIN * level,
    }
