"""Actuarial Guideline XLVIII (2020 text): which ceded policies it covers, and the security that they need."""

import datetime as dt
from collections.abc import Mapping
from dataclasses import dataclass, fields, replace
from typing import Any

import numpy as np

from pbr.arrays import Ints, Mask, Money, Texts, first_years
from pbr.formulaic.crvm import ROUNDING
from pbr.formulaic.traditional import schedule
from pbr.law.life import coverage_years
from pbr.law.rulings import Ruling
from pbr.law.settings import Law
from pbr.manual.vm20.npr import category
from pbr.manual.vm20.paragraphs import Components, shared_excess
from pbr.products.plans import LifePlan, Plan
from pbr.products.policies import Policies
from pbr.products.traditional.plan import TraditionalPlan
from pbr.products.universal.plan import UniversalPlan

GRANDFATHERED_BEFORE, YRT_LIMITED_BEFORE = np.datetime64("2015-01-01"), np.datetime64("2017-01-01")
LATEST_VM20_START = dt.date(2020, 1, 1)
TRUST_MARGIN = 1.02
"""§6A(3)(c): no withdrawal may leave the market value of primary security under this multiple of the level."""
HALF_A_CENT = 0.005
COVERED, GRANDFATHERED, OTHER_TYPE = "covered", "grandfathered", "not of a covered type"
SHORT_GUARANTEE, VARIABLE, GROUP = "exempt: short guarantee", "exempt: variable life", "exempt: group certificate"
RENEWABLE, STATED = "exempt: Model 830 §6E-G", "exempt: as stated"
RENEWABLE_EXEMPTIONS = ("yrt_reinsurance", "attained_age_yrt", "renewable_term")


def status(plan: Plan, policies: Policies, law: Law, model_787: dt.date | None, *, on_yrt: bool) -> Texts:
    """§4B and §3A, but for grandfathering. `on_yrt` says that the policies are ceded, or were assumed, on YRT."""
    if not isinstance(plan, LifePlan):
        return np.full(len(policies), OTHER_TYPE)
    guaranteed = isinstance(plan, UniversalPlan) and plan.secondary_guarantee is not None
    nonlevel = isinstance(plan, TraditionalPlan) and is_nonlevel(plan, policies, law)
    renewable = on_yrt or (isinstance(plan, TraditionalPlan) and plan.xxx.exemption in RENEWABLE_EXEMPTIONS)
    everyone = np.ones(len(policies), dtype=bool)
    reasons = {
        OTHER_TYPE: ~((policies.status == "active") & (guaranteed | nonlevel)),
        VARIABLE: everyone & (plan.product == "variable_universal_life"),
        GROUP: plan.business.endswith("group") & (coverage_years(plan, policies, law) <= 1),
        SHORT_GUARANTEE: guaranteed & (category(plan, policies, law) != "ulsg"),
        RENEWABLE: renewable & (policies.issue_date < np.datetime64(renewable_exempt_before(plan, law, model_787))),
    }
    return np.select(list(reasons.values()), list(reasons), COVERED)


def is_nonlevel(plan: TraditionalPlan, policies: Policies, law: Law) -> Mask:
    """§4B(1). Premiums that are level until they end are level."""

    def varies(amounts: Money, years: Ints) -> Mask:
        differs = ~np.isclose(amounts, amounts[:, :1], rtol=ROUNDING, atol=0.0)
        return np.asarray((differs & first_years(years, amounts.shape[1])).any(axis=1))

    guaranteed = schedule(plan, policies, law)
    return varies(guaranteed.premium, guaranteed.premium_years) | varies(guaranteed.death_benefit, guaranteed.years)


def renewable_exempt_before(plan: LifePlan, law: Law, model_787: dt.date | None) -> dt.date:
    """§3A(1)-(2). With no date for Model 787, the start of VM-20 alone ends the exemption."""
    start = law.operative_dates(plan.elections)["vm20_group" if plan.business == "underwritten_group" else "vm20"]
    assert isinstance(start, dt.date)
    return max(min(start, LATEST_VM20_START), model_787 or dt.date.min)


@dataclass(frozen=True, eq=False)
class MethodLaw(Law):
    """§5A(1)-(2): every policy is under VM-20 and on 2017 CSO. Interest still goes by the year of issue."""

    @classmethod
    def like(cls, law: Law) -> "MethodLaw":
        own = {item.name: getattr(law, item.name) for item in fields(law) if item.init}
        own["elections"] = law.elections.model_copy(update={"life_pbr_exemption": ()})
        return cls(**own)

    def ruling(self, topic: str, issued: Any, *others: Any, **named: Any) -> Ruling:
        if topic not in ("life_table", "female_setback", "vm20"):
            return super().ruling(topic, issued, *others, **named)
        return super().ruling(topic, np.full(len(issued), np.datetime64(dt.date.max)), ("ordinary",))


def on_legal_table(plan: LifePlan) -> LifePlan:
    """Without a table of its own, which gives way to the legal one in the same form."""
    update: dict[str, Any] = {"female_setback": None}
    if (stated := plan.valuation.mortality) is not None:
        if str(stated.table).startswith("2017 CSO"):
            return plan
        by_smoking = plan.smoker_distinct or (stated.loaded is None and stated.smoker_distinct)
        legal = {"mortality": None, "select_factors": None, "select": stated.select}
        update |= {"valuation": plan.valuation.model_copy(update=legal), "smoker_distinct": by_smoking}
    return plan.model_copy(update=update)


def actuarial_method(groups: Mapping[str, Components], *, add_deferred_premiums: bool) -> float:
    """§5A(1)-(2): the greatest of the NPR and the modeled reserves, in each of VM-20's categories."""
    if not add_deferred_premiums:
        groups = {name: replace(group, deferred_premiums=0.0) for name, group in groups.items()}
    return sum(group.npr for group in groups.values()) + sum(shared_excess(groups).values())


def yrt_reduction(on_all: float, on_later_issues: float, limit_on_earlier: float) -> float:
    """§5A(4)(c): what exempt YRT takes off the method, at most c / 2m for issues before 2017. It adds nothing."""
    return max(min(on_all, on_later_issues + limit_on_earlier), 0.0)


def level_before_cap(method: float, reductions: float, share: float) -> float:
    """§5A(4)(a): the quota share applies to the reductions too."""
    return share * max(method - reductions, 0.0)


def raised_to_one_treaty(levels: Money, ceded: Money, as_one: float) -> Money:
    """§5A(6), within the cap of §5A(5). Any addition is shared by the room that each treaty has under its cap."""
    room, wanted = ceded - levels, as_one - levels.sum()
    return levels + room * min(wanted / room.sum(), 1.0) if wanted > 0 and room.sum() > 0 else levels


def shortfalls(level: float, ceded: float, primary: float, other: float) -> tuple[float, float]:
    """§6A(1)-(2): of primary security, and of other security for the reserve that primary security does not back."""
    return max(level - primary, 0.0), max(ceded - primary - other, 0.0)


def liability(level: float, ceded: float, primary: float, other: float, added: tuple[float, float] = (0, 0)) -> float:
    """§6B(1): unless what is `added` of each kind cures every shortfall, the credit less the primary security held."""
    uncured = max(shortfalls(level, ceded, primary + added[0], other + added[1])) >= HALF_A_CENT
    return max(ceded - primary, 0.0) if uncured else 0.0
