"""Bonds with coupon dates and no option, taken in among the plain bonds. No scenario moves their cash flows."""

from dataclasses import replace
from functools import reduce

import numpy as np

from pbr.assets.bonds.securities import Securities
from pbr.assets.classes import AssetClass
from pbr.assets.credit import graded_year
from pbr.assets.curve_kernel import GRADED_YEARS
from pbr.assets.portfolio import Holdings


def with_dated_bonds(holdings: Holdings) -> Holdings:
    """The same payments and statement values, but priced and sold as plain bonds are: a year's worth at a time."""
    others = []
    for position in holdings.positions:
        if isinstance(position, Securities) and position.asset_class == AssetClass.bonds:
            holdings = holdings.with_bonds(_laddered(position).share(holdings.part))
        else:
            others.append(position)
    return replace(holdings, positions=tuple(others))


def _laddered(securities: Securities) -> Holdings:
    year = (securities.terms["months"] - 1) // 12
    rungs = tuple(_added(replace(securities, terms=securities.terms[year == each])) for each in range(year.max() + 1))
    return replace(reduce(Holdings.with_bonds, rungs), rungs=rungs)


def _added(securities: Securities) -> Holdings:
    longest = int(securities.terms["months"].max(initial=0))
    book, cash, costs, accrued = np.zeros((4, longest))
    repaid = np.zeros((longest, 2 + GRADED_YEARS))
    for schedule in securities.schedules():
        terms, months = securities.terms[schedule.rows], schedule.months
        span, year = slice(0, months.shape[1]), graded_year(np.arange(months.shape[1]))
        par, rate, period = (terms[name][:, None] for name in ("par", "rate", "period"))
        left = par * np.cumprod(months["expected"], axis=1)
        owed = np.hstack([par, left[:, :-1]])
        accrued[span] += (owed * rate * (period - months["to_payment"])).sum(axis=0)
        book[span] += (owed * months["book"]).sum(axis=0)
        cash[span] += (owed - left + owed * rate * period * (months["to_payment"] == 1)).sum(axis=0)
        costs[span] += (owed * months["book"] * terms["costs"][:, year]).sum(axis=0)
        monthly_coupon = (1 + rate * period) ** (1 / period) - 1
        weights = np.column_stack([np.ones(len(terms)), monthly_coupon, terms["spread"]])
        repaid[span] += np.einsum("bm,bk->mk", owed - left, weights)
    return Holdings(book + accrued, cash, costs, repaid, accrued=accrued)
