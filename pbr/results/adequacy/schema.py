"""Every variable of a cash flow test's store, and the figures that sum up a path of surplus."""

import numpy as np

from pbr.arrays import Floats, Money
from pbr.products.flows import CASH
from pbr.results.schema import GROUP, Schema, along, label

SCENARIO = along("scenario", "1", scenario="Scenario number")
SEGMENT = label("segment", "Asset segment")


def _in_total_and_alone(units: str, **long_names: str) -> Schema:
    alone = {f"segment_{name}": f"{meaning}, for the segment alone" for name, meaning in long_names.items()}
    return along("scenario", units, **long_names) | along("segment scenario", units, **alone)


SCOPE = GROUP | along(
    "group",
    formula_reserve="Reserve tested, outside VM-20",
    principle_based_reserve="Reserve tested, under VM-20",
    reinsurance_credit="Credit for reinsurance, of which the reserves are net",
    deferred_premium_asset="Net due and deferred premiums",
    dividend_deposit_liability="Dividends on deposit, which are tested with the reserves",
    rider_reserve="Rider reserves, which are not tested",
)
SUMMARY = (
    SCENARIO
    | SEGMENT
    | label("name", "Scenario", "scenario")
    | _in_total_and_alone(
        "USD",
        ending_surplus="Surplus at the horizon",
        ending_surplus_pv="Present value of the surplus at the horizon",
        lowest_surplus="Surplus at the year end at which its present value is lowest",
        additional_reserve="Further assets at the valuation date that leave no negative ending surplus",
        interim_reserve="Further assets at the valuation date that leave no negative surplus at any year end",
    )
    | _in_total_and_alone(
        "year",
        lowest_year="Year at whose end the present value of surplus is lowest",
        first_short_year="First year that ends with negative surplus; 0 if none does",
        short_years="Years that end with negative surplus",
    )
    | along(
        "segment",
        "1",
        additional_reserve_share="The segment's share of the additional reserve",
        interim_reserve_share="The segment's share of the interim reserve",
    )
    | along(
        "segment",
        portfolio_value="Statement value of the whole starting portfolio",
        additional_reserve_held="Additional reserve already held",
    )
)
PROJECTION = (
    SCENARIO
    | SEGMENT
    | along("year", "year", year="Projection year; flows are those of the year that ends then")
    | along("scenario year", "1/year", treasury_1y="One-year Treasury yield", treasury_20y="20-year Treasury yield")
    | along("scenario year", "1", discount="Present value of 1, at the segments' book yields after tax")
    | along(
        "segment scenario year",
        surplus="Assets and deferred premiums, less reserves, the IMR and tax payable",
        assets="Statement value of assets less debt, with policy loans and separate account assets",
        held_apart="Policy loans and separate account assets, less what is withheld from reinsurers at fixed interest",
        debt="Money borrowed",
        reserves="Statutory reserves, net of reinsurance",
        deferred_premium_asset="Net due and deferred premiums",
        imr="Interest maintenance reserve",
        tax_payable="Tax on gains realized at the year's end, which is paid with the next year's",
        investment_income="Net investment income and realized gains of the general account",
        tax="Income tax paid",
        tax_reserves="Tax reserves and dividends on deposit, if taxable income follows them",
        **{kind.name: kind.meaning for kind in CASH},
    )
)


def outcomes(surplus: Money, discount: Floats, immaterial: float) -> dict[str, np.ndarray]:
    """The last axis is the year from 0. A shortfall that is worth no more than `immaterial` today is rounding."""
    later, worth = surplus[..., 1:], (surplus * discount)[..., 1:]
    short, lowest = worth < -immaterial, worth.argmin(axis=-1)
    return {
        "ending_surplus": later[..., -1],
        "ending_surplus_pv": worth[..., -1],
        "lowest_surplus": np.take_along_axis(later, lowest[..., None], axis=-1)[..., 0],
        "lowest_year": lowest + 1,
        "first_short_year": (short.argmax(axis=-1) + 1) * short.any(axis=-1),
        "short_years": short.sum(axis=-1),
    }
