"""The credit that each treaty gives against a policy's formulaic floor or net premium reserve (VM-20 §8.B)."""

from collections.abc import Callable
from dataclasses import dataclass

import numpy as np

from pbr.arrays import Floats, Money, ratio
from pbr.products.policies import Policies
from pbr.projection.reinsurance.cessions import Cessions
from pbr.projection.reinsurance.treaties import YearlyRenewableTerm

UnearnedCost = Callable[[int | None], Money]
"""The cost of a policy's whole amount at risk for the time that is paid for, given a treaty's `premium_mode`."""


@dataclass(frozen=True, eq=False)
class Credits:
    """For one policy of each row."""

    reserve: Money
    """After the credits, as is the next."""
    deferred: Money
    ceded: dict[str, Money]
    """By treaty, the reserve on what it takes. It is a credit, unless the treaty is modco."""
    modco: Money
    """The part of the `reserve` that is kept for reinsurers."""
    modco_deferred: Money
    unprojected_yrt: Money
    """The credit for YRT whose cash flows are not projected, less what later coinsurers take over."""

    @classmethod
    def of(
        cls, cessions: Cessions, policies: Policies, reserve: Money, deferred: Money, cost: UnearnedCost
    ) -> "Credits":
        """Coinsurance takes its share of what is left, and YRT the unearned cost of its share, while any is left."""
        nothing = np.zeros(len(policies))
        ceded: dict[str, Money] = {}
        left, unprojected, coinsured, modco_share = reserve, nothing, nothing, nothing
        for layer in cessions.ceded_layers(policies) if cessions.ceded else ():
            coinsurance = [each for each in layer if each.coinsures]
            ceded |= {each.name: each.part * left for each in coinsurance}
            for each in coinsurance:
                left = left - ceded[each.name]
                if each.treaty.type == "modco":
                    modco_share = modco_share + each.share
                else:
                    coinsured = coinsured + each.share
            unprojected = unprojected * (1 - sum(each.part for each in coinsurance))
            wanted = {
                each: each.part * cost(each.treaty.premium_mode) * (not each.treaty.in_arrears)
                for each in layer
                if isinstance(each.treaty, YearlyRenewableTerm)
            }
            if wanted:
                whole = sum(wanted.values(), nothing)
                allowed = np.minimum(whole, left)
                left = left - allowed
                for each, amount in wanted.items():
                    ceded[each.name] = allowed * ratio(amount, whole)
                    unprojected = unprojected + ceded[each.name] * (not cessions.projects(each.treaty))
        modco = sum((ceded[name] for name in cessions.modco), nothing)
        return cls(left + modco, deferred * (1 - coinsured), ceded, modco, deferred * modco_share, unprojected)


def kept_share(cessions: Cessions, policies: Policies) -> Floats:
    """What coinsurance leaves of a dollar of reserve. Modco leaves it all."""
    one, none = np.ones(len(policies)), np.zeros(len(policies))
    return Credits.of(cessions, policies, one, none, lambda _: none).reserve
