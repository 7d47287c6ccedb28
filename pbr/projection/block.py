"""Some policies of one plan with all that is assumed of them, from which the inputs of their formulas are made."""

from dataclasses import dataclass

from pbr.arrays import Floats, Mask, Money
from pbr.assumptions.settings import Assumptions
from pbr.law.settings import Law
from pbr.products.contracts import Contracts, OwnPlan
from pbr.projection.prescribed import LapseRules
from pbr.projection.reinsurance import Cessions


@dataclass(frozen=True, eq=False, kw_only=True)
class Block(Contracts[OwnPlan]):
    assumptions: Assumptions
    cessions: Cessions
    rules: LapseRules
    law: Law
    decrements: tuple[str, ...]
    premium: Money
    """Yearly, by policy year."""
    weights: Floats | None = None
    """As in `Wanted`."""
    loan_expense: float = 0.0

    @property
    def paying(self) -> Mask:
        """The policy years in which the projection may collect a premium."""
        return self.needed & (self.premium > 0)
