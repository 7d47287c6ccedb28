"""Insured lives, with what a table look-up needs to know of them and where each came from."""

from collections.abc import Callable, Mapping
from dataclasses import dataclass, fields
from functools import cached_property
from typing import Annotated, Any, Self

import numpy as np

from pbr.arrays import Dates, Ints, Mask, Money, Texts
from pbr.errors import SHOWN_OF_A_KIND, InputError, Problem
from pbr.files.columns import Column

FEW_LIVES = 16
"""So few are taken one by one sooner than they are sorted into kinds. A company may have hundreds of such plans."""
SEXES = {"M": ("male", "man"), "F": ("female", "woman")}
SMOKERS = {
    "N": ("ns", "nonsmoker", "nt", "nontobacco", "no"),
    "S": ("sm", "smoker", "t", "tobacco", "y", "yes"),
    "": ("composite", "aggregate", "unismoke"),
}


@dataclass(frozen=True, eq=False)
class Lives:
    """One array for each column, one element for each row of the in-force file."""

    policy_id: Annotated[
        Texts, Column("text", "Policy number; leading zeros count", aliases=("policy_number", "policy_no"))
    ]
    plan: Annotated[Texts, Column("text", "A plan of the valuation file", aliases=("plan_code",))]
    issue_date: Annotated[Dates, Column("date", "Date of issue")]
    issue_age: Annotated[Ints, Column("integer", "Age at issue, on the plan's age basis")]
    sex: Annotated[Texts, Column("code", "M or F", codes=SEXES, aliases=("gender",))]
    smoker: Annotated[
        Texts, Column("code", "N or S; blank for composite", "", codes=SMOKERS, aliases=("smoker_status",))
    ]
    risk_class: Annotated[Texts, Column("text", "Underwriting class, as the rate tables name it", "")]
    face_amount: Annotated[Money, Column("money", "Face amount of one policy; 0 for an annuity", aliases=("face",))]
    file: Any
    """The name of the file that each row came from, as an array of objects."""
    row: Ints

    def __len__(self) -> int:
        return len(self.row)

    @classmethod
    def columns(cls) -> dict[str, Column]:
        return {item.name: spec for item in fields(cls) for spec in getattr(item.type, "__metadata__", ())}

    @classmethod
    def of(cls, **given: Any) -> Self:
        """Build from arrays and scalars. What is left out takes its default, at no cost in memory."""
        count = max((len(value) for value in given.values() if np.ndim(value)), default=1)
        declared = cls.columns()
        values = {name: spec.default for name, spec in declared.items() if spec.default is not ...}
        values |= {"file": "", "row": np.arange(count) + 2, **given}
        types: dict[str, Any] = {"text": str, "code": None, "integer": np.int64, "date": "datetime64[D]"}
        dtypes = {name: types.get(spec.kind, np.float64) for name, spec in declared.items()}
        dtypes |= {"file": object, "row": np.int64}
        arrays = {name: np.asarray(value, dtype=dtypes.get(name)) for name, value in values.items()}
        return cls.from_arrays(
            {name: array if array.ndim else np.broadcast_to(array, count) for name, array in arrays.items()}
        )

    def take(self, index: Ints | Mask | slice) -> Self:
        count = len(self.row[index])
        numbers = index if isinstance(index, np.ndarray) and index.dtype.kind == "i" else None

        def part(array: np.ndarray) -> np.ndarray:
            if array.strides == (0,) and count <= len(array):
                return array[:count]
            return array[index] if numbers is None else array.take(numbers)  # for text, `take` is much the quicker

        return self.from_arrays({name: part(array) for name, array in self.arrays().items()})

    def arrays(self) -> dict[str, np.ndarray]:
        """Every column, flat, as spools, the shelf and the snapshot keep them."""
        return {name: getattr(self, name) for name in self.__dataclass_fields__}

    @classmethod
    def from_arrays(cls, arrays: Mapping[str, np.ndarray]) -> Self:
        """The inverse of `arrays`."""
        return cls(**arrays)

    def own_column(self, name: str) -> np.ndarray | None:
        """A column of the user's own, or None if the in-force has none of that name."""
        return None

    @cached_property
    def kinds(self) -> list[Ints]:
        """The rows of each combination of sex, smoker status and class."""
        traits = (self.sex, self.smoker, self.risk_class)
        if len(self) <= FEW_LIVES:
            lives = list(zip(*(trait.tolist() for trait in traits), strict=True))
            return [np.flatnonzero([life == each for life in lives]) for each in sorted(set(lives))]
        kind = np.zeros(len(self), dtype=np.int64)
        for trait in traits:
            values, code = np.unique(trait, return_inverse=True)
            kind = kind * len(values) + code
        return [np.flatnonzero(kind == each) for each in np.unique(kind)]

    @property
    def first_age(self) -> Ints:
        """The first life's own, where a policy has two."""
        return self.issue_age

    @property
    def issue_year(self) -> Ints:
        return self.issue_date.astype("datetime64[Y]").astype(np.int64) + 1970

    def refuse(self, bad: Mask, kind: str, why: str | Callable[[int], str], column: str = "", remedy: str = "") -> None:
        """Raise, naming each policy and its row, if any is `bad`. `why` completes "Policy 000123 ..."."""
        rows = np.flatnonzero(bad)
        shown = rows[:SHOWN_OF_A_KIND]
        problems = [
            Problem(
                kind,
                f"Policy {self.policy_id[i]} {why if isinstance(why, str) else why(i)}.",
                self.file[i],
                int(self.row[i]),
                column,
                remedy,
                more=len(rows) - len(shown) if i == shown[-1] else 0,
            )
            for i in shown
        ]
        if problems:
            raise InputError(*problems)
