"""How results show themselves, in a notebook and in plain text."""

from collections.abc import Sequence
from dataclasses import dataclass, field
from html import escape
from typing import TYPE_CHECKING

import numpy as np

from pbr.results.printing.wording import SHORT, counted, cte_name, dollars, percent, whole

if TYPE_CHECKING:
    from pbr.results.results import Results
    from pbr.results.stochastic.aggregation import Aggregation
    from pbr.results.stochastic.tail import Tail

WORST_SHOWN = 5


@dataclass(frozen=True)
class Table:
    """Cells are plain text. The first `labels` columns hold words, and the rest figures."""

    title: str
    headings: Sequence[str]
    rows: Sequence[Sequence[str]]
    notes: Sequence[str] = field(default_factory=list)
    bold: Sequence[int] = ()
    """Positions of rows; negative ones count from the end."""
    labels: int = 1

    def text(self) -> str:
        lines = [self.headings, *self.rows] if self.rows else []
        widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
        pads = [str.ljust if number < self.labels else str.rjust for number in range(len(widths))]
        cells = ([pad(cell, width) for pad, cell, width in zip(pads, line, widths, strict=True)] for line in lines)
        body = ["  ".join(line).rstrip() for line in cells]
        return "\n".join([self.title, *body, *self.notes])

    def html(self) -> str:
        def line(tag: str, cells: Sequence[str], strong: bool = False) -> str:
            sides = ["left" if number < self.labels else "right" for number in range(len(cells))]
            parts = (
                f'<{tag} class="{side}" style="text-align:{side}">{escape(cell)}</{tag}>'
                for side, cell in zip(sides, cells, strict=True)
            )
            return ('<tr class="total" style="font-weight:bold">' if strong else "<tr>") + "".join(parts) + "</tr>"

        bold = {position % len(self.rows) for position in self.bold if self.rows}
        body = "".join(line("td", row, number in bold) for number, row in enumerate(self.rows))
        parts = [
            f'<p class="caption"><b>{escape(self.title)}</b></p>' * bool(self.title),
            f"<table><thead>{line('th', self.headings)}</thead><tbody>{body}</tbody></table>" * bool(self.rows),
            *(f'<p class="note">{escape(note)}</p>' for note in self.notes),
        ]
        # The classes keep a notebook from reading the text between two dollar signs as mathematics.
        return f'<div class="table tex2jax_ignore mathjax_ignore">{"".join(parts)}</div>'


def reserves(results: "Results", notes: Sequence[str] = ()) -> Table:
    summary = results.summary
    modeled = summary["category"].values != ""
    names = {"policy_count": "Policies"}
    if modeled.any():
        names |= {name: SHORT[name] for name in ("npr", "deterministic_reserve", "stochastic_reserve")}
        names["vm20_reserve"] = "VM-20"
    names |= {"crvm_floor": "Floor", "reserve": "Reserve"}

    def total(name: str) -> str:
        if name in ("deterministic_reserve", "stochastic_reserve"):
            return ""
        values = summary[name].values
        return whole(np.sum(values[modeled] if name in ("npr", "vm20_reserve") else values))

    rows = [
        [group, SHORT[summary["governing"].values[number]], *(whole(summary[name].values[number]) for name in names)]
        for number, group in enumerate(summary["group"].values.tolist())
    ]
    rows.append(["Total", "", *map(total, names)])
    title = f"Reserves at {results.attrs['valuation_date']}, in dollars"
    return Table(title, ["Group", "Set by", *names.values()], rows, notes, bold=[-1], labels=2)


def results(results: "Results") -> Table:
    notes = []
    if riders := float(np.sum(results.summary["rider_reserve"].values)):
        notes.append(f"Rider reserves of {dollars(riders)} are held in addition.")
    if groups := results.stochastic_groups:
        scenarios = counted(results.stochastic.sizes["scenario"], "scenario")
        notes.append(f"{scenarios}: see .cte(), .tail({groups[0]!r}) and .aggregation().")
    notes.append(f"{counted(len(results.notices), 'notice')} in .notices. Stored in {results.path}")
    return reserves(results, notes)


def tail(tail: "Tail") -> Table:
    title = f"Group {tail.group} on {counted(len(tail.reserves), 'scenario')}. {tail.cte()}"
    if tail.flat:
        return Table(title, [], [], [tail.flat])
    worst = tail.scenarios()
    rows = [
        [str(one.Index), whole(one.reserve), whole(one.deficiency), str(one.year)]
        for one in worst.head(WORST_SHOWN).itertuples()
    ]
    note = f"The worst {len(rows)} of the {len(worst):,} in the tail; .scenarios() has them all."
    return Table(title, ["Scenario", "Reserve", "Greatest deficiency", "In year"], rows, [note])


def aggregation(found: "Aggregation") -> Table:
    title = f"The benefit of aggregation at {cte_name(found.level)}, in dollars"
    if len(found.groups) == 1:
        return Table(title, [], [], [f"Only group {found.groups.index[0]} has a stochastic reserve: nothing to pool."])
    rows = [
        *([f"Group {group}", whole(value)] for group, value in found.groups.items()),
        ["The groups, each alone", whole(found.stand_alone)],
        ["Offsets between scenarios", whole(found.by_scenario - found.stand_alone)],
        ["Offsets within scenarios, year by year", whole(found.pooled - found.by_scenario)],
        ["The groups, pooled", whole(found.pooled)],
    ]
    share = f", or {percent(found.benefit / found.stand_alone)}" if found.stand_alone >= 0.5 else ""
    note = f"Pooling would take off {dollars(found.benefit)}{share}. The reserve held takes no credit for it."
    return Table(title, ["", cte_name(found.level)], rows, [note], bold=[-4, -1])
