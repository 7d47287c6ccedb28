"""What a published table holds, and which keys it suits. One wrong digit of an id is enough to name another kind."""

import re
from dataclasses import dataclass
from enum import StrEnum

from pbr.tables.description import Description


class Kind(StrEnum):
    """Each completes "It holds ..."."""

    insured = "insured lives' mortality"
    annuitant = "annuitants' mortality"
    disabled = "disabled lives' mortality"
    mortality = "mortality"
    accident = "accidental death rates"
    improvement = "an improvement scale"
    lapse = "lapse rates"
    select_factors = "selection factors"
    factors = "adjustment factors"
    disablement = "rates of disablement"
    termination = "rates at which disability ends"
    claim_cost = "claim costs"
    remarriage = "remarriage rates"
    survivors = "numbers of survivors"
    unknown = "rates of no stated kind"


DEATHS = frozenset({Kind.insured, Kind.annuitant, Kind.disabled, Kind.mortality})

# By a word of the XTbML ContentType. The first that fits is taken.
CONTENT_TYPES = {
    r"projection scale|improvement": Kind.improvement,
    r"selection factor": Kind.select_factors,
    r"\badb\b|ad&d|accidental": Kind.accident,
    r"\bcso\b|insured lives": Kind.insured,
    r"annuitant": Kind.annuitant,
    r"disabled lives": Kind.disabled,
    r"mortality|group life|life table": Kind.mortality,
    r"voluntary|persistency|lapse": Kind.lapse,
    r"claim incidence": Kind.disablement,
    r"claim termination|recovery": Kind.termination,
    r"claim cost": Kind.claim_cost,
    r"remarriage": Kind.remarriage,
}


@dataclass(frozen=True)
class Use:
    """What a key of the valuation file needs, and the kinds of table that can be that."""

    needs: str
    kinds: frozenset[Kind]


MORTALITY = Use("death rates", DEATHS | {Kind.accident})
IMPROVEMENT = Use("an improvement scale", frozenset({Kind.improvement}))
LAPSES = Use("lapse rates", frozenset({Kind.lapse}))
DISABLEMENT = Use("rates of disablement", frozenset({Kind.disablement}))
TERMINATION = Use("rates of death or recovery", DEATHS | {Kind.termination})
FACTORS = Use("factors", frozenset({Kind.select_factors, Kind.factors}))
SHARES = Use("a share of an amount", frozenset())
# A premium or a charge may follow a table of the claims that it pays for.
COSTS = Use("amounts", MORTALITY.kinds | {Kind.disablement, Kind.claim_cost})
BY_UNIT = {"factor": FACTORS, "corridor": FACTORS, "per_1000": COSTS, "money": COSTS}


def kind_of(table: Description) -> Kind:
    """By its content type, unless its name or its values show that the SOA has filed it under another."""
    content, name = table.content_type.lower(), table.name.lower()
    kind = next((kind for words, kind in CONTENT_TYPES.items() if re.search(words, content)), Kind.unknown)
    if kind in DEATHS and "remarriage table" in name:
        return Kind.remarriage
    if kind in DEATHS and re.search(r"(adjustment|factoring out) factors", name):
        return Kind.factors
    if kind == Kind.disablement and re.search(r"claim cost|hospital table|surgical table", name):
        return Kind.claim_cost
    if "life table" in content and any(_count_down(part.values.tolist()) for part in table.parts):
        return Kind.survivors
    return kind


def _count_down(values: list[float]) -> bool:
    return len(values) > 1 and values[0] > 1 and values[0] > values[-1]
