"""The lines of some spells that are alike: of one plan, on one basis, and beginning and ending in like ways."""

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import NamedTuple

import numpy as np
import pandas as pd

from pbr.arrays import Money
from pbr.products.annuities.plan import ImmediateAnnuity
from pbr.products.plans import LifePlan
from pbr.products.policies import NO_DATE, Policies
from pbr.studies.close.increase import lines
from pbr.studies.close.increase.bases import change_of_basis
from pbr.studies.close.increase.covers.incomes import with_deaths
from pbr.studies.close.increase.covers.moment import Holding, Moment
from pbr.studies.close.increase.funds import Transactions
from pbr.studies.close.increase.lines import Amounts, Part
from pbr.studies.close.increase.period import HELD_ON_TOP, SUFFIX, Period, Rows
from pbr.studies.close.increase.positions import Measure, Position
from pbr.studies.close.increase.spells import OPENING, Spells
from pbr.valuation.floors import PlanBasis

ENTRIES = {
    "reinstated": lines.REINSTATEMENTS,
    "nonforfeiture": lines.NONFORFEITURE,
    "change": lines.POLICY_CHANGES,
    "other_entry": lines.OTHER_ENTRIES,
}
EXITS = {
    "death": Part("10", "Deaths"),
    "maturity": Part("11", "Maturities"),
    "expiry": Part("11", "Expiries"),
    "surrender": Part("11", "Surrenders"),
    "lapse": Part("11", "Lapses"),
    "conversion": Part("11", "Conversions"),
    "nonforfeiture": Part("11", "Changes to paid-up and extended term insurance"),
    "other_exit": Part("11", "Other terminations"),
    "change": lines.POLICY_CHANGES,
}
COMMUTED = Part("11", "Payments still owed when a contract left the file")


class Kind(NamedTuple):
    """What the spells of a block share. Each pair is for their start and their end."""

    plan: str
    table: int
    enters: str
    stays: bool
    """Whether they last to the closing date."""
    active: bool
    was_under_vm20: bool
    is_under_vm20: bool
    old_multiple: float
    new_multiple: float
    gross_was_npr: bool
    gross_is_npr: bool
    net_was_npr: bool
    net_is_npr: bool

    def measures(self, side: str) -> tuple[bool, bool]:
        return (self.gross_was_npr, self.gross_is_npr) if side == "gross" else (self.net_was_npr, self.net_is_npr)


@dataclass(frozen=True)
class Walked:
    """For one policy of each row, on one measure."""

    start: Position
    end: Position
    gross: Amounts
    net: Amounts


@dataclass(eq=False)
class Block:
    period: Period
    kind: Kind
    spells: Spells
    own: Rows
    later: Rows | None
    """The same policies in the closing valuation, if they stay."""
    transactions: Transactions
    basis_changes: list[pd.DataFrame] = field(default_factory=list)
    _walked: dict[bool, Walked] = field(default_factory=dict)

    def lines(self, side: str) -> Amounts:
        """For all the policies that each row stands for. The remainder is what the other lines fail to explain."""
        was_npr, is_npr = self.kind.measures(side)
        if is_npr not in self._walked:
            self._walked[is_npr] = self._walk(is_npr)
        walked, found = self._walked[is_npr], Amounts()
        found.include(getattr(walked, side), self.count)
        if self.kind.enters == "opening":
            found.add(lines.OPENING, self.own.total(side))
            found.include(_beside_formula(self.own, side, npr=was_npr), -1.0)
            found.include(self._restated(side, walked.start))
            if self.period.opening.predates_corrections:
                today = Measure(self.old_basis, was_npr).on_date(self.own.policies)
                found.add(lines.CORRECTIONS, _corrected(self.own, today, side, npr=was_npr))
        closing = np.zeros(len(self.spells))
        if self.later is not None:
            closing = self.later.total(side)
            found.include(_beside_formula(self.later, side, npr=is_npr))
            if self.period.closing.predates_corrections:
                found.add(lines.CORRECTIONS, -_corrected(self.later, walked.end, side, npr=is_npr))
            found.include(self._memoranda(self.later), walked.end.kept if side == "net" else 1.0)
        explained = sum((part.sign * amount for part, amount in found.items()), np.zeros(len(closing)))
        return Amounts({**found, lines.CLOSING: closing, lines.REMAINDER: closing - explained})

    @property
    def count(self) -> Money:
        return self.own.stored("policy_count")

    @cached_property
    def old_basis(self) -> PlanBasis:
        store = self.period.opening if self.kind.table == OPENING else self.period.closing
        basis = store.basis(self.kind.plan, under_vm20=self.kind.was_under_vm20)
        return replace(basis, multiple=self.kind.old_multiple)

    @cached_property
    def basis(self) -> PlanBasis:
        """The one on which the spells are rolled."""
        return self.period.rebased(self.old_basis, self.kind.plan) if self.kind.table == OPENING else self.old_basis

    def _walk(self, npr: bool) -> Walked:
        measure, spells, gross = Measure(self.basis, npr), self.spells, Amounts()
        start, end = self._start(measure), self._end(measure)
        if measure.rolls_fund:
            first = start.fund if self.kind.enters in ("opening", "issued") else spells.start_fund
            first, last, moved = self.transactions.walk(first, end.fund if self.kind.stays else spells.end_fund)
            start, end = replace(start, fund=first), replace(end, fund=last)
            gross.include(moved)
        gross.include(_rolled(start.holding, end.holding))
        gross.include(end.layers)
        ends = ~np.isin(spells.leaves, ("closing", "change", "nonforfeiture"))
        gross.include(start.holding.layers, -1.0)
        gross.include(start.on_date, np.where(ends, 0.0, -1.0))
        gross.add(lines.ENDED, -sum(start.on_date.values(), np.zeros(len(spells))) * ends)
        for cover in start.holding.covers.values() if self.kind.enters == "issued" else ():
            gross.include(cover.at_issue())

        net = Amounts({part: amount * _kept(part, start) for part, amount in gross.items()})
        net.add(lines.YRT_CREDIT, start.yrt_credit - end.yrt_credit)
        net.add(lines.TREATIES, (end.kept - start.kept) * end.shared)
        for side, found in (("gross", gross), ("net", net)):
            if (entry := ENTRIES.get(self.kind.enters)) is not None:
                found.add(entry, entry.sign * start.total(side))
            for how in () if self.kind.stays else np.unique(spells.leaves).tolist():
                part = COMMUTED if how == "death" and isinstance(self.basis.plan, ImmediateAnnuity) else EXITS[how]
                found.add(part, -part.sign * end.total(side) * (spells.leaves == how))
        return Walked(start, end, gross, net)

    def _start(self, measure: Measure) -> Position:
        policies, spells = self.own.policies, self.spells
        if self.kind.enters == "opening":
            return measure.on_date(policies)
        paid_as_due = replace(policies, paid_to_date=np.full(len(policies), NO_DATE))
        found = measure.at(paid_as_due, Moment(spells.start, spells.starts_before_premium))
        # No floor stands before the first premium.
        return replace(found, holding=Holding(found.holding.covers)) if self.kind.enters == "issued" else found

    def _end(self, measure: Measure) -> Position:
        if self.later is not None:
            basis = self.period.closing.basis(self.kind.plan, under_vm20=self.kind.is_under_vm20)
            return Measure(replace(basis, multiple=self.kind.new_multiple), measure.npr).on_date(self.later.policies)
        policies: Policies = self.own.policies
        if isinstance(plan := measure.basis.plan, ImmediateAnnuity):
            policies = with_deaths(plan, policies, self.spells.died)
        return measure.at(policies, Moment(self.spells.end, self.spells.ends_before_premium))

    def _restated(self, side: str, start: Position) -> Amounts:
        """From the stored opening reserve to the one that is rolled: a change of basis, and then any of measure."""
        (was_npr, is_npr), found = self.kind.measures(side), Amounts()
        rebased = start if was_npr == is_npr else Measure(self.basis, was_npr).on_date(self.own.policies)
        found.add(lines.SWITCH, (start.total(side) - rebased.total(side)) * self.count)
        moved, table = change_of_basis(self.own, Measure(self.old_basis, was_npr), self.basis, rebased, side)
        found.include(moved)
        self.basis_changes += [] if table is None else [table]
        return found

    def _memoranda(self, rows: Rows) -> Amounts:
        cash_value, loans = rows.stored("cash_value"), rows.policies.loan_balance * self.count
        lends = isinstance(self.basis.plan, LifePlan)
        return Amounts({lines.CASH_VALUE: cash_value, lines.LOAN_VALUE: np.maximum(cash_value - loans, 0.0) * lends})


def _rolled(start: Holding, end: Holding) -> Amounts:
    """A cover that only one of the two has came or went with the plan's terms."""
    found = Amounts()
    for key, cover in start.covers.items():
        found.include(cover.walk(end.covers[key]) if key in end.covers else Amounts({lines.TERMS: -cover.level}))
    for key in (key for key in end.covers if key not in start.covers):
        found.add(lines.TERMS, end.covers[key].level)
    return found


def _kept(part: Part, position: Position) -> Money | float:
    return 1.0 if part.name in lines.NOT_CEDED else position.kept


def _corrected(rows: Rows, today: Position, side: str, *, npr: bool) -> Money:
    """What this release finds for a valuation's own policies, basis and date, less what an earlier one stored."""
    return today.total(side) * rows.stored("policy_count") - rows.by_formula(side, npr=npr)


def _beside_formula(rows: Rows, side: str, *, npr: bool) -> Amounts:
    """What a valuation holds above each policy's floor or NPR, as it stored it."""
    above = rows.stored("reserve" + SUFFIX[side]) + rows.stored("rider_reserve") - rows.by_formula(side, npr=npr)
    on_top = {part: rows.on_top(name, side) for name, part in HELD_ON_TOP.items()}
    return Amounts({lines.EXCESS if npr else lines.AGGREGATE_FLOOR: above, **on_top})
