"""How the company's credited rates and the policyholders' lapses follow a scenario (VM-20 §7.C, §9.D)."""

from typing import Annotated, Any, Literal, Self

from pydantic import BeforeValidator, Field, model_validator

from pbr.arrays import Floats
from pbr.files.settings import Section
from pbr.products.economy import Economy, effective
from pbr.tables.fields import ZERO, Factors, Interest, Yields, default, in_range
from pbr.tables.rates import RateTable

Maturity = Annotated[float, Field(strict=True, ge=0.25, le=30)]


def _rate_or(word: str) -> BeforeValidator:
    """Gives one message, where a union would give one for each of its sides."""

    def check(given: Any) -> Any:
        if isinstance(given, bool) or not (given == word or isinstance(given, int | float)):
            raise ValueError(f'Give a yearly rate, as 0.04 for 4%, or "{word}".')
        return given if given == word else float(in_range(given, "interest"))

    return BeforeValidator(check)


RateOrDeclared = Annotated[float | Literal["declared"], _rate_or("declared")]
RateOrDividend = Annotated[float | Literal["dividend"], _rate_or("dividend")]


class Crediting(Section):
    """A rate declared at the start of each projection year: a reference rate less `spread`.

    The market rule's reference is the Treasury yield at `maturity`, and needs one pass. The portfolio rule's is the
    modeled portfolio's net book yield, found by iterating liabilities and assets from the market rule's answer. The
    level rule holds `current_rate` in every year, and a bare number is short for it.
    """

    rule: Literal["market", "portfolio", "level"] = "market"
    maturity: Maturity = 10.0
    spread: Interest = 0.0
    current_rate: Interest | None = None
    """The rate already declared for the first year."""
    speed: Annotated[float, Field(strict=True, gt=0, le=1)] = 1.0
    """The share of the gap to its target that the rate closes each year."""

    @model_validator(mode="before")
    @classmethod
    def _bare_rate(cls, given: Any) -> Any:
        if isinstance(given, dict) and given.keys() & {"rate", "level", "credited_rate"}:
            raise ValueError("For a level rate, write it alone, as crediting = 0.04 for 4%.")
        return {"rule": "level", "current_rate": given} if isinstance(given, int | float) else given

    @model_validator(mode="after")
    def _has_its_level(self) -> Self:
        if self.rule == "level" and self.current_rate is None:
            raise ValueError('rule = "level" needs current_rate, which it holds in every year.')
        return self

    def declared(self, economy: Economy) -> Floats:
        """The yearly effective rate for each projection year and scenario, before any guarantee."""
        if self.rule == "portfolio" and economy.earned is not None:
            rates = economy.earned - self.spread
        else:
            rates = effective(economy.yields(self.maturity, every=12)[:-1]) - self.spread
        if self.current_rate is not None:
            rates[: len(rates) if self.rule == "level" else 1] = self.current_rate
        for year in range(1, len(rates) if self.speed < 1 else 0):
            rates[year] = rates[year - 1] + self.speed * (rates[year] - rates[year - 1])
        return rates


class DynamicLapse(Section):
    """Lapses move with a competitor's rate (the Treasury at `maturity`, less `spread`) against the credited rate."""

    maturity: Maturity = 5.0
    spread: Yields = default(ZERO)
    threshold: Yields = default(ZERO)
    """A gap within this, either way, changes nothing."""
    per_point: Factors
    """The change in the lapse multiple for each 1% of gap beyond the threshold."""
    least: Factors = default(RateTable.constant(0.5))
    most: Factors = default(RateTable.constant(3.0))
    against: RateOrDividend | None = None
    """Whole life and endowments have dynamic lapses only with this: the rate that stands for a credited rate."""
    return_years: Annotated[float, Field(strict=True, ge=0.25, le=10)] | None = None
    """A variable plan has dynamic lapses only with this: the time over which its fund's return is averaged."""

    @model_validator(mode="after")
    def _brackets_one(self) -> Self:
        if not self.least.values.max() <= 1 <= self.most.values.min() or self.threshold.values.min() < 0:
            raise ValueError("least must be at most 1, most at least 1, and threshold not negative.")
        return self

    @property
    def varies(self) -> bool:
        """Whether its figures differ by policy or by year."""
        return any(table.keys for table in (self.threshold, self.per_point, self.least, self.most))

    def competitor(self, economy: Economy) -> Floats:
        """By month and scenario. A spread that differs by policy or by year is not yet taken off."""
        return effective(economy.yields(self.maturity)[:-1]) - (0.0 if self.spread.keys else self.spread.values[0])
