"""Reserves by valuation basis, as in Exhibit 5 of the annual statement, and the X factor tests."""

import math
import re
from typing import Any

import pandas as pd

from pbr.law.bases import OF_TWO_LIVES
from pbr.products.plans import LifePlan
from pbr.reports.filing.sheets import ACTUARY, FilingSheet, added, verdict
from pbr.results.printing.cells import (
    NOT_APPLICABLE,
    Count,
    Mark,
    Percent,
    or_not_applicable,
)
from pbr.results.printing.table import PrintedTable, Row
from pbr.results.printing.totals import total, total_row, with_total
from pbr.studies.filing.by_policy import RIDERS
from pbr.studies.filing.evidence import Evidence
from pbr.studies.filing.lines import ANNUITIES, BEFORE, DEPOSITS, LIFE
from pbr.tables import soa
from pbr.valuation.x_factors import YEARLY

METHODS = {"crvm": "CRVM", "xxx": "CRVM, Model 830", "carvm": "CARVM"}
RIDER_LINES = ("Accidental death benefits", "Disability, active lives", "Disability, disabled lives")
GROSS = "Reserve before reinsurance"
MISCELLANEOUS, WITH_RIDERS, HELD = "Miscellaneous reserves", "Total with riders", "Reserve held"
IMMEDIATE_CLAIMS = "Immediate payment of claims (AG 32)"
NOTES = (
    "The layout follows Exhibit 5 of the annual statement and is unconfirmed. Bases are shown before reinsurance.",
    "Separate account reserves are not split off. Supplementary contracts are shown with annuities. Claim reserves "
    "and any additional reserve from asset adequacy analysis are not in the valuation.",
)


def exhibit_5(evidence: Evidence) -> FilingSheet:
    sheet = FilingSheet("Exhibit 5", "Reserves by valuation basis", NOTES)
    policies, groups = evidence.current.policies, evidence.current.groups
    bases, outside = evidence.by_basis, evidence.by_basis["category"] == ""
    bases = bases.assign(
        method=bases["valuation_method"].where(outside, "VM-20 NPR"),
        interest=bases["valuation_interest"].where(outside, bases["npr_interest"]),
        amount=bases["basic_reserve"].where(outside, bases[f"npr{BEFORE}"]),
    )
    by_basis = {name: _by_basis(bases[bases["section"] == name]) for name in (LIFE, ANNUITIES, DEPOSITS)}
    modeled = evidence.current.modeled
    miscellaneous: list[Row] = [
        ["Deficiency reserves, outside VM-20", added(bases["deficiency_reserve"][outside])],
        ["Cash values in excess of reserves, outside VM-20", added(bases["excess_cash_value"][outside])],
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
    riders: list[Row] = [[label, added(evidence.riders[name])] for label, name in zip(RIDER_LINES, RIDERS, strict=True)]
    immediate = _immediate_claims(groups)
    rows = [
        *with_total(sections, GROSS),
        *ceded,
        total_row(HELD, sections + ceded),
        *immediate,
        *riders,
        total_row(WITH_RIDERS, sections + ceded + immediate + riders),
    ]
    note = "What is ceded includes its share of the miscellaneous reserves. No credit is taken on riders."
    summary = sheet.add(PrintedTable("Summary", ["Section", "Reserve"], rows, [note]))
    sheet.add(PrintedTable(MISCELLANEOUS, ["Kind", "Reserve"], with_total(miscellaneous)))
    headings = ["Mortality", "Method", "Interest", "Issued", "Policies", "Reserve"]
    for name, found in by_basis.items():
        title = f"{name} (Exhibit 7)" if name == DEPOSITS else name
        sheet.add(PrintedTable(title, headings, with_total(found, skip=[2])))

    if accumulations := groups["dividend_deposit_liability"][groups["dividend_deposit_liability"] > 0].to_dict():
        by_group: list[Row] = [[str(name), amount] for name, amount in accumulations.items()]
        note = "They are held in addition to all the reserves above, and none is ceded."
        title = "Dividend accumulations (Exhibit 7)"
        sheet.add(PrintedTable(title, ["Group", "Liability"], with_total(by_group), [note]))

    held = added(groups["reserve"])
    sheet.tie(GROSS, summary.cell(GROSS, "Reserve"), added(groups[f"reserve{BEFORE}"]))
    sheet.tie(HELD, summary.cell(HELD, "Reserve"), held)
    in_addition = added(groups["rider_reserve"]) + added(policies["immediate_claims_reserve"].dropna())
    sheet.tie(WITH_RIDERS, summary.cell(WITH_RIDERS, "Reserve"), held + in_addition)
    sheet.tie(
        "Policies", math.fsum(row[4] for found in by_basis.values() for row in found), added(groups["policy_count"])
    )
    return sheet


def _immediate_claims(groups: pd.DataFrame) -> list[Row]:
    """Nothing for results of a release that held no such reserve."""
    gross, net = (added(groups[f"immediate_claims_reserve{side}"]) for side in (BEFORE, ""))
    if math.isnan(net):
        return []
    return [[IMMEDIATE_CLAIMS, gross], ["Ceded: immediate payment of claims", net - gross]]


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


def table_name(source: str) -> str:
    """`soa:42` as its family and form. A table that is not published keeps its own name."""
    if pair := OF_TWO_LIVES.fullmatch(source):
        return f"{table_name(pair[1])} and {table_name(pair[2])}, {pair[3]}"
    number = re.match(r"soa:(\d+)", source)
    entry = next((entry for entry in soa.index() if number and entry.id == int(number[1])), None)
    if entry is None:
        return "No mortality" if source == "none" else source
    form = [
        {"M": "male", "F": "female"}.get(entry.sex, entry.sex),
        {"N": "nonsmoker", "S": "smoker"}.get(entry.smoker, entry.smoker),
        entry.risk_class.replace("_", " "),
        {"nearest": "ANB", "last": "ALB"}.get(entry.age_basis, ""),
    ]
    return " ".join([entry.family, *filter(None, form), f"({source})"])


def _by_basis(policies: pd.DataFrame) -> list[list[Any]]:
    """The oldest first."""
    rows = []
    for (table, method, interest), own in policies.groupby(["valuation_table", "method", "interest"], dropna=False):
        first, last = int(own["issue_year"].min()), int(own["issue_year"].max())
        words = METHODS.get(method, method if method.startswith("VM") else method.replace("_", " ").capitalize())
        years = str(first) if first == last else f"{first}-{last}"
        figures = [Count(added(own["policy_count"])), added(own["amount"])]
        rows.append([table_name(table), words, Percent(interest), years, *figures])
    return sorted(rows, key=lambda row: (row[1].startswith("VM"), row[3][:4], row[0]))
