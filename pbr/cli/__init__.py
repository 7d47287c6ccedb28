"""The `pbr` command. Modules here import the model inside their commands, so that help is instant."""

import importlib
import pkgutil
import sys

import typer

from cluster.errors import ClusterError, Refused
from pbr.errors import InputError

app = typer.Typer(
    help="Value a US life insurer's in-force file: VM-20 and the formulaic floor.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
)


@app.callback()
def _options() -> None:
    pass


def main() -> None:
    for found in pkgutil.iter_modules(__path__):
        module = importlib.import_module(f"{__name__}.{found.name}")
        if hasattr(module, "register"):
            module.register(app)
    try:
        app()
    except (InputError, Refused, ClusterError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(2 if isinstance(error, InputError | Refused) else 1)
