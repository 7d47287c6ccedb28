"""`pbr.project`: one policy's every named quantity, month by month, by the same formulas in plain Python."""

import os

import xarray as xr

from pbr.arrays import Floats
from pbr.compiler.definitions import Input
from pbr.errors import InputError, Problem
from pbr.inputs.inforce.pieces import joined
from pbr.inputs.scenarios.settings import as_input_error, resolve, valuation_curve
from pbr.inputs.valuation import Valuation, load
from pbr.manual.vm20.npr import vm20_category
from pbr.products.economy import Economy
from pbr.products.flows import Kind
from pbr.products.policies import Policies
from pbr.projection.book import Book, no_scenario
from pbr.projection.requests import Purpose
from pbr.projection.running import Run
from pbr.studies.working import treaties
from pbr.studies.working.plan import label, named_quantities, shown_names
from pbr.valuation.explain import unknown_policy
from pbr.valuation.preflight import book_of, post_level_interest


def project(
    valuation: Valuation | str | os.PathLike[str],
    policy_id: str,
    scenario: int | None = None,
    *,
    test_scenario: int | None = None,
) -> xr.Dataset:
    """Every input and formula of one row of the in-force, by month from 1, on prudent estimates.

    Give the number of a stochastic `scenario` or of a `test_scenario`; with neither, the opening curve is held level.
    No assets are needed. The attribute `notices` says where the figures may differ from a valuation's.

        pbr.project("valuation.toml", "000123", 31)[["account_value", "shadow_account"]].to_pandas().plot()
    """
    valuation = valuation if isinstance(valuation, Valuation) else load(valuation)
    if scenario is not None and test_scenario is not None:
        raise InputError(Problem("Bad setting", "Give scenario or test_scenario, not both."))
    policy, settings = _find(valuation, str(policy_id)), valuation.settings
    curve = settings.scenarios and valuation_curve(settings.scenarios.curve, settings.valuation.date)
    book = book_of(valuation, str(policy.plan[0]), post_level_interest(curve) if curve else 0.0)
    months = book.months_to_run_off(policy)

    purpose: Purpose = "deterministic" if scenario is None else "stochastic"
    if not vm20_category(book.plan, policy, valuation.law)[0]:
        book, purpose = book.on_current_rates(), "adequacy"
    policy = book.cessions.own_part(policy)
    if scenario is not None or test_scenario is not None:
        economy = _scenario(valuation, book, months, scenario, test_scenario)
    else:
        economy = Economy.level(curve, months, book.funds) if curve else no_scenario(months)
    run = book.shown(policy, economy, purpose)
    names = shown_names(book, run.model)
    if not curve and _needs_a_curve(run, names):
        raise _no_scenarios(f"Plan {book.name} needs the Treasury curve on the valuation date.")

    working = run.working(names)
    notices, of_treaties = _notices(book, purpose) + treaties.notices(book, policy), treaties.flows(run)
    if not run.spans[0, 0]:
        notices += _without_step_zero(working)
    variables = {
        name: ("month", values, {"long_name": each.meaning, "units": each.unit})
        for each in named_quantities(run.model, names)
        for name, values in _columns(label(each.name, run.model), working[each.name]).items()
    }
    variables |= of_treaties
    on = f"scenario {scenario}" if scenario is not None else "a level curve"
    attributes = {"policy": str(policy_id), "plan": book.name, "notices": notices}
    attributes["scenario"] = on if test_scenario is None else f"test scenario {test_scenario}"
    return xr.Dataset(variables, attrs=attributes)


def _columns(name: str, values: Floats) -> dict[str, Floats]:
    """A vector has a column for each element, numbered from 1."""
    if values.ndim == 1:
        return {name: values}
    return {f"{name}_{number}": column for number, column in enumerate(values.T, 1)}


def _find(valuation: Valuation, policy_id: str) -> Policies:
    policy = joined([piece.take(piece.policy_id == policy_id) for piece in valuation.pieces()])
    if not len(policy):
        raise InputError(unknown_policy(valuation, policy_id))
    return policy


def _scenario(valuation: Valuation, book: Book, months: int, number: int | None, test: int | None) -> Economy:
    settings = valuation.settings
    if settings.scenarios is None:
        raise _no_scenarios("The valuation has no scenarios.")
    scenarios = resolve(settings.scenarios, settings.valuation.date, months)
    source, wanted = (scenarios.candidates, number) if test is None else (scenarios.tests, test)
    numbers = list(source.numbers)
    if wanted is None or wanted not in numbers:
        message = f"There is no {'scenario' if test is None else 'test scenario'} {wanted!r}."
        remedy = f"There are {len(numbers):,}, numbered from {min(numbers):,} to {max(numbers):,}."
        raise InputError(Problem("Unknown scenario", message, remedy=remedy))
    with as_input_error():
        paths = source.select([wanted]).block(0, 1, months, book.funds)
    return Economy.of(paths, prescribed_index_credits=test is not None)


def _needs_a_curve(run: Run, names: list[str]) -> bool:
    reads_a_scenario = any(isinstance(each, Input) and each.by == "scenario" for each in run.model.ordered(names))
    shocks = ("shock_lapse", "shock_at_next_premium")
    return reads_a_scenario or any(name in run.model and run.inputs[name].any() for name in shocks)


def _no_scenarios(message: str) -> InputError:
    return InputError(Problem("Missing section", message, column="[scenarios]", remedy="Give scenarios.curve."))


def _without_step_zero(working: dict[str, Floats]) -> list[str]:
    """As in a valuation, what happens at the end of the skipped days counts in month 1."""
    flows = [kind for kind in Kind if kind.name in working and kind.timing != "balance"]
    early = [kind.name for kind in flows if working[kind.name][0]]
    for kind in flows:
        working[kind.name][1] += working[kind.name][0]
    working.update({name: values[1:] for name, values in working.items()})
    notice = f"Month 1 includes the {', '.join(early)} of the monthiversary that stands for the valuation date."
    return [notice] if early else []


def _notices(book: Book, purpose: Purpose) -> list[str]:
    notices = []
    if book.follows_portfolio:
        notices.append("With no assets, the declared rate follows the market rule. `pbr.replay` gives the portfolio's.")
    if purpose == "adequacy":
        notices.append("The policy is outside VM-20, so only a cash flow test projects it.")
    return notices
