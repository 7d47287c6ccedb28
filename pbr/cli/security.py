"""`pbr security`."""

from typing import Annotated

import typer

from pbr.cli import options


def register(app: typer.Typer) -> None:
    app.command()(security)


def security(
    valuation: options.ValuationFile,
    results: Annotated[
        str | None, typer.Option(metavar="STORE", help="A finished run of this valuation, to save valuing it again.")
    ] = None,
    out: Annotated[str | None, typer.Option(metavar="FILE.XLSX", help="Also write the tables to a workbook.")] = None,
    overwrite: options.Overwrite = False,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    scheduler_file: options.SchedulerFile = None,
) -> None:
    """Find each treaty's required level of primary security under AG 48, and test the security held."""
    from pbr.reports.security import reporting
    from pbr.studies.financing.run import primary_security

    with reporting(out, overwrite) as report:
        report(
            primary_security(valuation, results, workers=workers, scheduler=scheduler, scheduler_file=scheduler_file)
        )
