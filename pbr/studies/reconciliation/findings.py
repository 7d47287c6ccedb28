"""What becomes of each row of ours and of theirs, for one part of the policies."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import IntEnum

import numpy as np
import pandas as pd

from pbr.arrays import Ints, Mask, Money, Texts
from pbr.files.matching import POSITION, Pairing
from pbr.files.spool import Arrays

LIKENESS = "likeness"
"""The column by which the rows are cut into parts, so that numbers which look alike meet."""
SIDES = ("ours", "theirs", "difference")


class Finding(IntEnum):
    agrees = 0
    differs = 1
    missing_from_theirs = 2
    missing_from_ours = 3
    excluded_by_us = 4
    duplicate = 5

    @property
    def words(self) -> str:
        return self.name.replace("_", " ")


@dataclass(frozen=True)
class Rules:
    figures: Sequence[str]
    tolerance: float
    relative: float
    add_duplicates: bool
    loose: bool

    def is_past(self, figure: str, ours: Money, theirs: Money) -> Mask:
        """A difference that equals the tolerance is within it, whatever the last bits. Counts have no tolerance."""
        allowed = 0.0 if figure == "policy_count" else np.maximum(self.tolerance, self.relative * np.abs(ours))
        return np.abs(theirs - ours) > allowed + 1e-14 * np.maximum(np.abs(ours), np.abs(theirs))


def likeness(numbers: Texts) -> Texts:
    """A policy number without its case, spaces, hyphens and leading zeros."""
    if not len(numbers):
        return numbers
    bare = np.strings.replace(np.strings.replace(np.strings.upper(numbers), " ", ""), "-", "")
    return np.strings.lstrip(bare, "0")


@dataclass(frozen=True, eq=False)
class Compared:
    """A row for each of our policies, and then one for each row of theirs that is left over."""

    finding: Ints
    our_row: Ints
    their_row: Ints
    """With `our_row`, the row's place in each side's part, or -1."""
    ours: dict[str, Money]
    theirs: dict[str, Money]
    """NaN for a blank, for a figure that was not computed, and where that side has no row."""
    past: dict[str, Mask]
    alike: list[tuple[str, str]]
    """Our number and theirs, where they look alike and neither has its match."""
    added: int
    """The rows of theirs that were added to an earlier one."""

    @classmethod
    def of(cls, ours: Arrays, theirs: Arrays, excluded: Arrays, rules: Rules) -> "Compared":
        numbers, count = theirs["policy_id"], len(ours[POSITION])
        pairs = Pairing.of(ours["policy_id"], numbers)
        partner = np.full(count, -1)
        partner[pairs.left] = pairs.right
        left, right = _alike(ours, theirs, pairs)
        alone = pairs.only_right
        if rules.loose:
            partner[left], alone = right, np.setdiff1d(alone, right)
        again = pairs.repeated_right[: 0 if rules.add_duplicates else None]
        their_row = np.concatenate([partner, alone, again])
        our_row = np.append(np.arange(count), np.full(len(alone) + len(again), -1))
        own = {name: at(ours[name], our_row, np.nan) for name in rules.figures}
        given = {name: _added(numbers, theirs[name]) if rules.add_duplicates else theirs[name] for name in own}
        other = {name: at(values, their_row, np.nan) for name, values in given.items()}
        both = (our_row >= 0) & (their_row >= 0)
        past = {name: both & rules.is_past(name, np.nan_to_num(own[name]), np.nan_to_num(other[name])) for name in own}
        by = LIKENESS if rules.loose else "policy_id"
        left_out = np.isin(theirs[by][alone], excluded[by])
        finding = np.concatenate(
            [
                np.where(partner >= 0, Finding.agrees, Finding.missing_from_theirs),
                np.where(left_out, Finding.excluded_by_us, Finding.missing_from_ours),
                np.full(len(again), Finding.duplicate),
            ]
        )
        finding[np.any(list(past.values()), axis=0)] = Finding.differs
        alike = list(zip(ours["policy_id"][left].tolist(), numbers[right].tolist(), strict=True))
        return cls(finding, our_row, their_row, own, other, past, alike, len(pairs.repeated_right) - len(again))

    def difference(self, figure: str) -> Money:
        """Theirs less ours. What a side lacks counts as nil."""
        return np.nan_to_num(self.theirs[figure]) - np.nan_to_num(self.ours[figure])


def at(values: np.ndarray, rows: Ints, absent: float | str) -> np.ndarray:
    """A row of -1 gives `absent`."""
    return np.append(values, absent)[rows]


def _alike(ours: Arrays, theirs: Arrays, pairs: Pairing) -> tuple[Ints, Ints]:
    """Of the rows that have no match, those with just one look-alike each."""
    sides = [
        rows[~pd.Index(part[LIKENESS][rows]).duplicated(keep=False)]
        for part, rows in ((ours, pairs.only_left), (theirs, pairs.only_right))
    ]
    near = Pairing.of(ours[LIKENESS][sides[0]], theirs[LIKENESS][sides[1]])
    return sides[0][near.left], sides[1][near.right]


def _added(numbers: Texts, amounts: Money) -> Money:
    """For each row, the total of all that have its number. It is blank only if they all are."""
    return pd.Series(amounts).groupby(numbers).transform("sum", min_count=1).to_numpy()
