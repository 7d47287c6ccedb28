"""The valuation file as a whole. Each section is declared by the layer that uses it."""

import datetime as dt
import difflib
from collections.abc import Iterable
from typing import Annotated, Any, Literal, Self

from pydantic import Field, StringConstraints, field_validator, model_validator

from cluster.settings import ClusterSettings
from pbr.assets.segments import Assets
from pbr.assumptions.settings import Assumptions
from pbr.files.settings import Section
from pbr.formulaic.reserves import Timing
from pbr.formulaic.universal.ag38_8d import Section8D
from pbr.inputs.inforce.reading import InforceSpec
from pbr.inputs.scenarios.settings import ScenarioSettings
from pbr.inputs.valuation_file.adequacy import AdequacySettings
from pbr.inputs.valuation_file.financing import Financing
from pbr.inputs.valuation_file.outside import OutsideReserve
from pbr.law.settings import Elections, InterestSources, Jurisdiction, Law, StateDates
from pbr.manual.vm20.groups import Group, Method
from pbr.notices.names import NOTICES, WARNINGS
from pbr.products.annuities.plan import DeferredAnnuity, GuaranteedInterestContract, ImmediateAnnuity
from pbr.products.traditional.plan import TraditionalPlan
from pbr.products.universal.features import StatedPlan
from pbr.projection.reinsurance import Cessions, Treaty

CATEGORIES = ("term", "ulsg", "other")
FORMULAIC_LIFE, ANNUITIES = "formulaic", "annuities"
"""The groups of business outside VM-20."""

AnyPlan = Annotated[
    TraditionalPlan | StatedPlan | DeferredAnnuity | ImmediateAnnuity | GuaranteedInterestContract,
    Field(discriminator="product"),
]


class Heading(Section):
    date: dt.date
    jurisdiction: Jurisdiction
    inforce: InforceSpec
    timing: Timing = "mean"
    floor: Literal["crvm", "npr"] = "crvm"
    carry: list[Annotated[str, StringConstraints(max_length=100, strict=True)]] = Field(default_factory=list)
    """Columns of the in-force that go to the results."""

    @field_validator("carry")
    @classmethod
    def _each_once(cls, names: list[str]) -> list[str]:
        for number, name in enumerate(names):
            if name != name.strip() or not any(map(str.isalnum, name)):
                raise ValueError(
                    f"{name!r} is not a heading. Give one with a letter or a figure, and no space round it."
                )
            if name.casefold() in map(str.casefold, names[:number]):
                raise ValueError(f"{name} is listed twice.")
        return names


class Acceptance(Section):
    """Why a warning does not make the reserve wrong. A reason alone accepts it for every plan."""

    reason: Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, strict=True)]
    plans: Annotated[list[str], Field(min_length=1)] | None = None

    @model_validator(mode="before")
    @classmethod
    def _bare_reason(cls, given: Any) -> Any:
        if not isinstance(given, str | dict) or (isinstance(given, str) and not given.strip()):
            raise ValueError("Give the reason for accepting it, in quotation marks. The filing prints it.")
        return {"reason": given} if isinstance(given, str) else given


class Settings(Section):
    valuation: Heading
    plans: Annotated[dict[str, AnyPlan], Field(min_length=1)]
    state: StateDates = Field(default_factory=StateDates)
    elections: Elections = Field(default_factory=Elections)
    interest: InterestSources = Field(default_factory=InterestSources)
    assumptions: Assumptions = Field(default_factory=Assumptions)
    vm20: Method = Field(default_factory=Method)
    ag38_8d: Section8D | None = None
    groups: dict[str, Group] = Field(default_factory=dict)
    reinsurance: dict[str, Treaty] = Field(default_factory=dict)
    outside: dict[str, OutsideReserve] = Field(default_factory=dict)
    assets: Assets | None = None
    scenarios: ScenarioSettings | None = None
    sensitivities: dict[str, dict[str, Any]] = Field(default_factory=dict)
    """Named changes to this file, by dotted key."""
    adequacy: AdequacySettings = Field(default_factory=AdequacySettings)
    financing: Financing = Field(default_factory=Financing)
    accept: dict[str, Acceptance] = Field(default_factory=dict)
    """Warnings, by name."""
    cluster: ClusterSettings = Field(default_factory=ClusterSettings)

    @property
    def law(self) -> Law:
        return Law(self.valuation.jurisdiction, self.elections, self.interest, self.state)

    def segment_of(self, plan: str) -> str | None:
        """None if the plan must name one and does not."""
        segments = list(self.assets.segments) if self.assets else []
        return self.plans[plan].segment or (segments[0] if len(segments) == 1 else None)

    @model_validator(mode="after")
    def _names_exist(self) -> Self:
        named_groups = [plan.group for plan in self.plans.values() if plan.group]
        faults = [
            *_unknown("assumptions.plans", self.assumptions.plans, "plan", self.plans),
            *_unknown("groups", self.groups, "group", [*CATEGORIES, *named_groups]),
        ]
        for name, plan in self.plans.items():
            segments = self.assets.segments if self.assets else {}
            faults += _unknown(f"plans.{name}.segment", filter(None, [plan.segment]), "asset segment", segments)
            if plan.group in (FORMULAIC_LIFE, ANNUITIES):
                faults.append(
                    f"plans.{name}.group: {plan.group} is kept for business outside VM-20. Choose another name."
                )
            faults += Cessions.of(self.reinsurance, name).faults(name, plan)
        for name, treaty in self.reinsurance.items():
            faults += _unknown(f"reinsurance.{name}.plans", treaty.plans, "plan", self.plans)
        for name, entry in self.outside.items():
            faults += _unknown(f"outside.{name}.plan", filter(None, [entry.plan]), "plan", self.plans)
            faults += _unknown(f"outside.{name}.labels", entry.labels, "carried column", self.valuation.carry)
        convertible = any(getattr(plan, "conversion", None) for plan in self.plans.values())
        if self.assumptions.conversion and not convertible:
            faults.append("assumptions.conversion: no plan is convertible. Give a term plan its conversion period.")
        if self.assumptions.morbidity and not any(getattr(p, "accelerated_benefit", None) for p in self.plans.values()):
            faults.append("assumptions.morbidity: no plan has an accelerated_benefit.")
        targets = any(getattr(plan, "target_premium", None) for plan in self.plans.values())
        if self.assumptions.excess_commission and not targets:
            faults.append("assumptions.excess_commission: no plan has a target_premium, above which it is paid.")
        faults += self.financing.faults(self.reinsurance, self.plans)
        faults += _unknown("accept", self.accept.keys() - NOTICES, "warning", sorted(WARNINGS))
        for name, acceptance in self.accept.items():
            faults += _unknown(f"accept.{name}.plans", acceptance.plans or (), "plan", self.plans)
        if faults:
            raise ValueError(" ".join(faults))
        return self


def _unknown(key: str, names: Iterable[str], noun: str, known: Iterable[str]) -> list[str]:
    known = list(dict.fromkeys(known))
    return [
        f"{key}: there is no {noun} {name!r}. "
        + (f"Did you mean {near[0]}?" if near else f"The {noun}s are {', '.join(known) or 'not given'}.")
        for name in names
        if name not in known
        for near in [difflib.get_close_matches(name, known, 1)]
    ]
