"""The `[groups]` and `[vm20]` sections: how each group of policies is tested and modeled."""

import datetime as dt
from typing import Annotated, Literal

from pydantic import Field

from pbr.files.settings import Section
from pbr.manual.vm20.early import Early
from pbr.tables.fields import Dollars, Share

PHASE_IN_MONTHS = 36
DECLARED_OVER_PROJECTED = 1.25
"""A dividend liability allows for no lapse or death, and may run a little beyond a year."""
Amount = Annotated[float, Field(strict=True)]


class PhaseIn(Section):
    """§2.J: the group's reserves at 1 January 2026 on that year's scenarios (1) and on the 2025 edition's (2)."""

    dr1: Amount
    dr2: Amount
    sr1: Amount
    sr2: Amount
    remaining: Share = 1.0
    """What is left of the business after a material sale or cession."""

    def amounts(self, date: dt.date) -> tuple[float, float]:
        """What is taken off the deterministic and the stochastic reserve."""
        passed = 12 * (date.year - 2026) + date.month - ((date + dt.timedelta(days=1)).month == date.month)
        left = self.remaining * max(PHASE_IN_MONTHS - passed, 0) / PHASE_IN_MONTHS
        return left * (self.dr1 - self.dr2), left * (self.sr1 - self.sr2)


class Group(Section):
    stochastic_exclusion: Literal["ratio_test", "certification", "recertification", "demonstration"] | None = None
    deterministic_exclusion: Literal["test", "certification"] | None = None
    compute: list[Literal["deterministic", "stochastic"]] = Field(default_factory=list)
    """Reserves to compute, and hold, even if the group is excluded from them."""
    additional_amount: Dollars = 0.0
    """Added to the stochastic reserve for material risks that the model leaves out (§5.E)."""
    stochastic_years: Annotated[int, Field(strict=True, ge=1)] | None = None
    """The last year end at which a deficiency counts. Any cut-off is a simplification under §2.G."""
    dividend_liability: Dollars | None = None
    """For dividends that are declared and not yet paid, before reinsurance (§7.C.6)."""
    phase_in: PhaseIn | None = None
    phase_in_before_reinsurance: PhaseIn | None = None
    """Needed with `phase_in` if the group has a treaty whose cash flows are projected."""

    def modeled_dividend_liability(self, first_year_dividends: float) -> float:
        """§7.C.6: only dividends that the model pays are taken off its reserves."""
        return min(self.dividend_liability or 0.0, DECLARED_OVER_PROJECTED * first_year_dividends)

    def before_reinsurance(self) -> "Group":
        return self.model_copy(update={"phase_in": self.phase_in_before_reinsurance or self.phase_in})


class Method(Section):
    deterministic: Literal["direct_iteration", "gross_premium"] = "direct_iteration"
    alternative_strategy: bool = True
    test_margins: bool = True
    starting_asset_tolerance: Annotated[float, Field(strict=True, gt=0, le=0.02)] = 0.001
    crediting_tolerance: Annotated[float, Field(strict=True, gt=0, le=0.01)] = 0.0005
    most_passes: Annotated[int, Field(strict=True, ge=2, le=100)] = 20
    early: Early | None = None
