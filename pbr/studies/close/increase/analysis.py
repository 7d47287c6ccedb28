"""`pbr.analyze_increase`: two valuations and the movements between them, a part of the policies at a time."""

import numpy as np
import pandas as pd

from pbr.errors import InputError, Problem, Problems
from pbr.files.matching import in_parts
from pbr.inputs.movements import Given, read_issues, read_terminations, read_transactions
from pbr.notices import Notice
from pbr.results.corrections import outdated
from pbr.studies.close.increase import bases
from pbr.studies.close.increase.lines import LINES, MOVEMENTS, PRODUCT_LINES
from pbr.studies.close.increase.parts import Portion, Totals
from pbr.studies.close.increase.period import SUFFIX, Period, Rows, Store
from pbr.studies.close.increase.result import PLACE, Increase
from pbr.studies.close.increase.shares import with_exits_apart
from pbr.studies.reopening import HALF_A_CENT, Stored, opened

NOTHING = 1e-6
"""A part that is less than this on both sides is rounding, and is not listed."""
SUMS = 1e-12
"""The rounding of a total, as a share of the reserve."""
DOUBTS = {
    "in force": (
        "terminated_but_in_force",
        "Some policies have ended, by the file of terminations, and are in the closing valuation. They are taken to "
        "be in force.",
        "Take them out of the in-force, or give their reinstatements. If only some of a row ended, give their "
        "policy_count.",
    ),
    "changes": (
        "changes_not_explained",
        "Some policies have other terms in the closing in-force than in the opening one, and no row of the "
        "terminations says so. The whole effect is taken as a change on the closing date, and nothing checks it.",
        "Correct the in-force, or give each a row with the cause change, reduced_paid_up or extended_term. Where some "
        "of a row's policies ended, give their cause and policy_count.",
    ),
    "funds": (
        "funds_not_analyzed",
        "Some funds have no transactions in the period. Their change is a part of line 7, and is not in lines 2, 4 "
        "and 9. One that ends releases its fund_released, or else its opening balance.",
        "Give a file of transactions.",
    ),
    "entries": (
        "entries_not_explained",
        "Some policies were issued by the opening date, and are only in the closing valuation. Their reserves enter "
        "in line 7.",
        "Give each a row among the terminations, with the cause reinstatement, or issue if it is a new sale that was "
        "dated back. A policy that only has a new number needs none.",
    ),
    "terminations": (
        "movements_not_used",
        "Some terminations are of policies that are in neither valuation, and are in no line.",
        "Give any that were issued in the period in a file of issues.",
    ),
    "transactions": (
        "movements_not_used",
        "Some transactions are of policies that have no fund in either valuation, and are in no line.",
        "Give any that were issued in the period in a file of issues.",
    ),
}


def analyze_increase(
    prior: Stored, current: Stored, terminations: Given = None, transactions: Given = None, issues: Given = None
) -> Increase:
    """The Analysis of Increase in Reserves between two results, computed policy by policy.

    `terminations` gives the date and cause of each exit and reinstatement, and `transactions` what moved each fund.
    `issues` has the period's new policies, and is needed only for those that have ended too. Each is a path or a
    DataFrame. What the lines do not explain is never spread: see `failures`.

    >>> increase = pbr.analyze_increase("june.zarr", "september.zarr", "terminations.csv")  # doctest: +SKIP
    >>> increase.lines("net").loc["4"]  # tabular interest, by product line  # doctest: +SKIP
    """
    period = Period(Store(opened(prior)), Store(opened(current)))
    first, last = period.opening.date, period.closing.date
    if last < first:
        message = f"The opening results are at {first}, after the closing ones at {last}."
        raise InputError(Problem("Wrong order", message, remedy="Give the earlier results first."))
    ended, paid = read_terminations(terminations, last), read_transactions(transactions, first, last)
    totals, faults = Totals(), Problems()
    sold = period.closing.unvalued(read_issues(issues, period.closing.valuation))
    tables = period.opening.pieces(), period.closing.pieces(), sold, ended.pieces(), paid.pieces()
    for old, new, issued, events, amounts in in_parts(*tables):
        opening, exits = with_exits_apart(period, Rows(old), events, faults)
        Portion(period, (opening, Rows(new), Rows(issued)), exits, amounts).add_to(totals, faults)
    faults.raise_any()

    notices = [*map(Notice.of, [*ended.notices, *paid.notices]), *_doubts(totals), *_floor_changed(period)]
    for name, store in (("opening", period.opening), ("closing", period.closing)):
        notices += [each.within(f"The {name} results") for each in outdated(store.results.attrs)]
    amounts, movements, excess = _amounts(totals), _movements(totals), _excess(period)
    return Increase(
        (str(first), str(last)),
        amounts,
        excess,
        movements,
        _basis_changes(totals),
        _controls(period, totals, amounts, movements, excess),
        pd.DataFrame(totals.unexplained, columns=["policy_id", "plan", "gross", "net"]),
        notices,
    )


def _doubts(totals: Totals) -> list[Notice]:
    found = []
    for key, (name, fact, remedy) in DOUBTS.items():
        if counts := totals.doubts.get(key):
            many = f" There are {counts.total():,} such policies." if "" in counts else ""
            by_plan = {plan: float(count) for plan, count in counts.items() if plan}
            differ = f" They differ in {', '.join(sorted(totals.changed_columns))}." if key == "changes" else ""
            found.append(Notice(name, f"{fact}{many}{differ} One is {totals.examples[key]}.", remedy, by_plan))
    return found


def _floor_changed(period: Period) -> list[Notice]:
    then, now = (store.valuation.settings.valuation.floor for store in (period.opening, period.closing))
    if then == now or not period.opening.under_vm20(period.opening.summary["group"]).any():
        return []
    fact = f'valuation.floor was "{then}" and is now "{now}". The effect is in lines 6.1 and 7, and not in Exhibit 5A.'
    return [Notice("floor_changed", fact, "Judge whether to report it as a change of valuation basis.")]


def _with_ceded(table: pd.DataFrame) -> pd.DataFrame:
    table.insert(list(table).index("net"), "ceded", table["gross"] - table["net"])
    return table


def _in_order(table: pd.DataFrame, column: str, order: list[str]) -> pd.DataFrame:
    ranks = {"product_line": list(PRODUCT_LINES), column: order}
    return table.sort_values(
        [*PLACE, column],
        key=lambda values: values.map(ranks[str(values.name)].index) if values.name in ranks else values,
        kind="stable",
        ignore_index=True,
    )


def _amounts(totals: Totals) -> pd.DataFrame:
    found = sorted(totals.amounts.items(), key=lambda item: item[0])
    rows = [(*place, *part, *sides) for (place, part), sides in found if part.line in ("1", "15") or _some(sides)]
    table = pd.DataFrame(rows, columns=[*PLACE, "line", "part", "gross", "net"])
    return _with_ceded(_in_order(table, "line", list(LINES)))


def _some(amounts: np.ndarray) -> bool:
    return not (np.abs(amounts) < NOTHING).all()


def _movements(totals: Totals) -> pd.DataFrame:
    rows = [(*place, movement, *sums) for (place, movement), sums in totals.movements.items() if _some(sums)]
    table = pd.DataFrame(rows, columns=[*PLACE, "movement", "policies", "face_amount"])
    return _in_order(table, "movement", list(MOVEMENTS))


def _basis_changes(totals: Totals) -> pd.DataFrame:
    labels = [*PLACE, *bases.LABELS]
    if not (given := [table for table in totals.basis_changes if len(table)]):
        return _with_ceded(pd.DataFrame(columns=[*labels, *bases.FIGURES]).astype(dict.fromkeys(bases.FIGURES, float)))
    return _with_ceded(pd.concat(given).groupby(labels, as_index=False)[bases.FIGURES].sum())


def _excess(period: Period) -> pd.DataFrame:
    """From the groups' own figures, and not from their shares by policy."""
    columns = {}
    for side in SUFFIX:
        then, now = period.opening.excess(side), period.closing.excess(side)
        columns[side] = {group: now.get(group, 0.0) - then.get(group, 0.0) for group in then | now}
    return _with_ceded(pd.DataFrame(columns, dtype=float).fillna(0.0).rename_axis("group"))


def _controls(
    period: Period, totals: Totals, amounts: pd.DataFrame, movements: pd.DataFrame, excess: pd.DataFrame
) -> pd.DataFrame:
    rows: dict[str, tuple[float, float, float]] = {}
    for side in SUFFIX:
        by_line = amounts.groupby("line")[side].sum(skipna=False)
        opening, closing = period.opening.total(side), period.closing.total(side)
        room = HALF_A_CENT + SUMS * max(abs(opening), abs(closing))
        rows[f"Line 1 is the opening store's total, {side}"] = by_line.get("1", 0.0), opening, room
        rows[f"Line 6.1 is the change in the groups' excess, {side}"] = (
            by_line.get("6.1", 0.0),
            excess[side].sum(),
            room,
        )
        rows[f"Line 15 is the closing store's total, {side}"] = by_line.get("15", 0.0), closing, room
        rows[f"Amount not explained, {side}"] = by_line.get("remainder", 0.0), 0.0, room
    rows["Policies with an amount not explained"] = totals.policies_unexplained, 0.0, 0.0
    for column, stored, words in (("policies", "policy_count", "Policies"), ("face_amount",) * 2 + ("Face amounts",)):
        rolled = (movements[column] * movements["movement"].map(MOVEMENTS)).sum()
        closing = float(period.closing.summary[stored].sum())
        rows[f"{words} roll to the closing store's"] = rolled, closing, HALF_A_CENT + SUMS * closing
    table = pd.DataFrame.from_dict(rows, "index", float, ["found", "expected", "room"])
    table["difference"] = table["found"] - table["expected"]
    return table.assign(passed=table["difference"].abs() <= table["room"]).drop(columns="room")
