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
from unittest import mock

import numpy as np
import pandas as pd

import pbr
from benchmarks.timing import verdict
from pbr.assets.model import AssetModel, Portfolio
from pbr.example.assets import mixed_bonds
from pbr.products.economy import Economy
from pbr.projection.requests import CASH_ONLY
from pbr.valuation.preflight import Layout, lay_out
from pbr.valuation.tasks.chunks import CHUNK

COUNT, SCENARIOS = 20_000, 1_000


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
