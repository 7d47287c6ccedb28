"""Notices for a stated basis that is weaker than the legal minimum. It is still valued as stated."""

from collections.abc import Iterator

import numpy as np

from pbr.arrays import Floats, Mask
from pbr.errors import InputError
from pbr.law.bases import Basis
from pbr.law.calendar_rates import percent
from pbr.law.life.forms import WITH_SELECT_FACTORS, entry_of
from pbr.law.rulings import Ruling

ROUNDING = 1e-12
AS_STATED = "It is used as stated."


def higher_interest(key: str, stated: float, maximum: Floats, ruling: Ruling) -> Iterator[str]:
    for rule, rows in ruling.groups():
        for rate in np.unique(maximum[rows & (stated > maximum + ROUNDING)]):
            yield (
                f"{key} is {percent(stated)}, above the legal maximum of {percent(rate)} for some policies "
                f"({rule.cite}). {AS_STATED}"
            )


def other_table(stated: Basis, ruling: Ruling, preferred: bool = True) -> Mask:
    """Where the law names a table, and this is not a form of it or of a permitted alternative."""
    other = np.zeros(len(stated.years), dtype=bool)
    for rule, rows in ruling.groups():
        if rule.value is None:
            continue
        permitted = [rule.value, *rule.options]
        permitted += [f"{name} preferred" for name in permitted if preferred]
        for part in stated.parts:
            entry = entry_of(part)
            fits = entry is not None and entry.family in permitted
            if entry is not None and fits:
                fits = part.factors is None or entry.family == WITH_SELECT_FACTORS
            # The female table is permitted for females alone.
            wrong_sex = (part.lives.sex == "M") & (entry is not None and entry.sex == "F")
            other[part.rows] |= rows[part.rows] & (wrong_sex | (not fits))
    return other


def lighter_mortality(key: str, stated: Basis, legal: Basis, ruling: Ruling) -> Iterator[str]:
    """Another table is weaker if it gives a lower net single premium for the cover."""
    other = other_table(stated, ruling)
    if not other.any():
        return
    try:
        lighter = other & (
            _single_premium(stated.q, stated.interest) < _single_premium(legal.q, stated.interest) - ROUNDING
        )
    except InputError:
        yield f"{key} cannot be compared with the legal table, which does not cover some policies. {AS_STATED}"
        return
    for rule, rows in ruling.groups():
        if (rows & lighter).any():
            yield f"{key} is lighter than the legal minimum for some policies, {rule.value} ({rule.cite}). {AS_STATED}"


def weaker_method(key: str, stated: str, ruling: Ruling, needs_830: Mask) -> Iterator[str]:
    if stated == "net_level" and not needs_830.any():
        return
    for rule, rows in ruling.groups():
        permitted = stated in (rule.value, *rule.options, "net_level") or (stated, rule.value) == ("xxx", "crvm")
        if rule.value is not None and not permitted:
            minimum = f"{rule.value} ({rule.cite})"
        elif stated != "xxx" and (rows & needs_830).any():
            minimum = "xxx (Model 830 §3)"
        else:
            continue
        yield f"{key} is {stated}, which can give less than the legal method of some policies, {minimum}. {AS_STATED}"


def _single_premium(q: Floats, interest: Floats) -> Floats:
    v = 1 / (1 + interest[:, None])
    alive = np.cumprod(v * (1 - q), axis=1)
    return v[:, 0] * (q[:, 0] + (alive[:, :-1] * q[:, 1:]).sum(axis=1))
