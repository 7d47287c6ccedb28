"""`pbr.formulas`: the formulas that are in force for a plan, in the order in which a month works them out."""

import ast
import inspect
import os
import textwrap

import pandas as pd

from pbr.compiler.definitions import Definition, Formula
from pbr.compiler.expressions import Expression
from pbr.compiler.model import Model
from pbr.errors import InputError, Problem
from pbr.files.mapping.headings import suggest
from pbr.inputs.inforce.pieces import joined
from pbr.inputs.valuation import Valuation, load
from pbr.products.flows import Kind
from pbr.products.policies import Policies
from pbr.projection.book import Book
from pbr.projection.own_formulas import OWN
from pbr.projection.reinsurance import Cessions
from pbr.projection.requests import DETAIL
from pbr.valuation.preflight import book_of

CLOCK = ("month", "policy_month", "policy_year", "attained_age", "anniversary")
FOR_OTHER_JOBS = ("weighted_cost", "year_end_reserves")
GIVEN = {"nothing": "plan", "row": "policy", "month": "month", "look-up": "policy and time", "scenario": "scenario"}


def formulas(valuation: Valuation | str | os.PathLike[str], plan: str) -> pd.DataFrame:
    """One row for each input and formula, indexed by its name, and each after what it needs.

    `formula` is its arithmetic, and is blank for an input. `source` is `standard`, the key of a formula of the
    company's, or what an input is given by. `use` says whether a formula of the company's may `read` or `replace` it.

        pbr.formulas("valuation.toml", "ULSG").loc["amount_at_risk", "formula"]
    """
    valuation = valuation if isinstance(valuation, Valuation) else load(valuation)
    if plan not in valuation.settings.plans:
        remedy = suggest(str(plan), list(valuation.settings.plans))
        raise InputError(Problem("Unknown plan", f"There is no plan {plan!r}.", remedy=remedy))
    book = book_of(valuation, plan, 0.0).on_current_rates()
    model = book.model(_with_every_feature(valuation, plan), shown=True)
    readable = [name for name, each in model.definitions.items() if each.public]
    rows = {
        label(each.name, model): _described(each, book, model)
        for each in named_quantities(model, [*shown_names(book, model), *readable])
    }
    return pd.DataFrame.from_dict(rows, orient="index").rename_axis("name")


def shown_names(book: Book, model: Model) -> list[str]:
    """The clock, the results, the public formulas and the company's own."""
    results = [name for name in book.outputs(model, DETAIL).names if name not in FOR_OTHER_JOBS]
    formulas = {name: each for name, each in model.definitions.items() if isinstance(each, Formula)}
    public = [name for name, each in formulas.items() if each.public and name not in book.fixed]
    own = [name for name, each in formulas.items() if isinstance(each.function, Expression)]
    return [*CLOCK, *results, *(name for name in public if model.defines_all_behind(name)), *own]


def named_quantities(model: Model, names: list[str]) -> list[Definition]:
    """The numbers and tests within a company's formula are inputs too, but have no names."""
    return [each for each in model.ordered(filter(model.defines_all_behind, names)) if "#" not in each.name]


def label(name: str, model: Model) -> str:
    """A company's formula goes by its own name, unless a private one of ours or a cash flow has that too."""
    plain = name.replace(OWN, "")
    return name if plain != name and (plain in model or plain in Kind.__members__) else plain


def _with_every_feature(valuation: Valuation, plan: str) -> Policies:
    """Of the plan's policies, the largest, the most borrowed on and one in each treaty: these bring formulas."""
    chosen = []
    for piece in valuation.pieces():
        if len(own := piece.take(piece.plan == plan)):
            traits = (own.face_amount, own.loan_balance, *Cessions.of(valuation.settings.reinsurance, plan).traits(own))
            chosen += [own.take(slice(row, row + 1)) for row in (trait.argmax() for trait in traits)]
    return joined(chosen)


def _described(definition: Definition, book: Book, model: Model) -> dict[str, str]:
    written = book.own.written_as(definition.name) if isinstance(definition, Formula) else None
    if written and isinstance(getattr(definition, "function", None), Expression):
        text, source, meaning = written.text, written.key, ""
    elif isinstance(definition, Formula):
        text, source, meaning = _arithmetic(definition), "standard", definition.meaning
    else:
        text, source, meaning = "", f"given by {GIVEN[definition.by]}", definition.meaning
    readable = definition.public or definition.name.startswith((OWN, "policy.", "table."))
    use = "replace" if definition.name in book.replaceable else "read" if readable else ""
    return {"formula": text, "unit": definition.unit, "meaning": meaning, "source": source, "use": use}


def _arithmetic(formula: Formula) -> str:
    """The function's body, with `standard` spelt out. One that takes any number of arguments is a total or a call."""
    if inspect.getfullargspec(formula.function).varargs:
        if "return sum(" in inspect.getsource(formula.function):
            return " + ".join(formula.needs)
        return f"{formula.function.__name__.lstrip('_')}({', '.join(formula.needs)})"
    function = ast.parse(textwrap.dedent(inspect.getsource(formula.function))).body[0]
    assert isinstance(function, ast.FunctionDef)
    needs = dict(zip(inspect.signature(formula.function).parameters, formula.needs, strict=True))
    for node in ast.walk(function):
        if isinstance(node, ast.Name):
            node.id = needs.get(node.id, node.id)
    *steps, result = (ast.unparse(statement) for statement in function.body[1:])
    return ", where ".join([result.removeprefix("return "), *reversed(steps)])
