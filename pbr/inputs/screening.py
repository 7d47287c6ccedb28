"""From the rows that were read to the policies that are valued: every check, the exclusions and the control totals."""

import datetime as dt
from collections import Counter
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from pbr.arrays import Ints
from pbr.contracts.policies import Policies
from pbr.errors import Problem, Problems
from pbr.inputs.cells import Catalogue
from pbr.inputs.checks import Audit, check_product, check_rows, rows_by_plan
from pbr.inputs.cover import check_cover
from pbr.inputs.doubts import Doubts
from pbr.inputs.duplicates import PolicyNumbers
from pbr.inputs.inforce import Extract, arrays_of, in_pieces, listing, loaded
from pbr.inputs.spool import Scratch, Spool
from pbr.inputs.threads import side_by_side
from pbr.law.settings import Law

TOTALS = ("count", "face", "premium", "fund")


@dataclass(frozen=True)
class Screened:
    policies: Spool
    """The rows that passed their own checks, in the order of the files."""
    excluded: Spool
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
    screening = _Screening(plans, law, date, exclude_if, PolicyNumbers(len(extract.policies)))
    kept, excluded, doubts = [], [extract.excluded], Doubts()
    faults.add(extract.problems)
    for piece in side_by_side(screening.opened, extract.policies.pieces(), ahead=1):
        policies, keep = piece.audit.policies, np.zeros(len(piece.audit.policies), dtype=bool)
        faults.add(piece.audit.faults.found)
        doubts.add(piece.audit.doubts)
        excluded.append(piece.not_yet_issued)
        names = [name for name, plan in plans.items() if plan is not None and name in piece.by_plan]
        for outcome in (screening.of_plan(piece, name) for name in names):
            keep[outcome.sound] = True
            faults.add(outcome.problems)
            doubts.add(outcome.doubts)
            if "expired" in exclude_if:
                excluded.append(screening.listed(policies.take(outcome.expired), "cover has ended"))
        passed = _without_blanks(policies if keep.all() else policies.take(keep))
        same = passed is policies and len(passed) == len(piece.spool)
        kept.append(piece.spool if same else screening.scratch.keep(arrays_of(passed)))
    faults.add(screening.numbers.repeated(lambda: (screening.issued(one)[0] for one in in_pieces(extract.policies))))
    found = Screened(Spool.joined(kept), Spool.joined(excluded), [*extract.notices, *doubts.notices])
    if len(found.excluded):
        found.notices.append(f"Rows excluded from the valuation, and listed with the results: {len(found.excluded):,}.")
    if not len(found.policies) and not faults.found:
        message = "Every row is excluded." if len(found.excluded) else "There are no rows below the headings."
        faults.add([Problem("Empty file", message, next(iter(extract.hashes), "The in-force"))])
    return found


class _Piece(NamedTuple):
    spool: Spool
    audit: Audit
    by_plan: dict[str, tuple[Ints, Policies]]
    not_yet_issued: Spool


class _Outcome(NamedTuple):
    sound: Ints
    expired: Ints
    problems: list[Problem]
    doubts: Doubts


@dataclass(frozen=True, eq=False)
class _Screening:
    plans: Mapping[str, Any]
    law: Law | None
    date: dt.date
    exclude_if: Collection[str]
    numbers: PolicyNumbers
    scratch: Scratch = field(default_factory=Scratch)
    seen: dict[str, Catalogue] = field(default_factory=dict)

    def opened(self, spool: Spool) -> _Piece:
        """With the checks that need no plan."""
        policies, later = self.issued(loaded(spool))
        audit, by_plan = Audit(policies, Problems(), Doubts()), rows_by_plan(policies)
        check_rows(audit, self.plans, by_plan, self.date)
        self.numbers.add(policies.policy_id)
        # One pass over each column is quicker than one for each plan.
        in_order, ends = (
            policies.take(np.concatenate([policies.row[:0], *by_plan.values()])),
            np.cumsum([*map(len, by_plan.values())]),
        )
        own = {
            name: (rows, in_order.take(slice(end - len(rows), end)))
            for (name, rows), end in zip(by_plan.items(), ends, strict=True)
        }
        return _Piece(spool, audit, own, self.listed(later, "issued after the valuation date"))

    def issued(self, policies: Policies) -> tuple[Policies, Policies]:
        """Those to be valued, and those that are excluded as not yet issued."""
        if "not_yet_issued" in self.exclude_if and (later := policies.issue_date > np.datetime64(self.date, "D")).any():
            return policies.take(~later), policies.take(later)
        return policies, policies.take(slice(0))

    def of_plan(self, piece: _Piece, name: str) -> _Outcome:
        plan, (rows, policies) = self.plans[name], piece.by_plan[name]
        audit = Audit(policies, Problems(), Doubts())
        check_product(audit, name, plan, self.date)
        if not (sound := audit.sound & piece.audit.sound[rows]).all():
            rows, audit = rows[sound], Audit(audit.policies.take(sound), audit.faults, audit.doubts)
        expired, seen = np.zeros(len(rows), dtype=bool), self.seen.setdefault(name, Catalogue())
        if self.law is not None and len(rows):
            with audit.faults.gather():
                expired = check_cover(audit, plan, self.law, self.date, "expired" in self.exclude_if, seen)
        return _Outcome(rows[audit.sound], rows[expired], audit.faults.found, audit.doubts)

    def listed(self, policies: Policies, reason: str) -> Spool:
        return self.scratch.keep(listing(policies.policy_id, policies.file, policies.row, reason))


def _without_blanks(policies: Policies) -> Policies:
    """The blanks that are left are those of products that have no face amount or premium."""
    blank = [name for name in ("face_amount", "annual_premium") if np.isnan(getattr(policies, name)).any()]
    return replace(policies, **{name: np.nan_to_num(getattr(policies, name)) for name in blank}) if blank else policies


def control_totals(pieces: Iterable[Policies], plans: Iterable[str]) -> pd.DataFrame:
    """Policies, face amount, yearly premium and fund by plan, each row weighted by its `policy_count`."""
    totals: dict[str, np.ndarray] = {}
    for policies in pieces:
        amounts = (np.ones(len(policies)), policies.face_amount, policies.annual_premium, policies.account_value)
        for name, rows in rows_by_plan(policies).items():
            found = np.array([np.nansum(each[rows] * policies.policy_count[rows]) for each in amounts])
            totals[name] = totals.get(name, 0.0) + found
    names = pd.Index([name for name in plans if name in totals], name="plan")
    return pd.DataFrame([totals[name] for name in names], names, list(TOTALS), dtype=float)


def reasons(excluded: Spool) -> Counter[str]:
    """The count of rows excluded for each reason."""
    counts = Counter[str]()
    for piece in excluded.pieces():
        for why, count in Counter(piece.load(["reason"])["reason"].tolist()).items():
            counts["policy_id is listed" if why.startswith("policy_id is ") else why] += count
    return counts


def summary(totals: pd.DataFrame, excluded: Spool) -> str:
    """The control totals as a plain table, and the count of rows excluded for each reason."""
    rows: list[tuple[str, ...]] = [("Plan", "Policies", "Face amount", "Annual premium", "Fund")]
    for name, (count, *amounts) in [*totals.iterrows(), ("Total", totals.sum())]:
        rows.append((name, f"{count:,.4f}".rstrip("0").rstrip("."), *(f"{amount:,.2f}" for amount in amounts)))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    lines = ["  ".join([row[0].ljust(widths[0]), *map(str.rjust, row[1:], widths[1:])]) for row in rows]
    return "\n".join([*lines, *(f"Excluded, as {why}: {count:,}" for why, count in reasons(excluded).items())])
