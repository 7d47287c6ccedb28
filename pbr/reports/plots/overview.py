"""A whole valuation in one picture."""

from matplotlib.figure import Figure

from pbr.reports.plots import style
from pbr.reports.plots.fans import assets, rates
from pbr.reports.plots.groups import components
from pbr.reports.plots.tails import distribution
from pbr.results.printing.wording import dollars
from pbr.results.results import Results


def overview(results: Results, group: str | None = None) -> Figure:
    """The components by group, and one group's scenario reserves, rates and assets if it has them."""
    if group is None and not results.stochastic_groups:
        return components(results)
    with style.figure((11.0, 7.6)) as figure:
        grid = figure.add_gridspec(2, 2)
        axes = [figure.add_subfigure(grid[place]).add_subplot() for place in range(4)]
        components(results, ax=axes[0])
        distribution(results, group, ax=axes[1])
        rates(results, group, ax=axes[2])
        assets(results, group, ax=axes[3])
        heading = f"Reserve at {results.attrs['valuation_date']}: {dollars(results.reserve)}"
        figure.suptitle(heading, size=13, weight="bold")
    return figure
