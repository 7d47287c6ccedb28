"""How much of each policy each treaty takes, in their order (VM-20 §8.B.2, §8.C.3.b)."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pbr.arrays import Floats, Money, ratio
from pbr.products.policies import Policies
from pbr.projection.reinsurance.treaties import AnyTreaty, Coinsurance

ROUNDING, FEW_CENTS = 1e-9, 0.05
"""How far shares, and amounts that were rounded to the cent, may add up to more than the whole."""


@dataclass(frozen=True, eq=False)
class Cession:
    """One treaty's part in some policies."""

    name: str
    treaty: AnyTreaty
    face: Money
    """Reinsured, on one policy."""
    part: Floats
    """Of coinsurance, its share of all that earlier treaties leave. Of YRT, its share of the amount at risk."""
    share: Floats
    """Of the policy's cash flows, or of its amount at risk. Later coinsurers take over their part of YRT."""

    @property
    def coinsures(self) -> bool:
        return isinstance(self.treaty, Coinsurance)


def in_layers(layers: Sequence[Mapping[str, AnyTreaty]], policies: Policies, face: Money) -> list[list[Cession]]:
    """Each layer applies to what those before it leave of `face`."""
    found: list[list[Cession]] = []
    kept, on_yrt = np.ones(len(policies)), np.zeros(len(policies))
    for layer in layers:
        left = np.maximum(kept - on_yrt, 0.0)
        taken = [_cession(name, treaty, policies, face, left, kept) for name, treaty in layer.items()]
        _refuse_excess(taken, policies, left * face)
        coinsured = sum(each.part for each in taken if each.coinsures)
        found = [
            [each if each.coinsures else replace(each, share=each.share * (1 - coinsured)) for each in earlier]
            for earlier in found
        ]
        found.append(taken)
        kept = kept - sum(each.share for each in taken if each.coinsures)
        on_yrt = on_yrt * (1 - coinsured) + sum(each.share for each in taken if not each.coinsures)
    return found


def _cession(name: str, treaty: AnyTreaty, policies: Policies, face: Money, left: Floats, kept: Floats) -> Cession:
    """`left` is the share of the `face` that is still at risk, and `kept` the share that is not coinsured."""
    covered = treaty.covers(policies)
    if treaty.amount is not None:
        above = treaty.amount.of(policies, blank=0.0) * covered
    else:
        retention = treaty.retention.by_year(policies, covered[:, None])[:, 0]
        above = np.maximum(left * face - retention, 0.0) * covered
    share = np.full(len(policies), treaty.share)
    if treaty.limit is not None:
        share = np.minimum(share, ratio(np.full(len(policies), treaty.limit), above))
    if isinstance(treaty, Coinsurance):
        part = np.minimum(share * ratio(above, left * face), 1.0) if treaty.by_face else share * covered
        return Cession(name, treaty, share * above, part, part * kept)
    part = share * ratio(above, face)
    return Cession(name, treaty, share * above, part, part)


def _refuse_excess(taken: Sequence[Cession], policies: Policies, available: Money) -> None:
    reinsured = sum(each.face for each in taken)
    columns = [each.treaty.amount.name for each in taken if each.treaty.amount is not None]
    assert isinstance(reinsured, np.ndarray)

    def why(row: int) -> str:
        names = ", ".join(each.name for each in taken if each.face[row])
        return f"has {reinsured[row]:,.2f} reinsured under {names}, and only {available[row]:,.2f} left to reinsure"

    excess = reinsured > available * (1 + ROUNDING) + FEW_CENTS
    remedy = "Correct the amounts, or the treaties' shares and order."
    policies.refuse(excess, "Over-reinsured", why, next(iter(columns), "face_amount"), remedy)
