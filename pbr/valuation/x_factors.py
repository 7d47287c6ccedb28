"""The X factor tests of Model 830 §5B(3), plan by plan."""

from collections.abc import Iterable, Iterator
from dataclasses import dataclass, replace
from functools import reduce
from operator import add

import numpy as np
import pandas as pd

from pbr.arrays import Floats
from pbr.errors import InputError, Problem
from pbr.formulaic.first_segments import first_segments
from pbr.formulaic.xxx.factor_tests import TRIAL_FACTORS, YEARS_TESTED, Figures, figures
from pbr.inputs.valuation import Valuation
from pbr.notices import Notice
from pbr.products.dates import position
from pbr.products.plans import Plan
from pbr.products.policies import Policies
from pbr.products.traditional.plan import TraditionalPlan
from pbr.products.universal.plan import UniversalPlan
from pbr.projection.yearly import BY_YEARS, PlanMortality
from pbr.valuation.blocks import plans_of_pieces
from pbr.valuation.floors import PlanBasis

BLOCK = 2000
YEARLY = [f"ratio_year_{year + 1}" for year in range(YEARS_TESTED)]
COLUMNS = [
    "policies",
    "pv_with_x",
    "pv_anticipated",
    "passes_present_value_test",
    *YEARLY,
    "passes_five_year_test",
    "smallest_x",
]


@dataclass(frozen=True, eq=False)
class Tested:
    """Some policies that are in their first segment, and their figures in all."""

    policies: float
    figures: Figures

    def __add__(self, other: "Tested") -> "Tested":
        return Tested(self.policies + other.policies, self.figures + other.figures)


def x_factor_tests(valuation: Valuation) -> pd.DataFrame:
    """One row for each plan that has X factors and policies still in their first segment, indexed by plan.

    A ratio is claims with the plan's X factors over anticipated claims. `smallest_x` is the least level factor, in
    whole percent, that passes both tests, or NaN if none up to 200% does.
    """
    tested: dict[str, list[Tested]] = {name: [] for name in valuation.settings.plans}
    for _, name, policies, _ in plans_of_pieces(valuation):
        if has_x_factors(valuation.settings.plans[name]):
            basis = to_be_tested(valuation, name, PlanBasis.of(valuation, name, under_vm20=False))
            blocks = (policies.take(slice(start, start + BLOCK)) for start in range(0, len(policies), BLOCK))
            tested[name] += filter(None, (_tested(basis, block, TRIAL_FACTORS) for block in blocks))
    found = {name: _row(reduce(add, own)) for name, own in tested.items() if own}
    return pd.DataFrame(list(found.values()), index=pd.Index(list(found), name="plan"), columns=COLUMNS)


def has_x_factors(plan: Plan) -> bool:
    return isinstance(plan, TraditionalPlan | UniversalPlan) and plan.deficiency.x_factors is not None


def to_be_tested(valuation: Valuation, name: str, basis: PlanBasis) -> PlanBasis:
    if not has_x_factors(basis.plan):
        return basis
    return replace(basis, x_factor_mortality=PlanMortality.of(name, basis.plan, valuation.settings.assumptions))


def of_block(basis: PlanBasis, policies: Policies) -> tuple[Tested | None, list[Notice]]:
    """For a run, which a mortality assumption that cannot serve the tests does not stop."""
    if basis.x_factor_mortality is None:
        return None, []
    try:
        return _tested(basis, policies, np.zeros(0)), []
    except InputError:
        fact = "The mortality assumption cannot serve to test the X factors of some policies (Model 830 §5B(3))."
        return None, [Notice("x_factors_not_tested", fact, "`pbr filing` says what it lacks.")]


def verdict(name: str, blocks: Iterable[Tested | None]) -> Iterator[Notice]:
    if not (given := [block for block in blocks if block]):
        return
    tested = reduce(add, given)
    if not (tested.figures.passes_present_value_test and tested.figures.passes_five_year_test):
        fact = "The X factors give fewer claims than are anticipated, and so fail the tests of Model 830 §5B(3)."
        remedy = "Raise deficiency.x_factors. `pbr filing` gives the least level factor that passes."
        yield Notice("x_factors_fail", fact, remedy, [name], tested.policies)


def _tested(basis: PlanBasis, policies: Policies, trials: Floats) -> Tested | None:
    assert isinstance(basis.plan, TraditionalPlan | UniversalPlan)
    name, mortality = policies.plan[0], basis.x_factor_mortality
    first = first_segments(basis.plan, policies, basis.law, basis.date, basis.timing)
    if first is None:
        return None
    policies, benefit, where = first.policies, first.death_benefit, position(first.policies, basis.date)
    tested = (benefit > 0) & (np.arange(benefit.shape[1]) >= where.year[:, None])
    if not tested.any():
        return None
    if mortality is None:
        message = f"The X factors of plan {name} cannot be tested without anticipated mortality."
        raise InputError(Problem("Missing setting", message, column="assumptions.mortality", remedy="Give it."))
    if mortality.leaves_out_formula:
        message = f"It varies within a year, so the X factors of plan {name} cannot be tested on it."
        raise InputError(mortality.own.formulas["mortality_rate"].fault(message, BY_YEARS))
    anticipated = mortality.anticipated(policies, tested, basis.date)
    rates = first.tabular, first.with_x, anticipated
    each = figures(*rates, benefit * tested, first.interest, where.year, where.fraction, trials, first.with_level_x)
    return Tested(policies.count(np.flatnonzero(tested.any(axis=1))), each.total(policies.policy_count))


def _row(tested: Tested) -> list[float | bool]:
    count, total = tested.policies, tested.figures
    claims = total.claims_anticipated
    ratios = np.divide(total.claims_with_x, claims, out=np.full(YEARS_TESTED, np.nan), where=claims > 0)
    return [
        count,
        float(total.pv_with_x),
        float(total.pv_anticipated),
        bool(total.passes_present_value_test),
        *ratios,
        bool(total.passes_five_year_test),
        float(total.smallest_x),
    ]
