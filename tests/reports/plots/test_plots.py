import io

import matplotlib
import numpy as np
import pytest
from matplotlib.figure import Figure

from pbr.errors import InputError
from pbr.reports import plots
from pbr.reports.plots.style import Money
from tests.results.stores import MATH, company, excluded, formulaic, one_scenario

OF_A_TAIL = ("distribution", "cte_curve", "convergence", "rates", "assets", "cash_flows", "deficiency_years", "drivers")


def lines(figure):
    return {line.get_label(): line for line in figure.axes[0].lines}


def starting(figure, label):
    return next(line for name, line in lines(figure).items() if name.startswith(label))


def test_the_distribution_counts_every_scenario_and_marks_the_three_reserves():
    results = company()
    figure, row = plots.distribution(results, "ulsg"), results.summary.sel(group="ulsg")
    assert [patch.get_data().values.sum() for patch in figure.axes[0].patches] == pytest.approx([45, 13.5])
    for label, name in (("NPR", "npr"), ("DR", "deterministic_reserve"), ("SR", "stochastic_reserve")):
        assert starting(figure, label).get_xdata()[0] == float(row[name])


def test_the_worst_path_of_discounted_assets_falls_by_its_reserve():
    results = company()
    reserves = results.tail("ulsg").reserves
    path = lines(plots.assets(results, "ulsg"))[f"Worst: no. {reserves.idxmax()}"].get_ydata()
    assert path[0] - path.min() == pytest.approx(reserves.max())


def test_net_cash_flow_and_investment_income_move_the_assets():
    results = company()
    assets, net, income = (
        starting(figure, "Worst").get_ydata()
        for figure in (
            plots.assets(results, "ulsg", discounted=False),
            plots.cash_flows(results, "ulsg"),
            plots.cash_flows(results, "ulsg", kind="investment_income"),
        )
    )
    assert np.diff(assets) == pytest.approx(net + income, abs=1e-3)


def test_the_deterministic_plot_nets_to_the_stored_cash():
    results = company()
    cash = results.deterministic.sel(group="term", segment="general")
    net = lines(plots.deterministic(results, "term"))["Net"].get_ydata()
    assert net.sum() == pytest.approx(cash["opening_cash"].values.sum() + cash["closing_cash"].values.sum())


def test_the_longest_exclusion_bar_is_the_ratio():
    results = company()
    widths = [bar.get_width() for bar in plots.exclusion(results, "ulsg").axes[0].patches]
    assert (len(widths), widths[8]) == (16, 0)
    assert max(widths) == pytest.approx(float(results.exclusion["ratio"].sel(group="ulsg")))


def test_components_that_were_not_computed_have_no_bar():
    ax = plots.components(excluded()).axes[0]
    assert [text.get_text().split()[0] for text in ax.texts] == ["NPR", "DR", "Floor"]
    assert sum("governs" in text.get_text() for text in ax.texts) == 1


def test_a_waterfall_starts_each_step_where_the_last_ended():
    ax = plots.waterfall(["Opening", "Up", "Down"], [100, 30, -150], total="End").axes[0]
    assert [(bar.get_x(), bar.get_width()) for bar in ax.patches] == [(0, 100), (100, 30), (130, -150), (0, -20)]
    assert [text.get_text() for text in ax.texts] == ["$100", "+$30", "−$150", "−$20"]
    assert ax.get_xlabel() == ""
    assert "not start at zero" in plots.waterfall(["Opening", "Up"], [1000, 1]).axes[0].get_xlabel()
    for labels, amounts in ((["a"], [1, 2]), (["a", "b"], [1, np.nan]), ([], [])):
        with pytest.raises(InputError):
            plots.waterfall(labels, amounts)


def test_user_text_is_never_mathematics_even_on_the_callers_axes():
    before, own = dict(matplotlib.rcParams), Figure()
    plots.waterfall([MATH, "$a$"], [1, 2], title=MATH, ax=own.add_subplot())
    for figure in (own, plots.components(company()), plots.rates(company(), MATH)):
        figure.savefig(io.BytesIO(), format="svg")  # as mathematics, the name would not parse
    assert dict(matplotlib.rcParams) == before


def test_money_ticks_share_a_unit_and_can_be_told_apart():
    assert Money().format_ticks([-5e5, 0, 5e5, 1e6]) == ["−$0.5M", "$0", "$0.5M", "$1.0M"]
    assert Money().format_ticks([2.001e9, 2.0015e9]) == ["$2.0010B", "$2.0015B"]
    assert Money().format_ticks([0, 2.5, 5]) == ["$0", "$2.50", "$5.00"]


@pytest.mark.filterwarnings("error")
@pytest.mark.parametrize("name", OF_A_TAIL)
def test_a_plot_of_a_tail_copes_with_none(name):
    plot = getattr(plots, name)
    assert plot(one_scenario())._repr_png_().startswith(b"\x89PNG")
    assert plot(company(), "term").axes[0].get_title("left").endswith(": term")
    with pytest.raises(InputError, match="under VM-20"):
        plot(formulaic())


def test_the_overview_has_as_many_panels_as_the_result_allows():
    assert (len(plots.overview(company()).axes), len(plots.overview(formulaic()).axes)) == (4, 1)
