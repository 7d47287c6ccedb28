"""20,000 mixed holdings against 20,000 of the example's ULSG policies, on the same 1,000 scenarios.

    python -m benchmarks.assets

Each is the CPU time of one projection, after one that compiles. The holdings' includes working out their statement
values and their tables of prices. It also measures the error of each grouping of holdings.
"""

import resource
import tempfile
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any
from unittest import mock

import numpy as np
import pandas as pd

import pbr
from benchmarks.timing import verdict
from pbr.arrays import Dates, Ints, Mask
from pbr.assets.model import AssetModel
from pbr.assets.portfolio import Portfolio
from pbr.example.assets import RATINGS
from pbr.example.lines import DATE
from pbr.products.economy import Economy
from pbr.projection.requests import CASH_ONLY
from pbr.valuation.preflight import Layout, lay_out
from pbr.valuation.tasks.chunks import CHUNK

COUNT, SCENARIOS = 20_000, 1_000
MIX = {"bullet": 0.3, "make_whole": 0.2, "callable": 0.2, "pool": 0.15, "tranche": 0.05, "floating": 0.1}


def mixed_bonds(count: int, value: float, rng: np.random.Generator) -> pd.DataFrame:
    """A bond file with every kind of security, in the shares of `MIX`."""
    kind = np.array(list(MIX))[np.searchsorted(np.cumsum(list(MIX.values())), (np.arange(count) + 0.5) / count)]
    pooled, floating = np.isin(kind, ["pool", "tranche"]), kind == "floating"
    months = np.select(
        [pooled, floating], [rng.integers(180, 361, count), rng.integers(12, 145, count)], rng.integers(12, 361, count)
    )
    shares, spreads = np.array(list(RATINGS.values())).T
    rating = rng.choice(len(RATINGS), count, p=shares)
    spread = (spreads[rating] * rng.uniform(0.85, 1.15, count)).round(4)
    coupon = np.rint(800 * (np.where(floating, 0.04, rng.uniform(0.03, 0.055, count)) + spread)) / 800
    weights = rng.uniform(0.5, 1.5, count)
    book = value * weights / weights.sum()

    def day(months: Ints) -> Dates:
        return (np.datetime64(DATE, "M") + months + 1).astype("datetime64[D]") - 1

    def where(rows: Mask, values: Any) -> pd.Series:
        return pd.Series(np.broadcast_to(values, count)).where(rows)

    senior = rng.choice([0.0, 0.3, 0.6], count)
    bonds = {
        "asset_id": [f"{name.upper()}-{number:03}" for number, name in enumerate(kind, 1)],
        "par": np.rint(book / rng.uniform(0.97, 1.03, count)).astype(np.int64),
        "book_value": book.round(2),
        "coupon": coupon.round(5),
        "maturity_date": day(months),
        "rating": np.array(list(RATINGS))[rating],
        "spread": spread,
        "coupon_frequency": np.select([pooled, floating], [12, 4], 2),
        "call_date": where(kind == "callable", day(months // 3)),
        "call_price": where(kind == "callable", rng.choice([100, 101, 102], count)),
        "make_whole_spread": where(kind == "make_whole", 0.002),
        "floating_index": where(floating, "sofr"),
        "floating_margin": where(floating, spread),
        "coupon_cap": where(floating, 0.09),
        "base_psa": where(pooled, 10 * rng.integers(10, 20, count)),
        "loan_rate": where(pooled, (coupon + 0.005).round(5)),
        "loan_age": where(pooled, 360 - months),
        "senior_share": where(kind == "tranche", senior),
        "junior_share": where(kind == "tranche", (0.6 - senior).round(1)),
    }
    return pd.DataFrame(bonds)


def seconds(work: Callable[[], object]) -> float:
    start = time.process_time()
    work()
    return time.process_time() - start


def economies(layout: Layout) -> list[Economy]:
    starts = range(0, SCENARIOS, CHUNK)
    source = layout.scenarios.stochastic
    return [Economy.of(source.block(start, min(start + CHUNK, SCENARIOS), layout.months)) for start in starts]


def project_policies(layout: Layout, economy: Economy) -> None:
    for block in layout.groups[0].blocks:
        book = layout.books[block.plan]
        run = book.run(block.policies, economy)
        run.compute(book.outputs(run.model, CASH_ONLY))


def project_holdings(portfolio: Portfolio, economy: Economy) -> None:
    """Against benefits that make it sell as it goes."""
    value = portfolio.holdings.value
    benefits = np.full((economy.months, 1), -value / 150)
    AssetModel(portfolio, economy, 0 * benefits, benefits).run(value)


def grouping_error(grouped: Portfolio, apart: Portfolio, economy: Economy) -> None:
    value = apart.holdings.value
    benefits = np.full((360, 1), -value / 150)
    enough = [AssetModel(each, economy, 0 * benefits, benefits, repays=True).just_enough() for each in (grouped, apart)]
    errors = enough[0] / enough[1] - 1
    print(
        f"  the assets that just pay level benefits differ by {errors.mean():+.4%}, and at most {abs(errors).max():.4%}"
    )


def main() -> None:
    with tempfile.TemporaryDirectory() as name:
        path = pbr.write_example(Path(name) / "ulsg", policies=COUNT, scenarios=SCENARIOS, product="ulsg")
        layout = lay_out(pbr.load(path))
        (segment,), chunks = layout.portfolios, economies(layout)

        def assets_of(bonds: pd.DataFrame, **keys: object) -> Callable[[], Portfolio]:
            bonds.to_csv(path.parent / "mixed.csv", index=False)
            keys |= {"bonds": "mixed.csv", "equities": {}}
            settings = pbr.load(
                path, {f"assets.segments.{segment}.{key}": given for key, given in keys.items()}
            ).settings
            return lambda: settings.assets.portfolio(segment, settings.valuation.date)[0]

        bonds = mixed_bonds(COUNT, 1e9, np.random.default_rng(0))
        mixed = assets_of(bonds)

        def holdings(chunks: list[Economy]) -> None:
            portfolio = mixed()
            for economy in chunks:
                project_holdings(portfolio, economy)

        holdings([chunks[0].only(0)])
        of_holdings = seconds(lambda: holdings(chunks))
        megabytes = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
        project_policies(layout, chunks[0].only(0))
        of_policies = seconds(lambda: [project_policies(layout, economy) for economy in chunks])
        print(f"Holdings {of_holdings:.1f} s, policies {of_policies:.1f} s")
        verdict(f"Holdings cost {of_holdings / of_policies:.2f} of policies", "at most 1", of_holdings <= of_policies)
        verdict(f"Peak memory {megabytes:,.0f} MB", "under 1,000", megabytes < 1000)

        pools = bonds[bonds["base_psa"].notna()]
        print(f"{len(pools):,} pools and tranches, grouped and apart:")
        grouping_error(assets_of(pools)(), assets_of(pools, group_pools=False)(), chunks[0])
        plain = bonds[bonds["asset_id"].str.startswith("BULLET")].drop(columns="coupon_frequency")
        print(f"{len(plain):,} plain bonds, priced a year's worth at a time and one by one:")
        with mock.patch("pbr.assets.bonds.starting.is_plain", lambda rows: np.zeros(len(rows), dtype=bool)):
            one_by_one = assets_of(plain)()
        grouping_error(assets_of(plain)(), one_by_one, chunks[0])


if __name__ == "__main__":
    main()
