"""The `[financing]` section: the security behind ceded term and ULSG reserves (AG 48). It changes no reserve."""

from collections.abc import Iterator, Mapping
from typing import Annotated, Literal, Self

from pydantic import Field, StringConstraints, model_validator

from pbr.files.settings import Section
from pbr.notices import Notice
from pbr.products.plans import Day, Plan
from pbr.projection.reinsurance import Treaty
from pbr.tables.fields import Dollars, Share

Flag = Annotated[bool, Field(strict=True)]
Reason = Annotated[str, StringConstraints(strip_whitespace=True, min_length=1, strict=True)]


class GuaranteeCession(Section):
    """A treaty that cedes the secondary guarantee alone, which `[reinsurance]` cannot describe."""

    plans: Annotated[list[str], Field(min_length=1)]
    share: Annotated[Share, Field(gt=0)] = 1.0
    reserve_ceded: Dollars
    """On its covered policies."""


class Security(Section):
    """Amounts are those held for the treaty's covered policies alone (§5A(7)), valued as §5B says."""

    exempt: Literal["3B", "3C", "3D", "3E", "3F"] | None = None
    """The subsection that exempts the reinsurer."""
    primary_security: Dollars | None = None
    other_security: Dollars = 0.0
    primary_added: Dollars = 0.0
    other_added: Dollars = 0.0
    """After the valuation date, and before the statement is due."""
    ceded_in_2014: Flag = False
    """Whether its issues before 2015 were ceded at 31 December 2014 under a treaty that would not have been exempt."""
    always_stochastic: Flag = False
    """§5A(1): takes the method of secondary guarantees for all its policies."""
    guarantee_only: GuaranteeCession | None = None

    @model_validator(mode="after")
    def _exempt_or_secured(self) -> Self:
        if self.exempt is None and self.primary_security is None:
            raise ValueError(
                'Give primary_security, even if it is 0, or the subsection that exempts it: exempt = "3C".'
            )
        if self.exempt and (unused := sorted(self.model_fields_set - {"exempt", "ceded_in_2014"})):
            raise ValueError(f"{unused[0]} has no effect on an exempt treaty. Remove it.")
        return self


class Financing(Section):
    treaties: dict[str, Security] = Field(default_factory=dict)
    model_787: Day | None = None
    """When that regulation took effect in the state of domicile."""
    exempt_plans: dict[str, Reason] = Field(default_factory=dict)
    """Those that §3A exempts for a reason that the plan's keys do not show, such as credit life."""
    add_deferred_premiums: Flag = True
    """Whether a modeled reserve is set against the NPR less deferred premiums, as in VM-20 §2.A, or the whole NPR."""

    def notices(self) -> Iterator[Notice]:
        if subject := [name for name, security in self.treaties.items() if not security.exempt]:
            fact = f"No reserve includes a liability for a shortfall of security (AG 48 §6B) on {', '.join(subject)}."
            yield Notice("financing_rule", fact, "Run pbr security, and enter any liability in the statement.")

    def faults(self, treaties: Mapping[str, Treaty], plans: Mapping[str, Plan]) -> Iterator[str]:
        named = list(self.exempt_plans)
        for name, security in self.treaties.items():
            key = f"financing.treaties.{name}"
            if security.guarantee_only:
                named += security.guarantee_only.plans
                for plan in (plan for plan in security.guarantee_only.plans if plan in plans):
                    if getattr(plans[plan], "secondary_guarantee", None) is None:
                        yield f"{key}: plan {plan} has no secondary guarantee to cede."
                if name in treaties:
                    yield f"{key}: a treaty with guarantee_only is not also given under [reinsurance]."
            elif name not in treaties or treaties[name].assumed:
                yield f"{key}: [reinsurance] cedes nothing under this name."
        yield from (f"financing: there is no plan {name!r}." for name in named if name not in plans)
