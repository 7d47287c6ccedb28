"""What `pbr check` prints: the in-force's control totals, and the count of rows excluded for each reason."""

from pbr.inputs.inforce.controls import reasons
from pbr.inputs.valuation import Valuation
from pbr.results.printing.cells import Cents, Figure
from pbr.results.printing.table import PrintedTable
from pbr.results.printing.text import ASCII, as_text
from pbr.results.printing.totals import with_total

HEADINGS = ("Plan", "Policies", "Face amount", "Annual premium", "Fund")


class _Policies(Figure):
    """To as many places as it has, up to four."""

    @property
    def places(self) -> int:  # type: ignore[override]
        return len(f"{self:.4f}".partition(".")[2].rstrip("0"))


def print_control_totals(valuation: Valuation) -> None:
    rows = [
        [plan, _Policies(count), *map(Cents, amounts)]
        for plan, count, *amounts in valuation.control_totals.itertuples()
    ]
    notes = [f"Excluded, as {why}: {count:,}" for why, count in reasons(valuation.excluded_rows).items()]
    print(as_text(PrintedTable("", HEADINGS, with_total(rows), notes), ASCII))
