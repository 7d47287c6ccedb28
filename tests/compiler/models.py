"""Models that have nothing to do with insurance, and the two ways of running them."""

import numpy as np

from pbr.compiler.definitions import Formula, Input
from pbr.compiler.evaluator import evaluate
from pbr.compiler.expressions import Expression
from pbr.compiler.kernels import Inputs, Kernel
from pbr.compiler.parsing import parse


def given(name, by, values, **options):
    return Input(name, lambda _: values, by, "", "", **options)


def written(name, text, bounds=None):
    """An expression as a formula, with an input for each of its numbers."""
    tree, terms = parse(text)
    numbers = {f"{name}#{place}": term for place, term in enumerate(terms) if isinstance(term, float)}
    needs = tuple(term if isinstance(term, str) else f"{name}#{place}" for place, term in enumerate(terms))
    constants = [given(number, "nothing", value) for number, value in numbers.items()]
    return [*constants, Formula(name, Expression(tree), needs, "", text, bounds=bounds)]


def compiled(model, outputs, spans, months, scenarios, times=0):
    return Kernel.of(model, outputs).run(Inputs(model, None), np.array(spans), months, scenarios, times)


def in_python(model, name, spans, months, scenarios):
    """By row, step and scenario."""
    found, inputs = np.zeros((len(spans), months + 1, scenarios)), Inputs(model, None)
    for row, scenario in np.ndindex(len(spans), scenarios):
        steps = range(spans[row][0], min(spans[row][1], months) + 1)
        found[row, steps, scenario] = [values[name] for values in evaluate(model, [name], inputs, steps, row, scenario)]
    return found
