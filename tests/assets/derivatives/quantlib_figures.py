"""Prints the figures that `test_quantlib.py` quotes. It needs QuantLib (1.44 made them), which is no dependency.

QuantLib bootstraps its own curves, log-linear in the discount factor, from par instruments at the yields below. On
`EVEN` every month is a twelfth of a year, as in the projection, and a rate on actual/360 is scaled by 365.25/360. The
last case has the real calendar and day count instead.
"""

import numpy as np
import QuantLib as ql

TERMS = [0.25, 0.5, 1, 2, 3, 5, 7, 10, 20, 30]
CURVE = np.array([0.0387, 0.0401, 0.0398, 0.0414, 0.0415, 0.0419, 0.043, 0.0444, 0.0493, 0.0491])
SWAP_SPREAD, YEAR, NOTIONAL = -0.002, 365.25 / 360, 1e8
TODAY, EVEN, DAYS = ql.Date(15, 6, 2026), ql.Thirty360(ql.Thirty360.BondBasis), ql.NullCalendar()
ql.Settings.instance().evaluationDate = TODAY


def months(count):
    return ql.Period(count, ql.Months)


def schedule(first, last, step):
    rules = ql.Unadjusted, ql.Unadjusted, ql.DateGeneration.Backward, False
    return ql.Schedule(TODAY + months(first), TODAY + months(last), months(step), DAYS, *rules)


def bootstrapped(terms, step, rates, count=EVEN):
    par = ql.QuoteHandle(ql.SimpleQuote(100))
    bonds = [
        ql.FixedRateBondHelper(par, 0, 100, schedule(0, term, min(step, term)), [rate], count, ql.Unadjusted)
        for term, rate in zip(terms, rates, strict=True)
    ]
    return ql.YieldTermStructureHandle(ql.PiecewiseLogLinearDiscount(TODAY, bonds, count))


def sofr(shift=0.0, count=EVEN, year=YEAR):
    terms = [3, 6, *range(12, 372, 12)]
    return bootstrapped(terms, 12, year * (np.interp(np.divide(terms, 12), TERMS, CURVE) + SWAP_SPREAD + shift), count)


def term_index(step, curve):
    return ql.IborIndex("term", months(step), 0, ql.USDCurrency(), DAYS, ql.Unadjusted, False, EVEN, curve)


def swap(shift=0.0):
    """Receives 4.25% twice a year on 30/360, and pays term SOFR and 0.1% quarterly. It was set at 4.3% a month ago."""
    curve = sofr(shift)
    index = term_index(3, curve)
    index.addFixing(TODAY - months(1), YEAR * 0.043, True)
    legs = schedule(-1, 119, 6), 0.0425, EVEN, schedule(-1, 119, 3), index, YEAR * 0.001, EVEN
    held = ql.VanillaSwap(ql.Swap.Receiver, NOTIONAL, *legs)
    held.setPricingEngine(ql.DiscountingSwapEngine(curve))
    return held


def option(kind, strike, first, last):
    curve = sofr()
    leg = ql.IborLeg([NOTIONAL], schedule(first, last, 3), term_index(3, curve), EVEN, ql.Unadjusted)
    held = kind(leg, [YEAR * strike])
    volatility = ql.ConstantOptionletVolatility(TODAY, DAYS, ql.Unadjusted, YEAR * 0.009, EVEN, ql.Normal)
    held.setPricingEngine(ql.BachelierCapFloorEngine(curve, ql.OptionletVolatilityStructureHandle(volatility)))
    return held.NPV()


def cmt_floor():
    """At 4.5% on the 10-year Treasury, yearly in years 2 to 8, with the forward par yields of QuantLib's bonds."""
    terms, curve, value = list(range(6, 366, 6)), sofr(), 0.0
    treasury = bootstrapped(terms, 6, np.interp(np.divide(terms, 12), TERMS, CURVE))
    for year in range(1, 8):
        bond = ql.FixedRateBond(0, 100, schedule(12 * year, 12 * year + 120, 6), [0.04], EVEN, ql.Unadjusted)
        price = ql.BondPrice(100, ql.BondPrice.Clean)
        forward = ql.BondFunctions.atmRate(bond, treasury.currentLink(), TODAY + months(12 * year), price)
        discount = curve.discount(TODAY + months(12 * year + 12))
        value += NOTIONAL * ql.bachelierBlackFormula(ql.Option.Put, 0.045, forward, 0.009 * year**0.5, discount)
    return value


def overnight_swap():
    """Pays 3% yearly against SOFR compounded daily, from a year on for ten years, with real days."""
    curve = sofr(count=ql.Actual360(), year=1.0)
    index = ql.OvernightIndex("overnight", 0, ql.USDCurrency(), DAYS, ql.Actual360(), curve)
    held = ql.OvernightIndexedSwap(ql.Swap.Payer, NOTIONAL, schedule(12, 132, 12), 0.03, ql.Actual360(), index)
    held.setPricingEngine(ql.DiscountingSwapEngine(curve))
    return held.NPV()


if __name__ == "__main__":
    held = swap()
    print("swap", held.NPV(), "dollar duration", (swap(-1e-5).NPV() - swap(1e-5).NPV()) / 2e-5)
    print("its first payments", held.fixedLeg()[0].amount(), held.floatingLeg()[0].amount())
    print("accrued", [ql.CashFlows.accruedAmount(held.leg(leg), False, TODAY) for leg in range(2)])
    print("cap", option(ql.Cap, 0.045, 3, 60), "floor", option(ql.Floor, 0.03, 24, 180))
    print("floor on the 10-year Treasury", cmt_floor(), "overnight swap", overnight_swap())
