"""pydantic's errors, in plain words and with the key as the user wrote it."""

import re
import typing
from collections.abc import Iterator, Mapping
from decimal import Decimal
from typing import Any

from pydantic import BaseModel, ValidationError

from pbr.errors import InputError, Problem
from pbr.files.mapping.headings import suggest

WANTED = {
    "float": "a number, without quotation marks",
    "int": "a whole number, without quotation marks",
    "bool": "true or false",
    "string": "text between quotation marks",
    "date": "a date such as 2026-06-30",
    "list": "a list in square brackets",
    "tuple": "a list in square brackets",
    "dict": "a table of keys",
    "model": "a table of keys",
    "finite": "a finite number",
}
ELSEWHERE = {"credited_rate": "A level rate is crediting = 0.04, under [assumptions] or [assumptions.plans.NAME]."}
"""Keys that people look for in the wrong place."""


def explain(error: ValidationError, model: type[BaseModel], raw: Any, file: str) -> list[Problem]:
    problems: list[Problem] = []
    details = error.errors(include_url=False)
    for detail in details:
        kind, given, context = detail["type"], detail["input"], detail.get("ctx", {})
        parts = _as_written(detail["loc"], raw, kind == "missing")
        dotted = ".".join(parts)
        if isinstance(cause := context.get("error"), InputError):
            problems += [_placed(problem, file, dotted) for problem in cause.problems]
        elif kind == "extra_forbidden":
            known = [name for section in _sections_at(model, detail["loc"][:-1]) for name in _keys(section)]
            written = str(detail["loc"][-1])
            remedy = ELSEWHERE.get(written) or (suggest(written, known) if known else "")
            problems.append(Problem("Unknown key", "There is no such key.", file, None, dotted, remedy))
        elif kind in ("missing", "union_tag_not_found"):
            tag = str(context.get("discriminator", "")).strip("'")
            problems.append(Problem("Missing key", "This key is needed.", file, None, f"{dotted}.{tag}".strip(".")))
        elif kind == "union_tag_invalid":
            tag, choices = context["discriminator"].strip("'"), context["expected_tags"].replace("'", "").split(", ")
            message = f"{context['tag']!r} is not known."
            problems.append(
                Problem("Bad setting", message, file, None, f"{dotted}.{tag}", suggest(context["tag"], choices))
            )
        else:
            message = str(cause) if cause is not None and kind == "value_error" else _plain(kind, detail["msg"], given)
            problems.append(Problem("Bad setting", message, file, None, dotted))
    return _one_for_each_key(problems)


def _placed(problem: Problem, file: str, dotted: str) -> Problem:
    """Where a key takes a number, a word or a path, any text that it does not know has been taken for a path."""
    if problem.kind == "Missing file" and (number := _as_number(problem.file)):
        message = f"{problem.file!r} is in quotation marks, and so is taken for the name of a file."
        return Problem("Bad setting", message, file, None, dotted, f"For a number, write {number}.")
    if problem.kind == "Missing file" and re.fullmatch(r"[\w ]+|[\d.,$% ]+", problem.file):
        message = f"There is no such file as {problem.file!r}, and it is no word or number that this key takes."
        return Problem(problem.kind, message, file, None, dotted, problem.remedy)
    if problem.file:
        return problem
    return Problem(problem.kind, problem.message, file, None, problem.column or dotted, problem.remedy, problem.more)


def _as_number(text: str) -> str:
    """As TOML has it, or "" if the text is not plainly a number. A comma may be a decimal mark."""
    if not (found := re.fullmatch(r"\$?(-?(?:\d{1,15}(?:\.\d*)?|\.\d+)) ?(%?)", text.strip())):
        return ""
    return f"{Decimal(found[1]).scaleb(-2 if found[2] else 0):f}"


def _plain(kind: str, message: str, given: Any) -> str:
    if kind == "float_type" and isinstance(given, dict) and "file" in given:
        return "This key takes one number, and no rate file."
    shown = "The table" if isinstance(given, dict) else repr(given) if isinstance(given, str) else str(given)
    shown = shown.lower() if isinstance(given, bool) else shown
    shown = shown if len(shown) <= 60 else shown[:57] + "..."
    if wanted := WANTED.get(kind.split("_")[0]) if not kind.endswith(("_short", "_long", "_mismatch")) else None:
        if not isinstance(given, str):
            wanted = wanted.removesuffix(", without quotation marks")
        elif kind.startswith(("float", "int")) and (number := _as_number(given)) not in ("", given):
            wanted += f": {number}"
        return f"{shown} should be {wanted}."
    if kind == "string_pattern_mismatch":
        return f"{shown} is not of the form that this key takes."
    return (
        f"{shown} {message.partition(' ')[2].replace(' after validation', '')}."
        if " should " in message
        else f"{message}."
    )


def _one_for_each_key(problems: list[Problem]) -> list[Problem]:
    """A key that takes several types fails once for each. The user is told of them in one sentence."""
    merged: dict[Any, Problem] = {}
    for problem in problems:
        shown, found, wanted = problem.message.partition(" should be ")
        place = (problem.file, problem.column, shown) if found and problem.kind == "Bad setting" else problem
        if (first := merged.get(place)) and found and wanted.rstrip(".") not in first.message:
            problem = Problem(first.kind, f"{first.message[:-1]}, or {wanted}", first.file, None, first.column)
        elif first:
            continue
        merged[place] = problem
    return list(merged.values())


def _as_written(location: tuple[int | str, ...], raw: Any, missing: bool) -> list[str]:
    """pydantic's path also names the members of unions, and the tables that stand behind bare strings."""
    parts = []
    for place, part in enumerate(location):
        if (isinstance(raw, Mapping) and part in raw) or (isinstance(raw, list) and part in range(len(raw))):
            if (
                isinstance(raw, Mapping)
                and part in raw.values()
                and place < len(location) - 1
                and location[place + 1] in raw
            ):
                continue  # the tag of a union, which happens also to be a key
            raw = raw[part]  # type: ignore[index]
            parts.append(str(part))
        elif missing and place == len(location) - 1:
            parts.append(str(part))
    return parts


def _keys(section: type[BaseModel]) -> list[str]:
    return [field.alias or name for name, field in section.model_fields.items() if not field.exclude]


def _sections_at(model: type[BaseModel], location: tuple[int | str, ...]) -> list[type[BaseModel]]:
    sections = [model]
    for part in location:
        fields = [f for section in sections for name, f in section.model_fields.items() if part in (name, f.alias)]
        tagged = [section for section in sections if part == section.__name__ or part in _tags(section)]
        if tagged and len(sections) > 1:
            sections = tagged
        elif fields:
            sections = list(dict.fromkeys(found for field in fields for found in _sections_in(field.annotation)))
    return sections


def _tags(section: type[BaseModel]) -> list[Any]:
    literals = [
        f.annotation for f in section.model_fields.values() if typing.get_origin(f.annotation) is typing.Literal
    ]
    return [tag for literal in literals for tag in typing.get_args(literal)]


def _sections_in(annotation: Any) -> Iterator[type[BaseModel]]:
    if isinstance(annotation, type) and not typing.get_args(annotation) and issubclass(annotation, BaseModel):
        yield annotation
    for inner in typing.get_args(annotation):
        yield from _sections_in(inner)
