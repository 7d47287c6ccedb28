"""`pbr check`."""

import sys
from pathlib import Path
from typing import Annotated

import typer

from pbr.errors import Problems


def register(app: typer.Typer) -> None:
    app.command()(check)


def check(valuation_file: Annotated[Path, typer.Argument(help="The valuation's TOML file.")]) -> None:
    """Read and check a valuation's inputs, and print the control totals. Every problem is reported at once."""
    from pbr.inputs.inforce.controls import summary
    from pbr.inputs.valuation import examine
    from pbr.studies.adequacy.study import prepare
    from pbr.valuation.preflight import preflight

    valuation, problems = examine(valuation_file)
    faults = Problems()
    faults.add(problems)
    if valuation is not None:
        notices = list(valuation.notices)
        with faults.gather():
            notices += preflight(valuation)
        if "adequacy" in valuation.written:
            with faults.gather():
                notices += prepare(valuation).notices
        for notice in dict.fromkeys(notices):
            print(f"notice: {notice}", file=sys.stderr)
    faults.raise_any()
    assert valuation is not None
    print(summary(valuation.control_totals, valuation.excluded_rows))
    print(f"\nNo problems in {len(valuation.rows):,} rows at {valuation.settings.valuation.date}.")
