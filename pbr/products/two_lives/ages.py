"""A plan's `lives` and `policy_age`, put on its policies, so that whatever is handed them knows that they have two."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from pbr.arrays import Floats
from pbr.products.policies import LIVES, Policies
from pbr.products.two_lives.keys import OneOrTwoLives
from pbr.tables.by_policy import PolicyColumn, column_of


def has_two_lives(plan: object) -> bool:
    return isinstance(plan, OneOrTwoLives) and plan.lives != "single"


def policy_ages(plan: OneOrTwoLives, given: Policies) -> Floats:
    """Of policies as the in-force gives them. NaN where a column is blank."""
    if isinstance(plan.policy_age, PolicyColumn):
        ages = column_of(given, plan.policy_age.name, "policy_age")
        return ages.astype(float) if ages.dtype.kind in "fi" else np.full(len(given), np.nan)
    whose = plan.policy_age or ("younger" if plan.lives == "last_survivor" else "older")
    return (np.minimum if whose == "younger" else np.maximum)(given.issue_age, given.joint_age)


def paired(plan: OneOrTwoLives, policies: Policies) -> Policies:
    """For one plan's sound policies. `issue_age` becomes the policy's age, and `as_given` undoes it."""
    given = policies.as_given()
    if plan.lives == "single":
        return given
    age = policy_ages(plan, given).astype(np.int64)
    lives = np.broadcast_to(np.int8(LIVES.index(plan.lives)), len(given))
    return replace(given, lives=lives, issue_age=age, first_older_by=given.issue_age - age)


def paired_by_plan(plans: Mapping[str, object], policies: Policies) -> Policies:
    """The same for the sound policies of many plans. It is the same object if none has two lives."""
    given = policies.as_given()
    of_two = {name: plan for name, plan in plans.items() if isinstance(plan, OneOrTwoLives) and has_two_lives(plan)}
    changed: dict[str, np.ndarray] = {}
    for name, plan in of_two.items():
        if len(rows := np.flatnonzero(given.plan == name)):
            own = paired(plan, given.take(rows))
            for field in ("lives", "issue_age", "first_older_by"):
                changed.setdefault(field, getattr(given, field).copy())[rows] = getattr(own, field)
    return Policies.from_arrays(given.arrays() | changed) if changed else given
