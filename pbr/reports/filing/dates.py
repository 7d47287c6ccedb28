"""The sheet that says at which date each reserve was struck."""

from pbr.reports.filing.reserves import NO_VM20
from pbr.reports.filing.sheets import FilingSheet
from pbr.results import early
from pbr.results.printing.table import PrintedTable
from pbr.studies.filing.evidence import Evidence


def dates(evidence: Evidence) -> FilingSheet:
    results, sheet = evidence.current.results, FilingSheet("Dates", "Dates of the calculations (VM-31 §3.D.11.h-i)")
    if evidence.current.modeled.empty:
        sheet.add(PrintedTable("", empty=NO_VM20))
        return sheet
    sheet.notes = ["The NPR was calculated on the policies in force at the valuation date."]
    sheet.tables += [early.dates(results), *early.adjustments(results)]
    if struck := evidence.layout.early:
        sheet.findings.append(
            f"The modeled reserves were struck at {struck.date}. Take the exhibits on margins, sensitivities, "
            "aggregation, exclusion tests, assets and earned rates from the filing of that date."
        )
        for name, group in evidence.current.modeled.iterrows():
            for kind, short in early.KINDS.items():
                shown = group[f"{kind}_reserve"] - group[f"{kind}_date_adjustment"]
                sheet.tie(f"Early {short} of {name}", shown, struck.summary[str(name)][f"{kind}_reserve"])
    return sheet
