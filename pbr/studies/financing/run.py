"""`pbr.primary_security`: value each treaty's covered policies, and test the security held against the result."""

import os
from collections.abc import Iterator, Mapping
from dataclasses import replace
from typing import TYPE_CHECKING, Any

import numpy as np
import pandas as pd

from pbr.errors import InputError, Problem, Problems
from pbr.inputs.valuation import Valuation, load
from pbr.manual.financing import COVERED
from pbr.notices import Notice
from pbr.results.books import treaties
from pbr.results.results import Results
from pbr.results.store import notices_of
from pbr.studies.financing.cessions import survey
from pbr.studies.financing.findings import PrimarySecurity
from pbr.studies.financing.levels import levels_of
from pbr.studies.financing.method import Method, Subject, Variant, layout_of, method_of
from pbr.studies.reopening import Stored, opened, scratch
from pbr.valuation.estimate import estimate
from pbr.valuation.notices import told
from pbr.valuation.preflight import Layout
from pbr.valuation.run import run
from pbr.valuation.tasks.steps import perform, together

if TYPE_CHECKING:
    from distributed import Client

BESIDE_THE_RESERVE = {"financing": None, "adequacy": None, "sensitivities": None}
NOT_OF_THE_METHOD = ("treaty_covers_nothing", "additional_amount_not_held", "treaty_units")
"""Warnings that come of cutting a treaty's policies out of the valuation, or that the valuation gives already."""


def primary_security(
    valuation: Valuation | str | os.PathLike[str],
    results: "Stored | None" = None,
    client: "Client | None" = None,
    *,
    workers: int | None = None,
    scheduler: str | None = None,
    scheduler_file: str | None = None,
    progress: bool = True,
) -> PrimarySecurity:
    """The required level of primary security under AG 48 for each treaty, with any shortfall and its liability.

    The reserves ceded come from `results`, a finished run of the same valuation, or else are valued here. No statutory
    reserve is changed.

        pbr.primary_security("valuation.toml", "results.zarr").treaties
    """
    valuation = valuation if isinstance(valuation, Valuation) else load(valuation)
    place: dict[str, Any] = {"workers": workers, "scheduler": scheduler, "scheduler_file": scheduler_file}
    if not valuation.settings.financing.treaties:
        remedy = "Give each ceded treaty its primary_security, or the subsection that exempts its reinsurer."
        raise InputError(Problem("Missing section", "No treaty is listed.", column="financing.treaties", remedy=remedy))
    if results is None:
        results = run(valuation.with_changes({"sensitivities": None}), client=client, progress=progress, **place)
    results = _of_this_valuation(opened(results), valuation)
    cessions, floors = survey(valuation, results)
    covered = _subject_to_the_guideline(valuation, cessions)
    names = list(dict.fromkeys(covered["treaty"]))
    sets = [(name,) for name in names] + [tuple(names)] * (len(names) > 1)
    subjects = [_subject(valuation, covered[covered["treaty"].isin(own)], floors) for own in sets]
    layouts = [_layouts(valuation, covered[covered["treaty"].isin(each.treaties)], each) for each in subjects]
    work = sum(estimate([layout]).core_seconds for own in layouts for layout in own.values())
    with scratch(results, work, client, progress, **place) as job:
        calculations = (method_of(job, f"treaty-{number}", own) for number, own in enumerate(layouts))
        methods = perform(job, together(calculations))
    found = dict(zip(sets, zip(subjects, methods, strict=True), strict=True))
    table, as_one = levels_of(valuation, covered, found)
    notices = told(valuation, _notices(results, covered, table, {name: found[name,][1] for name in names}))
    components = _components({name: found[name,][1] for name in names})
    return PrimarySecurity(
        valuation.settings.valuation.date, table, components, _listed(valuation, cessions), as_one, notices
    )


def _of_this_valuation(results: Results, valuation: Valuation) -> Results:
    same = results.attrs["fingerprint"] == valuation.fingerprint or (
        results.valuation.with_changes(BESIDE_THE_RESERVE).fingerprint
        == valuation.with_changes(BESIDE_THE_RESERVE).fingerprint
    )
    if not same or (valuation.settings.reinsurance and treaties.listed(results).empty):
        message = "It keeps no figures by treaty." if same else "It was valued on other settings or policies."
        remedy = "Run the valuation again, or leave the results out to value it here."
        raise InputError(Problem("Unusable result", message, results.path, remedy=remedy))
    return results


def _subject_to_the_guideline(valuation: Valuation, cessions: pd.DataFrame) -> pd.DataFrame:
    """The covered cessions of the treaties that are not exempt."""
    stated, faults = valuation.settings.financing.treaties, Problems()
    table = cessions.reset_index()
    covered = table[(table["status"] == COVERED) & (table["face_ceded"] > 0)]
    for name, own in covered.groupby("treaty", sort=False):
        key = f"financing.treaties.{name}"
        if name not in stated:
            message = f"The treaty {name} cedes covered policies of plan {own['plan'].iloc[0]}."
            remedy = "Give its primary_security, or the subsection that exempts its reinsurer."
            faults.add([Problem("Missing value", message, column=key, remedy=remedy)])
        elif stated[str(name)].guarantee_only and 0 < own["outside_vm20"].sum() < own["policies"].sum():
            message = "Some of its policies are under VM-20 and some are not, and §5A(4)(b) treats them differently."
            remedy = "Give each kind its own plans, and an entry with its own reserve_ceded and security."
            faults.add([Problem("Not supported", message, column=f"{key}.guarantee_only", remedy=remedy)])
    faults.raise_any()
    return covered[np.array([not stated[name].exempt for name in covered["treaty"]], dtype=bool)]


def _subject(valuation: Valuation, own: pd.DataFrame, floors: Mapping[str, float]) -> Subject:
    """Several treaties count a plan's face amount once. Their share only sets the scale, which cancels."""
    share = min(own["face_ceded"].sum() / own.groupby("plan")["face_amount"].max().sum(), 1.0)
    segments = own["plan"].map(lambda plan: valuation.settings.segment_of(plan) or "")
    by_segment = own.groupby(segments)["floor_ceded"].sum().to_dict()
    assets = {str(name): floor / share / floors[str(name)] if floor else 0.0 for name, floor in by_segment.items()}
    return Subject(tuple(dict.fromkeys(own["treaty"])), tuple(dict.fromkeys(own["plan"])), float(share), assets)


def _layouts(valuation: Valuation, own: pd.DataFrame, subject: Subject) -> dict[Variant, Layout]:
    first, *others = subject.treaties
    guarantee_only = not others and valuation.settings.financing.treaties[first].guarantee_only is not None
    wanted: dict[Variant, bool] = {
        "whole": True,
        "later_yrt": bool(own["yrt_before_2017"].any() and own["yrt_from_2017"].any()),
        "no_guarantee": guarantee_only and not own["outside_vm20"].any(),
    }
    try:
        return {variant: layout_of(valuation, subject, variant) for variant, needed in wanted.items() if needed}
    except InputError as error:
        which = f"For the actuarial method of {' with '.join(subject.treaties)}, which takes its policies under VM-20:"
        raise InputError(*(replace(found, message=f"{which} {found.message}") for found in error.problems)) from None


def _components(methods: Mapping[str, Method]) -> pd.DataFrame:
    rows = [
        (treaty, group, own.npr, own.deferred_premiums, own.deterministic, own.stochastic)
        for treaty, method in methods.items()
        for group, own in method.groups.items()
    ]
    columns = ["treaty", "group", "npr", "deferred_premium_asset", "deterministic_reserve", "stochastic_reserve"]
    return pd.DataFrame(rows, columns=columns).set_index(["treaty", "group"])


def _listed(valuation: Valuation, cessions: pd.DataFrame) -> pd.DataFrame:
    """A cession of the guarantee alone has no reserve by plan."""
    stated, table = valuation.settings.financing.treaties, cessions.reset_index().sort_values("treaty", kind="stable")
    for name, security in stated.items():
        own = table["treaty"] == name
        if security.exempt:
            table.loc[own & (table["status"] == COVERED), "status"] = f"exempt: reinsurer, §{security.exempt}"
        if security.guarantee_only:
            table.loc[own, "reserve_ceded"] = np.nan
    return table.set_index(["treaty", "plan", "status"])[["policies", "face_amount", "face_ceded", "reserve_ceded"]]


def _notices(
    results: Results, covered: pd.DataFrame, table: pd.DataFrame, methods: Mapping[str, Method]
) -> Iterator[Notice]:
    known = notices_of(results)
    yield from (notice for notice in known if notice.open)
    facts = {notice.fact for notice in known}
    for name, method in methods.items():
        for notice in method.notices:
            if notice.warning and notice.name not in NOT_OF_THE_METHOD and notice.fact not in facts:
                yield notice.within(f"The actuarial method of {name}").about(dict.fromkeys(notice.plans))
        if amount := table["liability"][name]:
            fact = f"The treaty {name} is short of security, which calls for a liability of ${amount:,.0f} (AG 48 §6B)."
            remedy = "Add security before the statement is due, or set up that liability, or qualify the opinion."
            plans = covered[covered["treaty"] == name].set_index("plan")["policies"].to_dict()
            yield Notice("primary_security_short", fact, remedy, {str(plan): count for plan, count in plans.items()})
    fact = "The figures follow AG 48 as of 2020. That they also serve where Model 787 has replaced it is unconfirmed."
    yield Notice("financing_rule", fact)
