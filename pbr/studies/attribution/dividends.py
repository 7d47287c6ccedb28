"""What time does to paid-up additions and dividend deposits: assumed dividends are applied, and interest credited."""

import datetime as dt
from dataclasses import replace

import numpy as np

from pbr.arrays import Money
from pbr.compiler.layout import Outputs
from pbr.errors import InputError
from pbr.products.dates import position
from pbr.products.economy import Economy
from pbr.products.policies import Policies
from pbr.projection.book import no_scenario
from pbr.valuation.preflight import Layout, book_of

FORMULAS = {"paid_up_additions": "paid_up_additions", "dividend_deposits": "deposit_balance"}
"""Behind each column of the in-force."""


def dividend_balances(layout: Layout, name: str, policies: Policies, date: dt.date) -> dict[str, Money]:
    """At `date`, if the opening curve stays put. Nothing moves on a plan that lacks the assumptions to project it."""
    if name not in layout.valuation.dividend_balances:
        return {}
    book = book_of(layout.valuation, name, 0.0)
    passed = position(policies, date).month - position(policies, book.date).month
    months = 12 * (max(int(passed.max()), 0) // 12 + 1)
    try:
        run = book.run(
            policies, Economy.level(layout.scenarios.curve, months) if layout.scenarios else no_scenario(months)
        )
        # The in-force has a dividend from its very anniversary, so the date is not moved to the nearest monthiversary.
        calendar = replace(run.block.calendar, start=run.block.calendar.deducted)
        run = replace(run, block=replace(run.block, calendar=calendar), stub=False)
        wanted = {column: formula for column, formula in FORMULAS.items() if formula in run.model}
        by_month = run.compute(Outputs(snapshots=tuple(wanted.values()), every=1), months).snapshots
    except InputError:
        if name in layout.books:
            raise
        return {}
    rows, last = np.arange(len(policies)), np.maximum(passed - 1, 0)
    return {
        column: np.where(passed > 0, by_month[formula][rows, last, 0], getattr(policies, column))
        for column, formula in wanted.items()
    }
