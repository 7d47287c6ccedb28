"""What `pbr check` finds: every fault of the inputs, and every warning that needs no projection."""

from dataclasses import dataclass
from functools import partial

import numpy as np

import cluster
from pbr.errors import InputError, Problem, Problems
from pbr.inputs.inforce.cells import Catalogue, representatives
from pbr.inputs.valuation import Valuation
from pbr.notices import Notice
from pbr.products.plans import LifePlan, Plan
from pbr.products.policies import NO_DATE, Policies
from pbr.products.traditional.plan import TraditionalPlan
from pbr.studies.adequacy.study import prepare
from pbr.valuation.blocks import by_piece, by_plan, shelve_all
from pbr.valuation.floors import PlanBasis, formulaic_reserves, npr_of
from pbr.valuation.notices import told
from pbr.valuation.preflight import Layout, with_sensitivities
from pbr.valuation.seriatim import value_policies
from pbr.valuation.tasks.steps import perform

MOST_ROWS_VALUED = 100_000
"""More would keep the user waiting for over ten seconds."""


@dataclass(frozen=True, eq=False)
class Checked:
    layout: Layout | None
    """None if a fault kept it from being made."""
    notices: list[Notice]


def check(valuation: Valuation, faults: Problems, *, strict: bool = False) -> Checked:
    layout, notices = None, list(valuation.notices)
    with faults.gather():
        layout = with_sensitivities(valuation)[0]
        notices += layout.notices
    if "adequacy" in valuation.written:
        with faults.gather():
            notices += prepare(valuation).notices
    if layout is not None and not faults.found:
        if strict or len(valuation.rows) <= MOST_ROWS_VALUED:
            try:
                notices += _of_formulaic_reserves(layout)
            except InputError as error:  # it stops at the first block with a fault
                faults.add(_faults_of_each_kind(layout) or error.problems)
        else:
            faults.add(_faults_of_each_kind(layout))
            fact = f"With over {MOST_ROWS_VALUED:,} rows, few formulaic reserves are tried, and others may warn."
            notices.append(Notice("reserves_not_tried", fact, "Add --strict to try them."))
    return Checked(layout, told(valuation, notices))


def _of_formulaic_reserves(layout: Layout) -> list[str]:
    with cluster.scratch_job() as job:
        shelve_all(job.shelf, "check", (block for group in layout.groups for block in group.blocks))
        return list(perform(job, value_policies(job, "check", layout.valuation, layout.groups)).notices)


def _faults_of_each_kind(layout: Layout) -> list[Problem]:
    """Value one life policy of each kind, which finds the rates that are missing and the terms that cannot be met."""
    faults = Problems()
    for group in layout.groups:
        for name, blocks in by_plan(group.blocks).items():
            basis, seen = PlanBasis.of(layout.valuation, name, under_vm20=bool(group.category)), Catalogue()
            for policies in by_piece(blocks) if isinstance(basis.plan, LifePlan) else ():
                traits = _traits(basis.plan, policies)
                representatives(policies, basis.plan, *traits, seen=seen).check(partial(_value, basis), faults)
    return faults.found


def _traits(plan: Plan, policies: Policies) -> list[np.ndarray]:
    """Beside the keys of its tables. Extended term, and a premium that is all fee, are refused by their dates."""
    dated = policies.has_status("extended_term")
    if isinstance(plan, TraditionalPlan) and plan.premium_rates is None:
        dated |= policies.has_status("active") & (plan.annual_mode_premium(policies) <= plan.policy_fee)
    return [policies.issue_year // 10, np.where(dated, policies.issue_date, NO_DATE), policies.term_end_date]


def _value(basis: PlanBasis, policies: Policies) -> None:
    reserves = formulaic_reserves(basis, policies)
    if basis.mortality is not None:
        npr_of(basis, policies, reserves)
