"""The section on reserves by plan and by formulaic basis."""

from collections.abc import Iterator

from pbr.law.bases import OF_TWO_LIVES
from pbr.reports.report.blocks import Block
from pbr.reports.report.reserves import group_rows
from pbr.results import policies, treaties
from pbr.results.printing.cells import (
    Mark,
    where_applies,
)
from pbr.results.printing.table import PrintedTable, Row
from pbr.results.printing.totals import total, with_total
from pbr.results.printing.wording import ABSENT, percent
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
    groups = group_rows(results)
    rows: list[Row] = []
    for (plan, group), figures in table.iterrows():
        under_vm20 = groups[group]["category"]
        rows.append([plan, group, *(where_applies(figures[name], under_vm20 or name != "npr") for name in names)])
    shared = (
        " A policy holds its own floor where the floor governs its group, and otherwise a share of the group's VM-20 "
        "reserve in proportion to its NPR."
    )
    note = "Basic and deficiency reserves are before reinsurance." + shared * ("npr" in names)
    yield PrintedTable("By plan, in dollars", ["Plan", "Group", *names.values()], with_total(rows), [note])
    yield _bases(results)
    if len(treaties.listed(results)):
        yield treaties.printed(results)


def _bases(results: Results) -> PrintedTable:
    amounts, families = ["policy_count", "basic_reserve"], {f"soa:{one.id}": one.family for one in soa.index()}

    def named(table: str) -> str:
        """As "2017 CSO", or "2012 IAM Period+G2" with an improvement scale."""
        if pair := OF_TWO_LIVES.fullmatch(table):
            return f"{' and '.join(dict.fromkeys(map(named, pair.group(1, 2))))}, {pair[3]}"
        return "+".join(families.get(part, part) for part in table.split("+"))

    bases = policies.totals(results, ["valuation_method", "valuation_table", "valuation_interest"], amounts)
    bases = bases.reset_index().assign(family=lambda table: table["valuation_table"].map(named))
    rows: list[Row] = []
    for (method, family), part in bases.groupby(["valuation_method", "family"]):
        rates = dict.fromkeys(percent(rate, 2) for rate in part["valuation_interest"].agg(["min", "max"]))
        rows.append([method, family or ABSENT, Mark(" to ".join(rates)), *(total(part[name]) for name in amounts)])
    return PrintedTable("By formulaic basis", ["Method", "Table", "Interest", "Policies", "Basic reserve"], rows)
