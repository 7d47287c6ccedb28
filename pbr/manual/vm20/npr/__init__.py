"""The net premium reserve (VM-20 §3), policy by policy."""

from pbr.manual.vm20.npr.categories import category, material_guarantee, vm20_category
from pbr.manual.vm20.npr.deterministic_test import deterministic_test_premiums
from pbr.manual.vm20.npr.mortality import claims_value, comparison_rates
from pbr.manual.vm20.npr.reserve import NetPremiumReserve, net_premium_reserve

__all__ = [
    "NetPremiumReserve",
    "category",
    "claims_value",
    "comparison_rates",
    "deterministic_test_premiums",
    "material_guarantee",
    "net_premium_reserve",
    "vm20_category",
]
