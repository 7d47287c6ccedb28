"""One plan's treaties, taken together."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import combinations

import numpy as np

from pbr.arrays import Floats, Money
from pbr.products.flows import BENEFITS, CEDED_OPTIONS, Flows, Kind, months_of, summed
from pbr.products.plans import LifePlan, Plan
from pbr.products.policies import Policies
from pbr.products.traditional.plan import TraditionalPlan
from pbr.projection.reinsurance.shares import ROUNDING, Cession, in_layers
from pbr.projection.reinsurance.treaties import AnyTreaty, Coinsurance, YearlyRenewableTerm

FIRST_FACE = "face amount on the valuation date"
"""No column of the user's can have this name."""


def _face(policies: Policies) -> Money:
    return policies.own.get(FIRST_FACE, policies.face_amount)


@dataclass(frozen=True)
class Cessions:
    """Shares that are ceded are shares of the company's own part of a policy: the whole, or what it has assumed."""

    ceded: Mapping[str, AnyTreaty] = field(default_factory=dict)
    assumed: Mapping[str, AnyTreaty] = field(default_factory=dict)
    on_current_rates: bool = False
    """Whether YRT is projected though its rates are not guaranteed, as in a cash flow test."""
    only: str | None = None
    """The one ceded treaty whose cash flows count, for a reader."""

    @classmethod
    def of(cls, treaties: Mapping[str, AnyTreaty], plan: str) -> "Cessions":
        own = [(name, treaty) for name, treaty in treaties.items() if plan in treaty.plans]
        return cls({name: one for name, one in own if not one.assumed}, {name: one for name, one in own if one.assumed})

    @property
    def treaties(self) -> dict[str, AnyTreaty]:
        return {**self.assumed, **self.ceded}

    def before_reinsurance(self) -> "Cessions":
        """Before any is ceded (§8.D)."""
        return replace(self, ceded={})

    def modco_as_coinsurance(self) -> "Cessions":
        """With credit for the reserves that are kept for reinsurers."""
        credited = {name: one.model_copy(update={"type": "funds_withheld"}) for name, one in self.modco.items()}
        return replace(self, ceded={**self.ceded, **credited})

    # ---- What is true of the whole plan

    @property
    def coinsurance(self) -> list[Coinsurance]:
        return [treaty for treaty in self.ceded.values() if isinstance(treaty, Coinsurance)]

    @property
    def modco(self) -> dict[str, AnyTreaty]:
        return {name: treaty for name, treaty in self.ceded.items() if treaty.type == "modco"}

    @property
    def assumes_yrt(self) -> bool:
        return any(treaty.type == "yrt" for treaty in self.assumed.values())

    @property
    def unmodeled(self) -> bool:
        """Whether the plan is assumed on YRT that is not projected, and so neither is its retrocession (§8.C.18)."""
        return not all(map(self._has_rates, self.assumed.values()))

    def projects(self, treaty: AnyTreaty) -> bool:
        return self._has_rates(treaty) and not self.unmodeled

    def _has_rates(self, treaty: AnyTreaty) -> bool:
        if isinstance(treaty, Coinsurance):
            return True
        return (treaty.scale if self.on_current_rates else treaty.guaranteed_rates) is not None

    @property
    def projected(self) -> bool:
        """Whether any cash flow is ceded."""
        return any(map(self.projects, self.ceded.values()))

    @property
    def owes_fixed_interest(self) -> bool:
        return any(treaty.fixed_interest is not None for treaty in self.coinsurance)

    @property
    def cedes_loans(self) -> bool:
        return any(treaty.shares_loans for treaty in self.coinsurance)

    @property
    def has_whole_loans(self) -> bool:
        """Whether the company has all the loans of the policies that its rows count."""
        left_behind = any(isinstance(one, Coinsurance) and not one.shares_loans for one in self.assumed.values())
        return not (left_behind or self.cedes_loans)

    @property
    def cedes_balances(self) -> bool:
        """Whether the projection before reinsurance differs by more than its ceded flows."""
        return self.owes_fixed_interest or self.cedes_loans

    @property
    def layers(self) -> list[dict[str, AnyTreaty]]:
        """The ceded treaties in their order. With none stated, YRT applies to what coinsurance leaves."""
        places = {name: (one.order or 0, not one.order and one.type == "yrt") for name, one in self.ceded.items()}
        return [
            {name: self.ceded[name] for name in self.ceded if places[name] == place}
            for place in sorted(set(places.values()))
        ]

    # ---- Coinsurance that is alike for every policy and year is a share of the summed flows

    @property
    def uniform(self) -> bool:
        return not self.owes_fixed_interest and all(
            one.flat_allowances and not (one.by_face or one.dated or one.allowance_per_policy.values.any())
            for one in self.coinsurance
        )

    def _uniform_shares(self) -> Iterator[tuple[Coinsurance, float]]:
        kept = 1.0
        for layer in self.layers:
            shares = [(one, one.share * kept) for one in layer.values() if isinstance(one, Coinsurance)]
            kept -= sum(share for _, share in shares)
            yield from shares

    @property
    def coinsured(self) -> float:
        """Of a plan whose coinsurance is `uniform`, as are the next three."""
        return sum((share for _, share in self._uniform_shares()), 0.0)

    @property
    def _premiums_ceded(self) -> float:
        return sum((share * (1 - float(one.allowance.values[0])) for one, share in self._uniform_shares()), 0.0)

    @property
    def allowance_per_policy(self) -> float:
        return sum((share * float(one.allowance_per_policy.values[0]) for one, share in self._uniform_shares()), 0.0)

    def coinsurance_flows(self, flows: Flows) -> Flows:
        if not self.coinsurance:
            return {}
        options = {ceded: self.coinsured * flows[kind] for kind, ceded in CEDED_OPTIONS.items() if kind in flows}
        return options | {
            Kind.coinsurance_premiums: self._premiums_ceded * flows[Kind.premiums],
            Kind.coinsurance_benefits: self.coinsured * summed(flows, BENEFITS, months_of(flows)),
        }

    @property
    def kept(self) -> tuple[float, float, float]:
        """What `uniform` coinsurance leaves of premiums and benefits, and the weight of the treaties' formulas."""
        return (1 - self._premiums_ceded, 1 - self.coinsured, 1.0) if self.uniform else (1.0, 1.0, 1.0)

    @property
    def allowances_paid(self) -> tuple[float, float]:
        """Flat ones, on coinsurance assumed: of each premium, and yearly for a whole policy."""
        treaties = [one for one in self.assumed.values() if isinstance(one, Coinsurance)]
        flat = [(one.allowance.values[0], one.allowance_per_policy.values[0]) for one in treaties]
        of_premium, per_policy = np.average(flat, axis=0, weights=[one.share for one in treaties])
        return float(of_premium), float(per_policy)

    def by_issue_date(self, policies: Policies) -> Iterator[tuple[Policies, "Cessions"]]:
        """The policies that the same treaties cover, with those treaties, which then need no dates."""
        if not any(treaty.dated for treaty in self.treaties.values()):
            yield policies, self
            return
        covered = np.column_stack([treaty.covers(policies) for treaty in self.treaties.values()])
        kinds, kind = np.unique(covered, axis=0, return_inverse=True)
        for number, covers in enumerate(kinds):
            undated = {
                name: treaty.model_copy(update={"issued_from": None, "issued_to": None})
                for (name, treaty), applies in zip(self.treaties.items(), covers, strict=True)
                if applies
            }
            ceded = {name: one for name, one in undated.items() if not one.assumed}
            assumed = {name: one for name, one in undated.items() if one.assumed}
            yield policies.take(kind.ravel() == number), replace(self, ceded=ceded, assumed=assumed)

    # ---- Policy by policy

    def with_shares_fixed(self, policies: Policies) -> Policies:
        """For valuing them at later dates, when withdrawals may have lowered their face amounts."""
        if not any(treaty.by_face for treaty in self.treaties.values()):
            return policies
        return replace(policies, own={**policies.own, FIRST_FACE: policies.face_amount})

    def assumed_parts(self, policies: Policies) -> list[Cession]:
        """Shares of the whole policy."""
        return in_layers([self.assumed], policies, _face(policies))[0] if self.assumed else []

    def assumed_share(self, policies: Policies) -> Floats:
        """1 for business that the company wrote itself."""
        if not self.assumed:
            return np.ones(len(policies))
        share = np.sum([each.share for each in self.assumed_parts(policies)], axis=0)
        why = f"is of a plan that is assumed, and none of it is assumed under {' or '.join(self.assumed)}"
        remedy = "Correct the treaty's dates or amounts, exclude the row, or give direct business a plan of its own."
        policies.refuse(share == 0, "Not assumed", why, "plan", remedy)
        return share

    def own_part(self, policies: Policies) -> Policies:
        """A share of an assumed policy counts as that fraction of a policy."""
        if not self.assumed:
            return policies
        return replace(policies, policy_count=policies.policy_count * self.assumed_share(policies))

    def ceded_layers(self, policies: Policies) -> list[list[Cession]]:
        return in_layers(self.layers, policies, _face(policies) * self.assumed_share(policies))

    def ceded_parts(self, policies: Policies) -> list[Cession]:
        return [each for layer in self.ceded_layers(policies) for each in layer] if self.ceded else []

    def parts(self, policies: Policies) -> list[Cession]:
        """Those assumed, and then those ceded."""
        return [*self.assumed_parts(policies), *self.ceded_parts(policies)]

    def projected_parts(self, policies: Policies) -> list[Cession]:
        """The cessions that have cash flows on some of these policies."""
        parts = self.ceded_parts(policies) if self.projected else []
        return [
            each for each in parts if self.projects(each.treaty) and self.only in (None, each.name) and each.share.any()
        ]

    def traits(self, policies: Policies) -> list[np.ndarray]:
        """What tells apart the policies that need different treaties' rates."""
        return [each.share > 0 for each in self.parts(policies)]

    def share_ceded(self, policies: Policies, *types: str) -> Money:
        """Under treaties of these types."""
        shares = (each.share for each in self.ceded_parts(policies) if each.treaty.type in types)
        return sum(shares, np.zeros(len(policies)))

    # ---- What is refused

    def faults(self, name: str, plan: Plan) -> Iterator[str]:
        yield from self._unordered(name)
        for layer in (self.assumed, *self.layers):
            whole = {key: one for key, one in layer.items() if not one.by_face}
            for day in {one.dates[0] for one in whole.values()}:
                together = {key: one for key, one in whole.items() if one.dates[0] <= day <= one.dates[1]}
                if (share := sum(one.share for one in together.values())) > 1 + ROUNDING:
                    yield f"The treaties {', '.join(together)} together take {share:.1%} of plan {name}."
                    break
        if self.coinsurance and plan.product == "variable_universal_life":
            yield f"Plan {name} is coinsured, which is not supported for variable plans. YRT is."
        if self.owes_fixed_interest and (self.assumes_yrt or not isinstance(plan, TraditionalPlan)):
            yield (
                f"Plan {name} has a treaty with a fixed rate of interest, which is supported only on term, whole life "
                'and endowments. Write interest = "portfolio" if the reinsurer gets what the assets earn.'
            )
        if len({(one.type, self._has_rates(one)) for one in self.assumed.values()}) > 1:
            yield (
                f"Plan {name} is assumed under {', '.join(self.assumed)}, which must all be coinsurance, all YRT at "
                "guaranteed rates or all other YRT. Give each kind its own plan and rows."
            )
        if self.assumes_yrt and getattr(plan, "riders_with_policy", None):
            yield f"Plan {name} is assumed on YRT, which covers the base policy alone. Remove the plan's riders."
        if not isinstance(plan, LifePlan):
            yield from self._of_annuities(name)

    def _unordered(self, name: str) -> Iterator[str]:
        for (first, one), (second, other) in combinations(self.ceded.items(), 2):
            if not one.overlaps(other) or (one.order and other.order):
                continue
            alike = (one.type == "yrt") == (other.type == "yrt")
            if one.order or other.order or (alike and not (one.amount and other.amount)):
                yield (
                    f"Plan {name} is in the treaties {first} and {second}, which may cover the same policy. Give each "
                    "an order: the same number if they share it side by side, or a higher one to apply to what is left."
                )
                return

    def _of_annuities(self, name: str) -> Iterator[str]:
        for key, treaty in self.treaties.items():
            if isinstance(treaty, YearlyRenewableTerm):
                yield f"Plan {name} has no amount at risk to cede on yearly renewable term."
            elif treaty.by_face:
                yield f"Plan {name} has no face amount, so reinsurance.{key} can have no amount, retention or limit."
            elif not treaty.flat_allowances:
                yield f"Plan {name} is an annuity, so each allowance of reinsurance.{key} must be a single number."
