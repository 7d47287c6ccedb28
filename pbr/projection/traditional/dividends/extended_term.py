"""Extended term insurance that earns no dividend at all, under `dividends.excess_on_extended_term = false`."""

from pbr.arrays import Mask
from pbr.products.contracts import by_policy, formula
from pbr.projection.traditional.inputs import TraditionalBlock


@by_policy(unit="flag")
def on_extended_term(block: TraditionalBlock) -> Mask:
    """By its `status`."""
    return block.policies.has_status("extended_term")


@formula(unit="dollars")
def participating_value(standard: float, on_extended_term: bool) -> float:
    """Nil on extended term."""
    return 0.0 if on_extended_term else standard
