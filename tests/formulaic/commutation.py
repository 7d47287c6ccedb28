"""A plain scalar twin for one life: forward sums, written from the statute and sharing nothing with the product."""

import math


def sult(age, years=None):
    """The Standard Ultimate Life Table: Makeham's law, closed at 130."""
    a, b, c = 0.00022, 0.0000027, 1.124
    q = [1 - math.exp(-a - b * c**x * (c - 1) / math.log(c)) for x in range(age, 130)] + [1.0]
    return q[:years]


class Life:
    def __init__(self, q, interest):
        self.q, self.v = list(q), 1 / (1 + interest)

    def pure(self, start, end):
        """The value at `start` of 1 paid to a survivor at `end`."""
        return math.prod(self.v * (1 - q) for q in self.q[start:end])

    def annuity(self, amounts, start=0, end=None):
        return sum(self.pure(start, t) * amounts[t] for t in range(start, len(amounts) if end is None else end))

    def insurance(self, amounts, start=0, end=None):
        return self.annuity([self.v * q * amount for q, amount in zip(self.q, amounts, strict=False)], start, end)

    def reserve(self, benefit, premium, t, maturity=0.0):
        n = len(benefit)
        return self.insurance(benefit, t) + maturity * self.pure(t, n) - self.annuity(premium, t)


def nineteen_pay(q_from_next_age, interest):
    life = Life(q_from_next_age, interest)
    return life.insurance([1.0] * len(life.q)) / life.annuity([1.0] * min(19, len(life.q)))


def modified_premiums(life, benefit, gross, limit, ends=(), held=None, maturity=0.0, reduction=0.0):
    """Net premiums by segment. `ends` are the durations that part the segments, and `held` the amounts at them."""
    n = len(benefit)
    held = {**(held or {}), n: maturity}
    net = []
    for start, end in zip([0, *ends], [*ends, n], strict=True):
        needed = life.insurance(benefit, start, end) + held.get(end, 0) * life.pure(start, end) - held.get(start, 0)
        allowance = 0.0
        renewals = life.annuity([t > 0 and gross[t] > 0 for t in range(n)], 0, end)
        if start == 0 and renewals:
            first = life.insurance(benefit, 0, 1)
            allowance = max(min((needed - first) / renewals, limit) - reduction - first, 0.0)
        share = (needed + allowance) / life.annuity(gross, start, end)
        net += [share * gross[t] - (allowance if t == 0 else 0) for t in range(start, end)]
    return net


def segments(gross, q, tolerance=0.0):
    """The durations at which a new segment starts."""
    ends = []
    for t in range(1, len(gross)):
        g = gross[t] / gross[t - 1] if gross[t - 1] else 1000 if gross[t] else 0
        if g > max(q[t] / q[t - 1] * (1 + tolerance), 1) + 1e-9:
            ends.append(t)
    return ends
