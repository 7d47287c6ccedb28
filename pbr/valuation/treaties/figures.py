"""A block's figures by treaty, among its other amounts. A treaty goes by its place among those of the plan."""

from pbr.arrays import Money, ratio
from pbr.formulaic.reserves import Reserves
from pbr.products.policies import Policies
from pbr.projection.reinsurance import Cessions
from pbr.projection.reinsurance.treaties import YearlyRenewableTerm
from pbr.valuation import floors
from pbr.valuation.floors import PlanBasis, Reinsured, floor_of, npr_of

FACE, ON_FLOOR, ON_NPR = "reinsured_face", "floor_ceded", "npr_ceded"


def key(figure: str, cessions: Cessions, treaty: str) -> str:
    return f"{figure}_{list(cessions.treaties).index(treaty)}"


def faces(cessions: Cessions, policies: Policies) -> dict[str, Money]:
    """For one of the policies that a row counts. An assumed row counts fractions of policies."""
    if not cessions.treaties:
        return {}
    whole = cessions.assumed_share(policies)
    found = {key(FACE, cessions, each.name): each.face / whole for each in cessions.parts(policies)}
    coinsured = cessions.share_ceded(policies, "coinsurance", "modco", "funds_withheld")
    return found | {"coinsured_face": policies.face_amount * coinsured}


def assumed_parts(cessions: Cessions, policies: Policies) -> dict[str, Money]:
    """Each assumed treaty's part of the row's reserve."""
    whole = cessions.assumed_share(policies)
    return {each.name: each.share / whole for each in cessions.assumed_parts(policies)}


def ceded(figure: str, cessions: Cessions, reserve: Reinsured) -> dict[str, Money]:
    return {key(figure, cessions, name): amount for name, amount in reserve.credits.ceded.items()}


def explained(basis: PlanBasis, policy: Policies, reserves: Reserves, *, under_vm20: bool) -> dict[str, Money]:
    """Under labels for a reader. Of an assumed policy, the figures are the company's part."""
    cessions, own = basis.cessions, basis.cessions.assumed_share(policy)
    held: dict[str, Reinsured] = {"floor": floor_of(basis, policy, reserves)}
    if under_vm20:
        held["NPR"] = npr_of(basis, policy, reserves)
    found = {}
    for each in cessions.parts(policy):
        if not each.part[0]:
            continue
        found[f"{each.name}: face amount {each.treaty.direction}"] = each.face
        found[f"{each.name}: share"] = each.part
        for name, reserve in held.items():
            if each.treaty.assumed:
                found[f"{each.name}: {name} assumed"] = each.share * reserve.reserve_before_reinsurance
            else:
                if isinstance(each.treaty, YearlyRenewableTerm):
                    working = _unearned(basis, policy, reserves, each.treaty, on_npr=name == "NPR")
                    found |= {f"{each.name}: {label}, on the {name}": amount for label, amount in working.items()}
                what = "modco reserve" if each.treaty.type == "modco" else "credit"
                found[f"{each.name}: {what} on the {name}"] = own * reserve.credits.ceded[each.name]
    return found | {f"The {name} after reinsurance": own * reserve.reserve for name, reserve in held.items()}


def _unearned(
    basis: PlanBasis, policy: Policies, reserves: Reserves, treaty: YearlyRenewableTerm, *, on_npr: bool
) -> dict[str, Money]:
    """Of the whole policy. A treaty's credit is its share of the last figure, and at most the reserve that is left."""
    npr = floors.npr_before_reinsurance(basis, policy, reserves) if on_npr else None
    cost = floors.unearned_on_npr(basis, policy, npr) if npr else floors.unearned_on_floor(basis, policy, reserves)
    unearned = cost(treaty.premium_mode) * (not treaty.in_arrears)
    if basis.cessions.assumes_yrt:
        return {"unearned cost": unearned}
    if npr:
        at_risk, yearly = npr.amount_at_risk, npr.yearly_cost * npr.amount_at_risk
    else:
        at_risk, yearly = floors.tabular_cost(basis, policy, reserves)
    return {
        "policy's amount at risk": at_risk,
        "a year's tabular cost": yearly,
        "years of it unearned": ratio(unearned, yearly),
        "unearned cost": unearned,
    }
