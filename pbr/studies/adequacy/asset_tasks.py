"""What a worker does with assets: run each segment on one chunk of scenarios, and solve for its shortfalls."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

import numpy as np

from cluster import Shelf
from pbr.arrays import Floats, Money
from pbr.assets.model import AssetPath
from pbr.products.flows import yearly
from pbr.studies.adequacy.reserve_tasks import CompanyLiabilities
from pbr.studies.adequacy.surplus import TESTS, Account, Backing, additional_reserve, discount, immaterial
from pbr.valuation.tasks.chunks import Chunk
from pbr.valuation.tasks.liabilities import LAYERS
from pbr.valuation.tasks.records import Saved


@dataclass(frozen=True, eq=False)
class Company:
    """Every segment on one chunk of scenarios."""

    backings: Sequence[Backing]
    liabilities: Saved[CompanyLiabilities]
    chunk: Chunk
    years: int

    def account(self, shelf: Shelf, number: int) -> Account:
        economy = self.chunk.economy(shelf, 12 * self.years)
        own = self.liabilities.part(lambda company: company.segments[number]).load(shelf)
        opening, closing = own.cash.net(list(LAYERS))
        return Account(
            self.backings[number],
            economy,
            opening,
            closing,
            own.cash.held_apart,
            own.reserves,
            own.deferred,
            own.tax_reserves,
        )

    def accounts(self, shelf: Shelf) -> list[Account]:
        return [self.account(shelf, number) for number in range(len(self.backings))]


@dataclass(frozen=True, eq=False)
class Statement:
    """One segment by year and scenario, under the names of the store. Balances are from year 0, and flows from 1."""

    surplus: Money
    assets: Money
    debt: Money
    reserves: Money
    deferred_premium_asset: Money
    imr: Money
    tax_payable: Money
    held_apart: Money
    investment_income: Money
    tax: Money
    tax_reserves: Money | None


@dataclass(frozen=True, eq=False)
class Yields:
    """By year from 0 and scenario, under the names of the store."""

    discount: Floats
    treasury_1y: Floats
    treasury_20y: Floats


@dataclass(frozen=True, eq=False)
class AssetRun:
    segments: list[Statement]
    yields: Yields
    earned: list[Floats]
    """By segment: the portfolio's rates, which credited rates may follow."""
    ending_values: Money
    """By segment and scenario: the present value of the ending surplus."""
    immaterial: float


@dataclass(frozen=True, eq=False)
class Needed:
    by_test: dict[str, Money]
    """The additional reserve on each scenario."""


def run_assets(shelf: Shelf, company: Company) -> AssetRun:
    accounts = company.accounts(shelf)
    paths = [account.run() for account in accounts]
    segments = [_statement(account, path) for account, path in zip(accounts, paths, strict=True)]
    economy, factors = accounts[0].economy, discount(accounts, paths)
    return AssetRun(
        segments=segments,
        yields=Yields(factors, economy.yields(1.0, every=12), economy.yields(20.0, every=12)),
        earned=[path.portfolio_rate for path in paths],
        ending_values=np.stack([segment.surplus[-1] for segment in segments]) * factors[-1],
        immaterial=immaterial(accounts),
    )


def _statement(account: Account, path: AssetPath) -> Statement:
    reserves = account.reserves.copy()
    reserves[0] += account.backing.additional
    return Statement(
        surplus=account.surplus(path),
        assets=path.assets[::12] + account.held_apart,
        debt=path.debt[::12],
        reserves=reserves,
        deferred_premium_asset=account.deferred,
        imr=account.imr,
        tax_payable=account.tax_payable(path),
        held_apart=account.held_apart,
        investment_income=path.yearly_return,
        tax=yearly(path.tax),
        tax_reserves=account.tax_reserves,
    )


def solve_segment(shelf: Shelf, company: Company, assets: Saved[AssetRun], number: int) -> Needed:
    """What one segment would need if it stood alone."""
    account, factors = company.account(shelf, number), assets.part(lambda run: run.yields.discount).load(shelf)
    return Needed({test: additional_reserve([account], [1.0], factors, test) for test in TESTS})


def solve_total(
    shelf: Shelf, company: Company, assets: Saved[AssetRun], shares: Mapping[str, Sequence[float]]
) -> Needed:
    """What the company needs when one segment's surplus may meet another's shortfall."""
    accounts, factors = company.accounts(shelf), assets.part(lambda run: run.yields.discount).load(shelf)
    nothing = np.zeros(company.chunk.size)
    return Needed(
        {
            test: additional_reserve(accounts, own, factors, test) if any(own) else nothing
            for test, own in shares.items()
        }
    )
