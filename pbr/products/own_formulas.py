"""The keys under which a company writes formulas of its own, with the rate tables that they look up."""

import keyword
import re
from collections.abc import Iterator, Mapping
from typing import Annotated, Any

from pydantic import AfterValidator, BeforeValidator, Field

from pbr.compiler.parsing import Among, BadExpression, parse
from pbr.files.settings import Section
from pbr.tables.fields import Numbers

MOST_FORMULAS = 100
POLICY, TABLE, PREVIOUS = "policy.", "table.", "previous."


def _expression(value: Any) -> str:
    if isinstance(value, int | float):
        value = repr(value)
    if not isinstance(value, str):
        raise ValueError('Write the formula between quotation marks, as "standard * 1.1".')
    try:
        parse(value)
    except BadExpression as error:
        raise ValueError(f"{error.message} {error.remedy}") from None
    return value


def _plainly_named(named: dict[str, Any]) -> dict[str, Any]:
    for name in named:
        if not re.fullmatch("[a-z][a-z0-9_]{0,59}", name) or keyword.iskeyword(name):
            raise ValueError(f"{name!r} cannot be a name. Use small letters, digits and underscores, as in bonus_rate.")
    if len(named) > MOST_FORMULAS:
        raise ValueError(f"There are {len(named)}, and the limit is {MOST_FORMULAS}.")
    return named


class WithFormulas(Section):
    formulas: Annotated[dict[str, Annotated[str, BeforeValidator(_expression)]], AfterValidator(_plainly_named)] = (
        Field(default_factory=dict)
    )
    tables: Annotated[dict[str, Numbers], AfterValidator(_plainly_named)] = Field(default_factory=dict)


def columns_read(formulas: Mapping[str, str]) -> Iterator[tuple[str, str, bool]]:
    """Each use of `policy.NAME`: the formula, the column, and whether it is compared with text."""
    for formula, text in formulas.items():
        for term in parse(text).terms:
            name = term.name if isinstance(term, Among) else term
            if isinstance(name, str) and name.startswith(POLICY):
                yield formula, name.removeprefix(POLICY), isinstance(term, Among)
