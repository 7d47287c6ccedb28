"""Tables and methods under the names by which an auditor knows them, for Exhibit 5 and `pbr explain`."""

import re
from collections.abc import Callable
from functools import cache

import numpy as np
import pandas as pd

from pbr.arrays import Floats, Mask, Texts
from pbr.law.bases import OF_TWO_LIVES
from pbr.law.life.coverage import Coverage
from pbr.law.settings import Law
from pbr.products.annuities.plan import AnnuityPlan, DeferredAnnuity, GuaranteedInterestContract, ImmediateAnnuity
from pbr.products.annuities.terms import is_immediate
from pbr.products.plans import LifePlan, Plan
from pbr.products.policies import Policies
from pbr.tables import generational, soa

NAMES = ("business", "mortality", "form", "method", "functions")
"""With the rate of interest, these tell one basis from another."""
PUBLISHED = re.compile(r"(soa:\d+(?:/\d+)?)(?:\+(\w+))?(.*)")
UNIVERSAL_RULES = re.compile(r"Model 585|AG 36 Type \w+|Model 830 §7A\(1\)\(b\)|AG 38 §\w+")
"""As a citation gives them."""
YRT_ASSUMED = "yrt_assumed"
METHODS = {
    "crvm": "CRVM",
    "xxx": "CRVM, Model 830",
    "net_level": "Net level premium",
    "full_preliminary_term": "Full preliminary term",
    "illinois": "Illinois standard",
    "select_and_ultimate": "Select and ultimate method",
    "carvm": "CARVM",
    YRT_ASSUMED: "Unearned tabular cost, YRT assumed",
}
NPR = "VM-20 NPR"
OWN_NPR = {"term": f"{NPR}, term (§3.B.4)", "ulsg": f"{NPR}, ULSG (§3.B.5)"}
OPTIONS = {"paid_up": "paid-up", "extended_term": "extended term"}
BUSINESS = {"industrial": "Industrial", "group": "Group", "underwritten_group": "Group"}


def table_family(source: str) -> str:
    """As "2017 CSO" or "2012 IAR", without the sex, class and form."""
    if pair := OF_TWO_LIVES.fullmatch(source):
        return f"{' and '.join(dict.fromkeys(map(table_family, pair.group(1, 2))))}, {pair[3]}"
    found = PUBLISHED.fullmatch(source)
    return _family(*found.group(1, 2)) if found else "No mortality" if source == "none" else source


def table_name(source: str) -> str:
    """`soa:42` as "1980 CSO male ANB (soa:42)". A table from a file keeps the file's name."""
    if pair := OF_TWO_LIVES.fullmatch(source):
        return f"{table_name(pair[1])} and {table_name(pair[2])}, {pair[3]}"
    if not (found := PUBLISHED.fullmatch(source)):
        return table_family(source)
    table, scale, changes = found.groups()
    words = [_family(table, scale)]
    if entry := _entries().get(table):
        words += [
            {"M": "male", "F": "female"}.get(entry.sex, entry.sex.replace("M", "% male")),
            {"N": "nonsmoker", "S": "smoker"}.get(entry.smoker, entry.smoker),
            entry.risk_class.replace("_", " "),
            {"nearest": "ANB", "last": "ALB"}.get(entry.age_basis, ""),
        ]
    changes = re.sub(r"set back (\d+)", lambda by: f"{by[0]} year{'s' * (by[1] != '1')}", changes)
    return " ".join([*filter(None, words), f"({table}{f'+{scale}' if scale else ''})"]) + changes


def basis_names(
    plan: Plan,
    policies: Policies,
    law: Law,
    table: Texts,
    method: Texts,
    citation: Texts,
    category: Texts | str = "",
    multiple: Floats | float = 1.0,
) -> dict[str, Texts]:
    """Each of `NAMES`, for some policies of one plan. `table`, `method` and `citation` are the formulaic reserve's.

    Where a policy has a VM-20 `category`, the basis is that of its net premium reserve, with any poor block's
    `multiple`.
    """
    if isinstance(plan, LifePlan):
        kinds = np.broadcast_to(np.asarray(category, dtype=object), len(policies))
        raised = np.where(kinds == "", 1.0, np.nan_to_num(multiple, nan=1.0))
        continuous = (kinds != "") | (plan.valuation.claims == "immediate")  # VM-20 §3.C.4
        names = {
            "business": BUSINESS.get(plan.business, "Ordinary"),
            "mortality": _each(_raised_table, table, raised),
            "form": _each(_life_form, _is_select(plan, policies, law), policies.substandard),
            "method": _each(_life_method, method, citation, policies.status, kinds),
            "functions": np.where(continuous, "continuous", "curtate"),
        }
    else:
        assert isinstance(plan, AnnuityPlan)
        names = {
            "business": "Group" if getattr(plan, "market", "group") == "group" else "Individual",
            "mortality": _each(table_name, table),
            "form": _annuity_form(plan, policies),
            "method": _annuity_method(plan, policies),
            "functions": "",
        }
    return {name: np.broadcast_to(np.asarray(texts, dtype=object), len(policies)) for name, texts in names.items()}


@cache
def _entries() -> dict[str, soa.Entry]:
    return {f"soa:{entry.id}": entry for entry in reversed(soa.index())}


def _family(table: str, scale: str | None) -> str:
    if entry := _entries().get(table):
        improved = (name for name, own in generational.TABLES.items() if (own.base, own.scale) == (entry.family, scale))
        return next(improved, entry.family)
    origin = soa.table(*soa.reference(table)).origin
    return origin.name if origin and origin.name else "SOA table"


def _raised_table(source: str, multiple: float) -> str:
    return table_name(source) + (f" at {multiple:.1%}" if multiple != 1 else "")


def _is_select(plan: LifePlan, policies: Policies, law: Law) -> Mask:
    select = np.zeros(len(policies), dtype=bool)
    for part in Coverage(plan, policies, law).valuation_parts:
        select[part.rows] |= part.factors is not None or part.table.rates.select_years > 0
    return select


def _life_form(select: bool, substandard: bool) -> str:
    return ("select" if select else "ultimate") + ", substandard" * bool(substandard)


def _life_method(method: str, citation: str, status: str, category: str) -> str:
    if method == YRT_ASSUMED:
        return f"{NPR}, YRT assumed (§3.B.8)" if category else METHODS[method]
    if category in OWN_NPR:
        return OWN_NPR[category]
    if rules := UNIVERSAL_RULES.findall(citation):
        name = ", ".join([METHODS["crvm" if method == "xxx" else method], *dict.fromkeys(rules)])
    else:
        name = METHODS[method] if status == "active" else f"Net single premium, {OPTIONS[status]}"
    return f"{NPR}, all other (§3.B.6): {name}" if category else name


def _annuity_form(plan: AnnuityPlan, policies: Policies) -> Texts | str:
    """A joint annuitant may be on another table than the first, so the sex is given."""
    form: Texts | str = ""
    if isinstance(plan, ImmediateAnnuity) and plan.life and plan.survivor_share is not None:
        form = np.where(policies.joint_sex == "M", "joint with a male", "joint with a female")
    stated = getattr(plan.valuation, "mortality", None)
    if stated is not None and stated.loaded is not None and stated.single().rates.select_years:
        return _each(lambda joint: ", ".join(filter(None, ["select", joint])), np.broadcast_to(form, len(policies)))
    return form


def _annuity_method(plan: AnnuityPlan, policies: Policies) -> Texts | str:
    if isinstance(plan, DeferredAnnuity):
        return "CARVM, deferred"
    if isinstance(plan, GuaranteedInterestContract):
        return f"CARVM, guaranteed interest, {plan.fund_basis.replace('_', '-')} basis"
    assert isinstance(plan, ImmediateAnnuity)
    settlement = ", settlement" * (plan.market == "settlement")
    return np.where(is_immediate(policies), f"CARVM, immediate{settlement}", f"CARVM, deferred income{settlement}")


def _each(name: Callable[..., str], *columns: np.ndarray) -> Texts:
    """The name is made once for each distinct row."""
    codes = np.zeros(len(columns[0]), dtype=np.int64)
    for column in columns:
        own, distinct = pd.factorize(np.asarray(column, dtype=object))
        codes = codes * len(distinct) + own
    _, first, index = np.unique(codes, return_index=True, return_inverse=True)
    return np.array([name(*(column[row] for column in columns)) for row in first], dtype=object)[index]
