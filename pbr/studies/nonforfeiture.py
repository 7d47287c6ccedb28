"""A plan's table of nonforfeiture values, and the check of its own scale, from a valuation file."""

import datetime as dt
from collections.abc import Sequence
from dataclasses import dataclass, field, replace
from typing import Any, NoReturn

import numpy as np
import pandas as pd

from pbr.errors import InputError, Problem
from pbr.formulaic.nonforfeiture.compliance import breaches
from pbr.formulaic.nonforfeiture.exemptions import exemption, outside_the_law
from pbr.formulaic.nonforfeiture.table import Cover, ValueTable
from pbr.formulaic.schedules import guaranteed
from pbr.inputs.valuation import Valuation
from pbr.law.calendar_rates import percent
from pbr.law.life import standard
from pbr.products.dates import elapsed
from pbr.products.policies import Policies
from pbr.products.traditional.plan import TraditionalPlan
from pbr.products.two_lives.ages import has_two_lives, paired
from pbr.tables.rates import RateTable

BLOCK = 2000


@dataclass(frozen=True)
class Request:
    """The options of `pbr nonforfeiture`."""

    policy: str | None = None
    life: dict[str, Any] = field(default_factory=dict)
    """Columns of the in-force file for a life that is not in it."""
    loan: float | None = None
    additions: float | None = None
    dividend: float = 0.0
    rider: str | None = None
    changes: Sequence[str] = ()
    on: dt.date | None = None
    paid_to: dt.date | None = None
    years: int = 20


@dataclass(frozen=True)
class Report:
    facts: dict[str, str]
    table: pd.DataFrame
    verdicts: list[str]
    complies: bool
    notices: tuple[str, ...]


def nonforfeiture(valuation: Valuation, name: str, request: Request) -> Report:
    """With no life and no policy, the table is that of the plan's first policy, and all its policies are checked."""
    _plan(valuation, name, "PLAN")
    policies = _policies(valuation, name, request)
    one = policies.take(slice(1))
    base = _cover(valuation, name, one)
    rider, same_life, notices = _rider(valuation, base, one, request.rider)
    values = ValueTable(
        base,
        _changes(valuation, name, base, one, request),
        rider,
        same_life,
        float(one.paid_up_additions[0]) if request.additions is None else request.additions,
        float(one.loan_balance[0]) if request.loan is None else request.loan,
        request.dividend,
    )
    table = pd.DataFrame([values.row(*moment) for moment in _moments(base, one, request)])
    table = table.astype({"extended_term_years": "Int64", "extended_term_days": "Int64"})
    verdicts, complies = _check(valuation, name, policies)
    return Report(_facts(values, one), table, verdicts, complies, notices + base.standard.nonforfeiture_law.notices)


def as_text(report: Report) -> str:
    table = report.table.rename(columns=lambda name: name.replace("extended_term", "term").replace("_", " "))
    cells = table.astype(object).map(lambda x: "" if pd.isna(x) else f"{x:,.2f}" if isinstance(x, float) else str(x))
    width = max(map(len, report.facts))
    facts = [f"{label:<{width}}  {fact}" for label, fact in report.facts.items()]
    return "\n".join([*facts, "", cells.to_string(index=False), "", *report.verdicts, ""])


def _refuse(option: str, message: str, remedy: str = "") -> NoReturn:
    raise InputError(Problem("Bad option", message, column=option, remedy=remedy))


def _plan(valuation: Valuation, name: str, option: str) -> TraditionalPlan:
    plans = {key: plan for key, plan in valuation.settings.plans.items() if isinstance(plan, TraditionalPlan)}
    if name not in plans:
        known = f"Those of this file are {', '.join(plans)}." if plans else "This file has none."
        _refuse(option, f"{name!r} is not a term, whole life or endowment plan.", known)
    return plans[name]


def _policies(valuation: Valuation, name: str, request: Request) -> Policies:
    if request.life:
        if request.policy:
            _refuse("--policy", "A policy of the in-force file has its own life.", "Leave out the other options.")
        if not {"issue_age", "sex"} <= set(request.life):
            _refuse("--age", "A life needs both --age and --sex.")
        second = {key for key in request.life if key.startswith("joint_")}
        if second and not has_two_lives(valuation.plans[name]):
            _refuse("--joint-age", f"{name} is a plan on one life.", "Leave out the options of a second.")
        given = {"issue_date": valuation.settings.valuation.date, "face_amount": 1000.0} | request.life
        specimen = Policies.of(policy_id="specimen", plan=name, annual_premium=0.0, row=[0], **given)
        return _as_insured(valuation, name, specimen)
    rows = valuation.policies.plan == name
    rows &= valuation.policies.policy_id == request.policy if request.policy else valuation.policies.status == "active"
    if not rows.any():
        which = f"policy {request.policy}" if request.policy else "active policy"
        _refuse("--policy", f"The in-force file has no {which} of plan {name}.", "Give --age and --sex for a new life.")
    return valuation.policies.take(rows)


def _as_insured(valuation: Valuation, name: str, policies: Policies) -> Policies:
    plan = _plan(valuation, name, "PLAN")
    if has_two_lives(plan) and (np.isnan(policies.joint_age) | (policies.joint_sex == "")).any():
        _refuse("--joint-age", f"{name} is a plan on two lives.", "Give --joint-age and --joint-sex.")
    return paired(plan, policies)


def _cover(valuation: Valuation, name: str, policies: Policies) -> Cover:
    plan = _plan(valuation, name, "PLAN")
    policies = replace(policies, plan=np.full(len(policies), name), paid_up_additions=np.zeros(len(policies)))
    policies = _as_insured(valuation, name, policies)
    legal = standard(plan, policies, valuation.law)
    schedule = guaranteed(plan, policies, legal, plan.guarantee_changes)
    return Cover(schedule, legal, own_scale=isinstance(plan.cash_values, RateTable) or bool(plan.return_of_premium))


def _has_values(plan: TraditionalPlan) -> bool:
    return bool(plan.cash_values or plan.return_of_premium)


def _fields(option: str, text: str, form: str, *readers: Any) -> list[Any]:
    parts = text.split(":")
    try:
        if not 2 <= len(parts) <= len(readers):
            raise ValueError(text)
        return [read(part) for read, part in zip(readers, parts, strict=False)]
    except ValueError:
        _refuse(option, f"{text!r} cannot be read.", f"Write {form}, with a face amount above 0.")


def _amount(text: str) -> float:
    if not 0 < float(text) < 1e12:
        raise ValueError(text)
    return float(text)


def _age_and_sex(text: str) -> tuple[int, str]:
    if text[-1:].upper() not in ("M", "F") or not 0 <= int(text[:-1]) <= 120:
        raise ValueError(text)
    return int(text[:-1]), text[-1].upper()


def _rider(
    valuation: Valuation, base: Cover, one: Policies, text: str | None
) -> tuple[Cover | None, bool, tuple[str, ...]]:
    if text is None:
        return None, True, ()
    name, face, *other = _fields(
        "--rider", text, "PLAN:FACE, or PLAN:FACE:33F for a spouse", str, _amount, _age_and_sex
    )
    plan = _plan(valuation, name, "--rider")
    life = replace(one, face_amount=np.full(1, face), annual_premium=np.zeros(1))
    for age, sex in other:
        life = Policies.of(
            policy_id="rider", plan=name, issue_date=one.issue_date, issue_age=age, sex=sex, face_amount=face,
            annual_premium=0.0, row=[0],
        )  # fmt: skip
    rider = _cover(valuation, name, life)
    if plan.product != "term" or rider.schedule.years[0] > base.schedule.years[0]:
        _refuse("--rider", f"{name} is not term insurance that ends within the policy's cover.")
    if reason := exemption(rider.policy, rider.standard, _has_values(plan))[0]:
        return None, True, (f"The rider is disregarded, since it would be exempt as a policy: {reason}.",)
    return rider, not other, ()


def _changes(valuation: Valuation, name: str, base: Cover, one: Policies, request: Request) -> list[tuple[int, Cover]]:
    changes: list[tuple[int, Cover]] = []
    for text in request.changes:
        if base.method != "1980":
            _refuse("--change", "The law recalculates adjusted premiums only under the 1980 method.")
        year, face, *other = _fields("--change", text, "ANNIVERSARY:FACE or ANNIVERSARY:FACE:PLAN", int, _amount, str)
        name = other[0] if other else name
        _plan(valuation, name, "--change")
        after = _cover(valuation, name, replace(one, face_amount=np.full(1, face)))
        if after.schedule.years[0] != base.schedule.years[0]:
            _refuse("--change", f"{name} ends at another age, which makes it a new policy and not a change.")
        earliest, latest = changes[-1][0] + 1 if changes else 1, after.schedule.premium_years[0] - 1
        if not earliest <= year <= latest:
            message = f"Anniversary {year} must come after any earlier change, with a premium still to fall due."
            _refuse("--change", message)
        changes.append((year, after))
    return changes


def _moments(base: Cover, one: Policies, request: Request) -> list[tuple[int, float, float]]:
    years = int(base.schedule.years[0])
    if request.on is None:
        if request.paid_to:
            _refuse("--paid-to", "It serves only with --on.")
        return [(year, 1.0, 1.0) for year in range(1, min(request.years, years) + 1)]
    passed, paid = (
        float(elapsed(one.issue_date, np.datetime64(day, "D"), 12)[0])
        for day in (request.on, request.paid_to or request.on)
    )
    if not 0 < passed <= years:
        _refuse("--on", f"{request.on} is outside the cover, which runs {years} years from {one.issue_date[0]}.")
    year = int(np.ceil(passed))
    if not passed <= paid <= year:
        _refuse("--paid-to", f"It must be from {request.on} to the end of that policy year.")
    return [(year, passed - year + 1, paid - year + 1)]


def _facts(values: ValueTable, one: Policies) -> dict[str, str]:
    law = values.base.standard.nonforfeiture_law
    second = f" and {one.joint_sex[0]} {one.joint_age[0]:g}" if one.joint_sex[0] else ""
    life = f"{one.sex[0]} {one.first_age[0]}{second}, issued {one.issue_date[0]}, face {one.face_amount[0]:,.2f}"
    return {
        "Policy": f"{one.policy_id[0]} ({one.plan[0]}): {life}",
        "Basis": f"{law.basis.table[0]} at {percent(law.basis.interest[0])}, {law.method[0]} adjusted premium method",
        "Authority": str(law.basis.citation[0]),
        "Extended term": f"{law.extended_term.table[0]} at {percent(law.extended_term.interest[0])}",
        **{label: f"{amount:,.2f}" for label, amount in values.working().items()},
        **{
            label: f"{amount:,.2f}"
            for label, amount in (("Additions", values.additions), ("Loan", values.loan))
            if amount
        },
    }


def _check(valuation: Valuation, name: str, policies: Policies) -> tuple[list[str], bool]:
    plan = _plan(valuation, name, "PLAN")
    counts: dict[str, int] = {}
    examples: dict[str, str] = {}

    def note(label: str, rows: np.ndarray, example: str = "") -> None:
        if rows.any():
            counts[label] = counts.get(label, 0) + int(rows.sum())
            examples.setdefault(label, example)

    for start in range(0, len(policies), BLOCK):
        block = policies.take(slice(start, start + BLOCK))
        note("Not checked: a nonforfeiture option has been taken", block.status != "active")
        outside = outside_the_law(standard(plan, block, valuation.law))
        for reason in np.unique(outside[outside != ""]):
            note(f"Exempt: {reason}", outside == reason)
        block = block.take((outside == "") & (block.status == "active"))
        if not len(block):
            continue
        cover, has_values = _cover(valuation, name, block), _has_values(plan)
        reasons = exemption(cover.policy, cover.standard, has_values)
        for reason in np.unique(reasons[reasons != ""]):
            note(f"Exempt: {reason}", reasons == reason)
        passes = reasons == ""
        for breach in breaches(cover.schedule, cover.standard, has_values):
            note(
                f"Fails: {breach.rule}",
                breach.rows,
                f" Policy {block.policy_id[breach.rows.argmax()]}: {breach.example}.",
            )
            passes &= ~breach.rows
        note("Complies with the nonforfeiture law", passes)
    of = f" of {len(policies):,} policies)"
    verdicts = [
        f"{label}{f' ({count:,}{of}' if len(policies) > 1 else ''}.{examples[label]}" for label, count in counts.items()
    ]
    return verdicts, not any(label.startswith("Fails") for label in counts)
