"""The sections on risk: the tail, the margins and the sensitivities."""

import json
from collections.abc import Callable, Iterator

import numpy as np

from pbr.reports import plots
from pbr.reports.report.blocks import Block, Heading, Pair, Picture
from pbr.reports.report.reserves import group_rows
from pbr.results import display
from pbr.results.display import Table
from pbr.results.results import Results
from pbr.results.tail import FEWEST_TO_CORRELATE, Tail
from pbr.results.wording import ABSENT, SHORT, counted, cte_name, dollars, percent, whole

LEVELS = (0.0, 0.7, 0.9, 0.95, 0.98)


def tails(results: Results) -> Iterator[Block]:
    if not results.stochastic_groups:
        if any(results.summary["category"].values):
            yield "Every VM-20 group is excluded from the stochastic reserve, so no stochastic scenarios were run."
        return
    yield (
        "A scenario's reserve is the starting assets plus the greatest present value of a deficiency on that path. "
        "The stochastic reserve rests on CTE 70, the mean of the worst 30%. Intervals measure sampling error alone, "
        "and treat the scenarios as independent draws, which a picked subset is not."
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
        yield Pair([display.aggregation(results.aggregation())])


def _to_the_reserve(results: Results, tail: Tail) -> str:
    row = group_rows(results)[tail.group]
    steps = {
        "the amount for risks not modeled": row["additional_amount"],
        "PIMR": -row["pimr"],
        "the credit for unprojected YRT": -row["unprojected_yrt_credit"],
        "the phase-in": -row["stochastic_phase_in"],
    }
    made = [f"{name} ({dollars(amount, signed=True)})" for name, amount in steps.items() if abs(amount) >= 0.5]
    after = f"After {' and '.join(made)}, the" if made else "The"
    return f"{after} stochastic reserve is {dollars(row['stochastic_reserve'])}."


def _tail(results: Results, tail: Tail) -> Iterator[Block]:
    def picture(plot: Callable[..., object], caption: str) -> Picture:
        return Picture.half(plot, results, tail.group, caption)

    count, years = len(tail.reserves), tail.deficiency_years()["tail"].cumsum()
    early, late = (int(years.index[years.searchsorted(share)]) for share in (0.25, 0.75))
    when = f"year {early}" if early == late else f"years {early} to {late}"
    story = (
        f"On {counted(count, 'scenario')}, {str(tail.cte()).replace(':', ' is', 1)}. {_to_the_reserve(results, tail)} "
        f"For the middle half of the tail, the greatest deficiency falls in {when}."
    )
    if enough := count >= FEWEST_TO_CORRELATE:
        feature, found = next(tail.drivers().iterrows())
        story += (
            f" Of the features measured, the one that goes most closely with the reserve is “{feature}”: "
            f"{percent(found['tail'], 2)} in the tail against {percent(found['all'], 2)} in all scenarios, "
            f"with a rank correlation of {found['correlation']:+.2f}.".replace("of -", "of −")
        )
    yield story
    yield Pair(
        [
            picture(plots.distribution, "The stochastic reserve comes from the mean of the darker part."),
            picture(plots.cte_curve, "A steep right end means that a few scenarios weigh heavily."),
        ]
    )
    curve = tail.curve([level for level in LEVELS if round((1 - level) * count, 9) >= 1 or level == tail.level])
    levels = [
        [cte_name(level) if level else "Mean", *map(whole, row[["cte", "low", "high"]])]
        for level, row in curve.iterrows()
    ]
    worst = display.tail(tail)
    yield Pair(
        [
            Table("The worst scenarios", worst.headings, worst.rows),
            Table("CTE, with its 95% interval", ["Level", "CTE", "From", "To"], levels, bold=[1]),
        ]
    )
    yield Pair(
        [
            picture(plots.rates, "Long rates in all scenarios, with the worst paths picked out."),
            picture(plots.assets, "A path's reserve is the starting assets less its lowest point."),
        ]
    )
    yield Pair(
        [
            picture(plots.cash_flows, "Premiums less benefits and expenses, net of reinsurance."),
            picture(plots.deficiency_years, "Where assets never run out, it is the year in which they are least."),
        ]
    )
    if enough:
        yield Pair(
            [
                picture(plots.drivers, "To the left, a lower value goes with a higher reserve."),
                picture(plots.convergence, "The interval should be narrow by the last point."),
            ]
        )
    if len(segments := tail.segments()) > 1:
        rows = [[name, whole(a), percent(b, 2), percent(c, 2)] for name, a, b, c in segments.itertuples()]
        headings = ["Segment", "Starting assets", "Mean book yield, tail", "Mean book yield, all"]
        yield Table("Asset segments", headings, rows, ["Their assets are added before the deficiency is taken."])


def margins(results: Results) -> Iterator[Block]:
    impacts = results.controls["margin_impact"].transpose("group", "margin")
    groups = group_rows(results)
    rows = [
        [group, whole(groups[group]["deterministic_reserve"]), *map(whole, values)]
        for group, values in zip(impacts["group"].values.tolist(), impacts.values, strict=True)
        if not np.isnan(values).all()
    ]
    if rows:
        headings = ["Group", "DR", *(name.capitalize() for name in impacts["margin"].values.tolist())]
        note = (
            "Each margin is taken out alone, on the company's investment strategy, so the amounts need not add. "
            "A dash means that the group has no such margin. VM-20 §9.B requires a margin to raise the reserve."
        )
        yield Table("What each margin adds to the deterministic reserve, in dollars", headings, rows, [note])
    elif any(row["category"] for row in groups.values()):
        yield "No margin was tested in this run."


def sensitivities(results: Results) -> Iterator[Block]:
    if "reserve" not in results.sensitivities:
        return
    base, totals, details, changes = group_rows(results), [["Base", whole(results.reserve), "", ""]], [], []
    compared = ("npr", "deterministic_reserve", "stochastic_reserve", "crvm_floor", "reserve")
    for name in results.sensitivities["sensitivity"].values.tolist():
        found = results.sensitivities.sel(sensitivity=name).load()
        present = found["governing"].values != ""
        change = float(np.sum(found["reserve"].values[present])) - results.reserve
        share = percent(change / results.reserve, 2, signed=True) if results.reserve else ABSENT
        totals.append([name, whole(results.reserve + change), whole(change, signed=True), share])
        keys = results.attrs["settings"]["sensitivities"][name]
        changes.append(f"{name}: " + "; ".join(f"{key} = {json.dumps(value)}" for key, value in keys.items()))
        for number, group in enumerate(found["group"].values.tolist()):
            if group not in base or not present[number]:
                state = "new" if present[number] else "gone"
                details += [[name, group, state, *[ABSENT] * len(compared)]] * bool(present[number] or group in base)
                continue
            before, after = base[group], {key: found[key].values[number] for key in (*compared, "governing")}
            if any(not np.isclose(after[key], before[key], 0, 0.5, equal_nan=True) for key in compared):
                governs = " → ".join(dict.fromkeys(SHORT[row["governing"]] for row in (before, after)))
                details.append([name, group, governs, *(_change(before[key], after[key]) for key in compared)])
    yield Table("The total reserve, in dollars", ["Sensitivity", "Reserve", "Change", "%"], totals, changes, bold=[0])
    if details:
        headings = ["Sensitivity", "Group", "Set by", "NPR", "DR", "SR", "Floor", "Reserve"]
        note = "A change in a component that does not govern leaves the reserve as it was."
        yield Table("Changes in the groups that move, in dollars", headings, details, [note], labels=3)


def _change(before: float, after: float) -> str:
    if np.isnan(before) != np.isnan(after):
        return "excluded" if np.isnan(after) else f"now {whole(after)}"
    return whole(after - before, signed=True)
