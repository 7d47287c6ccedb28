"""From the rows that were read to the policies that are valued: every check, and the exclusions."""

import datetime as dt
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass, field, replace
from functools import partial
from typing import Any

import numpy as np

from pbr.arrays import Ints
from pbr.errors import Problem, Problems
from pbr.files.notices import Doubts
from pbr.files.spool import Scratch, Spool
from pbr.files.threads import side_by_side
from pbr.inputs.inforce import duplicates
from pbr.inputs.inforce.cells import Catalogue
from pbr.inputs.inforce.checks import Audit, check_product, check_rows, rows_by_plan
from pbr.inputs.inforce.coverage import check_cover
from pbr.inputs.inforce.pieces import in_pieces, listing, loaded
from pbr.inputs.inforce.plausibility import Tally, implausible_amounts
from pbr.inputs.inforce.products.paid_up import with_guarantees_kept
from pbr.inputs.inforce.products.riders import check_riders, refuse_undescribed
from pbr.inputs.inforce.products.two_lives import check_lives
from pbr.inputs.inforce.reading import Extract
from pbr.law.settings import Law
from pbr.notices import Notice
from pbr.products.policies import Policies
from pbr.products.two_lives.ages import has_two_lives, paired, paired_by_plan


@dataclass(frozen=True)
class Screened:
    policies: Spool
    """The rows that passed their own checks, in the order of the files."""
    excluded: Spool
    notices: list[str]


@dataclass(frozen=True)
class _Piece:
    kept: Spool
    excluded: Spool
    hashes: duplicates.Bins
    problems: list[Problem]
    doubts: Doubts
    amounts: Tally


@dataclass(eq=False)
class Screening:
    """A plan that is None, like a law that is None, has faults of its own, and the checks that need it are left out."""

    plans: Mapping[str, Any]
    law: Law | None
    date: dt.date
    exclude_if: Collection[str] = ()
    stored: bool = False
    """Whether these are the inputs of a result."""
    converted: Collection[str] = ()
    """The columns that the valuation file gives a unit or an expression."""
    _scratch: Scratch = field(default_factory=Scratch)
    _seen: dict[str, Catalogue] = field(default_factory=dict)
    _waiting: Spool = field(default_factory=Spool)
    _early: dict[Spool, _Piece] = field(default_factory=dict)

    def foresee(self, rows: Spool) -> None:
        """Start on rows as they are read, while other threads read on. They may yet be read again, or dropped."""
        *full, self._waiting = list(Spool.joined([self._waiting, rows]).pieces()) or [rows]
        self._early |= {piece: self._screened(piece) for piece in full}

    def of(self, extract: Extract, faults: Problems) -> Screened:
        pieces = [self._early.get(piece) or self._screened(piece) for piece in extract.policies.pieces()]
        faults.add([*extract.problems, *(problem for piece in pieces for problem in piece.problems)])
        faults.add(
            duplicates.repeated(
                [piece.hashes for piece in pieces],
                lambda: (self._issued(one)[0] for one in in_pieces(extract.policies)),
            )
        )
        kept, doubts, amounts = Spool.joined(piece.kept for piece in pieces), Doubts(), Tally()
        excluded = Spool.joined([extract.excluded, *(piece.excluded for piece in pieces)])
        for piece in pieces:
            doubts.add(piece.doubts)
            amounts.add(piece.amounts)
        implausible = implausible_amounts(
            amounts, self.plans, lambda: in_pieces(kept), partial(self._converted, extract), extract.headed_by_file
        )
        notices = [*extract.notices, *doubts.notices, *implausible]
        if len(excluded):
            fact = f"Rows excluded from the valuation, and listed with the results: {len(excluded):,}."
            notices.append(Notice("rows_excluded", fact))
        if not len(kept) and not faults.found:
            message = "Every row is excluded." if len(excluded) else "There are no rows below the headings."
            faults.add([Problem("Empty file", message, next(iter(extract.hashes), "The in-force"))])
        return Screened(kept, excluded, notices)

    def _converted(self, extract: Extract, file: str, column: str) -> bool:
        """The notice of a unit in a heading does not say which of our columns it is."""
        in_headings = (notice for notice in map(Notice.of, extract.notices) if notice.name == "unit_from_heading")
        return column in self.converted or any(notice.fact.startswith(f"{file}:") for notice in in_headings)

    def _screened(self, spool: Spool) -> _Piece:
        given, later = self._issued(loaded(spool).as_given())
        whole, by_plan = Audit(given, Problems(), Doubts()), rows_by_plan(given)
        check_rows(whole, self.plans, by_plan, self.date)
        policies = with_guarantees_kept(whole, self.plans, by_plan, self.date, self.stored)
        keep, excluded = np.zeros(len(policies), dtype=bool), [self._listed(later, "issued after the valuation date")]
        known = {name: by_plan[name] for name, plan in self.plans.items() if plan is not None and name in by_plan}
        tasks: list[Callable[[], Any]] = [partial(_of_plan, policies, *each) for each in known.items()]
        tasks.append(partial(duplicates.binned, policies.policy_id, self._scratch))
        prepared = side_by_side(lambda task: task(), tasks)
        valued = []
        for name, own in zip(known, prepared, strict=False):
            sound, expired = self._check_plan(whole, name, known[name], own)
            keep[sound] = True
            plan, own = self.plans[name], own if len(sound) == len(own) else own.take(keep[known[name]])
            valued.append((name, plan, paired(plan, own) if has_two_lives(plan) and len(own) else own))
            if "expired" in self.exclude_if:
                excluded.append(self._listed(policies.take(expired), "cover has ended"))
        passed = paired_by_plan(self.plans, _without_blanks(policies if keep.all() else policies.take(keep)))
        kept = spool if passed is given and not len(later) else self._scratch.keep(passed.arrays())
        (hashes,), amounts = prepared, Tally()
        for tally in side_by_side(lambda plan: Tally.of(*plan, self.date), valued):
            amounts.add(tally)
        return _Piece(kept, Spool.joined(excluded), hashes, whole.faults.found, whole.doubts, amounts)

    def _issued(self, policies: Policies) -> tuple[Policies, Policies]:
        """Those to be valued, and those that are excluded as not yet issued."""
        if "not_yet_issued" in self.exclude_if and (later := policies.issue_date > np.datetime64(self.date, "D")).any():
            return policies.take(~later), policies.take(later)
        return policies, policies.take(slice(0))

    def _check_plan(self, whole: Audit, name: str, rows: Ints, policies: Policies) -> tuple[Ints, Ints]:
        """The rows that are sound, and those whose cover has ended."""
        plan, audit = self.plans[name], Audit(policies, whole.faults, whole.doubts)
        check_product(audit, name, plan, self.date)
        check_lives(audit, name, plan, self.date)
        refuse_undescribed(audit, plan, self.plans)
        if not (sound := audit.sound & whole.sound[rows]).all():
            rows, audit = rows[sound], Audit(policies.take(sound), audit.faults, audit.doubts)
        if has_two_lives(plan) and len(rows):
            audit = Audit(paired(plan, audit.policies), audit.faults, audit.doubts)
        expired, seen = np.zeros(len(rows), dtype=bool), self._seen.setdefault(name, Catalogue())
        if self.law is not None and len(rows):
            with audit.faults.gather():
                expired = check_cover(audit, plan, self.law, self.date, "expired" in self.exclude_if, seen, self.stored)
                check_riders(audit, plan, self.law, self.date, seen)
        return rows[audit.sound], rows[expired]

    def _listed(self, policies: Policies, reason: str) -> Spool:
        return self._scratch.keep(listing(policies.policy_id, policies.file, policies.row, reason))


def _of_plan(policies: Policies, name: str, rows: Ints) -> Policies:
    return replace(policies, plan=np.broadcast_to(name, len(policies))).take(rows)


def _without_blanks(policies: Policies) -> Policies:
    """The blanks that are left are those of products that have no face amount or premium."""
    blank = [name for name in ("face_amount", "annual_premium") if np.isnan(getattr(policies, name)).any()]
    return replace(policies, **{name: np.nan_to_num(getattr(policies, name)) for name in blank}) if blank else policies
