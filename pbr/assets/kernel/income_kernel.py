"""What the assets pay and earn in the month that has just ended. Bonds pay their coupon monthly."""

from pbr.assets.curve_kernel import graded
from pbr.assets.kernel import arrays_kernel as a
from pbr.assets.kernel.arrays_kernel import Buying, Held, Index, Lanes, Rules, Starting
from pbr.jit import inline

THIN = 0.05
"""Bonds under this share of the most yet held or owed are made up to it with new money, to give a book yield.

Were the yield to jump as the last bond is sold, credited rates that follow it might never settle.
"""


@inline
def from_bonds_bought(lanes: Lanes, width: Index, now: int, buying: Buying, held: Held) -> None:
    """Start `income` with their coupons net of costs, and `cash` with the principal that is due."""
    totals = held.totals
    for s in range(width):
        lanes.income[s] = lanes.cash[s] = 0.0
    for leg in range(len(buying.terms)):
        cost = buying.costs[leg, graded(now - 1)]
        for s in range(width):
            lanes.income[s] += lanes.held[s] * (totals[leg, 1, s] - cost * totals[leg, 0, s])
        purchase = now - buying.terms[leg]
        for part in range(2 if purchase >= 0 else 0):
            for s in range(width):
                matured = held.bought[leg, purchase, part, s]
                totals[leg, part, s] -= matured
                held.cohorts[leg, (purchase + 11) // 12, part, s] -= matured
                lanes.cash[s] += lanes.held[s] * matured if part == 0 else 0.0


@inline
def from_fixed_income(
    lanes: Lanes, width: Index, tile: Index, now: int, starting: Starting, held: Held, rules: Rules, new_costs: float
) -> None:
    """Add the starting bonds and positions, and repay last month's debt.

    The book yield is before its interest. It leaves out what will not recur, since one month's stands for a year's.
    """
    bonds, positions = starting.bonds, starting.positions
    for s in range(width):
        lanes.first[s] = lanes.second[s] = lanes.third[s] = 0.0
    for rung in range(len(bonds)):
        paid, value = bonds[rung, a.CASH, now - 1] - bonds[rung, a.COSTS, now - 1], bonds[rung, a.BOOK, now]
        if paid != 0 or value != 0:
            for s in range(width):
                lanes.first[s] += held.rungs[rung, s] * paid
                lanes.second[s] += held.rungs[rung, s] * value
    for kind in range(len(positions)):
        for s in range(width):
            lanes.first[s] += held.positions[kind, s] * positions[kind, a.RECEIPTS, now - 1, tile + s]
            lanes.second[s] += held.positions[kind, s] * positions[kind, a.STATEMENT, now, tile + s]
        for s in range(width):
            lanes.third[s] += held.positions[kind, s] * positions[kind, a.ONE_OFF, now - 1, tile + s]
    for s in range(width):
        receipts, closing_book, kept, debt = lanes.first[s], lanes.second[s], lanes.kept[s], lanes.debt[s]
        one_off = kept * lanes.third[s]
        owed = debt * (lanes.debt_rate[s] + rules.borrowing_spread)
        lanes.third[s] = lanes.income[s] + kept * receipts - debt - owed
        lanes.income[s] += kept * (receipts + closing_book - lanes.book[s])
        invested = kept * lanes.book[s] + lanes.held[s] * lanes.par[s]
        lanes.peak[s] = max(lanes.peak[s], invested + debt)
        short_of = max(THIN * lanes.peak[s] - invested, 0.0)
        recurring = lanes.income[s] - one_off
        lanes.book_yield[s] = (recurring + short_of * (lanes.new_money[s] - new_costs)) / (invested + short_of)
        lanes.income[s] -= owed
        lanes.book[s] = closing_book
    if rules.excess_spread > 0:
        for s in range(width):
            lanes.third[s] -= rules.excess_spread * lanes.excess[s]
            lanes.income[s] -= rules.excess_spread * lanes.excess[s]


@inline
def from_equities(
    lanes: Lanes, width: Index, tile: Index, now: int, starting: Starting, buying: Buying, held: Held, rules: Rules
) -> None:
    """They stand at market value, and their expense is paid in cash."""
    if len(starting.equities):
        for s in range(width):
            value = lanes.equity_left[s] * starting.equities[now, tile + s]
            expense = lanes.kept[s] * lanes.equity[s] * rules.equity_expense
            lanes.income[s] += lanes.kept[s] * (value - lanes.equity[s]) - expense
            lanes.cash[s] -= expense
            lanes.equity[s] = value
    if len(held.units):
        for s in range(width):
            expense = lanes.stock[s] * rules.equity_expense
            lanes.income[s] -= lanes.stock[s] + expense
            lanes.cash[s] -= expense
            lanes.stock[s] = 0.0
        for fund in range(len(held.units)):
            for s in range(width):
                lanes.stock[s] += held.units[fund, s] * buying.wealth[fund, now, tile + s]
        for s in range(width):
            lanes.income[s] += lanes.stock[s]


@inline
def from_derivatives(lanes: Lanes, width: Index, tile: Index, now: int, starting: Starting) -> None:
    """They count in the earned rate (VM-20 §7.H.2), but not in the book yield that credited rates follow."""
    if len(starting.derivatives):
        for s in range(width):
            receipts = starting.derivatives[0, a.RECEIPTS, now - 1, tile + s]
            value = starting.derivatives[0, a.STATEMENT, now, tile + s]
            lanes.cash[s] += receipts
            lanes.income[s] += receipts + value - lanes.hedged[s]
            lanes.hedged[s] = value


@inline
def count_par(lanes: Lanes, width: Index, held: Held) -> None:
    for s in range(width):
        lanes.par[s] = 0.0
    for leg in range(len(held.totals)):
        for s in range(width):
            lanes.par[s] += held.totals[leg, 0, s]
