"""Plain, slow versions of the kernels: one policy or one portfolio, on one scenario, written from the contracts."""

import math
from collections import defaultdict

import numpy as np

MATURITIES = [0.25, 0.5, 1, 2, 3, 5, 7, 10, 20, 30]
CORRIDOR = {40: 2.5, 45: 2.15, 50: 1.85, 55: 1.5, 60: 1.3, 65: 1.2, 70: 1.15, 75: 1.05, 90: 1.05, 95: 1.0}


def monthly_decrement(yearly, months=1):
    return 1 - (1 - yearly) ** (months / 12)


def dues(policy, month):
    """The policy months whose premiums are collected at the start of `month`."""
    first = policy["paid_to"] if month == policy["start"] else max(month, policy["paid_to"])
    return [due for due in range(first, month + 1) if due % (12 // policy["mode"]) == 0]


def universal(policy, plan, assumed, credited, anniversary_credit, lapse_multiple):
    """Flows by kind and projection month. Each rate in `plan` and `assumed` is a function of the policy year index."""
    flows = defaultdict(lambda: np.zeros(len(credited)))
    count, fund, shadow, face = policy["count"], policy["fund"], policy["shadow"], policy["face"]
    guarantee, forgiven = plan["guarantee"], defaultdict(float)
    for t, month in enumerate(range(policy["start"], policy["end"])):
        year, deducting = month // 12, month > policy["deducted"]
        paid = [
            (assumed["premium"](year) / policy["mode"], year)
            for due in dues(policy, month)
            if due == month and deducting
        ]

        held = False
        if guarantee and year < guarantee["years"]:
            shadow += sum(amount * (1 - guarantee["load"](when)) for amount, when in paid)
            for due, amount in policy.get("late", {}).items() if t == 0 else ():
                growth = (1 + guarantee["interest"]) ** ((month - due) / 12)
                shadow += amount * (1 - guarantee["load"](due // 12)) * growth
            if deducting:
                shadow -= guarantee["charge"](year) / 12
                benefit = face + shadow if policy["option"] == "B" else max(face, shadow)
                shadow -= guarantee["coi"](year) / 12 * (benefit - shadow)
            if 0 < -shadow <= 0.01 * max(assumed["premium"](year), guarantee.get("names", 0)) + 0.005 - forgiven[year]:
                forgiven[year], shadow = forgiven[year] - shadow, 0.0
            held = shadow >= 0
            shadow *= (1 + guarantee["interest"]) ** (1 / 12)

        paid += [(amount, year) for amount in policy.get("late", {}).values() if t == 0]
        fund += sum(amount * (1 - plan["load"](when)) for amount, when in paid)
        fund -= plan["charge"](year) / 12 * deducting
        corridor = np.interp(policy["age"] + year, list(CORRIDOR), list(CORRIDOR.values()))
        benefit = max(face + max(fund, 0) if policy["option"] == "B" else face, corridor * fund)
        fund -= plan["coi"](year) / 12 * (benefit - fund) * deducting
        if fund < 0 and not held:
            break
        fund = max(fund, 0.0)
        at_risk = max(benefit - fund, 0.0) * policy["yrt_share"]
        fund *= (1 + credited[t]) ** (1 / 12) + (anniversary_credit[t] if month % 12 == 11 else 0)
        fund += policy.get("credit_due", 0.0) * (t == 0)

        q = monthly_decrement(assumed["q"](year))
        cash_value = max(fund - plan["surrender_charge"](year), 0.0)
        if held and assumed["empty_lapse"] is not None and cash_value <= assumed["minimal"] * face:
            lapse = monthly_decrement(assumed["empty_lapse"])
        else:
            lapse = min(monthly_decrement(assumed["lapse"](year)) * lapse_multiple[t], 1.0)
        upkeep = (assumed["upkeep"] / 12 + q * assumed["per_death"]) * (1 + assumed["inflation"]) ** (t / 12)
        premium = sum(amount for amount, _ in paid)
        flows["premiums"][t] = count * premium
        flows["commissions"][t] = count * sum(amount * assumed["commission"](when) for amount, when in paid)
        flows["expenses"][t] = count * (upkeep + premium * assumed["of_premium"])
        flows["yrt_premiums"][t] = count * at_risk * assumed["yrt_rate"] / 12
        flows["yrt_benefits"][t] = count * q * at_risk
        flows["deaths"][t] = count * q * benefit
        count *= 1 - q
        if month == policy["end"] - 1:
            flows["maturities"][t] = count * fund
        else:
            flows["surrenders"][t] = count * lapse * cash_value
            count *= 1 - lapse
            flows["fund"][t], flows["policies"][t] = count * fund, count
    return flows


def traditional(policy, schedule, assumed, months):
    flows, count = defaultdict(lambda: np.zeros(months)), policy["count"]
    if policy["start"] > policy["month"]:  # the days left of the current month hold only what happens at its end
        year, passed = divmod(policy["month"], 12)
        before = schedule["cash_value"][year - 1] if year else 0.0
        value = before + (schedule["cash_value"][year] - before) * (passed + 1) / 12
        flows["dividends"][0] = count * (assumed["dividend"] + assumed["excess"][0] * value) * (passed == 11)
        period = 12 // policy["mode"] if schedule["premium"][year] else 1
        if period > 1 and (passed + 1) % period == 0:
            flows["surrenders"][0] = count * monthly_decrement(assumed["lapse"](year), period) * value
            count *= 1 - monthly_decrement(assumed["lapse"](year), period)
    for t, month in enumerate(range(policy["start"], policy["end"])):
        year, passed = month // 12, month % 12 + 1
        paid = [(schedule["premium"][due // 12] / policy["mode"], due // 12) for due in dues(policy, month)]
        premium, q = sum(amount for amount, _ in paid), monthly_decrement(assumed["q"](year))
        upkeep = (assumed["upkeep"] / 12 + q * assumed["per_death"]) * (1 + assumed["inflation"]) ** (t / 12)
        flows["premiums"][t] = count * premium
        flows["commissions"][t] = count * sum(amount * assumed["commission"](when) for amount, when in paid)
        flows["expenses"][t] = count * (upkeep + premium * assumed["of_premium"])
        flows["deaths"][t] = count * q * schedule["benefit"][year]
        count *= 1 - q

        before = schedule["cash_value"][year - 1] - schedule["endowment"][year - 1] if year else 0.0
        value = before + (schedule["cash_value"][year] - before) * passed / 12
        if passed == 12:
            flows["maturities"][t] = count * schedule["endowment"][year]
            flows["dividends"][t] += count * (assumed["dividend"] + assumed["excess"][t] * value)
        if month < policy["end"] - 1:
            period = 12 // policy["mode"] if schedule["premium"][year] else 1
            lapse = monthly_decrement(assumed["lapse"](year), period) if passed % period == 0 else 0.0
            flows["surrenders"][t] += count * lapse * value
            count *= 1 - lapse
            flows["policies"][t] = count
    return flows


def per_month(par_yield):
    return (1 + par_yield / 2) ** (1 / 6) - 1


def treasury(curve, months):
    return float(np.interp(months / 12, MATURITIES, curve))


def priced(bonds, curve, spread_at, term):
    """A year's worth of bonds as one, at the market's yield for `term` months."""
    par, coupon = sum(bond["par"] for bond in bonds), sum(bond["par"] * bond["coupon"] for bond in bonds)
    rate = per_month(treasury(curve, term) + spread_at)
    return sum(coupon / (1 + rate) ** k for k in range(1, term + 1)) + par / (1 + rate) ** term


def assets(starting, opening, closing, curves, old, equity, legs, sells=True, borrowing_spread=0.0):
    """Statement values by month, keeping every bond. `old` are bullet bonds with a monthly coupon and book yield."""
    available = sum(bond["book"] for bond in old) + equity[0]
    share = min(max(starting, 0) / available, 1) if available else 0.0
    old = [bond | {"par": bond["par"] * share, "book": bond["book"] * share} for bond in old]
    new, units, debt, debt_rate = [], share, 0.0, 0.0
    cash, values = starting - share * available + opening[0], []
    for now in range(len(closing) + 1):
        graded = min(now // 12, 3)
        if now:
            year = min((now - 1) // 12, 3)
            cash = closing[now - 1] + (opening[now] if now < len(opening) else 0) - debt * (1 + debt_rate)
            for bond in old + new:
                receipts = bond["par"] * (bond["coupon"] + (bond["matures"] == now))
                cash += receipts - bond["book"] * bond["costs"][year] / 12
                bond["book"] = bond["book"] * (1 + bond["yield"]) - receipts
            old, new = ([bond for bond in bonds if bond["matures"] > now] for bonds in (old, new))

            if cash < 0 and sells:
                market = units * equity[now]
                for lot in {(bond["matures"] - 1) // 12 for bond in old if bond["par"] > 0}:
                    bonds = [bond for bond in old if (bond["matures"] - 1) // 12 == lot]
                    weights = [bond["par"] for bond in bonds]
                    term = math.floor(
                        np.average([bond["matures"] for bond in bonds], weights=weights) - now + 0.5 + 1e-9
                    )
                    spread = np.average([bond["spreads"][graded] for bond in bonds], weights=weights)
                    market += priced(bonds, curves[now], spread, term)
                for leg, cohort in {(bond["leg"], math.ceil(bond["bought"] / 12)) for bond in new}:
                    bonds = [bond for bond in new if (bond["leg"], math.ceil(bond["bought"] / 12)) == (leg, cohort)]
                    term = (bonds[0]["matures"] + bonds[-1]["matures"]) // 2 - now
                    life = min(max(math.floor(term / 12 + 0.5), 1), 30)
                    market += priced(bonds, curves[now], legs[leg]["spreads"][graded][life - 1], term)
                sold = min(-cash / market, 1) if market > 0 else 0.0
                cash, units = cash + sold * market, units * (1 - sold)
                for bond in old + new:
                    bond["par"], bond["book"] = bond["par"] * (1 - sold), bond["book"] * (1 - sold)

        debt, debt_rate = max(-cash, 0.0), borrowing_spread / 12
        for number, leg in enumerate(legs):
            rate = per_month(treasury(curves[now], leg["months"]) + leg["spreads"][graded][leg["months"] // 12 - 1])
            amount, debt_rate = max(cash, 0.0) * leg["share"], debt_rate + leg["share"] * rate
            terms = {"matures": now + leg["months"], "bought": now, "leg": number, "costs": leg["costs"]}
            new.append({"par": amount, "book": amount, "coupon": rate, "yield": rate, **terms})
        held = sum(bond["book"] for bond in old + new) + units * equity[now] - debt
        values.append(held - (opening[now] if now < len(opening) else 0))
    return np.array(values)
