"""Accidental death and waiver of premium benefits."""

import numpy as np

from pbr.arrays import Ints
from pbr.files.settings import Section
from pbr.products.policies import Policies
from pbr.products.riders.claim_tables import ByClaimYear
from pbr.tables.fields import Disablements, Years
from pbr.tables.mortality import Mortality


class Supplemental(Section):
    to_age: Years
    """The rider ends on the anniversary at this age, or with the policy."""
    with_policy: bool = False
    """Whether it is valued and projected with its policy, as the Valuation Manual's §II.6.B allows, and not apart."""

    def years(self, policies: Policies, coverage_years: Ints) -> Ints:
        return np.clip(self.to_age - policies.issue_age, 0, coverage_years)


class AccidentalDeath(Supplemental):
    rates: Mortality | None = None
    """The default is the table that the law names for the policy's issue date."""


class Waiver(Supplemental):
    """Waives each premium that falls due while the insured is disabled, if disablement comes before `to_age`."""

    disablement: Disablements
    """Yearly rates of a disability that outlasts the waiting period."""
    termination: ByClaimYear
    """Yearly rates of death or recovery, by age at disablement (`issue_age`) and its year (`policy_year`)."""
    benefit_to_age: Years | None = None
