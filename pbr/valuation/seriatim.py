"""The reserves that are found policy by policy: the formulaic floor and the net premium reserve."""

import datetime as dt
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from cluster import Job, Shelf, Task
from cluster.shelf import Arrays
from pbr.arrays import Floats, Money, first_years
from pbr.assumptions.mortality.rates import MortalityAssumption
from pbr.errors import InputError, Problem
from pbr.formulaic.present_values import Discounting
from pbr.formulaic.reserves import Reserves, Timing
from pbr.formulaic.timing import Clock
from pbr.formulaic.valuation import value
from pbr.inputs.settings import AnyPlan
from pbr.inputs.valuation import Valuation
from pbr.law.life import coverage_years, standard
from pbr.law.settings import Law
from pbr.manual.vm20 import poor_blocks
from pbr.manual.vm20.npr import claims_value, comparison_rates, deterministic_test_premiums, net_premium_reserve
from pbr.products.dates import position
from pbr.products.plans import LifePlan
from pbr.products.policies import Policies
from pbr.projection.reinsurance import Cessions
from pbr.valuation.blocks import Block, ReserveGroup, unshelve
from pbr.valuation.tasks import costs
from pbr.valuation.tasks.steps import Steps, Wave

AMOUNTS = ("basic_reserve", "deficiency_reserve", "rider_reserve", "cash_value", "nonforfeiture_basis_reserve")
TEXTS = ("valuation_table", "valuation_method", "citation")


@dataclass(frozen=True, eq=False)
class Terms:
    """What a worker needs to value a block."""

    plan: AnyPlan
    law: Law
    date: dt.date
    timing: Timing
    cessions: Cessions
    mortality: MortalityAssumption | None
    """None for business outside VM-20."""
    tests_premiums: bool
    multiple: float = 1.0
    """Of the CSO table, for a poor block."""


@dataclass(frozen=True)
class Seriatim:
    """Each block's totals. The values of its policies stay on the shelf."""

    totals: dict[int, dict[str, float]]
    keys: dict[int, tuple[str, str]] = field(default_factory=dict)
    """Of each block's policies, and of their values."""
    notices: list[str] = field(default_factory=list)

    def total(self, name: str, blocks: Iterable[Block]) -> float:
        """NaN if any of the blocks lacks the figure."""
        return sum((self.totals[block.number].get(name, np.nan) for block in blocks), 0.0)


def value_policies(job: Job, prefix: str, valuation: Valuation, groups: Sequence[ReserveGroup]) -> Steps[Seriatim]:
    settings, heading = valuation.settings, valuation.settings.valuation
    terms: dict[Block, Terms] = {}
    for group in groups:
        tests = group.name in settings.groups and settings.groups[group.name].deterministic_exclusion == "test"
        for name in group.plans:
            mortality = settings.assumptions.for_plan(name).mortality if group.category else None
            cessions = Cessions.of(settings.reinsurance, name)
            own = Terms(settings.plans[name], valuation.law, heading.date, heading.timing, cessions, mortality, tests)
            terms |= {block: own for block in group.blocks if block.plan == name}

    def task(stage: str, function: object, block: Block, multiple: float = 1.0) -> Task:
        arguments = (f"{prefix}/policies/{block.number}", replace(terms[block], multiple=multiple))
        return Task(f"{prefix}/{stage}/{block.number}", function, arguments, costs.FORMULAIC_POLICY * block.size)  # type: ignore[arg-type]

    def total(blocks: Sequence[Block], stage: str, name: str) -> Floats:
        return np.asarray(sum(job.shelf.load(f"{prefix}/{stage}/{block.number}", [name])[name] for block in blocks))

    tasks = {block: task("seriatim", value_block, block) for block in terms}
    yield Wave("formulaic reserves", list(tasks.values()))

    notices = []
    for name in dict.fromkeys(block.plan for block in terms):
        blocks = [block for block in terms if block.plan == name and terms[block].mortality]
        if blocks and (own_claims := float(total(blocks, "seriatim", "own_claims"))) > total(
            blocks, "seriatim", "table_claims"
        ):
            yield Wave("formulaic reserves", [task("claims", claims_on_multiples, block) for block in blocks])
            multiple = poor_blocks.matching_multiple(own_claims, total(blocks, "claims", "claims"))
            if np.isnan(multiple):
                message = (
                    f"Plan {name} expects over {poor_blocks.MULTIPLES[-1]:g} times the valuation table's mortality."
                )
                raise InputError(
                    Problem("Bad setting", message, column="assumptions.mortality", remedy="Check its units.")
                )
            tasks |= {block: task("raised", value_block, block, multiple) for block in blocks}
            yield Wave("formulaic reserves", [tasks[block] for block in blocks])
            notices.append(
                f"Plan {name} expects more claims than its valuation table gives, so its net premium reserve uses "
                f"{multiple:.1%} of that table (VM-20 §3.C.1.g)."
            )

    totals, said = {}, dict[str, None]()
    for block, done in tasks.items():
        arrays = job.shelf.load(done.key, ["total_names", "totals", "notices"])
        totals[block.number] = dict(zip(arrays["total_names"].tolist(), arrays["totals"].tolist(), strict=True))
        said |= dict.fromkeys(arrays["notices"].tolist())
    keys = {block.number: (f"{prefix}/policies/{block.number}", done.key) for block, done in tasks.items()}
    return Seriatim(totals, keys, [*notices, *said])


def by_policy(arrays: Arrays) -> Arrays:
    """From what `value_block` gave: one element for each row, for all the policies that the row stands for."""
    found = {name.removeprefix("policy/"): values for name, values in arrays.items() if name.startswith("policy/")}
    return found | {name: arrays[f"labels/{name}"].astype(object)[found[name]] for name in TEXTS}


def value_block(shelf: Shelf, key: str, terms: Terms) -> Arrays:
    policies = unshelve(shelf, key)
    reserves = value(terms.plan, policies, terms.law, terms.date, terms.timing)
    floor = np.maximum(reserves.basic_reserve + reserves.deficiency_reserve, reserves.cash_value)
    coinsured, yrt = terms.cessions.credit(policies, floor, unearned_cost(terms, policies, reserves))
    amounts = {name: getattr(reserves, name) for name in AMOUNTS} | {
        "crvm_floor_before_reinsurance": floor,
        "crvm_floor": floor - coinsured - yrt,
        "crvm_deferred_premium_asset": reserves.deferred_premium_asset * (1 - terms.cessions.coinsured),
    }
    arrays: Arrays = {"policy/valuation_interest": reserves.valuation_interest}
    notices = reserves.notices
    if terms.mortality is not None:
        principle_based, sums, more = _net_premium_reserve(terms, policies, reserves)
        amounts, arrays, notices = amounts | principle_based, arrays | sums, notices + more
    for name in TEXTS:
        arrays[f"labels/{name}"], arrays[f"policy/{name}"] = np.unique(
            np.asarray(getattr(reserves, name), dtype=str), return_inverse=True
        )
    amounts = {name: amount * policies.policy_count for name, amount in amounts.items()}
    arrays |= {f"policy/{name}": amount for name, amount in amounts.items()}
    below = amounts["nonforfeiture_basis_reserve"] - amounts["crvm_floor_before_reinsurance"]
    amounts |= {"policy_count": policies.policy_count, "face_amount": policies.face_amount * policies.policy_count}
    amounts["below_nonforfeiture_basis"] = below[~np.isnan(amounts["nonforfeiture_basis_reserve"])]
    arrays |= {"total_names": np.array(list(amounts)), "totals": np.array([each.sum() for each in amounts.values()])}
    return arrays | {"notices": np.array(notices, dtype=str)}


def claims_on_multiples(shelf: Shelf, key: str, terms: Terms) -> Arrays:
    policies = unshelve(shelf, key)
    assert isinstance(terms.plan, LifePlan)
    arguments = (terms.plan, policies, terms.law, terms.date, None)
    claims = [(claims_value(*arguments, multiple) * policies.policy_count).sum() for multiple in poor_blocks.MULTIPLES]
    return {"claims": np.array(claims)}


def _net_premium_reserve(
    terms: Terms, policies: Policies, reserves: Reserves
) -> tuple[dict[str, Money], Arrays, tuple[str, ...]]:
    plan, cessions, common = terms.plan, terms.cessions, (policies, terms.law, terms.date)
    assert isinstance(plan, LifePlan) and terms.mortality is not None
    found = net_premium_reserve(plan, *common, terms.timing, reserves, terms.multiple)
    coinsured, yrt = cessions.credit(policies, found.npr, found.unearned_cost * found.amount_at_risk)
    amounts = {
        "npr": found.npr - coinsured - yrt,
        "npr_before_reinsurance": found.npr,
        "deferred_premium_asset": found.deferred_premium_asset * (1 - cessions.coinsured),
        "deferred_premium_asset_before_reinsurance": found.deferred_premium_asset,
        "unprojected_yrt_credit": yrt * (not cessions.projects_yrt),
    }
    needed = first_years(coverage_years(plan, policies, terms.law))
    future = needed & ~first_years(position(policies, terms.date).year, needed.shape[1])
    own = comparison_rates(terms.mortality, policies, future, terms.date)
    sums = {
        "own_claims": np.array((claims_value(plan, *common, own) * policies.policy_count).sum()),
        "table_claims": np.array((claims_value(plan, *common) * policies.policy_count).sum()),
    }
    if terms.tests_premiums:
        heavier = comparison_rates(terms.mortality, policies, needed, terms.date) if terms.multiple > 1 else None
        net, gross = deterministic_test_premiums(plan, *common, heavier)
        amounts |= {"test_net_premiums": net, "test_gross_premiums": gross}
    return amounts, sums, found.notices


def unearned_cost(terms: Terms, policies: Policies, reserves: Reserves) -> Money:
    """The tabular cost of the amount at risk for the period that the timing looks to."""
    if terms.cessions.yrt is None:
        return np.zeros(len(policies))
    assert isinstance(terms.plan, LifePlan)
    basis = standard(terms.plan, policies, terms.law).valuation
    at_risk = np.maximum(policies.face_amount - reserves.basic_reserve, 0.0)
    cost = Discounting.of(basis.q, basis.interest).claim * at_risk[:, None]
    return Clock.of(policies, terms.date, terms.timing).tabular_cost(cost)
