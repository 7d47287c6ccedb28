"""Economic paths as xarray Datasets.

Names are loaded on first use, so that importing the package costs nothing.
"""

import importlib
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from scenarios.errors import ScenarioError as ScenarioError
    from scenarios.generator import Academy as Academy
    from scenarios.generator import AcademyTests as AcademyTests
    from scenarios.generator import academy as academy
    from scenarios.generator import academy_tests as academy_tests
    from scenarios.importing import import_files as import_files
    from scenarios.picking import pick as pick
    from scenarios.reversion import mean_reversion_for as mean_reversion_for
    from scenarios.reversion import mean_reversion_from as mean_reversion_from
    from scenarios.source import FUNDS as FUNDS
    from scenarios.source import MATURITIES as MATURITIES
    from scenarios.source import Source as Source
    from scenarios.source import from_curves as from_curves
    from scenarios.store import open_store as open_store
    from scenarios.store import write_store as write_store
    from scenarios.summary import summarise as summarise
    from scenarios.workbook import export_csv as export_csv

_MODULES = {
    "errors": ("ScenarioError",),
    "generator": ("Academy", "AcademyTests", "academy", "academy_tests"),
    "importing": ("import_files",),
    "picking": ("pick",),
    "reversion": ("mean_reversion_for", "mean_reversion_from"),
    "source": ("FUNDS", "MATURITIES", "Source", "from_curves"),
    "store": ("open_store", "write_store"),
    "summary": ("summarise",),
    "workbook": ("export_csv",),
}
_HOMES = {name: module for module, names in _MODULES.items() for name in names}
__all__ = sorted(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(importlib.import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
