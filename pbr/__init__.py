"""US statutory life reserves: VM-20 on every policy and scenario, held against the formulaic floor.

    results = pbr.run("valuation.toml", out="results.zarr")
    results.summary.to_pandas()

The names in `__all__` are the public interface. Each is imported on first use, so that the command starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pbr.errors import InputError as InputError
    from pbr.inputs.valuation import Valuation as Valuation
    from pbr.inputs.valuation import load as load
    from pbr.results.results import Results as Results
    from pbr.results.results import open_results as open_results
    from pbr.valuation.explain import explain as explain
    from pbr.valuation.run import run as run

_HOMES = {
    "InputError": "errors",
    "Results": "results.results",
    "Valuation": "inputs.valuation",
    "explain": "valuation.explain",
    "load": "inputs.valuation",
    "open_results": "results.results",
    "run": "valuation.run",
}
__all__ = list(_HOMES)


def __getattr__(name: str) -> Any:
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
