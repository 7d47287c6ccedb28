"""One security on one scenario, in dollars and plain Python, from its terms and the manual's page on them."""

from dataclasses import dataclass, field

import numpy as np
from scipy.optimize import brentq

from tests.assets.bonds.held import SPEEDS, bond, day

MATURITIES = (0.25, 0.5, 1, 2, 3, 5, 7, 10, 20, 30)


@dataclass
class Twin:
    months: int
    coupon: float
    book: float
    spread: float
    frequency: int = 0
    repayment: str = "bullet"
    calls: dict = field(default_factory=dict)
    """The price per 100 from each month."""
    make_whole: float | None = None
    psa: float | None = None
    age: int = 0
    senior: float = 0.0
    junior: float = 0.0
    margin: float | None = None
    cap: float = 0.2
    floor: float = 0.0
    threshold: float = 0.0

    def row(self):
        row = bond(self.months, coupon=self.coupon, book_value=self.book, spread=self.spread, repayment=self.repayment)
        row |= {"coupon_frequency": self.frequency, "make_whole_spread": self.make_whole}
        row["call_schedule"] = "; ".join(f"{day(month)} = {price}" for month, price in self.calls.items())
        if self.psa is not None:
            row |= {"base_psa": self.psa, "loan_age": self.age, "loan_rate": self.loan_rate}
            row |= {"senior_share": self.senior, "junior_share": self.junior}
        if self.margin is not None:
            row |= {"floating_index": "treasury", "floating_margin": self.margin}
            row |= {"coupon_cap": self.cap, "coupon_floor": self.floor}
        return row

    @property
    def period(self):
        return 12 // (self.frequency or 12)

    @property
    def yearly(self):
        """With no frequency, a semi-annual coupon is received as its monthly equivalent."""
        return self.coupon if self.frequency else 12 * ((1 + self.coupon / 2) ** (1 / 6) - 1)

    @property
    def loan_rate(self):
        return self.yearly + (0.005 if self.psa is not None else 0.0)

    def since(self, month):
        return (month - self.months) % self.period

    def call_price(self, month):
        prices = [price / 100 for start, price in self.calls.items() if start <= month]
        return prices[-1] if prices else None

    def owed(self, pool):
        return min(max(pool - 100 * self.junior / (1 - self.senior - self.junior), 0.0), 100.0)

    def repaid(self, pool, month, multiple):
        """The pool after that month's scheduled principal, and after its prepayments."""
        if self.since(month):
            return pool, pool
        payments, rate = (self.months - month) // self.period + 1, self.loan_rate * self.period / 12
        if payments == 1:
            return 0.0, 0.0
        level = pool * rate / (1 - (1 + rate) ** -payments) - pool * rate
        pool -= {"bullet": 0.0, "sinking": pool / payments, "level": level}[self.repayment]
        yearly = (self.psa or 0) / 100 * 0.002 * min(self.age + month, 30)
        return pool, pool * (1 - multiple(lambda times: 1 - (1 - min(yearly * times, 0.99)) ** (self.period / 12)))

    def planned(self, times=1.0):
        """What is owed in each month, at a multiple of the base speed and with no call."""
        pool = 100 / (1 - self.senior - self.junior)
        owed = [100.0]
        for month in range(1, self.months + 1):
            pool = self.repaid(pool, month, lambda speed: speed(times))[1]
            owed.append(self.owed(pool))
        return np.array(owed)

    def to_come(self, owed, start, end):
        """Each month's payment for 1 owed at `start`, were it called at `end`."""
        months = np.arange(start + 1, end + 1)
        paid = (
            owed[months - 1] * (self.since(months) == 0) * self.yearly * self.period / 12
            + owed[months - 1]
            - owed[months]
        )
        if owed[end]:
            paid[-1] += owed[end] * (self.call_price(end) + self.accrued(end))
        return paid / owed[start]

    def accrued(self, month):
        return self.yearly * self.since(month) / 12

    def book_values(self):
        """For 1 of principal, without accrued interest."""
        owed, values, start, book = self.planned(), np.ones(self.months + 1), 0, self.book / 100
        last = np.count_nonzero(owed)
        while start < last:
            ends = {max(month, 1) for month in self.calls if start < max(month, 1) < last} | {last}
            target = book + self.accrued(start)
            rate, end = min((yield_of(self.to_come(owed, start, end), target), end) for end in ends)
            for month in range(start, end):
                values[month] = worth(self.to_come(owed, month, end), rate) - self.accrued(month)
            start, book = end, self.call_price(end)
        return values

    def project(self, treasury):
        """By month: statement value at its start, cash at its end, and the principal in that which came early."""
        owed, books = self.planned(), self.book_values()
        pool, uncalled, rate = 100 / (1 - self.senior - self.junior), 1.0, self.yearly
        book, cash, early = np.zeros((3, self.months))
        for month in range(1, self.months + 1):
            before = uncalled * self.owed(pool)
            book[month - 1] = before * (books[month - 1] + rate * self.since(month - 1) / 12)
            incentive = self.loan_rate - treasury[month - 1, 7] - 0.0175

            def speed_of(speed, incentive=incentive):
                if self.margin is not None:
                    return speed(1.0)
                return np.interp(incentive, [point for point, _ in SPEEDS], [speed(times) for _, times in SPEEDS])

            scheduled, pool = self.repaid(pool, month, speed_of)
            early[month - 1] = uncalled * (self.owed(scheduled) - self.owed(pool))
            interest = before * rate * self.period / 12 * (self.since(month) == 0)
            cash[month - 1] = interest + before - uncalled * self.owed(pool)
            if self.margin is not None and not self.since(month):
                rate = min(
                    max(np.interp(self.period / 12, MATURITIES, treasury[month]) + self.margin, self.floor), self.cap
                )
            if month < self.months and uncalled and (self.call_price(month) or self.make_whole):
                saving, price = self.saving(owed, month, treasury[month])
                left = min(uncalled, max(1 - (saving - self.threshold) / 0.001, 0.0))
                cash[month - 1] += (uncalled - left) * self.owed(pool) * price
                early[month - 1] += (uncalled - left) * self.owed(pool)
                uncalled = left
        return book, cash, early

    def saving(self, owed, month, curve):
        """The issuer's, as a yield; and what it would pay for each 1 of principal."""
        payments = self.to_come(owed, month, self.months)
        treasury = np.interp(owed[month:].sum() / owed[month] / 12, MATURITIES, curve)
        price = (self.call_price(month) or 1.0) + self.accrued(month)
        saving = 2 * ((1 + yield_of(payments, price)) ** 6 - 1) - treasury - self.spread
        if self.call_price(month):
            return saving, price
        whole = worth(payments, (1 + (treasury + self.make_whole) / 2) ** (1 / 6) - 1)
        return min(saving, self.make_whole - self.spread), max(whole, price)


def worth(payments, monthly):
    return (payments / (1 + monthly) ** np.arange(1, len(payments) + 1)).sum()


def yield_of(payments, price):
    return brentq(lambda monthly: worth(payments, monthly) - price, -0.3, 0.3, xtol=1e-16)
