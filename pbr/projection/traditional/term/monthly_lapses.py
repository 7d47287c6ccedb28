"""Lapses in any month, under `lapse_timing = "monthly"`. The shock after a level period stays on its anniversary."""

from pbr.products.contracts import formula


@formula(unit="months")
def months_between_lapses() -> int:
    """A policy may lapse in any month."""
    return 1
