"""`pbr report`, `pbr total` and `pbr export`."""

import sys
from typing import Annotated

import typer

from pbr.cli import options


def register(app: typer.Typer) -> None:
    app.command()(report)
    app.command()(total)
    app.command()(export)


def report(
    results: options.ResultStore,
    out: Annotated[str, typer.Option(metavar="FILE", help="The page to write.")] = "report.html",
    overwrite: options.Overwrite = False,
) -> None:
    """Write one self-contained HTML page that explains a result."""
    from pbr.reports.console import print_warnings
    from pbr.reports.report import write_report
    from pbr.results.results import open_results

    stored = open_results(results)
    write_report(stored, out, overwrite)
    print(f"Wrote {out}", file=sys.stderr)
    print_warnings(stored)


def total(
    results: options.ResultStore,
    by: Annotated[
        list[str] | None,
        typer.Option(metavar="COLUMN", help="A fact or a carried column. May be repeated.", show_default="plan"),
    ] = None,
    figure: Annotated[list[str] | None, typer.Option(metavar="NAME", help="A figure. May be repeated.")] = None,
    out: Annotated[str | None, typer.Option(metavar="FILE", help="Write them: .csv, .parquet or .xlsx.")] = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Add up any figures of the policies by plan, age, sex, or a column carried from the in-force."""
    from pbr.reports.console import print_notices, print_table, print_warnings
    from pbr.reports.export import export_totals
    from pbr.reports.totals import totals_table
    from pbr.results.results import open_results

    stored = open_results(results)
    totals = stored.by(*by or ["plan"], figures=figure or (), outside=bool(stored.outside.sizes["entry"]))
    if out is None:
        print_table(totals_table(stored, totals))
    else:
        print_notices(export_totals(stored, totals, out, overwrite))
        print(f"Wrote {out}", file=sys.stderr)
    print_warnings(stored)


def export(
    results: options.ResultStore,
    out: Annotated[str, typer.Option(metavar="FILE", help="Ends in .csv, .parquet or .xlsx.")] = "policies.csv",
    overwrite: options.Overwrite = False,
) -> None:
    """Write each policy's results to CSV, Parquet or a workbook."""
    from pbr.reports.console import print_notices, print_warnings
    from pbr.reports.export import export
    from pbr.results.results import open_results

    stored = open_results(results)
    print_notices(export(stored, out, overwrite))
    print(f"Wrote {out}", file=sys.stderr)
    print_warnings(stored)
