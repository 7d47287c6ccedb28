"""A segment's derivatives as one position: their cash flows, statement value, market value and costs."""

import datetime as dt
import hashlib
from collections.abc import Iterator, Sequence
from dataclasses import asdict, dataclass
from typing import Self

import numpy as np
import pandas as pd

from pbr.arrays import Floats, Ints, Money
from pbr.assets.classes import AssetClass, ClassPath
from pbr.assets.credit import SWAP_TERMS, Credit, graded_year
from pbr.assets.derivatives import payoffs
from pbr.assets.derivatives.contracts import checked_contracts
from pbr.assets.derivatives.periods import months_left, payments
from pbr.errors import InputError, Problem
from pbr.products.economy import Economy
from pbr.tables.fields import RecordFile


@dataclass(frozen=True, eq=False)
class Derivatives:
    contracts: pd.DataFrame
    date: dt.date
    credit: Credit
    expense: float
    """Yearly, on the notional amount."""
    collateral_cost: float
    """Yearly, on what the company has posted."""
    value: float
    asset_class: AssetClass = AssetClass.derivatives

    @classmethod
    def of(cls, records: RecordFile, date: dt.date, credit: Credit, expense: float, collateral_cost: float) -> Self:
        contracts = checked_contracts(records, date)
        due = payments(contracts, date)
        _require_fixings(due, contracts, records.source, date)
        value = contracts["book_value"].sum() + payoffs.accrued(due, len(contracts)).sum()
        return cls(contracts, date, credit, expense, collateral_cost, float(value))

    @property
    def months(self) -> Ints:
        """Until each contract's last payment."""
        return np.maximum(months_left(self.contracts, self.date), 1)

    def by_month(self, economy: Economy, pools: Ints) -> Iterator[payoffs.Month]:
        treasury, spreads = economy.treasury[: self.months.max() + 1], self.credit.swap_spread(SWAP_TERMS)
        return payoffs.by_month(payments(self.contracts, self.date), pools, treasury, spreads)

    def on_valuation_date(self, curve: Sequence[float]) -> pd.DataFrame:
        """The contracts, each with what it has `accrued` and its `model_value` without that."""
        today = next(self.by_month(Economy.level(curve, 0), np.arange(len(self.contracts))))
        return self.contracts.assign(accrued=today.accrued[:, 0], model_value=(today.market - today.accrued)[:, 0])

    def path(self, economy: Economy) -> ClassPath:
        credit = vars(self.credit).values()
        named = repr((self.contracts.to_csv(), self.date, self.expense, self.collateral_cost)).encode()
        digest = hashlib.sha256(b"".join([named, *(table.tobytes() for table in credit)])).hexdigest()
        return ClassPath(**economy.saved(f"derivatives/{digest[:24]}", lambda: asdict(self._path(economy))))

    def _path(self, economy: Economy) -> ClassPath:
        pools = _Pools(self.contracts, self.months)
        defaults = self.credit.defaults(pools.rating, pools.life)
        notional, margin = (self.contracts[name].to_numpy() for name in ("notional", "initial_margin"))
        running = self.expense * notional + self.collateral_cost * margin
        rows = min(economy.months, int(pools.months.max())) + 1
        book, market, dollar_duration, cash, costs = np.zeros((5, rows, economy.scenarios))
        for now, month in enumerate(self.by_month(economy, pools.of_contract)):
            carried = np.where(pools.at_market[:, None], month.market, month.accrued)
            if now == 0:
                to_amortize = pools.book_value[:, None] + month.accrued - carried
            book[now] = (carried + to_amortize * np.maximum(1 - now / pools.months, 0)[:, None]).sum(axis=0)
            market[now], dollar_duration[now] = month.market.sum(axis=0), month.dollar_duration.sum(axis=0)
            cash[now] = month.received.sum(axis=0)

            net = pools.netted(month.market)
            exposure, posted = np.maximum(net, 0)[~pools.collateralized], np.maximum(-net, 0)[pools.collateralized]
            default = defaults[~pools.collateralized, graded_year(now), None]
            on_values = (default * exposure).sum(axis=0) + self.collateral_cost * posted.sum(axis=0)
            costs[now] = (on_values + running[pools.months[pools.of_contract] > now].sum()) / 12
        book[0] = self.value
        return ClassPath(book, market, dollar_duration, cash[1:], costs[:-1], np.zeros_like(cash[1:]))


class _Pools:
    """Contracts that are carried and amortized alike, within each set that is netted."""

    def __init__(self, contracts: pd.DataFrame, months: Ints) -> None:
        alone = np.where(contracts["counterparty"] == "", np.arange(len(contracts)), -1)
        rows = contracts.assign(months=months, alone=alone)
        rows["netting"] = rows.groupby(["counterparty", "alone", "collateralized"]).ngroup()
        pools, sets = rows.groupby(["netting", "carried_at", "months"]), rows.groupby("netting")
        keys = pools.size().index.to_frame()
        self.of_contract: Ints = pools.ngroup().to_numpy()
        self.book_value: Money = pools["book_value"].sum().to_numpy()
        self.months: Ints = keys["months"].to_numpy()
        self.at_market = (keys["carried_at"] == "market").to_numpy()
        self._first_of_set = np.unique(keys["netting"], return_index=True)[1]

        self.collateralized = (sets["collateralized"].first() == "yes").to_numpy()
        self.rating: Ints = np.maximum(sets["rating"].max().to_numpy(), 0)
        self.life: Floats = sets["months"].max().to_numpy() / 12

    def netted(self, values: Money) -> Money:
        """From pools to sets."""
        return np.add.reduceat(values, self._first_of_set, axis=0)


def _require_fixings(due: pd.DataFrame, contracts: pd.DataFrame, source: str, date: dt.date) -> None:
    """A rate that was set before the valuation date is on no scenario."""
    set_before = (due["start"] < 0) | ((due["index"] != "sofr") & (due["first_day"] < pd.Timestamp(date)))
    problems = []
    for contract, day in due.loc[set_before & due["known"].isna(), ["contract", "first_day"]].itertuples(index=False):
        row = contracts.iloc[contract]
        message = f"Contract {row['asset_id']} is in a period that began on {day.date()}, and has no current_rate."
        rate = "SOFR as compounded since then" if row["index"] == "sofr" else "the index as it was set"
        remedy = f"Give {rate}, without the margin. If it starts later, give its start_date."
        problems.append(Problem("Bad derivative", message, source, contracts.index[contract], "current_rate", remedy))
    if problems:
        raise InputError(*problems)
