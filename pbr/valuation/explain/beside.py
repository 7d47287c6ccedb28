"""What the books carry for a row beside its reserve held: other reserves, treaties and premiums."""

from collections.abc import Mapping
from math import isnan

from pbr.formulaic.reserves import Reserves
from pbr.products.policies import Policies
from pbr.results.schema import PREMIUMS
from pbr.valuation import accounts
from pbr.valuation.explain.stored import Stored
from pbr.valuation.floors import PlanBasis

ON_TOP = {
    "rider_reserve": "Riders valued apart",
    "immediate_claims_reserve": "Immediate payment of claims (AG 32)",
    "ag38_8d_reserve": "Excess of the deterministic reserve of AG 38 §8D",
    "non_deduction_reserve": "Non-deduction of deferred premiums (unconfirmed)",
    "dividend_deposit_liability": "Dividends on deposit",
}
UNPAID = {
    name: variable.long_name + " (unconfirmed)" * (not name.startswith(("deferred", "ceded")))
    for name, variable in PREMIUMS.items()
    if not name.startswith("non_deduction")
}


def beside(
    basis: PlanBasis, policy: Policies, reserves: Reserves, stored: Stored | None, *, under_vm20: bool
) -> dict[str, dict[str, float]]:
    """By heading. A figure is left out if it is nil, or was not computed."""
    if stored:
        figures, proviso = {name: stored[name] for name in (*ON_TOP, *UNPAID)}, ""
    else:
        labelled = accounts.explained(basis, basis.cessions.own_part(policy), reserves)
        figures = {name: float(labelled[variable.long_name][0]) for name, variable in PREMIUMS.items()}
        proviso = ", if it held its net premium reserve" if under_vm20 else ", if it held its formulaic reserve"
    found = {
        "Held on top of the reserve, for the whole row": _labelled(figures, ON_TOP) if stored else {},
        "The row's share of its group's reinsurance": stored.by_treaty() if stored else {},
        f"The row's premium assets and liabilities{proviso}": _labelled(figures, UNPAID),
    }
    return {heading: own for heading, own in found.items() if own}


def _labelled(figures: Mapping[str, float], labels: Mapping[str, str]) -> dict[str, float]:
    return {label: figures[name] for name, label in labels.items() if figures[name] and not isnan(figures[name])}
