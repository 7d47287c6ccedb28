"""Coinsurance whose share differs by policy, or whose allowances differ by year."""

from pbr.arrays import Floats, Money
from pbr.compiler.definitions import Formula
from pbr.compiler.model import Model
from pbr.products.contracts import by_policy, by_policy_year, formula
from pbr.products.flows import BENEFITS
from pbr.projection.block import Block
from pbr.projection.month.treaties import parts


@by_policy(unit="share")
def coinsured_share(block: Block) -> Floats:
    """Under all the coinsurance, modco and funds withheld treaties."""
    return parts.total_share(block, parts.coinsured(block))


@by_policy_year(unit="share")
def allowance_rate(block: Block) -> Floats:
    """What the reinsurers pay back, as a share of the whole premium."""
    return parts.allowances(block, parts.coinsured(block))


@by_policy_year(unit="dollars")
def yearly_allowance(block: Block) -> Money:
    """What they pay for each policy in force."""
    return parts.allowances(block, parts.coinsured(block), per_policy=True)


@formula(unit="dollars")
def allowances(
    premiums: float, allowance_rate: float, covered: float, yearly_allowance: float, time_passes: bool
) -> float:
    """Expected from the reinsurers, at the month's start."""
    return premiums * allowance_rate + (covered * yearly_allowance / 12 if time_passes else 0.0)


@formula(unit="dollars")
def coinsurance_premiums(coinsured_share: float, premiums: float, allowances: float) -> float:
    """Expected premiums ceded, less allowances."""
    return coinsured_share * premiums - allowances


def _share_of(share: float, deaths: float, surrenders: float, maturities: float, dividends: float) -> float:
    """Expected from the reinsurers, at the month's end."""
    return share * (deaths + surrenders + maturities + dividends)


def _share_without_dividends(share: float, deaths: float, surrenders: float, maturities: float) -> float:
    """Expected from the reinsurers, at the month's end."""
    return share * (deaths + surrenders + maturities)


def benefits_of(model: Model) -> Formula:
    """`coinsurance_benefits`, for the kinds of benefit that the product has."""
    benefits = tuple(kind.name for kind in BENEFITS if kind.name in model)
    function = _share_of if "dividends" in benefits else _share_without_dividends
    meaning = "Expected benefits and dividends recovered, at the month's end."
    return Formula("coinsurance_benefits", function, ("coinsured_share", *benefits), "dollars", meaning)
