"""Securities that are projected one by one on each scenario (VM-20 §7.F.1)."""

import hashlib
from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property

import numpy as np

from pbr.arrays import Floats, Mask
from pbr.assets.bonds import path_kernel, pricing_kernel, schedule_kernel
from pbr.assets.bonds.behaviour import Behaviour
from pbr.assets.bonds.grouping import grouped
from pbr.assets.bonds.reading_kernel import NODES, TRANCHE_LEVELS, room
from pbr.assets.classes import AssetClass, ClassPath
from pbr.products.economy import Arrays, Economy

SIDE_BY_SIDE = 24


@dataclass(frozen=True, eq=False)
class Schedule:
    """What `schedule_kernel.lay_out` gives for a few securities."""

    rows: slice
    months: np.ndarray
    speeds: Floats
    life: Floats
    book_force: Floats

    def written_off(self, terms: np.ndarray) -> Floats:
        """By month, the premium that is amortized on securities which can be called within the first year."""
        months = self.months[:, :12]
        ends = np.arange(1, months.shape[1])
        callable_then = np.isfinite(months["call_price"][:, 1:]) & (ends < terms["months"][:, None])
        first_call = np.where(callable_then, ends, np.inf).min(axis=1, initial=np.inf, keepdims=True)
        owed = terms["par"][:, None] * months["expected"][:, :-1].cumprod(axis=1)
        amortized = np.maximum(-np.diff(months["book"], axis=1), 0.0)
        return np.asarray((owed * amortized * (np.isfinite(first_call) & (ends <= first_call))).sum(axis=0))


@dataclass(frozen=True, eq=False)
class Securities:
    terms: np.ndarray
    """Records of `schedule_kernel.SECURITY`."""
    calls: np.ndarray
    behaviour: Behaviour
    asset_class: AssetClass = AssetClass.bonds

    def schedules(self) -> Iterator[Schedule]:
        multiples = [speed.multiple for speed in self.behaviour.prepayment_speeds]
        points = np.array([min(*multiples, 1.0), *multiples, 1.0])
        for first in range(0, len(self.terms), SIDE_BY_SIDE):
            rows = slice(first, first + SIDE_BY_SIDE)
            shape = len(self.terms[rows]), self.terms["months"][rows].max()
            months, speeds = np.zeros(shape, schedule_kernel.MONTH), np.zeros((*shape, len(points)))
            figures = np.zeros((shape[0], 2))
            schedule_kernel.lay_out(self.terms[rows], self.calls, points, months, speeds, figures)
            yield Schedule(rows, months, speeds, figures[:, 0], figures[:, 1])

    @property
    def prepay(self) -> Mask:
        return np.asarray(self.terms["psa"] + self.terms["cpr"] > 0)

    @property
    def can_be_called(self) -> Mask:
        """Whether there is any yield in the pricing table at which a call would pay."""
        terms = self.terms
        most = (1 + terms["rate"] * (terms["months"] + 12)) * pricing_kernel.DISCOUNT[1, 0] ** terms["months"]
        owner = np.repeat(np.arange(len(terms)), terms["stop_call"] - terms["first_call"])
        pays = (self.calls["month"] < terms["months"][owner]) & (self.calls["price"] < most[owner])
        return np.isin(np.arange(len(terms)), owner[pays]) | (terms["make_whole"] > terms["spread"].min(axis=1))

    def by_class(self, rows: Mask) -> Iterator["Securities"]:
        """Those of the `rows`, in order of maturity. Tranches stand apart, since their price tables are larger."""
        kinds = [self.prepay | (self.terms["pool"] > 1), self.terms["floats"], self.can_be_called]
        names = [AssetClass.mortgage_backed, AssetClass.floating, AssetClass.callable]
        classes = np.select(kinds, [str(name) for name in names], str(AssetClass.bonds))
        terms = self.terms.copy()
        terms["stop_call"] = np.where(self.can_be_called, terms["stop_call"], terms["first_call"])
        for name in sorted(set(classes[rows])):
            for tranches in (False, True):
                alike = terms[rows & (classes == name) & ((terms["pool"] > 1) == tranches)]
                if name == AssetClass.mortgage_backed and self.behaviour.group_pools:
                    alike = grouped(alike)
                if len(alike):
                    in_order = alike[np.argsort(alike["months"], kind="stable")]
                    yield replace(self, terms=in_order, asset_class=AssetClass(name))

    @property
    def value(self) -> float:
        terms = self.terms
        return float((terms["par"] * (terms["book"] + terms["rate"] * (-terms["months"] % terms["period"]))).sum())

    def path(self, economy: Economy) -> ClassPath:
        out = economy.saved(f"securities/{self._digest}", lambda: self._projected(economy))["out"]
        k = path_kernel
        flows = (out[:-1, row] for row in (k.CASH, k.COSTS, k.REPAID_EARLY, k.ONE_OFF))
        return ClassPath(out[:, k.BOOK], out[:, k.MARKET], out[:, k.DOLLAR_DURATION], *flows)

    def _projected(self, economy: Economy) -> Arrays:
        behaviour, treasury = self.behaviour, np.require(economy.treasury, requirements=["C", "W"])
        incentives = np.array([speed.incentive for speed in behaviour.prepayment_speeds])
        rules = np.array([behaviour.call_threshold, behaviour.rate_volatility, behaviour.mortgage_spread])
        longest, levels = self.terms["months"].max(), TRANCHE_LEVELS if (self.terms["pool"] > 1).any() else 1
        shape = min(longest, economy.months) + 1, path_kernel.OUTPUTS, economy.scenarios
        out = room(int(np.prod(shape))).reshape(shape)
        prices, straights = np.ones((longest, SIDE_BY_SIDE, levels, NODES)), np.zeros((longest, SIDE_BY_SIDE, NODES))
        for schedule in self.schedules():
            terms = self.terms[schedule.rows]
            given = terms, schedule.months, schedule.speeds, incentives, rules, prices, straights
            if self.asset_class == AssetClass.bonds:
                pricing_kernel.tabulate_straight(terms, schedule.months, prices)
            else:
                pricing_kernel.tabulate(*given)
            path_kernel.project(*given, treasury, out)
            written_off = schedule.written_off(terms)[: len(out)]
            out[: len(written_off), path_kernel.ONE_OFF] -= written_off[:, None]
        return {"out": out}

    @cached_property
    def _digest(self) -> str:
        """Field by field, since the padding between a record's fields is not kept by a copy."""
        digest = hashlib.sha256(self.behaviour.model_dump_json().encode())
        for records in (self.terms, self.calls):
            for name in records.dtype.names or ():
                digest.update(records[name].tobytes())
        return digest.hexdigest()[:24]
