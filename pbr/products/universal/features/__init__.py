"""What some universal life plans have and others lack. See `pbr.products.features`."""

from typing import TYPE_CHECKING

from pbr.products.features import discovered, with_keys
from pbr.products.universal.plan import UniversalPlan

FEATURES = discovered(__name__, __path__)
OF_THE_FUND = tuple(each for each in FEATURES if each.__package__ == f"{__name__}.fund")
"""These build on whatever accounts the fund is held in, so they come last."""

if TYPE_CHECKING:
    StatedPlan = UniversalPlan
else:
    StatedPlan = with_keys(UniversalPlan, FEATURES, __name__, "StatedPlan")
