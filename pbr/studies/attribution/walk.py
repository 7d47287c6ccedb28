"""The valuations between two others, each with one more part of the closing inputs than the one before."""

from collections.abc import Iterator
from dataclasses import dataclass, replace
from functools import cached_property
from typing import Any

import numpy as np

from pbr.assets.segments import Assets
from pbr.assumptions.settings import Assumptions
from pbr.errors import InputError, Problems
from pbr.files.spool import Scratch, Spool
from pbr.formulaic.universal.ag38_8d import Section8D
from pbr.inputs.inforce.pieces import in_pieces
from pbr.inputs.inforce.reading import Extract
from pbr.inputs.inforce.screening import Screening
from pbr.inputs.scenarios.settings import mean_reversion, valuation_curve
from pbr.inputs.valuation_file.settings import CATEGORIES, Settings
from pbr.law.manual import EDITION_OF_2026
from pbr.products.two_lives.ages import paired_by_plan
from pbr.studies.attribution.inforces import INFORCE, TIME, Inforces
from pbr.studies.attribution.other_assets import aged_keys, not_rolled
from pbr.studies.attribution.rolling import rolled_bonds
from pbr.tables.fields import RecordFile
from pbr.valuation.differences import differences, table_changes
from pbr.valuation.preflight import Layout, lay_out

ALWAYS_SHOWN = (*INFORCE, "economy", "assumptions")
BASIS = ("economy", "assumptions", "assets", "reinsurance", "plans", "law", "methods")
CREDIT_TABLES = ("default_costs", "current_spreads", "long_term_spreads", "swap_spreads")
Basis = dict[str, dict[tuple[str, ...], Any]]
"""For each part, its settings by where they belong."""


@dataclass(frozen=True)
class Stop:
    step: str
    layout: Layout | None
    """None with no policy left."""


class Walk:
    """What only the closing valuation has (a plan, a segment, a group) is there from the start, for new business."""

    def __init__(self, opening: Layout, closing: Layout) -> None:
        self.opening, self.before, self.after = opening, opening.valuation, closing.valuation
        self.dates = self.before.settings.valuation.date, self.after.settings.valuation.date
        self.inforces = Inforces(opening, self.after)
        self.bases = _basis(opening), _basis(closing)
        self.notices = list(self.inforces.notices())

    def stops(self) -> list[Stop]:
        """A step that needs a later one (new issues need this year's valuation rates) has that one go first."""
        stops: list[Stop] = []
        done: set[str] = set()
        left = [step for step in (*INFORCE, *BASIS) if self._moves(step)]
        while left:
            reached, done = self._advance(done, left)
            stops, left = stops + reached, [step for step in left if step not in done]
        self.notices += self._misnamed()
        return stops

    def _misnamed(self) -> Iterator[str]:
        """What a step holds that its name would not suggest."""
        if self.opening.modeled and self.dates[0] < EDITION_OF_2026 <= self.dates[1]:
            yield "The date chooses the edition of VM-20, so time also holds the change to the 2026 manual's rules."
        if self.dates[0] != self.dates[1] and (plans := ", ".join(self._funds_with_formulas())):
            yield (
                f"Time rolls the funds of {plans} without your own formulas, so what those do to a fund between the "
                "two dates is in other in-force changes."
            )
        if self.dates[0] != self.dates[1]:
            yield from not_rolled(self.opening)
        if count := self.inforces.excluded_later:
            yield f"Terminations holds rows that the closing in-force has and its valuation excludes: {count:,}."
        if count := self.inforces.issued_earlier:
            yield f"New business holds rows issued by the opening date, which that valuation lacks: {count:,}."

    def _funds_with_formulas(self) -> Iterator[str]:
        settings, with_funds = self.before.settings, set[str]()
        for piece in self.before.rows.pieces():
            plans, funds = piece.load(["plan", "account_value"]).values()
            with_funds.update(np.unique(plans[funds > 0]).tolist())
        for name, plan in settings.plans.items():
            if name in with_funds and (plan.formulas or settings.assumptions.for_plan(name).formulas):
                yield name

    def _advance(self, done: set[str], left: list[str]) -> tuple[list[Stop], set[str]]:
        """The next step: alone, else after a later one, else with a later one, else with all that are left."""
        step, later = left[0], [part for part in left[1:] if part in BASIS]
        routes = [[[step]], *([[part], [step]] for part in later), *([[part, step]] for part in later), [left]]
        refusals: list[InputError] = []
        for route in routes:
            reached, now = [], done
            try:
                for parts in route:
                    now = now | set(parts)
                    reached.append(Stop(" and ".join(parts), self._layout(now)))
            except InputError as error:
                refusals.append(error)
                continue
            if refusals:
                order = f"comes after {reached[0].step}" if len(route) > 1 else f"is taken as {reached[0].step}"
                self.notices.append(
                    f"The step {step} {order}, as it cannot be valued before. {refusals[0].problems[0]}"
                )
            return reached, now
        raise refusals[-1]

    def _moves(self, step: str) -> bool:
        if step in INFORCE:
            return step in self.inforces.moving
        old, new = self._part(step, {TIME}), self._part(step, {TIME, step})
        return any(not found.renamed for key in old for found in differences(old[key], new[key]))

    def _layout(self, done: set[str]) -> Layout | None:
        rows, settings, faults, scratch = self.inforces.after(done), self._settings(done), Problems(), Scratch()
        if not len(rows):
            return None
        Screening(settings.plans, settings.law, settings.valuation.date).of(Extract(rows), faults)
        faults.raise_any()
        paired = (scratch.keep(paired_by_plan(settings.plans, piece).arrays()) for piece in in_pieces(rows))
        return lay_out(replace(self.before, settings=settings, rows=Spool.joined(paired)))

    @cached_property
    def _aged_segments(self) -> dict[tuple[str, ...], Any]:
        old, new = self.bases[0]["assets"], self.bases[1]["assets"]
        aged = {}
        for key, segment in old.items():
            if key[0] == "segments" and segment.bonds is not None and self.dates[0] != self.dates[1]:
                later = new[key].bonds if key in new else None
                if later is None or table_changes(segment.bonds, later):
                    aged[key] = segment.model_copy(update={"bonds": rolled_bonds(segment.bonds, *self.dates)})
            if key[0] == "segments" and self.dates[0] != self.dates[1]:
                others = aged_keys(self.opening, key[1], new.get(key), self.dates[1])
                so_far: Any = aged.get(key, segment)
                aged[key] = so_far.model_copy(update=others)
        return aged

    def _part(self, part: str, done: set[str]) -> dict[tuple[str, ...], Any]:
        old, new = self.bases[0][part], self.bases[1][part]
        if part == "assets" and TIME in done:
            old = old | self._aged_segments
        return old | new if part in done else new | old

    def _settings(self, done: set[str]) -> Settings:
        given: dict[str, Any] = {}
        for part in BASIS:
            for (section, *name), value in self._part(part, done).items():
                given[section] = given.get(section, {}) | {name[0]: value} if name else value
        names = list(self.before.settings.plans | self.after.settings.plans)
        placed = {name: {"group": given["group"][name], "segment": given["segment"][name]} for name in names}
        sections = {
            "valuation": self.before.settings.valuation.model_copy(
                update={"date": self.dates[TIME in done], **given["valuation"]}
            ),
            "plans": {name: given["plans"][name].model_copy(update=placed[name]) for name in names},
            "assumptions": Assumptions().model_copy(update={"plans": given["assumptions"]}),
            "reinsurance": {
                f"{name}/{key}": treaty for name in names for key, treaty in given["treaties"][name].items()
            },
            "assets": Assets.model_construct(segments=given["segments"], **given["credit"])
            if "segments" in given
            else None,
            "groups": {name: group for name, group in given.get("groups", {}).items() if group is not None},
            **{name: given.get(name) for name in ("state", "elections", "interest", "vm20", "scenarios")},
        }
        if self.before.settings.ag38_8d or self.after.settings.ag38_8d:
            sections["ag38_8d"] = Section8D(exemption="It is held on top of the reserve that is walked.")
        return self.before.settings.model_copy(update=sections)


def _basis(layout: Layout) -> Basis:
    settings = layout.valuation.settings
    if layout.scenarios is None:  # with no business under VM-20, the section is not used
        settings = settings.model_copy(update={"scenarios": None})
    basis: Basis = {part: {} for part in BASIS}
    for part, key, value in _settings_by_part(settings):
        basis[part][key] = value
    return basis


def _settings_by_part(settings: Settings) -> Iterator[tuple[str, tuple[str, ...], Any]]:
    """Each plan's assumptions and treaties stand alone, so that those of the two valuations can be mixed."""
    heading, scenarios = settings.valuation, settings.scenarios
    if scenarios is not None:
        # The date chooses the curve and the mean reversion point, and time alone must not.
        pinned: dict[str, Any] = {"curve": valuation_curve(scenarios.curve, heading.date)}
        if isinstance(scenarios.mean_reversion, str | RecordFile) and not (scenarios.store and scenarios.test_store):
            pinned["mean_reversion"] = mean_reversion(scenarios.mean_reversion, heading.date.year).point
        yield "economy", ("scenarios",), scenarios.model_copy(update=pinned)
    if settings.assets is not None:
        yield from (("economy", ("credit", name), getattr(settings.assets, name)) for name in CREDIT_TABLES)
        yield from (("assets", ("segments", name), segment) for name, segment in settings.assets.segments.items())
    for name, plan in settings.plans.items():
        treaties = {key: treaty for key, treaty in settings.reinsurance.items() if name in treaty.plans}
        yield "assumptions", ("assumptions", name), settings.assumptions.for_plan(name)
        yield "assets", ("segment", name), settings.segment_of(name)
        yield (
            "reinsurance",
            ("treaties", name),
            {key: one.model_copy(update={"plans": [name]}) for key, one in treaties.items()},
        )
        yield "plans", ("plans", name), plan.model_copy(update={"group": None, "segment": None})
        yield "methods", ("group", name), plan.group
    yield "law", ("valuation", "jurisdiction"), heading.jurisdiction
    yield "law", ("state",), settings.state
    yield "law", ("elections",), settings.elections
    yield "law", ("interest",), settings.interest
    yield from (("methods", ("valuation", name), getattr(heading, name)) for name in ("timing", "floor"))
    yield "methods", ("vm20",), settings.vm20
    for name in (*CATEGORIES, *(plan.group for plan in settings.plans.values() if plan.group)):
        yield "methods", ("groups", name), settings.groups.get(name)
