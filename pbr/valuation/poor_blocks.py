"""The test of a plan's own mortality against its valuation table (VM-20 §3.C.1.g), a block of policies at a time."""

from collections.abc import Iterator
from dataclasses import astuple, dataclass

import numpy as np

from pbr.arrays import Floats, Mask, Money, first_years
from pbr.errors import InputError, Problem
from pbr.inputs.valuation import Valuation
from pbr.law.life import coverage_years
from pbr.manual.vm20.npr import claims_value, comparison_rates, vm20_category
from pbr.manual.vm20.poor_blocks import MULTIPLES, exempted, matching_multiple
from pbr.notices import Notice, added
from pbr.products.dates import position
from pbr.products.plans import LifePlan
from pbr.products.policies import Policies
from pbr.valuation.blocks import BLOCK_POLICIES
from pbr.valuation.floors import PlanBasis

NOT_TESTED = "Exempt policies are not tested for a poor block (VM-20 §3.C.1.g.i), so their reserve may be too low"
NO_ASSUMPTION = "Give the plan its anticipated mortality under [assumptions.mortality]."


@dataclass(frozen=True)
class Claims:
    """The present value of future claims, by which a poor block is known."""

    own: float
    table: float
    policies: float

    @property
    def poor(self) -> bool:
        return self.own > self.table


def tested(basis: PlanBasis, policies: Policies) -> Mask:
    """Those under VM-20, and those exempt from it."""
    if not basis.may_be_exempt:
        return np.full(len(policies), basis.mortality is not None)
    assert isinstance(basis.plan, LifePlan)
    return exempted(basis.plan, policies, basis.law)


def claims_of(basis: PlanBasis, policies: Policies) -> tuple[Claims | None, list[Notice]]:
    """None if there is nothing to test, or nothing to test with. Exempt policies need no assumptions to be valued."""
    rows = tested(basis, policies)
    if not rows.any():
        return None, []
    if not basis.may_be_exempt:
        return _claims(basis, policies), []
    count = policies.count(rows)
    if basis.exempt_mortality is None:
        fact = f"{NOT_TESTED}: there is no mortality assumption."
        return None, [Notice("poor_block_not_tested", fact, NO_ASSUMPTION, policies=count)]
    try:
        claims = _claims(basis, policies.take(rows))
    except InputError:
        fact = f"{NOT_TESTED}: the mortality assumption has no rates for some of them."
        remedy = "Extend [assumptions.mortality] to all their ages, classes and policy years."
        return None, [Notice("poor_block_not_tested", fact, remedy, policies=count)]
    if not basis.exempt_mortality.leaves_out_formula:
        return claims, []
    fact = "A mortality_rate formula varies within a year, so the test for a poor block leaves it out."
    return claims, [Notice("poor_block_formula", fact, "Write it by policy year.", policies=count)]


def on_multiples(basis: PlanBasis, policies: Policies) -> Money:
    """The tested policies' claims on each of `MULTIPLES` of the table."""
    return _value(basis, policies.take(tested(basis, policies)), None, MULTIPLES)


def multiple_for(plan: str, claims: Claims, table_claims: Money, *, exempt: bool) -> tuple[float, Notice]:
    multiple, most, counts = matching_multiple(claims.own, table_claims), MULTIPLES[-1], {plan: claims.policies}
    if np.isnan(multiple) and exempt:
        fact = f"Exempt policies expect over {most:g} times the mortality of their table, which is raised only so far."
        return float(most), Notice("poor_block_past_limit", fact, "Check the units of [assumptions.mortality].", counts)
    if np.isnan(multiple):
        message = f"Plan {plan} expects over {most:g} times the valuation table's mortality."
        raise InputError(Problem("Bad setting", message, column="assumptions.mortality", remedy="Check its units."))
    reserve = "reserve of exempt policies" if exempt else "net premium reserve"
    fact = (
        f"The plan expects more claims than its valuation table gives, so the {reserve} uses {multiple:.1%} of that "
        "table (VM-20 §3.C.1.g)."
    )
    return multiple, Notice("poor_block", fact, plans=counts)


def multiple_of_plan(valuation: Valuation, plan: str, basis: PlanBasis) -> tuple[float, list[Notice]]:
    """What a run finds, worked out in this process."""

    def blocks() -> Iterator[Policies]:
        for piece in valuation.pieces():
            own = basis.cessions.own_part(piece.take(piece.plan == plan))
            for start in range(0, len(own), BLOCK_POLICIES):
                some = own.take(slice(start, start + BLOCK_POLICIES))
                yield some.take((vm20_category(basis.plan, some, basis.law) == "") == basis.may_be_exempt)

    found = [claims_of(basis, block) if len(block) else (None, []) for block in blocks()]
    notices = added(notice.of_plan(plan) for _, own in found for notice in own)
    parts = [astuple(own) for own, _ in found if own]
    claims = Claims(*map(sum, zip(*parts, strict=True))) if parts else None
    if claims is None or not claims.poor:
        return 1.0, notices
    compared = (block for block, (own, _) in zip(blocks(), found, strict=True) if own)
    table_claims = sum((on_multiples(basis, block) for block in compared), np.zeros(len(MULTIPLES)))
    multiple, notice = multiple_for(plan, claims, table_claims, exempt=basis.may_be_exempt)
    return multiple, [*notices, notice]


def _claims(basis: PlanBasis, policies: Policies) -> Claims:
    mortality = basis.mortality or basis.exempt_mortality
    assert isinstance(basis.plan, LifePlan) and mortality is not None
    needed = first_years(coverage_years(basis.plan, policies, basis.law))
    future = needed & ~first_years(position(policies, basis.date).year, needed.shape[1])
    own = comparison_rates(mortality, policies, future, basis.date)
    return Claims(float(_value(basis, policies, own)), float(_value(basis, policies, None)), policies.count())


def _value(basis: PlanBasis, policies: Policies, rates: Floats | None, multiple: Floats | float = 1.0) -> Money:
    assert isinstance(basis.plan, LifePlan)
    claims = claims_value(basis.plan, policies, basis.law, basis.date, rates, multiple, exempt=basis.may_be_exempt)
    return (claims * policies.policy_count).sum(axis=-1)
