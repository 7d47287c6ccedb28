"""The `pbr` command. Modules here import the model inside their commands, so that help is instant."""

import importlib
import io
import sys
from typing import Annotated

import typer

from cluster.errors import ClusterError, Refused
from pbr.errors import InputError

BAD_INPUT, FAILURE = 2, 1
MODULES = (
    "example init check run jobs explain project report compare reconcile adequacy security filing close "
    "experience scenarios rates nonforfeiture"
)
"""In the order in which help lists their commands."""


def _print_version(asked: bool) -> None:
    if asked:
        from importlib.metadata import version

        print(version("pbr-reserving"))
        raise typer.Exit


def _options(
    version: Annotated[bool, typer.Option("--version", callback=_print_version, help="Show the version.")] = False,
) -> None:
    """Value a US life insurer's in-force file: VM-20 and the formulaic floor."""


def build() -> typer.Typer:
    app = typer.Typer(callback=_options, no_args_is_help=True, add_completion=False, pretty_exceptions_enable=False)
    for name in MODULES.split():
        importlib.import_module(f"{__name__}.{name}").register(app)
    return app


def main() -> None:
    for stream in (sys.stdout, sys.stderr):
        # Windows writes to a file or a pipe in a code page that lacks some of the law's signs.
        if sys.platform == "win32" and isinstance(stream, io.TextIOWrapper):
            stream.reconfigure(encoding="utf-8", errors=stream.errors)
    try:
        build()()
    except (InputError, Refused, ClusterError, OSError) as error:
        print(f"error: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT if isinstance(error, InputError | Refused) else FAILURE)
