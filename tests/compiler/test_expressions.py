"""Users' expressions. The expected values come from Python's own `eval`, which the product never uses."""

import ast
import math
import random

import numpy as np
import pytest

from pbr.compiler.evaluator import Failure
from pbr.compiler.layout import Outputs
from pbr.compiler.model import Model
from pbr.compiler.parsing import BadExpression, parse
from tests.compiler.models import compiled, given, in_python, written

FUNCTIONS = {name: getattr(math, name) for name in ("floor", "ceil", "sqrt", "exp", "log")}
NUMBERS = (0.0, 1.0, 2.0, -1.0, 0.5, -2.5, 3.0, 0.25, 7.0)
NAMES = ("of_row", "of_month", "of_year", "of_path", "previous_total")
EXPRESSIONS, MONTHS, SCENARIOS = 25, 3, 5


def expression(draw, depth):
    def part():
        return f"({expression(draw, depth - 1)})"

    if depth == 0 or draw.random() < 0.1:
        return draw.choice([*NAMES, repr(draw.choice(NUMBERS))])
    return draw.choice(
        [
            lambda: f"{part()} {draw.choice(['+', '-', '*', '/', '//', '%'])} {part()}",
            lambda: f"{part()} {draw.choice('+-*')} {part()}",
            lambda: f"{part()} ** {draw.choice(['2', '-1', '0.5', 'of_row'])}",
            lambda: f"{part()} {draw.choice(['<', '<=', '>', '>=', '==', '!='])} {part()}",
            lambda: f"{part()} < {part()} <= {part()}",
            lambda: f"{part()} {draw.choice(['in', 'not in'])} (1, 0.5, -1)",
            lambda: f"{part()} {draw.choice(['and', 'or'])} {part()} {draw.choice(['and', 'or'])} {part()}",
            lambda: f"{draw.choice(['not ', '-'])}{part()}",
            lambda: f"{part()} if {part()} else {part()}",
            lambda: f"{draw.choice(['min', 'max'])}({part()}, {part()}, {part()})",
            lambda: f"{draw.choice(['abs', *FUNCTIONS])}{part()}",
        ]
    )()


class RealsOnly(ast.NodeTransformer):
    """`float` refuses the complex number that a power may give."""

    def visit_BinOp(self, node):
        return ast.Call(ast.Name("float", ast.Load()), [self.generic_visit(node)], [])


def by_eval(text, names):
    """NaN where Python raises."""
    code = compile(ast.fix_missing_locations(RealsOnly().visit(ast.parse(text, mode="eval"))), "", "eval")
    try:
        return float(eval(code, FUNCTIONS | names))
    except (ArithmeticError, ValueError, TypeError):
        return math.nan


@pytest.mark.parametrize("seed", range(6))
def test_random_expressions_agree_with_python_and_fail_where_it_does(seed):
    draw, numbers = random.Random(seed), np.random.default_rng(seed)
    texts = [expression(draw, 3) for _ in range(EXPRESSIONS)]
    of_month, of_year = numbers.choice(NUMBERS, MONTHS), numbers.choice(NUMBERS, (1, SCENARIOS))
    of_path = numbers.choice(NUMBERS, (MONTHS, SCENARIOS))
    shared = [given("of_month", "month", of_month), given("of_year", "scenario", of_year, every=12)]
    shared += [given("of_path", "scenario", of_path), given("opening_total", "nothing", 1.0)]
    shared += written("total", "previous_total + of_path")
    for k, text in enumerate(texts):  # each row turns on one of them, so that one kernel tries them all
        shared += written(f"part_{k}", f"({text}) if which == {k} else 0")
    shared += written("value", " + ".join(f"part_{k}" for k in range(EXPRESSIONS)))
    before = 1 + np.cumsum(of_path, axis=0) - of_path

    outcomes = set()
    for which, of_row in ((which, of_row) for which in range(EXPRESSIONS) for of_row in (0.0, 2.0, -2.5)):
        model = Model().extended(given("which", "row", [which]), given("of_row", "row", [of_row]), *shared)
        expected = np.zeros((MONTHS, SCENARIOS))
        for at in np.ndindex(expected.shape):
            values = (of_row, of_month[at[0]], of_year[0, at[1]], of_path[at], before[at])
            expected[at] = by_eval(texts[which], dict(zip(NAMES, map(float, values), strict=True)))
        outcomes.add(fails := bool(np.isnan(expected).any()))
        if fails:
            with pytest.raises(Failure) as raised:
                compiled(model, Outputs(sums=("value",)), [(1, MONTHS)], MONTHS, SCENARIOS)
            first = np.argwhere(np.isnan(expected.T))[0].tolist()
            assert (raised.value.name, [raised.value.scenario, raised.value.step - 1]) == (f"part_{which}", first)
            continue
        found = compiled(model, Outputs(sums=("value",)), [(1, MONTHS)], MONTHS, SCENARIOS).sums["value"][1:]
        np.testing.assert_allclose(found, expected, rtol=1e-12, atol=1e-12, err_msg=texts[which])
        assert (in_python(model, "value", [(1, MONTHS)], MONTHS, SCENARIOS)[0, 1:] == expected).all(), texts[which]
    assert outcomes == {True, False}


@pytest.mark.parametrize(
    ("text", "remedy"),
    [
        ("__import__('os').system('true')", "A formula has numbers"),
        ("standard.real.imag", "A formula has numbers"),
        ("[x for x in (1, 2)]", "A formula has numbers"),
        ("(lambda: 1)()", "A formula has numbers"),
        ("(x := 2)", "A formula has numbers"),
        ("max(1, 2, key=abs)", "A formula has numbers"),
        ("None", "A formula has numbers"),
        ("1j", "A formula has numbers"),
        ("f'{x}'", "A formula has numbers"),
        ("open('f')", "The functions are"),
        ("MAX(1, 2)", "Did you mean max?"),
        ("min(1)", "two or more"),
        ("2 ^ 3", r"\*\*"),
        ("a & b", "`and`"),
        ("min(standard, 2,500)", "without commas"),
        ("1,000", "without commas"),
        ("table['x']", "table.NAME"),
        ("5%", "0.05 for 5%"),
        ("if a then b", "a if test else b"),
        ("a is b", "Write =="),
        ("'text' + 1", "only be compared"),
        ("1e400", "smaller"),
        ("  ", "Write an expression"),
        ("1 + " * 600 + "1", "formula of its own"),
        ("max(" + "1, " * 400 + "1)", "formula of its own"),
        ("-" * 50 + "x", "formula of its own"),
        ("(" * 900 + "x" + ")" * 900, "formula of its own"),
    ],
    ids=lambda value: value[:20],
)
def test_what_is_not_arithmetic_is_refused_with_a_remedy(text, remedy):
    with pytest.raises(BadExpression, match=remedy):
        parse(text)


def test_an_expression_may_span_lines_and_carry_comments():
    assert parse("standard  # as assumed\n + 0.01  # bonus") == parse("standard + 0.01")


def test_expressions_that_differ_only_in_numbers_and_texts_have_one_tree():
    assert parse("a * -2 if p.x == 'A' else 3").tree == parse("a * 7 if p.x in ('B', 'C') else 0").tree
