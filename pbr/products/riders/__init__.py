"""The riders that a plan may offer. A policy has one if the in-force gives its amount or its premium."""

from typing import Self

import numpy as np
from pydantic import model_validator

from pbr.arrays import Floats, Ints
from pbr.files.settings import Section
from pbr.products.policies import Policies
from pbr.products.riders.accelerated import AcceleratedBenefit
from pbr.products.riders.supplemental import AccidentalDeath, Waiver
from pbr.products.riders.term import ChildRider, Cover, LifeRider, TermRider

__all__ = ["AcceleratedBenefit", "AccidentalDeath", "ChildRider", "LifeRider", "TermRider", "Waiver", "WithRiders"]


class WithRiders(Section):
    """The keys of a plan that offers riders."""

    accidental_death: AccidentalDeath | None = None
    waiver: Waiver | None = None
    term_rider: TermRider | None = None
    spouse_rider: TermRider | None = None
    child_rider: ChildRider | None = None
    accelerated_benefit: AcceleratedBenefit | None = None

    @model_validator(mode="after")
    def _suits_its_riders(self) -> Self:
        on_one_life = [key for key in self.riders_with_policy if key != "term_rider"]
        if on_one_life and getattr(self, "lives", "single") != "single":
            raise ValueError(f"{on_one_life[0]} is not supported on two lives. Only term_rider is, which insures both.")
        on_risk = self.accelerated_benefit and self.accelerated_benefit.charged_on == "amount_at_risk"
        if on_risk and "universal" not in getattr(self, "product", ""):
            raise ValueError('charged_on = "amount_at_risk" is for universal life. Give premium_rates on the face.')
        return self

    def loading_in_premiums(self, policies: Policies) -> Floats:
        """The modal loading that the in-force's premiums include, as a multiple."""
        return np.ones(len(policies))

    def covers(self, policies: Policies, coverage_years: Ints) -> list[Cover]:
        """Of the `life_riders` that some policy has."""
        riders = self.life_riders.items()
        found = [Cover.of(*rider, policies, coverage_years, self.loading_in_premiums(policies)) for rider in riders]
        return [cover for cover in found if len(cover.rows)]

    @property
    def life_riders(self) -> dict[str, LifeRider]:
        """Those that insure a life for a term, by key."""
        offered = {key: getattr(self, key) for key in ("term_rider", "spouse_rider", "child_rider")}
        return {key: rider for key, rider in offered.items() if rider is not None}

    @property
    def riders_with_policy(self) -> list[str]:
        """The keys of those that are valued and projected with their policy (Valuation Manual §II.6)."""
        elected = [key for key in ("accidental_death", "waiver") if getattr(getattr(self, key), "with_policy", False)]
        return [*elected, *self.life_riders, *(["accelerated_benefit"] if self.accelerated_benefit else [])]
