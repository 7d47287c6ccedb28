"""Which rule of a topic governs each policy."""

from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pbr.arrays import Ints, Mask, Texts
from pbr.law.model_dates import Undated, asking
from pbr.law.states import Rule
from pbr.notices import Notice, added
from pbr.products.policies import Policies
from pbr.tables.lives import Lives


@dataclass(frozen=True, eq=False)
class Ruling:
    rules: tuple[Rule[Any], ...]
    """The first says that the law is silent."""
    index: Ints
    wanted: Mapping[int, tuple[Undated, ...]] = field(default_factory=dict)
    """By place in `rules`: the dates for want of which the model law gives no answer."""

    def each(self, read: Callable[[Rule[Any]], Any]) -> np.ndarray:
        """What `read` takes from each policy's rule."""
        return np.array([read(rule) for rule in self.rules])[self.index]

    def groups(self) -> Iterator[tuple[Rule[Any], Mask]]:
        for number in np.flatnonzero(np.bincount(self.index)):
            yield self.rules[number], self.index == number

    def values(self, otherwise: Any) -> np.ndarray:
        """Each policy's value, or `otherwise` where the law gives none of that type."""
        return self.each(lambda rule: rule.value if isinstance(rule.value, type(otherwise)) else otherwise)

    def says(self, value: Any) -> Mask:
        return self.each(lambda rule: rule.value == value)

    @property
    def given(self) -> Mask:
        return self.each(lambda rule: rule.value is not None)

    @property
    def citation(self) -> Texts:
        return self.each(lambda rule: rule.cite)

    def notices(self, policies: Policies) -> list[Notice]:
        """What the rules themselves ask to have said."""
        noted = ((rule.notice, policies.count(rows)) for rule, rows in self.groups() if rule.notice)
        return added(Notice("state_rule", text, policies=count) for text, count in noted)

    @property
    def undated(self) -> Mask:
        return np.isin(self.index, list(self.wanted))

    def dated(self, lives: Lives, what: str, needed: Mask | bool = True) -> "Ruling":
        """Refuse the policies whose rule turns on a date that the valuation file does not give."""
        if self.wanted:
            lives.refuse(
                self.undated & needed,
                "Date needed",
                lambda i: (
                    f"was issued on {lives.issue_date[i]}, and its {what} depends on "
                    f"{asking(self.wanted[self.index[i]])}"
                ),
                "issue_date",
                "The model law leaves this blank, so give it in the valuation file.",
            )
        return self

    def require(self, lives: Lives, what: str, remedy: str, needed: Mask | bool = True) -> "Ruling":
        """Refuse the policies for which the law gives no answer."""
        self.dated(lives, what, needed)
        lives.refuse(
            ~self.given & needed,
            "Not covered by the law",
            lambda i: f"was issued on {lives.issue_date[i]} and has no legal {what}: {self.rules[self.index[i]].cite}",
            "issue_date",
            remedy,
        )
        return self


def cite(count: int, **rulings: Ruling | None) -> Texts:
    """Each policy's authority for the named parts of its basis. None stands for a part that the plan states."""
    code = np.zeros(count, dtype=np.int64)
    for ruling in filter(None, rulings.values()):
        code = code * len(ruling.rules) + ruling.index
    _, firsts, index = np.unique(code, return_index=True, return_inverse=True)

    def source(ruling: Ruling | None, row: int) -> str:
        rule = ruling.rules[ruling.index[row]] if ruling else None
        return rule.cite if rule and rule.value is not None else "stated"

    texts = ["; ".join(f"{part}: {source(ruling, row)}" for part, ruling in rulings.items()) for row in firsts]
    return np.array(texts, dtype=str)[index]
