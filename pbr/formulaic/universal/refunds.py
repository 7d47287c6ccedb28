"""The floor that funds a refund window still to come, on the pattern of Model 830 §6D.

That section is for plans other than universal life (§3B), and §7 is silent on refunds. This is our reading.
"""

from dataclasses import dataclass, replace

import numpy as np

from pbr.arrays import Floats, Mask, Money, at, first_years, ratio
from pbr.formulaic.calculation import Valued
from pbr.formulaic.cases import Rates
from pbr.formulaic.crvm import Contract, crvm, net_level
from pbr.formulaic.universal.cover import Cover, nineteen_pay
from pbr.notices import Notice
from pbr.products.dates import position
from pbr.products.universal.accounts import instalments
from pbr.products.universal.features.refunds import Refunds, Window, paid_so_far

READING = Notice(
    "refunds_funded",
    "The formulaic reserve funds each refund window as Model 830 §6D funds an unusual cash value, on the premiums "
    "paid and planned. That section does not itself cover universal life.",
)


@dataclass(frozen=True)
class Endowment:
    """A policy as term insurance to one window, with the refund as a pure endowment. Values are on the date itself."""

    ahead: Mask
    """Where the window is still to come. The rest means nothing elsewhere."""
    amount: Money
    net_premium: Money
    """That of the last premium before the window."""
    refund_value: Money
    deaths_value: Money
    premiums_value: Money

    def reserve(self, held: Money) -> Money:
        """Cover beyond what the net premiums buy lasts only as it has been prefunded, so it counts up to `held`."""
        return self.ahead * (self.refund_value + np.minimum(self.deaths_value - self.premiums_value, held))


def still_to_pay(cover: Cover) -> Floats:
    """The share of each policy year's premium that has yet to be paid. A flexible premium is never in arrears."""
    policies, starts = cover.policies, 12 * np.arange(cover.width)[:, None]
    now = position(policies, cover.date)
    first = np.maximum(now.paid_to, now.next_due)
    if cover.plan.planned_premium is not None:
        return ratio(cover.planned.due(first, cover.planned.stop, cover.width), cover.planned.greatest(cover.paying))
    due = instalments(policies, np.maximum(starts, first), starts + 12)
    return (due / policies.premium_mode).T * cover.paying


def refund_at(cover: Cover, refunds: Refunds, window: Window, unpaid: Floats) -> Money:
    """The refund's cost on its anniversary: without the premium then due or, if more, with it and net of it."""
    policies, n, most = cover.policies, window.anniversary, refunds.most * cover.fund.face
    planned = policies.annual_premium * unpaid[:, :n].cumsum(axis=1)[:, -1]
    then_due = policies.annual_premium / policies.premium_mode * (unpaid[:, n] == 1)
    if cover.plan.planned_premium is not None:
        planned = (cover.planned.greatest(cover.paying) * unpaid)[:, :n].sum(axis=1)
        first = np.maximum(position(policies, cover.date).paid_to, 12 * n)
        then_due = cover.planned.due(first, np.full(len(first), 12 * n + 1), n + 1)[:, n]
    paid = paid_so_far(refunds, policies, cover.where.month) + planned
    without, with_it = (np.minimum(window.share * premiums, most) for premiums in (paid, paid + then_due))
    return np.maximum(without, with_it - then_due)


def endowment(cover: Cover, refunds: Refunds, window: Window, unpaid: Floats, rates: Rates) -> Endowment:
    """The net premiums are those of the term and pure endowment from issue, but no more than the planned premium."""
    n, year, face = window.anniversary, cover.where.year, cover.fund.face
    amount, life = refund_at(cover, refunds, window, unpaid), rates.discounting()
    term = first_years(np.full(len(face), n), cover.width)
    death, refund = term * face[:, None], (np.arange(cover.width) == n - 1) * amount[:, None]
    contract = Contract.of(life, death, (cover.paying & term).astype(float), nineteen_pay(rates), refund)
    method = net_level(contract) if cover.plan.valuation.method == "net_level" else crvm(contract)
    net = np.minimum(method.net_premium, cover.planned.greatest(cover.paying))
    rest = cover.rest_of_year(rates.q, rates.interest, immediate=rates.immediate)

    def of_later_years(due: Money) -> Money:
        return rest.survival[:, 0] * at(life.value(due), year + 1)

    return Endowment(
        ahead=(year < n) & (n < cover.years),
        amount=amount,
        net_premium=at(net, np.clip(cover.premium_years, 1, n) - 1),
        refund_value=rest.survival[:, 0] * at(refund, year) + of_later_years(life.survival * refund),
        deaths_value=rest.claim[:, 0] * face + of_later_years(life.cost(death)),
        premiums_value=at(net * unpaid, year) + of_later_years(net * unpaid),
    )


def funded(held: Valued, cover: Cover, refunds: Refunds, rates: Rates, *, working: bool) -> Valued:
    """The basic reserve, net of its deferred premiums, is at least that of each window to come, taken alone.

    What this adds to the basic reserve comes out of any deficiency reserve, as under §6B.
    """
    unpaid, net_held = still_to_pay(cover), np.maximum(held.basic - held.deferred, 0.0)
    added, figures = np.zeros(len(net_held)), dict(held.working)
    for window in (window for window in refunds.windows if window.anniversary < cover.width):
        found = endowment(cover, refunds, window, unpaid, rates)
        added = np.maximum(added, found.reserve(net_held) - net_held)
        if working:
            figures |= _figures(window, found, net_held)
    if working:
        figures["Refunds: added to the basic reserve"] = added
        figures["Refunds: on offer at the date"] = np.where(cover.open_refund > 0, cover.open_refund, np.nan)
    basic, deficiency = held.basic + added, np.maximum(held.deficiency - added, 0.0)
    return replace(held, basic=basic, deficiency=deficiency, working=figures, notices=(*held.notices, READING))


def _figures(window: Window, found: Endowment, held: Money) -> dict[str, Floats]:
    figures = {
        "pure endowment": found.amount,
        "net premium": found.net_premium,
        "value of the refund": found.refund_value,
        "value of death benefits": found.deaths_value,
        "value of net premiums": found.premiums_value,
        "reserve": found.reserve(held),
    }
    heading = f"Refund at anniversary {window.anniversary}"
    return {f"{heading}: {label}": np.where(found.ahead, figure, np.nan) for label, figure in figures.items()}
