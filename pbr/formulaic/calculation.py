"""The reserves that the law sets against one another for a policy, and the greatest of them."""

from dataclasses import dataclass, field, fields
from typing import Any, Self

import numpy as np

from pbr.arrays import Floats, Ints, Mask, Money, Texts
from pbr.formulaic.crvm import ROUNDING, Contract, Method, deficiency_reserve
from pbr.formulaic.timing import Clock
from pbr.notices import Notice


@dataclass(frozen=True)
class Valued:
    """Values on the valuation date, with the working if it was asked for."""

    basic: Money
    deficiency: Money
    deferred: Money
    by_year: dict[str, Floats] = field(default_factory=dict)
    working: dict[str, Floats | Texts] = field(default_factory=dict)
    notices: tuple[Notice, ...] = ()
    net_premium: Money | None = None
    """By policy year, where one method gives it: the segmented one under Model 830."""

    @property
    def total(self) -> Money:
        return self.basic + self.deficiency

    def take(self, rows: Ints | Mask) -> "Valued":
        by_year = {name: part[rows] for name, part in self.by_year.items()}
        working = {name: part[rows] for name, part in self.working.items()}
        amounts = (self.basic[rows], self.deficiency[rows], self.deferred[rows])
        return Valued(
            *amounts, by_year, working, self.notices, None if self.net_premium is None else self.net_premium[rows]
        )

    @classmethod
    def join(cls, count: int, parts: list[tuple[Ints, Self]]) -> Self:
        """Put the results for some rows together. A later part replaces an earlier one."""
        if len(parts) == 1 and len(parts[0][0]) == count:
            return parts[0][1]
        joined: dict[str, Any] = {}
        for name in (item.name for item in fields(cls)):
            given = [(rows, getattr(part, name)) for rows, part in parts]
            if name == "notices":
                joined[name] = tuple(dict.fromkeys(notice for _, notices in given for notice in notices))
            elif name in ("by_year", "working"):
                labels = dict.fromkeys(label for _, found in given for label in found)
                joined[name] = {key: spread(count, [(rows, found.get(key)) for rows, found in given]) for key in labels}
            elif any(values is not None for _, values in given):
                joined[name] = spread(count, given)
        return cls(**joined)


def spread(count: int, parts: list[tuple[Ints, Any]]) -> Any:
    """One array from those of some rows. What no part gives is NaN, or empty text."""
    given = [values for _, values in parts if values is not None]
    text = given[0].dtype.kind in "UO"
    shape = (count, max(values.shape[1] for values in given)) if given[0].ndim == 2 else (count,)
    blank = "" if text else np.nan
    whole = np.full(shape, blank, dtype=object if text else float)
    for rows, values in parts:
        whole[rows] = blank
        if values is not None:
            whole[(rows, slice(values.shape[1])) if values.ndim == 2 else rows] = values
    return whole.astype(str) if text else whole


@dataclass(frozen=True)
class Calculation:
    """`method` is the basic reserve: the segmented one under Model 830. Others are NaN where they do not apply."""

    contract: Contract
    method: Method
    quantity_a: Method
    unitary: Method | None = None
    unitary_a: Method | None = None
    floors: dict[str, Method] = field(default_factory=dict)
    columns: dict[str, Floats] = field(default_factory=dict)
    """Further working by policy year."""
    notices: tuple[Notice, ...] = ()

    def value(self, clock: Clock, endowment: Money, amount: Money, working: bool) -> Valued:
        """Each method goes to the valuation date with its own net premium, and the greatest is held.

        A negative terminal counts as zero, except in a unitary reserve: there the later net premiums repay it, and
        would be held as a reserve if it were dropped.
        """
        basic = clock.reserve(self.method.reserve, self.method.net_premium, endowment, floored=True)
        minimum = clock.reserve(self.quantity_a.reserve, self.quantity_a.net_premium, endowment, floored=True)
        deferred = clock.deferred_premiums(self.method.net_premium)
        held = {"segmented" if self.unitary else "basic": basic}
        for name, rival in self._rivals().items():
            held[name] = clock.reserve(rival.reserve, rival.net_premium, endowment)
            greater = unitary_governs(basic, held[name], amount)
            basic = np.where(greater, held[name], basic)
            owed = clock.deferred_premiums(rival.net_premium) * (clock.current(self.contract.gross) > 0)
            deferred = np.where(greater, owed, deferred)
            if rival is self.unitary and self.unitary_a is not None:
                unitary_a = clock.reserve(self.unitary_a.reserve, self.unitary_a.net_premium, endowment)
                minimum = np.where(greater, unitary_a, minimum)
        basic = np.maximum(basic, 0.0)
        deficiency = deficiency_reserve(minimum, basic)
        if not working:
            return Valued(basic, deficiency, deferred, notices=self.notices, net_premium=self.method.net_premium)
        figures: dict[str, Floats | Texts] = {
            "19-pay whole life premium": self.contract.limit,
            "Expense allowance": self.method.allowance,
            **({"Unitary expense allowance": self.unitary.allowance} if self.unitary else {}),
            "Weight of the next terminal reserve": clock.closing,
            "Share of the year's net premium held": clock.premium,
            **{
                f"{name.replace('_', ' ').capitalize()} reserve at the date": held[name]
                for name in held
                if self._rivals()
            },
            "Quantity A at the date": minimum,
        }
        by_year = self._by_year(endowment, amount)
        return Valued(basic, deficiency, deferred, by_year, figures, self.notices, self.method.net_premium)

    def _rivals(self) -> dict[str, Method]:
        return ({"unitary": self.unitary} if self.unitary else {}) | self.floors

    def _by_year(self, endowment: Money, amount: Money) -> dict[str, Floats]:
        """Terminal values are shown before any endowment then due is paid."""
        life = self.contract.discounting
        net, basic = self.method.net_premium, self.method.reserve[:, 1:]
        premium_a, minimum = self.quantity_a.net_premium, self.quantity_a.reserve[:, 1:]
        columns = dict(self.columns)
        methods = ({"segmented": self.method} if self.unitary else {}) | self._rivals()
        for name, method in methods.items():
            columns[f"{name}_net_premium"] = method.net_premium
            columns[f"{name}_reserve"] = method.reserve[:, 1:] + endowment
        if columns.pop("tabular_cost_reserve", None) is not None:
            columns["tabular_cost"] = columns.pop("tabular_cost_net_premium")
        if self.unitary and self.unitary_a:
            unitary = unitary_governs(basic, self.unitary.reserve[:, 1:], amount[:, None])
            net = np.where(unitary, self.unitary.net_premium, net)
            premium_a = np.where(unitary, self.unitary_a.net_premium, premium_a)
            minimum = np.where(unitary, self.unitary_a.reserve[:, 1:], minimum)
        for rival in self._rivals().values():
            basic = np.fmax(basic, rival.reserve[:, 1:])
        basic = np.maximum(basic, 0.0)
        return {
            "net_premium": net,
            "basic_reserve": basic + endowment,
            "deficiency_reserve": deficiency_reserve(minimum, basic),
            "pv_benefits": life.value(self.contract.cost)[:, 1:] + endowment,
            "pv_net_premiums": life.value(self.method.net_premium)[:, 1:],
            "quantity_a_premium": premium_a,
            "quantity_a": minimum + endowment,
            **columns,
        }


def unitary_governs(segmented: Money, unitary: Money, amount: Money) -> Mask:
    """Model 830 §6A and §6B(1): a tie, within rounding on the `amount` of insurance, goes to the segmented reserve."""
    return unitary > segmented + ROUNDING * amount
