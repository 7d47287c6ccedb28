"""Dynamic lapses that set the competitor's rate against a stated one."""

from pbr.products.contracts import of_plan
from pbr.projection.block import Block


@of_plan(unit="yearly rate")
def compared_rate(block: Block) -> float:
    """`dynamic_lapse.against`."""
    rule = block.assumptions.dynamic_lapse
    assert rule is not None and isinstance(rule.against, float)
    return rule.against
