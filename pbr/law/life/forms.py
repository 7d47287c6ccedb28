"""The forms of the legal tables that a plan may elect, and the extended term table that goes with each."""

from dataclasses import dataclass, replace
from functools import cache

import numpy as np

from pbr.arrays import Mask
from pbr.law.bases import Part, parts_of, parts_of_each_life, soa_id, ten_year_factors
from pbr.law.rulings import Ruling
from pbr.products.plans import LifePlan, StatedBasis
from pbr.products.policies import Policies
from pbr.tables import soa
from pbr.tables.mortality import Mortality, published
from pbr.tables.rates import RateTable

WITH_SELECT_FACTORS = "1980 CSO"
WITH_SELECT_RATES = ("2001 CSO", "2017 CSO")
FIRST_AGE_BY_SMOKING = {"1980 CSO": 15, "2001 CSO": 16, "2017 CSO": 18}
"""Where the smoker, nonsmoker and preferred forms begin. A life issued younger is on the composite table."""
EXTENDED_TERM_TABLES = {"1958 CSO": "1958 CET", "1980 CSO": "1980 CET", "1961 CSI": "1961 CIET"}
EXTENDED_TERM_MULTIPLES = {"1941 CSO": 1.3, "1941 Standard Industrial": 1.3}


@dataclass(frozen=True)
class Form:
    select: bool = False
    factors: RateTable | str | None = None
    preferred: bool = False

    @classmethod
    def of(cls, *bases: StatedBasis, preferred: bool = False) -> "Form":
        """As elected by the first of `bases` that says anything of the legal table's form."""
        for basis in bases:
            factors = getattr(basis, "select_factors", None)
            if basis.mortality is None and (basis.select is not None or factors is not None):
                return cls(bool(basis.select), factors, preferred)
        return cls(preferred=preferred)


def stated_parts(plan: LifePlan, mortality: Mortality, policies: Policies, factors: object = None) -> list[Part]:
    if policies.two_lives:
        return parts_of_each_life(policies, lambda life: stated_parts(plan, mortality, life, factors))
    if "age_basis" not in mortality.model_fields_set:
        mortality = mortality.model_copy(update={"age_basis": plan.age_basis})
    table = factors if isinstance(factors, RateTable) else ten_year_factors() if factors else None
    return parts_of(mortality, policies, np.ones(len(policies), dtype=bool), table)


def legal_parts(
    plan: LifePlan, policies: Policies, tables: Ruling, setbacks: Ruling, form: Form, under_830: Mask
) -> list[Part]:
    """The legal table of each policy that has one, in the elected form as far as that table has such a form."""
    if policies.two_lives:
        return parts_of_each_life(policies, lambda life: legal_parts(plan, life, tables, setbacks, form, under_830))
    parts: list[Part] = []
    elected = plan.female_setback is not None
    allowed = setbacks.values(0) * (policies.sex == "F") if elected else np.zeros(len(policies), dtype=np.int64)
    for rule, rows in tables.groups():
        if rule.value is None:
            continue
        mortality = _in_form(plan, rule.value, Form() if rule.ultimate_only else form)
        for most in np.unique(allowed[rows & (allowed > 0)]):
            as_males = replace(policies, sex=np.broadcast_to("M", len(policies)))
            setback = min(plan.female_setback or 0, int(most))
            parts += parts_of(mortality, as_males, rows & (allowed == most), setback=setback)
        rows = rows & (allowed == 0)
        if plan.smoker_distinct or plan.preferred_classes:
            composite = _named(rule.value, bool(mortality.select), False, plan.age_basis)
            young = rows & (policies.issue_age < FIRST_AGE_BY_SMOKING.get(rule.value, 0))
            parts += _with_factors(composite, rule.value, policies, young, form, under_830)
            rows = rows & ~young
        parts += _with_factors(mortality, rule.value, policies, rows, form, under_830)
    return parts


def _with_factors(
    mortality: Mortality, table: str, policies: Policies, rows: Mask, form: Form, under_830: Mask
) -> list[Part]:
    if table != WITH_SELECT_FACTORS:
        return parts_of(mortality, policies, rows)
    parts = []
    if isinstance(form.factors, RateTable):
        parts, rows = parts_of(mortality, policies, rows & under_830, form.factors), rows & ~under_830
    ten_year = form.select or form.factors == "ten_year"
    return parts + parts_of(mortality, policies, rows, ten_year_factors() if ten_year else None)


def _in_form(plan: LifePlan, table: str, form: Form) -> Mortality:
    if form.preferred and plan.preferred_classes and table in WITH_SELECT_RATES:
        classes = dict(plan.preferred_classes)
        return Mortality.named(f"{table} preferred", select=form.select, age_basis=plan.age_basis, classes=classes)
    return _named(
        table,
        form.select and table in WITH_SELECT_RATES,
        plan.smoker_distinct or bool(plan.preferred_classes),
        plan.age_basis,
    )


@cache
def _named(table: str, select: bool, smoker_distinct: bool, age_basis: str) -> Mortality:
    return Mortality.named(table, select=select, smoker_distinct=smoker_distinct, age_basis=age_basis)


@cache
def _entries() -> dict[int, soa.Entry]:
    return {entry.id: entry for entry in soa.index()}


def entry_of(part: Part) -> soa.Entry | None:
    return _entries().get(soa_id(part.table) or 0)


def extended_term_part(part: Part) -> Part:
    """The heaviest mortality that the nonforfeiture law allows for extended term on this table.

    2001 and 2017 CSO have no extended term table, so they serve as they are; so does a table of the user's.
    """
    entry = entry_of(part)
    if entry is None:
        return part
    if entry.family in EXTENDED_TERM_MULTIPLES:
        return replace(part, multiple=EXTENDED_TERM_MULTIPLES[entry.family])
    wanted = replace(entry, family=EXTENDED_TERM_TABLES.get(entry.family, ""))
    number = (
        next((other.id for other in soa.index() if other == replace(wanted, id=other.id)), None)
        if wanted.family
        else None
    )
    return replace(part, table=published(number, False), factors=None) if number else part
