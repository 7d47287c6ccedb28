"""The columns that each plan would use and that its files lack, beside the headings of theirs that are not read."""

import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field

from pbr.assumptions.settings import Assumptions
from pbr.files.reading.reader import means_nothing
from pbr.inputs.inforce.checks import COLUMNS, LIFE, columns_of_product, rows_by_plan
from pbr.products.annuities.plan import DeferredAnnuity, ImmediateAnnuity
from pbr.products.plans import LifePlan, Plan
from pbr.products.policies import SECOND_INSURED, Policies
from pbr.products.riders import WithRiders
from pbr.products.riders.accelerated import OF_A_CLAIM
from pbr.products.riders.term import SPOUSE
from pbr.products.universal.features.refunds import refunds_of
from pbr.products.universal.plan import UniversalPlan, shadow_target

OF_EVERY_LIFE_PLAN = ("smoker", "risk_class", "premium_mode", "paid_to_date", "status", *LIFE)
SECOND_ANNUITANT = {"joint_age", "joint_sex", "joint_death_date"}
DEFAULTS = {
    "smoker": "composite",
    "spouse_smoker": "composite",
    "acceleration_date": "not on claim",
    "annual_premium": "0",
    "premium_mode": "yearly",
    "paid_to_date": "next due date",
    "table_rating": "standard",
    "flat_extra_years": "for life",
    "joint_smoker": "composite",
    "joint_table_rating": "standard",
    "joint_flat_extra_years": "for life",
    "first_payment_date": "a period after issue",
    "death_date": "alive",
    "joint_death_date": "alive",
    "credited_rate": "the plan's rate",
    "premiums_paid": "not given",
    "premium_this_year": "as planned",
    "original_issue_date": "no conversion",
}
"""In words, where the value would not explain itself."""


@dataclass(frozen=True)
class Absence:
    """Plans whose files are alike in what they lack and in what is not read."""

    defaults: dict[str, str]
    """For each column that is absent, what is taken in its place."""
    unread: tuple[str, ...]
    plans: list[str] = field(default_factory=list)
    files: list[str] = field(default_factory=list)


def absences(
    pieces: Iterable[Policies],
    plans: Mapping[str, Plan],
    assumptions: Assumptions,
    columns_by_file: Mapping[str, frozenset[str]],
    unread_by_file: Mapping[str, tuple[str, ...]],
) -> list[Absence]:
    files, alike = _files_by_plan(pieces), dict[tuple[tuple[str, ...], tuple[str, ...]], Absence]()
    known = frozenset(COLUMNS).union(*columns_by_file.values())
    for name, plan in plans.items():
        used = columns_used(plan, [*plan.formulas.values(), *assumptions.for_plan(name).formulas.values()])
        if isinstance(plan, LifePlan) and getattr(assumptions.for_plan(name).mortality, "conversion_multiple", None):
            used.append("original_issue_date")
        for file in (file for file in files.get(name, ()) if file in columns_by_file):
            absent = tuple(column for column in used if column in known and column not in columns_by_file[file])
            if absent:
                unread = unread_by_file[file]
                found = alike.setdefault((absent, unread), Absence({each: _default(each) for each in absent}, unread))
                found.plans.extend([name] if name not in found.plans else [])
                found.files.extend([file] if file not in found.files else [])
    return list(alike.values())


def columns_used(plan: Plan, formulas: Iterable[str] = ()) -> list[str]:
    """Those that could change the plan's reserve, other than the few that every row must have."""
    used = {"policy_count", *columns_of_product(plan)}
    used |= {name for text in formulas for name in re.findall(r"\bpolicy\.(\w+)", text)}
    if isinstance(plan, LifePlan):
        used |= {*OF_EVERY_LIFE_PLAN, *(SECOND_INSURED if plan.lives != "single" else ())}
        used |= {"death_date", "joint_death_date"} if plan.lives == "last_survivor" else set()
    if isinstance(plan, WithRiders) and plan.accidental_death:
        used |= {"adb_amount", "adb_premium"}
    if isinstance(plan, WithRiders):
        used |= {*(SPOUSE.values() if plan.spouse_rider else ()), *(OF_A_CLAIM if plan.accelerated_benefit else ())}
    if isinstance(plan, WithRiders) and plan.waiver:
        used |= {"waiver_premium", "disabled_date"}
    if isinstance(plan, UniversalPlan) and refunds_of(plan):
        used.add("premiums_paid")
    if isinstance(plan, UniversalPlan) and (plan.target_premium or shadow_target(plan)):
        used.add("premium_this_year")
    if isinstance(plan, UniversalPlan) and plan.index and plan.index.ag36_type:
        used.add("index_option_value")
    if isinstance(plan, DeferredAnnuity) and plan.considerations != "single":
        used |= {"annual_premium", "premium_mode"}
    if isinstance(plan, ImmediateAnnuity):
        used |= {"premium_mode", *(["death_date"] if plan.life else [])}
        used = used - SECOND_ANNUITANT if plan.survivor_share is None else used | SECOND_ANNUITANT
    return [*(name for name in COLUMNS if name in used), *sorted(used - COLUMNS.keys())]


def _default(name: str) -> str:
    if name in DEFAULTS:
        return DEFAULTS[name]
    default = COLUMNS[name].default if name in COLUMNS else ""
    if default is ... or means_nothing(default) or default == "":
        return "none"
    return f"{default:g}" if isinstance(default, float) else str(default)


def _files_by_plan(pieces: Iterable[Policies]) -> dict[str, dict[str, None]]:
    files: dict[str, dict[str, None]] = {}
    for policies in pieces:
        for plan, rows in rows_by_plan(policies).items():
            own = policies.file[:1] if policies.file.strides == (0,) else policies.file[rows]
            files.setdefault(plan, {}).update(dict.fromkeys(own.tolist()))
    return files
