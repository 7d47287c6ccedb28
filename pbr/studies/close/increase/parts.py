"""One part of the two in-forces: its spells, sorted into blocks, and the totals that they add to."""

from collections import Counter, defaultdict
from collections.abc import Iterator
from dataclasses import dataclass, field, fields, replace

import numpy as np
import pandas as pd

from pbr.arrays import Ints, Mask, Money, Texts
from pbr.errors import SHOWN_OF_A_KIND, Problems
from pbr.files.spool import Arrays
from pbr.products.policies import NO_DATE
from pbr.studies.close.increase import lines
from pbr.studies.close.increase.blocks import Block, Kind
from pbr.studies.close.increase.endings import changes, differences, has_fund, refuse_unexplained, with_natural_ends
from pbr.studies.close.increase.funds import Transactions
from pbr.studies.close.increase.lines import Part, product_line
from pbr.studies.close.increase.period import SUFFIX, Period, Rows, Store
from pbr.studies.close.increase.positions import Measure
from pbr.studies.close.increase.spells import CLOSING, ISSUES, OPENING, Histories, Register, Spells
from pbr.studies.reopening import HALF_A_CENT, ROUNDING

BLOCK = 2_000
"""Spells. Their arrays by policy and year, or by instalment, then take some tens of megabytes."""
Place = tuple[str, str]
"""A product line and a plan."""


@dataclass
class Totals:
    amounts: dict[tuple[Place, Part], Money] = field(default_factory=lambda: defaultdict(lambda: np.zeros(2)))
    """Gross and net."""
    movements: dict[tuple[Place, str], Money] = field(default_factory=lambda: defaultdict(lambda: np.zeros(2)))
    """Policies and face amount."""
    basis_changes: list[pd.DataFrame] = field(default_factory=list)
    unexplained: list[tuple[str, str, float, float]] = field(default_factory=list)
    """The policies with the greatest remainders, gross and net."""
    policies_unexplained: int = 0
    doubts: dict[str, Counter[str]] = field(default_factory=lambda: defaultdict(Counter))
    """For each notice, the rows by plan."""
    examples: dict[str, str] = field(default_factory=dict)
    changed_columns: set[str] = field(default_factory=set)
    """Those in which the policies with an undated change differ."""

    def doubt(self, name: str, policy_id: Texts, plan: Texts | str = "") -> None:
        if len(policy_id):
            self.doubts[name].update(np.broadcast_to(plan, len(policy_id)).tolist())
            self.examples[name] = min(self.examples.get(name, str(policy_id[0])), *policy_id.tolist())

    def move(self, place: Place, movement: str, rows: Rows, chosen: Mask | slice = slice(None)) -> None:
        self.movements[place, movement] += [rows.stored(name)[chosen].sum() for name in ("policy_count", "face_amount")]


@dataclass(frozen=True, eq=False)
class Portion:
    """All the rows of some policy numbers."""

    period: Period
    tables: tuple[Rows, Rows, Rows]
    """By `OPENING`, `CLOSING` and `ISSUES`."""
    terminations: Arrays
    transactions: Arrays

    def add_to(self, totals: Totals, faults: Problems) -> None:
        """Once there is any fault, a part is only checked."""
        register = Register.of(*(table.arrays["policy_id"] for table in self.tables))
        spells = self._spells(register, totals, faults)
        if faults.found:
            return
        transactions, unused = Transactions.of(self.transactions, register, spells)
        totals.doubt("transactions", np.unique(self.transactions["policy_id"][unused]))
        spells = self._with_funds_carried(spells, transactions)
        for kind, rows in self._kinds(spells):
            for first in range(0, len(rows), BLOCK):
                some = spells.take(rows[first : first + BLOCK])
                later = self.tables[CLOSING].take(some.closing_row) if kind.stays else None
                own = self.tables[kind.table].take(some.row)
                block = Block(self.period, kind, some, own, later, transactions.take(rows[first : first + BLOCK]))
                with faults.gather():
                    self._add_block(block, totals)

    def _store(self, table: int) -> Store:
        return self.period.opening if table == OPENING else self.period.closing

    def _column(self, name: str, table: Ints, row: Ints) -> np.ndarray:
        """From each one's own table."""
        columns = {number: rows.arrays[name] for number, rows in enumerate(self.tables) if len(rows)}
        found = np.zeros(len(row), np.result_type(*columns.values()))
        for number, values in columns.items():
            found[table == number] = values[row[table == number]]
        return found

    def _spells(self, register: Register, totals: Totals, faults: Problems) -> Spells:
        (old, new, issues), (first, last) = register.rows, self.period.days
        both, changed = (old >= 0) & (new >= 0), np.full(len(old), "", dtype="U16")
        if both.any():
            changed[both] = changes(
                self.period, self.tables[OPENING].take(old[both]), self.tables[CLOSING].take(new[both])
            )
        issued = np.full(len(old), NO_DATE)
        for table, rows in ((ISSUES, issues), (OPENING, old), (CLOSING, new)):
            if (rows >= 0).any():
                issued[rows >= 0] = self.tables[table].arrays["issue_date"][rows[rows >= 0]]
        histories = Histories(register, issued, changed, (first, last))
        spells = histories.spells(self.terminations)
        faults.add(histories.problems)

        dates, named = self.terminations["termination_date"], self.terminations["policy_id"]
        strange = (dates > first) & (dates <= last) & (register.find(named) < 0)
        totals.doubt("terminations", np.unique(named[strange]))
        if ended := histories.still_in_force:
            policies = self.tables[CLOSING].take(new[ended]).policies
            # An annuitant's death may leave payments owed, and the in-force then gives its date.
            policies = policies.take(np.isnat(policies.death_date) & np.isnat(policies.joint_death_date))
            totals.doubt("in force", policies.policy_id, policies.plan)
        if undated := histories.undated:
            then, now = self.tables[OPENING].take(old[undated]), self.tables[CLOSING].take(new[undated])
            totals.doubt("changes", then.policies.policy_id, then.policies.plan)
            totals.changed_columns |= {name for name, rows in differences(self.period, then, now).items() if rows.any()}
        if not len(spells):
            return spells
        start = np.maximum(spells.start, self._column("issue_date", spells.table, spells.row))
        return self._ended(replace(spells, start=start), faults)

    def _ended(self, spells: Spells, faults: Problems) -> Spells:
        leaving = np.flatnonzero(spells.leaves != "closing")
        plans = self._column("plan", spells.table, spells.row)[leaving]
        for (table, name), places in _groups([spells.table[leaving], plans]):
            rows, valuation = leaving[places], self._store(table).valuation
            policies = self.tables[table].take(spells.row[rows]).policies
            found = with_natural_ends(
                valuation.settings.plans[name], policies, valuation.law, spells.take(rows), self.period
            )
            for item in fields(spells):
                getattr(spells, item.name)[rows] = getattr(found, item.name)
            with faults.gather():
                refuse_unexplained(policies, found)
        return spells

    def _with_funds_carried(self, spells: Spells, transactions: Transactions) -> Spells:
        """New terms start with the fund that the old ones ended on, so a change cannot hide a gap in transactions."""
        after = np.flatnonzero(np.isin(spells.enters, ("change", "nonforfeiture")) & np.isnan(spells.start_fund))
        if not len(after):
            return spells
        before = self.tables[OPENING].take(spells.opening_row[after]).policies
        with_funds = [name for name, plan in self.period.opening.valuation.settings.plans.items() if has_fund(plan)]
        funds = spells.start_fund.copy()
        carried = before.account_value + transactions.take(after - 1).change()
        funds[after] = np.where(np.isin(before.plan, with_funds), carried, np.nan)
        return replace(spells, start_fund=funds)

    def _kinds(self, spells: Spells) -> Iterator[tuple[Kind, Ints]]:
        """A policy that leaves is rolled on the measure that its group holds at the close."""
        if not len(spells):
            return
        opening, closing, stays = self.period.opening, self.period.closing, spells.leaves == "closing"
        own, old = (spells.table, spells.row), spells.table == OPENING
        last = np.where(stays, CLOSING, spells.table), np.where(stays, spells.closing_row, spells.row)
        groups = [self._column("stored.reserve_group", *where) for where in (own, last)]
        multiples = [np.fmax(self._column("stored.poor_block_multiple", *where), 1.0) for where in (own, last)]
        columns = [
            self._column("plan", *own),
            spells.table,
            spells.enters,
            stays,
            self._column("status", *own) == "active",
        ]
        columns += [np.where(old, opening.under_vm20(groups[0]), closing.under_vm20(groups[0]))]
        columns += [closing.under_vm20(groups[1]), *multiples]
        for side in SUFFIX:
            then, now = opening.on_npr(side), opening.on_npr(side) | closing.on_npr(side)
            is_npr = np.isin(groups[1], [name for name, held in now.items() if held])
            columns += [
                np.where(old, np.isin(groups[0], [name for name, held in then.items() if held]), is_npr),
                is_npr,
            ]
        for key, rows in _groups(columns):
            yield Kind(*key), rows

    def _add_block(self, block: Block, totals: Totals) -> None:
        kind, policies = block.kind, block.own.policies
        place = self._place(kind.table, kind.plan)
        gross, net = block.lines("gross"), block.lines("net")
        for number, found in enumerate((gross, net)):
            for part, amount in found.items():
                totals.amounts[place, part][number] += np.sum(amount)
        totals.basis_changes += [table.assign(product_line=place[0], plan=place[1]) for table in block.basis_changes]

        size = sum(np.abs(amount) for amount in gross.values())
        gaps = np.stack([gross[lines.REMAINDER], net[lines.REMAINDER]])
        wrong = np.flatnonzero(~(np.abs(gaps).max(axis=0) <= HALF_A_CENT + ROUNDING * size))
        totals.policies_unexplained += len(wrong)
        totals.unexplained += [(str(policies.policy_id[i]), kind.plan, gaps[0, i], gaps[1, i]) for i in wrong]
        totals.unexplained.sort(key=lambda row: -np.nan_to_num(np.abs(row[2:]).max(), nan=np.inf))
        del totals.unexplained[SHOWN_OF_A_KIND:]

        if Measure(block.basis, False).rolls_fund:
            totals.doubt("funds", policies.policy_id[~block.transactions.given], kind.plan)
        elif not has_fund(block.basis.plan):
            totals.doubt("transactions", policies.policy_id[block.transactions.given])
        if kind.enters == "other_entry":
            totals.doubt("entries", policies.policy_id, kind.plan)
        self._add_movements(block, place, totals)

    def _place(self, table: int, plan: str) -> Place:
        return product_line(self._store(table).valuation.settings, plan), plan

    def _add_movements(self, block: Block, place: Place, totals: Totals) -> None:
        kind, spells = block.kind, block.spells
        if kind.enters in lines.MOVEMENTS:
            totals.move(place, kind.enters, block.own)
        else:
            self._add_change(self.tables[OPENING].take(spells.opening_row), block.own, place, totals)
        for how in (how for how in np.unique(spells.leaves).tolist() if how in lines.MOVEMENTS):
            totals.move(place, how, block.later or block.own, spells.leaves == how)
        if block.later is not None and kind.table == OPENING:
            self._add_change(block.own, block.later, place, totals)

    def _add_change(self, old: Rows, new: Rows, place: Place, totals: Totals) -> None:
        """A policy that moves to another plan is a decrease of one and an increase of the other."""
        same = old.policies.plan == place[1]
        for plan in np.unique(old.policies.plan[~same]).tolist():
            totals.move(self._place(OPENING, plan), "decrease", old, old.policies.plan == plan)
        change = np.stack([new.stored(name) - old.stored(name) * same for name in ("policy_count", "face_amount")])
        totals.movements[place, "increase"] += np.maximum(change, 0.0).sum(axis=1)
        totals.movements[place, "decrease"] += np.maximum(-change, 0.0).sum(axis=1)


def _groups(columns: list[np.ndarray]) -> Iterator[tuple[tuple, Ints]]:
    """The rows of each combination of values, in the order of the values."""
    if len(columns[0]):
        frame = pd.DataFrame(dict(enumerate(columns)))
        for rows in frame.groupby(list(frame), sort=True).indices.values():
            yield tuple(column[rows[0]].item() for column in columns), rows
