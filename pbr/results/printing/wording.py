"""The names of figures, and amounts as people read them."""

import math

ABSENT, MINUS = "–", "−"
COMPONENTS = {
    "npr": "net premium reserve",
    "deterministic_reserve": "deterministic reserve",
    "stochastic_reserve": "stochastic reserve",
    "crvm_floor": "formulaic floor",
}
SHORT = {"npr": "NPR", "deterministic_reserve": "DR", "stochastic_reserve": "SR", "crvm_floor": "Floor"}
UNITS = ((1e9, "B"), (1e6, "M"), (1e3, "K"), (1.0, ""))


def whole(amount: float | None, *, signed: bool = False, symbol: str = "") -> str:
    """To the nearest one. What was not computed is a dash."""
    if amount is None or not math.isfinite(amount):
        return ABSENT
    return f"{_sign(round(amount), signed)}{symbol}{abs(round(amount)):,}"


def dollars(amount: float | None, *, signed: bool = False) -> str:
    return whole(amount, signed=signed, symbol="$")


def brief(amount: float, *, signed: bool = False) -> str:
    """To three figures: $1.23M."""
    if not math.isfinite(amount) or abs(amount) < 999.5:
        return dollars(amount, signed=signed)
    rounded = float(f"{abs(amount):.3g}")
    unit, letter = unit_of(rounded)
    places = max(2 - int(math.log10(rounded / unit)), 0)
    return f"{_sign(amount, signed)}${rounded / unit:,.{places}f}{letter}"


def percent(share: float, places: int = 1, *, signed: bool = False) -> str:
    if not math.isfinite(share):
        return ABSENT
    return f"{_sign(round(share, places + 2), signed)}{abs(share):.{places}%}"


def unit_of(amount: float) -> tuple[float, str]:
    return next((unit for unit in UNITS if abs(amount) >= unit[0]), UNITS[-1])


def cte_name(level: float) -> str:
    return f"CTE {level * 100:g}"


def counted(count: float, one: str, many: str = "") -> str:
    return f"{whole(count)} {one if count == 1 else many or one + 's'}"


def _sign(amount: float, signed: bool) -> str:
    return MINUS if amount < 0 else "+" if signed and amount > 0 else ""
