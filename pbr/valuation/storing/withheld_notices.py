"""Modco reserves and withheld funds are exact debts (VM-20 §8.C.14). These warn where a run gives one two sizes."""

from collections.abc import Iterator, Mapping
from typing import Any

from pbr.manual.vm20.paragraphs import Components, paragraphs
from pbr.notices import Notice
from pbr.products.flows import Kind
from pbr.projection.reinsurance import Cessions, Coinsurance
from pbr.valuation.blocks import ReserveGroup
from pbr.valuation.pipeline import Valued
from pbr.valuation.treaties import figures

MOST_PROJECTED = 1.25
"""Of the balance that is reported. Terminal and mean reserves differ by less."""


def notices(valued: Valued, summary: Mapping[str, Any]) -> Iterator[Notice]:
    groups = {group.name: group for group in valued.layout.modeled}
    rows = {
        group.name: {name: values[number] for name, values in summary.items()}
        for number, group in enumerate(valued.layout.groups)
        if group.name in groups
    }
    for names in paragraphs({name: Components.of(row) for name, row in rows.items()}).values():
        if rows[names[0]]["governing"] == "crvm_floor":
            whole = ReserveGroup(", ".join(names), "", [block for name in names for block in groups[name].blocks])
            above_minimum = sum(rows[name]["reserve"] - rows[name]["vm20_reserve"] for name in names)
            yield from _modco_on_floor(valued, whole, above_minimum)
        else:
            for name in names:
                yield from _interest_on_more(valued, groups[name])


def _modco_on_floor(valued: Valued, group: ReserveGroup, above_minimum: float) -> Iterator[Notice]:
    on_floor, on_npr = (valued.seriatim.total(name, group.blocks) for name in ("modco_on_floor", "modco_on_npr"))
    if (short := on_floor - on_npr - above_minimum) >= 1:
        fact = (
            f"The floor governs {group.name}. After a modco reserve of ${on_floor:,.0f}, what is left of it is "
            f"${short:,.0f} under the VM-20 reserve of the business that is kept."
        )
        remedy = "If the treaty's modco reserve is that share of the floor, hold the difference as well."
        yield Notice("withheld_balance_differs", fact, remedy, group.counts)


def _interest_on_more(valued: Valued, group: ReserveGroup) -> Iterator[Notice]:
    if valued.layout.early or not any(valued.layout.books[plan].cessions.owes_fixed_interest for plan in group.plans):
        return
    reported = 0.0
    for block in group.blocks:
        cessions = Cessions.of(valued.layout.valuation.settings.reinsurance, block.plan)
        for name, treaty in cessions.ceded.items():
            if isinstance(treaty, Coinsurance) and treaty.fixed_interest is not None:
                reported += valued.seriatim.total(figures.key(figures.ON_NPR, cessions, name), [block])
    held = valued.net[group.name].held
    balances = held.model.details(held.reported).totals.monthly.get(Kind.withheld_funds)
    if balances is not None and (projected := float(balances[0, 0])) > MOST_PROJECTED * reported + 1:
        fact = (
            f"Group {group.name} is projected to earn and pay interest on ${projected:,.0f} that is withheld, the "
            f"ceded share of the formulaic reserve. The balance reported is ${reported:,.0f}, that of the NPR."
        )
        remedy = 'If the treaty withholds the lesser, and its rate is under what the assets earn, write "portfolio".'
        yield Notice("withheld_balance_differs", fact, remedy, group.counts)
