"""`pbr reconcile`."""

import sys
from typing import Annotated

import typer

from pbr.cli import options
from pbr.errors import InputError, Problem

DIFFERENT = 1


def register(app: typer.Typer) -> None:
    app.command()(reconcile)


def reconcile(
    results: options.ResultStore,
    theirs: Annotated[
        list[str],
        typer.Argument(metavar="THEIRS...", help="Their results by policy, or a TOML file that names and maps them."),
    ],
    column: Annotated[
        list[str] | None,
        typer.Option(metavar="OURS=THEIRS", help="Their heading for policy_id or a figure. May be repeated."),
    ] = None,
    figure: Annotated[
        list[str] | None, typer.Option(metavar="NAME", help="Compare only this figure. May be repeated.")
    ] = None,
    by: Annotated[
        list[str] | None, typer.Option(metavar="COLUMN", help="Also gather the differences by this. May be repeated.")
    ] = None,
    tolerance: Annotated[float, typer.Option(metavar="DOLLARS", help="The difference allowed in a policy.")] = 1.0,
    relative: Annotated[float, typer.Option(metavar="SHARE", help="Or this share of our figure, if more.")] = 0.0,
    add_duplicates: Annotated[
        bool, typer.Option("--add-duplicates", help="Add up their rows that have one policy number.")
    ] = False,
    loose_numbers: Annotated[
        bool, typer.Option("--loose-numbers", help="Match without case, spaces, hyphens and leading zeros.")
    ] = False,
    out: Annotated[
        str | None, typer.Option(metavar="FILE", help="Write the differences: .csv, .parquet or .xlsx.")
    ] = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Hold another system's results by policy against ours. The exit status is 0 if they agree, and 1 if not."""
    import pbr
    from pbr.reports.comparison import print_exhibits
    from pbr.reports.console import print_notices, print_warnings
    from pbr.reports.export import check_place, export_differences

    mapped = {"columns": dict(map(_pair, column))} if column else {}
    if out is not None:
        check_place(out, overwrite, theirs)
    found = pbr.reconcile(
        results,
        theirs,
        figures=figure or (),
        by=by or (),
        tolerance=tolerance,
        relative=relative,
        add_duplicates=add_duplicates,
        loose_numbers=loose_numbers,
        **mapped,
    )
    print_exhibits(found)
    if out is not None:
        print_notices(export_differences(found, out, overwrite))
        print(f"Wrote {out}", file=sys.stderr)
    print_warnings(found.results)
    if not found.agrees:
        raise typer.Exit(DIFFERENT)


def _pair(given: str) -> tuple[str, str]:
    ours, _, theirs = (part.strip() for part in given.partition("="))
    if not ours or not theirs:
        remedy = 'Write our name and then their heading, as --column reserve="Stat Reserve".'
        raise InputError(Problem("Bad setting", f"{given!r} is not a pair of names.", column="--column", remedy=remedy))
    return ours, theirs
