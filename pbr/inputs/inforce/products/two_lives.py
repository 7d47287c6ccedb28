"""Checks of a second life: the plans that have one need it, and the others cannot use it."""

import datetime as dt
import re
from collections.abc import Iterator

import numpy as np
from pydantic import BaseModel

from pbr.arrays import Mask
from pbr.errors import InputError, Problem
from pbr.inputs.inforce.checks import OLDEST_AT_ISSUE, Audit, stated
from pbr.products.plans import LifePlan, Plan
from pbr.products.policies import SECOND_INSURED
from pbr.products.scales import highest_rating
from pbr.products.two_lives.ages import policy_ages
from pbr.products.two_lives.rates import is_joint
from pbr.tables.by_policy import PolicyColumn
from pbr.tables.mortality import Mortality
from pbr.tables.rates import RateTable

OF_ONE_LIFE = {"issue_age", "sex", "smoker", "risk_class"}
PRICES = re.compile(r"(?!spouse_|child_).*(premium_rates|target_premium|cash_values|surrender_charge|unit_charge).*")
"""The keys whose tables rest on the ages of both lives."""
RIDERS_ON_ONE_LIFE = ("adb_amount", "waiver_premium", "disabled_date")


def check_lives(audit: Audit, name: str, plan: Plan, date: dt.date) -> None:
    """For the policies of one plan, as the in-force gives them."""
    if not isinstance(plan, LifePlan):
        for column in (column for column in SECOND_INSURED if column not in ("joint_age", "joint_sex")):
            audit.doubt("column_not_used", stated(audit.policies, column), f"{column} is not used by its plan.")
    elif plan.lives == "single":
        _refuse_second_life(audit, name)
    else:
        _check_second_life(audit, plan)
        _check_deaths(audit, plan, date)
        _check_tables(audit, name, plan)


def _refuse_second_life(audit: Audit, name: str) -> None:
    p, named = audit.policies, np.zeros(len(audit.policies), dtype=bool)
    remedy = (
        f'If the plan insures both, set plans.{name}.lives = "last_survivor" or "first_to_die". '
        "If this policy has one life, leave the cell blank."
    )
    for column in SECOND_INSURED:
        given = stated(p, column)
        given = given & (p.joint_smoker != "N") if column == "joint_smoker" and given.any() else given  # N is also "no"
        audit.refuse(given & ~named, "Second life", f"has a second life, and its plan {name} has one", column, remedy)
        named |= given


def _check_second_life(audit: Audit, plan: LifePlan) -> None:
    p = audit.policies
    remedy = "Give both lives as they were at issue, even after a death. A policy on one life needs a plan of its own."
    for column in ("joint_age", "joint_sex"):
        audit.refuse(~stated(p, column), "Missing value", f"is on two lives, and has no {column}", column, remedy)
    audit.refuse(p.joint_age % 1 > 0, "Bad age", "has a joint_age that is not a whole number", "joint_age")
    audit.refuse(
        (p.joint_table_rating == 0) | (p.joint_table_rating > highest_rating(plan)),
        "Unclear unit",
        lambda i: f"has a second life rated {p.joint_table_rating[i]:g} times standard mortality",
        "joint_table_rating",
        "Write 1.5 for 150%, and 1 or a blank for standard.",
    )
    why, remedy = "has more than 1,000 extra deaths per 1,000", "Give it per 1,000 of face amount, and not in dollars."
    audit.refuse(p.joint_flat_extra > 1000, "Unclear unit", why, "joint_flat_extra", remedy)
    for column in ("smoker", "risk_class"):
        audit.doubt(
            "second_life_unclassed",
            stated(p, column) & ~stated(p, f"joint_{column}"),
            f"it has a {column} and no joint_{column}. The second life does not take the first's.",
            f"Give joint_{column}.",
        )
    for column in RIDERS_ON_ONE_LIFE:
        why, remedy = "is on two lives, and has a rider on one", "Leave the cell blank, and value the rider elsewhere."
        audit.refuse(stated(p, column), "Not supported", why, column, remedy)
    if isinstance(plan.policy_age, PolicyColumn):
        sound, audit.sound = audit.sound, np.zeros(len(p), dtype=bool)
        with audit.faults.gather():
            ages, audit.sound = policy_ages(plan, p), sound
            audit.refuse(
                ~((ages >= 0) & (ages <= OLDEST_AT_ISSUE) & (ages % 1 == 0)),
                "Bad age",
                f"has no whole age in {plan.policy_age.name}, which is its plan's policy_age",
                plan.policy_age.name,
                f"Give an age at issue from 0 to {OLDEST_AT_ISSUE}.",
            )


def _check_deaths(audit: Audit, plan: LifePlan, date: dt.date) -> None:
    p, dead = audit.policies, list[Mask]()
    for column in ("death_date", "joint_death_date"):
        remedy = f"Correct it, or leave it blank for one who is alive, as codes.{column} can for a false date."
        audit.refuse(getattr(p, column) < p.issue_date, "Bad date", f"has a {column} before its issue", column, remedy)
        dead.append(getattr(p, column) <= np.datetime64(date, "D"))
    audit.doubt(
        "death_not_valued",
        dead[0] & dead[1] if plan.lives == "last_survivor" else dead[0] | dead[1],
        "it has had the death that ends its cover. It is valued as if no one had died.",
        "Exclude the row, and hold the claim apart.",
    )


def _check_tables(audit: Audit, name: str, plan: LifePlan) -> None:
    p = audit.policies
    for key, table in _tables(plan):
        if key.startswith(("valuation.", "deficiency.", "nonforfeiture.")):
            if is_joint(table) and not key.endswith("x_factors"):
                message = "It is a table of two lives, and reserves are found from each life's own rates."
                problem = Problem(
                    "Bad setting", message, column=f"plans.{name}.{key}", remedy="Give those of one life."
                )
                audit.sound[:] = False
                with audit.faults.gather():
                    raise InputError(problem)
        elif key.endswith("coi") and is_joint(table):
            audit.doubt(
                "joint_rates_not_rated",
                p.substandard | (p.joint_table_rating != 1) | (p.joint_flat_extra > 0),
                f"it is rated, and {key} is a table of two lives, which is charged as it stands.",
                "Give one life's rates, which are rated and then joined. If the table allows for ratings, accept this.",
            )
        elif PRICES.fullmatch(key) and isinstance(table, RateTable) and not table.is_joint:
            audit.doubt(
                "table_of_one_life",
                np.full(len(p), bool(OF_ONE_LIFE & set(table.keys))),
                f"it has two lives, and {key} is keyed by one. That is looked up at the plan's policy_age, with the "
                "first life's sex, smoker status and class.",
                'Key it by the second life too, with by = ["joint_age"]. If it is meant, give it joint = true.',
            )


def _tables(section: BaseModel) -> Iterator[tuple[str, Mortality | RateTable]]:
    for key, inner in section:
        if isinstance(inner, Mortality | RateTable):
            yield key, inner
        else:
            for part in inner if isinstance(inner, list | tuple) else [inner]:
                if isinstance(part, BaseModel):
                    yield from ((f"{key}.{found}", table) for found, table in _tables(part))
