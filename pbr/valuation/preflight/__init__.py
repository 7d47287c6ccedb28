"""Everything that can be checked or laid out before any work starts."""

from collections.abc import Collection, Iterator, Mapping, Sequence
from dataclasses import dataclass, field, replace
from typing import Any

import numpy as np

from pbr.arrays import Ints
from pbr.assets.portfolio import Portfolio
from pbr.assumptions.mortality.converted import is_converted, years_before_conversion
from pbr.errors import InputError, Problem, Problems
from pbr.formulaic.attached import kinds
from pbr.inputs.inforce.cells import Catalogue, law_periods, representatives
from pbr.inputs.scenarios.settings import ScenarioSet, resolve
from pbr.inputs.valuation import Valuation
from pbr.inputs.valuation_file.outside import outside_notices
from pbr.inputs.valuation_file.rate_checks import contradicted_titles, unlisted_values
from pbr.law.life import coverage_years
from pbr.law.manual import EDITION_OF_2026
from pbr.manual.vm20 import exclusion
from pbr.manual.vm20.lapses import PrescribedLapses
from pbr.manual.vm20.npr import material_guarantee
from pbr.notices import Notice, merged
from pbr.products.dates import position
from pbr.products.economy import effective
from pbr.products.plans import LifePlan
from pbr.products.policies import Policies
from pbr.projection.book import Book
from pbr.projection.books import book_for
from pbr.projection.reinsurance import Cessions
from pbr.projection.traditional.book import TraditionalBook
from pbr.projection.universal.shortfalls import UNDERPAID
from pbr.projection.universal.top_up_checks import IMPLAUSIBLE, LOWERS
from pbr.tables.misuse import table_notices
from pbr.valuation.ag38_8d.scope import Scope, require_bonds, scope_of
from pbr.valuation.blocks import Block, ReserveGroup, by_piece, by_plan, partition
from pbr.valuation.differences import unreached
from pbr.valuation.modeling.early import EarlyReserves, early_reserves
from pbr.valuation.preflight import carried_names, formula_checks, reserves_apart
from pbr.valuation.preflight.assets import check_on_scenarios
from pbr.valuation.preflight.plan_notices import notices_of_plan
from pbr.valuation.treaties.checks import check_treaties
from scenarios.source import MATURITIES


@dataclass(frozen=True, eq=False)
class Layout:
    """A valuation, checked and laid out for the workers. With no VM-20 business it has only groups."""

    valuation: Valuation
    groups: list[ReserveGroup]
    notices: list[str]
    scenarios: ScenarioSet | None = None
    months: int = 0
    funds: tuple[str, ...] = ()
    books: dict[str, Book] = field(default_factory=dict)
    portfolios: dict[str, Portfolio] = field(default_factory=dict)
    net_spread_adjustments: dict[str, float] = field(default_factory=dict)
    ag38_8d: "tuple[Scope, Layout] | None" = None
    """If that reserve is needed: its policies, and a layout in which they alone are modeled, before reinsurance."""
    early: EarlyReserves | None = None
    """The modeled reserves of an earlier date, which take the place of a projection (VM-20 §2.E)."""

    @property
    def modeled(self) -> list[ReserveGroup]:
        return [group for group in self.groups if group.category]


def preflight(valuation: Valuation) -> list[str]:
    """Raise one `InputError` for all that would stop a run, its sensitivities included. Returns the notices."""
    return with_sensitivities(valuation)[0].notices


def with_sensitivities(valuation: Valuation) -> tuple[Layout, dict[str, Layout]]:
    base, faults, layouts = lay_out(valuation), Problems(), {}
    for name, changes in valuation.settings.sensitivities.items():
        try:
            layouts[name] = lay_out(valuation.with_changes(dict(dotted(changes)) | {"sensitivities": None}))
        except InputError as error:
            faults.add(
                Problem("Bad sensitivity", str(found), column=f"sensitivities.{name}") for found in error.problems
            )
    faults.raise_any()
    known = merged(base.notices)
    for name, layout in layouts.items():
        base.notices.extend(notice.within(f"Sensitivity {name}") for notice in unreached(valuation, layout.valuation))
        # Lower premiums can end a guarantee or swell its top-ups, and the sensitivity then falls for a hidden reason.
        of_premiums = [each for each in merged(layout.notices) if each.name in (UNDERPAID, IMPLAUSIBLE, LOWERS)]
        of_tables = _table_notices(layout.valuation, layout.groups)
        failing = [each for each in (*of_premiums, *of_tables) if each not in known]
        base.notices.extend(notice.within(f"Sensitivity {name}") for notice in failing)
    return base, layouts


def lay_out(valuation: Valuation) -> Layout:
    settings, groups = valuation.settings, partition(valuation)
    modeled = [group for group in groups if group.category]
    empty = [name for name in settings.groups if name not in {group.name for group in modeled}]
    notices: list[str] = [Notice("empty_group", f"[groups.{name}] has no policies.") for name in empty]
    tested = {block.plan for group in groups for block in group.blocks if block.under_8d}
    notices += _formula_notices(valuation, {name for group in modeled for name in group.plans} | tested)
    notices += _table_notices(valuation, groups)
    notices += check_treaties(valuation, groups)
    notices += reserves_apart.notices(valuation, groups)
    notices += settings.financing.notices()
    notices += outside_notices(settings.outside, settings.valuation.date)
    carried_names.check(settings.valuation.carry)
    layout = _for_projection(valuation, groups, notices)
    early, of_early = early_reserves(valuation, modeled, layout.scenarios.curve if layout.scenarios else ())
    scope, of_scope = scope_of(valuation, groups)
    layout = replace(layout, early=early, notices=[*layout.notices, *of_early, *of_scope])
    return layout if scope is None else _with_ag38_8d(layout, scope)


def _with_ag38_8d(layout: Layout, scope: Scope) -> Layout:
    others = ReserveGroup("", "", [block for group in layout.groups for block in group.blocks if not block.under_8d])
    own = _for_projection(layout.valuation, [scope.group, others], [], "AG 38 §8D")
    require_bonds(own.portfolios)
    own = replace(own, books={name: book.before_reinsurance() for name, book in own.books.items()})
    return replace(layout, ag38_8d=(scope, own), notices=list(dict.fromkeys([*layout.notices, *own.notices])))


def _for_projection(
    valuation: Valuation, groups: list[ReserveGroup], notices: list[str], rule: str = "VM-20"
) -> Layout:
    """With the scenarios, books and portfolios of the groups that have a category."""
    settings, faults = valuation.settings, Problems()
    date, modeled = settings.valuation.date, [group for group in groups if group.category]
    if not modeled:
        return Layout(valuation, groups, notices)
    plans = list(dict.fromkeys(name for group in modeled for name in group.plans))
    months = max(group.horizon for group in modeled)
    of_plans = by_plan(block for group in modeled for block in group.blocks)
    counts = {name: sum(block.count for block in blocks) for name, blocks in of_plans.items()}
    for section in ("assets", "scenarios"):
        if getattr(settings, section) is None:
            message = f"Plan {plans[0]} has policies under {rule}, which needs this section."
            remedy = "`pbr example` writes one to start from; `pbr explain` shows formulaic values without it."
            faults.add([Problem("Missing section", message, column=f"[{section}]", remedy=remedy)])
    scenarios, interest = None, 0.0
    if settings.scenarios is not None:
        with faults.gather():
            scenarios = resolve(settings.scenarios, date, months)
            interest = post_level_interest(scenarios.curve)
    books = {name: book_of(valuation, name, interest) for name in plans}
    for name, blocks in of_plans.items():
        book = books[name]
        faults.add(book.ignored(valuation.written_for(name)))
        with faults.gather():
            check_book(book, blocks, faults)
            if not faults.found:  # a notice may need the rates that are missing
                notices += notices_of_plan(book, blocks, valuation.written_for(name))
    for group in modeled:
        faults.add(_group_faults(valuation, group))
    portfolios, adjustments = {}, {}
    if settings.assets is not None:
        notices += settings.assets.notices(date)
        for segment in dict.fromkeys(segment_of(valuation, name, faults) for name in plans):
            with faults.gather():
                if segment:
                    portfolios[segment], adjustments[segment] = settings.assets.portfolio(segment, date)
    needed = [*(book.funds for book in books.values()), *(held.funds for held in portfolios.values())]
    funds = tuple(sorted({fund for names in needed for fund in names}))
    if scenarios is not None:
        with faults.gather():
            scenarios.require_funds(funds)
        if settings.assets is not None:
            notices += check_on_scenarios(settings.assets, portfolios, scenarios, months, faults)
        notices += [each.about(counts) if each.warning else each for each in merged(scenarios.notices)]
    faults.raise_any()
    if scenarios is not None:
        formula_checks.try_first_month(modeled, books, scenarios.curve)
    if not settings.vm20.alternative_strategy:
        fact = "The alternative investment strategy of VM-20 §7.E.1.g is not run, and must be shown to give less."
        notices.append(Notice("alternative_strategy_not_run", fact, "Remove vm20.alternative_strategy.", counts))
    return Layout(
        valuation, groups, list(dict.fromkeys(notices)), scenarios, months, funds, books, portfolios, adjustments
    )


def post_level_interest(curve: Sequence[float]) -> float:
    """Profits after a level term period are told from losses at the 10-year Treasury yield."""
    return float(effective(np.array(curve[MATURITIES.index(10)])))


def _table_notices(valuation: Valuation, groups: Sequence[ReserveGroup]) -> list[Notice]:
    settings = valuation.settings
    sections = {
        name: (settings.plans[name], settings.assumptions.for_plan(name)) for group in groups for name in group.plans
    }
    of_plans = (
        notice.of_plan(name) for name, own in sections.items() for section in own for notice in table_notices(section)
    )
    of_policies = [*contradicted_titles(sections, valuation.pieces), *unlisted_values(sections, valuation.pieces)]
    return merged([*of_plans, *of_policies, *table_notices(settings.reinsurance)])


def _formula_notices(valuation: Valuation, projected: Collection[str]) -> list[str]:
    """A bad formula is refused first, since every later check of its plan would stop at it too."""
    settings, faults = valuation.settings, Problems()
    sections = [settings.assumptions, *settings.assumptions.plans.values(), *settings.plans.values()]
    if not any(section.formulas for section in sections):
        return []
    books = {name: book_of(valuation, name, 0.0) for name in settings.plans}
    notices = formula_checks.check_names(valuation, books, faults)
    faults.raise_any()
    notices += formula_checks.check_policies(
        valuation, {name: books[name] for name in books if name in projected}, faults
    )
    faults.raise_any()
    fact = "With no policies under VM-20, a plan's formulas change no reserve. A cash flow test follows them."
    return notices + [
        Notice("formula_not_used", fact, plans=[name])
        for name, book in books.items()
        if name not in projected and not all(written.for_all for written in book.own.formulas.values())
    ]


def book_of(valuation: Valuation, name: str, post_level_interest: float) -> Book:
    settings, plan = valuation.settings, valuation.settings.plans[name]
    cessions, rules = Cessions.of(settings.reinsurance, name), PrescribedLapses(post_level_interest)
    book = book_for(name, plan, settings.assumptions, cessions, valuation.law, settings.valuation.date, rules)
    if isinstance(book, TraditionalBook):
        book = replace(book, balances=valuation.dividend_balances.get(name, frozenset()))
    if settings.assets is None or (segment := settings.segment_of(name)) is None:
        return book
    return replace(book, loan_expense=settings.assets.segments[segment].on_loans)


def segment_of(valuation: Valuation, plan: str, faults: Problems) -> str:
    segment = valuation.settings.segment_of(plan)
    if segment is None:
        message = f"There are several asset segments, and plan {plan} does not name its own."
        faults.add([Problem("Missing value", message, column=f"plans.{plan}.segment", remedy="Name one.")])
    return segment or ""


def check_book(book: Book, blocks: Sequence[Block], faults: Problems) -> None:
    """Set up the projection of one policy of each kind, which finds any rate that is missing."""
    book.check()
    plan = book.plan
    assert isinstance(plan, LifePlan)
    sections, seen, sound = [book.plan, book.assumptions, book.cessions.treaties], Catalogue(), True
    for policies in by_piece(blocks):
        traits = (
            position(policies, book.date).year,
            law_periods(plan, policies, book.law, seen),
            policies.loan_balance > 0,
            *book.cessions.traits(policies),
            np.where(is_converted(policies), years_before_conversion(policies), -1),
            *kinds.traits(plan, policies),
        )
        sound &= bool(representatives(policies, sections, *traits, seen=seen).check(book.set_up, faults).all())

    def segment() -> Iterator[tuple[Policies, Ints]]:
        for policies in (block.policies for block in blocks):
            yield policies, coverage_years(plan, policies, book.law)

    if sound and book.assumptions.mortality is not None:
        book.assumptions.mortality.check_industry(book.name, segment, book.date)


def _group_faults(valuation: Valuation, group: ReserveGroup) -> list[Problem]:
    settings, date = valuation.settings, valuation.settings.valuation.date
    if (own := settings.groups.get(group.name)) is None:
        return []
    material = (
        own.deterministic_exclusion is not None
        and group.category == "ulsg"
        and any(
            material_guarantee(settings.plans[block.plan], block.policies, valuation.law).any()
            for block in group.blocks
        )
    )
    products = {settings.plans[name].product for name in group.plans}
    faults = exclusion.ineligible(group.name, own, group.category, products, material, date)
    if own.deterministic_exclusion == "test":
        faults += formula_checks.untestable_mortality(valuation, group.plans)
    if own.phase_in is not None and date < EDITION_OF_2026:
        message = "The scenario phase-in starts on 1 January 2026."
        faults.append(Problem("Bad setting", message, column=f"groups.{group.name}.phase_in", remedy="Remove it."))
    ceded = any(Cessions.of(settings.reinsurance, name).projected for name in group.plans)
    if (own.phase_in_before_reinsurance is not None) != (own.phase_in is not None and ceded):
        message = "It is needed with phase_in when the group's treaties are projected, and not otherwise."
        faults.append(Problem("Bad setting", message, column=f"groups.{group.name}.phase_in_before_reinsurance"))
    return faults


def dotted(changes: Mapping[str, Any], prefix: str = "") -> Iterator[tuple[str, Any]]:
    """TOML reads `a.b = 1` as nested tables. A table that names a file is a value."""
    for key, value in changes.items():
        if isinstance(value, dict) and "file" not in value:
            yield from dotted(value, f"{prefix}{key}.")
        else:
            yield f"{prefix}{key}", value
