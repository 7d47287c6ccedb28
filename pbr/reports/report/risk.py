"""The section on the tail."""

from collections.abc import Callable, Iterator

from pbr.reports import plots
from pbr.reports.report.blocks import Block, Bullets, Heading, Pair, Picture
from pbr.reports.report.reserves import group_rows, taken_with
from pbr.results.printing.cells import (
    Percent,
)
from pbr.results.printing.table import Bold, PrintedTable
from pbr.results.printing.wording import counted, cte_name, dollars, percent
from pbr.results.results import Results
from pbr.results.stochastic.aggregation import benefit_table
from pbr.results.stochastic.tail import FEWEST_TO_CORRELATE, HALF_A_CENT, Tail, worst_scenarios

LEVELS = (0.0, 0.7, 0.9, 0.95, 0.98)


def tails(results: Results) -> Iterator[Block]:
    if not results.stochastic_groups:
        if any(results.summary["category"].values):
            yield "Every VM-20 group is excluded from the stochastic reserve, so no stochastic scenarios were run."
        return
    yield (
        "A scenario's reserve is the starting assets plus the greatest present value of a deficiency on that path. "
        "The stochastic reserve rests on CTE 70, the mean of the worst 30%. Intervals measure sampling error alone, "
        "and treat the scenarios as independent draws, which a picked subset is not. DPA is the deferred premium asset."
    )
    for group in results.stochastic_groups:
        tail = results.tail(group)
        yield Heading(f"Group {group}")
        if tail.flat:
            yield f"{tail.flat} {_to_the_reserve(results, tail)}"
        else:
            yield from _tail(results, tail)
    if len(results.stochastic_groups) > 1:
        yield Heading("Aggregation")
        yield Pair([benefit_table(results.aggregation())])


def _to_the_reserve(results: Results, tail: Tail) -> str:
    row = group_rows(results)[tail.group]
    steps = {
        "the amount for risks not modeled": row["additional_amount"],
        "PIMR": -row["pimr"],
        "the credit for unprojected YRT": -row["unprojected_yrt_credit"],
        "modco reserves and YRT assumed": row["unmodeled_reserve"],
        "the dividend liability": -row["dividend_liability"],
        "the phase-in": -row["stochastic_phase_in"],
    }
    made = [f"{name} ({dollars(amount, signed=True)})" for name, amount in steps.items() if abs(amount) >= 0.5]
    after = f"After {' and '.join(made)}, the" if made else "The"
    return f"{after} stochastic reserve is {dollars(row['stochastic_reserve'])}."


def _story(results: Results, tail: Tail) -> Bullets:
    count, worst = len(tail.reserves), tail.scenarios()
    cte = str(tail.cte()).replace(":", " is", 1)
    said = [f"On {counted(count, 'scenario')}, {cte}. {_to_the_reserve(results, tail)}"]
    if nil := int((tail.reserves < HALF_A_CENT).sum()):
        said.append(f"The scenario reserve is nil on {counted(nil, 'scenario')}.")
    years = worst.loc[worst["reserve"] >= HALF_A_CENT, "year"]
    early, late = years.quantile([0.25, 0.75], interpolation="nearest")
    when = f"year {early}" if early == late else f"years {early} to {late}"
    said.append(f"Of the {len(years):,} in the tail with a reserve, the middle half have their worst point in {when}.")
    if last := int((years == tail.years).sum()):
        said[-1] += f" For {last:,} it is the projection's last year, {tail.years}: they worsen to the very end."
    if count >= FEWEST_TO_CORRELATE and len(drivers := tail.drivers()):
        found, correlation = drivers.iloc[0], f"{drivers['correlation'].iloc[0]:+.2f}".replace("-", "−")
        said.append(
            f"Of the features measured, the one that goes most closely with the reserve is “{found.name}”: "
            f"{percent(found['tail'], 2)} in the tail against {percent(found['all'], 2)} in all scenarios, "
            f"with a rank correlation of {correlation}."
        )
    return Bullets(said)


def _tail(results: Results, tail: Tail) -> Iterator[Block]:
    def picture(plot: Callable[..., object], caption: str, **margin: float) -> Picture:
        return Picture.half(plot, results, tail.group, caption, **margin)

    count = len(tail.reserves)
    yield _story(results, tail)
    yield Pair(
        [
            picture(plots.distribution, "The SR comes from the mean of the darker part."),
            picture(plots.cte_curve, "A steep right end means that a few scenarios weigh heavily."),
        ]
    )
    curve = tail.curve([level for level in LEVELS if round((1 - level) * count, 9) >= 1 or level == tail.level])
    levels = [[cte_name(level) if level else "Mean", *row[["cte", "low", "high"]]] for level, row in curve.iterrows()]
    levels = [Bold(row) if row[0] == cte_name(tail.level) else row for row in levels]
    worst = worst_scenarios(tail)
    yield Pair(
        [
            PrintedTable("The worst scenarios", worst.headings, worst.rows),
            PrintedTable("CTE, with its 95% interval", ["Level", "CTE", "From", "To"], levels),
        ]
    )
    yield Pair(
        [
            picture(plots.rates, "Long rates in all scenarios, with the worst paths picked out."),
            picture(plots.assets, "A path's reserve is the starting assets less its lowest point."),
        ]
    )
    if _in_brief(results, tail):
        yield "This stochastic reserve is too low to set the VM-20 reserve, so its other plots are left to pbr.plots."
    else:
        yield from _further(picture, count)
    if len(segments := tail.segments()) > 1:
        rows = [[name, a, Percent(b), Percent(c)] for name, a, b, c in segments.itertuples()]
        headings = ["Segment", "Starting assets", "Mean book yield, tail", "Mean book yield, all"]
        yield PrintedTable("Asset segments", headings, rows, ["Their assets are added before the deficiency is taken."])


def _in_brief(results: Results, tail: Tail) -> bool:
    """For any but the largest group, if the top of its interval would leave the VM-20 reserve as it is."""
    row, cte = group_rows(results)[tail.group], tail.cte()
    if tail.group == results.stochastic_groups[0] or cte.high is None or len(taken_with(results, tail.group)) > 1:
        return False
    highest = row["stochastic_reserve"] + cte.high - cte.value
    return bool(highest < max(row["deterministic_reserve"], row["npr"] - row["deferred_premium_asset"]))


def _further(picture: Callable[..., Picture], count: int) -> Iterator[Block]:
    yield Pair(
        [
            picture(plots.cash_flows, "Net of reinsurance, and without investment income."),
            picture(plots.deficiency_years, "If assets never run out, it is the year of their least present value."),
        ]
    )
    if count >= FEWEST_TO_CORRELATE:
        yield Pair(
            [
                picture(plots.drivers, "To the left, a lower value goes with a higher reserve.", left=0.46),
                picture(plots.convergence, "The interval should be narrow by the last point."),
            ]
        )
