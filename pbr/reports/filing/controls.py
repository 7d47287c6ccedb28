"""The controls sheet. Every row with a verdict compares two figures, and fails if they differ."""

import math
from collections.abc import Sequence
from typing import Any

from pbr.inputs.inforce.controls import reasons
from pbr.inputs.valuation import Valuation
from pbr.manual.reserve import modeled_reserve
from pbr.projection.reinsurance import Cessions
from pbr.reports.filing.assets import collar
from pbr.reports.filing.reserves import NO_VM20
from pbr.reports.filing.sheets import FAIL, PASS, FilingSheet, Tie, verdict
from pbr.results.printing import control_totals
from pbr.results.printing.cells import (
    NOT_APPLICABLE,
    Cents,
    Count,
    Percent,
    Tiny,
    or_not_applicable,
)
from pbr.results.printing.table import PrintedTable, Row
from pbr.results.printing.totals import with_total
from pbr.results.summary import modeled_credits, off_deterministic
from pbr.studies.filing.evidence import Evidence, Statement
from pbr.studies.filing.lines import BEFORE

ROLL_FORWARD_LIMIT = 1e-9
COMPARED = ["In the workbook", "In the store", "Difference", "Verdict"]


def controls(evidence: Evidence, sheets: Sequence[FilingSheet]) -> FilingSheet:
    checks = [
        ties(sheets),
        recomputed(evidence.current),
        _control_totals(evidence),
    ]
    if not evidence.layout.early:
        checks += [_roll_forwards(evidence), collar(evidence), _convergence(evidence)]
    files = f"All {evidence.current.files:,} files of the result store match their checksums."
    summary = tally(checks, files)
    tables = [summary, *checks, *_amounts_read(evidence), _sampling(evidence), _hashes(evidence), _excluded(evidence)]
    return FilingSheet(
        "Controls", "Controls: ties, control totals, roll-forwards, convergence and input hashes", tables=tables
    )


def tally(checks: Sequence[PrintedTable], note: str) -> PrintedTable:
    rows: list[Row] = [
        [table.title, *(sum(row[-1] is mark for row in table.rows) for mark in (PASS, FAIL))] for table in checks
    ]
    return PrintedTable("Summary", ["Checks", "Passed", "Failed"], rows, [note])


def failures(sheet: FilingSheet) -> list[str]:
    return [f"{table.title}: {row[0]}" for table in sheet.tables for row in table.rows if row[-1] is FAIL]


def compared(label: str, found: float, stored: float, agrees: bool) -> list[Any]:
    neither = math.isnan(found) and math.isnan(stored)
    return [
        label,
        Cents(found),
        Cents(stored),
        NOT_APPLICABLE if neither else Cents(abs(found - stored)),
        verdict(agrees),
    ]


def ties(sheets: Sequence[FilingSheet]) -> PrintedTable:
    rows = [
        compared(f"{sheet.name}: {tie.figure}", tie.shown, tie.stored, tie.agrees)
        for sheet in sheets
        for tie in sheet.ties
    ]
    note = "A figure ties if it is within half a cent and one part in a billion."
    return PrintedTable("Ties of the sheets to the result store", ["Figure", *COMPARED], rows, [note])


def recomputed(statement: Statement, title: str = "The store's reserves against its own detail") -> PrintedTable:
    rows = []
    for check in statement.recomputed:
        if not (math.isnan(check.stored) and math.isnan(check.recomputed)):
            label, scale = ("ratio, in percent", 100) if check.figure == "ratio" else (check.figure, 1)
            rows.append(
                compared(f"{check.group}: {label}", scale * check.recomputed, scale * check.stored, check.agrees)
            )
    note = "From the stored policies, monthly cash flows, earned rates and assets by scenario, as pbr verify does."
    return PrintedTable(title, ["Figure", "Recomputed", *COMPARED[1:]], rows, [note])


def _control_totals(evidence: Evidence) -> PrintedTable:
    valued, rows = evidence.current.policies.groupby("plan")[["policy_count", f"face{BEFORE}"]].sum(), []
    valuation, notes = evidence.layout.valuation, []
    for name, read in valuation.control_totals.iterrows():
        own = read["count"], read["face"]
        if (cessions := Cessions.of(valuation.settings.reinsurance, str(name))).assumed:
            own = _assumed(valuation, str(name), cessions)
            notes.append(f"Plan {name} is assumed. Whole policies are read, and the company's share of them is valued.")
        count, face = valued.loc[name] if name in valued.index else (0.0, 0.0)
        agrees = Tie("", own[0], count).agrees and Tie("", own[1], face).agrees
        figures = [Count(read["count"]), Count(count), read["face"], face, read["premium"], read["fund"]]
        rows.append([name, *figures, verdict(agrees)])
    headings = ["Plan", "Policies read", "Policies valued", "Face read", "Face valued", "Premium read", "Fund read"]
    return PrintedTable("Control totals of the in-force", [*headings, "Verdict"], with_total(rows), notes)


def _assumed(valuation: Valuation, plan: str, cessions: Cessions) -> tuple[float, float]:
    """The company's share of the plan's policies, and of their face amount."""
    count = face = 0.0
    for piece in valuation.pieces():
        if len(whole := piece.take(piece.plan == plan)):
            own = cessions.own_part(whole)
            count, face = count + own.policy_count.sum(), face + (own.policy_count * own.face_amount).sum()
    return count, face


def _amounts_read(evidence: Evidence) -> list[PrintedTable]:
    """They have no verdict here: they are for tying to the administration system and the custodian."""
    valuation = evidence.layout.valuation
    totals = valuation.other_totals
    others = control_totals.other_amounts(totals, "Other amounts of the in-force, as read", len(totals.columns))
    return [*others, *control_totals.assets(valuation.asset_totals, "Assets, as read")]


def _roll_forwards(evidence: Evidence) -> PrintedTable:
    rows = []
    for name in evidence.current.modeled.index:
        stored = evidence.current.results.controls.sel(group=name)
        policies, fund, assets = (Tiny(stored[f"{balance}_error"]) for balance in ("policies", "fund", "assets"))
        passes = policies <= ROLL_FORWARD_LIMIT and assets <= ROLL_FORWARD_LIMIT and not fund > ROLL_FORWARD_LIMIT
        rows.append([name, policies, or_not_applicable(fund), assets, Tiny(ROLL_FORWARD_LIMIT), verdict(passes)])
    note = "The largest gap in any month of the 16 test scenarios, as a share of the largest balance."
    return PrintedTable(
        "Roll-forwards", ["Group", "Policies", "Funds", "Assets", "Limit", "Verdict"], rows, [note], NO_VM20
    )


def _convergence(evidence: Evidence) -> PrintedTable:
    method, results, rows = evidence.layout.valuation.settings.vm20, evidence.current.results, []
    for name, group in evidence.current.modeled.iterrows():
        if not group["strategy"]:
            continue
        stored = results.controls.sel(group=name)
        direct = float(results.deterministic["direct_iteration_reserve"].sel(group=name))
        reserves = direct + off_deterministic(group), group["stochastic_reserve"] + group["stochastic_phase_in"]
        modeled = modeled_reserve(*reserves) + modeled_credits(group)
        gap = abs(group["starting_assets"] - group["pimr"] - modeled)
        allowed, change = method.starting_asset_tolerance * abs(modeled) + 1, float(stored["crediting_change"])
        passes = gap <= allowed and not change > method.crediting_tolerance
        solve = [or_not_applicable(Count(stored["starting_asset_tries"])), Cents(gap), Cents(allowed)]
        crediting = [
            Count(stored["crediting_passes"]),
            or_not_applicable(Tiny(change)),
            Tiny(method.crediting_tolerance),
        ]
        rows.append([name, *solve, *crediting, verdict(passes)])
    headings = ["Group", "Asset runs", "Gap", "Gap allowed", "Crediting passes", "Last change", "Change allowed"]
    note = "The gap is between starting assets less PIMR and the modeled reserve, with the DR by direct iteration."
    return PrintedTable("Convergence", [*headings, "Verdict"], rows, [note], "No group has a modeled reserve.")


def _sampling(evidence: Evidence) -> PrintedTable:
    results = evidence.current.results
    rows: list[Row] = []
    for name in results.stochastic_groups:
        for count, found in results.tail(name).convergence().astype(float).iterrows():
            share = Percent(found["standard_error"] / found["cte"]) if found["cte"] >= 1 else NOT_APPLICABLE
            rows.append([name, Count(count), found["cte"], found["standard_error"], share])
    note = "On more and more of the scenarios, in a fixed random order. Whether they are enough is for the actuary."
    headings = ["Group", "Scenarios", "CTE 70", "Standard error", "As a share"]
    return PrintedTable("Sampling error of the stochastic reserve", headings, rows, [note], "No group has one.")


def _hashes(evidence: Evidence) -> PrintedTable:
    stored, now = evidence.current.results.attrs["input_hashes"], evidence.layout.valuation.hashes
    differing = ", ".join(name for name in stored if now.get(name) != stored[name])
    note = f"Since the run, these have changed in form, but in no setting, rate or policy: {differing}."
    return PrintedTable(
        "Inputs of the run", ["File", "SHA-256"], list(map(list, stored.items())), [note] * bool(differing)
    )


def _excluded(evidence: Evidence) -> PrintedTable:
    rows = [(reason, Count(count)) for reason, count in reasons(evidence.layout.valuation.excluded_rows).items()]
    return PrintedTable("In-force rows that the valuation file excludes", ["Reason", "Rows"], with_total(rows))
