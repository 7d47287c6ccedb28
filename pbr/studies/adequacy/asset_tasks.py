"""What a worker does with assets: run each segment on one chunk of scenarios, and solve for its shortfalls."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cluster import Shelf
from cluster.shelf import Arrays
from pbr.products.flows import yearly
from pbr.studies.adequacy.surplus import TESTS, Account, Backing, additional_reserve, discount, immaterial
from pbr.valuation.tasks.chunks import Chunk
from pbr.valuation.tasks.liabilities import LAYERS, net_cash


@dataclass(frozen=True, eq=False)
class Company:
    """Every segment on one chunk of scenarios. `liabilities` is the key of their sums."""

    backings: Sequence[Backing]
    liabilities: str
    chunk: Chunk
    years: int

    def accounts(self, shelf: Shelf) -> list[Account]:
        economy, arrays = self.chunk.economy(shelf, 12 * self.years), shelf.load(self.liabilities)
        found = []
        for number, backing in enumerate(self.backings):
            own = of_segment(arrays, number)
            balances = (own[name] for name in ("held_apart", "reserves", "deferred"))
            found.append(Account(backing, economy, *net_cash(own, list(LAYERS)), *balances))
        return found


def of_segment(arrays: Arrays, number: int) -> Arrays:
    return {name.split("/", 1)[1]: values for name, values in arrays.items() if name.startswith(f"{number}/")}


def run_assets(shelf: Shelf, company: Company) -> Arrays:
    accounts = company.accounts(shelf)
    paths = [account.run() for account in accounts]
    economy = accounts[0].economy
    found: Arrays = {
        "discount": discount(accounts, paths),
        "immaterial": np.array(immaterial(accounts)),
        "treasury_1y": economy.yields(1.0, every=12),
        "treasury_20y": economy.yields(20.0, every=12),
    }
    for number, (account, path) in enumerate(zip(accounts, paths, strict=True)):
        reserves = account.reserves.copy()
        reserves[0] += account.backing.additional
        own = {
            "surplus": account.surplus(path),
            "assets": path.assets[::12] + account.held_apart,
            "debt": path.debt[::12],
            "reserves": reserves,
            "deferred_premium_asset": account.deferred,
            "imr": account.imr,
            "tax_payable": account.tax_payable(path),
            "held_apart": account.held_apart,
            "investment_income": path.yearly_return,
            "tax": yearly(path.tax),
        }
        found |= {f"{number}/{name}": values for name, values in own.items()}
        found[f"earned/{number}"] = path.portfolio_rate
    return found


def solve_segment(shelf: Shelf, company: Company, assets: str, number: int) -> Arrays:
    """What one segment would need if it stood alone."""
    account, factors = company.accounts(shelf)[number], shelf.load(assets, ["discount"])["discount"]
    return {test: additional_reserve([account], [1.0], factors, test) for test in TESTS}


def solve_total(shelf: Shelf, company: Company, assets: str, shares: Mapping[str, Sequence[float]]) -> Arrays:
    """What the company needs when one segment's surplus may meet another's shortfall."""
    accounts, factors = company.accounts(shelf), shelf.load(assets, ["discount"])["discount"]
    return {
        test: additional_reserve(accounts, own, factors, test) if any(own) else np.zeros(company.chunk.size)
        for test, own in shares.items()
    }
