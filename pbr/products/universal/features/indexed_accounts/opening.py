"""The indexed accounts as the projection finds them, on the monthiversary that stands for the valuation date."""

from dataclasses import dataclass

import numpy as np

from pbr.arrays import Floats, Mask, Money, ratio
from pbr.products.contracts import Contracts
from pbr.products.dates import position
from pbr.products.economy import Economy
from pbr.products.universal.features.participating_loans import loaned_part
from pbr.products.universal.indexed.holdings import AGES, Holding, holdings
from pbr.products.universal.indexed.keys import IndexedAccounts, SegmentedAccount
from pbr.products.universal.indexed.terms import Terms
from pbr.products.universal.plan import UniversalPlan

Block = Contracts[UniversalPlan]


@dataclass(frozen=True)
class Opening:
    """One account of some policies: what supplies the inputs of `account`."""

    stated: SegmentedAccount
    economy: Economy
    count: Floats
    terms: Terms
    """By policy year."""
    holding: Holding
    option_values: Floats
    """On 1 of each open segment."""
    maturing: Mask
    """Whether the monthiversary is still to come, and with it the oldest segment's credit."""

    def brought_forward(self, by_age: Floats) -> Floats:
        """As at the end of a month before the first. After a sweep, the newest stands as though it had just matured."""
        return np.where(self.maturing[:, None], by_age, np.roll(by_age, -1, axis=1))

    def by_month_of_maturity(self, by_age: Floats, new: Floats | float) -> Floats:
        """For months 1 to 12. The last is `new` where month 1 opens a segment of its own."""
        found = np.roll(self.brought_forward(by_age)[:, ::-1], -1, axis=1)
        found[:, -1] = np.where(self.maturing, new, found[:, -1])
        return found

    @property
    def open_segments(self) -> Money:
        """Those that outlast the first monthiversary, by age."""
        return self.holding.segments * ~(self.maturing[:, None] & (AGES[-1] == AGES))


def index_of(block: Block) -> IndexedAccounts:
    assert isinstance(block.plan.index, IndexedAccounts)
    return block.plan.index


def is_maturing(block: Block) -> Mask:
    return block.calendar.start > block.calendar.deducted


def openings(block: Block) -> dict[str, Opening]:
    index, policies, maturing = index_of(block), block.policies, is_maturing(block)
    held = holdings(index, policies, position(policies, block.date), loaned_part(block.plan, policies))
    years_left = (12 - AGES - maturing[:, None]) / 12
    values = {name: each.terms.option_value(each.gains, years_left) for name, each in held.items()}
    values = _at_market(values, held, policies.index_option_value * policies.account_value)
    # A segment that matures in a policy year may have opened in the one before.
    needed = block.needed | np.pad(block.needed[:, 1:], ((0, 0), (0, 1)))
    return {
        name: Opening(
            account,
            block.economy,
            policies.policy_count,
            Terms.of(account, policies, needed),
            held[name],
            values[name],
            maturing,
        )
        for name, account in index.accounts.items()
    }


def _at_market(values: dict[str, Floats], held: dict[str, Holding], market: Money) -> dict[str, Floats]:
    """Where the in-force has the options' market value, our estimates only share it among the segments."""
    estimated = np.sum([held[name].segments * value for name, value in values.items()], axis=(0, 2))
    balance = np.sum([each.segments for each in held.values()], axis=(0, 2))
    stated = ~np.isnan(market) & (balance > 0)
    scale = np.where(stated, ratio(market, estimated), 1.0)
    evenly = np.where(stated & (estimated == 0), ratio(market, balance), 0.0)
    return {
        name: np.where(held[name].segments > 0, value * scale[:, None] + evenly[:, None], value)
        for name, value in values.items()
    }
