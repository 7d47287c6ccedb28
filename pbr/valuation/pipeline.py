"""A whole valuation as waves of tasks: policies first, then each VM-20 group, then groups that are taken as one."""

from collections.abc import Sequence
from dataclasses import dataclass, replace
from functools import cache
from math import isnan

import numpy as np

from cluster import Job
from pbr.assets.portfolio import Portfolio
from pbr.manual.reserve import DETERMINISTIC_SCENARIO
from pbr.manual.vm20.groups import Group
from pbr.projection.reinsurance import Cessions
from pbr.valuation.ag38_8d.reserve import Excess, excess_of
from pbr.valuation.blocks import ReserveGroup, by_plan, shelve_all
from pbr.valuation.modeling.liabilities import Liabilities
from pbr.valuation.modeling.model import Model
from pbr.valuation.modeling.pooling import pooled
from pbr.valuation.modeling.principle_based import Outcome, Subject, by_paragraph, on_higher_strategy, value_group
from pbr.valuation.preflight import Layout
from pbr.valuation.seriatim import Seriatim, value_policies
from pbr.valuation.tasks.chunks import Chunk, chunks, shelve_imported
from pbr.valuation.tasks.steps import Steps, together


@dataclass(frozen=True, eq=False)
class Valued:
    """A finished valuation. Its detail by scenario is still on the job's shelf."""

    job: Job
    layout: Layout
    seriatim: Seriatim
    net: dict[str, Outcome]
    gross: dict[str, Outcome]
    """Before reinsurance (VM-20 §8.D)."""
    chunks: Sequence[Chunk]
    """Of the stochastic scenarios; empty if no group needed them."""
    ag38_8d: Excess | None = None


def value(job: Job, layout: Layout, prefix: str = "base", *, controls: bool = True) -> Steps[Valued]:
    """`prefix` keeps this valuation's work apart from others in the job.

    Without `controls`, the margins and the X factors are not tested.
    """
    valuation, scenarios = layout.valuation, layout.scenarios
    shelve_all(job.shelf, prefix, (block for group in layout.groups for block in group.blocks))
    seriatim = yield from value_policies(job, prefix, valuation, layout.groups, controls=controls)
    excess = yield from _ag38_8d(job, layout, prefix, seriatim)
    if scenarios is None or layout.early:
        return Valued(job, layout, seriatim, {}, {}, (), excess)

    (tests,), (deterministic_scenario,) = (
        chunks(job.shelf, source, layout.months, layout.funds, prescribed_index_credits=True)
        for source in (scenarios.tests, scenarios.tests.select([DETERMINISTIC_SCENARIO]))
    )
    stochastic_chunks = cache(lambda: chunks(job.shelf, scenarios.stochastic, layout.months, layout.funds))

    def one_group(number: int, group: ReserveGroup) -> Steps[tuple[Outcome, Outcome]]:
        def total(name: str) -> float:
            return seriatim.total(name, group.blocks)

        model, alternative = model_of(job, f"{prefix}/{number}", prefix, layout, group, seriatim)
        model = yield from model.prepared(tests, ["deterministic", "stochastic"])
        subject = Subject(
            category=group.category,
            settings=valuation.settings.groups.get(group.name, Group()),
            date=valuation.settings.valuation.date,
            alternative=alternative,
            npr=total("npr"),
            deferred_premiums=total("deferred_premium_asset"),
            yrt_credit=total("unprojected_yrt_credit"),
            unmodeled=total("unmodeled_reserve"),
            dividends_kept=_dividends_kept(layout, group, seriatim),
            net_premiums=total("test_net_premiums"),
            gross_premiums=total("test_gross_premiums"),
            tests=tests,
            deterministic_scenario=deterministic_scenario,
            stochastic=stochastic_chunks,
        )
        net = yield from value_group(model, subject, test_margins=controls and model.method.test_margins)
        before = replace(
            subject,
            settings=subject.settings.before_reinsurance(),
            npr=total("npr_before_reinsurance"),
            deferred_premiums=total("deferred_premium_asset_before_reinsurance"),
            yrt_credit=0.0,
            unmodeled=total("unmodeled_reserve_before_reinsurance"),
            dividends_kept=1.0,
        )
        if not _projects_treaties(layout, group):
            return net, replace(net, subject=before)
        gross = yield from value_group((yield from model.before_reinsurance(tests)), before, test_margins=False)
        return net, gross

    outcomes = yield from together(one_group(number, group) for number, group in enumerate(layout.modeled))
    names = [group.name for group in layout.modeled]
    net, gross = (dict(zip(names, side, strict=True)) for side in zip(*outcomes, strict=True))
    numbers: dict[tuple[str, ...], int] = {}  # the same groups keep their keys, and their work, before reinsurance

    def one_paragraph(groups: dict[str, Outcome], *, before_reinsurance: bool) -> Steps[dict[str, Outcome]]:
        members = [group for group in layout.modeled if group.name in groups]
        if len(members) == 1 or isnan(groups[members[0].name].deterministic_reserve):
            return groups
        blocks = [block for group in members for block in group.blocks]
        whole = ReserveGroup(" with ".join(groups), members[0].category, blocks)
        number = numbers.setdefault(tuple(groups), len(numbers))
        model, alternative = model_of(job, f"{prefix}/pooled-{number}", prefix, layout, whole, seriatim)
        model = yield from model.prepared(tests, ["deterministic"])
        if before_reinsurance and _projects_treaties(layout, whole):
            model = yield from model.before_reinsurance(tests)
        return (yield from pooled(model, alternative, tests, groups))

    for side in (net, gross):
        found = yield from together(one_paragraph(own, before_reinsurance=side is gross) for own in by_paragraph(side))
        for groups in found:
            side.update(on_higher_strategy(groups))
    used = any(outcome.held.stochastic for outcome in net.values())
    return Valued(job, layout, seriatim, net, gross, stochastic_chunks() if used else (), excess)


def _ag38_8d(job: Job, layout: Layout, prefix: str, seriatim: Seriatim) -> Steps[Excess | None]:
    if layout.ag38_8d is None:
        return None
    scope, own = layout.ag38_8d
    assert own.scenarios is not None
    source = own.scenarios.tests.select([DETERMINISTIC_SCENARIO])
    (scenario,) = chunks(job.shelf, source, own.months, own.funds, prescribed_index_credits=True)
    model, _ = model_of(job, f"{prefix}/ag38-8d", prefix, own, scope.group, seriatim)
    cessions = {name: Cessions.of(layout.valuation.settings.reinsurance, name) for name in scope.group.plans}
    return (yield from excess_of(scope, model, scenario, seriatim, cessions))


def _projects_treaties(layout: Layout, group: ReserveGroup) -> bool:
    return any(layout.books[name].cessions.projected for name in group.plans)


def _dividends_kept(layout: Layout, group: ReserveGroup, seriatim: Seriatim) -> float:
    """What coinsurance leaves of the participating plans, by face amount."""
    whole = kept = 0.0
    for name, blocks in by_plan(group.blocks).items():
        book = layout.books[name]
        if book.assumptions.dividends is not None and "dividends" not in book.unused and not book.cessions.assumes_yrt:
            face = seriatim.total("face_amount", blocks)
            whole += face
            if book.cessions.uniform:
                kept += face * (1 - book.cessions.coinsured)
            else:
                kept += face - seriatim.total("coinsured_face", blocks)
    return kept / whole if whole else 1.0


def segments_of(layout: Layout, group: ReserveGroup) -> list[str]:
    return list(dict.fromkeys(str(layout.valuation.settings.segment_of(name)) for name in group.plans))


def segment_share(layout: Layout, group: ReserveGroup, segment: str, seriatim: Seriatim) -> float:
    """A segment's assets belong to all its policies, in proportion to their formulaic reserves."""
    settings = layout.valuation.settings

    def weights(member: ReserveGroup) -> np.ndarray:
        blocks = [block for block in member.blocks if settings.segment_of(block.plan) == segment]
        reserve = seriatim.total("crvm_floor_before_reinsurance", blocks)
        return np.array([reserve, sum(block.count for block in blocks), sum(block.size for block in blocks)])

    own, everyone = weights(group), np.sum([weights(member) for member in layout.groups], axis=0)
    by = np.flatnonzero(everyone > 0)[0]
    return float(own[by] / everyone[by])


def model_of(
    job: Job, prefix: str, policies: str, layout: Layout, group: ReserveGroup, seriatim: Seriatim
) -> tuple[Model, list[Portfolio]]:
    """The group's model on the company's strategy, and its portfolios on the alternative one."""
    settings = layout.valuation.settings
    assets, segments = settings.assets, segments_of(layout, group)
    assert assets is not None
    liabilities, company, alternative = [], [], []
    for cell, segment in enumerate(segments):
        blocks = [block for block in group.blocks if settings.segment_of(block.plan) == segment]
        liabilities.append(Liabilities.of(job, f"{prefix}/segment-{cell}", policies, layout.books, blocks))
        share = segment_share(layout, group, segment, seriatim)
        company.append(layout.portfolios[segment].share(share))
        alternative.append(replace(company[-1], strategy=assets.strategy(segment, alternative=True)))
    shelve_imported(job.shelf, company)
    differs = any(assets.segments[name].blend() != assets.segments[name].blend(alternative=True) for name in segments)
    scale = max(seriatim.total("npr_before_reinsurance", group.blocks), 1.0)
    cut_off = settings.groups.get(group.name, Group()).stochastic_years
    model = Model(job, group.name, prefix, liabilities, company, group.horizon, settings.vm20, scale, cut_off)
    return model, alternative if differs and settings.vm20.alternative_strategy else []
