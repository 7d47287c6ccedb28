"""The credibility of a company's mortality, by amount (VM-20 §9.C.5), and its sufficient data period (§9.C.7.b).

Both methods rest on three sums over every life and policy year, with amount b, exposure f and expected rate q:

    A = Σ b·f·q      B = Σ b²·f·q      C = Σ b²·f²·q²
"""

import math
from collections.abc import Mapping
from dataclasses import dataclass

from pbr.assumptions.mortality.margins import LEAST_CREDIBILITY_PCT, Method, grading_limits, whole_percent

# The widest error and the lowest probability that §9.C.5 allows: within 5%, 95% of the time.
RELATIVE_ERROR = 0.05
NORMAL_QUANTILE = 1.96
CLAIMS_OF_A_CREDIBLE_DURATION = 50


def standard_deviation(m: float, a: float, b: float, c: float) -> float:
    """σ of the actual-to-expected ratio m: σ² = Σ b²·f·m·q·(1 − f·m·q) / A² = (m·B − m²·C) / A²."""
    return math.sqrt(max(m * b - m * m * c, 0.0)) / a


def limited_fluctuation(m: float, sigma: float) -> float:
    """Z = min(1, r·m / (z·σ)). It is 0 where σ is: no claim, or so few lives that the variance has no estimate."""
    return min(1.0, RELATIVE_ERROR * m / (NORMAL_QUANTILE * sigma)) if sigma > 0 else 0.0


def buhlmann(a: float, b: float, c: float) -> float:
    """Z = A / (A + (1.09·B − 1.204·C) / (0.019604·A)). It is 0 where the variance has no positive estimate."""
    variance = 1.09 * b - 1.204 * c
    return a / (a + variance / (0.019604 * a)) if variance > 0 else 0.0


def last_credible_duration(claims: Mapping[int, float]) -> int:
    """D: the last policy year with 50 or more claims, whatever the years before it had; 0 if there is none."""
    return max((year for year, count in claims.items() if count >= CLAIMS_OF_A_CREDIBLE_DURATION), default=0)


@dataclass(frozen=True)
class Credibility:
    """A study's credibility by both methods, with the inputs that VM-31 §3.D.3.h asks for."""

    m: float
    a: float
    b: float
    c: float
    last_credible_duration: int

    @property
    def sigma(self) -> float:
        return standard_deviation(self.m, self.a, self.b, self.c)

    def by(self, method: Method) -> float:
        return buhlmann(self.a, self.b, self.c) if method == "buhlmann" else limited_fluctuation(self.m, self.sigma)

    def inputs(self, method: Method) -> dict[str, float]:
        if method == "buhlmann":
            return {"A": self.a, "B": self.b, "C": self.c}
        return {"r": RELATIVE_ERROR, "z": NORMAL_QUANTILE, "m": self.m, "sigma": self.sigma}

    def sufficient_data_period(self, method: Method) -> int:
        """S, in policy years; 0 if the company's rates are not credible enough to use."""
        if whole_percent(self.by(method)) < LEAST_CREDIBILITY_PCT:
            return 0
        return grading_limits(self.by(method), self.last_credible_duration).sufficient_data_period
