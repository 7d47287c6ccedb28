"""The set that `pbr scenarios generate` makes: from a valuation file, or from the same keys given as options."""

import datetime
from contextlib import suppress
from dataclasses import replace
from pathlib import Path
from typing import Any

from pydantic import ValidationError

from pbr.errors import InputError, Problem
from pbr.inputs.files import FolderFiles
from pbr.inputs.messages import explain
from pbr.inputs.scenarios.settings import ScenarioSettings, resolve
from pbr.inputs.valuation import load
from scenarios.source import Source


def to_generate(
    valuation: Path | None, options: dict[str, Any], months: int, tests: bool
) -> tuple[Source, tuple[str, ...], dict[str, Any]]:
    """The set, its notices and a record of how it is made. `options` are as typed, and None where not given."""
    given = {key: value for key, value in options.items() if value is not None}
    if tests and (sizes := given.keys() & {"count", "numbers"}):
        raise _refusal(min(sizes), "This has no effect with --tests, which makes all 16.")
    if valuation is None:
        settings, date = _from_options(given)
    elif given:
        raise _refusal(next(iter(given)), "The valuation file settles this. Give the file or the options, not both.")
    else:
        settings, date = _from_file(valuation, "test_store" if tests else "store")
    found = resolve(settings, date or datetime.date.today(), months)
    source: Any = found.tests if tests else found.stochastic
    details = {"date": date and date.isoformat(), "mean_reversion": source.mean_reversion, "edition": source.edition}
    return source, found.test_notices if tests else found.stochastic_notices, details


def _from_file(path: Path, key: str) -> tuple[ScenarioSettings, datetime.date | None]:
    settings = load(path).settings
    if settings.scenarios is None or getattr(settings.scenarios, key):
        message = "There is nothing to generate: the file needs a [scenarios] section without this key."
        raise InputError(Problem("Scenarios", message, str(path), column=f"scenarios.{key}"))
    return settings.scenarios.model_copy(update={"store": None, "test_store": None}), settings.valuation.date


def _from_options(given: dict[str, Any]) -> tuple[ScenarioSettings, datetime.date | None]:
    if "curve" not in given:
        raise _refusal("curve", "Give a valuation file, or a curve.")
    # What does not read as numbers is the name of a file.
    with suppress(ValueError):
        given["curve"] = [float(part) for part in given["curve"].replace(",", " ").split()]
    with suppress(KeyError, ValueError):
        given["mean_reversion"] = float(given["mean_reversion"])
    try:
        if "numbers" in given:
            given["numbers"] = [int(part) for part in given["numbers"].replace(",", " ").split()]
    except ValueError:
        raise _refusal("numbers", "Write whole numbers with commas between them, such as 31,67.") from None
    date = given.pop("date").date() if "date" in given else None
    if date is None and (isinstance(given["curve"], str) or not isinstance(given.get("mean_reversion"), float)):
        raise _refusal("date", "Give the start date, or state both the ten yields and --mean-reversion as numbers.")
    try:
        return ScenarioSettings.model_validate(given, context=FolderFiles(Path())), date
    except ValidationError as error:
        problems = explain(error, ScenarioSettings, given, "")
        raise InputError(*(p if p.file else replace(p, column=_option(p.column)) for p in problems)) from None


def _option(key: str) -> str:
    return key and f"--{key.replace('_', '-')}"


def _refusal(key: str, message: str) -> InputError:
    return InputError(Problem("Options", message, column=_option(key)))
