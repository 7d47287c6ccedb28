"""A term policy issued on the first of a month, written from its contract as a plain loop."""

from collections import defaultdict

from pbr.tables import soa

TABLE = 3265
"""2015 VBT, male non-smoker, age nearest birthday."""
VBT = {"table": f"soa:{TABLE}"}


def _rates():
    table, select, ultimate = soa.table(TABLE), {}, {}
    keys = table.keys
    for age, year, attained, q in zip(
        keys["issue_age"], keys["policy_year"], keys["attained_age"], table.values, strict=True
    ):
        if year == year:
            select[int(age), int(year)] = q
        else:
            ultimate[int(attained)] = q
    return select, ultimate


SELECT, ULTIMATE = _rates()


def q(issue_age, year):
    """In a policy year, from 1."""
    age = issue_age + year - 1
    return 1.0 if age >= 120 else SELECT.get((issue_age, year), ULTIMATE[age])


def cost_of_conversion(issue_age, years, multiples, lapse, interest):
    """For each dollar converted after `years`. The new policy's reserve is found backwards, from its net premium."""
    age, v = issue_age + years, 1 / (1 + interest)
    new = [q(age, year) for year in range(1, 122 - age)]
    insurance, annuity = [0.0], [0.0]
    for rate in reversed(new):
        insurance.insert(0, v * (rate + (1 - rate) * insurance[0]))
        annuity.insert(0, 1 + v * (1 - rate) * annuity[0])
    premium, alive, cost = insurance[0] / annuity[0], 1.0, 0.0
    for passed, rate in enumerate(new[:-1]):
        actual = min(q(issue_age, years + passed + 1) * multiples[min(passed, len(multiples) - 1)], 1.0)
        reserve = insurance[passed + 1] - premium * annuity[passed + 1]
        cost += alive * (actual - rate) * (1 - reserve) * v ** (passed + 0.5)
        alive *= (1 - actual) * (1 - lapse)
    return cost


def flows(age, years, start, paid_to, mode, instalment, lapse, refunds=(), convert=None):
    """Expected flows of 100,000 of cover, by month from policy month `start`. Commission is 10%.

    `convert(month)` gives the chance of converting at the end of a policy month, from 1, and what that costs.
    """
    found, alive, period = defaultdict(list), 1.0, 12 // mode
    for month in range(start, 12 * years):
        paid = 0.0
        while paid_to <= month:
            paid, paid_to = paid + instalment, paid_to + period
        unearned = instalment * (paid_to - month - 1) / period
        died = alive * (1 - (1 - q(age, month // 12 + 1)) ** (1 / 12))
        chance, cost = convert(month + 1) if convert else (0.0, 0.0)
        converted = (alive - died) * chance
        lapsed = (alive - died - converted) * (1 - (1 - lapse) ** (1 / 12))
        found["premiums"].append(alive * paid)
        found["commissions"].append(alive * paid * 0.1)
        found["deaths"].append(died * (100_000 + unearned * ("death" in refunds)))
        found["surrenders"].append((lapsed + converted) * unearned * ("surrender" in refunds))
        found["expenses"].append(converted * (cost + unearned * ("surrender" not in refunds)))
        alive -= died + converted + lapsed
    return found
