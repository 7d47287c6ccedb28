"""`pbr close`."""

from typing import Annotated

import typer

from pbr.cli import options


def register(app: typer.Typer) -> None:
    app.command()(close)


def close(
    prior: Annotated[str, typer.Argument(metavar="PRIOR.ZARR", help="The opening results.", show_default=False)],
    current: Annotated[str, typer.Argument(metavar="CURRENT.ZARR", help="The closing results.", show_default=False)],
    terminations: Annotated[
        str | None, typer.Option(metavar="FILE", help="The policies that left between them, with dates and causes.")
    ] = None,
    transactions: Annotated[
        str | None, typer.Option(metavar="FILE", help="What was paid into and out of the policies' funds.")
    ] = None,
    issues: Annotated[
        str | None, typer.Option(metavar="FILE", help="New policies, as at issue, if some also ended in the period.")
    ] = None,
    out: Annotated[str, typer.Option(metavar="FILE", help="The workbook to write.")] = "close.xlsx",
    by: Annotated[
        list[str] | None,
        typer.Option(
            metavar="COLUMN", help="Add up the ledger by this; repeat it to cross several.", show_default="each carried"
        ),
    ] = None,
    overwrite: options.Overwrite = False,
    strict: options.Strict = False,
) -> None:
    """Write the Analysis of Increase in Reserves, Exhibits 5 and 5A, ceded and tax reserves, and ledger totals."""
    from pbr.reports.close import write_close
    from pbr.reports.console import amid_notices, print_table

    closed = write_close(
        prior,
        current,
        out,
        terminations=terminations,
        transactions=transactions,
        issues=issues,
        by=by or (),
        overwrite=overwrite,
        strict=strict,
    )
    with amid_notices(closed.notices):
        print_table(closed.movement)
        print(closed.verdict)
    if closed.failed:
        raise typer.Exit(1)
