"""The section on reserves by plan and by formulaic basis."""

from collections.abc import Iterator

from pbr.law.basis_names import METHODS, table_family
from pbr.reports.report.blocks import Block
from pbr.reports.report.reserves import group_rows
from pbr.results.books import policies, treaties
from pbr.results.printing.cells import (
    Mark,
    where_applies,
)
from pbr.results.printing.table import PrintedTable, Row
from pbr.results.printing.totals import total, with_total
from pbr.results.printing.wording import ABSENT, percent
from pbr.results.results import Results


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
    amounts = ["policy_count", "basic_reserve"]
    bases = policies.totals(results, ["valuation_method", "valuation_table", "valuation_interest"], amounts)
    bases = bases.reset_index().assign(family=lambda table: table["valuation_table"].map(table_family))
    rows: list[Row] = []
    for (method, family), part in bases.groupby(["valuation_method", "family"]):
        rates = dict.fromkeys(percent(rate, 2) for rate in part["valuation_interest"].agg(["min", "max"]))
        sums = [total(part[name]) for name in amounts]
        rows.append([METHODS[str(method)], family or ABSENT, Mark(" to ".join(rates)), *sums])
    return PrintedTable("By formulaic basis", ["Method", "Table", "Interest", "Policies", "Basic reserve"], rows)
