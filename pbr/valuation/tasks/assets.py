"""What a worker does with assets: run each segment of a group against its summed liabilities."""

from collections.abc import Sequence

import numpy as np

from cluster import Shelf
from cluster.shelf import Arrays
from pbr.assets.model import AssetModel, Portfolio
from pbr.manual.reserve import discount_factors, gross_premium_reserve, scenario_reserves
from pbr.products.flows import BENEFITS, CASH, HELD_APART, add, net, roll_forward_errors, summed
from pbr.valuation.tasks.chunks import Chunk
from pbr.valuation.tasks.liabilities import LAYERS, flows_in, net_cash

Cells = Sequence[tuple[Portfolio, str]]
"""Each segment's portfolio, and the key of its liabilities."""


def settle(
    shelf: Shelf, cells: Cells, chunk: Chunk, months: int, layers: Sequence[str], starting: Sequence[float] | None
) -> Arrays:
    """The deterministic reserve on each scenario, before PIMR, by both methods (VM-20 §4).

    The gross premium valuation is on the general account's `starting` assets, or else on those that just suffice.
    Liabilities that were projected without their monthly detail give the direct iteration alone.
    """
    economy = chunk.economy(shelf, months)
    kinds = [kind for layer in layers for kind in LAYERS[layer]]
    own: Arrays = {}
    totals, errors = [], []
    for cell, (portfolio, key) in enumerate(cells):
        arrays = shelf.load(key)
        model, flows = AssetModel(portfolio, economy, *net_cash(arrays, layers)), flows_in(arrays, "monthly")
        enough = model.just_enough()
        path = model.run(enough if starting is None else starting[cell])
        own[f"earned/{cell}"] = path.portfolio_rate
        totals.append({"direct_iteration": enough + arrays["held_apart"][0]})
        if not flows:
            continue
        apart, earned = summed(flows, HELD_APART, months + 1), path.earned_rate
        ceded = net(flows, "end", (kind for kind in kinds if kind not in LAYERS["direct"]))
        benefits = ((summed(flows, BENEFITS, months) - ceded) * discount_factors(earned)[1:]).sum(axis=0)
        own |= {f"enough/{cell}": enough, f"benefits/{cell}": benefits}
        own |= {f"earned_rate/{cell}": earned, f"invested/{cell}": path.assets[:-1] + path.opening}
        own |= {f"opening/{cell}": path.opening, f"closing/{cell}": path.closing}
        errors.append(roll_forward_errors(flows) | {"assets": path.roll_forward_error()})
        totals.append(
            {
                "gross_premium": gross_premium_reserve(path.opening, path.closing, earned) + apart[0],
                "benefits": benefits,
                "assets": path.assets + apart,
                "investment_income": path.income,
                "realized_gains": path.gains,
            }
            | {f"monthly/{kind.name}": values for kind, values in flows.items() if kind in kinds or kind not in CASH}
        )
    worst = {
        f"error/{name}": np.array(max(found.get(name, 0.0) for found in errors)) for each in errors for name in each
    }
    return add(totals) | own | worst


def accumulate(
    shelf: Shelf, cells: Cells, chunk: Chunk, months: int, layers: Sequence[str], starting: Sequence[float]
) -> Arrays:
    """Scenario reserves. The segments are summed before the greatest deficiency is taken (VM-20 §5.B)."""
    economy = chunk.economy(shelf, months)
    totals, own = [], {}
    for cell, (portfolio, key) in enumerate(cells):
        arrays = shelf.load(key)
        path = AssetModel(portfolio, economy, *net_cash(arrays, layers)).run(starting[cell])
        by_year = path.assets[::12] + arrays["held_apart"]
        totals.append({"assets": by_year, "investment_income": path.yearly_return})
        own[f"earned/{cell}"] = path.portfolio_rate
    total = add(totals)
    return total | own | {"scenario_reserve": scenario_reserves(total["assets"], economy.yields(1.0, every=12))}


def move_rates(shelf: Shelf, old: str, new: str, names: Sequence[str], step: float) -> Arrays:
    before, after = shelf.load(old, names), shelf.load(new, names)
    return {name: before[name] + step * (after[name] - before[name]) for name in names}
