"""The two valuations: what each stored for a policy, and the bases on which the analysis values it again."""

import datetime as dt
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import cached_property

import numpy as np

from pbr.arrays import Mask, Money, Texts
from pbr.files.matching import taken
from pbr.files.spool import Arrays, Spool
from pbr.inputs.inforce.pieces import among
from pbr.inputs.valuation import Valuation
from pbr.products.policies import Policies
from pbr.results.books.policies import STORED, pieces
from pbr.results.corrections import corrected_since
from pbr.results.results import Results
from pbr.results.schema import POLICIES
from pbr.studies.close.increase.lines import ON_TOP
from pbr.valuation.blocks import partition
from pbr.valuation.floors import PlanBasis

SUFFIX = {"gross": "_before_reinsurance", "net": ""}
"""Of the stored variables of each side."""
HELD_ON_TOP = {name: part for name, part in ON_TOP.items() if name in POLICIES}
BY_SIDE = ("reserve", "npr", "crvm_floor", *HELD_ON_TOP)
AMOUNTS_OF_A_ROW = (
    *("face_amount", "rider_reserve", "cash_value"),
    *(name + suffix for name in BY_SIDE for suffix in SUFFIX.values()),
)
"""The stored figures that are in proportion to a row's count."""
BASIS_KEYS = (
    *("valuation", "deficiency", "elections", "smoker_distinct", "preferred_classes", "female_setback"),
    *("business", "guarantee_years", "market", "plan_type", "jumbo", "fund_basis"),
)
"""The keys of a plan that choose its table, rate or method. The others are its terms."""


@dataclass(frozen=True, eq=False)
class Store:
    results: Results
    _bases: dict[tuple[str, bool], PlanBasis] = field(default_factory=dict)

    @property
    def valuation(self) -> Valuation:
        return self.results.valuation

    @property
    def date(self) -> dt.date:
        return self.valuation.settings.valuation.date

    @cached_property
    def predates_corrections(self) -> bool:
        return bool(corrected_since(self.results.attrs))

    def pieces(self) -> Iterator[Arrays]:
        names = ["reserve_group", "policy_count", "poor_block_multiple", *AMOUNTS_OF_A_ROW]
        return pieces(self.results, names, inforce=self.valuation)

    def unvalued(self, policies: Spool) -> Iterator[Arrays]:
        """Other policies, with as much as it would have stored for them without valuing them."""
        for group in partition(replace(self.valuation, rows=policies)) if len(policies) else ():
            for own in (block.policies for block in group.blocks):
                stored = {
                    "reserve_group": np.full(len(own), group.name),
                    "policy_count": own.policy_count,
                    "face_amount": own.face_amount * own.policy_count,
                    "poor_block_multiple": np.ones(len(own)),
                }
                yield own.arrays() | {STORED + name: values for name, values in stored.items()}

    def basis(self, plan: str, *, under_vm20: bool) -> PlanBasis:
        if (plan, under_vm20) not in self._bases:
            self._bases[plan, under_vm20] = PlanBasis.of(self.valuation, plan, under_vm20=under_vm20)
        return self._bases[plan, under_vm20]

    @cached_property
    def summary(self) -> dict[str, np.ndarray]:
        return {str(name): variable.values for name, variable in self.results.summary.variables.items()}

    @cached_property
    def groups(self) -> list[str]:
        return self.summary["group"].tolist()

    def under_vm20(self, groups: Texts) -> Mask:
        return np.isin(groups, [name for name, kind in zip(self.groups, self.summary["category"], strict=True) if kind])

    def on_npr(self, side: str) -> dict[str, bool]:
        """For each group, whether it holds the VM-20 reserve, and not its formulaic floor."""
        found, suffix = self.summary, SUFFIX[side]
        held = found["governing"] != "crvm_floor"
        tied = found[f"vm20_reserve{suffix}"] == found[f"crvm_floor{suffix}"]
        own = np.where(tied, held, found[f"reserve{suffix}"] == found[f"vm20_reserve{suffix}"])
        return dict(zip(self.groups, own.tolist(), strict=True))

    def total(self, side: str) -> float:
        """All that is held, by the store's own totals."""
        names = ["rider_reserve", *(name + SUFFIX[side] for name in ("reserve", *HELD_ON_TOP))]
        return float(sum(np.nansum(self.summary[name]) for name in names))

    def excess(self, side: str) -> dict[str, float]:
        """Over the NPR, for each group that holds the VM-20 reserve."""
        over = self.summary[f"vm20_reserve{SUFFIX[side]}"] - self.summary[f"npr{SUFFIX[side]}"]
        return {name: float(over[self.groups.index(name)]) for name, held in self.on_npr(side).items() if held}


@dataclass(frozen=True, eq=False)
class Rows:
    """Some policies of one valuation, with what it stored for all those that each row stands for."""

    arrays: Arrays

    def __len__(self) -> int:
        return len(self.arrays["policy_id"])

    def take(self, rows: np.ndarray) -> "Rows":
        return Rows(taken(self.arrays, rows))

    @cached_property
    def policies(self) -> Policies:
        return among(self.arrays)

    def stored(self, name: str) -> np.ndarray:
        return self.arrays[STORED + name]

    def on_top(self, name: str, side: str) -> Money:
        """A store from before such a reserve was computed did not hold it."""
        return np.nan_to_num(self.stored(name + SUFFIX[side]))

    def by_formula(self, side: str, *, npr: bool) -> Money:
        """The floor or the NPR, with the riders that are valued apart."""
        return self.stored(("npr" if npr else "crvm_floor") + SUFFIX[side]) + self.stored("rider_reserve")

    def total(self, side: str) -> Money:
        held = self.stored("reserve" + SUFFIX[side]) + self.stored("rider_reserve")
        return sum((self.on_top(name, side) for name in HELD_ON_TOP), held)


@dataclass(frozen=True, eq=False)
class Period:
    opening: Store
    closing: Store

    @property
    def days(self) -> tuple[np.datetime64, np.datetime64]:
        return np.datetime64(self.opening.date, "D"), np.datetime64(self.closing.date, "D")

    def rebased(self, old: PlanBasis, plan: str) -> PlanBasis:
        """The opening date, terms and treaties, with the closing valuation's law, timing and choice of bases."""
        later = self.closing.valuation
        new, own = later.settings.plans.get(plan), old.plan
        if new is not None and new.product == own.product:
            keys = [key for key in BASIS_KEYS if key in type(own).model_fields]
            own = own.model_copy(update={key: getattr(new, key) for key in keys})
        return replace(old, plan=own, law=later.law, timing=later.settings.valuation.timing)
