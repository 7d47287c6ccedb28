"""What a worker does with liabilities: project them with their reserves, and sum them for each asset segment."""

from collections.abc import Sequence
from dataclasses import dataclass, replace

import numpy as np

from cluster import Shelf
from cluster.shelf import Arrays
from pbr.arrays import Floats, Money, ratio
from pbr.products.economy import Economy
from pbr.products.flows import Flows, Kind, add
from pbr.products.policies import Policies
from pbr.projection.annuities.common import AnnuityBook
from pbr.projection.book import Book, no_scenario
from pbr.projection.requests import DETAIL, States, Wanted
from pbr.studies.adequacy import revaluing
from pbr.studies.adequacy.revaluing import COUNT, FIGURES, FLOOR, FLOOR_DEFERRED, NPR, NPR_DEFERRED, FundTable
from pbr.valuation.blocks import unshelve
from pbr.valuation.seriatim import Terms
from pbr.valuation.tasks.chunks import Chunk
from pbr.valuation.tasks.liabilities import condense, flows_in

STATES_AT_ONCE = 2_000_000
"""Policy-year-scenarios in one probe, which then takes about 50 MB."""


@dataclass(frozen=True, eq=False)
class Work:
    """One block, with the keys of its policies and of what `revalue` found."""

    book: Book
    policies: str
    revalued: str

    @property
    def varies(self) -> bool:
        """Whether it must be projected on each scenario."""
        return self.book.by_scenario


@dataclass(frozen=True, eq=False)
class Member:
    """One group's business in one segment. `held` is its reserve in the valuation."""

    group: int
    segment: int
    held: float
    governing: str
    """The component that sets the group's reserve."""
    npr_deferred: float
    """The whole group's deferred premiums on its NPR, in the valuation."""
    floored: bool
    traditional: Sequence[Work]
    parts: Sequence[str]


def revalue(shelf: Shelf, work: Work, terms: Terms, reference: Chunk, years: int, wide: bool) -> Arrays:
    """All that does not depend on the scenario: a traditional block's flows and reserves, or a table by fund."""
    book, policies = work.book, unshelve(shelf, work.policies)
    calendar, wanted = book.run(policies, no_scenario(12)).block.calendar, Wanted(years=years)
    if book.by_scenario:
        states = book.project(policies, reference.economy(shelf, reference.months), "adequacy", wanted).states
        table = FundTable.of(terms, policies, calendar, _stacked(states), wide=wide)
        return {"funds": table.funds, "figures": table.figures, "opening": revaluing.opening(terms, policies)}
    projected = book.project_once(policies, reference.months, ["adequacy"], wanted)["adequacy"]
    assert projected.states is not None
    counts = projected.states.policies
    return {f"flows/{kind.name}": values for kind, values in _until(projected.flows, years).items()} | {
        "figures": revaluing.traditional(terms, policies, calendar, counts[..., 0])[..., None],
        "exposure": _face_in_force(policies, counts),
    }


def _stacked(states: States | None) -> Floats:
    assert states is not None and states.account_value is not None
    balance = np.zeros(states.policies.shape) if states.guarantee_balance is None else states.guarantee_balance
    return np.stack([states.policies, states.account_value, balance], axis=2)


def project(shelf: Shelf, batch: Sequence[Work], chunk: Chunk, years: int, earned: tuple[str, str] | None) -> Arrays:
    """Universal life or annuities, on one chunk of scenarios."""
    economy = _economy(shelf, chunk, earned)
    notices: set[str] = set()

    def of_block(work: Work) -> Arrays:
        policies = unshelve(shelf, work.policies)
        if not isinstance(work.book, AnnuityBook):
            return _universal(work.book, policies, economy, years, shelf.load(work.revalued))
        projected = work.book.project(policies, economy, "adequacy", DETAIL)
        assert projected.reserves is not None
        flows, figures = _until(projected.flows, years), np.zeros((FIGURES, years + 1, projected.reserves.shape[1]))
        figures[FLOOR] = projected.reserves[: years + 1]
        return condense(flows, False) | {"figures": figures, "exposure": flows[Kind.policies][::12]}

    return add(map(of_block, batch)) | {"notices": np.array(sorted(notices), dtype=str)}


def gather(shelf: Shelf, members: Sequence[Member], chunk: Chunk, earned: str | None) -> Arrays:
    """Each segment's net cash and statutory reserves on one chunk, under names that start with its number."""
    notices: set[str] = set()

    def of_member(member: Member) -> Arrays:
        economy = _economy(shelf, chunk, (earned, f"earned/{member.segment}") if earned else None)

        def traditional(work: Work) -> Arrays:
            once = shelf.load(work.revalued)
            flows = work.book.on_scenarios(flows_in(once, "flows"), economy)
            return condense(flows, False) | {name: once[name] for name in ("figures", "exposure")}

        def varying(key: str) -> Arrays:
            part = shelf.load(key)
            notices.update(part.pop("notices").tolist())
            return part

        return add([add(map(traditional, member.traditional)), add(map(varying, member.parts))])

    totals: Arrays = {}
    for group in dict.fromkeys(member.group for member in members):
        own = {member: of_member(member) for member in members if member.group == group}
        whole = add({"figures": arrays["figures"]} for arrays in own.values())["figures"]
        for member, arrays in own.items():
            reserves, deferred = statutory(member, arrays.pop("figures"), whole, arrays.pop("exposure"))
            arrays |= {"reserves": reserves, "deferred": deferred}
            named = {f"{member.segment}/{name}": values for name, values in arrays.items()}
            totals = add([totals, named, {f"deferred/{group}": deferred[0, :1]}])
    return totals | {"notices": np.array(sorted(notices), dtype=str)}


def statutory(member: Member, own: Money, whole: Money, exposure: Floats) -> tuple[Money, Money]:
    """Reserves and deferred premiums by year and scenario, from the revalued figures of a member and its `whole` group.

    The group holds the greater of its floor and its NPR. What the valuation held beyond that, as for a modeled
    reserve, runs off with the `exposure`. So do the further deferred premiums of a poor block's raised NPR.
    """
    on_floor = (whole[FLOOR] >= whole[NPR]) & member.floored
    reserves = np.where(on_floor, own[FLOOR], own[NPR])
    deferred = np.where(on_floor, own[FLOOR_DEFERRED], own[NPR_DEFERRED])
    opening_deferred = own[FLOOR_DEFERRED, 0]
    if member.governing != "crvm_floor":
        opening_deferred = member.npr_deferred * ratio(own[NPR_DEFERRED, 0], whole[NPR_DEFERRED, 0])
    left = ratio(exposure, exposure[:1])
    left[0] = 1.0
    reserves = reserves + (member.held - reserves[0]) * left
    reserves[0] = member.held
    return reserves, deferred + (opening_deferred - deferred[0]) * left


def _universal(book: Book, policies: Policies, economy: Economy, years: int, revalued: Arrays) -> Arrays:
    table = FundTable(revalued["funds"], revalued["figures"])
    step = max(STATES_AT_ONCE // (years * economy.scenarios), 1)

    def of_rows(rows: slice) -> Arrays:
        some = policies.take(rows)
        projected = book.project(some, economy, "adequacy", Wanted(years=years))
        flows, states = projected.flows, _stacked(projected.states)
        found = {
            "figures": table.total(rows, states),
            "exposure": _face_in_force(some, states[:, :, COUNT]),
        }
        return condense(_until(flows, years), False) | found

    total = add(of_rows(slice(first, first + step)) for first in range(0, len(policies), step))
    opening = np.broadcast_to(revalued["opening"][:, None, None], (FIGURES, 1, economy.scenarios))
    return total | {"figures": np.concatenate([opening, total["figures"]], axis=1)}


def _economy(shelf: Shelf, chunk: Chunk, earned: tuple[str, str] | None) -> Economy:
    economy = chunk.economy(shelf, chunk.months)
    if earned is None:
        return economy
    key, name = earned
    rates = shelf.load(key, [name])[name]
    return replace(economy, earned=np.pad(rates, ((0, chunk.months // 12 - len(rates)), (0, 0)), mode="edge"))


def _until(flows: Flows, years: int) -> Flows:
    return {kind: values[: 12 * years + (kind.timing == "balance")] for kind, values in flows.items()}


def _face_in_force(policies: Policies, counts: Floats) -> Money:
    """By year from 0 and scenario."""
    today = np.full((1, counts.shape[2]), (policies.face_amount * policies.policy_count).sum())
    return np.concatenate([today, np.einsum("p,pys->ys", policies.face_amount, counts)])
