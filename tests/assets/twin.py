"""A plain, slow version of the asset kernel: one scenario, and every holding kept by itself."""

import math
from collections import defaultdict
from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import brentq

MATURITIES = [0.25, 0.5, 1, 2, 3, 5, 7, 10, 20, 30]
BASIS_POINT = 1e-4


def per_month(par_yield):
    return (1 + par_yield / 2) ** (1 / 6) - 1


def treasury(curve, months):
    return float(np.interp(months / 12, MATURITIES, curve))


def priced(par, coupon, par_yield, term):
    discount = (1 + per_month(par_yield)) ** -np.arange(1.0, term + 1)
    return coupon * discount.sum() + par * discount[-1]


def in_year(values, now):
    return values[min(now // 12, len(values) - 1)]


def bullets(held, costs, spreads):
    """With a monthly coupon and book yield."""
    found = []
    for j, (par, book, term) in enumerate(zip(held.par, held.book_value, held.months, strict=True)):
        coupon, times = per_month(held.coupon[j]), np.arange(1, term + 1)
        cash = par * (coupon + (times == term))
        earns = brentq(lambda i, c=cash, t=times, b=book: c @ (1 + i) ** -t - b, -0.1, 0.1, xtol=1e-17)
        terms = {"matures": term, "costs": costs[j], "spreads": spreads[j], "class": "bonds", "leg": None}
        found.append({"par": par, "book": book, "coupon": coupon, "yield": earns, **terms})
    return found


def unit(name, book, market=None, receipts=None, dollar_duration=None, units=1.0):
    """An asset whose figures for one unit are given by month."""
    none = np.zeros(len(book))
    figures = {"market": book if market is None else market, "receipts": none if receipts is None else receipts}
    return {"class": name, "units": units, "book": book, "dollar_duration": dollar_duration, **figures}


@dataclass
class Twin:
    curves: np.ndarray
    bonds: list
    others: list
    """Equities, positions and derivatives, each a `unit`."""
    legs: list
    """Each has its `months`, its `shares` by year, its `spreads` and its `costs`."""
    limit: float = 0.0
    borrowing_spread: float = 0.0
    excess_spread: float = 0.0
    equity_expense: float = 0.0
    sell_first: tuple = ()
    funds: list = field(default_factory=list)
    """Each fund's growth of 1, with its share of the cash by year."""
    durations: tuple = ()
    tilts: dict = field(default_factory=dict)
    """By month. Those that are given are followed."""
    measures: bool = False
    """Whether it fills `by_class`, which a target duration needs."""
    by_class: list = field(default_factory=list)
    """By month: each class's statement value, market value and dollar duration."""

    def project(self, starting, opening, closing):
        """Statement values by month."""
        starting -= sum(each["book"][0] for each in self.others if each["class"] == "derivatives")
        available = sum(self.book(each, 0) for each in self.saleable())
        share = min(max(starting, 0) / available, 1) if available else 0.0
        self.scale(self.saleable(), share)
        cash, values = starting - share * available + opening[0], []
        debt, debt_rate, excess = 0.0, 0.0, max(-starting - opening[0], 0.0)
        for now in range(len(closing) + 1):
            ahead = opening[now] if now < len(opening) else 0
            if now:
                interest = debt * debt_rate + excess * self.excess_spread / 12
                cash = closing[now - 1] + ahead - debt - interest + self.collect(now)
                excess = 0.0
                if cash < 0 and self.limit < math.inf:
                    market = sum(value for _, value in self.lots(now))
                    excess = max(-cash - market, 0.0)
                    cash += self.sell(now, max(-cash - self.limit * market, 0.0) / (1 - self.limit))
            debt, classes = max(-cash, 0.0), self.measured(now) if self.measures else defaultdict(lambda: np.zeros(3))
            debt_rate = self.buy(now, max(cash, 0.0), classes) + self.borrowing_spread / 12
            values.append(sum(self.book(each, now) for each in self.bonds + self.others) - debt - ahead)
        return np.array(values)

    def saleable(self):
        return [each for each in self.bonds + self.others if each["class"] != "derivatives"]

    def book(self, asset, now):
        return asset["units"] * asset["book"][now] if "units" in asset else asset["book"]

    def scale(self, assets, factor):
        for asset in assets:
            for key in ("units",) if "units" in asset else ("par", "book"):
                asset[key] *= factor

    def collect(self, now):
        cash = 0.0
        for bond in self.bonds:
            receipts = bond["par"] * (bond["coupon"] + (bond["matures"] == now))
            cash += receipts - bond["book"] * in_year(bond["costs"], now - 1) / 12
            bond["book"] = bond["book"] * (1 + bond["yield"]) - receipts
        self.bonds = [bond for bond in self.bonds if bond["matures"] > now]
        for each in self.others:
            expense = self.equity_expense / 12 * each["book"][now - 1] if each["class"] == "equities" else 0.0
            cash += each["units"] * (each["receipts"][now - 1] - expense)
        return cash

    def lots(self, now, shift=0.0):
        """What can be sold, each with its market value. A year's worth of bonds is priced as one."""
        together, found = defaultdict(list), []
        for bond in self.bonds:
            together[bond["leg"], (bond["matures"] - 1) // 12].append(bond)
        for (leg, _), bonds in together.items():
            par = [bond["par"] for bond in bonds]
            if not any(par):
                continue
            if leg is None:
                term = math.floor(np.average([bond["matures"] for bond in bonds], weights=par) - now + 0.5 + 1e-9)
                spread = np.average([in_year(bond["spreads"], now) for bond in bonds], weights=par)
            else:
                term = (bonds[0]["matures"] + bonds[-1]["matures"]) // 2 - now
                spread = in_year(self.legs[leg]["spreads"], now)[min(max(math.floor(term / 12 + 0.5), 1), 30) - 1]
            coupon = sum(bond["par"] * bond["coupon"] for bond in bonds)
            found.append((bonds, priced(sum(par), coupon, treasury(self.curves[now], term) + spread + shift, term)))
        others = (each for each in self.others if each["class"] != "derivatives")
        return found + [([each], each["units"] * each["market"][now]) for each in others]

    def sell(self, now, wanted):
        def turn(lot):
            first = lot[0][0]
            for place, choice in enumerate(self.sell_first):
                if choice == first["class"]:
                    return place, 0
                if choice in ("shortest", "longest") and "matures" in first:
                    return place, (first["matures"] - 1) // 12 * (1 if choice == "shortest" else -1)
            return len(self.sell_first), 0

        lots, raised = self.lots(now), 0.0
        for each in sorted(set(map(turn, lots))):
            offered = [lot for lot in lots if turn(lot) == each]
            if (market := sum(value for _, value in offered)) > 0:
                sold = min(max(wanted - raised, 0.0) / market, 1.0)
                raised += sold * market
                self.scale([asset for assets, _ in offered for asset in assets], 1 - sold)
        return raised

    def measured(self, now):
        """Each class's statement value, market value and dollar duration."""
        found = defaultdict(lambda: np.zeros(3))
        priced_at = (self.lots(now, shift) for shift in (0.0, -BASIS_POINT, BASIS_POINT))
        for (bonds, market), (_, lower), (_, higher) in zip(*priced_at, strict=True):
            if "matures" in bonds[0]:
                book = sum(bond["book"] for bond in bonds)
                found[bonds[0]["class"]] += book, market, (lower - higher) / (2 * BASIS_POINT)
        for each in self.others:
            risk = 0.0 if each["dollar_duration"] is None else each["dollar_duration"][now]
            found[each["class"]] += each["units"] * np.array([each["book"][now], each["market"][now], risk])
        self.by_class.append(found)
        return found

    def buy(self, now, cash, classes):
        """Returns the monthly cost of debt, before its spread."""
        for wealth, shares in self.funds:
            spent = cash * in_year(shares, now)
            self.others.append(unit("equities", wealth, units=spent / wealth[now]))
            classes["equities"] += spent, spent, 0.0
        cash *= 1 - sum(in_year(shares, now) for _, shares in self.funds)

        stated = np.array([in_year(leg["shares"], now) for leg in self.legs])
        rates, durations = np.zeros((2, len(stated)))
        for number, leg in enumerate(self.legs):
            term = leg["months"]
            at = treasury(self.curves[now], term) + in_year(leg["spreads"], now)[term // 12 - 1]
            lower, higher = (priced(1, per_month(at), at + shift, term) for shift in (-BASIS_POINT, BASIS_POINT))
            rates[number], durations[number] = per_month(at), (lower - higher) / (2 * BASIS_POINT)
        shares, debt_rate = stated, stated @ rates
        if self.durations:
            short, long = np.eye(len(stated))[np.flatnonzero(stated)[[0, -1]]]

            def tilted(tilt):
                return stated + abs(tilt) * ((long if tilt > 0 else short) - stated)

            def over_target(tilt):
                market = sum(own[1] for name, own in classes.items() if name not in ("equities", "derivatives"))
                risk = sum(own[2] for own in classes.values()) + cash * tilted(tilt) @ durations
                return risk - in_year(self.durations, now) * (market + cash)

            if now not in self.tilts:
                reached = over_target(-1) < 0 < over_target(1)
                self.tilts[now] = brentq(over_target, -1, 1, xtol=1e-15) if reached else -np.sign(over_target(0))
            shares, debt_rate = tilted(self.tilts[now]), max(debt_rate, short @ rates, long @ rates)
        for number, (leg, amount, rate) in enumerate(zip(self.legs, cash * shares, rates, strict=True)):
            terms = {"matures": now + leg["months"], "leg": number, "costs": leg["costs"], "class": "purchased"}
            self.bonds.append({"par": amount, "book": amount, "coupon": rate, "yield": rate, **terms})
        classes["purchased"] += cash, cash, cash * shares @ durations
        return debt_rate
