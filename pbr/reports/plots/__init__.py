"""Figures of a result, in one style that prints well and needs no colour vision.

    pbr.plots.distribution(results, "ulsg").savefig("ulsg.png")

Each returns a matplotlib figure, or draws on the axes given as `ax`. With no group named, a plot of one group shows
the one with the largest stochastic reserve, and says so in its title.
"""

from pbr.reports.plots.adequacy import surplus
from pbr.reports.plots.fans import assets, cash_flows, rates
from pbr.reports.plots.groups import components, deterministic, exclusion
from pbr.reports.plots.holdings import asset_classes, durations
from pbr.reports.plots.overview import overview
from pbr.reports.plots.steps import waterfall
from pbr.reports.plots.tails import convergence, cte_curve, deficiency_years, distribution, drivers

__all__ = [
    "asset_classes",
    "assets",
    "cash_flows",
    "components",
    "convergence",
    "cte_curve",
    "deficiency_years",
    "deterministic",
    "distribution",
    "drivers",
    "durations",
    "exclusion",
    "overview",
    "rates",
    "surplus",
    "waterfall",
]
