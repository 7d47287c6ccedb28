"""The sections on the reserve: what governs, each group and the exclusion tests."""

from collections.abc import Iterator
from math import isnan
from typing import Any

import numpy as np

from pbr.manual.reserve import modeled_reserve
from pbr.manual.vm20.exclusion import ATTESTED, RATIO_LIMIT, RatioTest
from pbr.manual.vm20.paragraphs import Components, combined
from pbr.reports import plots
from pbr.reports.report.blocks import Block, Bullets, Heading, Pair, Picture
from pbr.results import early
from pbr.results.printing.cells import (
    Percent,
)
from pbr.results.printing.table import Bold, PrintedTable, Row
from pbr.results.printing.wording import COMPONENTS, counted, dollars
from pbr.results.results import Results
from pbr.results.summary import netted, reserves_table

Figures = dict[str, Any]
"""One group of the summary."""
CATEGORIES = {"term": "Term", "ulsg": "ULSG", "other": "All Other"}
GROSS = "_before_reinsurance"


def group_rows(results: Results) -> dict[str, Figures]:
    summary = results.summary
    columns = {str(name): variable.values.tolist() for name, variable in summary.items()}
    return {
        group: {name: values[number] for name, values in columns.items()}
        for number, group in enumerate(summary["group"].values.tolist())
    }


def governing(results: Results) -> Iterator[Block]:
    rows = group_rows(results)
    notes = []
    if any(row["category"] for row in rows.values()):
        notes.append(
            "NPR, DR and SR are the net premium, deterministic and stochastic reserves. Floor is the formulaic "
            "reserve. A dash is a figure that was not computed. The totals of NPR and VM-20 cover VM-20 groups only."
        )
    yield reserves_table(results, notes)
    yield Bullets([_why(results, group, row) for group, row in rows.items()])
    if notes:
        caption = "The DR and SR are held against the NPR less deferred premiums, so the longest bar need not govern."
        yield Picture.of(plots.components(results), caption)


def _why(results: Results, group: str, row: Figures) -> str:
    held = f"Group {group} holds {dollars(row['reserve'])}"
    deficiency = row["deficiency_reserve"] >= 0.5
    deficient = f" Before reinsurance, {dollars(row['deficiency_reserve'])} of the floor is deficiency reserve."
    if not row["category"]:
        return f"{held}, its formulaic reserve. It is outside VM-20." + deficient * deficiency

    together = taken_with(results, group) | {group: row}
    held, close = f"{held}, set by the {COMPONENTS[row['governing']]}.", _close_call(results, group, together)
    if len(together) > 1:
        return f"{held} {_why_together(results, together, row)}{close}"
    bar, minimum = row["npr"] - row["deferred_premium_asset"], dollars(row["vm20_reserve"])
    against = f"the NPR{' less deferred premiums' * bool(row['deferred_premium_asset'])} ({dollars(bar)})"
    modeled = modeled_reserve(row["deterministic_reserve"], row["stochastic_reserve"])
    name = COMPONENTS["deterministic_reserve" if modeled == row["deterministic_reserve"] else "stochastic_reserve"]
    if isnan(modeled):
        vm20 = f"It is excluded from both modeled reserves, so the VM-20 reserve is the NPR, {minimum}."
    elif modeled > bar:
        vm20 = (
            f"The {name} ({dollars(modeled)}) exceeds {against} by {dollars(modeled - bar)}, "
            f"so the VM-20 reserve is {minimum}."
        )
    else:
        which = f"The {name}" if isnan(row["stochastic_reserve"]) else "The greater modeled reserve"
        vm20 = f"{which} ({dollars(modeled)}) does not exceed {against}, so the VM-20 reserve is the NPR, {minimum}."

    floor = f"The floor {_against_floor(results, row['crvm_floor'] - row['vm20_reserve'])}"
    floor += deficient * (deficiency and row["governing"] == "crvm_floor")
    return f"{held} {vm20} {floor}{close}"


def taken_with(results: Results, group: str) -> dict[str, Figures]:
    """The VM-20 group, and those that it was netted with."""
    rows = group_rows(results)
    return next({name: rows[name] for name in names} for names in netted(rows) if group in names)


def _why_together(results: Results, rows: dict[str, Figures], row: Figures) -> str:
    whole = combined(map(Components.of, rows.values()))
    said = [f"VM-20 §{whole.paragraph} takes groups {', '.join(rows)} as one."]
    if isnan(whole.modeled):
        said.append("They are excluded from both modeled reserves.")
    else:
        outcome = f"exceeds by {dollars(whole.excess)}" if whole.excess else "does not exceed"
        bar = f"their NPR less deferred premiums ({dollars(whole.npr - whole.deferred_premiums)})"
        said.append(f"Their modeled reserve ({dollars(whole.modeled)}) {outcome} {bar}.")
    share = row["vm20_reserve"] - row["npr"]
    said.append(f"This group's VM-20 reserve is its NPR, {dollars(row['npr'])}")
    said[-1] += f", and {dollars(share)} of that excess." if share >= 0.5 else "."
    gap = sum(each["crvm_floor"] - each["vm20_reserve"] for each in rows.values())
    return " ".join([*said, f"For the groups together, the floor {_against_floor(results, gap)}"])


def _against_floor(results: Results, gap: float) -> str:
    stands = f"is {dollars(abs(gap))} {'higher' if gap > 0 else 'lower'}" if abs(gap) >= 0.5 else "is the same"
    return stands + ("." if results.attrs["floor"] == "crvm" else ', and is not applied, since floor = "npr".')


def _close_call(results: Results, group: str, rows: dict[str, Figures]) -> str:
    """Whether other scenarios for this group could well have changed what governs it and those taken with it."""
    whole = combined(map(Components.of, rows.values()))
    if isnan(whole.stochastic) or "early" in results.attrs or (cte := results.tail(group).cte()).high is None:
        return ""
    rivals = [whole.npr - whole.deferred_premiums, whole.deterministic]
    if results.attrs["floor"] == "crvm":
        rivals.append(sum(row["crvm_floor"] for row in rows.values()) - whole.deferred_premiums)
    if abs(whole.stochastic - np.nanmax(rivals)) >= cte.high - cte.value:
        return ""
    return " The stochastic reserve is within sampling error of the point at which the governing component changes."


def groups(results: Results) -> Iterator[Block]:
    if "early" in results.attrs:
        yield from (early.dates(results), *early.adjustments(results))
    for group, row in group_rows(results).items():
        yield Heading(f"Group {group}")
        kind = f"VM-20 {CATEGORIES[row['category']]} category" if row["category"] else "Outside VM-20"
        face = f", with a face amount of {dollars(row['face_amount'])}" * bool(row["face_amount"])
        yield f"{kind}. {counted(row['policy_count'], 'policy', 'policies')}{face}.{_strategy(row)}"
        if row["category"] and "early" not in results.attrs:
            caption = "On the deterministic scenario, with margins."
            yield Pair([_working(row), Picture.half(plots.deterministic, results, group, caption)])
        else:
            yield Pair([_working(row)])


def _strategy(row: Figures) -> str:
    if not row["strategy"]:
        return ""
    company, alternative = (row[f"{name}_strategy_reserve"] for name in ("company", "alternative"))
    if isnan(alternative):
        return " Only the company's investment strategy was run."
    return (
        f" The modeled reserve is {dollars(company)} on the company's investment strategy and {dollars(alternative)} "
        f"on the alternative; the figures here are on the {row['strategy']} strategy."
    )


def _working(row: Figures) -> PrintedTable:
    """The group's reserve, line by line. An adjustment is listed only if there is one."""
    ceded = any(abs(row[name] - row[name + GROSS]) >= 0.5 for name in row if name + GROSS in row)
    lines: list[Row] = []

    def line(label: str, net: float, gross: float | None = None, *, always: bool = False) -> None:
        if always or abs(net) >= 0.5 or abs(gross or 0.0) >= 0.5:
            lines.append([label, net, *["" if gross is None else gross] * ceded])

    def figure(label: str, name: str, *, strong: bool = False) -> None:
        line(label, row[name], row[name + GROSS], always=True)
        if strong:
            lines[-1] = Bold(lines[-1])

    if row["category"]:
        figure("Net premium reserve", "npr")
        figure("Deferred premium asset", "deferred_premium_asset")
        figure("Deterministic reserve", "deterministic_reserve")
        line("Of which, from pooling with other groups", row["pooling_adjustment"], row["pooling_adjustment" + GROSS])
        figure("Stochastic reserve", "stochastic_reserve")
        line("Offset by other groups (§2.A)", row["netting_credit"], row["netting_credit" + GROSS])
        line(
            "Excess added to the NPR", *(row[f"vm20_reserve{on}"] - row[f"npr{on}"] for on in ("", GROSS)), always=True
        )
        figure("VM-20 reserve", "vm20_reserve", strong=True)
    basic, deficiency, addition = row["basic_reserve"], row["deficiency_reserve"], row["aggregate_floor_addition"]
    to_cash_values = row["crvm_floor" + GROSS] - basic - deficiency - addition
    line("Basic reserve", basic, basic, always=True)
    line("Deficiency reserve", deficiency, deficiency)
    line("Raised to cash values", to_cash_values, to_cash_values)
    line("Raised to the nonforfeiture basis", addition, addition)
    line("Reinsurance credit", row["crvm_floor"] - row["crvm_floor" + GROSS])
    figure("Formulaic floor", "crvm_floor", strong=True)
    figure("Reserve held", "reserve", strong=True)
    line("Of which, kept for reinsurers under modco", row["modco_reserve"])
    line("Immediate payment of claims, in addition", *(row[f"immediate_claims_reserve{on}"] for on in ("", GROSS)))
    line("Non-deduction, in addition", *(row[f"non_deduction_reserve{on}"] for on in ("", GROSS)))
    line("AG 38 §8D, in addition", *(row[f"ag38_8d_reserve{on}"] for on in ("", GROSS)))
    line("Rider reserves, in addition", row["rider_reserve"])
    line("Dividends on deposit, in addition", row["dividend_deposit_liability"])

    adjustments = {
        "PIMR": row["pimr"],
        "a credit for unprojected YRT": row["unprojected_yrt_credit"],
        "a dividend liability": row["dividend_liability"],
        "a phase-in on the DR": row["deterministic_phase_in"],
        "a phase-in on the SR": row["stochastic_phase_in"],
    }
    taken = [f"{name} of {dollars(amount)}" for name, amount in adjustments.items() if abs(amount) >= 0.5]
    notes = [f"The modeled reserves are net of {', and '.join(taken)}."] * bool(taken and row["strategy"])
    if row["unmodeled_reserve"] >= 0.5 and row["strategy"]:
        notes.append(f"They include {dollars(row['unmodeled_reserve'])} for modco, or for YRT that is assumed.")
    headings = ["Dollars", "Net", "Before reinsurance"] if ceded else ["", "Dollars"]
    return PrintedTable("", headings, lines, notes)


def exclusion_tests(results: Results) -> Iterator[Block]:
    if struck := results.attrs.get("early"):
        yield f"They were made with the modeled reserves, and are in the results of {struck['date']}."
        return
    ratios: list[Row] = []
    premiums: list[Row] = []
    for group in (group for group, row in group_rows(results).items() if row["category"]):
        found = results.exclusion.sel(group=group)
        test = RatioTest(found["adjusted_reserve"].values, float(found["benefits_pv"]))
        routes = [_route(str(found[f"{kind}_exclusion"].values)) for kind in ("stochastic", "deterministic")]
        figures = [test.baseline, test.increase, test.benefits, Percent(found["ratio"])]
        ratios.append([group, routes[0], *figures])
        premiums.append([group, routes[1], float(found["net_premiums"]), float(found["gross_premiums"])])
    if not ratios:
        return
    note = (
        f"The ratio is the greatest increase over the value of benefits, and passes under {RATIO_LIMIT:.0%} "
        "(VM-20 §6.A.2). It is shown for every group, and counts only where the ratio test is the route taken."
    )
    headings = ["Group", "Route and result", "Baseline reserve", "Greatest increase", "Value of benefits", "Ratio"]
    yield PrintedTable("Stochastic exclusion", headings, ratios, [note])
    yield Picture.of(plots.exclusion(results), "The 16 test scenarios of the ratio test.")
    if all(row[1] == "not sought" for row in premiums):
        yield "No group seeks exclusion from the deterministic reserve."
    else:
        note = "The test passes if future net premiums add to no more than guaranteed gross premiums (VM-20 §6.B.2)."
        headings = ["Group", "Route and result", "Net premiums", "Gross premiums"]
        yield PrintedTable("Deterministic exclusion", headings, premiums, [note])


def _route(stored: str) -> str:
    """A certification is the company's word, which the run takes and does not test."""
    route, _, verdict = stored.partition(": ")
    if route in ATTESTED and verdict == "passed":
        verdict = "taken as given"
    elif verdict == "not open":
        verdict = "not open without the stochastic exclusion"
    return f"{route.replace('_', ' ')}: {verdict}" if route else "not sought"
