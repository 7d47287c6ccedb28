"""What many plans cost: the same 2,000 policies, in 5 plans and in 500, each plan with a rate table of its own.

    python -m benchmarks.plans [PLANS]

Three plans in five are term, with their own premium rates, and the others are universal life, with their own cost of
insurance. Each case is a whole `pbr run` on two workers. Its CPU time is that of all its processes, and its memory the
peak of the largest. Last comes `pbr check` on 2,000 plans that share one table. It needs Linux or macOS.
"""

import os
import subprocess
import sys
import tempfile
from pathlib import Path

import numpy as np
import pandas as pd

POLICIES, SCENARIOS = 2_000, 1_000
FEW_PLANS, MANY_PLANS = 5, 500
SETTINGS = """
[valuation]
date = 2026-06-30
jurisdiction = "PA"
inforce = "inforce.csv"

[assumptions]
lapse = [0.08, 0.06, 0.04]
commission = [0.8, 0.02]
expenses = {{ per_policy = 70, of_premium = 0.02, per_death = 150, inflation = 0.025 }}
mortality = {{ industry = "2015 VBT" }}
crediting = {{ spread = 0.01 }}
dynamic_lapse = {{ per_point = 0.2, threshold = 0.005 }}

[assets.segments.general]
reinvestment = [{{ rating = "A2", years = 10 }}]

[scenarios]
curve = [0.0387, 0.0401, 0.0398, 0.0414, 0.0415, 0.0419, 0.043, 0.0444, 0.0493, 0.0491]
mean_reversion = 0.0425
count = {scenarios}
"""
TERM = """
[plans.P{number}]
product = "term"
coverage_years = 20
premium_rates = {{ file = "rates/{table}.csv" }}
"""
UNIVERSAL = """
[plans.P{number}]
product = "universal_life"
surrender_charge = [20, 18, 16, 14, 12, 10, 8, 6, 4, 2, 0]
guaranteed = {{ interest = 0.02, coi = "2017 CSO", premium_load = 0.08, policy_charge = 90 }}
current = {{ coi = {{ file = "rates/{table}.csv", per = 1000 }} }}
"""


def is_term(number: np.ndarray | int) -> np.ndarray | bool:
    return number % 5 < 3


def rate_table(number: int) -> pd.DataFrame:
    """Rates per 1,000, which take about 16 KB."""
    if is_term(number):
        age, ages, bands, level = "issue_age", range(18, 69), 8, 1.5
    else:
        age, ages, bands, level = "attained_age", range(18, 122), 4, 0.25
    keys = [ages, ["M", "F"], range(0, 100_000 * bands, 100_000)]
    table = pd.MultiIndex.from_product(keys, names=[age, "sex", "min_face"]).to_frame(index=False)
    rates = level * (1 + number / 5_000) * 1.07 ** (table[age] - 30) * (1 - table["min_face"] / 1e7)
    return table.assign(rate=rates.round(5))


def inforce(plans: int) -> pd.DataFrame:
    random, number = np.random.default_rng(7), np.arange(POLICIES) % plans
    age, face = random.integers(30, 60, POLICIES), random.choice([100e3, 250e3, 500e3], POLICIES)
    premium = (np.where(is_term(number), 1.5, 5.0) * 1.07 ** (age - 30) * face / 1000).round(2)
    columns = {
        "policy_id": np.arange(1, POLICIES + 1),
        "plan": [f"P{each}" for each in number],
        "issue_date": np.datetime64("2020-01-01") + random.integers(0, 2300, POLICIES),
        "issue_age": age,
        "sex": random.choice(["M", "F"], POLICIES),
        "smoker": "N",
        "face_amount": face,
        "annual_premium": premium,
        "account_value": np.where(is_term(number), np.nan, 2 * premium),
    }
    return pd.DataFrame(columns)


def write_company(folder: Path, plans: int, *, shared: bool = False) -> Path:
    """If tables are `shared`, each product has one."""
    (folder / "rates").mkdir(parents=True)
    settings = [SETTINGS.format(scenarios=SCENARIOS)]
    for number in range(plans):
        table = (0 if is_term(number) else 3) if shared else number
        if table == number:
            rate_table(table).to_csv(folder / "rates" / f"{table}.csv", index=False)
        settings.append((TERM if is_term(number) else UNIVERSAL).format(number=number, table=table))
    inforce(plans).to_csv(folder / "inforce.csv", index=False)
    (folder / "valuation.toml").write_text("".join(settings))
    return folder / "valuation.toml"


def measure(*arguments: object) -> tuple[float, float]:
    """The command's CPU seconds and megabytes."""
    command = [sys.executable, "-m", "pbr", *map(str, arguments)]
    with tempfile.TemporaryFile("w+") as output:
        _, status, usage = os.wait4(subprocess.Popen(command, stdout=output, stderr=output).pid, 0)
        if status:
            output.seek(0)
            sys.exit(output.read())
    return usage.ru_utime + usage.ru_stime, usage.ru_maxrss / (1e6 if sys.platform == "darwin" else 1e3)


def main(plans: int = MANY_PLANS) -> None:
    with tempfile.TemporaryDirectory() as name:
        folder = Path(name)

        def run(case: str, count: int) -> tuple[float, float]:
            path = write_company(folder / case, count)
            return measure("run", path, "--out", folder / case / "results.zarr", "--workers", 2)

        run("compiling", FEW_PLANS)
        few, many = run("few", FEW_PLANS), run("many", plans)
        checking = measure("check", write_company(folder / "shared", POLICIES, shared=True))
    print("plans  CPU seconds  largest process, MB")
    for count, (seconds, megabytes) in ((FEW_PLANS, few), (plans, many)):
        print(f"{count:5,}  {seconds:11.1f}  {megabytes:19.0f}")
    print(f"{plans:,} plans take {many[0] / few[0]:.1f} times the CPU time of {FEW_PLANS}")
    print(f"checking {POLICIES:,} plans that share their tables: {checking[0]:.1f} CPU seconds, {checking[1]:.0f} MB")


if __name__ == "__main__":
    main(*map(int, sys.argv[1:]))
