"""The sheet of reinsurance by treaty."""

from pbr.reports.filing.sheets import FilingSheet
from pbr.results.books import treaties
from pbr.studies.filing.evidence import Evidence


def by_treaty(evidence: Evidence) -> FilingSheet:
    results = evidence.current.results
    note = "Reserves for riders and for immediate payment of claims are not included."
    sheet = FilingSheet("Reinsurance", "Reinsurance by treaty (VM-20 §8.B, §8.D)", [note])
    sheet.add(treaties.printed(results))
    if len(treaties.listed(results)):
        summary, credit = results.summary, treaties.totals(results)["floor_credit"].sum(skipna=False)
        fall = (summary["crvm_floor_before_reinsurance"] - summary["crvm_floor"]).sum(skipna=False)
        sheet.tie("Credit on the floor", credit, fall)
    return sheet
