"""The projection of term, whole life and endowment policies, whose decrements do not depend on the scenario."""

from pbr.arrays import Floats, Ints
from pbr.jit import kernel
from pbr.projection.calendar_kernel import DEDUCTED, END, PAID_TO, PERIOD, START

# terms[policy, policy year, ...]: the first three are modal amounts, and Q and EXPENSE are monthly.
PREMIUM, COMMISSION, PREMIUM_EXPENSE, EXPENSE, Q, LAPSE, LAPSE_PERIOD, SHOCK, BENEFIT, ENDOWMENT = range(10)
OPENING_VALUE, CLOSING_VALUE, DIVIDEND, YRT_RATE, TERMS = range(10, 15)

# facts[policy, ...]
COUNT, YRT_SHARE, LOANED, FACTS = range(4)

# out[..., month]
PREMIUMS, COMMISSIONS, EXPENSES, DEATHS, SURRENDERS, MATURITIES, DIVIDENDS, DIVIDEND_BASE = range(8)
IN_FORCE, LOANS, DIED, LEFT, YRT_PREMIUMS, YRT_CLAIMS, ALL = range(8, 15)


@kernel
def project(
    terms: Floats,
    facts: Floats,
    calendar: Ints,
    prices: Floats,
    weights: Floats,
    kept: Floats,
    out: Floats,
    values: Floats,
    counts: Floats,
) -> None:
    """Add the policies' flows to `out`, and put each policy's own figures in `values` and `counts`.

    `weights` has, by month, the weight of cash at its start, of cash at its end and of the dividend base.
    `kept` is the share of premiums, of benefits and of yearly renewable term reinsurance that `values` count.
    `counts` takes the policies in force at the end of as many projection years as it has columns.
    """
    for p in range(len(facts)):
        start, end, period, paid_to = calendar[p, START], calendar[p, END], calendar[p, PERIOD], calendar[p, PAID_TO]
        alive, value = facts[p, COUNT], 0.0
        # A month that rounding skips has no exposure, but what happens at its end still happens.
        for month in range(min(start, calendar[p, DEDUCTED]), end):
            t, year, passed = max(month - start, 0), month // 12, month % 12 + 1
            last, year_end, exposure = month == end - 1, passed == 12, 1.0 if month >= start else 0.0

            premium = commission = 0.0
            expense = exposure * terms[p, year, EXPENSE] * prices[t]
            for due in range(paid_to if month == start else max(month, paid_to), month + 1):  # arrears come first
                if due % period == 0 and exposure:
                    premium += terms[p, due // 12, PREMIUM]
                    commission += terms[p, due // 12, COMMISSION]
                    expense += terms[p, due // 12, PREMIUM_EXPENSE]

            opening_value, benefit = terms[p, year, OPENING_VALUE], terms[p, year, BENEFIT]
            cash_value = opening_value + (terms[p, year, CLOSING_VALUE] - opening_value) * passed / 12
            ceded = exposure * facts[p, YRT_SHARE] * max(benefit - cash_value, 0.0)
            died = exposure * alive * terms[p, year, Q]
            survivors = alive - died
            endowment = terms[p, year, ENDOWMENT] if year_end or last else 0.0
            dividend = terms[p, year, DIVIDEND] if year_end else 0.0
            dividend_base = survivors * cash_value if year_end else 0.0
            cash_value = max(cash_value - endowment, 0.0)

            # A policy lapses only when a premium is due, or in any month once none is.
            lapse_period = int(terms[p, year, LAPSE_PERIOD])
            lapsing = passed % lapse_period == 0 and (month >= start or lapse_period > 1)
            stay = 1 - terms[p, year, LAPSE] if lapsing else 1.0
            stay *= 1 - terms[p, year, SHOCK] if year_end else 1.0
            lapsed = 0.0 if last else survivors * (1 - stay)
            expired = survivors if last else 0.0

            out[PREMIUMS, t] += alive * premium
            out[COMMISSIONS, t] += alive * commission
            out[EXPENSES, t] += alive * expense
            out[YRT_PREMIUMS, t] += alive * ceded * terms[p, year, YRT_RATE]
            out[YRT_CLAIMS, t] += died * ceded
            out[DEATHS, t] += died * benefit
            out[SURRENDERS, t] += lapsed * cash_value
            out[MATURITIES, t] += survivors * endowment
            out[DIVIDENDS, t] += survivors * dividend
            out[DIVIDEND_BASE, t] += dividend_base
            out[DIED, t] += died
            out[LEFT, t] += lapsed + expired
            outgo = commission + expense - kept[0] * premium + kept[2] * ceded * terms[p, year, YRT_RATE]
            benefits = died * benefit + lapsed * cash_value + survivors * (endowment + dividend)
            value += weights[0, t] * alive * outgo + weights[1, t] * (kept[1] * benefits - kept[2] * died * ceded)
            value += weights[2, t] * kept[1] * dividend_base

            alive = survivors - lapsed - expired
            out[IN_FORCE, t] += exposure * alive
            out[LOANS, t] += exposure * alive * cash_value * facts[p, LOANED]
            if t % 12 == 11 and t // 12 < counts.shape[1]:
                counts[p, t // 12] = alive
        values[p] = value
