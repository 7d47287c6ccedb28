"""A feature is one module of formulas that adds names to a product's month, or replaces some.

It has a function `applies(plan, policies)`, and may have a class `Keys`, a subclass of the plan with keys of its own.
A module in a product's `features` folder is found by being there. A subfolder with no `applies` of its own holds more.
"""

import importlib
import pkgutil
from collections.abc import Sequence
from types import ModuleType
from typing import Any

from pydantic import create_model

from pbr.compiler.definitions import STANDARD
from pbr.compiler.model import defined_in
from pbr.products.plans import Plan


def discovered(package: str, folder: Sequence[str]) -> tuple[ModuleType, ...]:
    """In the order of their names. One that replaces what an earlier one defines must build on its `standard`."""
    features, taken = _modules(package, folder), dict[str, str]()
    for feature in features:
        for each in defined_in(feature):
            if each.name in taken and STANDARD not in getattr(each, "needs", ()):
                raise TypeError(f"{feature.__name__} would undo the {each.name} of {taken[each.name]}.")
            taken[each.name] = feature.__name__
    return features


def _modules(package: str, folder: Sequence[str]) -> tuple[ModuleType, ...]:
    """Those of subfolders come last."""
    names = sorted(found.name for found in pkgutil.iter_modules(folder))
    modules = [importlib.import_module(f"{package}.{name}") for name in names]
    folders = [module for module in modules if hasattr(module, "__path__") and not hasattr(module, "applies")]
    inner = [module for each in folders for module in _modules(each.__name__, each.__path__)]
    return (*(module for module in modules if module not in folders), *inner)


def with_keys(plan: type[Plan], features: Sequence[ModuleType], package: str, name: str) -> Any:
    """The plan as a valuation file may state it. The `package` keeps it under that `name`, for pickle to find."""
    keys = [feature.Keys for feature in features if hasattr(feature, "Keys")]
    return create_model(name, __base__=(*keys, plan), __module__=package)
