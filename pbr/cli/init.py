"""`pbr init`."""

from pathlib import Path
from typing import Annotated

import typer

from cluster.errors import command_line
from pbr.cli import options


def register(app: typer.Typer) -> None:
    app.command()(init)


def init(
    extracts: Annotated[
        list[Path],
        typer.Argument(
            metavar="EXTRACT...", help="In-force files, and any bond lists or yield curve.", show_default=False
        ),
    ],
    out: Annotated[str, typer.Option(metavar="FILE", help="The valuation file to write.")] = "valuation.toml",
    date: Annotated[
        str | None, typer.Option(metavar="YYYY-MM-DD", help="The valuation date.", show_default="asked in the file")
    ] = None,
    jurisdiction: Annotated[
        str | None,
        typer.Option(metavar="STATE", help="PA, WV, IL, model or a file of rules.", show_default="asked in the file"),
    ] = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Draft a valuation file from your own files, with a question wherever they leave a doubt."""
    import pbr

    draft = pbr.init(extracts, out, date=date, jurisdiction=jurisdiction, overwrite=overwrite)
    for line in draft.found:
        print(line.removesuffix(".") + ".")
    count = len(draft.questions)
    print(f'\nWrote {out}, with {count:,} open question{"s" * (count != 1)}. Answer each "? Q" there, and then:')
    print(f"  {command_line('pbr', 'check', out)}")
