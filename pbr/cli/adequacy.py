"""`pbr adequacy`."""

from typing import Annotated

import typer

from pbr.cli import options


def register(app: typer.Typer) -> None:
    app.command()(adequacy)


def adequacy(
    valuation: options.ValuationFile,
    out: Annotated[str, typer.Option(metavar="STORE", help="A folder or s3:// URL for the test.")] = "adequacy.zarr",
    results: Annotated[
        str | None, typer.Option(metavar="STORE", help="A finished run of this valuation, to save valuing it again.")
    ] = None,
    overwrite: options.Overwrite = False,
    workers: options.Workers = None,
    scheduler: options.Scheduler = None,
    scheduler_file: options.SchedulerFile = None,
    profile: options.Profile = None,
) -> None:
    """Test the reserves by cash flow testing, and solve for any additional reserve. The same command resumes it."""
    options.warm_up(scheduler, scheduler_file, profile)
    from pbr.reports.adequacy import print_adequacy
    from pbr.studies.adequacy.run import adequacy

    print_adequacy(
        adequacy(
            valuation,
            out,
            results=results,
            workers=workers,
            scheduler=scheduler,
            scheduler_file=scheduler_file,
            profile=profile,
            overwrite=overwrite,
        )
    )
