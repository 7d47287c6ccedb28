"""A cash flow test, checked and laid out before any work starts."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

import scenarios
from pbr.assets.portfolio import Portfolio
from pbr.errors import InputError, Problem, Problems
from pbr.files.mapping.headings import suggest
from pbr.inputs.inforce.cells import Catalogue, representatives
from pbr.inputs.scenarios.settings import as_input_error, resolve, valuation_curve
from pbr.inputs.valuation import Valuation
from pbr.inputs.valuation_file.adequacy import SETS, AdequacySettings
from pbr.notices import Notice, added
from pbr.products.dates import position
from pbr.products.policies import Policies
from pbr.projection.book import Book
from pbr.projection.omissions import omissions
from pbr.projection.universal.book import UniversalBook
from pbr.studies.adequacy.seven import seven
from pbr.valuation.blocks import Block, plans_of_pieces
from pbr.valuation.differences import unreached
from pbr.valuation.preflight import Layout, book_of, dotted, formula_checks, lay_out, post_level_interest, segment_of
from pbr.valuation.preflight.assets import doubtful_values
from scenarios.extension import extended
from scenarios.source import Source

SCENARIO_KEYS = {
    "seven": ("curve",),
    "stochastic": ("curve", "extend", "mean_reversion", "edition", "store", "count", "numbers"),
    "tests": ("curve", "extend", "mean_reversion", "edition", "test_store"),
}
"""The keys of `[scenarios]` that each set follows."""


@dataclass(frozen=True, eq=False)
class Cell:
    """The policies of one reserve group that one asset segment backs."""

    group: int
    segment: int
    blocks: list[Block]


@dataclass(frozen=True, eq=False)
class Study:
    layout: Layout
    """Of the valuation that sets the reserves held."""
    valuation: Valuation
    """With the changes that serve the test."""
    books: dict[str, Book]
    portfolios: dict[str, Portfolio]
    cells: list[Cell]
    years: int
    months: int
    """Until the last policy has ended, or to the horizon if that is later."""
    funds: tuple[str, ...]
    source: Source
    reference: Source
    """The seven, on whose funds universal life is revalued whatever the set."""
    notices: list[str]

    @property
    def settings(self) -> AdequacySettings:
        return self.layout.valuation.settings.adequacy

    @property
    def follows_portfolio(self) -> bool:
        return any(book.follows_portfolio for book in self.books.values())

    @property
    def interpolates(self) -> bool:
        """Whether funds will differ from those of the `reference` scenarios."""
        return self.source is not self.reference or self.follows_portfolio


def prepare(base: Valuation) -> Study:
    """Raise one `InputError` for all that would stop the test."""
    faults, own = Problems(), base.settings.adequacy
    valuation = _changed(base)
    settings, date = valuation.settings, valuation.settings.valuation.date
    for section in ("assets", "scenarios"):
        if getattr(settings, section) is None:
            message, remedy = "Cash flow testing needs this section.", "`pbr example` writes one to start from."
            faults.add([Problem("Missing section", message, column=f"[{section}]", remedy=remedy)])
    faults.raise_any()
    assert settings.assets is not None and settings.scenarios is not None

    books, homes, portfolios, layout = {}, {}, {}, None
    for name in valuation.plans:  # every profit after a level period counts, so no rate need tell them from losses
        books[name], homes[name] = book_of(valuation, name, 0.0).on_current_rates(), segment_of(valuation, name, faults)
    own_notices = formula_checks.check_policies(valuation, books, faults)
    faults.raise_any()
    seen = {name: Catalogue() for name in books}
    omitted: list[Notice] = []
    for _, name, policies, _ in plans_of_pieces(valuation):
        with faults.gather():
            _check(valuation, books[name], policies, faults, seen[name])
            if not faults.found:  # a notice may need the rates that are missing
                omitted += [notice.of_plan(name) for notice in _doubts(valuation, books[name], policies)]
    for segment in settings.assets.segments:
        if segment in homes.values():
            with faults.gather():
                portfolios[segment] = settings.assets.portfolio(segment, date)[0]
    used = [segment for segment in settings.assets.segments if segment in homes.values()]
    for segment in sorted(own.additional_reserves.keys() - set(used)):
        message, key = f"No policy is in a segment {segment!r}.", "adequacy.additional_reserves"
        faults.add([Problem("Bad setting", message, column=key, remedy=suggest(segment, used))])
    with faults.gather():
        layout = lay_out(base)
    faults.raise_any()
    assert layout is not None

    cells = [
        Cell(number, index, blocks)
        for number, group in enumerate(layout.groups)
        for index, segment in enumerate(portfolios)
        if (blocks := [block for block in group.blocks if homes[block.plan] == segment])
    ]
    run_off = max(books[block.plan].months_to_run_off(block.policies) for cell in cells for block in cell.blocks)
    years = min(own.years or run_off // 12, run_off // 12)
    needed = [*(book.funds for book in books.values()), *(held.funds for held in portfolios.values())]
    funds = tuple(sorted({fund for names in needed for fund in names}))
    curve = valuation_curve(settings.scenarios.curve, date)
    with as_input_error():
        reference = seven(curve, run_off, own.floor, own.equity_drop, funds)
    source, notices = (reference, []) if own.scenarios == "seven" else _set(valuation, 12 * years, run_off, funds)
    for block in (block for name in portfolios for block in settings.assets.segments[name].imported.values()):
        with faults.gather(), as_input_error():
            block.require(source, 12 * years, "scenario {} of the cash flow test".format)
    faults.raise_any()
    notices = [*valuation.notices, *own_notices, *settings.assets.notices(date), *notices, *_notices(own, curve, funds)]
    notices += [Notice.of(notice).of_plan(name) for name, book in books.items() for notice in book.notices()]
    notices += added(omitted)
    checked = layout.portfolios if valuation is base else {}  # by the valuation, whose notices are passed on
    others = {name: portfolio for name, portfolio in portfolios.items() if name not in checked}
    notices += doubtful_values(settings.assets, others, curve, reference if source is reference else None, 12 * years)
    notices += [
        Notice(
            "pimr_not_tested",
            f"Segment {name} backs no policy, so its pimr of {segment.pimr:,.0f} is left out. VM-30 §3.B allocates "
            "the IMR to the business tested, and all of an admitted negative one.",
        )
        for name, segment in settings.assets.segments.items()
        if segment.pimr and name not in portfolios
    ]
    if valuation is not base:
        keys = ", ".join(dict(dotted(own.changes)))
        notices.append(Notice("adequacy_changes", f"The projection takes adequacy.changes to {keys}."))
        notices += [notice.within("In adequacy.changes") for notice in unreached(base, valuation, every_plan=True)]
    return Study(layout, valuation, books, portfolios, cells, years, run_off, funds, source, reference, notices)


def _doubts(valuation: Valuation, book: Book, policies: Policies) -> list[Notice]:
    """Of assumptions that are left out, or that may flatter the test."""
    found, settings = list(omissions(book, policies)), valuation.settings
    if isinstance(book, UniversalBook) and book.topped_up:
        assert settings.scenarios is not None
        curve = valuation_curve(settings.scenarios.curve, settings.valuation.date)
        found += book.top_up_notices(policies, post_level_interest(curve))
    return found


def _changed(base: Valuation) -> Valuation:
    own = base.settings.adequacy
    changes = dict(dotted(own.changes))
    keys = [key for key in changes if key.startswith("scenarios.")]
    if idle := [key for key in keys if key.split(".")[1] not in SCENARIO_KEYS.get(own.scenarios, ("curve", "extend"))]:
        message = f"{idle[0]} has no effect on the scenarios that adequacy.scenarios names."
        raise InputError(Problem("Bad setting", message, column="adequacy.changes", remedy="Remove it."))
    try:
        return base.with_changes(changes) if changes else base
    except InputError as error:
        problems = (Problem("Bad setting", str(found), column="adequacy.changes") for found in error.problems)
        raise InputError(*problems) from None


def _check(valuation: Valuation, book: Book, policies: Policies, faults: Problems, seen: Catalogue) -> None:
    """Set up the projection of one policy of each kind, which finds any rate that is missing."""
    traits: list[np.ndarray] = [position(policies, book.date).year, policies.loan_balance > 0]
    traits += book.cessions.traits(policies)
    faults.add(book.ignored(valuation.written_for(book.name)))
    if book.gives_reserves:  # on a basis that follows the year of issue, and every life
        traits += [policies.issue_year, policies.joint_age, policies.joint_sex]
        traits += [died <= np.datetime64(book.date) for died in (policies.death_date, policies.joint_death_date)]
    book.check()
    cells = representatives(policies, [book.plan, book.assumptions, book.cessions.treaties], *traits, seen=seen)
    cells.check(book.set_up, faults)


def _set(valuation: Valuation, horizon: int, run_off: int, funds: tuple[str, ...]) -> tuple[Source, list[str]]:
    """The paths need reach only the horizon. Policies are projected to their end, on paths that are never shown."""
    chosen, given = valuation.settings.adequacy.scenarios, valuation.settings.scenarios
    assert given is not None
    if chosen not in SETS:
        with as_input_error():
            stored = scenarios.open_store(chosen)
        if stored.months < horizon and not given.extend:
            message = f"The scenarios end at month {stored.months:,}, and the test runs to month {horizon:,}."
            remedy = "Set adequacy.years, or use longer ones."
            raise InputError(Problem("Scenarios", message, chosen, column="adequacy.scenarios", remedy=remedy))
        sixteen = stored.origin == "academy-tests"
        stores = {"store": None if sixteen else chosen, "test_store": chosen if sixteen else None}
        given = given.model_copy(update={"count": None, "numbers": None, **stores})
        chosen = "tests" if sixteen else "stochastic"
    found = resolve(given, valuation.settings.valuation.date, horizon)
    source = found.tests if chosen == "tests" else found.stochastic
    with as_input_error():
        source.require(horizon, funds)
    notices = found.test_notices if chosen == "tests" else found.stochastic_notices
    # What VM-20 and VM-31 ask of a reserve's scenarios does not bind these.
    unbinding = ("generator_not_prescribed", "fewer_scenarios")
    kept = [notice for notice in notices if Notice.of(notice).name not in unbinding]
    return source if source.months >= run_off else extended(source), kept


def _notices(own: AdequacySettings, curve: tuple[float, ...], funds: tuple[str, ...]) -> Iterator[str]:
    if own.scenarios != "seven":
        return
    if min(curve) <= own.floor:
        fact = f"Some yields start at or under adequacy.floor ({own.floor:.2%}), so no scenario lowers them."
        yield Notice("yields_at_floor", fact)
    if funds:
        fact = f"On these scenarios, funds lose {own.equity_drop:.0%} at once and then earn the 1-year Treasury yield."
        yield Notice("equity_drop", fact)
