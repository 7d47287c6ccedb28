"""From the rows that were read to the policies that are valued: every check, the exclusions and the control totals."""

import datetime as dt
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, replace
from functools import partial
from operator import call
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pbr.arrays import Ints
from pbr.contracts.plans import Plan
from pbr.contracts.policies import Policies
from pbr.errors import Problem, Problems
from pbr.inputs.checks import Audit, check_numbers, check_product, check_rows, rows_by_plan
from pbr.inputs.cover import check_cover
from pbr.inputs.inforce import Extract, listing
from pbr.inputs.threads import side_by_side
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
    keep, numbers = np.zeros(len(policies), dtype=bool), Audit(policies, faults, notices)
    names = [name for name, plan in plans.items() if plan is not None and name in by_plan]
    dropping = "expired" in exclude_if
    checks = [partial(_check_plan, whole, name, plans[name], by_plan[name], law, date, dropping) for name in names]
    tasks: list[Callable[[], _Outcome | None]] = [partial(check_numbers, numbers), *checks]
    for outcome in filter(None, side_by_side(call, tasks, len(policies))):
        keep[outcome.sound] = True
        faults.add(outcome.problems)
        notices += outcome.notices
        if dropping:
            excluded.append(listing(policies.take(outcome.expired), "cover has ended"))
    keep &= numbers.sound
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


class _Outcome(NamedTuple):
    sound: Ints
    expired: Ints
    problems: list[Problem]
    notices: list[str]


def _check_plan(
    whole: Audit, name: str, plan: Plan, rows: Ints, law: Law | None, date: dt.date, dropping: bool
) -> _Outcome:
    audit = Audit(whole.policies.take(rows), Problems(), [])
    check_product(audit, name, plan, date)
    if not (sound := audit.sound & whole.sound[rows]).all():
        rows, audit = rows[sound], Audit(audit.policies.take(sound), audit.faults, audit.notices)
    expired = np.zeros(len(rows), dtype=bool)
    if law is not None and len(rows):
        with audit.faults.gather():
            expired = check_cover(audit, plan, law, date, dropping)
    return _Outcome(rows[audit.sound], rows[expired], audit.faults.found, audit.notices)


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
