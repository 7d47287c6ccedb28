"""One indexed policy, written from the contract: a list of dated segments, and money that is moved between them."""

from dataclasses import dataclass

import numpy as np

LOAD, CHARGE, MONTHLY_COI, FIXED_RATE, LAPSE, MORTALITY = 0.06, 10.0, 0.0004, 0.03, 0.05, 0.01
LOAN_RATE, LOANED_RATE, PARTICIPATING_RATE = 0.04, 0.025, 0.055


@dataclass
class Segment:
    account: str
    opened: int
    """Policy months since issue."""
    amount: float
    index_at_start: float


def term(account, key, opened, default=None):
    stated = np.atleast_1d(account.get(key, default))
    return stated[min(opened // 12, len(stated) - 1)]


def credit_rate(account, segment, index):
    def of(key, default=None):
        return term(account, key, segment.opened, default)

    gain = of("participation", 1.0) * (index / segment.index_at_start - 1) - of("spread", 0.0)
    return of("multiplier", 1.0) * max(min(gain, of("cap", np.inf)), of("floor"))


def take(amount, segments):
    """In proportion. What they cannot pay is returned."""
    total = sum(each.amount for each in segments)
    for each in segments:
        each.amount -= each.amount * min(amount / total, 1.0) if total else 0.0
    return max(amount - total, 0.0)


def project(index, prices, *, start, swept, segments, fixed, premium, mode, face, months, loans=(0.0, 0.0)):
    """`prices` is each account's index by month from 0. `swept`: whether the first monthiversary has been processed."""
    accounts, (fixed_loan, participating_loan) = index["accounts"], loans
    loaned, alive, hedged, rows = fixed_loan, 1.0, {}, []
    for name in accounts:
        running = [each for each in segments if each.account == name and each.opened > start - 12]
        hedged[name] = sum(each.amount for each in running)
    for t in range(months):
        now, credits, paid = start + t, 0.0, 0.0
        if t or not swept:
            proceeds = dict.fromkeys(accounts, 0.0)
            for each in [each for each in segments if each.opened == now - 12]:
                credit = each.amount * credit_rate(accounts[each.account], each, prices[each.account][t])
                proceeds[each.account] += each.amount + credit
                credits += credit
            segments = [each for each in segments if each.opened > now - 12]
            charges = CHARGE
            for name, account in accounts.items():
                held = proceeds[name] + sum(each.amount for each in segments if each.account == name)
                charges += held * term(account, "asset_charge", now, 0.0) / 12

            paid = premium / mode if now % (12 // mode) == 0 else 0.0
            new_money = paid * (1 - LOAD)
            if index.get("matured_segments") == "reallocated":
                new_money, proceeds = new_money + sum(proceeds.values()), dict.fromkeys(accounts, 0.0)
            for name, account in accounts.items():
                segments.append(Segment(name, now, proceeds[name] + account["allocation"] * new_money, prices[name][t]))
            fixed += new_money * (1 - sum(account["allocation"] for account in accounts.values()))

            fund = fixed + loaned + sum(each.amount for each in segments) - charges
            charges += MONTHLY_COI * max(face - fund, 0.0)
            if fund - MONTHLY_COI * max(face - fund, 0.0) < fixed_loan + participating_loan:
                break
            owed, loaned = charges + fixed_loan - loaned, fixed_loan
            pot = Segment("fixed", now, fixed, 1.0)
            by_age = [[each for each in segments if each.opened == now - age] for age in range(12)]
            order = {
                "pro_rata": [[pot, *segments]],
                "newest_first": [[pot], *by_age],
                "fixed_first": [[pot], by_age[0], [each for each in segments if each.opened < now]],
            }
            for group in order[index["deductions"]]:
                owed = take(owed, group)
            fixed = pot.amount

        fixed *= (1 + FIXED_RATE) ** (1 / 12)
        loaned *= (1 + LOANED_RATE) ** (1 / 12)
        fixed_loan *= (1 + LOAN_RATE) ** (1 / 12)
        participating_loan *= (1 + PARTICIPATING_RATE) ** (1 / 12)
        staying = alive * ((1 - MORTALITY) * (1 - LAPSE)) ** (1 / 12)
        cost = payoff = 0.0
        for name, account in accounts.items():
            own = [each for each in segments if each.account == name]
            needed = alive * sum(each.amount for each in own)
            cost += term(account, "option_budget", now) * (needed - hedged[name])
            hedged[name] = needed
            for each in (each for each in own if each.opened == now - 11):
                least = term(account, "multiplier", each.opened, 1.0) * term(account, "floor", each.opened)
                payoff += staying * each.amount * (credit_rate(account, each, prices[name][t + 1]) - least)
                hedged[name] -= staying * each.amount
        fund = fixed + loaned + sum(each.amount for each in segments)
        row = {"premiums": alive * paid, "option_costs": cost, "option_payoffs": payoff, "fund": staying * fund}
        rows.append(row | {"policy_loans": staying * (fixed_loan + participating_loan), "credits": credits})
        alive = staying
    return {name: np.array([row[name] for row in rows]) for name in rows[0]}
