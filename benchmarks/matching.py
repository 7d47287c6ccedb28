"""The peak memory of the commands that set two large results side by side.

    python -m benchmarks.matching [--policies N] [--keep FOLDER] [COMMAND...]

It values the mixed example and its next quarter, and runs each command in a process of its own. To save time there are
few scenarios, and the company takes the Life PBR Exemption, which leaves only ULSG under VM-20. The other system of
`reconcile` is the earlier valuation, shuffled, so that many policies differ and are written out. The workers of
`attribute` do what those of any run do, and `benchmarks.memory` measures them.

With `--keep`, the stores stay in the folder, and a later call uses them again.
"""

import argparse
import multiprocessing
import tempfile
from pathlib import Path

from benchmarks import timing

POLICIES, SCENARIOS, TARGET_MEGABYTES = 1_000_000, 16, 1_500
COMMANDS = ("reconcile", "compare", "close", "attribute")
QUICK = """
[vm20]
test_margins = false
alternative_strategy = false

[[elections.life_pbr_exemption]]
years = [2020, 2021, 2022, 2023, 2024, 2025, 2026]
premium = 1e6
"""


def prepare(folder: Path, policies: int) -> None:
    company = folder / "company"
    if not company.exists():
        timing.run("example", company, "--policies", policies, "--scenarios", SCENARIOS, "--next-quarter")
        for path in (company / "valuation.toml", company / "next" / "valuation.toml"):
            path.write_text(path.read_text(encoding="utf-8") + QUICK, encoding="utf-8")
    for name, inputs in (("prior", company), ("current", company / "next")):
        if not (folder / f"{name}.zarr").exists():
            timing.run("run", inputs / "valuation.toml", "--out", folder / f"{name}.zarr")
    if not (folder / "theirs.csv").exists():
        # In a process of its own, since a child's peak memory starts from its parent's.
        writer = multiprocessing.get_context("spawn").Process(target=write_theirs, args=(folder,))
        writer.start()
        writer.join()


def write_theirs(folder: Path) -> None:
    import pbr

    table = pbr.open_results(folder / "prior.zarr").policies[["reserve", "basic_reserve", "cash_value"]].to_dataframe()
    table.rename_axis("policy_id").sample(frac=1, random_state=0).to_csv(folder / "theirs.csv", float_format="%.2f")


def arguments(folder: Path) -> dict[str, list[object]]:
    both, quarter = [folder / "prior.zarr", folder / "current.zarr"], folder / "company" / "next"
    events = ["--terminations", quarter / "terminations.csv", "--transactions", quarter / "transactions.csv"]
    return {
        "reconcile": [both[1], folder / "theirs.csv", "--out", folder / "differences.csv", "--overwrite"],
        "compare": [*both],
        "close": [*both, *events, "--out", folder / "close.xlsx", "--overwrite"],
        "attribute": [*both, "--workers", 2],
    }


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("commands", nargs="*", metavar="COMMAND", help=f"Of {', '.join(COMMANDS)}. By default, all.")
    parser.add_argument("--policies", type=int, default=POLICIES)
    parser.add_argument("--keep", type=Path, metavar="FOLDER")
    given = parser.parse_args()
    if unknown := set(given.commands) - set(COMMANDS):
        parser.error(f"{unknown.pop()} is not one of {', '.join(COMMANDS)}")
    with tempfile.TemporaryDirectory() as name:
        folder = (given.keep or Path(name)) / str(given.policies)
        prepare(folder, given.policies)
        for command in given.commands or COMMANDS:
            usage = timing.run(command, *arguments(folder)[command], timed=True, may_differ=command == "reconcile")
            timing.verdict(
                f"{command}, {given.policies:,} policies: {usage.cpu:.0f} CPU-s, {usage.driver_megabytes:,.0f} MB",
                f"{TARGET_MEGABYTES:,} MB for {POLICIES:,} policies",
                usage.driver_megabytes < TARGET_MEGABYTES,
            )


if __name__ == "__main__":
    main()
