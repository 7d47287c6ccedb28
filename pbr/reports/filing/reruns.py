"""The exhibits of VM-31 that come from extra runs: margins, sensitivities, aggregation and post-level term."""

import math
from typing import Any

from pbr.assumptions.settings import MARGINS
from pbr.manual.reserve import cte
from pbr.reports.filing.reserves import NO_VM20
from pbr.reports.filing.sheets import NAN, REVIEW, FilingSheet, added, verdict
from pbr.results.books import on_top
from pbr.results.printing.cells import (
    NOT_APPLICABLE,
    Count,
)
from pbr.results.printing.table import PrintedTable
from pbr.results.printing.totals import with_total
from pbr.results.summary import modeled_credits
from pbr.studies.filing.evidence import Evidence
from pbr.studies.filing.runs import ALL_MARGINS, PATTERNS, UNCHANGED, changes

AS_REPORTED = (
    "Each run is after reinsurance, on the investment strategy of the reported reserve, with its exclusions, PIMR and "
    "phase-in. A group that is excluded from the deterministic reserve is not run."
)
PATTERN_NAMES = ("Minimum premium", "No further premium", "Single premium prepayment", "Level premium prepayment")
HALF_A_CENT = 0.005


def margins(evidence: Evidence) -> FilingSheet:
    implicit = (
        "The mortality margin includes the grading to the industry table. What the manual prescribes stays in every "
        "run: scenario 12, default costs and spreads, the limit on post-level profits and the grading to Term-to-100 "
        "lapses, whose margin is part of the lapse margin."
    )
    sheet = FilingSheet(
        "Margins", "Impact of margins on the deterministic reserve (VM-31 §3.D.11.a-b)", [AS_REPORTED, implicit]
    )
    reserves, rows = evidence.reruns.deterministic, []
    stored = evidence.current.results.controls["margin_impact"]
    for group in evidence.layout.modeled:
        figures, touching = evidence.current.groups.loc[group.name], changes(evidence.layout, group)
        reported = figures["deterministic_reserve"]
        if not math.isnan(reported):
            sheet.tie(f"DR of {group.name}, run again", reserves[group.name, UNCHANGED], reported)
        for margin in (*MARGINS, ALL_MARGINS):
            row = [group.name, margin.capitalize(), reported]
            if margin not in touching:
                rows.append([*row, *[NOT_APPLICABLE] * 3])
                continue
            impact = reported - (without := reserves.get((group.name, margin), NAN))
            rows.append([*row, without, impact, NAN if math.isnan(impact) else verdict(impact > HALF_A_CENT, REVIEW)])
            if impact <= HALF_A_CENT and margin in MARGINS:
                effect = "lowers" if impact < -HALF_A_CENT else "does not change"
                sheet.findings.append(
                    f"The {margin} margin {effect} the DR of group {group.name}. VM-31 §3.D.11.a needs it to raise it."
                )
            tested = float(stored.sel(group=group.name, margin=margin)) if margin in MARGINS else NAN
            if not math.isnan(tested) and _is_like_the_stored_test(evidence, figures["strategy"]):
                sheet.tie(f"Impact of the {margin} margin on {group.name}", impact, tested)
    headings = ["Group", "Margin removed", "Reported DR", "DR without it", "Impact", "Raises the reserve"]
    sheet.add(PrintedTable("", headings, rows, ["n/a: the group's assumptions have no such margin."], NO_VM20))
    return sheet


def sensitivities(evidence: Evidence) -> FilingSheet:
    sheet = FilingSheet("Sensitivities", "Sensitivities (VM-31 §3.D.4.h, §3.D.11.d)")
    rows = []
    for group in evidence.layout.modeled:
        reported = evidence.current.groups.loc[group.name, "deterministic_reserve"]
        for pattern, name in zip(PATTERNS, PATTERN_NAMES, strict=True):
            if pattern in changes(evidence.layout, group):
                reserve = evidence.reruns.deterministic.get((group.name, pattern), NAN)
                rows.append([group.name, name, reported, reserve, reserve - reported])
    patterns = (
        "The premiums fund the secondary guarantee while one runs, and otherwise the policy on its guarantees. They "
        "replace the assumed premiums with their persistency and margin. No premium limit is applied, so an "
        "increasing death benefit can take a prepayment of many times the face amount. The SR is not run again."
    )
    headings = ["Group", "Premium pattern", "Reported DR", "DR on the pattern", "Change"]
    empty = "No flexible premium business is under VM-20."
    sheet.add(PrintedTable("Flexible premiums (VM-20 §9.D)", headings, rows, [AS_REPORTED, patterns], empty))
    _prepayments(sheet, evidence)

    rows, stored, base = [], evidence.current.results.sensitivities, evidence.current.groups["reserve"]
    notes = []
    for name in stored["sensitivity"].values.tolist() if "sensitivity" in stored.coords else ():
        moved = on_top.moved(evidence.current.results.summary, stored.sel(sensitivity=name))
        notes += [f"{name}: {on_top.movement(figure, *amounts)}" for figure, amounts in moved.items()]
        for group, found in stored.sel(sensitivity=name).to_dataframe().iterrows():
            reserves = [found[key] for key in ("npr", "deterministic_reserve", "stochastic_reserve")]
            figures = [*(reserves if found["category"] else [NOT_APPLICABLE] * 3), found["reserve"]]
            rows.append([group, name, *figures, found["reserve"] - base.get(group, NAN)])
    headings = ["Group", "Sensitivity", "NPR", "DR", "SR", "Reserve held", "Change"]
    empty = "The valuation file names none. Add them under [sensitivities]."
    sheet.add(PrintedTable("The valuation file's own sensitivities", headings, rows, notes, empty))
    return sheet


def aggregation(evidence: Evidence) -> FilingSheet:
    notes = [
        "Figures are after reinsurance, and before any additional amount, phase-in, dividend liability or YRT credit.",
        "No group spans VM-20 categories, so the ratio of VM-31 §3.D.11.f does not arise.",
    ]
    sheet = FilingSheet("Aggregation", "Effect of aggregation on the stochastic reserve (VM-31 §3.D.11.g)", notes)
    results, alone = evidence.current.results, evidence.reruns.stand_alone
    groups = evidence.current.groups[evidence.current.groups["stochastic_reserve"].notna()]
    taken_off = groups["stochastic_phase_in"] + modeled_credits(groups) - groups["additional_amount"]
    pooled, rows = groups["stochastic_reserve"] + taken_off, []
    for name, reserve in pooled.items():
        own = alone["stochastic"][alone["group"] == name]
        apart = added(own) if len(own) else reserve
        rows.append([name, max(len(own), 1), reserve, apart, apart - reserve])
        sheet.tie(f"SR of {name}", reserve, cte(results.tail(name).reserves.to_numpy()) - groups["pimr"][name])
    headings = ["Group", "Product types", "SR as a group", "Sum of stand-alone SRs", "Benefit taken"]
    sheet.add(PrintedTable("Within each group", headings, with_total(rows), empty="No group has a stochastic reserve."))
    if len(alone):
        note = "Each is valued as a group of its own on the same scenarios and strategy, with its own starting assets."
        headings = ["Product type", "Group", "DR by direct iteration", "SR"]
        rows = alone[["product_type", "group", "deterministic", "stochastic"]].to_numpy().tolist()
        sheet.add(PrintedTable("Product types, stand-alone", headings, rows, [note]))
    if len(groups) > 1:
        across = results.aggregation()
        rows = [
            ["Each group alone, as reported", across.stand_alone, NOT_APPLICABLE],
            ["Scenario reserves added", across.by_scenario, across.stand_alone - across.by_scenario],
            ["Assets pooled year by year", across.pooled, across.benefit],
        ]
        note = "For information. Each group is a subgroup of VM-20 §5.A, so none of this is taken."
        sheet.add(PrintedTable("Across groups", ["Basis", "CTE 70, before PIMR", "Benefit not taken"], rows, [note]))
        sheet.tie("CTE 70 of the groups", across.stand_alone, added(pooled + groups["pimr"]))
    return sheet


def post_level(evidence: Evidence) -> FilingSheet:
    sheet, books = FilingSheet("Post-level term", "Post-level term comparison (VM-31 §3.D.4.k)"), evidence.layout.books
    rows: list[Any] = [
        [
            name,
            Count(found["policies"]),
            Count(found["profitable"]),
            found["profits"],
            Count(found["losing"]),
            found["losses"],
        ]
        for name, found in evidence.post_level.iterrows()
    ]
    notes = [
        "VM-20 §9.D.6: each policy's inflows after its level period are compared with its outflows, after "
        "reinsurance. In the DR a policy with a profit lapses as the period ends, and a loss is kept.",
        "A policy with no substantial rise in premium is in neither column; one with several may be in both.",
    ]
    if rows:
        rate = books[rows[0][0]].rules.post_level_interest
        notes.append(f"Values are at the valuation date, on prudent estimates, at the 10-year Treasury's {rate:.2%}.")
    headings = ["Plan", "Policies", "With a profit", "Profits left out", "With a loss", "Losses kept"]
    table = sheet.add(PrintedTable("", headings, with_total(rows), notes, "No term plan is under VM-20."))
    if rows:
        policies = evidence.current.policies
        stored = policies["policy_count"][
            policies["plan"].isin(evidence.post_level.index) & (policies["category"] != "")
        ]
        sheet.tie("Policies compared", table.cell("Total", "Policies"), added(stored))
    return sheet


def _prepayments(sheet: FilingSheet, evidence: Evidence) -> None:
    rows = [
        [name, Count(found["policies"]), found["premium"], Count(found["over_face"]), found["premium_over_face"]]
        for name, found in evidence.prepayments.iterrows()
    ]
    if rows:
        headings = ["Plan", "Policies", "Prepayment", "Policies paying over their face amount", "Their prepayment"]
        note = "Before reinsurance, and before any death or lapse."
        sheet.add(PrintedTable("The single premiums", headings, with_total(rows), [note]))
    if plans := [str(row[0]) for row in rows if row[3]]:
        sheet.findings.append(
            f"The single premium sensitivity has policies of {', '.join(plans)} pay more than their face amount. No "
            "premium limit is applied, so judge whether that run means anything."
        )


def _is_like_the_stored_test(evidence: Evidence, strategy: str) -> bool:
    """The valuation tests its margins by direct iteration, on the company's strategy."""
    return strategy == "company" and evidence.layout.valuation.settings.vm20.deterministic == "direct_iteration"
