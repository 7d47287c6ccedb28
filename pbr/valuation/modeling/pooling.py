"""The one deterministic reserve of a paragraph of VM-20 §2.A that holds several groups.

Their own reserves do not add up to it. A profitable group borrows at the market's rates while another starts with bonds
at their book yield, and together they would hold fewer of those bonds, and less of the PIMR.
"""

from collections.abc import Mapping, Sequence
from dataclasses import replace

import numpy as np

from pbr.assets.portfolio import Portfolio
from pbr.errors import InputError
from pbr.manual.reserve import modeled_reserve
from pbr.valuation.modeling.model import HALF_A_CENT, LANE, Model
from pbr.valuation.modeling.principle_based import Outcome, Strategy, has_sound_rates
from pbr.valuation.tasks.chunks import Chunk
from pbr.valuation.tasks.steps import Steps, together


def pooled(
    model: Model, alternative: Sequence[Portfolio], tests: Chunk, groups: Mapping[str, Outcome]
) -> Steps[dict[str, Outcome]]:
    """The groups, with adjustments that add their reserves up to that of `model`, which has all their policies."""
    strategies = [_adjustments(model, tests, [group.strategies[0] for group in groups.values()])]
    if alternative:
        variant = model.variant("alternative", alternative)
        strategies.append(_adjustments(variant, tests, [group.strategies[-1] for group in groups.values()]))
    try:
        adjustments = yield from together(strategies)
    except InputError:  # credited rates settled for each group, so there is a reserve to hold, with a warning
        return {name: replace(group, pooling_unsettled=True) for name, group in groups.items()}
    by_group = zip(groups.items(), zip(*adjustments, strict=True), strict=True)
    return {name: replace(group, pooling=own) for (name, group), own in by_group}


def _adjustments(model: Model, tests: Chunk, parts: Sequence[Strategy]) -> Steps[list[float]]:
    """The difference is shared by the size of each group's assets or debt."""
    stochastic = sum(part.stochastic_reserve + part.pimr for part in parts)
    whole = yield from _deterministic_reserve(model, tests, stochastic)
    difference = whole - sum(part.deterministic_reserve for part in parts)
    sizes = np.abs([part.direct.reserves[LANE] for part in parts]) + HALF_A_CENT
    return (difference * sizes / sizes.sum()).tolist()


def _deterministic_reserve(model: Model, tests: Chunk, stochastic: float) -> Steps[float]:
    """Less PIMR, as for one group whose `stochastic` reserve before PIMR is that of the groups added up, or NaN."""
    run = yield from model.deterministic(tests)
    starting = model.split(run, modeled_reserve(run.reserves[LANE], stochastic))
    if model.method.deterministic == "gross_premium":
        by_gross_premiums = yield from model.deterministic(tests, starting)
        if has_sound_rates(model, by_gross_premiums):
            run = by_gross_premiums
    return float(run.reserves[LANE]) - sum(model.pimr(starting))
