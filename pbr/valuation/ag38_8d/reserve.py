"""The modified deterministic reserve, on the valuation's own model, and the sharing of its excess."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cluster import Shelf
from pbr.arrays import Money
from pbr.assets.prescribed import par_yield, prescribed
from pbr.formulaic.universal import ag38_8d
from pbr.manual.reserve import Allocation
from pbr.notices import Notice
from pbr.products.economy import Economy
from pbr.products.policies import Policies
from pbr.projection.reinsurance import Cessions
from pbr.valuation.ag38_8d.scope import NAME, Scope
from pbr.valuation.blocks import Block
from pbr.valuation.modeling.model import Model
from pbr.valuation.seriatim import Seriatim
from pbr.valuation.tasks.chunks import Chunk
from pbr.valuation.tasks.steps import Steps

NET, GROSS = "ag38_8d_reserve", "ag38_8d_reserve_before_reinsurance"
STEP_ONE = "crvm_floor_before_reinsurance"
BONDS_OVER_FACE = 2.0
"""The bonds are scaled to this multiple of the face amount, so that any starting amount is a slice of them."""


@dataclass(frozen=True, eq=False)
class _Level(Chunk):
    """The same scenario as the assets see it, with every yield at one level."""

    level: float

    def economy(self, shelf: Shelf, months: int) -> Economy:
        economy = super().economy(shelf, months)
        return replace(economy, treasury=np.full(economy.treasury.shape, self.level))


@dataclass(frozen=True)
class Share:
    """How the policies of one block hold the excess."""

    allocation: Allocation
    cessions: Cessions

    def of(self, policies: Policies, step_one: Money) -> dict[str, Money]:
        """In proportion to the reserve of step 1. Coinsurers take their share, unless the company keeps the reserve."""
        gross = self.allocation.of(step_one, policies.face_amount * policies.policy_count)
        return {GROSS: gross, NET: gross * (1 - self.cessions.share_ceded(policies, "coinsurance", "funds_withheld"))}


@dataclass(frozen=True, eq=False)
class Excess:
    scope: Scope
    reserve_of_2011: float
    deterministic_reserve: float
    a_rated_return: float
    shares: Mapping[int, Share]
    """By block, as is the next."""
    totals: Mapping[int, Mapping[str, float]]

    def total(self, name: str, blocks: Sequence[Block]) -> float:
        return sum((self.totals[block.number][name] for block in blocks if block.number in self.totals), 0.0)

    def figures(self, blocks: Sequence[Block]) -> dict[str, float]:
        """Those of the summary, for the group of these blocks."""
        if not any(block.number in self.totals for block in blocks):
            return {}
        return {name: self.total(name, blocks) for name in (NET, GROSS)} | {
            "ag38_8d_reserve_of_2011": self.reserve_of_2011,
            "ag38_8d_deterministic_reserve": self.deterministic_reserve,
            "ag38_8d_a_rated_return": self.a_rated_return,
            "ag38_8d_reinvestment_rate": self.scope.reinvestment_rate,
        }

    @property
    def notice(self) -> Notice:
        excess = ag38_8d.excess(self.deterministic_reserve, self.reserve_of_2011)
        fact = (
            f"{NAME} adds ${excess:,.0f} before reinsurance: its deterministic reserve is "
            f"${self.deterministic_reserve:,.0f}, and that on the method of 2011 is ${self.reserve_of_2011:,.0f}. "
            f"Starting assets earn at most {self.a_rated_return:.2%}, and new money {self.scope.reinvestment_rate:.2%}."
        )
        return Notice("ag38_8d_reserve", fact, plans=self.scope.group.counts)


def excess_of(
    scope: Scope, model: Model, scenario: Chunk, seriatim: Seriatim, cessions: Mapping[str, Cessions]
) -> Steps[Excess]:
    """`model` is that of the scope's policies before reinsurance, and `scenario` the deterministic one alone."""
    blocks, shelf = scope.group.blocks, model.job.shelf
    face, step_one = seriatim.total("face_amount", blocks), seriatim.total(STEP_ONE, blocks)

    def reserves_of(block: Block) -> Money:
        return seriatim.saved[block.number][1].part(lambda own: own.numbers).item(STEP_ONE).load(shelf)

    def shared(amount: float) -> Allocation:
        return Allocation(amount, step_one, face, scope.group.size)

    cap = sum(_weighted_return(scope, block.policies, reserves_of(block), shared(1.0)) for block in blocks)
    modified = replace(
        model,
        portfolios=[prescribed(portfolio, cap, BONDS_OVER_FACE * face) for portfolio in model.portfolios],
        assets_see=_Level(**vars(scenario), level=par_yield(scope.reinvestment_rate)),
        scale=max(step_one, 1.0),
        detail=False,
    )
    modified = yield from modified.prepared(scenario, ["deterministic"])
    run = yield from modified.deterministic(scenario)
    reserve = float(run.reserves[0]) - sum(model.pimr(modified.enough(run, 0)))

    allocation = shared(ag38_8d.excess(reserve, step_one))
    shares = {block.number: Share(allocation, cessions[block.plan]) for block in blocks}
    totals = {}
    for block in blocks:
        held = shares[block.number].of(block.policies, reserves_of(block))
        totals[block.number] = {name: float(amounts.sum()) for name, amounts in held.items()}
    return Excess(scope, step_one, reserve, cap, shares, totals)


def _weighted_return(scope: Scope, policies: Policies, step_one: Money, one: Allocation) -> float:
    """Each year of issue has bought bonds in proportion to its reserve."""
    years, place = np.unique(policies.issue_year, return_inverse=True)
    returns = np.array([scope.a_rated_returns[year] for year in years.tolist()])[place]
    return float((returns * one.of(step_one, policies.face_amount * policies.policy_count)).sum())
