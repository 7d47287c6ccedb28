"""Checks of the in-force that need no table: each row against itself, the valuation date and its product."""

import datetime as dt
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from pbr.arrays import Ints, Mask
from pbr.errors import InputError, Problems
from pbr.files.mapping.headings import suggest
from pbr.files.notices import Doubts
from pbr.files.reading.reader import means_nothing
from pbr.inputs.inforce.cells import numbered, within
from pbr.notices import Notice
from pbr.products.annuities.plan import DeferredAnnuity, GuaranteedInterestContract, ImmediateAnnuity
from pbr.products.dates import add_months, completed_months
from pbr.products.plans import LifePlan, Plan
from pbr.products.policies import Policies
from pbr.products.scales import HIGHEST_RATING as HIGHEST_RATING
from pbr.products.scales import highest_rating
from pbr.products.traditional.plan import TraditionalPlan
from pbr.products.two_lives.ages import has_two_lives
from pbr.products.universal.features.refunds import paid_so_far, refunds_of
from pbr.products.universal.plan import CumulativePremium, ShadowAccount, UniversalPlan
from pbr.tables.by_policy import PolicyColumn

COLUMNS = Policies.columns()
OLDEST_AT_ISSUE = 120
GRACE_DAYS = 92
"""Grace periods run 31 days, or 61 for universal life. A lapse is on the books within three months."""
LIFE = ("table_rating", "flat_extra", "flat_extra_years")
FUNDS = ("credited_rate", "rate_guarantee_date")
READ_BY: dict[type, tuple[str, ...]] = {
    TraditionalPlan: (
        "face_amount",
        "extra_premium",
        "loan_balance",
        "paid_up_additions",
        "dividend_option",
        "dividend_deposits",
        "pure_endowment",
        "term_end_date",
    ),
    UniversalPlan: ("face_amount", "loan_balance", "account_value", "death_benefit_option"),
    DeferredAnnuity: ("account_value", *FUNDS),
    GuaranteedInterestContract: ("account_value", *FUNDS),
    ImmediateAnnuity: ("annuity_payment", "first_payment_date", "joint_age", "joint_sex"),
    ShadowAccount: ("shadow_account",),
    CumulativePremium: ("cumulative_premium", "guarantee_premium"),
}
"""The columns that only some products read."""
DESCRIPTIVE = ("credited_rate", "dividend_option", "rate_guarantee_date", "cumulative_premium")
"""Extracts carry these for every product. Any other column that a product cannot use hides a benefit or a debt."""
UNVALUED_DEATHS = {
    "death_date": "If the death ended the contract, exclude the row and hold the claim apart. If the contract goes on "
    "for a survivor, keep the row.",
    "joint_death_date": "Keep the row. If it is on two lives, put it in a plan with lives or a survivor_share; if the "
    "death changes no benefit, leave the date blank.",
}
"""The remedy for each date of death that a plan does not use."""


@dataclass
class Audit:
    """Gathers faults and doubts, and remembers which rows are sound enough for further checks."""

    policies: Policies
    faults: Problems
    doubts: Doubts
    sound: Mask = field(init=False)

    def __post_init__(self) -> None:
        self.sound = np.ones(len(self.policies), dtype=bool)

    def refuse(self, bad: Mask, kind: str, why: str | Callable[[int], str], column: str, remedy: str = "") -> None:
        if bad.any():
            self.sound &= ~bad
            with self.faults.gather():
                self.policies.refuse(bad, kind, why, column, remedy)

    def doubt(self, name: str, odd: Mask, what: str, remedy: str = "") -> None:
        if odd.any():
            i = int(odd.argmax())
            place = f"{self.policies.file[i]}, row {self.policies.row[i]}".lstrip(", ")

            def wording(first: Sequence[str], count: int) -> Notice:
                return Notice(name, f"{first[0]}{f' and {count - 1:,} more' if count > 1 else ''}: {what}", remedy)

            doubted = self.policies.take(odd)
            policies = {plan: doubted.count(rows) for plan, rows in rows_by_plan(doubted).items()}
            self.doubts.note(what, [f"Policy {doubted.policy_id[0]} ({place})"], len(doubted), wording, policies)


def rows_by_plan(policies: Policies) -> dict[str, Ints]:
    number = numbered(policies.plan)
    order = np.argsort(number.astype(np.min_scalar_type(number.max(initial=0))), kind="stable")
    return {
        str(policies.plan[rows[0]]): rows for rows in np.split(order, np.bincount(number).cumsum()[:-1]) if len(rows)
    }


def check_rows(audit: Audit, plans: Mapping[str, Any], by_plan: Mapping[str, Ints], date: dt.date) -> None:
    p, today = audit.policies, np.datetime64(date, "D")
    unknown = np.ones(len(p), dtype=bool)
    for name in plans:
        unknown[by_plan.get(name, slice(0))] = False
    audit.refuse(
        unknown,
        "Unknown plan",
        lambda i: f"is of the plan {str(p.plan[i])!r}. {suggest(p.plan[i], plans)} Or describe it under [plans]",
        "plan",
    )
    audit.refuse(
        p.issue_date > today,
        "Not yet issued",
        lambda i: f"is issued on {p.issue_date[i]}, after the valuation date {date}",
        "issue_date",
        'Check both dates. If such policies are not yet in force, set exclude_if = ["not_yet_issued"].',
    )
    remedy = "Give the age in years. If the file has it in months, work it out under the derived option."
    too_old = p.issue_age > OLDEST_AT_ISSUE
    audit.refuse(too_old, "Bad age", lambda i: f"is issued at age {p.issue_age[i]}", "issue_age", remedy)
    audit.refuse(
        p.joint_age > OLDEST_AT_ISSUE, "Bad age", lambda i: f"has a joint life aged {p.joint_age[i]:g}", "joint_age"
    )
    too_high = p.table_rating > HIGHEST_RATING
    for name in plans.keys() & by_plan.keys() if too_high.any() else ():
        too_high[by_plan[name]] = p.table_rating[by_plan[name]] > highest_rating(plans[name])
    audit.refuse(
        (p.table_rating == 0) | too_high,
        "Unclear unit",
        lambda i: f"has a rating of {p.table_rating[i]:g} times standard mortality",
        "table_rating",
        "Write 1.5 for 150%, and 1 or a blank for standard.",
    )
    why, remedy = "has more than 1,000 extra deaths per 1,000", "Give it per 1,000 of face amount, and not in dollars."
    audit.refuse(p.flat_extra > 1000, "Unclear unit", why, "flat_extra", remedy)
    audit.doubt("no_policies_in_row", p.policy_count == 0, "policy_count is 0, so no reserve is held.")
    if stated(p, "paid_to_date").any():
        why = "is paid to a date before its issue"
        audit.refuse(p.paid_to_date < p.issue_date, "Bad date", why, "paid_to_date", "Correct it, or leave it blank.")


def check_product(audit: Audit, name: str, plan: Plan, date: dt.date) -> None:
    """For the policies of one plan: the columns that its product needs, and those that it cannot use."""
    p, product = audit.policies, str(getattr(plan, "product", "")).replace("_", " ")
    read = columns_of_product(plan)
    if isinstance(plan, LifePlan):  # `check_lives` sees to these
        read |= {"joint_age", "joint_sex"}
    for column in dict.fromkeys(column for columns in READ_BY.values() for column in columns if column not in read):
        if column in DESCRIPTIVE:
            audit.doubt("column_not_used", stated(p, column), f"{column} is not used by its plan.")
        else:
            why = f"has a value that its plan {name} ({product}) cannot use"
            remedy = "Check the plan. If the value is no benefit or debt of this policy, leave the cell blank."
            audit.refuse(stated(p, column), "Column not used", why, column, remedy)
    needed = {
        "face_amount": isinstance(plan, LifePlan),
        "annual_premium": isinstance(plan, LifePlan) & p.has_status("active")
        | (getattr(plan, "considerations", "") == "required"),
        "account_value": "account_value" in read,
        "annuity_payment": "annuity_payment" in read,
    }
    for column, needs in needed.items():
        audit.refuse(np.isnan(getattr(p, column)) & needs, "Missing value", f"({product}) has no {column}", column)
    if isinstance(plan, LifePlan):
        audit.refuse(
            (p.face_amount == 0) & (p.paid_up_additions == 0), "Missing value", "has a face amount of 0", "face_amount"
        )
        _check_paid_to(audit, plan, date)
        _check_original_issue(audit)
    else:
        for column in (*LIFE, "original_issue_date"):
            audit.doubt("column_not_used", stated(p, column), f"{column} is not used by its plan.")
    if not has_two_lives(plan):
        _check_deaths(audit, plan, date)
    for by_policy in within(plan, PolicyColumn):
        with audit.faults.gather():
            by_policy.of(p, blank=0.0)
    if isinstance(plan, TraditionalPlan):
        _check_traditional(audit, plan)
    if isinstance(plan, UniversalPlan) and (refunds := refunds_of(plan)):
        with audit.faults.gather():
            paid_so_far(refunds, p, completed_months(p.issue_date, np.datetime64(date, "D")))


def columns_of_product(plan: Plan) -> set[str]:
    """Those of `READ_BY` that this plan reads."""
    terms = (plan, getattr(plan, "secondary_guarantee", None))
    kinds = [kind for kind in READ_BY for part in terms if isinstance(part, kind)]
    own_rates = FUNDS if isinstance(plan, UniversalPlan) and plan.credited_rate_by_policy else ()
    return {*own_rates, *(column for kind in kinds for column in READ_BY[kind])}


def stated(policies: Policies, column: str) -> Mask:
    """Where a column says something: extracts fill the columns that do not apply with blanks or zeros."""
    values, default = getattr(policies, column), COLUMNS[column].default
    values = values[:1] if values.strides == (0,) else values
    given = (values == values) if means_nothing(default) or default is ... else values != default
    given = given & (values != 0) if values.dtype.kind == "f" else given
    return given if len(given) == len(policies) else np.full(len(policies), given.any())


def _check_deaths(audit: Audit, plan: Plan, date: dt.date) -> None:
    p, income = audit.policies, plan if isinstance(plan, ImmediateAnnuity) else None
    read = {"death_date": income is not None, "joint_death_date": income and income.survivor_share is not None}
    for column in filter(lambda column: stated(p, column).any(), read):
        died = getattr(p, column)
        if read[column]:
            remedy = f"Correct it, or leave it blank for one who is alive, as codes.{column} can for a false date."
            audit.refuse(died < p.issue_date, "Bad date", f"has a {column} before its issue", column, remedy)
        else:
            audit.doubt(
                "death_not_valued",
                (p.issue_date <= died) & (died <= np.datetime64(date, "D")),
                f"it has a {column}, which its plan does not use. It is valued as if no one had died.",
                UNVALUED_DEATHS[column],
            )


def _check_original_issue(audit: Audit) -> None:
    p = audit.policies
    if stated(p, "original_issue_date").any():
        remedy = "For a conversion, issue_date is the day of the conversion. For any other policy, leave it blank."
        for bad, why in (
            (p.original_issue_date > p.issue_date, "after its issue_date"),
            (p.original_issue_date < add_months(p.issue_date, -12 * (p.issue_age + 1)), "before the insured's birth"),
        ):
            audit.refuse(bad, "Bad date", f"has an original_issue_date {why}", "original_issue_date", remedy)


def _check_traditional(audit: Audit, plan: TraditionalPlan) -> None:
    p = audit.policies
    if plan.has_modal_loading:
        try:
            plan.modal_terms(p)
        except InputError as error:  # the later checks need every policy's premium
            audit.faults.add(error.problems)
            audit.sound[:] = False
    if plan.product == "term":
        why, remedy = "is term insurance with dividends on deposit", "Hold the deposit apart, and leave the cell blank."
        audit.refuse(stated(p, "dividend_deposits"), "Not supported", why, "dividend_deposits", remedy)
        fact, remedy = (
            "it has a dividend_option, and term has no dividends.",
            "If it is paid none, leave the cell blank.",
        )
        audit.doubt("dividends_incomplete", stated(p, "dividend_option"), fact, remedy)
    extended = p.has_status("extended_term")
    audit.refuse(
        extended & np.isnat(p.term_end_date), "Missing value", "is on extended term with no end", "term_end_date"
    )
    for column in ("term_end_date", "pure_endowment"):
        why = f"has a {column} and is not on extended term"
        remedy = "Check its status. If that is right, leave the cell blank: those on extended term need the column."
        audit.refuse(stated(p, column) & ~extended, "Column not used", why, column, remedy)
    if plan.premium_rates is None:
        audit.refuse(
            p.has_status("active") & (p.annual_premium == 0),
            "Missing value",
            "has a premium of 0, and its plan has no premium_rates",
            "annual_premium",
            "Give the premium that was set at issue, even if no more is due. If it is paid up, give that status.",
        )


def _check_paid_to(audit: Audit, plan: LifePlan, date: dt.date) -> None:
    dated = stated(audit.policies, "paid_to_date")
    if not isinstance(plan, TraditionalPlan) or not dated.any():
        return
    p, today = audit.policies, np.datetime64(date, "D")
    paid_to = np.where(dated, p.paid_to_date, today)
    period = 12 // p.premium_mode
    due = add_months(p.issue_date, completed_months(p.issue_date, paid_to + 3) // period * period)
    paying = dated & p.has_status("active")
    audit.doubt(
        "paid_to_between_due_dates",
        paying & (np.abs((paid_to - due).astype(np.int64)) > 3),
        "paid_to_date is not a due date of the premium mode. The nearest due date is used.",
    )
    ends = plan.premium_years or (plan.premium_to_age or 999) - p.issue_age
    owing = paying & (paid_to + 3 < add_months(p.issue_date, 12 * ends))
    audit.doubt(
        "long_arrears",
        owing & (paid_to < today - GRACE_DAYS) & np.isnat(p.disabled_date),
        f"premiums are over {GRACE_DAYS} days in arrears. It is valued as in force.",
        "See whether it has lapsed.",
    )
