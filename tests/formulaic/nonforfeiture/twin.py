"""The nonforfeiture law for one life, by forward sums and plain iteration."""

from pbr.formulaic.nonforfeiture.table import Cover
from pbr.formulaic.schedules import guaranteed
from pbr.law.life import standard
from pbr.law.settings import Law
from pbr.tables.rates import RateTable
from tests.formulaic.commutation import Life
from tests.law.blocks import block, plan


def cover(issued="1995-06-01", columns=None, state="PA", **keys):
    one, policies = plan(**keys), block([issued], **columns or {})
    legal = standard(one, policies, Law.of(state))
    return Cover(guaranteed(one, policies, legal, ()), legal, isinstance(one.cash_values, RateTable))


def premiums_1980(life, benefit, gross, maturity=0.0):
    amount = sum(benefit[:10]) / len(benefit[:10])
    benefits = life.reserve(benefit, [], 0, maturity)
    net_level = benefits / life.annuity([premium > 0 for premium in gross])
    needed = benefits + 0.01 * amount + 1.25 * min(net_level, 0.04 * amount)
    return [premium * needed / life.annuity(gross) for premium in gross]


def uniform_amount(life, benefit):
    return life.insurance(benefit) / life.insurance([1.0] * len(benefit))


def premiums_1941(life: Life, benefit, gross, maturity=0.0, amount=None):
    """`life` runs to the end of the table."""
    amount = uniform_amount(life, benefit) if amount is None else amount

    def first_premium(benefits, annuity, whole_life):
        premium = 0.0
        for _ in range(200):
            capped = min(premium, 0.04 * amount)
            premium = (benefits + 0.02 * amount + 0.4 * capped + 0.25 * min(capped, whole_life)) / annuity
        return premium

    ones = [1.0] * len(life.q)
    whole_life = first_premium(amount * life.insurance(ones), life.annuity(ones), float("inf"))
    first = first_premium(life.reserve(benefit, [], 0, maturity), life.annuity(gross) / gross[0], whole_life)
    return [first * premium / gross[0] for premium in gross]


def cash_values(life, benefit, premiums, maturity=0.0):
    return [max(life.reserve(benefit, premiums, t, maturity), 0.0) for t in range(1, len(benefit) + 1)]
