"""What `pbr.project` shows of each treaty."""

from dataclasses import replace

import numpy as np

from pbr.arrays import Floats
from pbr.products.policies import Policies
from pbr.projection.block import Block
from pbr.projection.book import Book
from pbr.projection.running import Run

FLOWS = {
    "yrt": {"premiums": "yrt_premiums", "benefits": "yrt_benefits"},
    "coinsurance": {
        "premiums": "coinsurance_premiums",
        "benefits": "coinsurance_benefits",
        "option_costs": "ceded_option_costs",
        "option_payoffs": "ceded_option_payoffs",
        "withheld_flows": "withheld_flows",
    },
}
SHOCKS = ("shock_lapse", "shock_at_next_premium")
Variable = tuple[str, Floats, dict[str, str]]


def flows(run: Run) -> dict[str, Variable]:
    """The month is worked out again for each ceded treaty, with only its flows counted and the same lapses."""
    block, found = run.block, {}
    if not isinstance(block, Block):
        return {}
    for each in block.cessions.projected_parts(block.policies):
        alone = replace(run, block=replace(block, cessions=replace(block.cessions, only=each.name)))
        alone.inputs.update({name: run.inputs[name] for name in SHOCKS if name in run.model})
        names = FLOWS["coinsurance" if each.coinsures else "yrt"]
        working = alone.working(name for name in names.values() if name in run.model)
        for label, name in names.items():
            if name in working:
                values = working[name]
                if not run.spans[0, 0]:  # step 0 counts in month 1
                    values = np.concatenate([[values[:2].sum()], values[2:]])
                about = {"long_name": f"The part of {name} that is the treaty {each.name}'s", "units": "dollars"}
                found[f"{each.name}.{label}"] = ("month", values, about)
    return found


def notices(book: Book, policy: Policies) -> list[str]:
    cessions, found = book.cessions, []
    for each in cessions.parts(policy):
        if each.part[0]:
            kind, way = each.treaty.type.replace("_", " "), each.treaty.direction
            told = f"{each.part[0]:.2%} is {way} under the treaty {each.name} ({kind})"
            if not cessions.projects(each.treaty):
                told += ", whose cash flows are not projected"
            elif book.gives_reserves:
                told += ". The flows are shown without the treaty's"
            found.append(f"{told}.")
    return found
