"""From the rows that were read to the policies that are valued: every check, the exclusions and the control totals."""

import datetime as dt
from collections.abc import Collection, Mapping
from dataclasses import dataclass, replace
from typing import Any

import numpy as np
import pandas as pd

from pbr.arrays import Ints
from pbr.contracts.policies import Policies
from pbr.errors import Problem, Problems
from pbr.inputs.checks import Audit, check_product, check_rows, rows_by_plan
from pbr.inputs.cover import check_cover
from pbr.inputs.inforce import Extract, listing
from pbr.law.settings import Law


@dataclass(frozen=True)
class Screened:
    policies: Policies
    """The rows that passed, in the order of the files."""
    excluded: pd.DataFrame
    notices: list[str]


def screen(
    extract: Extract,
    plans: Mapping[str, Any],
    law: Law | None,
    date: dt.date,
    exclude_if: Collection[str],
    faults: Problems,
) -> Screened:
    """A plan that is None, like a law that is None, has faults of its own, and the checks that need it are left out."""
    policies, excluded, notices = extract.policies, [extract.excluded], list(extract.notices)
    faults.add(extract.problems)
    if "not_yet_issued" in exclude_if and (later := policies.issue_date > np.datetime64(date, "D")).any():
        excluded.append(listing(policies.take(later), "issued after the valuation date"))
        policies = policies.take(~later)
    whole, by_plan = Audit(policies, faults, notices), rows_by_plan(policies)
    check_rows(whole, plans, by_plan, date)
    keep = np.zeros(len(policies), dtype=bool)
    for name, plan in plans.items():
        if plan is None or name not in by_plan:
            continue
        rows = by_plan[name]
        audit = Audit(policies.take(rows), faults, notices)
        check_product(audit, name, plan, date)
        if not (sound := audit.sound & whole.sound[rows]).all():
            rows, audit = rows[sound], Audit(audit.policies.take(sound), faults, notices)
        if law is not None and len(rows):
            with faults.gather():
                expired = check_cover(audit, plan, law, date, "expired" in exclude_if)
                if "expired" in exclude_if:
                    excluded.append(listing(audit.policies.take(expired), "cover has ended"))
        keep[rows] = audit.sound
    left_out = pd.concat(excluded, ignore_index=True)
    if len(left_out):
        notices.append(f"Rows excluded from the valuation, and listed with the results: {len(left_out):,}.")
    if not keep.any() and not faults.found:
        message = "Every row is excluded." if len(left_out) else "There are no rows below the headings."
        faults.add([Problem("Empty file", message, next(iter(extract.hashes), "The in-force"))])
    policies = policies if keep.all() else policies.take(keep)
    # The blanks that are left are those of products that have no face amount or premium.
    blank = [name for name in ("face_amount", "annual_premium") if np.isnan(getattr(policies, name)).any()]
    return Screened(
        replace(policies, **{name: np.nan_to_num(getattr(policies, name)) for name in blank}), left_out, notices
    )


def control_totals(policies: Policies, by_plan: Mapping[str, Ints]) -> pd.DataFrame:
    """Policies, face amount, yearly premium and fund by plan, each row weighted by its `policy_count`."""
    amounts = {"face": policies.face_amount, "premium": policies.annual_premium, "fund": policies.account_value}
    count = policies.policy_count
    totals = {"count": [count[rows].sum() for rows in by_plan.values()]}
    totals |= {
        name: [np.nansum(each[rows] * count[rows]) for rows in by_plan.values()] for name, each in amounts.items()
    }
    return pd.DataFrame(totals, pd.Index(list(by_plan), name="plan"), dtype=float)


def summary(totals: pd.DataFrame, excluded: pd.DataFrame) -> str:
    """The control totals as a plain table, and the count of rows excluded for each reason."""
    rows: list[tuple[str, ...]] = [("Plan", "Policies", "Face amount", "Annual premium", "Fund")]
    for name, (count, *amounts) in [*totals.iterrows(), ("Total", totals.sum())]:
        rows.append((name, f"{count:,.4f}".rstrip("0").rstrip("."), *(f"{amount:,.2f}" for amount in amounts)))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows]
    reasons = excluded["reason"].str.replace(r"^policy_id is .*", "policy_id is listed", regex=True)
    return "\n".join(
        [*lines, *(f"Excluded, as {why}: {count:,}" for why, count in reasons.value_counts(sort=False).items())]
    )
