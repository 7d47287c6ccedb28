"""What a worker adds to the valuation's projection of liabilities: the reserves held at each year end."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, replace

import numpy as np

from cluster import Shelf
from pbr.arrays import Floats, Money, ratio
from pbr.products.economy import Economy
from pbr.products.flows import Flows, Kind
from pbr.products.policies import Policies
from pbr.projection.book import Book
from pbr.projection.requests import DETAIL, Projected, States, Wanted
from pbr.studies.adequacy.revaluing import (
    FIGURES,
    FLOOR,
    FLOOR_DEFERRED,
    NPR,
    NPR_DEFERRED,
    TAX_ON_FLOOR,
    TAX_ON_NPR,
    ReserveTable,
)
from pbr.valuation.blocks import unshelve
from pbr.valuation.floors import PlanBasis
from pbr.valuation.tasks import costs
from pbr.valuation.tasks.chunks import Chunk
from pbr.valuation.tasks.liabilities import Cash, Setting, YearEnds
from pbr.valuation.tasks.records import Saved, total

STATES_AT_ONCE = 2_000_000
"""Policy-year-scenarios in one projection, which then takes about 50 MB."""
COST_OF_STATES = 10
"""Balances by policy, and the reserves on them, cost several times the cash flows alone."""


def reserve_once(shelf: Shelf, key: str, book: Book, basis: PlanBasis, months: int, years: int) -> YearEnds:
    """A block that needs no projection on each scenario has the same reserves on all."""
    policies, wanted = unshelve(shelf, key), DETAIL if book.gives_reserves else Wanted(years=years)
    projected = book.project_once(policies, months, ["adequacy"], wanted)["adequacy"]
    if book.gives_reserves:
        return _as_given(projected, years)
    states = _states(projected)
    table = ReserveTable.of(basis, policies, states, wide=False)
    return _from_table(table, policies, states)


def tabulate(
    shelf: Shelf, key: str, book: Book, basis: PlanBasis, reference: Chunk, years: int, wide: bool
) -> ReserveTable:
    """Any other block is revalued once, on the `reference` scenarios, and every chunk looks its reserves up."""
    policies, economy = unshelve(shelf, key), reference.economy(shelf, reference.months)
    projected = book.project(policies, economy, "adequacy", Wanted(years=years))
    return ReserveTable.of(basis, policies, _states(projected), wide=wide)


def table_of(block: str) -> Saved[ReserveTable]:
    """Where `tabulate` leaves the table of the block that has this key."""
    return Saved(f"{block}/reserve-table", ReserveTable)


@dataclass(frozen=True, eq=False, kw_only=True)
class WithReserves(Setting):
    """Policies are projected to their end, and the first `years` are kept, with the reserves at their ends."""

    years: int

    def economy(self, shelf: Shelf) -> Economy:
        """The assets stop at the horizon, and their last rate stands after it."""
        economy = super().economy(shelf)
        if economy.earned is None:
            return economy
        later = self.months // 12 - len(economy.earned)
        return replace(economy, earned=np.pad(economy.earned, ((0, later), (0, 0)), mode="edge"))

    def project(self, shelf: Shelf, blocks: Iterable[tuple[Book, str]], economy: Economy) -> Cash:
        return total(self._of_block(shelf, book, key, economy) for book, key in blocks)

    def kept(self, flows: Flows) -> Cash:
        months = 12 * self.years
        return super().kept({kind: values[: months + (kind.timing == "balance")] for kind, values in flows.items()})

    def cost(self, policy_months: int) -> float:
        return costs.liabilities(policy_months, COST_OF_STATES * self.chunk.size)

    def _of_block(self, shelf: Shelf, book: Book, key: str, economy: Economy) -> Cash:
        policies = unshelve(shelf, key)
        if book.gives_reserves:
            projected = book.project(policies, economy, self.purpose, DETAIL)
            return replace(self.kept(projected.flows), year_ends=_as_given(projected, self.years))
        table, step = table_of(key).load(shelf), max(STATES_AT_ONCE // (self.years * economy.scenarios), 1)

        def of_rows(rows: slice) -> Cash:
            some = policies.take(rows)
            projected = book.project(some, economy, self.purpose, Wanted(years=self.years))
            year_ends = _from_table(table.take(rows), some, _states(projected))
            return replace(self.kept(projected.flows), year_ends=year_ends)

        return total(of_rows(slice(first, first + step)) for first in range(0, len(policies), step))


def _states(projected: Projected) -> States:
    assert projected.states is not None
    return projected.states


def _as_given(projected: Projected, years: int) -> YearEnds:
    assert projected.reserves is not None
    figures = np.zeros((FIGURES, years + 1, projected.reserves.shape[1]))
    figures[FLOOR] = projected.reserves[: years + 1]
    return YearEnds(figures, projected.flows[Kind.policies][::12][: years + 1])


def _from_table(table: ReserveTable, policies: Policies, states: States) -> YearEnds:
    """The exposure is the face amount in force."""
    later = np.einsum("p,pys->ys", policies.face_amount, states.policies)
    if states.face_withdrawn is not None:
        later = later - (states.face_withdrawn * states.policies).sum(axis=0)
    today = np.full((1, later.shape[1]), (policies.face_amount * policies.policy_count).sum())
    return YearEnds(table.total(states), np.concatenate([today, later]))


@dataclass(frozen=True, eq=False)
class Member:
    """One group's business in one segment. `held` is its reserve in the valuation."""

    group: int
    segment: int
    held: float
    governing: str
    """The component that sets the group's reserve."""
    npr_deferred: float | None
    """The whole group's deferred premiums on its NPR, in the valuation; None if some are a modco reinsurer's."""
    floored: bool
    once: Saved[YearEnds] | None
    """Of its blocks that are projected once."""
    tax: float | None = None
    """Its tax reserve in the valuation, if taxable income follows that."""


@dataclass(frozen=True, eq=False)
class SegmentLiabilities:
    cash: Cash
    reserves: Money
    """By year from 0 and scenario, as is the next."""
    deferred: Money
    tax_reserves: Money | None = None


@dataclass(frozen=True, eq=False)
class CompanyLiabilities:
    segments: list[SegmentLiabilities]
    opening_deferred: list[float]
    """By group."""


def sum_year_ends(shelf: Shelf, blocks: Sequence[Saved[YearEnds]]) -> YearEnds:
    return total(saved.load(shelf) for saved in blocks)


def hold_reserves(shelf: Shelf, members: Sequence[tuple[Member, Saved[Cash]]]) -> CompanyLiabilities:
    """Each segment's net cash and statutory reserves, on one chunk."""
    segments: dict[int, SegmentLiabilities] = {}
    opening_deferred = []
    for group in dict.fromkeys(member.group for member, _ in members):
        cash = {member: saved.load(shelf) for member, saved in members if member.group == group}
        year_ends = {member: _year_ends(shelf, member, own) for member, own in cash.items()}
        whole = total(own.figures for own in year_ends.values())
        opening_deferred.append(0.0)
        for member, own in year_ends.items():
            reserves, deferred = statutory(member, own.figures, whole, own.exposure)
            # A valuation takes dividend deposits off the assets. A balance sheet shows them among the reserves.
            deposits = cash[member].dividends_on_deposit
            gross = replace(cash[member], held_apart=cash[member].held_apart + deposits, year_ends=None)
            tax = None if member.tax is None else for_tax(member, own.figures, whole, own.exposure, reserves) + deposits
            liabilities = SegmentLiabilities(gross, reserves + deposits, deferred, tax)
            segments = total([segments, {member.segment: liabilities}])
            opening_deferred[-1] += float(deferred[0, 0])
    return CompanyLiabilities([segments[number] for number in range(len(segments))], opening_deferred)


def _year_ends(shelf: Shelf, member: Member, cash: Cash) -> YearEnds:
    once = member.once.load(shelf) if member.once else None
    return total(part for part in (once, cash.year_ends) if part is not None)


def statutory(member: Member, own: Money, whole: Money, exposure: Floats) -> tuple[Money, Money]:
    """Reserves and deferred premiums by year and scenario, from the revalued figures of a member and its `whole` group.

    The group holds the greater of its floor and its NPR. What the valuation held beyond that, as for a modeled
    reserve, runs off with the `exposure`.
    """
    on_floor = (whole[FLOOR] >= whole[NPR]) & member.floored
    reserves = np.where(on_floor, own[FLOOR], own[NPR])
    deferred = np.where(on_floor, own[FLOOR_DEFERRED], own[NPR_DEFERRED])
    opening_deferred = own[FLOOR_DEFERRED, 0]
    if member.governing != "crvm_floor":
        opening_deferred = own[NPR_DEFERRED, 0]
        if member.npr_deferred is not None:
            opening_deferred = member.npr_deferred * ratio(opening_deferred, whole[NPR_DEFERRED, 0])
    left = ratio(exposure, exposure[:1])
    left[0] = 1.0
    reserves = reserves + (member.held - reserves[0]) * left
    reserves[0] = member.held
    return reserves, deferred + (opening_deferred - deferred[0]) * left


def for_tax(member: Member, own: Money, whole: Money, exposure: Floats, reserves: Money) -> Money:
    """Tax reserves, likewise. They start from the valuation's, and what a modeled excess adds runs off as it does.

    A product that is not revalued policy by policy keeps today's ratio to its statutory `reserves`.
    """
    assert member.tax is not None
    if len(own) == FIGURES:
        return reserves * (member.tax / member.held if member.held else 1.0)
    revalued = np.where((whole[FLOOR] >= whole[NPR]) & member.floored, own[TAX_ON_FLOOR], own[TAX_ON_NPR])
    left = ratio(exposure, exposure[:1])
    left[0] = 1.0
    return revalued + (member.tax - revalued[0]) * left
