"""The X factor tests of Model 830 §5B(3), plan by plan."""

from functools import reduce
from operator import add

import numpy as np
import pandas as pd

from pbr.contracts.dates import position
from pbr.contracts.policies import Policies
from pbr.contracts.traditional import TraditionalPlan
from pbr.errors import InputError, Problem
from pbr.formulaic import xxx_reserves
from pbr.formulaic.traditional import case_of
from pbr.formulaic.xxx_factor_tests import YEARS_TESTED, Figures, figures
from pbr.inputs.valuation import Valuation
from pbr.law.life import standard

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
    found = {}
    for name, plan, rows in valuation.by_plan():
        if not isinstance(plan, TraditionalPlan) or plan.deficiency.x_factors is None:
            continue
        policies = valuation.policies.take(rows)
        starts = range(0, len(policies), BLOCK)
        blocks = [_block(valuation, name, plan, policies.take(slice(start, start + BLOCK))) for start in starts]
        if tested := [block for block in blocks if block is not None]:
            found[name] = _row(sum(count for count, _ in tested), reduce(add, (total for _, total in tested)))
    return pd.DataFrame(list(found.values()), index=pd.Index(list(found), name="plan"), columns=COLUMNS)


def _block(valuation: Valuation, name: str, plan: TraditionalPlan, policies: Policies) -> tuple[float, Figures] | None:
    heading, mortality = valuation.settings.valuation, valuation.settings.assumptions.for_plan(name).mortality
    case = case_of(plan, policies, standard(plan, policies, valuation.law), heading.date, heading.timing)
    rows = np.flatnonzero(case.method == "xxx")
    if not len(rows):
        return None
    case = case.take(rows)
    parts, policies, benefit = xxx_reserves.segments(case), case.policies, case.schedule.death_benefit
    tested = parts.first & (benefit > 0) & (np.arange(benefit.shape[1]) >= case.clock.year[:, None])
    if not tested.any():
        return None
    if mortality is None:
        message = f"The X factors of plan {name} cannot be tested without anticipated mortality."
        raise InputError(Problem("Missing setting", message, column="assumptions.mortality", remedy="Give it."))
    tabular = xxx_reserves.mortality(case, case.minimum, parts)
    each = figures(
        policies.rated(tabular),
        policies.rated(xxx_reserves.with_x_factors(case, tabular, parts)),
        mortality.anticipated(policies, tested, heading.date),
        benefit * tested,
        case.valuation.interest,
        case.clock.year,
        position(policies, heading.date).fraction,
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
