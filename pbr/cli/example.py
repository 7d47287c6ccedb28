"""`pbr example` and `pbr demo`."""

import itertools
import sys
from pathlib import Path
from typing import Annotated

import typer

from cluster.errors import command_line
from pbr.cli import options

DEMO_FOLDER = "pbr-demo"
DEMO_NOTICES = 5


def register(app: typer.Typer) -> None:
    app.command()(demo)
    app.command()(example)


def example(
    folder: Annotated[Path, typer.Argument(metavar="FOLDER", help="A new or empty folder.", show_default=False)],
    policies: Annotated[int, typer.Option(metavar="N", help="Rows of the in-force file.")] = 10_000,
    scenarios: Annotated[int, typer.Option(metavar="N", help="Stochastic scenarios, up to 10,000.")] = 1000,
    product: Annotated[
        str | None,
        typer.Option(
            metavar="NAME",
            help="life: every kind of feature and treaty. ulsg: all are VM-20 ULSG. iul: all are indexed life.",
            show_default=False,
        ),
    ] = None,
    next_quarter: Annotated[
        bool, typer.Option("--next-quarter", help="Also write FOLDER/next, three months later, to try a close.")
    ] = False,
    overwrite: options.Overwrite = False,
) -> None:
    """Write a synthetic company, whose valuation file is a template for your own."""
    from pbr.example import write_example

    path = write_example(folder, policies, scenarios, product, overwrite, next_quarter)
    print(f"Wrote a synthetic company to {folder}. To value it:")
    print(f"  {command_line('pbr', 'run', str(path), '--out', str(folder / 'results.zarr'))}")
    if next_quarter:
        later = folder / "next"
        stores = [str(place / "results.zarr") for place in (folder, later)]
        files = [
            word for name in ("terminations", "transactions") for word in (f"--{name}", str(later / f"{name}.csv"))
        ]
        print("To value the next quarter, and close it:")
        print(f"  {command_line('pbr', 'run', str(later / 'valuation.toml'), '--out', stores[1])}")
        print(f"  {command_line('pbr', 'close', *stores, *files, '--out', str(later / 'close.xlsx'))}")


def demo(
    out: Annotated[
        Path | None,
        typer.Option(metavar="FOLDER", help="A new or empty folder.", show_default="pbr-demo, or the next free name"),
    ] = None,
    overwrite: options.Overwrite = False,
) -> None:
    """Write the example company, value it and report on it."""
    options.warm_up()
    import pbr
    from pbr.example import write_example
    from pbr.reports.console import amid_notices
    from pbr.reports.report import write_report
    from pbr.reports.terminal import print_reserves
    from pbr.results.store import notices_of

    folder = out or (Path(DEMO_FOLDER) if overwrite else free_folder())
    print(f"Writing a synthetic company to {folder}", file=sys.stderr)
    results = pbr.run(write_example(folder, overwrite=overwrite), folder / "results.zarr", overwrite=overwrite)
    with amid_notices(notices_of(results), DEMO_NOTICES, "the report"):
        print_reserves(results)
        write_report(results, folder / "report.html", overwrite)
        print(f"The report is {folder / 'report.html'}")


def free_folder() -> Path:
    names = itertools.chain([DEMO_FOLDER], (f"{DEMO_FOLDER}-{number}" for number in itertools.count(2)))
    return next(path for path in map(Path, names) if not path.exists() and not path.is_symlink())
