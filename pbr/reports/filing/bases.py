"""Reserves by valuation basis, as in Exhibit 5 of the annual statement, and the X factor tests."""

import math
from typing import Any

import pandas as pd

from pbr.law.basis_names import NPR
from pbr.products.plans import LifePlan
from pbr.reports.filing.sheets import ACTUARY, FilingSheet, added, verdict
from pbr.results.books import outside
from pbr.results.printing.cells import (
    NOT_APPLICABLE,
    Count,
    Mark,
    Percent,
    Spread,
    or_not_applicable,
)
from pbr.results.printing.table import PrintedTable, Row
from pbr.results.printing.totals import total, total_row, with_total
from pbr.studies.filing.booked import ON_TOP, booked
from pbr.studies.filing.by_policy import RIDERS
from pbr.studies.filing.evidence import Evidence, Statement
from pbr.studies.filing.lines import ANNUITIES, BASIS, BEFORE, DEPOSITS, LIFE
from pbr.valuation.x_factors import YEARLY

HEADINGS = ["Mortality", "Form", "Method", "Functions", "Business", "Interest", "Issued", "Policies", "Reserve"]
TIMINGS = {"mean": "mean reserves", "mid-terminal": "mid-terminal reserves", "exact": "interpolated to the day"}
TERMS = (
    "Continuous means that claims are paid at the moment of death; premiums are yearly. ANB and ALB are age nearest "
    "and last birthday. Substandard lives are on their own multiples of the table, and any flat extra."
)
RIDER_LINES = ("Accidental death benefits", "Disability, active lives", "Disability, disabled lives")
GROSS = "Reserve before reinsurance"
MISCELLANEOUS, WITH_RIDERS, HELD = "Miscellaneous reserves", "Total with riders", "Reserve held"
OUTSIDE_SECTIONS = {
    "life": LIFE,
    "annuities": ANNUITIES,
    "supplementary_contracts": "Supplementary contracts",
    **dict(zip(("accidental_death", "disability_active", "disability_disabled"), RIDER_LINES, strict=True)),
    "miscellaneous": MISCELLANEOUS,
}
WITH_OUTSIDE = "Total with outside amounts"
NOTES = (
    "The layout follows Exhibit 5 of the annual statement and is unconfirmed. Bases are shown before reinsurance.",
    "Separate account reserves are not split off. Supplementary contracts are shown with annuities. Claim reserves "
    "and any additional reserve from asset adequacy analysis are not in the valuation.",
)


def exhibit_5(evidence: Evidence) -> FilingSheet:
    return reserves_by_basis(evidence.current, evidence.riders)


def reserves_by_basis(statement: Statement, rider_kinds: pd.DataFrame) -> FilingSheet:
    """Exhibit 5, for the filing and the close. `rider_kinds` has a column for each of `RIDERS`."""
    timing = TIMINGS[statement.results.attrs["settings"]["valuation"]["timing"]]
    sheet = FilingSheet("Exhibit 5", "Reserves by valuation basis", [*NOTES, f"Life reserves are {timing}. {TERMS}"])
    policies, groups, formulaic = statement.policies, statement.groups, statement.policies["category"] == ""
    bases = policies.assign(amount=policies["basic_reserve"].where(formulaic, policies[f"npr{BEFORE}"]))
    by_basis = {name: _by_basis(bases[bases["section"] == name]) for name in (LIFE, ANNUITIES, DEPOSITS)}
    modeled = statement.modeled
    miscellaneous: list[Row] = [
        ["Deficiency reserves, outside VM-20", added(bases["deficiency_reserve"][formulaic])],
        ["Cash values in excess of reserves, outside VM-20", added(bases["excess_cash_value"][formulaic])],
        ["Addition to reach the aggregate nonforfeiture floor", added(groups["aggregate_floor_addition"])],
        [
            "VM-20 modeled reserve in excess of the NPR",
            added(modeled[f"vm20_reserve{BEFORE}"] - modeled[f"npr{BEFORE}"]),
        ],
        [
            "Formulaic floor in excess of the VM-20 reserve",
            added(modeled[f"reserve{BEFORE}"] - modeled[f"vm20_reserve{BEFORE}"]),
        ],
    ]
    sections: list[Row] = [[name, math.fsum(row[-1] for row in found)] for name, found in by_basis.items()]
    sections.append([MISCELLANEOUS, total(amount for _, amount in miscellaneous)])
    credits = policies["reserve"] - policies[f"reserve{BEFORE}"]
    ceded: list[Row] = [[f"Ceded: {name.lower()}", added(credits[policies["section"] == name])] for name in by_basis]
    riders: list[Row] = [[label, added(rider_kinds[name])] for label, name in zip(RIDER_LINES, RIDERS, strict=True)]
    on_top = _on_top(policies)
    rows = [
        *with_total(sections, GROSS),
        *ceded,
        total_row(HELD, sections + ceded),
        *on_top,
        *riders,
        total_row(WITH_RIDERS, sections + ceded + on_top + riders),
    ]
    entries = outside.entries(statement.results).query("section != 'none'")
    if len(entries):
        by_kind = entries.groupby("kind")["reserve"].sum()
        apart: list[Row] = [[words, float(by_kind[kind])] for kind, words in outside.KINDS.items() if kind in by_kind]
        rows += [*apart, total_row(WITH_OUTSIDE, [rows[-1], *apart])]
    note = "What is ceded includes its share of the miscellaneous reserves. No credit is taken on riders."
    summary = sheet.add(PrintedTable("Summary", ["Section", "Reserve"], rows, [note]))
    sheet.add(PrintedTable(MISCELLANEOUS, ["Kind", "Reserve"], with_total(miscellaneous)))
    for name, found in by_basis.items():
        title = f"{name} (Exhibit 7)" if name == DEPOSITS else name
        sheet.add(PrintedTable(title, HEADINGS, with_total(found, skip=[HEADINGS.index("Interest")])))

    if len(entries):
        sheet.add(_entered(entries))
    if accumulations := groups["dividend_deposit_liability"][groups["dividend_deposit_liability"] > 0].to_dict():
        by_group: list[Row] = [[str(name), amount] for name, amount in accumulations.items()]
        note = "They are held in addition to all the reserves above, and none is ceded."
        title = "Dividend accumulations (Exhibit 7)"
        sheet.add(PrintedTable(title, ["Group", "Liability"], with_total(by_group), [note]))

    held = added(groups["reserve"])
    sheet.tie(GROSS, summary.cell(GROSS, "Reserve"), added(groups[f"reserve{BEFORE}"]))
    sheet.tie(HELD, summary.cell(HELD, "Reserve"), held)
    sheet.tie(WITH_RIDERS, summary.cell(WITH_RIDERS, "Reserve"), added(booked(groups)["net"]))
    counted = math.fsum(row[-2] for found in by_basis.values() for row in found)
    sheet.tie("Policies", counted, added(groups["policy_count"]))
    return sheet


def _on_top(policies: pd.DataFrame) -> list[Row]:
    """Each that is held. The blank counts them among the miscellaneous reserves."""
    rows: list[Row] = []
    for name, words in ON_TOP.items():
        gross, net = (added(policies[f"{name}{side}"]) for side in (BEFORE, ""))
        if gross > 0 or net > 0:
            rows += [[words, gross], [f"Ceded: {words[0].lower()}{words[1:]}", net - gross]]
    return rows


def _entered(entries: pd.DataFrame) -> PrintedTable:
    rows: list[Row] = []
    for section, words in OUTSIDE_SECTIONS.items():
        for name, entry in entries[entries["section"] == section].iterrows():
            gross, net = entry["reserve_before_reinsurance"], entry["reserve"]
            what = " | ".join(filter(None, [str(name), entry["basis"]]))
            rows.append([what, "", words, "", entry["kind"].replace("_", " "), "", gross, gross - net, net])
    headings = ["Entry and basis", "", "Section", "", "Kind", "", "Gross", "Ceded", "Net"]
    return PrintedTable("Entered in the valuation file, and not valued here", headings, with_total(rows))


def x_factors(evidence: Evidence) -> FilingSheet:
    notes = [
        "Model 830 §5B(3): over the rest of each policy's first segment, death benefits with X factors must be worth "
        "at least those on anticipated mortality, and must be at least as great in each of the next five years.",
        "Each plan is tested as a whole, weighted by death benefit. Each year shows claims with X over anticipated "
        "claims. The smallest X is the least level factor that passes both tests.",
    ]
    sheet, tests = FilingSheet("X factors", "X factor tests", notes), evidence.x_factors
    rows, years = [], [f"Year {year + 1}" for year in range(len(YEARLY))]
    for name, test in tests.to_dict("index").items():
        verdicts = [test["passes_present_value_test"], test["passes_five_year_test"]]
        ratios = [or_not_applicable(Percent(test[year])) for year in YEARLY]
        values = [test["pv_with_x"], test["pv_anticipated"], verdict(verdicts[0])]
        smallest = Mark("over 200%") if math.isnan(test["smallest_x"]) else Percent(test["smallest_x"])
        rows.append([name, Count(test["policies"]), *values, *ratios, verdict(verdicts[1]), smallest])
        if not all(verdicts):
            sheet.findings.append(f"The X factors of plan {name} fail the tests of Model 830 §5B(3).")
    headings = ["Plan", "Policies", "Value with X", "Value anticipated", "Value test", *years, "Five-year test"]
    empty = "No plan has X factors on a policy in its first segment."
    sheet.add(PrintedTable("Tests", [*headings, "Smallest X"], rows, empty=empty))

    plans = {name: plan for name, plan in evidence.layout.valuation.plans.items() if isinstance(plan, LifePlan)}
    moot = [name for name, plan in plans.items() if plan.deficiency.x_factors is not None and name not in tests.index]
    if moot:
        rows = [[name, NOT_APPLICABLE, "No policy is in a first segment under Model 830."] for name in moot]
        sheet.add(PrintedTable("Other plans with X factors", ["Plan", "Tests", "Reason"], rows))
    if len(tests):
        sheet.add(PrintedTable("Opinion", ["Item", "Text"], [["Opinion and report", ACTUARY]]))
    return sheet


def _by_basis(policies: pd.DataFrame) -> list[list[Any]]:
    """The oldest first."""
    rows = []
    for _, own in policies.groupby(BASIS, dropna=False):
        basis, first, last = own.iloc[0], int(own["issue_year"].min()), int(own["issue_year"].max())
        names = [basis[name] for name in ("mortality", "form", "method", "functions", "business")]
        years = str(first) if first == last else f"{first}-{last}"
        figures = [Count(added(own["policy_count"])), added(own["amount"])]
        rows.append([*names, _rate(basis["interest"]), years, *figures])
    return sorted(rows, key=lambda row: (row[2].startswith(NPR), row[6][:4], *row[:6]))


def _rate(interest: float) -> Percent:
    """With a third place only if the rate has one."""
    return Percent(interest) if interest == round(interest, 4) else Spread(interest)
