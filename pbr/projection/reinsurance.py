"""Ceded reinsurance: coinsurance and yearly renewable term (VM-20 §8)."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import Annotated, Literal, Self

import numpy as np
from pydantic import Field, model_validator

from pbr.arrays import Floats, Money, ratio
from pbr.files.settings import Section
from pbr.products.flows import BENEFITS, Flows, Kind, months_of, summed
from pbr.products.policies import Policies
from pbr.tables.fields import Dollars, PerThousand, Share


class Ceded(Section):
    plans: Annotated[list[str], Field(min_length=1)]
    share: Share


class Coinsurance(Ceded):
    """The reinsurer takes `share` of premiums, benefits and dividends, and returns `allowance` of its premiums."""

    type: Literal["coinsurance"]
    allowance: Share = 0.0


class YearlyRenewableTerm(Ceded):
    """The reinsurer takes the death risk on `share` of the face amount over `retention`."""

    type: Literal["yrt"]
    retention: Dollars = 0.0
    guaranteed_rates: PerThousand | None = None
    """Without them the rates are not guaranteed, and the treaty earns only the NPR's credit (§8.C.18)."""

    @model_validator(mode="after")
    def _cedes_something(self) -> Self:
        if not self.share:
            raise ValueError("share is 0, so nothing is ceded. Remove the treaty.")
        return self


Treaty = Annotated[Coinsurance | YearlyRenewableTerm, Field(discriminator="type")]


@dataclass(frozen=True)
class Cessions:
    """One plan's treaties. Yearly renewable term applies to what coinsurance leaves."""

    coinsurance: Coinsurance | None = None
    yrt: YearlyRenewableTerm | None = None

    @classmethod
    def of(cls, treaties: Mapping[str, Treaty], plan: str) -> "Cessions":
        own = {name: treaty for name, treaty in treaties.items() if plan in treaty.plans}
        coinsurance = [treaty for treaty in own.values() if isinstance(treaty, Coinsurance)]
        yrt = [treaty for treaty in own.values() if isinstance(treaty, YearlyRenewableTerm)]
        if len(coinsurance) > 1 or len(yrt) > 1:
            raise ValueError(f"Plan {plan} is in the treaties {', '.join(own)}. It may have one of each type.")
        return cls(next(iter(coinsurance), None), next(iter(yrt), None))

    @property
    def coinsured(self) -> float:
        return self.coinsurance.share if self.coinsurance else 0.0

    @property
    def projects_yrt(self) -> bool:
        return self.yrt is not None and self.yrt.guaranteed_rates is not None

    @property
    def projected(self) -> bool:
        return self.coinsurance is not None or self.projects_yrt

    @property
    def kept(self) -> tuple[float, float, float]:
        """The share of premiums and of benefits that coinsurance leaves, and of the YRT flows that count."""
        allowance = self.coinsurance.allowance if self.coinsurance else 0.0
        return 1 - self.coinsured * (1 - allowance), 1 - self.coinsured, 1.0

    def yrt_share(self, policies: Policies) -> Floats:
        """The share of each policy's amount at risk that is ceded."""
        if self.yrt is None:
            return np.zeros(len(policies))
        kept = (1 - self.coinsured) * policies.face_amount
        return self.yrt.share * ratio(np.maximum(kept - self.yrt.retention, 0.0), policies.face_amount)

    def credit(self, policies: Policies, reserve: Money, unearned_cost: Money) -> tuple[Money, Money]:
        """§8.B: the ceded share of the reserve, and the unearned cost of the insurance that is ceded."""
        coinsured = self.coinsured * reserve
        return coinsured, np.minimum(self.yrt_share(policies) * unearned_cost, reserve - coinsured)

    def coinsurance_flows(self, flows: Flows) -> Flows:
        if self.coinsurance is None:
            return {}
        return {
            Kind.coinsurance_premiums: self.coinsured * (1 - self.coinsurance.allowance) * flows[Kind.premiums],
            Kind.coinsurance_benefits: self.coinsured * summed(flows, BENEFITS, months_of(flows)),
        }
