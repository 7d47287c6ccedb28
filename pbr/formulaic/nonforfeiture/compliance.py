"""Whether a plan's own basis and scale of cash values meet the nonforfeiture law."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from pbr.arrays import Mask, first_years
from pbr.formulaic.nonforfeiture.adjusted_premiums import Guarantees
from pbr.formulaic.nonforfeiture.cash_values import adjusted_premiums, guarantees, minimum_cash_values
from pbr.formulaic.nonforfeiture.exemptions import exemption
from pbr.formulaic.nonforfeiture.progression import TOLERANCE, nonforfeiture_factors
from pbr.formulaic.present_values import Discounting
from pbr.law.calendar_rates import percent
from pbr.law.life import Standard
from pbr.law.life.weaker import ROUNDING
from pbr.products.traditional.plan import Schedule

HALF_A_CENT_PER_THOUSAND = 0.005 / 1000


@dataclass(frozen=True)
class Breach:
    rule: str
    rows: Mask
    example: str
    """The fault of the first of these policies."""


def breaches(schedule: Schedule, standard: Standard, has_cash_values: bool) -> list[Breach]:
    """The policies must be premium-paying ones or paid up by completion, with a nonforfeiture basis."""
    policy = guarantees(schedule, standard)
    bound = exemption(policy, standard, has_cash_values) == ""
    minimum, scale = minimum_cash_values(schedule, standard), schedule.cash_value
    scale = np.maximum(scale, schedule.endowment)
    offered = anniversaries_with_values(schedule, standard)
    short = offered & (scale < minimum - HALF_A_CENT_PER_THOUSAND * policy.average_amount()[:, None])
    found = list(_of_basis(standard, bound))
    if (rows := bound & short.any(axis=1)).any():
        row = rows.argmax()
        years = np.flatnonzero(short[row])
        example = (
            f"{scale[row, years[0]]:,.2f} on anniversary {years[0] + 1} is below the minimum of "
            f"{minimum[row, years[0]]:,.2f}; anniversaries that fall short: {len(years)}"
        )
        found.append(Breach("Minimum cash value", rows, example))
    # A scale that keeps this close to the minimum passes with factors of 100%.
    apart = offered & (np.abs(scale - minimum) > TOLERANCE * policy.average_amount()[:, None])
    tested = bound & standard.nonforfeiture_law.progression_rule & apart.any(axis=1) & has_cash_values
    if (rows := _uneven(policy, standard, scale, offered, tested)).any():
        row, basis = rows.argmax(), standard.nonforfeiture
        example = (
            f"on {basis.table[row]} at {percent(basis.interest[row])}, no permitted nonforfeiture factors come within "
            "0.2% of the insurance on every anniversary. If the policy names another basis, state it in its plan"
        )
        found.append(Breach("Progression of cash values", rows, example))
    return found


def anniversaries_with_values(schedule: Schedule, standard: Standard) -> Mask:
    """Subsection (a)(2), (4): from the third (industrial: fifth), or once paid up; and any other with a value."""
    first = 5 if standard.coverage.plan.business == "industrial" else 3
    anniversary = np.arange(schedule.cash_value.shape[1]) + 1
    required = anniversary >= np.minimum(first, schedule.premium_years)[:, None]
    return (required | (schedule.cash_value > 0)) & first_years(schedule.years, len(anniversary))


def _of_basis(standard: Standard, bound: Mask) -> Iterator[Breach]:
    law = standard.nonforfeiture_law
    basis, most = law.basis, law.maximum_interest
    if (rows := bound & (basis.interest > most + ROUNDING)).any():
        row = rows.argmax()
        yield Breach("Interest", rows, f"{percent(basis.interest[row])} is above the maximum of {percent(most[row])}")
    if (rows := bound & law.other_table).any():
        row = rows.argmax()
        yield Breach("Mortality", rows, f"{basis.table[row]} is not a form of the legal table, {law.legal_table[row]}")
    if (rows := bound & (law.method != law.legal_method)).any():
        yield Breach("Method", rows, f"the law of its date requires the {law.legal_method[rows.argmax()]} method")
    heavier = (law.extended_term.q > law.heaviest_extended_term.q + ROUNDING).any(axis=1)
    if (rows := bound & heavier).any():
        stated, limit = (one.table[rows.argmax()] for one in (law.extended_term, law.heaviest_extended_term))
        yield Breach("Extended term mortality", rows, f"{stated} has rates above those of {limit}")


def _uneven(policy: Guarantees, standard: Standard, scale: np.ndarray, offered: Mask, tested: Mask) -> Mask:
    """The progression test, run once for policies that are alike per unit of insurance."""
    adjusted, rows = adjusted_premiums(policy, standard), np.flatnonzero(tested)
    uneven = np.zeros(len(tested), dtype=bool)
    if not len(rows):
        return uneven
    per_unit = np.hstack([scale, adjusted, policy.benefits])[rows] / policy.average_amount()[rows, None]
    _, firsts, index = np.unique(per_unit.round(9), axis=0, return_index=True, return_inverse=True)
    fails = [
        nonforfeiture_factors(_one(policy, row), adjusted[row], scale[row], offered[row]) is None
        for row in rows[firsts]
    ]
    uneven[rows] = np.array(fails)[index]
    return uneven


def _one(policy: Guarantees, row: int) -> Guarantees:
    basis, arrays = policy.discounting, (policy.years, policy.death_benefit, policy.endowment, policy.premium)
    discounting = Discounting(basis.carry[[row]], basis.survival[[row]], basis.claim[[row]])
    return Guarantees(discounting, *(array[[row]] for array in arrays))  # type: ignore[arg-type]
