"""The results by treaty and policy. A worker writes those of each piece of the in-force."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

import numpy as np
import zarr

from cluster import Shelf, Task
from pbr.arrays import Floats, Ints, Money
from pbr.projection.reinsurance import Cessions
from pbr.results.schema import BY_TREATY, REINSURANCE
from pbr.results.writing import Writer, create
from pbr.valuation.blocks import INDEX, ReserveGroup, unshelve
from pbr.valuation.pipeline import Valued
from pbr.valuation.storing import policies as policy_results
from pbr.valuation.storing.policies import Member
from pbr.valuation.tasks import costs
from pbr.valuation.tasks.records import task
from pbr.valuation.treaties import figures
from pbr.valuation.treaties.figures import FACE, ON_FLOOR, ON_NPR


@dataclass(frozen=True)
class Rest:
    """What a group's credit has beyond its policies' own, as from modeled reserves. The manual does not split it."""

    on_each_dollar: float
    """Of the face amount that is reinsured."""
    treaties: frozenset[str]
    """Those that share it: the ones whose cash flows are projected or, with none, all."""
    on_floor: bool
    """Whether the policies' own credits are those on the floor: it governs before reinsurance, or after."""


Reinsured = tuple[Member, Cessions, Rest]


def tasks(valued: Valued, summary: Mapping[str, np.ndarray], writer: Writer) -> list[Task]:
    """Lay out the group, and return the tasks that fill it."""
    treaties = valued.layout.valuation.settings.reinsurance
    labels = {
        "treaty": list(treaties),
        "treaty_type": [treaty.type for treaty in treaties.values()],
        "direction": [treaty.direction for treaty in treaties.values()],
    }
    stored = writer.group("reinsurance", REINSURANCE, labels if treaties else {})
    if not treaties:
        return []
    sizes, chunk = policy_results.pieces_and_chunk(valued)
    for name in BY_TREATY:
        create(stored, name, REINSURANCE[name], (len(treaties), sum(sizes)), (1, chunk))
    rests = {
        group.name: _rest(valued, group, {name: values[number] for name, values in summary.items()})
        for number, group in enumerate(valued.layout.groups)
    }
    members: list[list[Reinsured]] = [[] for _ in sizes]
    for block, member in policy_results.members_of(valued, summary):
        members[block.piece].append((member, Cessions.of(treaties, block.plan), rests[member.group]))
    return [
        task(f"written/treaties/{piece}", costs.WRITE_POLICY * size, write_piece, own, list(treaties), start, size)
        for piece, (own, size) in enumerate(zip(members, sizes, strict=True))
        for start in [piece * sizes[0]]
    ]


def _rest(valued: Valued, group: ReserveGroup, total: Mapping[str, Any]) -> Rest:
    floored_before = total["reserve_before_reinsurance"] != total["vm20_reserve_before_reinsurance"]
    on_floor = bool(total["governing"] == "crvm_floor" or floored_before)
    basis = "crvm_floor" if on_floor else "npr"
    own = total[f"{basis}_before_reinsurance"] - total[basis]
    rest = total["reserve_before_reinsurance"] - total["reserve"] - own
    faces: dict[bool, dict[str, float]] = {True: {}, False: {}}
    for block in group.blocks:
        cessions = Cessions.of(valued.layout.valuation.settings.reinsurance, block.plan)
        for name, treaty in cessions.ceded.items():
            if face := valued.seriatim.total(figures.key(FACE, cessions, name), [block]):
                kind = faces[cessions.projects(treaty)]
                kind[name] = kind.get(name, 0.0) + face
    names = frozenset(faces[True] or faces[False])
    face = sum(amount for kind in faces.values() for name, amount in kind.items() if name in names)
    return Rest(rest / face if face else 0.0, names, on_floor)


def write_piece(shelf: Shelf, members: Sequence[Reinsured], treaties: Sequence[str], start: int, size: int) -> None:
    """One treaty at a time, so that a worker holds only the figures that are not nil."""
    found: dict[str, list[tuple[Ints, dict[str, Money]]]] = {name: [] for name in treaties}
    outside_vm20 = np.zeros(size, dtype=bool)
    for member, cessions, rest in members:
        rows = shelf.load(member.policies, [INDEX])[INDEX] - start
        outside_vm20[rows] = "vm20_reserve" not in member.shares
        for name, own in _of_block(shelf, member, cessions, rest).items():
            found[name].append((rows, own))
    group = zarr.open_group(shelf.store.zarr(), path="reinsurance", mode="r+", use_consolidated=False)
    for figure in BY_TREATY:
        array: Any = group[figure]
        for number, name in enumerate(treaties):
            column = np.where(outside_vm20 & (figure == "npr_credit"), np.nan, 0.0)
            for rows, own in found[name]:
                if figure in own:
                    column[rows] = own[figure]
            array[number, start : start + size] = column


def _of_block(shelf: Shelf, member: Member, cessions: Cessions, rest: Rest) -> dict[str, dict[str, Floats]]:
    if not cessions.treaties:
        return {}
    values = member.values.load(shelf).numbers
    found = {name: {"reinsured_face": values[figures.key(FACE, cessions, name)]} for name in cessions.treaties}
    if cessions.assumed:
        reserve = policy_results.of_block(shelf, member)["reserve_before_reinsurance"]
        for name, part in figures.assumed_parts(cessions, unshelve(shelf, member.policies)).items():
            found[name]["assumed_reserve"] = part * reserve
    for name, treaty in cessions.ceded.items():
        own, credited = found[name], treaty.type != "modco"
        on_floor, on_npr = (values.get(figures.key(figure, cessions, name)) for figure in (ON_FLOOR, ON_NPR))
        held, credit = (on_floor if floored else on_npr for floored in (member.on_floor, rest.on_floor))
        assert on_floor is not None and held is not None and credit is not None
        own["floor_credit"] = on_floor * credited
        if on_npr is not None:
            own["npr_credit"] = on_npr * credited
        shared = own["reinsured_face"] * rest.on_each_dollar * (name in rest.treaties)
        own["reserve_credit"] = credit * credited + shared
        if treaty.type in ("modco", "funds_withheld"):
            own["withheld"] = held
    return found
