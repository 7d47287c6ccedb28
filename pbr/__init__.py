"""US statutory life reserves: VM-20 on every policy and scenario, held against the formulaic floor.

    results = pbr.run("valuation.toml", out="results.zarr")
    results.summary.to_pandas()

The names in `__all__` are the public interface. Each is imported on first use, so that the command starts at once.
"""

from importlib import import_module
from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from pbr.errors import InputError as InputError
    from pbr.example import write_example as write_example
    from pbr.inputs.valuation import Valuation as Valuation
    from pbr.inputs.valuation import load as load
    from pbr.reports import plots as plots
    from pbr.reports.close import write_close as write_close
    from pbr.reports.filing import write_filing as write_filing
    from pbr.results.adequacy.results import open_adequacy as open_adequacy
    from pbr.results.results import Results as Results
    from pbr.results.results import open_results as open_results
    from pbr.studies.adequacy.run import adequacy as adequacy
    from pbr.studies.attribution.steps import attribute as attribute
    from pbr.studies.close.increase import analyze_increase as analyze_increase
    from pbr.studies.comparison import compare as compare
    from pbr.studies.comparison import what_if as what_if
    from pbr.studies.drafting.draft import init as init
    from pbr.studies.financing.run import primary_security as primary_security
    from pbr.studies.reconciliation.tie_out import reconcile as reconcile
    from pbr.studies.replay.scenario import replay as replay
    from pbr.studies.replay.tail_attribution import attribute_tail as attribute_tail
    from pbr.studies.working.plan import formulas as formulas
    from pbr.studies.working.policy import project as project
    from pbr.valuation.explain import explain as explain
    from pbr.valuation.run import run as run

_HOMES = {
    "InputError": "errors",
    "Results": "results.results",
    "Valuation": "inputs.valuation",
    "adequacy": "studies.adequacy.run",
    "analyze_increase": "studies.close.increase",
    "attribute": "studies.attribution.steps",
    "attribute_tail": "studies.replay.tail_attribution",
    "compare": "studies.comparison",
    "explain": "valuation.explain",
    "formulas": "studies.working.plan",
    "init": "studies.drafting.draft",
    "load": "inputs.valuation",
    "open_adequacy": "results.adequacy.results",
    "open_results": "results.results",
    "primary_security": "studies.financing.run",
    "project": "studies.working.policy",
    "reconcile": "studies.reconciliation.tie_out",
    "replay": "studies.replay.scenario",
    "run": "valuation.run",
    "what_if": "studies.comparison",
    "write_close": "reports.close",
    "write_example": "example",
    "write_filing": "reports.filing",
}
__all__ = [*_HOMES, "plots"]


def __getattr__(name: str) -> Any:
    if name == "plots":
        return import_module(f"{__name__}.reports.plots")
    if name not in _HOMES:
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    return getattr(import_module(f"{__name__}.{_HOMES[name]}"), name)


def __dir__() -> list[str]:
    return __all__
