"""A company's own formulas: which of them a plan takes, what their names mean, and what is wrong with them."""

import difflib
from collections.abc import Collection, Iterator, Mapping
from dataclasses import dataclass, field, replace

from pbr.assumptions.settings import Assumptions
from pbr.compiler import definitions
from pbr.compiler.definitions import OPENING, STANDARD, STEP, Definition, Formula, Input
from pbr.compiler.expressions import Expression
from pbr.compiler.model import Circle, Model
from pbr.compiler.parsing import Among, Parsed, Term, parse
from pbr.errors import InputError, Problem, Problems
from pbr.products.own_formulas import POLICY, PREVIOUS, TABLE
from pbr.products.plans import Plan
from pbr.products.policies import Policies
from pbr.projection import own_inputs
from pbr.tables.rates import RateTable

OWN = "own."
"""Starts the name of a formula that the company adds, so that no name of ours, now or later, can clash with it."""
TIME_PASSES = "#time_passes"
"""A private formula, by a name that no user can write."""
REPLACEABLE = ("mortality_rate", "lapse_rate", "lapse_factor", "credited_rate", "coi_rate", "upkeep", "refund_rate")
CAPPED, MOST_MULTIPLE = ("mortality_rate", "lapse_rate", "coi_rate", "refund_rate"), 10.0
"""Such a multiple of the standard rate may pass 1, and is then capped. Any other rate over 1 is a slip of units."""


@dataclass(frozen=True)
class Written:
    key: str
    text: str
    for_all: bool

    @property
    def names(self) -> list[str]:
        return [term for term in parse(self.text).terms if isinstance(term, str)]

    @property
    def tests(self) -> list[Among]:
        return [term for term in parse(self.text).terms if isinstance(term, Among)]

    def fault(self, message: str, remedy: str) -> Problem:
        return Problem("Bad formula", message, column=self.key, remedy=remedy)


@dataclass(frozen=True, eq=False)
class OwnFormulas:
    plan: str = ""
    formulas: Mapping[str, Written] = field(default_factory=dict)
    tables: Mapping[str, RateTable] = field(default_factory=dict)

    @classmethod
    def of(cls, name: str, plan: Plan, assumptions: Assumptions) -> "OwnFormulas":
        """What is written for the plan takes the place of what is written for all under the same name."""
        assumed = assumptions.for_plan(name)
        formulas = {}
        for formula, text in assumed.formulas.items():
            for_all = assumed.inherits(formula)
            section = "assumptions" if for_all else f"assumptions.plans.{name}"
            formulas[formula] = Written(f"{section}.formulas.{formula}", text, for_all)
        for formula, text in plan.formulas.items():
            if (other := formulas.get(formula)) and not other.for_all:
                raise InputError(other.fault(f"plans.{name}.formulas gives {formula} too.", "Keep one of the two."))
            formulas[formula] = Written(f"plans.{name}.formulas.{formula}", text, False)
        return cls(name, formulas, assumed.tables | plan.tables)

    def only(self, *names: str) -> "OwnFormulas":
        """These formulas alone, if there are such, with what they read."""
        formulas = {name: replace(written, for_all=name not in names) for name, written in self.formulas.items()}
        return replace(self, formulas=replace(self, formulas=formulas).taken(()))

    def unread(self) -> list[str]:
        """The added formulas that no other one reads."""
        read = {name for formula in self.formulas for name in self._reads(formula) if name != formula}
        return [name for name in self.formulas if name not in REPLACEABLE and name not in read]

    def readers(self, name: str, replaceable: Collection[str]) -> list[str]:
        """The keys of the formulas in force that read this month's or last month's value of one of ours."""
        return [each.key for each in self.taken(replaceable).values() if {name, PREVIOUS + name} & set(each.names)]

    def taken(self, replaceable: Collection[str]) -> dict[str, Written]:
        """All the plan's own, those for all plans that replace something of this one's, and what they read."""
        waiting = [name for name, written in self.formulas.items() if name in replaceable or not written.for_all]
        found = set()
        while waiting:
            if (name := waiting.pop()) not in found:
                found.add(name)
                waiting += [read for read in self._reads(name) if read not in REPLACEABLE]
        return {name: written for name, written in self.formulas.items() if name in found}

    def name_in_model(self, name: str) -> str:
        if name in REPLACEABLE or name not in self.formulas:
            return name
        balance = name.removeprefix(OPENING)
        return OPENING + OWN + balance if balance != name and balance in self.formulas else OWN + name

    def written_as(self, name: str) -> Written | None:
        """The formula behind a name of the model, if it is the company's."""
        return next((written for own, written in self.formulas.items() if self.name_in_model(own) == name), None)

    def check_names(self, model: Model, replaceable: Collection[str]) -> None:
        """Refuse a formula that looks like a replacement, and would not be one."""
        faults, unread = Problems(), self.unread()
        for name, written in self.formulas.items():
            faults.add(self._misnamed(name, written, model, replaceable, name in unread))
        faults.raise_any()

    def applied_to(
        self, model: Model, replaceable: Collection[str], in_step_zero: Collection[str] | None = None
    ) -> Model:
        """The model with the formulas that this plan takes. `in_step_zero` is as in `Book`."""
        taken, faults, additions = self.taken(replaceable), Problems(), list[Definition]()
        if not taken:
            return model
        idle = set() if in_step_zero is None else self._idle_in_step_zero(in_step_zero)
        for name, written in taken.items():
            with faults.gather():
                parsed = self._bounded(name, parse(written.text))
                additions += self._defined(
                    name, self._waiting(name, parsed) if name in idle else parsed, written, model
                )
        faults.raise_any()
        changed = model.extended(*additions)
        faults.add(self._out_of_order(changed, taken))
        faults.raise_any()
        return changed

    def _reads(self, formula: str) -> Iterator[str]:
        for name in self.formulas[formula].names:
            balance = name.removeprefix(PREVIOUS)
            yield from (read for read in (balance, *[OPENING + balance] * (balance != name)) if read in self.formulas)

    def _misnamed(
        self, name: str, written: Written, model: Model, replaceable: Collection[str], unread: bool
    ) -> Iterator[Problem]:
        choices = f"Plan {self.plan} can replace {', '.join(replaceable)}."
        if name in REPLACEABLE:
            if name not in replaceable and not written.for_all:
                yield written.fault(f"{name} has no effect on plan {self.plan}.", choices)
            return
        near = difflib.get_close_matches(name, REPLACEABLE, 1, 0.62)
        if name == STANDARD or (name in model and (unread or model[name].public or STANDARD in written.names)):
            remedy = f"{choices} A guaranteed mechanic is a key of the plan. To add a formula, choose another name."
            yield written.fault(f"{name} cannot be replaced.", remedy)
        elif STANDARD in written.names or (unread and near):
            remedy = f"Did you mean {near[0]}?" if near else choices
            yield written.fault(f"There is no formula {name} to replace.", remedy)

    def _idle_in_step_zero(self, counted: Collection[str]) -> set[str]:
        """No time passes in step 0, so a balance stands still there, and what nothing needs there cannot fail."""
        openings = [name for name in self.formulas if name.startswith(OPENING)]
        needed = self.only(*counted, "mortality_rate", *openings).formulas
        return {name for name in self.formulas if name not in needed or OPENING + name in self.formulas}

    def _waiting(self, name: str, parsed: Parsed) -> Parsed:
        """The same once time passes, and until then last month's value or 0."""
        before: Term = PREVIOUS + name if OPENING + name in self.formulas and name not in REPLACEABLE else 0.0
        passes, otherwise = len(parsed.terms), len(parsed.terms) + 1
        return Parsed(("if", passes, parsed.tree, otherwise), (*parsed.terms, TIME_PASSES, before))

    def _bounded(self, name: str, parsed: Parsed) -> Parsed:
        if name not in CAPPED or STANDARD not in parsed.terms:
            return parsed
        rate, standard, one, most = parsed.tree, parsed.terms.index(STANDARD), len(parsed.terms), len(parsed.terms) + 1
        capped = ("if", ("le", rate, ("mul", most, standard)), ("min", rate, one), rate)
        return Parsed(capped, (*parsed.terms, 1.0, MOST_MULTIPLE))

    def _defined(self, name: str, parsed: Parsed, written: Written, model: Model) -> list[Definition]:
        """The formula, and an input for each number, column and table in it."""
        own_name = self.name_in_model(name)
        terms = [self._term(term, f"{own_name}#{place}", written, model) for place, term in enumerate(parsed.terms)]
        needs = tuple(term if isinstance(term, str) else term.name for term in terms)
        unit = model[name].unit if name in REPLACEABLE else ""
        formula = Formula(own_name, Expression(parsed.tree), needs, unit, written.text)
        return [*(term for term in terms if isinstance(term, Input)), formula]

    def _term(self, term: Term, spare_name: str, written: Written, model: Model) -> str | Input:
        if isinstance(term, float):
            return Input(spare_name, lambda _: term, "nothing", "", "")
        if isinstance(term, Among):
            return own_inputs.text_test(spare_name, term, written.key)
        if term.startswith(POLICY):
            return own_inputs.column(term, written.key)
        if term.startswith(TABLE) and (table := self.tables.get(term.removeprefix(TABLE))) is not None:
            return own_inputs.look_up(term, table)
        if term in (STANDARD, TIME_PASSES):
            return term.removeprefix("#")
        if term in (known := self._known(model)):
            return known[term]
        raise InputError(written.fault(f"Plan {self.plan} has no {term}.", self._suggestion(term, written, model)))

    def _known(self, model: Model) -> dict[str, str]:
        """The model's name for each that a formula may read."""
        names = {
            name: name
            for name, definition in model.definitions.items()
            if definition.public and model.defines_all_behind(name)
        }
        balances = {name: name for name in names if OPENING + name in model}
        for name in (name for name in self.formulas if name not in REPLACEABLE):
            names[name] = self.name_in_model(name)
            if OPENING + name in self.formulas:
                balances[name] = names[name]
        return names | {PREVIOUS + name: definitions.PREVIOUS + own for name, own in balances.items()}

    def _suggestion(self, term: str, written: Written, model: Model) -> str:
        known, bare = [*self._known(model), STANDARD, *(TABLE + name for name in self.tables)], term.split(".")[-1]
        near = difflib.get_close_matches(term.lower(), known, 1, 0.75)
        if term.startswith(PREVIOUS) and bare in self.formulas and bare not in REPLACEABLE:
            return f'Give its value on the valuation date, as {OPENING}{bare} = "0".'
        if term.startswith(PREVIOUS) and bare in known:
            return f"Last month's balances are {', '.join(name for name in known if name.startswith(PREVIOUS))}."
        if bare in Policies.columns() and "." not in term:
            return f"For the column of the in-force, write {POLICY}{bare}."
        if near:
            return f"Did you mean {near[0]}?"
        if term.startswith(TABLE):
            return f"Give it as tables.{bare}, beside the formulas."
        elsewhere = " If the formula is not meant for this plan, write it under those that it is." * written.for_all
        listed = f"`pbr formulas` marks the names that can be read; a column of the in-force is {POLICY}NAME."
        return listed + elsewhere

    def _out_of_order(self, model: Model, taken: Mapping[str, Written]) -> Iterator[Problem]:
        try:
            model.ordered(map(self.name_in_model, taken))
        except Circle as circle:
            written = next(filter(None, map(self.written_as, circle.names)))
            names = [name.replace(OWN, "") for name in circle.names]
            remedy = "Write standard for the formula that is replaced, or previous.NAME for last month's balance."
            yield written.fault(f"It goes in a circle within one month: {' needs '.join(names)}.", remedy)
            return
        for name, written in taken.items():
            if self.name_in_model(name).startswith(OPENING) and moving_behind(model, self.name_in_model(name)):
                yield written.fault(
                    "An opening value cannot depend on the month.", "Use numbers and policy.NAME alone."
                )


def moving_behind(model: Model, name: str, settled: Collection[str] = ()) -> bool:
    """Whether a name can change from month to month, other than through those that are `settled`."""
    if name in settled:
        return False
    if name == STEP or model.carried(name):
        return True
    definition = model[name]
    if isinstance(definition, Input) and definition.by in ("month", "scenario"):
        return True
    return any(moving_behind(model, need, settled) for need in model.needs(name))
