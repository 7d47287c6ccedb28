"""A feature is one module of formulas that adds names to a product's month, or replaces some.

It has a function `applies(plan, policies)`, and may have a class `Keys`, a subclass of the plan with keys of its own.
A module in a product's `features` folder is found by being there.
"""

import importlib
import pkgutil
from collections.abc import Sequence
from types import ModuleType
from typing import Any

from pydantic import create_model

from pbr.products.plans import Plan


def discovered(package: str, folder: Sequence[str]) -> tuple[ModuleType, ...]:
    """In the order of their names. One that replaces what an earlier one has replaced must build on its `standard`."""
    names = sorted(found.name for found in pkgutil.iter_modules(folder))
    return tuple(importlib.import_module(f"{package}.{name}") for name in names)


def with_keys(plan: type[Plan], features: Sequence[ModuleType], package: str, name: str) -> Any:
    """The plan as a valuation file may state it. The `package` keeps it under that `name`, for pickle to find."""
    keys = [feature.Keys for feature in features if hasattr(feature, "Keys")]
    return create_model(name, __base__=(*keys, plan), __module__=package)
