"""Gathering all that the close shows, from two result stores and the terminations between them."""

import hashlib
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass

import numpy as np
import pandas as pd

from cluster.storage.paths import expanded
from pbr.formulaic.riders import with_riders
from pbr.inputs.movements import Given
from pbr.notices import Notice, refuse_open
from pbr.results.books import breakdown
from pbr.results.corrections import outdated
from pbr.results.reading import unavailable
from pbr.results.results import Results
from pbr.results.store import notices_of
from pbr.studies.close.increase import PRODUCT_LINES, Increase, analyze_increase, product_line
from pbr.studies.close.ledger import MOST_ROWS, Ledger, ledger
from pbr.studies.filing.by_policy import RIDERS, rider_kinds
from pbr.studies.filing.evidence import Statement
from pbr.studies.reopening import Stored, opened
from pbr.valuation.blocks import BLOCK_POLICIES, plans_of_pieces
from pbr.valuation.floors import PlanBasis
from pbr.valuation.notices import told

MAY_LACK = {
    "tax_reserve": "tax reserves",
    "due_premium_net": "premium assets",
    "immediate_claims_reserve": "the reserve for immediate payment of claims",
    "non_deduction_reserve": "the non-deduction reserve",
    "dividend_deposit_liability": "dividends on deposit",
}


@dataclass(frozen=True, eq=False)
class Books:
    prior: Statement
    current: Statement
    """The `policies` of each have a `product_line`."""
    increase: Increase
    riders: pd.DataFrame
    ledgers: list[Ledger]
    notices: list[Notice]
    hashes: dict[str, str]
    """Of the files of movements, by name."""

    @property
    def statements(self) -> dict[str, Statement]:
        return {"Opening": self.prior, "Closing": self.current}

    @property
    def product_lines(self) -> list[str]:
        """Those that occur, in the order of the blank."""
        found = {*self.increase.amounts["product_line"]}
        found |= {line for statement in (self.prior, self.current) for line in statement.policies["product_line"]}
        return [line for line in PRODUCT_LINES if line in found]


def gather(prior: Stored, current: Stored, *movements: Given, by: Sequence[str] = (), strict: bool = False) -> Books:
    """`movements` are the files that `analyze_increase` takes. The walk is most of the work, so refusals come first."""
    before, after = opened(prior), opened(current)
    # The walk warns of corrections since either store was written.
    notices = [notice for notice in notices_of(after) if notice not in outdated(after.attrs)]
    if strict:
        refuse_open(told(after.valuation, notices))
    ledgers, left_out = _ledgers(before, after, by)
    increase = analyze_increase(before, after, *movements)
    lacking = [*_lacking("prior", before), *_lacking("current", after)]
    notices = told(after.valuation, [*notices, *increase.notices, *lacking, *left_out])
    if strict:
        refuse_open(notices)
    statements = _statement(before, by_basis=False), _statement(after, by_basis=True)
    paths = [given for given in movements if isinstance(given, str | os.PathLike) and expanded(given).is_file()]
    hashes = {str(path): _hash(path) for path in paths}
    return Books(*statements, increase, _riders(after), ledgers, notices, hashes)


def has_treaty_figures(results: Results) -> bool:
    return results._store.has("reinsurance") or not results.attrs["settings"].get("reinsurance")


def _hash(path: str | os.PathLike[str]) -> str:
    with expanded(path).open("rb") as file:
        return hashlib.file_digest(file, "sha256").hexdigest()


def _statement(results: Results, *, by_basis: bool) -> Statement:
    statement, settings = Statement.of(results, results.valuation, by_basis=by_basis), results.valuation.settings
    table = statement.policies
    pairs = list(zip(table["plan"], table["category"], strict=True))
    lines = {pair: product_line(settings, *pair) for pair in set(pairs)}
    table["product_line"] = [lines[pair] for pair in pairs]
    return statement


def _ledgers(prior: Results, current: Results, by: Sequence[str]) -> tuple[list[Ledger], list[Notice]]:
    """By the columns that are named, together; or else by each carried column. Then by plan."""
    wanted = [breakdown.checked_keys(current, by)] if by else [[name] for name in current.carried]
    found, notices = [], []
    for names in [*wanted, *([] if ["plan"] in wanted else [["plan"]])]:
        listed, totals = " and ".join(names), ledger(prior, current, names)
        if totals is None:
            fact, remedy = f"Totals by {listed} would fill more than {MOST_ROWS:,} rows.", "pbr export writes them."
            if by and names == wanted[0]:
                raise unavailable(fact, remedy)
            notices.append(Notice("ledger_too_long", f"{fact} The close leaves them out.", remedy))
            continue
        found.append(totals)
        if totals.opening is None:
            fact = f"The prior results do not have {listed}, so opening totals by it are dashes."
            notices.append(Notice("store_lacks_figures", fact, "Carry it, and run that valuation again."))
    return found, notices


def _lacking(which: str, results: Results) -> Iterator[Notice]:
    lacks = [words for name, words in MAY_LACK.items() if results.summary[name].isnull().all()]
    if not has_treaty_figures(results):
        lacks.append("figures by treaty")
    if lacks:
        fact = f"The release that wrote the {which} results kept none of these, which are dashes: {'; '.join(lacks)}."
        yield Notice("store_lacks_figures", fact, "To have them, run that valuation again.")


def _riders(results: Results) -> pd.DataFrame:
    """Each kind of rider reserve. The store has only their sum."""
    valuation, sums = results.valuation, [np.zeros(len(RIDERS))]
    if results.summary["rider_reserve"].any():
        for _, name, policies, _ in plans_of_pieces(valuation):
            basis = PlanBasis.of(valuation, name, under_vm20=False)
            own, rows = basis.cessions.own_part(policies), np.flatnonzero(with_riders(basis.plan, policies))
            starts = () if basis.cessions.assumes_yrt else range(0, len(rows), BLOCK_POLICIES)
            sums += [rider_kinds(basis, own.take(rows[start : start + BLOCK_POLICIES])) for start in starts]
    return pd.DataFrame(sums, columns=RIDERS)
