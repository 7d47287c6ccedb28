"""The exhibits of VM-31 on assets: strategies, starting assets, PIMR, net spreads, earned rates and the phase-in."""

import math
from typing import Any

import numpy as np
import pandas as pd

from pbr.reports.filing.other_assets import other_assets
from pbr.reports.filing.reserves import NO_VM20
from pbr.reports.filing.sheets import REVIEW, FilingSheet, added, verdict
from pbr.reports.filing.strategies import strategies
from pbr.results.assets import at_the_start, groups_with_assets
from pbr.results.printing.cells import (
    NOT_APPLICABLE,
    Percent,
    Rate,
    Spread,
    or_not_applicable,
)
from pbr.results.printing.table import Bold, PrintedTable
from pbr.results.printing.totals import with_total
from pbr.results.summary import modeled_credits, netted, off_deterministic
from pbr.studies.filing.evidence import Evidence
from pbr.studies.filing.samples import net_spread_steps
from pbr.valuation.pipeline import segments_of

BASIS_POINTS = 1e4
STEPS = {
    "value": ("Statement value of bonds with a rating and a spread", float),
    "life": ("Their weighted average life, years", Rate),
    "spread": ("Option-adjusted spread", Spread),
    "baseline": ("Less baseline default cost", Spread),
    "spread_factor": ("Less spread-related factor", Spread),
    "expense": ("Less investment expense", Spread),
    "net": ("Net spread of the portfolio", Spread),
    "threshold_spread": ("Benchmark spread of a Baa2 bond of that life", Spread),
    "threshold_baseline": ("Less its baseline default cost", Spread),
    "threshold_spread_factor": ("Less its spread-related factor", Spread),
    "threshold_expense": ("Less its prescribed expense", Spread),
    "threshold_net": ("Net spread of the threshold bond", Spread),
}


def assets(evidence: Evidence) -> FilingSheet:
    sheet = FilingSheet("Assets", "Investment strategy, starting assets and PIMR (VM-31 §3.D.6, §3.D.11.m)")
    if not len(evidence.current.modeled):
        sheet.add(PrintedTable("", empty=NO_VM20))
        return sheet
    _described(sheet, evidence)
    _strategies(sheet, evidence)
    sheet.add(collar(evidence))
    sheet.findings += [
        f"The starting assets of group {row[0]} are outside the collar. VM-20 §7.D calls for documentation."
        for row in sheet.tables[-1].rows
        if row[-1] is REVIEW
    ]
    _segments(sheet, evidence)
    for table in other_assets(evidence.layout):
        sheet.add(table)
    _net_spreads(sheet, evidence)
    return sheet


def collar(evidence: Evidence) -> PrintedTable:
    controls, rows = evidence.current.results.controls, []
    for name, group in evidence.current.modeled.iterrows():
        lower, upper = (float(controls[f"collar_{end}"].sel(group=name)) for end in ("lower", "upper"))
        net = group["starting_assets"] - group["pimr"]
        inside = NOT_APPLICABLE if math.isnan(net) else verdict(lower - 1 <= net <= upper + 1, REVIEW)
        rows.append([name, group["starting_assets"], group["pimr"], net, lower, upper, inside])
    headings = ["Group", "Starting assets", "PIMR", "Assets less PIMR", "Collar, lower", "Collar, upper", "Within"]
    return PrintedTable("Starting assets and the collar (VM-20 §7.D)", headings, rows, empty=NO_VM20)


def earned_rates(evidence: Evidence) -> FilingSheet:
    notes = [
        "On the deterministic scenario and the strategy held: the twelve monthly rates of each projection year, "
        "compounded. Treasury yields are at the year's start. n/a: the group's last obligation has ended.",
        "Late in a projection a segment's net assets are small, and its rate can be far from any yield.",
    ]
    sheet, layout = FilingSheet("Earned rates", "Net asset earned rates (VM-31 §3.D.6.i)", notes), evidence.layout
    stored, columns = evidence.current.results.deterministic, {}
    for term in (1, 20) if layout.modeled else ():
        columns[f"{term}-year Treasury"] = stored[f"treasury_{term}y"].values[:-1:12]
    for group in layout.modeled:
        for segment in segments_of(layout, group):
            monthly = stored["segment_earned_rate"].sel(group=group.name, segment=segment).values[1:]
            columns[f"Group {group.name}, segment {segment}"] = np.prod(1 + monthly.reshape(-1, 12), axis=1) - 1
    by_year = enumerate(zip(*columns.values(), strict=True), 1)
    rows = [[year, *(or_not_applicable(Spread(rate)) for rate in rates)] for year, rates in by_year]
    sheet.add(PrintedTable("", ["Year", *columns], rows, empty=NO_VM20))
    return sheet


def phase_in(evidence: Evidence) -> FilingSheet:
    note = "VM-20 §2.J. As the company gave them, DR1 and SR1 are on the 2026 scenarios and DR2 and SR2 on the old."
    sheet = FilingSheet("Phase-in", "Scenario phase-in (VM-31 §3.D.11.n)", [note])
    settings, rows = evidence.layout.valuation.settings, []
    for name, group in evidence.current.modeled.iterrows():
        if (rule := settings.groups[name].phase_in if name in settings.groups else None) is None:
            continue
        amounts = rule.amounts(settings.valuation.date)
        for kind, given, amount in zip(
            ("deterministic", "stochastic"), ((rule.dr1, rule.dr2), (rule.sr1, rule.sr2)), amounts, strict=True
        ):
            reserve, taken = group[f"{kind}_reserve"], group[f"{kind}_phase_in"]
            figures = [*given, Percent(rule.remaining), amount, reserve + taken, taken, reserve]
            rows.append([name, kind.capitalize(), *figures])
            if taken:
                sheet.tie(f"Phase-in of the {kind} reserve of {name}", amount, taken)
    headings = ["Group", "Reserve", "DR1 or SR1", "DR2 or SR2", "Business remaining", "Amount at this date"]
    headings += ["Reserve before the phase-in", "Taken off", "Reported reserve"]
    note = "Nothing is taken off a reserve from which the group is excluded."
    sheet.add(PrintedTable("", headings, rows, [note], "No group elects the phase-in."))
    return sheet


def _described(sheet: FilingSheet, evidence: Evidence) -> None:
    layout, results = evidence.layout, evidence.current.results
    given = layout.valuation.settings.assets
    assert given is not None
    used = {segment for group in layout.modeled for segment in segments_of(layout, group)}
    sheet.add(strategies({name: segment for name, segment in given.segments.items() if name in used}))
    for group in groups_with_assets(results):
        sheet.add(at_the_start(results, group))


def _strategies(sheet: FilingSheet, evidence: Evidence) -> None:
    rows: list[Any] = []
    notes = ["Modeled reserves are after reinsurance, and before any phase-in, dividend liability or YRT credit."]
    groups: dict[str, Any] = evidence.current.modeled.to_dict("index")
    shared = {name for names in netted(groups) if len(names) > 1 for name in names}
    for name, group in groups.items():
        company, alternative = group["company_strategy_reserve"], group["alternative_strategy_reserve"]
        rows.append([name, company, alternative, alternative - company, group["strategy"] or NOT_APPLICABLE])
        if group["strategy"]:
            deterministic = group["deterministic_reserve"] + off_deterministic(group)
            stochastic = group["stochastic_reserve"] + group["stochastic_phase_in"]
            stored = np.fmax(deterministic, stochastic) + modeled_credits(group)
            held = group[f"{group['strategy']}_strategy_reserve"] if name in shared else np.fmax(company, alternative)
            sheet.tie(f"Higher of the strategies of {name}", held, stored)
    if shared:
        notes.append("Groups that VM-20 §2.A takes as one hold the strategy that is the higher for them together.")
        notes.append("Each is shown on its own assets, before its pooling adjustment.")
    if not evidence.layout.valuation.settings.vm20.alternative_strategy:
        sheet.findings.append("The alternative investment strategy was not run, and must be shown to give less.")
        notes.append("The valuation file turns the alternative strategy off.")
    elif any(math.isnan(row[2]) and not math.isnan(row[1]) for row in rows):
        notes.append("The alternative is not run for a group whose own strategy is already the prescribed blend.")
    headings = ["Group", "Company's strategy", "Alternative strategy", "Excess of the alternative", "Held"]
    sheet.add(PrintedTable("The alternative investment strategy (VM-20 §7.E.1.g)", headings, rows, notes))


def _segments(sheet: FilingSheet, evidence: Evidence) -> None:
    layout, controls, given = (
        evidence.layout,
        evidence.current.results.controls,
        evidence.layout.valuation.settings.assets,
    )
    assert given is not None
    rows: list[Any] = []
    shares: pd.DataFrame = controls["portfolio_share"].to_pandas()
    by_share = shares * [given.segments[segment].pimr for segment in shares]  # as release 1 had it
    pimr: pd.DataFrame = controls["segment_pimr"].to_pandas().fillna(by_share)
    for segment in layout.portfolios:
        value = float(controls["portfolio_value"].sel(segment=segment))
        for name, share in shares[segment].dropna().items():
            starting = float(controls["segment_starting_assets"].sel(group=name, segment=segment))
            figures = [Percent(share), share * value, pimr[segment][name], starting]
            rows.append([f"Segment {segment}, group {name}", *figures])
    used = with_total(rows, "Total under VM-20", skip=[1, 4])
    for segment, own in given.segments.items():
        left = max(1 - float(shares[segment].sum()), 0.0) if segment in shares else 1.0
        value = float(controls["portfolio_value"].sel(segment=segment)) if segment in shares else math.nan
        unused = own.pimr - (float(pimr[segment].sum()) if segment in pimr else 0.0)
        used.append([f"Segment {segment}, outside VM-20", Percent(left), left * value, unused, NOT_APPLICABLE])
    headings = ["Segment and group", "Share", "Portfolio", "PIMR", "General account starting assets of the SR"]
    note = (
        "A segment's portfolio and PIMR are shared among all its policies in proportion to their formulaic reserves. "
        "Positive PIMR on assets that a group does not start with is shown outside VM-20."
    )
    table = sheet.add(PrintedTable("Portfolio and PIMR by segment", headings, used, [note]))
    sheet.tie("PIMR", table.cell("Total under VM-20", "PIMR"), added(evidence.current.modeled["pimr"]))


def _net_spreads(sheet: FilingSheet, evidence: Evidence) -> None:
    segments, adjustments = {name: net_spread_steps(evidence.layout, name) for name in evidence.layout.portfolios}, []
    for name, steps in segments.items():
        for of in ("", "threshold_") if steps else ():
            costs = sum(steps[f"{of}{cost}"] for cost in ("baseline", "spread_factor", "expense"))
            steps[f"{of}net"] = steps[f"{of}spread"] - costs
        adjustments.append(Spread(max(steps["net"] - steps["threshold_net"], 0.0) if steps else 0.0))
        stored = float(evidence.current.results.controls["net_spread_adjustment"].sel(segment=name))
        sheet.tie(
            f"Net spread adjustment of {name}, basis points", BASIS_POINTS * adjustments[-1], BASIS_POINTS * stored
        )
    rows: list[Any] = [
        [label, *(kind(steps[key]) if steps else NOT_APPLICABLE for steps in segments.values())]
        for key, (label, kind) in STEPS.items()
    ]
    rows.append(Bold(["Net spread adjustment", *adjustments]))
    note = (
        "Averages are weighted by statement value times the lesser of average life and 3. The adjustment is added to "
        "the default cost of starting assets in full in year 1, by two thirds in year 2 and by one third in year 3."
    )
    sheet.add(PrintedTable("Maximum net spread adjustment (VM-20 §9.F.1.c)", ["Segment", *segments], rows, [note]))
