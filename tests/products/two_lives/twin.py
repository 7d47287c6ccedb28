"""Two lives as a chain of three states, written from the contract: both alive, only the first, only the second."""

import pandas as pd

import pbr
from pbr.valuation.explain import explanations
from tests.formulaic.commutation import sult
from tests.valuation.company import CURVE

FACE = 1_000_000.0


def claims_and_lives(first, second, last_survivor=True):
    """For each year, the chance of a claim in it and that of being in force at its start."""
    both, only_first, only_second, found = 1.0, 0.0, 0.0, []
    for year in range(max(len(first), len(second)) if last_survivor else min(len(first), len(second))):
        x, y = (life[year] if year < len(life) else 1.0 for life in (first, second))
        in_force = both + only_first + only_second
        if last_survivor:
            found.append((both * x * y + only_first * x + only_second * y, in_force))
            only_first = only_first * (1 - x) + both * (1 - x) * y
            only_second = only_second * (1 - y) + both * x * (1 - y)
        else:
            found.append((both * (x * (1 - y) + (1 - x) * y + x * y), in_force))
        both *= (1 - x) * (1 - y)
    return found


def joint(first, second, last_survivor=True):
    return [claim / alive if alive else 1.0 for claim, alive in claims_and_lives(first, second, last_survivor)]


def rated(q, multiple=1.0, extra=0.0, years=999):
    return [1.0 if rate == 1 else min(rate * multiple + extra / 1000 * (t < years), 1.0) for t, rate in enumerate(q)]


def company(folder, plans, *rows, date="2026-06-30", mortality='table = "sult.csv"', changes=None):
    """Each row is a man of 60 and a woman of 55 in plan P, but for what it says."""
    usual = {"plan": "P", "issue_date": "2021-06-30", "issue_age": 60, "sex": "M", "joint_age": 55, "joint_sex": "F"}
    usual |= {"face_amount": FACE, "annual_premium": 30_000}
    frame = pd.DataFrame([{"policy_id": f"P{number}"} | usual | row for number, row in enumerate(rows or [{}])])
    frame.to_csv(folder / "inforce.csv", index=False)
    pd.DataFrame({"attained_age": range(20, 131), "rate": sult(20)}).to_csv(folder / "sult.csv", index=False)
    (folder / "valuation.toml").write_text(f"""
[valuation]
date = {date}
jurisdiction = "PA"
inforce = "inforce.csv"
{plans}
[assumptions]
lapse = 0
expenses = {{ per_policy = 0 }}
crediting = 0.04
mortality = {{ {mortality} }}
[assets.segments.general]
reinvestment = [{{ rating = "A2", years = 10 }}]
[scenarios]
curve = {CURVE}
mean_reversion = 0.0425
numbers = [1, 2, 3, 4]
""")
    return pbr.load(folder / "valuation.toml", changes)


def explained(valuation, policy="P0"):
    return explanations(valuation, [policy])[0]
