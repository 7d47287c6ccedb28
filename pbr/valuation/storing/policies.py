"""The results by policy. A worker writes those of each piece of the in-force, so that no process holds them all."""

import datetime as dt
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import zarr

from cluster import Shelf, Task
from pbr.arrays import Floats, Money
from pbr.inputs.inforce.carried import CARRIED
from pbr.manual.reserve import Allocation
from pbr.results.schema import ACCOUNTS_ADDED_UP, POLICIES, carried_variables
from pbr.results.writing import ROWS_IN_A_CHUNK, Writer, create
from pbr.valuation import accounts
from pbr.valuation.ag38_8d.reserve import GROSS, NET, STEP_ONE, Share
from pbr.valuation.blocks import INDEX, Block, ReserveGroup, unshelve
from pbr.valuation.pipeline import Valued
from pbr.valuation.storing import facts, immediate_claims
from pbr.valuation.tasks import costs
from pbr.valuation.tasks.policies import BlockValues
from pbr.valuation.tasks.records import Saved, task

BEFORE = "_before_reinsurance"
HELD = {"reserve": "crvm_floor", "reserve_before_reinsurance": "crvm_floor_before_reinsurance"}


@dataclass(frozen=True)
class Member:
    """Where a block's policies and values are, and how they share in their group's reserves."""

    policies: str
    values: Saved[BlockValues]
    group: str
    shares: Mapping[str, tuple[str, Allocation]]
    """For each reserve, the column that it follows."""
    on_floor: bool
    """Whether the floor governs the group."""
    on_floor_before_reinsurance: bool
    product: str
    date: dt.date
    ag38_8d: Share | None = None


def pieces_and_chunk(valued: Valued) -> tuple[list[int], int]:
    """The rows in each piece of the in-force, and in a chunk of the store."""
    sizes = [len(piece) for piece in valued.layout.valuation.rows.pieces()]
    shared = len(sizes) > 1 and sizes[0] % ROWS_IN_A_CHUNK  # no two tasks may write to one chunk
    return sizes, sizes[0] if shared else min(sizes[0], ROWS_IN_A_CHUNK)


def tasks(valued: Valued, summary: Mapping[str, np.ndarray], writer: Writer) -> list[Task]:
    """Lay out the group, and return the tasks that fill it."""
    sizes, chunk = pieces_and_chunk(valued)
    stored, carried = writer.group("policies", POLICIES, {}), valued.layout.valuation.settings.valuation.carry
    for name, variable in (POLICIES | carried_variables(carried)).items():
        create(stored, name, variable, (sum(sizes),), (chunk,), np.int64 if variable.whole else np.float64)
    members: list[list[Member]] = [[] for _ in sizes]
    for block, member in members_of(valued, summary):
        members[block.piece].append(member)
    return [
        task(f"written/policies/{piece}", costs.WRITE_POLICY * size, write_piece, own, piece * sizes[0], size, carried)
        for piece, (own, size) in enumerate(zip(members, sizes, strict=True))
    ]


def reserves_by_block(valued: Valued, summary: Mapping[str, np.ndarray]) -> dict[int, float]:
    """Each with its reserve for immediate payment of claims, and without its modco reserve."""
    found = ((block, of_block(valued.job.shelf, member)) for block, member in members_of(valued, summary))
    return {
        block.number: float((own["reserve"] + own["immediate_claims_reserve"] - own["modco_reserve"]).sum())
        for block, own in found
    }


def accounts_by_block(valued: Valued, summary: Mapping[str, np.ndarray]) -> dict[int, dict[str, float]]:
    """The totals that follow from each policy's share of its group's reserve. One block is read at a time."""
    totals = {}
    for block, member in members_of(valued, summary):
        own = _shared_out(member, member.values.part(lambda values: values.numbers).load(valued.job.shelf))
        names = (*ACCOUNTS_ADDED_UP, "tax_rider_reserve", "reserve", "modco_reserve")
        totals[block.number] = {name: float(own[name].sum()) for name in names}
    return totals


def members_of(valued: Valued, summary: Mapping[str, np.ndarray]) -> Iterator[tuple[Block, Member]]:
    settings = valued.layout.valuation.settings
    for number, group in enumerate(valued.layout.groups):
        shares = _shares(valued, group, {name: values[number] for name, values in summary.items()})
        on_floor = bool(summary["governing"][number] == "crvm_floor")
        before = bool(summary[f"reserve{BEFORE}"][number] != summary[f"vm20_reserve{BEFORE}"][number])
        for block in group.blocks:
            excess = valued.ag38_8d.shares.get(block.number) if valued.ag38_8d else None
            saved, product = valued.seriatim.saved[block.number], settings.plans[block.plan].product
            yield block, Member(*saved, group.name, shares, on_floor, before, product, settings.valuation.date, excess)


def _shares(valued: Valued, group: ReserveGroup, total: Mapping[str, Any]) -> dict[str, tuple[str, Allocation]]:
    """Each policy holds its own floor where that governs its group, and otherwise its share of the VM-20 reserve."""
    bases = {"vm20_reserve": "npr", f"vm20_reserve{BEFORE}": f"npr{BEFORE}"} if group.category else {}
    bases |= {
        held: own if total[held] == total[own] else held.replace("reserve", "npr", 1) for held, own in HELD.items()
    }
    amounts, rows = {name: total[name] for name in bases}, group.size
    for side in immediate_claims.SIDES:
        name = f"immediate_claims_reserve{side}"
        bases[name] = f"immediate_claims_on_floor{side}"
        amounts[name] = total[name] - valued.seriatim.total(immediate_claims.ON_RIDERS, group.blocks)
    return {
        name: (basis, Allocation(amounts[name], valued.seriatim.total(basis, group.blocks), total["face_amount"], rows))
        for name, basis in bases.items()
    }


def write_piece(shelf: Shelf, members: Sequence[Member], start: int, size: int, carried: Sequence[str]) -> None:
    variables = POLICIES | carried_variables(CARRIED + name for name in carried)
    columns = {name: np.full(size, np.nan, object if variable.text else float) for name, variable in variables.items()}
    for member in members:
        rows = shelf.load(member.policies, [INDEX])[INDEX] - start
        for name, values in of_block(shelf, member).items():
            if name in columns:
                columns[name][rows] = values
    group = zarr.open_group(shelf.store.zarr(), path="policies", mode="r+", use_consolidated=False)
    for name, variable in variables.items():
        array: Any = group[name.removeprefix(CARRIED)]
        kind = np.dtypes.StringDType() if variable.text else array.dtype
        for first in range(0, size, array.chunks[0]):
            part = columns[name][first : first + array.chunks[0]]
            array[start + first : start + first + len(part)] = part.astype(kind)


def _shared_out(member: Member, found: dict[str, Floats]) -> dict[str, Floats]:
    """A block's own figures, with its policies' shares of the group's and all that follows from those."""
    face: Money = found["face_amount"]
    found |= {name: share.of(found[basis], face) for name, (basis, share) in member.shares.items()}
    for side in immediate_claims.SIDES:
        name = f"immediate_claims_reserve{side}"
        found[name] = found[name] + found[immediate_claims.ON_RIDERS]
    found["modco_reserve"] = found["modco_on_floor" if member.on_floor else "modco_on_npr"]
    excess = found[f"vm20_reserve{BEFORE}"] - found[f"npr{BEFORE}"] if "vm20_reserve" in member.shares else 0.0
    return found | accounts.settled(found, excess, {"": member.on_floor, BEFORE: member.on_floor_before_reinsurance})


def of_block(shelf: Shelf, member: Member) -> dict[str, Any]:
    policies = unshelve(shelf, member.policies)
    found: dict[str, Any] = _shared_out(member, member.values.load(shelf).columns())
    found |= member.ag38_8d.of(policies, found[STEP_ONE]) if member.ag38_8d else {NET: 0.0, GROSS: 0.0}
    return found | {
        **facts.of_policies(policies, member.product, member.date),
        "policy": policies.policy_id,
        "plan": policies.plan,
        "reserve_group": member.group,
        "issue_year": policies.issue_year,
        "policy_count": policies.policy_count,
    }
