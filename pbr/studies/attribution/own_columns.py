"""The user's own columns, where the formulas of one valuation meet the policies of the other."""

from dataclasses import replace

import numpy as np

from pbr.errors import InputError, Problem
from pbr.products.policies import Policies, blanks
from pbr.valuation.differences import matched


def with_each_others_columns(opening: Policies, closing: Policies) -> tuple[Policies, Policies]:
    """A column that only one valuation read is taken to be the same in the other, for the policies in both.

    Its whole effect then falls in the step that changes the formula.
    """
    for name in sorted(opening.own.keys() & closing.own.keys()):
        if opening.own[name].dtype.kind != closing.own[name].dtype.kind:
            message = f"policy.{name} is a number in one valuation and text in the other, so they cannot be mixed."
            remedy = f'Value one again with the column under another name: columns = {{ {name}_2 = "Its Heading" }}.'
            raise InputError(Problem("Bad formula", message, remedy=remedy))
    return _borrowing(opening, closing), _borrowing(closing, opening)


def _borrowing(policies: Policies, other: Policies) -> Policies:
    own = dict(policies.own)
    for name in other.own.keys() - own.keys():
        here, there = matched(policies, other)
        own[name] = np.array(blanks(other.own[name], len(policies)), dtype=other.own[name].dtype)
        own[name][here] = other.own[name][there]
    return replace(policies, own=own)
