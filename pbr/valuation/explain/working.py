"""The working behind a policy's formulaic reserve and net premium reserve."""

from dataclasses import dataclass
from typing import Any

import numpy as np
import pandas as pd

from pbr.arrays import Floats
from pbr.formulaic import immediate_claims
from pbr.formulaic.reserves import Reserves
from pbr.law.basis_names import basis_names, table_name
from pbr.manual.vm20.npr import vm20_category
from pbr.notices import Notice
from pbr.products.dates import add_months, position
from pbr.products.plans import LifePlan
from pbr.products.policies import Policies
from pbr.products.traditional.plan import TraditionalPlan
from pbr.valuation.explain.beside import beside
from pbr.valuation.explain.steps import immediate_claims_steps, to_the_books
from pbr.valuation.explain.stored import Stored
from pbr.valuation.explain.sums import Step
from pbr.valuation.explain.tax import tax_steps
from pbr.valuation.floors import PlanBasis, formulaic_reserves, npr_before_reinsurance
from pbr.valuation.treaties.figures import explained

MODES = {1: "annual", 2: "semiannual", 4: "quarterly", 12: "monthly"}


@dataclass(frozen=True)
class Explanation:
    policy_id: str
    sections: dict[str, dict[str, Any]]
    """Single figures under their labels, by heading. They are of one policy, before `policy_count`, as are the next."""
    by_year: pd.DataFrame
    notices: tuple[Notice, ...]
    beside: dict[str, dict[str, float]]
    """The row's figures that are no part of its reserve held, by heading."""
    steps_beside: tuple[Step, ...]
    """To its reserve for immediate payment of claims, and to its tax reserve."""
    steps: tuple[Step, ...]
    """To the row's reserve held, or as far as they go without results."""


def explanation(basis: PlanBasis, policy: Policies, of_plan: list[Notice], stored: Stored | None) -> Explanation:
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
            **_names(basis, policy, reserves),
            "Interest": reserves.valuation_interest,
            "Authority": reserves.citation,
        },
        "Premiums": _premiums(basis, policy, reserves),
        "Working": {label: _with_tables_named(figure) for label, figure in reserves.working.items()},
    }
    by_year, notices = dict(reserves.by_year), reserves.notices
    category = str(vm20_category(plan, policy, law)[0])
    if under_vm20 := bool(category):
        npr = npr_before_reinsurance(basis, policy, reserves)
        by_year = _with_npr(by_year, npr.by_year)
        by_year["npr_interest"] = np.where(np.isnan(by_year["npr_unfloored"]), np.nan, npr.interest[:, None])
        net_premium = by_year.get("npr_net_premium", npr.by_year.get("net_premium"))
        floored = any(label.startswith("Floor") for label in npr.working)
        sections["Net premium reserve (VM-20 §3)"] = {
            **_names(basis, policy, reserves, category),
            "Interest": npr.interest,
            "Valuation net premium of this policy year": _of_year(net_premium, now.year[0]),
            **npr.working,
            "The greatest of the reserve and its floors, plus any riders": npr.npr if floored else np.nan,
        }
        at_date |= {"Net premium reserve": npr.npr, "Its due and deferred premiums": npr.deferred_premium_asset}
        notices += tuple(npr.notices)
    notices += tuple(of_plan)
    if basis.cessions.treaties:
        sections["Reinsurance, for one policy"] = explained(basis, policy, reserves, under_vm20=under_vm20)
    sections[f"On {date}, for one policy" + f" ({timing} reserves)" * isinstance(plan, LifePlan)] = at_date
    shown = {heading: _known(figures) for heading, figures in sections.items()}
    policy_id = str(policy.policy_id[0])
    steps = to_the_books(basis, policy, reserves, stored, under_vm20=under_vm20)
    others = beside(basis, policy, reserves, stored, under_vm20=under_vm20)
    on_top = immediate_claims_steps(basis, policy, reserves, stored) if stored else ()
    on_top += tax_steps(basis, policy, reserves, stored, under_vm20=under_vm20)
    told = tuple(dict.fromkeys(notices))
    return Explanation(policy_id, shown, _rows(policy_id, by_year), told, others, on_top, steps)


def _names(basis: PlanBasis, policy: Policies, reserves: Reserves, category: str = "") -> dict[str, list[str]]:
    """As in Exhibit 5. With a `category`, those of the net premium reserve."""
    sources = (reserves.valuation_table, reserves.valuation_method, reserves.citation)
    found = basis_names(basis.plan, policy, basis.law, *sources, category, basis.multiple)
    return {
        "Method": [found["method"][0]],
        "Mortality": [", ".join(filter(None, (found["mortality"][0], found["form"][0])))],
        "Functions": [found["functions"][0]],
    }


def _with_tables_named(figure: Any) -> Any:
    text = np.asarray(figure).item(0)
    return [table_name(text)] if isinstance(text, str) and "soa:" in text else figure


def _premiums(basis: PlanBasis, policy: Policies, reserves: Reserves) -> dict[str, Any]:
    if not isinstance(basis.plan, LifePlan) or policy.status[0] != "active":
        return {}
    now, mode = position(policy, basis.date), int(policy.premium_mode[0])
    gross, net = (reserves.by_year.get(name) for name in ("gross_premium", "net_premium"))
    year, method = now.year[0], reserves.valuation_method[0]
    if basis.cessions.assumes_yrt:
        return {"Tabular cost of this policy year": _of_year(net, year)}
    if not isinstance(basis.plan, TraditionalPlan):
        return {
            "Planned annual premium": policy.annual_premium,
            "Mode": [MODES.get(mode, f"{mode} a year")],
            "Valuation net premium of this policy year": _of_year(net, year),
        }
    paying = _of_year(gross, year) > 0
    found = {
        "Gross premium of this policy year": _of_year(gross, year),
        "Mode": [MODES.get(mode, f"{mode} a year") * paying],
        "Paid to": [str(add_months(policy.issue_date, now.paid_to)[0]) * paying],
    }
    if method == "crvm" and _of_year(gross, 1) > 0:
        found["Modified net premium of the first year (alpha)"] = _of_year(net, 0)
        found["Modified net premium of the second year (beta)"] = _of_year(net, 1)
    return found | {"Valuation net premium of this policy year": _of_year(net, year)}


def _of_year(by_year: Floats | None, year: int) -> float:
    return float(by_year[0, year]) if by_year is not None and year < by_year.shape[1] else np.nan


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
