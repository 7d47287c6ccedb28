"""The section on reserves by plan and by formulaic basis."""

from collections.abc import Iterator

from pbr.reports.report.blocks import Block
from pbr.results import policies
from pbr.results.display import Table
from pbr.results.printing.wording import ABSENT, percent, whole
from pbr.results.results import Results
from pbr.tables import soa


def plans(results: Results) -> Iterator[Block]:
    table = results.by_plan()
    names = {
        "policy_count": "Policies",
        "face_amount": "Face amount",
        "cash_value": "Cash value",
        "basic_reserve": "Basic",
        "deficiency_reserve": "Deficiency",
        **({"npr": "NPR"} if table["npr"].notna().any() else {}),
        "reserve": "Reserve",
    }
    rows = [[*key, *map(whole, row)] for key, row in table[list(names)].iterrows()]
    rows.append(["Total", "", *(whole(table[name].sum(skipna=name == "npr")) for name in names)])
    shared = (
        " A policy holds its own floor where the floor governs its group, and otherwise a share of the group's VM-20 "
        "reserve in proportion to its NPR."
    )
    note = "Basic and deficiency reserves are before reinsurance." + shared * ("npr" in names)
    yield Table("By plan, in dollars", ["Plan", "Group", *names.values()], rows, [note], [-1], labels=2)
    yield _bases(results)


def _bases(results: Results) -> Table:
    amounts, families = ["policy_count", "basic_reserve"], {f"soa:{one.id}": one.family for one in soa.index()}

    def named(table: str) -> str:
        """As "2017 CSO", or "2012 IAM Period+G2" with an improvement scale."""
        return "+".join(families.get(part, part) for part in table.split("+"))

    bases = policies.totals(results, ["valuation_method", "valuation_table", "valuation_interest"], amounts)
    bases = bases.reset_index().assign(family=lambda table: table["valuation_table"].map(named))
    rows = []
    for (method, family), part in bases.groupby(["valuation_method", "family"]):
        rates = dict.fromkeys(percent(rate, 2) for rate in part["valuation_interest"].agg(["min", "max"]))
        rows.append([method, family or ABSENT, " to ".join(rates), *map(whole, part[amounts].sum(skipna=False))])
    return Table("By formulaic basis", ["Method", "Table", "Interest", "Policies", "Basic reserve"], rows, labels=2)
