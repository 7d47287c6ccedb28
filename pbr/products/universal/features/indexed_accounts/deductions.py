"""The orders in which a deduction is taken. Each gives the share that is left of the segments of each age."""

from dataclasses import replace

from pbr.products.contracts import formula
from pbr.products.universal.features.indexed_accounts.account import Segments
from pbr.products.universal.indexed.keys import SEGMENTS


def share_of(amount: float, left: float) -> float:
    """How much of the amount is covered by what is left of the fund."""
    return min(max(left / amount, 0.0), 1.0) if amount > 0 else 0.0


@formula(unit="share")
def fixed_first(unloaned_fund: float, still_running: float, all_swept: float) -> Segments:
    """From the fixed account, then from what would open new segments, and then from all the others in proportion."""
    older = share_of(still_running, unloaned_fund)
    return (share_of(all_swept, unloaned_fund - still_running), *[older] * (SEGMENTS - 1))


@formula(unit="share")
def newest_first(unloaned_fund: float, all_segments: Segments) -> Segments:
    """From the fixed account, and then from the segments, the newest first."""
    older = [0.0]
    for amount in all_segments[:0:-1]:
        older = [older[0] + amount, *older]
    return tuple(share_of(amount, unloaned_fund - kept) for amount, kept in zip(all_segments, older, strict=True))


@formula(unit="share")
def pro_rata(unloaned_fund: float, fund_brought_forward: float, added_to_accounts: float) -> Segments:
    """From the fixed account and every segment, in proportion."""
    return (share_of(fund_brought_forward + added_to_accounts, unloaned_fund),) * SEGMENTS


ORDERS = {order.name: replace(order, name="shares_left") for order in (fixed_first, newest_first, pro_rata)}
