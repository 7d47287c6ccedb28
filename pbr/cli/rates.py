"""`pbr rates`: a statutory interest rate and how it comes about."""

from enum import StrEnum
from pathlib import Path
from typing import Annotated

import typer

Kind = StrEnum("Kind", ["life", "nonforfeiture", "npr", "immediate", "annuitization", "deferred", "gic"])
State = StrEnum("State", {code: code for code in ("PA", "WV", "IL", "model")})  # type: ignore[misc]
PlanType = StrEnum("PlanType", {letter: letter for letter in "ABC"})  # type: ignore[misc]
Bucket = StrEnum("Bucket", {letter: letter for letter in "ABCD"})  # type: ignore[misc]


def register(app: typer.Typer) -> None:
    app.command()(rates)


def rates(
    issued: Annotated[str, typer.Argument(help="The year or date of issue, or of a change in fund.")],
    kind: Annotated[Kind, typer.Option(case_sensitive=False)] = Kind.life,
    guarantee: Annotated[
        float | None, typer.Option(min=0, metavar="YEARS", help="The guarantee duration. Default for life: over 20.")
    ] = None,
    state: Annotated[State | None, typer.Option(case_sensitive=False, help="Default: PA.")] = None,
    valuation: Annotated[
        Path | None, typer.Option(metavar="FILE", help="Take the state, elections and rates from a valuation file.")
    ] = None,
    single_premium: Annotated[bool, typer.Option("--single-premium", help="Bears on the fixed rates.")] = False,
    plan_type: Annotated[PlanType | None, typer.Option(case_sensitive=False)] = None,
    no_cash_settlement: Annotated[bool, typer.Option("--no-cash-settlement")] = False,
    change_in_fund: Annotated[bool, typer.Option("--change-in-fund")] = False,
    no_future_guarantee: Annotated[
        bool, typer.Option("--no-future-guarantee", help="No interest is guaranteed on later considerations.")
    ] = False,
    bucket: Annotated[Bucket | None, typer.Option(case_sensitive=False, help="Of VM-V, for payouts from 2018.")] = None,
    jumbo: Annotated[bool, typer.Option("--jumbo", help="A consideration of $250 million or more.")] = False,
) -> None:
    """Show a maximum valuation or nonforfeiture interest rate, with its derivation."""
    from pbr.law.derivations import Terms, derive
    from pbr.law.interest import estimate_notices
    from pbr.law.settings import Law
    from pbr.reports.console import amid_notices

    if valuation and state:
        raise typer.BadParameter("The valuation file names its own state.", param_hint="--state")
    if valuation:
        from pbr.inputs.valuation import load

        law = load(valuation).law
    else:
        law = Law.of(state.value if state else "PA")
    terms = Terms(
        guarantee=guarantee,
        single_premium=single_premium,
        plan_type=plan_type.value if plan_type else None,  # type: ignore[arg-type]
        no_cash_settlement=no_cash_settlement,
        change_in_fund=change_in_fund,
        no_future_guarantee=no_future_guarantee,
        bucket=bucket.value if bucket else None,
        jumbo=jumbo,
    )
    title, rate = derive(law, kind.value, issued, terms)
    with amid_notices(estimate_notices(rate.bounds is not None, rate.least < rate.value)):
        print("\n  ".join((title, *rate.steps)))
