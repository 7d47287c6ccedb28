"""The in-force after each step from the opening one to the closing one, made a part of the policies at a time."""

from collections import Counter
from collections.abc import Collection, Iterator
from dataclasses import dataclass, replace

import numpy as np

from pbr.arrays import Ints, Mask
from pbr.files.matching import POSITION, in_order, in_parts
from pbr.files.spool import Arrays, Scratch, Spool
from pbr.inputs.inforce.carried import CARRIED
from pbr.inputs.inforce.pieces import among, joined, loaded
from pbr.inputs.valuation import Valuation
from pbr.products.policies import OWN, Policies
from pbr.products.universal.features.fund.withdrawals import withdrawals_of
from pbr.products.universal.plan import UniversalPlan
from pbr.studies.attribution.own_columns import with_each_others_columns
from pbr.studies.attribution.rolling import BALANCES, rolled
from pbr.valuation.differences import matched, same_policies, unequal
from pbr.valuation.preflight import Layout

TIME, TERMINATIONS, NEW_BUSINESS, OTHER_CHANGES = INFORCE = (
    "time",
    "terminations",
    "new business",
    "other in-force changes",
)
LASTS = "lasts"


@dataclass(frozen=True, eq=False)
class _Rows:
    """Policies, with the places that they take in an in-force."""

    policies: Policies
    places: Ints

    def kept(self, scratch: Scratch) -> Spool:
        return scratch.keep(self.policies.arrays() | {POSITION: self.places})

    @classmethod
    def of(cls, spool: Spool) -> "_Rows":
        return cls(loaded(spool), spool.load([POSITION]).get(POSITION, np.zeros(0, dtype=np.int64)))


@dataclass(frozen=True)
class _Part:
    """All that the two valuations have of some policy numbers."""

    opening: Spool
    aged: Spool
    closing: Spool

    def after(self, done: Collection[str], opening_rows: int = 0) -> _Rows:
        """New business takes its places after all the `opening_rows`."""
        later = _Rows.of(self.closing)
        if OTHER_CHANGES in done:
            return later
        earlier = _Rows.of(self.aged if TIME in done else self.opening)
        policies, places, closing = earlier.policies, earlier.places, later.policies
        if TERMINATIONS in done:
            old, new = matched(policies, closing)
            policies, places = policies.take(old), places[old]
            policies = replace(policies, policy_count=np.minimum(policies.policy_count, closing.policy_count[new]))
            for name in ("death_date", "joint_death_date"):
                policies = replace(policies, **{name: np.fmin(getattr(policies, name), getattr(closing, name)[new])})
        if NEW_BUSINESS in done:
            added = self.is_new(closing)
            policies = joined([policies, closing.take(added)])
            places = np.append(places, opening_rows + later.places[added])
        return _Rows(policies, places)

    def is_new(self, closing: Policies) -> Mask:
        return ~np.isin(closing.policy_id, self.opening.load(["policy_id"]).get("policy_id", closing.policy_id[:0]))


class Inforces:
    """Carried columns are left out, since they move no reserve."""

    def __init__(self, opening: Layout, closing: Valuation) -> None:
        self.layout, self.before = opening, opening.valuation
        self.dates = self.before.settings.valuation.date, closing.settings.valuation.date
        self.excluded_later = self.issued_earlier = 0
        """Rows that the closing valuation excludes, and new ones that were issued by the opening date."""
        self.moving: set[str] = {TIME} if self.dates[0] != self.dates[1] else set()
        """The steps that change anything."""
        self._moved: set[str] = set()
        self._still: Counter[str] = Counter()
        self._made: dict[frozenset[str], Spool] = {}
        rows, later, scratch = _valued(self.before), _valued(closing), Scratch()
        excluded = (piece.load(["policy_id"]) for piece in closing.excluded_rows.pieces())
        tables = map(Spool.load, rows.pieces()), self._rolled(rows), map(Spool.load, later.pieces()), excluded
        self._parts = [self._part(scratch, *arrays) for arrays in in_parts(*tables)]

    def after(self, done: Collection[str]) -> Spool:
        """The opening policies keep their order, until the last step gives that of the closing ones."""
        steps = frozenset({OTHER_CHANGES} if OTHER_CHANGES in done else self.moving.intersection(done))
        if steps not in self._made:
            parts, scratch = (part.after(steps, len(self.before.rows)) for part in self._parts), Scratch()
            pieces = in_order(own.policies.arrays() | {POSITION: own.places} for own in parts if len(own.places))
            self._made[steps] = Spool.joined(scratch.keep(among(piece).arrays()) for piece in pieces)
        return self._made[steps]

    def notices(self) -> Iterator[str]:
        for name in (name for name in BALANCES if self._still[name]):
            yield f"Time leaves {name} alone in the rows where both dates have the same: {self._still[name]:,}."
        plans = self.before.settings.plans.values()
        if TIME in self.moving and any(withdrawals_of(plan) for plan in plans if isinstance(plan, UniversalPlan)):
            yield "Time takes no partial withdrawal, even a scheduled one. They are in-force changes."

    def _rolled(self, rows: Spool) -> Iterator[Arrays]:
        """The opening rows again, at the closing date."""
        for piece in rows.pieces() if TIME in self.moving else ():
            lasting, columns = rolled(replace(self.layout, valuation=replace(self.before, rows=piece)), self.dates[1])
            self._moved.update(columns)
            yield piece.load() | columns | {LASTS: np.isin(np.arange(len(piece)), lasting)}

    def _part(self, scratch: Scratch, earlier: Arrays, moved: Arrays, later: Arrays, excluded: Arrays) -> _Part:
        opening, closing = with_each_others_columns(among(earlier), among(later))
        first = aged = _Rows(opening, earlier[POSITION]).kept(scratch)
        if TIME in self.moving:
            lasts = moved[LASTS]
            aged = _Rows(self._aged(opening, moved, closing).take(lasts), earlier[POSITION][lasts]).kept(scratch)
        part = _Part(first, aged, _Rows(closing, later[POSITION]).kept(scratch))
        policies = part.after({TIME}).policies
        self.excluded_later += int(np.isin(policies.policy_id, excluded["policy_id"]).sum())
        self.issued_earlier += int((closing.issue_date[part.is_new(closing)] <= np.datetime64(self.dates[0])).sum())
        for number, step in enumerate(INFORCE[1:], 2):
            policies, before = part.after(INFORCE[:number]).policies, policies
            if step not in self.moving and not same_policies(before, policies):
                self.moving.add(step)
        return part

    def _aged(self, opening: Policies, moved: Arrays, closing: Policies) -> Policies:
        """A value that the two files give alike has not moved, so time does not move it only to have it moved back."""
        (old, new), columns = matched(opening, closing), opening.arrays()
        for name in self._moved:
            given, values = columns[name], np.array(moved[name])
            still = old[~unequal(given[old], closing.arrays()[name][new])]
            values[still] = given[still]
            columns[name] = values
            if name in BALANCES:
                self._still[name] += int((np.abs(given[still]) > 0).sum())
        return Policies.from_arrays(columns)


def _valued(valuation: Valuation) -> Spool:
    return valuation.rows.without(name for name in valuation.rows.names if name.startswith(OWN + CARRIED))
