"""Policy loans that coinsurance shares. The contract's formulas give the whole, and the company counts its own part."""

from dataclasses import replace

import numpy as np

from pbr.arrays import Floats, Money
from pbr.compiler.definitions import OPENING, PREVIOUS, Formula
from pbr.compiler.model import Model
from pbr.products.contracts import by_policy, formula
from pbr.projection.block import Block
from pbr.projection.month.treaties import parts
from pbr.projection.reinsurance import Cession, Coinsurance

LOANS, WHOLE = "policy_loans", "whole_policy_loans"


def _shared(block: Block, cessions: list[Cession]) -> Floats:
    sharing = (each for each in cessions if isinstance(each.treaty, Coinsurance) and each.treaty.shares_loans)
    return parts.total_share(block, sharing)


@by_policy(unit="share")
def own_share_of_loans(block: Block) -> Floats:
    """What the treaties leave with the company."""
    own = np.ones(len(block.policies))
    if assumed := block.once(parts.assumed):
        own = _shared(block, assumed) / parts.total_share(block, assumed)
    return own * (1 - _shared(block, block.once(parts.ceded)))


@by_policy(unit="dollars")
def opening_policy_loans(block: Block) -> Money:
    """The company's part, for all the policies of the row."""
    return block.policies.loan_balance * block.policies.policy_count * own_share_of_loans.supply(block)


@formula(unit="dollars")
def policy_loans(whole_policy_loans: float, own_share_of_loans: float) -> float:
    """The company's part of the loans of all that are in force."""
    return whole_policy_loans * own_share_of_loans


@formula(unit="dollars")
def own_part(standard: float, own_share_of_loans: float) -> float:
    """The company's part."""
    return standard * own_share_of_loans


def applied_to(model: Model) -> Model:
    names = {prefix + LOANS: prefix + WHOLE for prefix in ("", PREVIOUS, OPENING)}
    whole = [
        replace(each, needs=tuple(names.get(need, need) for need in each.needs))
        for each in model.definitions.values()
        if isinstance(each, Formula) and names.keys() & set(each.needs)
    ]
    model = model.extended(*whole)
    model = model.extended(*(replace(model[name], name=names[name]) for name in (LOANS, OPENING + LOANS)))
    flows = (replace(own_part, name=name) for name in ("loan_flows", "loan_expenses") if name in model)
    return model.extended(own_share_of_loans, opening_policy_loans, policy_loans, *flows)
