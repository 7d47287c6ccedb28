"""The Academy generator's nine funds (AIRG 7.1). Arrays are by month and scenario."""

from typing import NamedTuple

import numpy as np

from scenarios.source import MATURITIES, Floats, Funds


class Volatility(NamedTuple):
    target: float
    pull: float
    sigma: float
    opening: float
    lowest: float
    highest_before_shock: float
    highest_after_shock: float


class Equity(NamedTuple):
    volatility: Volatility
    drift: tuple[float, float, float]
    """The annual drift is a quadratic in the volatility, constant first."""
    test_median: float
    test_volatility: float


class Bond(NamedTuple):
    maturity: float
    spread: float
    duration: float
    volatility: float


# fmt: off
EQUITIES = {
    "US":    Equity(Volatility(0.12515, 0.35229, 0.32645, 0.1476, 0.0305, 0.30, 0.7988), (0.055, 0.560, -0.90), 0.0754, 0.1510),  # noqa: E501
    "INT":   Equity(Volatility(0.14506, 0.41676, 0.32634, 0.1688, 0.0354, 0.30, 0.4519), (0.055, 0.466, -0.90), 0.0774, 0.1703),  # noqa: E501
    "SMALL": Equity(Volatility(0.16341, 0.36320, 0.35789, 0.2049, 0.0403, 0.40, 0.9463), (0.055, 0.670, -0.95), 0.0792, 0.2044),  # noqa: E501
    "AGGR":  Equity(Volatility(0.20201, 0.35277, 0.34302, 0.2496, 0.0492, 0.55, 1.1387), (0.055, 0.715, -1.00), 0.0818, 0.2508),  # noqa: E501
}
BONDS = {
    "MONEY":  Bond(0.25, -0.00445, -0.07148, 0.00370),
    "INTGOV": Bond(7.00, -0.00153,  3.65043, 0.05239),
    "LTCORP": Bond(10.0,  0.00704,  5.81293, 0.08282),
}
# The lower triangle, in the order of the draws: each equity fund's volatility and return, then the bond funds.
CORRELATIONS = (
    (1,),
    (-.249, 1),
    (.318, -.046, 1),
    (-.082, .630, -.157, 1),
    (.625, -.123, .259, -.063, 1),
    (-.169, .829, -.050, .515, -.276, 1),
    (.309, -.136, .236, -.098, .377, -.142, 1),
    (-.183, .665, -.074, .558, -.180, .649, -.284, 1),
    (.023, -.120, -.066, -.105, .034, -.106, .026, .034, 1),
    (.075, .192, .034, .130, .028, .067, .006, -.091, .047, 1),
    (.080, .393, .044, .234, .054, .267, .045, -.002, -.028, .697, 1),
)
# fmt: on
BLENDS = {"FIXED": {"INTGOV": 0.65, "LTCORP": 0.35}, "BALANCED": {"US": 0.6, "FIXED": 0.4}}
FACTORS = len(CORRELATIONS)


def stochastic_wealth(draws: Floats, treasury: Floats, funds: Funds) -> Floats:
    """Wealth (month, fund, scenario) from independent normal `draws` (month, factor, scenario)."""
    from scenarios import generator_kernel

    months, _, count = draws.shape
    shocks = np.zeros((FACTORS, months, count))
    lower = np.array([[*row, *[0.0] * (FACTORS - len(row))] for row in CORRELATIONS])
    generator_kernel.correlate(draws, np.linalg.cholesky(lower + np.tril(lower, -1).T), shocks)
    returns = {}
    for index, (name, fund) in enumerate(EQUITIES.items()):
        sigma, (a, b, c) = np.empty((months, count)), fund.drift
        generator_kernel.log_volatilities(shocks[2 * index], tuple(fund.volatility), sigma)
        np.exp(sigma, out=sigma)
        returns[name] = np.exp((a + b * sigma + c * sigma**2) / 12 + sigma * shocks[2 * index + 1] / 12**0.5) - 1
    for index, (name, bond) in enumerate(BONDS.items(), 2 * len(EQUITIES)):
        returns[name] = _bond_return(bond, treasury, shocks[index])
    return _wealth(returns, funds)


def shocked_wealth(equity_shocks: Floats, treasury: Floats, funds: Funds) -> Floats:
    """Wealth in the 16 test scenarios, where equities have a fixed volatility and bonds follow the yields alone."""
    returns = {
        name: (1 + fund.test_median) ** (1 / 12) - 1 + equity_shocks * fund.test_volatility / 12**0.5
        for name, fund in EQUITIES.items()
    }
    return _wealth(returns | {name: _bond_return(bond, treasury, 0.0) for name, bond in BONDS.items()}, funds)


def _bond_return(bond: Bond, treasury: Floats, shocks: Floats | float) -> Floats:
    yields = treasury[:, MATURITIES.index(bond.maturity)]
    last, now = yields[:-1], yields[1:]
    # 0.08333 is the workbook's twelfth.
    return 0.08333 * (last + bond.spread) + bond.duration * (last - now) + bond.volatility * np.sqrt(last) * shocks


def _wealth(returns: dict[str, Floats], funds: Funds) -> Floats:
    for name, shares in BLENDS.items():
        returns[name] = np.add(*(share * returns[part] for part, share in shares.items()))
    months, count = returns["US"].shape
    wealth = np.ones((months + 1, len(funds), count))
    for column, name in enumerate(funds):
        np.cumprod(1 + returns[name], axis=0, out=wealth[1:, column])
    return wealth
