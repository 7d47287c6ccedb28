"""`pbr.replay`: one scenario of a stored result, month by month, checked against what was stored."""

from typing import TYPE_CHECKING, Any

import numpy as np
import xarray as xr

from cluster import Job
from pbr.arrays import Floats
from pbr.errors import InputError, Problem
from pbr.products.economy import Economy
from pbr.products.policies import Policies
from pbr.projection.requests import DETAIL
from pbr.results.early import require_projected
from pbr.results.results import Results
from pbr.results.schema import BY_CLASS, DETERMINISTIC, Variable
from pbr.studies.reopening import Stored, laid_out, modeled_group, opened, scratch
from pbr.studies.replay.reprojection import Replayed, by_month, of_group, on_deterministic, on_stochastic, on_test
from pbr.valuation.blocks import ReserveGroup
from pbr.valuation.explain import unknown_policy
from pbr.valuation.modeling import by_class as classes
from pbr.valuation.pipeline import segments_of
from pbr.valuation.preflight import Layout
from pbr.valuation.tasks import costs
from pbr.valuation.tasks.liabilities import Setting
from pbr.valuation.tasks.steps import perform
from scenarios.shocks import TESTS

if TYPE_CHECKING:
    from distributed import Client

VARIABLES = DETERMINISTIC | {
    "net_cash": Variable(("month",), "Liability cash received less cash paid"),
    "credited_rate": Variable(("month",), "Rate declared for the month, at least the guarantee", "1/year"),
}


def replay(
    results: Stored,
    scenario: int | None = None,
    *,
    test_scenario: int | None = None,
    group: str | None = None,
    policy: str | None = None,
    by_class: bool = False,
    client: "Client | None" = None,
    workers: int | None = None,
) -> xr.Dataset:
    """A group's cash flows, balances and assets by month, or one policy's cash flows and balances.

    Give the number of a stochastic `scenario` or of an exclusion `test_scenario`; with neither, it is the projection
    behind the deterministic reserve. The group is always projected whole, and `InputError` is raised unless that
    gives the stored figures. `by_class` adds the group's assets by `asset_class`, and their duration against that of
    its liabilities.

        pbr.replay(results, 31, group="ulsg").to_pandas()
    """
    results = opened(results)
    if scenario is not None and test_scenario is not None:
        raise InputError(Problem("Bad setting", "Give scenario or test_scenario, not both."))
    if test_scenario is not None and test_scenario not in range(1, TESTS + 1):
        raise InputError(Problem("Unknown scenario", f"The test scenarios are 1 to {TESTS}, not {test_scenario!r}."))
    require_projected(results)
    if by_class and policy is not None:
        raise InputError(
            Problem("Bad setting", "Assets are held for a whole group. Give by_class or policy, not both.")
        )
    layout = laid_out(results)
    one, name = (None, group) if policy is None else _find(layout, str(policy), group)
    if scenario is not None:
        chosen = stochastic_group(results, layout, name)
        if scenario not in (numbers := results.stochastic["scenario"].values).tolist():
            remedy = f"They start {', '.join(map(str, numbers[:5]))}; results.stochastic.scenario lists them."
            raise InputError(Problem("Unknown scenario", f"Scenario {scenario!r} was not valued.", remedy=remedy))
    elif test_scenario is not None:
        chosen = modeled_group(layout, name, [each.name for each in layout.modeled], "a projection under VM-20")
    else:
        chosen = modeled_group(layout, name, _having(results, "deterministic_reserve"), "a deterministic reserve")

    work = costs.liabilities(sum(block.months for block in chosen.blocks), TESTS)
    with scratch(results, work, client, workers=workers) as job:
        if scenario is not None:
            steps, label = on_stochastic(job, results, layout, chosen, int(scenario)), f"scenario {scenario}"
        elif test_scenario is not None:
            steps, label = on_test(job, results, layout, chosen, int(test_scenario)), f"test scenario {test_scenario}"
        else:
            steps, label = on_deterministic(job, results, layout, chosen), "the deterministic scenario"
        done = perform(job, steps)
        economy = done.chunk.economy(job.shelf, chosen.horizon)
        attributes: dict[str, Any] = {"group": chosen.name, "scenario": label}
        if one is None:
            found = _dataset(of_group(done), economy, done.lane, attributes | {"reserve": done.reserve})
            return found.assign(_of_classes(done, economy)) if by_class else found
        columns = _of_policy(job, layout, chosen, done, one)
        return _dataset(columns, economy, done.lane, attributes | {"policy": str(policy)})


def stochastic_group(results: Results, layout: Layout, name: str | None) -> ReserveGroup:
    return modeled_group(layout, name, _having(results, "stochastic_reserve"), "a stochastic reserve")


def _of_classes(done: Replayed, economy: Economy) -> dict[str, Any]:
    found = classes.by_class(done.model.portfolios, done.detail.segments, economy, done.lane, every=1)
    columns: dict[str, Any] = {"asset_class": ("asset_class", np.array(list(found.classes), dtype=str))}
    for name in (name for name, variable in BY_CLASS.items() if len(variable.dims) == 3):
        values = np.reshape([own[name] for own in found.classes.values()], (-1, done.model.months + 1))
        columns[name] = (("asset_class", "month"), values)
    columns |= {name: ("month", values) for name, values in found.totals.items()}
    return {name: (*column, _described(name)) for name, column in columns.items()}


def _described(name: str) -> dict[str, str]:
    return {"long_name": VARIABLES[name].long_name, "units": VARIABLES[name].units}


def _of_policy(job: Job, layout: Layout, group: ReserveGroup, done: Replayed, policy: Policies) -> dict[str, Floats]:
    plan = str(policy.plan[0])
    cell = segments_of(layout, group).index(str(layout.valuation.settings.segment_of(plan)))
    book, earned = done.model.liabilities[cell].books[plan], done.earned[0].item(cell) if done.earned else None
    economy = Setting(done.chunk, group.horizon, done.purpose, True, earned).economy(job.shelf)
    columns = by_month(book.project(policy, economy, done.purpose, DETAIL).flows, done.lane)
    if book.declares_a_rate and "fund" in columns:
        credited = book.shown(policy, economy.only(done.lane), done.purpose).working(["interest_rate"])["interest_rate"]
        columns["credited_rate"] = np.append(np.nan, credited)
    months = 1 + np.flatnonzero(columns["policies"]).max(initial=0)
    if getattr(book.plan, "accelerated_benefit", None):  # a claim outlasts the policy's place among `policies`
        months = max(months, np.flatnonzero(np.nan_to_num(columns["deaths"])).max(initial=0))
    return {name: values[: months + 1] for name, values in columns.items()}


def _dataset(columns: dict[str, Floats], economy: Economy, lane: int, attributes: dict[str, Any]) -> xr.Dataset:
    months = len(columns["net_cash"])
    rates = {f"treasury_{years}y": economy.yields(years)[:months, lane] for years in (1, 20)}
    variables = {
        name: ("month", values, _described(name))
        for name, values in ({"month": np.arange(months)} | columns | rates).items()
    }
    return xr.Dataset(variables, attrs=attributes)


def _having(results: Results, reserve: str) -> list[str]:
    return results.summary["group"].values[results.summary[reserve].notnull().values].tolist()


def _find(layout: Layout, policy: str, group: str | None) -> tuple[Policies, str]:
    """A policy and the name of its group."""
    blocks = ((each, block) for each in layout.groups for block in each.blocks)
    homes = ((each, block) for each, block in blocks if policy in block.spool.load(["policy_id"])["policy_id"])
    if (home := next(homes, None)) is None:
        raise InputError(unknown_policy(layout.valuation, policy))
    own, policies = home[0], home[1].policies
    if not own.category:
        message = f"Policy {policy} is outside VM-20, so it was not projected."
        raise InputError(Problem("Nothing to replay", message, remedy="`pbr explain` shows its reserve."))
    if group not in (None, own.name):
        raise InputError(Problem("Unknown policy", f"Policy {policy} is in group {own.name}, not {group}."))
    return policies.take(policies.policy_id == policy), own.name
