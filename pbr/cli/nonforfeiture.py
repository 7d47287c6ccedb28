"""`pbr nonforfeiture`: a plan's table of values, and whether its own scale meets the law."""

import datetime as dt
import sys
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

import typer


class Sex(StrEnum):
    M = "M"
    F = "F"


class Smoker(StrEnum):
    N = "N"
    S = "S"


def register(app: typer.Typer) -> None:
    app.command()(nonforfeiture)


def _day(text: str) -> Any:
    return typer.Option(formats=["%Y-%m-%d"], metavar="DATE", help=text)


def _dollars(text: str, least: float = 0.0) -> Any:
    return typer.Option(min=least, max=1e12, metavar="DOLLARS", help=text, callback=_a_number)


def _a_number(value: float | None) -> float | None:
    if value != value:
        raise typer.BadParameter("Give an amount in dollars.")
    return value


def nonforfeiture(
    valuation_file: Annotated[Path, typer.Argument(metavar="VALUATION.TOML", help="The valuation file.")],
    plan: Annotated[str, typer.Argument(help="A term, whole life or endowment plan of that file.")],
    policy: Annotated[str | None, typer.Option(metavar="ID", help="A policy of the in-force file.")] = None,
    age: Annotated[int | None, typer.Option(min=0, max=120, help="The issue age of a specimen policy.")] = None,
    sex: Annotated[Sex | None, typer.Option(case_sensitive=False)] = None,
    smoker: Annotated[Smoker | None, typer.Option(case_sensitive=False)] = None,
    risk_class: Annotated[str | None, typer.Option(help="As the plan's rate files name it.")] = None,
    joint_age: Annotated[int | None, typer.Option(min=1, max=120, help="Of the second of two lives.")] = None,
    joint_sex: Annotated[Sex | None, typer.Option(case_sensitive=False)] = None,
    joint_smoker: Annotated[Smoker | None, typer.Option(case_sensitive=False)] = None,
    joint_risk_class: str | None = None,
    issue_date: Annotated[dt.datetime | None, _day("Default: the valuation date.")] = None,
    face: Annotated[float | None, _dollars("Default: 1,000.", 0.01)] = None,
    additions: Annotated[float | None, _dollars("Face amount of paid-up additions.")] = None,
    loan: Annotated[float | None, _dollars("Indebtedness, with its interest.")] = None,
    dividend: Annotated[float, _dollars("Show the least additions that this dividend must buy.")] = 0.0,
    rider: Annotated[
        str | None, typer.Option(metavar="PLAN:FACE", help="A term rider. Add :33F for one on a spouse.")
    ] = None,
    change: Annotated[
        list[str] | None,
        typer.Option(metavar="ANNIVERSARY:FACE", help="A change of amount; add :PLAN for other terms. Repeatable."),
    ] = None,
    on: Annotated[dt.datetime | None, _day("Show the values on this day alone.")] = None,
    paid_to: Annotated[dt.datetime | None, _day("With --on, if premiums are paid beyond that day.")] = None,
    years: Annotated[int, typer.Option(min=1, help="Anniversaries to show. All are checked.")] = 20,
    csv: Annotated[bool, typer.Option("--csv", help="Print the table as CSV.")] = False,
) -> None:
    """Show a plan's nonforfeiture values and check its own scale. The exit status is 1 if it falls short.

    With no --policy or --age, the table is of the plan's first policy in force, and all its policies are checked.
    """
    from pbr.inputs.valuation import load
    from pbr.reports.console import print_notices
    from pbr.studies import nonforfeiture as values

    life = {
        "issue_age": age,
        "sex": sex and sex.value,
        "smoker": smoker and smoker.value,
        "risk_class": risk_class,
        "joint_age": joint_age,
        "joint_sex": joint_sex and joint_sex.value,
        "joint_smoker": joint_smoker and joint_smoker.value,
        "joint_risk_class": joint_risk_class,
        "issue_date": issue_date and issue_date.date(),
        "face_amount": face,
    }
    request = values.Request(
        policy=policy,
        life={column: value for column, value in life.items() if value is not None},
        loan=loan,
        additions=additions,
        dividend=dividend,
        rider=rider,
        changes=change or (),
        on=on.date() if on else None,
        paid_to=paid_to.date() if paid_to else None,
        years=years,
    )
    report = values.nonforfeiture(load(valuation_file), plan, request)
    print_notices(report.notices)
    for line in report.verdicts if csv else ():
        print(line, file=sys.stderr)
    if csv:
        sys.stdout.write(report.table.to_csv(index=False, lineterminator="\n", float_format="%.4f"))
    else:
        sys.stdout.write(values.as_text(report))
    if not report.complies:
        raise typer.Exit(1)
