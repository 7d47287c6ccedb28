"""Plain, slow versions of the kernels: one policy or one portfolio, on one scenario, written from the contracts."""

from collections import defaultdict

import numpy as np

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
