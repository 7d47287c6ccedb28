"""One VM-20 group, from its exclusion tests to its modeled reserves, before and after reinsurance."""

import datetime as dt
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field, replace

import numpy as np

from pbr.assets.portfolio import Portfolio
from pbr.assumptions.settings import MARGINS
from pbr.errors import InputError, Problem
from pbr.law.manual import EDITION_OF_2026
from pbr.manual.reserve import BASELINE_SCENARIO, collar, modeled_reserve
from pbr.manual.vm20 import exclusion
from pbr.manual.vm20.exclusion import RatioTest
from pbr.manual.vm20.groups import Group
from pbr.manual.vm20.paragraphs import Components, paragraphs
from pbr.products.flows import Kind
from pbr.valuation.modeling.model import LANE, Model, Run
from pbr.valuation.tasks.assets import Accumulated, Settled
from pbr.valuation.tasks.chunks import Chunk
from pbr.valuation.tasks.steps import Steps, together

NAN = float("nan")
WILDEST_MONTHLY_RATE = 0.5


@dataclass(frozen=True)
class Subject:
    """A group, with what the policy by policy stage found for it."""

    category: str
    settings: Group
    date: dt.date
    alternative: Sequence[Portfolio]
    """Each segment on the alternative strategy; empty if that is not to be run."""
    npr: float
    deferred_premiums: float
    yrt_credit: float
    """For treaties that are not projected (§8.C.18)."""
    unmodeled: float
    """Modco reserves (§8.C.14), and the NPR of YRT that is assumed and not projected (§8.C.18)."""
    dividends_kept: float
    """The share of its dividends that coinsurance leaves."""
    net_premiums: float
    gross_premiums: float
    tests: Chunk
    deterministic_scenario: Chunk
    stochastic: Callable[[], Sequence[Chunk]]
    """Called only if the group needs them, since picking the scenarios takes time."""

    def dividend_liability(self, first_year_dividends: float) -> float:
        return self.dividends_kept * self.settings.modeled_dividend_liability(first_year_dividends)


@dataclass(frozen=True)
class Strategy:
    """The modeled reserves on one investment strategy. They are NaN where they are not required."""

    name: str
    model: Model
    direct: Run[Settled]
    reported: Run[Settled]
    """The run whose earned rates and assets are shown: `direct`, or the gross premium valuation."""
    stochastic: Run[Accumulated] | None
    deterministic_reserve: float
    stochastic_reserve: float
    starting_assets: float
    segment_assets: list[float]
    """The general account's starting assets, by segment."""

    @property
    def pimr(self) -> float:
        return sum(self.model.pimr(self.segment_assets))

    @property
    def modeled(self) -> float:
        return modeled_reserve(self.deterministic_reserve, self.stochastic_reserve)


@dataclass(frozen=True)
class Outcome:
    subject: Subject
    tested: RatioTest
    """Before anything is taken off its reserves."""
    first_year_dividends: float
    """On the deterministic scenario, before reinsurance."""
    stochastic_excluded: bool
    deterministic_excluded: bool
    strategies: list[Strategy]
    """The company's comes first."""
    margins: dict[str, float] = field(default_factory=dict)
    """What each margin adds to the deterministic reserve."""
    on_alternative: bool = False
    """As `on_higher_strategy` decides."""
    pooling: Sequence[float] = (0.0,)
    """By strategy: its part of what the DR of its whole paragraph of §2.A has over the sum of its groups' own."""
    pooling_unsettled: bool = False
    """Whether that reserve could not be found."""

    @property
    def held(self) -> Strategy:
        """A group whose own strategy is the alternative has only the one."""
        return self.strategies[-1 if self.on_alternative else 0]

    @property
    def pooling_adjustment(self) -> float:
        return self.pooling[-1 if self.on_alternative else 0]

    @property
    def phase_in(self) -> tuple[float, float]:
        """§2.J: nothing is phased in for a reserve from which the group is excluded."""
        rule = self.subject.settings.phase_in
        deterministic, stochastic = rule.amounts(self.subject.date) if rule else (0.0, 0.0)
        return deterministic * (not self.deterministic_excluded), stochastic * (not self.stochastic_excluded)

    @property
    def dividend_liability(self) -> float:
        return self.subject.dividend_liability(self.first_year_dividends)

    @property
    def credits(self) -> float:
        """What is taken off every modeled reserve, once the starting assets are settled."""
        return self.subject.yrt_credit + self.dividend_liability - self.subject.unmodeled

    @property
    def ratio_test(self) -> RatioTest:
        return self.tested.less(self.held.pimr + self.credits)

    @property
    def deterministic_reserve(self) -> float:
        return self.held.deterministic_reserve + self.pooling_adjustment - self.phase_in[0] - self.credits

    @property
    def stochastic_reserve(self) -> float:
        return self.held.stochastic_reserve - self.phase_in[1] - self.credits

    @property
    def collar(self) -> tuple[float, float]:
        return collar(self.held.modeled, self.subject.npr, self.subject.deferred_premiums)

    @property
    def components(self) -> Components:
        subject, modeled = self.subject, (self.deterministic_reserve, self.stochastic_reserve)
        return Components(subject.category, subject.npr, subject.deferred_premiums, *modeled)


def by_paragraph(outcomes: Mapping[str, Outcome]) -> list[dict[str, Outcome]]:
    """The groups of each paragraph of §2.A."""
    found = paragraphs({name: outcome.components for name, outcome in outcomes.items()})
    return [{name: outcomes[name] for name in names} for names in found.values()]


def on_higher_strategy(outcomes: Mapping[str, Outcome]) -> dict[str, Outcome]:
    """§7.E.1.g: the groups of a paragraph of §2.A hold the strategy that gives them together the higher reserve."""

    def modeled(groups: Sequence[Outcome], which: int) -> float:
        deterministic = sum(group.strategies[which].deterministic_reserve + group.pooling[which] for group in groups)
        return modeled_reserve(deterministic, sum(group.strategies[which].stochastic_reserve for group in groups))

    chosen = dict(outcomes)
    for groups in by_paragraph(outcomes):
        company, alternative = (modeled(list(groups.values()), which) for which in (0, -1))
        chosen |= {name: replace(group, on_alternative=alternative > company) for name, group in groups.items()}
    return chosen


def value_group(model: Model, subject: Subject, *, test_margins: bool) -> Steps[Outcome]:
    """`model` has been prepared, and has the layers of reinsurance to count."""
    group = subject.settings
    direct = yield from model.deterministic(subject.tests)
    dividends = _first_year_dividends(model, direct)
    taken_off = model.own_pimr(direct) + subject.dividend_liability(dividends) - subject.unmodeled
    tested, passed = yield from _ratio_test(model, subject, direct, taken_off)
    stochastic_excluded = passed if group.stochastic_exclusion == "ratio_test" else bool(group.stochastic_exclusion)
    deterministic_excluded = stochastic_excluded and (
        exclusion.passes_deterministic_test(subject.net_premiums, subject.gross_premiums)
        if group.deterministic_exclusion == "test"
        else bool(group.deterministic_exclusion)
    )
    deterministic, stochastic = exclusion.required(group, stochastic_excluded, deterministic_excluded)
    if not deterministic:
        unmodeled = Strategy("company", model, direct, direct, None, NAN, NAN, NAN, model.enough(direct))
        return Outcome(subject, tested, dividends, stochastic_excluded, deterministic_excluded, [unmodeled])

    chunks = subject.stochastic() if stochastic else ()
    if chunks:
        yield from model.project_first("stochastic", chunks)
    models = {"company": model}
    if subject.alternative:
        models["alternative"] = model.variant("alternative", subject.alternative)
    books = [book for cell in model.liabilities for book in cell.books.values()]
    margins = [name for name in MARGINS if test_margins and any(book.has_margin(name) for book in books)]
    calculations: list[Steps[Strategy | Run[Settled]]] = [
        *(_strategy(name, variant, subject, chunks) for name, variant in models.items()),
        *(replace(model, detail=False).without(subject.deterministic_scenario, margin) for margin in margins),
    ]
    answers = yield from together(calculations)
    strategies = [answer for answer in answers if isinstance(answer, Strategy)]

    def measured(run: Run[Settled], lane: int) -> float:
        """The PIMR moves with the deterministic reserve, unless it follows the stochastic reserve's assets."""
        return float(run.reserves[lane]) - (0.0 if stochastic else model.own_pimr(run, lane))

    without = [measured(answer, 0) for answer in answers if isinstance(answer, Run)]
    impacts = {margin: measured(direct, LANE) - reserve for margin, reserve in zip(margins, without, strict=True)}
    return Outcome(subject, tested, dividends, stochastic_excluded, deterministic_excluded, strategies, impacts)


def _first_year_dividends(model: Model, direct: Run[Settled]) -> float:
    """A dividend that buys additions is in the model too, as their later benefits."""
    monthly = model.details(direct).totals.monthly
    paid = monthly.get(Kind.dividends, np.zeros((1, 1))) + monthly.get(Kind.dividends_to_additions, 0.0)
    return float(paid[:12, LANE if paid.shape[1] > 1 else 0].sum())


def _ratio_test(
    model: Model, subject: Subject, direct: Run[Settled], taken_off: float
) -> Steps[tuple[RatioTest, bool]]:
    """§6.A.2, on prudent estimates from the 2026 manual on, and without margins before it.

    What is `taken_off` every scenario alike leaves the ratio as it is, and counts only in the relief for YRT.
    """

    def test_on(variant: Model) -> Steps[RatioTest]:
        bare = subject.date < EDITION_OF_2026
        run = yield from variant.without(subject.tests, *MARGINS) if bare else variant.deterministic(subject.tests)
        return RatioTest(run.reserves, float(variant.details(run).totals.benefits[BASELINE_SCENARIO - 1]))

    test = yield from test_on(model)
    if test.passes() or subject.settings.stochastic_exclusion != "ratio_test":
        return test, test.passes()
    if "yrt" not in model.layers or Kind.yrt_benefits not in model.details(direct).totals.monthly:
        return test, False
    before = yield from test_on(model.variant("before-yrt", layers=("direct", "coinsurance")))
    return test, test.less(taken_off + subject.yrt_credit).passes(before.less(taken_off))


def _strategy(name: str, model: Model, subject: Subject, chunks: Sequence[Chunk]) -> Steps[Strategy]:
    direct = reported = yield from model.deterministic(subject.tests)
    starting_assets, stochastic, before_pimr = float(direct.reserves[LANE]), None, NAN
    if chunks:
        stochastic = yield from model.stochastic(chunks, direct, subject.settings.additional_amount)
        starting_assets, before_pimr = stochastic.tries[-1]
    by_segment = model.split(direct, starting_assets)
    if model.method.deterministic == "gross_premium":
        reported = yield from model.deterministic(subject.tests, by_segment)
        _require_sound_rates(model, reported)
    pimr = sum(model.pimr(by_segment))
    reserves = float(reported.reserves[LANE]) - pimr, before_pimr - pimr
    return Strategy(name, model, direct, reported, stochastic, *reserves, starting_assets, by_segment)


def has_sound_rates(model: Model, run: Run[Settled]) -> bool:
    """Where debt nearly cancels the bonds held, income over net assets is no rate to discount at."""
    rates = [segment.earned_rate[:, LANE] for segment in model.details(run).segments]
    return not np.abs(rates).max() > WILDEST_MONTHLY_RATE


def _require_sound_rates(model: Model, run: Run[Settled]) -> None:
    if not has_sound_rates(model, run):
        message = f"The net assets of group {model.name} pass through zero while it borrows, so it has no earned rate."
        raise InputError(
            Problem("No earned rate", message, column="vm20.deterministic", remedy='Use "direct_iteration".')
        )
