"""The X factor tests of Model 830 §5B(3), plan by plan."""

from functools import reduce
from operator import add

import numpy as np
import pandas as pd

from pbr.errors import InputError, Problem
from pbr.formulaic.first_segments import first_segments
from pbr.formulaic.xxx.factor_tests import YEARS_TESTED, Figures, figures
from pbr.inputs.valuation import Valuation
from pbr.products.dates import position
from pbr.products.policies import Policies
from pbr.products.traditional.plan import TraditionalPlan
from pbr.products.universal.plan import UniversalPlan
from pbr.projection.yearly import BY_YEARS, PlanMortality
from pbr.valuation.blocks import plans_of_pieces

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


def x_factor_tests(valuation: Valuation) -> pd.DataFrame:
    """One row for each plan that has X factors and policies still in their first segment, indexed by plan.

    A ratio is claims with the plan's X factors over anticipated claims. `smallest_x` is the least level factor, in
    whole percent, that passes both tests, or NaN if none up to 200% does.
    """
    tested: dict[str, list[tuple[float, Figures]]] = {name: [] for name in valuation.settings.plans}
    for _, name, policies, _ in plans_of_pieces(valuation):
        plan = valuation.settings.plans[name]
        if isinstance(plan, TraditionalPlan | UniversalPlan) and plan.deficiency.x_factors is not None:
            blocks = (policies.take(slice(start, start + BLOCK)) for start in range(0, len(policies), BLOCK))
            tested[name] += filter(None, (_block(valuation, name, plan, block) for block in blocks))
    found = {
        name: _row(sum(count for count, _ in own), reduce(add, (total for _, total in own)))
        for name, own in tested.items()
        if own
    }
    return pd.DataFrame(list(found.values()), index=pd.Index(list(found), name="plan"), columns=COLUMNS)


def _block(
    valuation: Valuation, name: str, plan: TraditionalPlan | UniversalPlan, policies: Policies
) -> tuple[float, Figures] | None:
    heading, mortality = valuation.settings.valuation, PlanMortality.of(name, plan, valuation.settings.assumptions)
    first = first_segments(plan, policies, valuation.law, heading.date, heading.timing)
    if first is None:
        return None
    policies, benefit, where = first.policies, first.death_benefit, position(first.policies, heading.date)
    tested = (benefit > 0) & (np.arange(benefit.shape[1]) >= where.year[:, None])
    if not tested.any():
        return None
    if mortality is None:
        message = f"The X factors of plan {name} cannot be tested without anticipated mortality."
        raise InputError(Problem("Missing setting", message, column="assumptions.mortality", remedy="Give it."))
    if mortality.leaves_out_formula:
        message = f"It varies within a year, so the X factors of plan {name} cannot be tested on it."
        raise InputError(mortality.own.formulas["mortality_rate"].fault(message, BY_YEARS))
    anticipated = mortality.anticipated(policies, tested, heading.date)
    each = figures(
        first.tabular, first.with_x, anticipated, benefit * tested, first.interest, where.year, where.fraction
    )
    return float(policies.policy_count[tested.any(axis=1)].sum()), each.total(policies.policy_count)


def _row(count: float, total: Figures) -> list[float | bool]:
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
