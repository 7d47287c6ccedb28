"""The company's in-force: each line's policies, priced and brought up to the valuation date."""

from collections import defaultdict
from collections.abc import Mapping
from dataclasses import replace
from pathlib import Path
from typing import Any

import numpy as np
import pyarrow as pa
import pyarrow.csv

from pbr.arrays import Ints, Texts
from pbr.example import annuities, indexed, traditional, universal
from pbr.example.lines import DATE, Line, apportion, chosen, draw_lives
from pbr.formulaic.valuation import value
from pbr.inputs.inforce.checks import stated
from pbr.inputs.inforce.pieces import joined
from pbr.law.settings import Law
from pbr.products.annuities.plan import ImmediateAnnuity
from pbr.products.plans import LifePlan
from pbr.products.policies import Policies
from pbr.products.traditional.plan import TraditionalPlan
from pbr.products.universal.plan import UniversalPlan

AT_ONCE = 2_500
WRITTEN_AT_ONCE = 200_000
SAMPLED = 500
"""The policies of a line whose reserves stand for all of it, in sizing the assets."""


def draw_inforce(
    lines: list[Line], plans: Mapping[str, Any], law: Law, count: int, seed: int
) -> tuple[Policies, dict[str, float]]:
    """The policies in order of issue, and about what each asset segment holds in formulaic reserves."""
    blocks: list[Policies] = []
    reserves: dict[str, float] = defaultdict(float)
    for number, (line, total) in enumerate(zip(lines, apportion(lines, count).tolist(), strict=True)):
        plan, rng = plans[line.plan], np.random.default_rng([seed, number])
        own = [_priced(line, plan, min(AT_ONCE, total - done), law, rng) for done in range(0, total, AT_ONCE)]
        if own:
            sample = own[0].take(slice(SAMPLED))
            valued = value(plan, sample, law, DATE, "mean")
            held = np.maximum(valued.basic_reserve + valued.deficiency_reserve, valued.cash_value) - sample.loan_balance
            reserves[plan.segment] += total * float(held.mean())
        blocks += [block.as_given() for block in own]
    policies = joined(blocks)
    return policies.take(np.argsort(policies.issue_date, kind="stable")), reserves


def policy_numbers(rows: Ints) -> Texts:
    return np.char.zfill((rows + 1).astype("U8"), 8)


def write_inforce(path: Path, policies: Policies, rows: Ints | None = None) -> None:
    """With a blank wherever a column has nothing to say. Any `rows` that are chosen get new numbers."""
    columns = {}
    for name, column in Policies.columns().items():
        values, said = getattr(policies, name), stated(policies, name)
        if column.default is ... or name == "premium_mode":
            columns[name] = pa.array(values)
        elif column.kind == "money" and np.isnan(column.default):
            columns[name] = pa.array(values, from_pandas=True)
        elif said.any():
            columns[name] = pa.array(values, mask=~said)
    columns = {name: cells for name, cells in columns.items() if cells.null_count < len(cells)}
    # A plan names each of these, so one that is all blank is written too.
    table = pa.table(columns | {name: pa.array(values, from_pandas=True) for name, values in policies.own.items()})
    options = pyarrow.csv.WriteOptions(include_header=False, quoting_style="none")
    with path.open("wb") as file:
        file.write(",".join(table.column_names).encode() + b"\n")
        if rows is None:
            pyarrow.csv.write_csv(table, file, options)
            return
        for first in range(0, len(rows), WRITTEN_AT_ONCE):
            some = np.arange(first, min(first + WRITTEN_AT_ONCE, len(rows)))
            numbered = table.take(rows[some]).set_column(0, "policy_id", pa.array(policy_numbers(some)))
            pyarrow.csv.write_csv(numbered, file, options)


def _priced(line: Line, plan: Any, count: int, law: Law, rng: np.random.Generator) -> Policies:
    policies = draw_lives(line, count, rng, getattr(plan, "coverage_to_age", None))
    if isinstance(plan, LifePlan) and not line.level_years:
        rated = (policies.risk_class == "standard") & chosen(rng, count, 0.08)
        policies = replace(policies, table_rating=np.where(rated, rng.choice([1.5, 1.75, 2.0], count), 1.0))
    for feature in line.before_pricing:
        policies = feature(plan, policies, rng)
    if isinstance(plan, UniversalPlan):
        policies = indexed.in_accounts(plan, universal.universal(line, plan, policies, law, rng), rng)
    elif isinstance(plan, TraditionalPlan) and line.level_years:
        policies = traditional.term(plan, policies)
    elif isinstance(plan, TraditionalPlan):
        policies = traditional.permanent(line, plan, policies, law, rng)
    elif isinstance(plan, ImmediateAnnuity):
        policies = annuities.income(plan, policies)
    else:
        policies = annuities.deposit(policies)
    for feature in line.after_pricing:
        policies = feature(plan, policies, rng)
    money = [name for name, column in Policies.columns().items() if column.kind == "money"]
    return replace(policies, **{name: getattr(policies, name).round(2) for name in money})
