"""The working behind a policy's formulaic reserve and net premium reserve."""

import difflib
from collections.abc import Iterable
from dataclasses import dataclass, replace
from functools import cache, partial
from typing import Any

import numpy as np
import pandas as pd

from pbr.arrays import Floats
from pbr.errors import InputError, Problem, Problems
from pbr.files.formats import csv_text
from pbr.formulaic import immediate_claims
from pbr.formulaic.reserves import Reserves
from pbr.inputs.inforce.pieces import joined
from pbr.inputs.valuation import Valuation
from pbr.manual.vm20.npr import vm20_category
from pbr.manual.vm20.poor_blocks import exempted
from pbr.notices import Notice
from pbr.products.dates import position
from pbr.products.plans import LifePlan
from pbr.products.policies import Policies
from pbr.valuation import poor_blocks
from pbr.valuation.floors import PlanBasis, formulaic_reserves, npr_before_reinsurance
from pbr.valuation.treaties.figures import explained

ALWAYS = ("policy_id", "policy_year", "q", "gross_premium", "net_premium", "basic_reserve", "deficiency_reserve")
WHERE_THEY_APPLY = ("segment", "segmented_reserve", "unitary_reserve", "minimum_cash_value", "npr_unfloored")
WHOLE_NUMBERS = ("segment", "age")
NOT_TESTED = Notice(
    "poor_block_not_shown",
    "The plan could not be tested for a poor block (VM-20 §3.C.1.g), so its valuation table is shown as it stands.",
    "`pbr check` says why.",
)
REINSURED = Notice(
    "shown_before_reinsurance", "The plan is reinsured. Its reserves are those of the whole policy, before any credit."
)


@dataclass(frozen=True)
class Explanation:
    """Amounts are those of one policy, before `policy_count` and before reinsurance."""

    policy_id: str
    sections: dict[str, dict[str, Any]]
    """Single figures under their labels, by heading."""
    by_year: pd.DataFrame
    notices: tuple[Notice, ...]


def explain(valuation: Valuation, policy_ids: Iterable[str]) -> pd.DataFrame:
    """One row for each policy and policy year, in dollars, with terminal values at the year's end."""
    return table(explanations(valuation, policy_ids))


def explanations(valuation: Valuation, policy_ids: Iterable[str]) -> list[Explanation]:
    wanted = [policy_ids] if isinstance(policy_ids, str) else list(dict.fromkeys(map(str, policy_ids)))
    if not wanted:
        raise InputError(Problem("No policy", "Name at least one policy."))
    named = joined([piece.take(np.isin(piece.policy_id, wanted)) for piece in valuation.pieces()])
    rows = {policy_id: row for row, policy_id in enumerate(named.policy_id.tolist())}
    problems = Problems()
    problems.add(unknown_policy(valuation, policy_id) for policy_id in wanted if policy_id not in rows)
    problems.raise_any()
    found, basis_of = [], cache(partial(_basis, valuation))
    for policy_id in wanted:
        with problems.gather():
            policy = named.take(np.array([rows[policy_id]]))
            name = str(policy.plan[0])
            basis, notices = basis_of(name, *_standing(valuation, name, policy))
            found.append(_explanation(basis, policy, notices))
    problems.raise_any()
    return found


def table(found: list[Explanation]) -> pd.DataFrame:
    frame = pd.concat([one.by_year for one in found], ignore_index=True)
    first = [*ALWAYS, *(name for name in WHERE_THEY_APPLY if name in frame)]
    frame = frame.reindex(columns=[*first, *(name for name in frame if name not in first)])
    return frame.astype({name: "Int64" for name in WHOLE_NUMBERS if name in frame})


def as_csv(frame: pd.DataFrame) -> str:
    return csv_text.as_csv(frame, float_format=_decimal)


def as_text(one: Explanation) -> str:
    """The single figures, and the main columns by policy year."""
    lines = [f"Policy {one.policy_id}"]
    width = max(len(label) for figures in one.sections.values() for label in figures)
    for heading, figures in one.sections.items():
        lines += ["", heading] if figures and heading != "Policy" else []
        lines += [f"  {label:<{width}}  {_figure(figure)}" for label, figure in figures.items()]
    frame = table([one]).dropna(axis=1, how="all")
    main = [name for name in (*ALWAYS[1:], *WHERE_THEY_APPLY) if name in frame]
    frame = frame[main + [name for name in frame if name not in (*main, "policy_id")][: max(6 - len(main), 0)]]
    frame = frame.dropna(how="all", subset=frame.columns[1:])
    money = {name: lambda amount: f"{round(amount, 2) + 0.0:,.2f}" for name in frame.select_dtypes(float)}
    years = frame.to_string(index=False, na_rep="", formatters=money | {"q": "{:.6f}".format})
    return "\n".join([*lines, "", "By policy year, with reserves at its end (--csv has every column)", years, ""])


def _figure(figure: Any) -> str:
    if not isinstance(figure, float):
        return str(figure)
    return f"{figure:,.2f}" if abs(figure) >= 10 else f"{round(figure, 6) + 0.0:g}"


def _decimal(number: float) -> str:
    """Ten places hide the rounding noise of a reserve of zero, and keep all that a rate has."""
    return f"{round(number, 10) + 0.0:.10f}".rstrip("0").rstrip(".")


def unknown_policy(valuation: Valuation, policy_id: str) -> Problem:
    known = (piece.policy_id for piece in valuation.pieces())
    near = [one for ids in known for one in ids[np.strings.lstrip(ids, "0") == policy_id.lstrip("0")]]
    near = near or difflib.get_close_matches(policy_id, next(valuation.pieces()).policy_id[:10_000].tolist(), 1, 0.85)
    remedy = f"Did you mean {near[0]}?" if near else "Ids are text, so leading zeros count."
    return Problem("Unknown policy", f"No policy {policy_id} is among those valued.", remedy=remedy)


def _standing(valuation: Valuation, name: str, policy: Policies) -> tuple[bool, bool]:
    """Whether the policy is under VM-20, and whether it is exempt from it."""
    plan = valuation.settings.plans[name]
    under_vm20 = bool(vm20_category(plan, policy, valuation.law)[0])
    return under_vm20, isinstance(plan, LifePlan) and not under_vm20 and bool(exempted(plan, policy, valuation.law)[0])


def _basis(valuation: Valuation, name: str, under_vm20: bool, exempt: bool) -> tuple[PlanBasis, list[Notice]]:
    """With the multiple for a poor block, which takes all of the plan's policies to find."""
    basis = PlanBasis.of(valuation, name, under_vm20=under_vm20)
    notices: list[Notice] = []
    if basis.mortality is not None or exempt:
        try:
            multiple, notices = poor_blocks.multiple_of_plan(valuation, name, basis)
            basis = replace(basis, multiple=multiple)
        except InputError:  # explaining a policy needs no assumptions, and no other policy to be sound
            notices = [NOT_TESTED]
    return basis, [*notices, REINSURED] if basis.cessions.treaties else notices


def _explanation(basis: PlanBasis, policy: Policies, of_plan: list[Notice]) -> Explanation:
    plan, law, date, timing = basis.plan, basis.law, basis.date, basis.timing
    reserves = formulaic_reserves(basis, policy, working=True)
    now = position(policy, date)
    at_date = {
        "Basic reserve": reserves.basic_reserve,
        "Deficiency reserve": reserves.deficiency_reserve,
        "Rider reserve": reserves.rider_reserve,
        **_immediate_claims(plan, reserves),
        **({"Dividends on deposit, in addition": policy.dividend_deposits} if policy.dividend_deposits.any() else {}),
        "Cash value": reserves.cash_value,
        "Due and deferred net premiums": reserves.deferred_premium_asset,
        "Reserve on the nonforfeiture basis": reserves.nonforfeiture_basis_reserve,
    }
    sections: dict[str, dict[str, Any]] = {
        "Policy": {
            "Plan": [f"{policy.plan[0]} ({plan.product.replace('_', ' ')})"],
            "Issued": [f"{policy.issue_date[0]}, at age {policy.issue_age[0]}"],
            **_insured(policy),
            "Face amount": policy.face_amount,
            "Policies in the row": policy.policy_count,
            "Policy year": now.year + 1,
            "Part of the year passed": now.fraction,
        },
        "Basis": {
            "Method": reserves.valuation_method,
            "Mortality": reserves.valuation_table,
            "Interest": reserves.valuation_interest,
            "Authority": reserves.citation,
        },
        "Working": dict(reserves.working),
    }
    by_year, notices = dict(reserves.by_year), reserves.notices
    if under_vm20 := isinstance(plan, LifePlan) and bool(vm20_category(plan, policy, law)[0]):
        npr = npr_before_reinsurance(basis, policy, reserves)
        by_year = _with_npr(by_year, npr.by_year)
        by_year["npr_interest"] = np.where(np.isnan(by_year["npr_unfloored"]), np.nan, npr.interest[:, None])
        sections["Net premium reserve (VM-20 §3)"] = {"Interest": npr.interest, **npr.working}
        at_date |= {"Net premium reserve": npr.npr, "Its due and deferred premiums": npr.deferred_premium_asset}
        notices += tuple(npr.notices)
    notices += tuple(of_plan)
    if basis.cessions.treaties:
        sections["Reinsurance, for one policy"] = explained(basis, policy, reserves, under_vm20=under_vm20)
    sections[f"On {date}, for one policy ({timing} reserves)"] = at_date
    shown = {heading: _known(figures) for heading, figures in sections.items()}
    policy_id = str(policy.policy_id[0])
    return Explanation(policy_id, shown, _rows(policy_id, by_year), tuple(dict.fromkeys(notices)))


def _insured(policy: Policies) -> dict[str, list[str]]:
    def traits(life: Policies) -> str:
        return " ".join(filter(None, (life.sex[0], life.smoker[0], life.risk_class[0])))

    if not policy.two_lives:
        return {"Insured": [traits(policy)]}
    shown = {}
    for label, life in zip(("Insured", "Second insured"), policy.each_life, strict=True):
        facts = [traits(life), f"aged {life.issue_age[0]} at issue"]
        facts += [f"rated {life.table_rating[0]:.0%}"] * bool(life.table_rating[0] != 1)
        until = f" to policy year {life.flat_extra_years[0]:g}" if life.flat_extra_years[0] else ""
        facts += [f"flat extra {life.flat_extra[0]:g}{until}"] * bool(life.flat_extra[0])
        facts += [f"died {life.death_date[0]}"] * (not np.isnat(life.death_date[0]))
        shown[label] = [", ".join(facts)]
    return shown


def _immediate_claims(plan: Any, reserves: Reserves) -> dict[str, Floats]:
    if not isinstance(plan, LifePlan) or not immediate_claims.needed(plan):
        return {}
    on_floor = reserves.floor_with_immediate_claims - reserves.floor
    return {"Reserve for immediate payment of claims": on_floor + reserves.rider_immediate_claims}


def _with_npr(formulaic: dict[str, Floats], npr: dict[str, Floats]) -> dict[str, Floats]:
    """Where both have a column, it is the net premium reserve's, and the formulaic one goes under `crvm_`."""
    given = {name: values for name, values in npr.items() if not np.isnan(values).all()}
    differing = (name for name in given if name in formulaic and not np.array_equal(given[name], formulaic[name], True))
    return formulaic | {f"crvm_{name}": formulaic[name] for name in differing} | given


def _known(figures: dict[str, Any]) -> dict[str, Any]:
    single = {label: np.asarray(values).item(0) for label, values in figures.items()}
    return {label: figure for label, figure in single.items() if figure != "" and not pd.isna(figure)}


def _rows(policy_id: str, by_year: dict[str, Floats]) -> pd.DataFrame:
    frame = pd.DataFrame({name: pd.Series(values[0], dtype=float) for name, values in by_year.items()})
    frame = frame.dropna(axis=1, how="all")
    frame = frame.loc[: frame.last_valid_index()]
    frame.insert(0, "policy_year", np.arange(1, len(frame) + 1))
    frame.insert(0, "policy_id", policy_id)
    return frame
