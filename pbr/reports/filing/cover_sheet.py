"""The first sheet: what is in the workbook, what calls for action, and what is left to the actuary."""

from collections.abc import Iterator, Sequence

from pbr.notices.notice import PLANS_SHOWN, Notice
from pbr.reports.filing.sheets import ACTUARY, FAIL, REVIEW, FilingSheet, verdict
from pbr.results.printing.cells import (
    NOT_APPLICABLE,
    NOT_COMPUTED,
    Link,
)
from pbr.results.printing.notices import DOUBT
from pbr.results.printing.table import Bold, PrintedTable, Row
from pbr.studies.filing.evidence import Evidence

LEFT = {
    "Executive Summary": "Qualified actuary, groups, policy descriptions and governance (VM-31 §3.B).",
    "Life Summary": "Materiality, monitored risks, changes in reserves and methods, risk management (§3.C).",
    "Assumptions": "Sources, studies, actual-to-expected results, and each margin's direction by duration (§3.D.1-5).",
    "Assets and reinsurance": "Strategy, hedges, revenue sharing, treaties, non-guaranteed elements (§3.D.6-9).",
    "Exclusions": "Support for any certification or demonstration, and failed attempts (§3.D.10).",
    "Simplifications": "Evidence for each, for the scenario generator and for the number of scenarios (§3.D.6, 11).",
    "Riders and reliance": "The treatment of riders, and statements of reliance (§3.D.12-13).",
    "Annual statement": "The reconciliation to the blank, with the separate accounts (§3.C.10).",
    "Investment officer": "Certification of the investment strategy, with signature and date (§3.D.14).",
    "Senior management": "Certification of internal controls, with signature and date (§3.D.14).",
    "Qualified actuary": "Certifications and closing paragraphs, with signature and date (§3.C.7, §3.D.14-15).",
}
MARKS = (
    (ACTUARY, "Text, a signature or a figure that the valuation cannot supply."),
    (NOT_COMPUTED, "The valuation did not compute this figure. It is not zero."),
    (NOT_APPLICABLE, "There is no such business, margin or figure."),
    (REVIEW, "Allowed or possible, but calls for action or documentation."),
)


def cover(
    evidence: Evidence, sheets: Sequence[FilingSheet], failed: Sequence[str], findings: Sequence[str]
) -> FilingSheet:
    notes = [
        "Figures for the annual statement and the PBR Actuarial Report. This is not the report: its narrative, "
        "certifications and signatures are the actuary's. The layouts of the Supplement and of Exhibit 5 are "
        "unconfirmed. Section numbers are those of the 2026 Valuation Manual."
    ]
    sheet, prior = FilingSheet("Cover", "Reserve filing workbook", notes), evidence.prior
    state = [
        [
            "Controls",
            verdict(not failed),
            f"{len(failed)} failed." if failed else "Every check on the last sheet passes.",
        ],
        *(["Failed control", FAIL, failure] for failure in failed),
        warnings_status(evidence.notices),
        *(["Finding", REVIEW, finding] for finding in findings),
        [
            "Prior year",
            "" if prior else ACTUARY,
            f"From the valuation at {prior.date}." if prior else "No result given.",
        ],
    ]
    sheet.add(PrintedTable("Status", ["Item", "State", "Detail"], state))
    sheet.add(PrintedTable("Contents", ["Sheet", "What it shows"], [[Link(each.name), each.title] for each in sheets]))
    left = [[part, ACTUARY, needed] for part, needed in LEFT.items()]
    sheet.add(PrintedTable("Left to the actuary", ["Part", "State", "What is needed"], left))
    sheet.add(PrintedTable("Marks", ["Mark", "Meaning"], [list(mark) for mark in MARKS]))
    sheet.tables += notice_tables(evidence.notices, "Notices of the valuation")
    return sheet


def notice_tables(told: Sequence[Notice], title: str) -> list[PrintedTable]:
    notices = [[each.name, each.line] for each in told if not each.warning]
    warnings = [row for each in told if each.warning for row in _warning(each)]
    return [
        PrintedTable(title, ["Notice", "Text"], notices),
        PrintedTable("Warnings", ["Warning", "State", "Detail"], warnings, empty="There are none."),
    ]


def warnings_status(notices: Sequence[Notice]) -> Row:
    given, unaccepted = sum(each.warning for each in notices), sum(each.open for each in notices)
    if unaccepted:
        return Bold(["Warnings", REVIEW, f"{unaccepted} of {given} not accepted: {DOUBT}. They end this sheet."])
    return ["Warnings", "", f"{given}, all accepted. The reasons end this sheet." if given else "None."]


def _warning(warning: Notice) -> Iterator[Row]:
    yield [warning.name, "Accepted", warning.line] if warning.accepted else Bold([warning.name, REVIEW, warning.line])
    if len(warning.plans) > PLANS_SHOWN:
        yield ["", "Plans", ", ".join(warning.plans)]
