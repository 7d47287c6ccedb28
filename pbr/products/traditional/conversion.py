"""A term policy's option to convert to permanent insurance, with no evidence of health."""

from typing import Annotated

import numpy as np
from pydantic import Field

from pbr.arrays import Ints
from pbr.files.settings import Section
from pbr.products.policies import Policies
from pbr.tables.fields import ZERO, Factors, Years, default

END_OF_LIFE = 121
"""The age at which the permanent policy matures."""


class ConversionOption(Section):
    """It ends at the earlier of `years` and `to_age`, and with the cover at the latest."""

    years: Years | None = None
    to_age: Years | None = None
    credit: Factors = default(ZERO)
    """Allowed against the new policy's premium, as a share of this policy year's annual-mode premium."""
    guaranteed_rates: Annotated[bool, Field(strict=True)]
    """Whether the term policy guarantees the premiums or nonforfeiture values of the permanent one."""

    def period(self, policies: Policies, cover: Ints) -> Ints:
        """Years from issue. It is 0 for a policy issued too old to have the option."""
        years = cover if self.years is None else np.minimum(cover, self.years)
        return years if self.to_age is None else np.clip(self.to_age - policies.issue_age, 0, years)
