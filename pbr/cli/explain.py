"""`pbr explain`: the working behind single policies."""

import sys
from typing import Annotated

import typer


def register(app: typer.Typer) -> None:
    app.command()(explain)


def explain(
    source: Annotated[
        str, typer.Argument(metavar="VALUATION.TOML|RESULTS.ZARR", help="The valuation file, or a result store.")
    ],
    policy_ids: Annotated[list[str], typer.Argument(metavar="POLICY_ID...", help="Ids as in the in-force file.")],
    results: Annotated[
        str | None, typer.Option(metavar="STORE", help="A finished run of this valuation, for its groups' figures.")
    ] = None,
    booked: Annotated[bool, typer.Option("--booked", help="Show only the steps to the reserve held.")] = False,
    csv: Annotated[
        bool, typer.Option("--csv", help="Print every column for each policy year, or those steps, as CSV.")
    ] = False,
) -> None:
    """Show some policies' basis and working, and the steps from there to the reserve that is booked."""
    from pbr.inputs.valuation import Valuation
    from pbr.notices import in_order
    from pbr.reports.console import amid_notices
    from pbr.valuation.explain import as_csv, as_text, explanations, opened, table

    given = opened(source, results)
    valuation = given if isinstance(given, Valuation) else given.valuation
    found = explanations(given, policy_ids)
    notices = [*valuation.notices, *(notice for one in found for notice in one.notices)]
    with amid_notices(in_order(notices, valuation.settings.accept)):
        if csv:
            sys.stdout.write(as_csv(table(found, booked=booked)))
        else:
            sys.stdout.write("\n".join(as_text(one, booked=booked) for one in found))
