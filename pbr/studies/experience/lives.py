"""Which rows of a history are studied, and what weights them. No row is left out in silence."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

import numpy as np

from pbr.arrays import Mask
from pbr.errors import InputError, Problem
from pbr.experience.history import History
from pbr.experience.spelling import folded, outline, respelt, spelt_alike, spelt_as
from pbr.inputs.experience.claims import check_claims
from pbr.inputs.experience.expected import Expected
from pbr.inputs.experience.history import HistoryFiles
from pbr.inputs.experience.rows import some_rows
from pbr.inputs.experience.second_lives import check_second_lives
from pbr.notices import Notice
from pbr.studies.experience.refusal import refuse

ANNUITY_AMOUNTS = ("annuity_payment", "account_value")
NO_AMOUNT = "none"
PLANS_SHOWN = 40


@dataclass(frozen=True, eq=False)
class Studied:
    history: History
    """Every row, with its plan and class as the expected rates spell them."""
    rows: Mask
    annuitants: bool
    amount: str | None
    notices: list[str]

    @property
    def plans(self) -> list[str]:
        return np.unique(self.history.plan[self.rows]).tolist()


def choose(files: HistoryFiles, expected: Expected, plans: Sequence[str], amount: str | None) -> Studied:
    """Insured lives, if any row of the plans has a face amount and no other amount is asked for; or else annuitants."""
    if amount not in (None, *ANNUITY_AMOUNTS, NO_AMOUNT):
        refuse(f"--amount is {amount!r}.", f"Choose from {', '.join(ANNUITY_AMOUNTS)} and {NO_AMOUNT}.")
    plan, of_plans = respelt("plan", files.history.plan, expected.codes("plan"))
    risk_class, of_classes = respelt("risk_class", files.history.risk_class, expected.codes("risk_class"))
    history = replace(files.history, plan=plan, risk_class=risk_class)
    asked = _of_plans(history, plans, expected.codes("plan"))
    insured = history.face_amount > 0
    by_face = amount is None and bool((asked & insured).any())
    rows = asked & (insured if by_face else ~insured)
    if not rows.any():
        remedy = 'If these are annuitants, give the history ignore = ["face_amount"], under its own heading.'
        refuse("--amount is for annuitants, and every row has a face amount.", remedy)
    notices: list[str] = [*of_plans, *of_classes, *_left_out(history, asked & ~rows, by_face)]
    notices += [notice for name in ("plan", "risk_class") for notice in spelt_alike(name, getattr(history, name)[rows])]
    notices += [notice for name, values in files.labels.items() for notice in spelt_alike(name, values[rows])]
    notices += _near_plans(history, asked, expected.codes("plan"))
    if by_face:
        notices += check_claims(history.take(rows & (history.claim_amount > 0)))
        notices += _of_two_lives(history, rows, expected)
    if by_face and not expected.generational:
        if files.passed_over:
            notices.append(f"A column that this study does without is not read, for a fault: {files.passed_over[0]}")
        return Studied(history, rows, False, "face_amount", notices)

    if files.passed_over:
        raise InputError(*files.passed_over)
    lives = history.take(rows)
    weight = "face_amount" if by_face else _weight(lives, amount)
    if amount is None and weight is None and not files.has_faces:
        _refuse_insured_lives(lives, expected)
    notices += [*check_second_lives(lives, files.sheets), *_weightless(lives, weight)]
    return Studied(history, rows, True, weight, notices)


def _of_plans(history: History, plans: Sequence[str], declared: set[str]) -> Mask:
    """A plan takes in its other spellings, but not one that the expected rates name as a plan of its own."""
    known = np.unique(history.plan).tolist()
    wanted = []
    for plan in (spelt_as(plan, declared) for plan in plans):
        alike = [name for name in known if folded(name) == folded(plan)]
        alike = [name for name in alike if name == plan or not {name, plan} <= declared]
        if not alike:
            listed = ", ".join(known[:PLANS_SHOWN]) + " and others" * (len(known) > PLANS_SHOWN)
            refuse(f"The history has no plan {plan!r}.", f"Its plans are {listed}.")
        wanted += alike
    return np.isin(history.plan, wanted if plans else known)


def _near_plans(history: History, asked: Mask, declared: set[str]) -> Iterator[Notice]:
    """The plans that --plan leaves out, though they differ from one of its own only by punctuation or zeros."""
    if asked.all():
        return
    taken = np.unique(history.plan[asked]).tolist()
    near = [
        name
        for name in np.unique(history.plan[~asked]).tolist()
        if any(outline(name) == outline(plan) and not {name, plan} <= declared for plan in taken)
    ]
    if near:
        rows = np.isin(history.plan, near)
        yield Notice(
            "codes_spelt_alike",
            f"{some_rows(history, rows)} are left out by --plan, with {_deaths(history, rows)}, though their plan is "
            f"spelt much like one that is studied: {', '.join(map(repr, near[:PLANS_SHOWN]))}.",
            "If they are the same plan, give --plan for each, or map one to the other with the option codes.plan.",
        )


def _of_two_lives(history: History, rows: Mask, expected: Expected) -> Iterator[Notice]:
    if (rows := rows & np.isin(history.plan, list(expected.two_life_plans))).any():
        fact = f"{some_rows(history, rows)} are of plans on two lives, and each row is set against one life's rates."
        remedy = "Give each life a row of its own, with its own death, or leave those plans out with --plan."
        yield Notice("second_life_ignored", fact, remedy, np.unique(history.plan[rows]).tolist())


def _left_out(history: History, rows: Mask, by_face: bool) -> Iterator[Notice]:
    if rows.any():
        why = "no face amount" if by_face else "a face amount"
        remedy = "If they are insured lives, study them without --amount."
        if by_face:
            remedy = (
                "Give an ended policy the face that it had in force. Study annuitants apart, with --plan or --amount."
            )
        fact = f"{some_rows(history, rows)} have {why} and are left out of the study, with {_deaths(history, rows)}."
        yield Notice("history_rows_left_out", fact, remedy, np.unique(history.plan[rows]).tolist())


def _weight(annuitants: History, amount: str | None) -> str | None:
    """By default, the amount that the most rows have."""
    if amount == NO_AMOUNT:
        return None
    filled = {name: int((getattr(annuitants, name) > 0).sum()) for name in ANNUITY_AMOUNTS}
    if amount and not filled[amount]:
        remedy = f"""Name the file's own with columns = {{ {amount} = "Its Heading" }}, or give --amount none."""
        refuse(f"No annuitant has any {amount}.", remedy)
    best = amount or max(filled, key=filled.__getitem__)
    return best if filled[best] else None


def _refuse_insured_lives(lives: History, expected: Expected) -> None:
    """With no amount and no other sign of annuitants, a face amount under an unknown heading is likelier."""
    for plan in np.unique(lives.plan).tolist():
        if plan not in expected.annuity_plans and expected.of_insured_lives(plan):
            remedy = (
                """Add it, or name the file's own with columns = { face_amount = "Its Heading" }. """
                "For annuitants, give annuity_payment or account_value, or count them with --amount none."
            )
            raise InputError(Problem("Missing column", "There is no face_amount.", lives.file[0], remedy=remedy))


def _weightless(annuitants: History, weight: str | None) -> Iterator[Notice]:
    """Admin systems often clear the amount of a contract that has ended."""
    if weight and (rows := ~(getattr(annuitants, weight) > 0)).any():
        yield Notice(
            "history_rows_left_out",
            f"{some_rows(annuitants, rows)} have no {weight}. They are counted, but left out of the results by amount, "
            f"with {_deaths(annuitants, rows)}.",
            "Give an ended contract the amount that it had in force. Study incomes and funds apart, with --plan.",
            np.unique(annuitants.plan[rows]).tolist(),
        )


def _deaths(history: History, rows: Mask) -> str:
    count = int((rows & (history.termination_cause == "death")).sum())
    return "1 death" if count == 1 else f"{count:,} deaths"
