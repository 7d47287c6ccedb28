"""The actuarial method (AG 48 §5A): the covered policies as a valuation of their own, on the usual pipeline."""

from collections.abc import Iterator, Mapping
from dataclasses import dataclass, fields, replace
from functools import cached_property
from typing import Any, Literal

import numpy as np

from cluster import Job, Shelf
from pbr.arrays import Floats, ratio
from pbr.inputs.inforce.checks import rows_by_plan
from pbr.inputs.valuation import Valuation
from pbr.inputs.valuation_file.settings import Settings
from pbr.law.life import coverage_years
from pbr.law.settings import Law
from pbr.manual.financing import YRT_LIMITED_BEFORE, MethodLaw, actuarial_method, on_legal_table, yrt_reduction
from pbr.manual.vm20.groups import Group
from pbr.manual.vm20.paragraphs import Components
from pbr.notices import Notice
from pbr.products.plans import LifePlan
from pbr.products.policies import Policies
from pbr.products.universal.plan import UniversalPlan
from pbr.projection.reinsurance import Cessions, YearlyRenewableTerm
from pbr.studies.financing.cessions import ceded_of
from pbr.tables.by_policy import PolicyColumn
from pbr.tables.fields import ZERO
from pbr.valuation.blocks import key_of, unshelve
from pbr.valuation.floors import PlanBasis, formulaic_reserves, npr_before_reinsurance
from pbr.valuation.modeling.principle_based import Outcome
from pbr.valuation.pipeline import Valued, value
from pbr.valuation.preflight import Layout, lay_out
from pbr.valuation.seriatim import reserve_bases
from pbr.valuation.storing import totals
from pbr.valuation.tasks import costs
from pbr.valuation.tasks.records import task
from pbr.valuation.tasks.steps import Steps, Wave, together

Variant = Literal["whole", "later_yrt", "no_guarantee"]
"""The policies as they are; with exempt YRT on issues from 2017 alone; or without their secondary guarantees."""
ON_YRT = "ceded to {}"
"""No column of the user's can have such a name."""


@dataclass(frozen=True)
class Subject:
    """One treaty, or several as if they were one."""

    treaties: tuple[str, ...]
    plans: tuple[str, ...]
    share: float
    """Of the covered policies' face amount."""
    assets: Mapping[str, float]
    """By segment: its part of the portfolio."""


@dataclass(frozen=True, eq=False, repr=False)
class Covered(Valuation):
    """A subject's covered policies, before any reinsurance but exempt YRT.

    Each counts for its own share over the subject's, so the figures are those of whole policies under a plain quota
    share, and any other cession is weighted as it is ceded.
    """

    whole: Valuation
    subject: Subject
    variant: Variant

    @cached_property
    def law(self) -> Law:
        return MethodLaw.like(self.whole.law)

    def written_for(self, plan: str) -> dict[str, Any]:
        """What is assumed of a guarantee is not refused for a plan that has been parted from it."""
        return {} if self.variant == "no_guarantee" else super().written_for(plan)

    def pieces(self) -> Iterator[Policies]:
        for piece in self.whole.pieces():
            weight = np.zeros(len(piece))
            amounts = {name: np.zeros(len(piece)) for name, one in self.settings.reinsurance.items() if not one.assumed}
            for plan, rows in rows_by_plan(piece).items():
                if plan in self.subject.plans:
                    weight[rows], on_yrt = self._shares(plan, piece.take(rows))
                    for name in amounts.keys() & on_yrt.keys():
                        amounts[name][rows] = on_yrt[name]
            own = {**piece.own, **{ON_YRT.format(name): amount for name, amount in amounts.items()}}
            if weight.any():
                yield replace(piece, policy_count=piece.policy_count * weight, own=own).take(weight > 0)

    def _shares(self, plan: str, policies: Policies) -> tuple[Floats, dict[str, Floats]]:
        """Each policy's weight, and the face amount that each exempt YRT treaty has of it."""
        ceded = [one for name, one in ceded_of(self.whole, plan, policies).items() if name in self.subject.treaties]
        share = np.sum([one.covered_share for one in ceded], axis=0)
        self._require_same_cover(plan, policies.take(share > 0))
        face = policies.face_amount * Cessions.of(self.whole.settings.reinsurance, plan).assumed_share(policies)
        if self.variant == "later_yrt":
            face = face * (policies.issue_date >= YRT_LIMITED_BEFORE)
        amounts: dict[str, Floats] = {}
        for one in ceded:
            for name, part in one.exempt_yrt.items():
                amounts[name] = amounts.get(name, 0.0) + face * part * ratio(one.covered_share, share)
        return np.minimum(share, 1.0) / self.subject.share, amounts

    def _require_same_cover(self, name: str, policies: Policies) -> None:
        plan, own = self.whole.settings.plans[name], self.settings.plans[name]
        assert isinstance(plan, LifePlan) and isinstance(own, LifePlan)
        if len(policies):
            moved = coverage_years(plan, policies, self.whole.law) != coverage_years(own, policies, self.law)
            why = "is covered to the end of its valuation table, which would be another age on the 2017 CSO of AG 48"
            remedy = f"Give plans.{name} the contract's coverage_to_age, with a plan for each such age."
            policies.refuse(moved, "No end of cover", why, "plan", remedy)


def layout_of(whole: Valuation, subject: Subject, variant: Variant) -> Layout:
    parts = {item.name: getattr(whole, item.name) for item in fields(Valuation)}
    parts["settings"] = _settings(whole.settings, subject, variant)
    layout = lay_out(Covered(**parts, whole=whole, subject=subject, variant=variant))
    portfolios = {name: portfolio.share(subject.assets[name]) for name, portfolio in layout.portfolios.items()}
    return replace(layout, portfolios=portfolios)


def _settings(settings: Settings, subject: Subject, variant: Variant) -> Settings:
    plans = dict(settings.plans)
    for name in subject.plans:
        plan: Any = on_legal_table(plans[name])  # type: ignore[arg-type]
        plans[name] = (
            plan.model_copy(update={"secondary_guarantee": None, "group": None}) if variant == "no_guarantee" else plan
        )
    by_amount = {"share": 1.0, "retention": ZERO, "limit": None, "order": 1}
    treaties = {name: one for name, one in settings.reinsurance.items() if one.assumed}
    for name, treaty in settings.reinsurance.items():
        stated = settings.financing.treaties.get(name)
        if treaty.type == "yrt" and not treaty.assumed and (stated is None or stated.exempt):
            treaties[name] = treaty.model_copy(
                update=by_amount | {"amount": PolicyColumn(ON_YRT.format(name), "money")}
            )
    changes = {
        "plans": plans,
        "reinsurance": {name: one for name, one in treaties.items() if set(one.plans) & set(subject.plans)},
        "groups": {name: _group(settings, subject, name) for name in settings.groups},
        "vm20": settings.vm20.model_copy(update={"early": None}),
    }
    if settings.ag38_8d is not None:
        changes["ag38_8d"] = settings.ag38_8d.model_copy(update={"exemption": "The actuarial method is VM-20."})
    return settings.model_copy(update=changes)


def _group(settings: Settings, subject: Subject, name: str) -> Group:
    """The DR is always computed, and the SR always for guarantees. What the whole group takes off is not shared."""
    group, plans = settings.groups[name], [settings.plans[plan] for plan in subject.plans]
    guaranteed = any(isinstance(plan, UniversalPlan) and (plan.group or "ulsg") == name for plan in plans)
    traditional = any(not isinstance(plan, UniversalPlan) for plan in plans)
    elected = any(settings.financing.treaties[treaty].always_stochastic for treaty in subject.treaties)
    excludable = traditional and not (guaranteed or elected)
    return Group(
        stochastic_exclusion=group.stochastic_exclusion if excludable else None,
        additional_amount=group.additional_amount,
        stochastic_years=group.stochastic_years,
    )


@dataclass(frozen=True, eq=False)
class Method:
    """A subject's figures, before its share is taken."""

    amount: float
    yrt_reduction: float
    other_risks: float | None
    """The method without the secondary guarantees, if that was run."""
    groups: dict[str, Components]
    notices: list[Notice]


def method_of(job: Job, prefix: str, layouts: Mapping[Variant, Layout]) -> Steps[Method]:
    runs = (value(job, layout, f"{prefix}/{variant}", controls=False) for variant, layout in layouts.items())
    valued = dict(zip(layouts, (yield from together(runs)), strict=True))
    whole = valued["whole"]
    deferred = whole.layout.valuation.settings.financing.add_deferred_premiums

    def amount(outcomes: Mapping[str, Outcome]) -> float:
        groups = {name: outcome.components for name, outcome in outcomes.items()}
        return actuarial_method(groups, add_deferred_premiums=deferred)

    reduction = amount(whole.gross) - amount(whole.net)
    limit = yield from _limit_on_early_yrt(job, whole, f"{prefix}/whole")
    if later := valued.get("later_yrt"):
        on_later_issues = amount(later.gross) - amount(later.net)
    else:  # all the YRT is on one side of 2017
        on_later_issues = 0.0 if limit else reduction
    return Method(
        amount(whole.gross),
        yrt_reduction(reduction, on_later_issues, limit),
        amount(valued["no_guarantee"].gross) if "no_guarantee" in valued else None,
        {name: outcome.components for name, outcome in whole.gross.items()},
        totals.notices(whole, totals.summary(whole)),
    )


@dataclass(frozen=True)
class _Limit:
    amount: float


def _limit_on_early_yrt(job: Job, valued: Valued, prefix: str) -> Steps[float]:
    """§5A(4)(c): c / 2m on the issues before 2017. The blocks must be on the shelf, under `prefix`."""
    tasks = [
        task(f"{prefix}/limit/{block.number}", costs.FORMULAIC_POLICY * block.size, _limit, key_of(prefix, block), own)
        for block, basis in reserve_bases(valued.layout.valuation, valued.layout.groups).items()
        for own in [replace(basis, multiple=valued.seriatim.multiples.get(block.number, 1.0))]
        if basis.cessions.ceded
    ]
    yield Wave("formulaic reserves", tasks)
    return sum(each.result.load(job.shelf).amount for each in tasks)


def _limit(shelf: Shelf, key: str, basis: PlanBasis) -> _Limit:
    policies = unshelve(shelf, key)
    npr = npr_before_reinsurance(basis, policies, formulaic_reserves(basis, policies))
    cost = npr.yearly_cost * npr.amount_at_risk * policies.policy_count * (policies.issue_date < YRT_LIMITED_BEFORE)
    parts = basis.cessions.ceded_parts(policies)
    return _Limit(sum(float((each.part * cost).sum()) / (2 * _payments(each.treaty)) for each in parts))


def _payments(treaty: object) -> int:
    assert isinstance(treaty, YearlyRenewableTerm)
    return 12 // treaty.months_between_premiums
