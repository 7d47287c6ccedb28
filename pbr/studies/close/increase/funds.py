"""The lines of a fund are its own transactions. They must take it from one balance to the next."""

from dataclasses import dataclass

import numpy as np

from pbr.arrays import Ints, Mask, Money
from pbr.files.spool import Arrays
from pbr.inputs.movements import AMOUNTS
from pbr.studies.close.increase.lines import (
    FUND_CHARGES,
    FUNDS,
    NOT_ANALYZED,
    SEPARATE_RETURN,
    WITHDRAWALS,
    Amounts,
    Part,
)
from pbr.studies.close.increase.spells import Register, Spells


@dataclass(frozen=True)
class Transactions:
    """By spell, for one policy of its row."""

    totals: dict[str, Money]
    given: Mask
    """Whether the policy has any row in the period, even of nothing."""

    @classmethod
    def of(cls, rows: Arrays, register: Register, spells: Spells) -> "tuple[Transactions, Ints]":
        """Each goes to the last spell that had begun by its date. Also gives the rows whose policy has none."""
        policy = register.find(rows["policy_id"])
        used = np.isin(policy, spells.policy)
        begins = (spells.start + np.isin(spells.enters, ("change", "nonforfeiture"))).astype(np.int64)
        order = np.argsort(spells.policy, kind="stable")
        spell = np.searchsorted(spells.policy[order], policy[used])
        day = rows["date"][used].astype(np.int64)
        while len(spell):
            following = order[np.minimum(spell + 1, len(order) - 1)]
            moves = (spell + 1 < len(order)) & (spells.policy[following] == policy[used]) & (begins[following] <= day)
            if not moves.any():
                break
            spell += moves
        totals = {name: np.bincount(order[spell], rows[name][used], len(spells)).astype(float) for name in AMOUNTS}
        return cls(totals, np.isin(spells.policy, policy)), np.flatnonzero(~used)

    def take(self, rows: Ints) -> "Transactions":
        return Transactions({name: total[rows] for name, total in self.totals.items()}, self.given[rows])

    def lines(self) -> Amounts:
        return Amounts(
            {
                Part("2", FUNDS): self.totals["premiums"] - self.totals["premium_loads"],
                Part("4", FUNDS): self.totals["interest"],
                SEPARATE_RETURN: self.totals["separate_account_return"],
                FUND_CHARGES: -self.totals["other_charges"],
                Part("9", FUNDS): self.totals["cost_of_insurance"],
                WITHDRAWALS: self.totals["withdrawals"],
            }
        )

    def change(self) -> Money:
        return sum((part.sign * amount for part, amount in self.lines().items()), np.zeros(len(self.given)))

    def walk(self, start: Money, end: Money) -> tuple[Money, Money, Amounts]:
        """The two balances and the lines between. One that is NaN is found from the other, or starts at nothing."""
        lines, change = self.lines(), self.change()
        start = np.where(np.isnan(start), np.nan_to_num(end - change), start)
        end = np.where(np.isnan(end), start + change, end)
        lines.add(NOT_ANALYZED, (end - start) * ~self.given)
        return start, end, lines
