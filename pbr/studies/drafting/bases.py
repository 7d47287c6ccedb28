"""What the dates of issue call for: the company's elections, and the sections that VM-20 needs."""

import datetime as dt
from collections import Counter
from collections.abc import Mapping, Sequence
from typing import Any

from pbr.law.model_dates import ALL_IN_FORCE, OF_THE_COMPANY, OF_THE_STATE
from pbr.law.states import State
from pbr.studies.drafting.terms import DOLLARS, RATE, SCALE, YEARS
from pbr.studies.drafting.writing import Answer, Blank, Section, answer, listed, shown

ELECTIONS = {
    "cso_1958": "the 1958 CSO table",
    "cso_1980": "the 1980 CSO table",
    "cso_2001": "the 2001 CSO table",
    "cso_2017": "the 2017 CSO table",
    "vm20": "VM-20",
}
ENACTMENTS = {
    "valuation_law": "the Standard Valuation Law",
    "amendments_1972": "the 1972 amendments",
    "amendments_1976": "the 1976 amendments",
    "amendments_1980": "the 1980 amendments",
}


def under_vm20(years: Counter[int], state: State) -> int:
    """The rows that VM-20 takes in with no election."""
    return sum(rows for year, rows in years.items() if year >= state.windows["vm20"].latest.year)


def state_dates(life: Counter[int], annuities: Counter[int]) -> Section:
    """The model law's blanks that these rows, counted by year of issue, may depend on."""
    about = "The state's dates for the NAIC's model law. pbr check names any other that a policy depends on."
    section = Section("[state]", about)
    section.show("name", Blank("state"), "for the report and the filing")
    depending = {
        "valuation_law": life + annuities,
        "amendments_1972": life,
        "amendments_1976": life + annuities,
        "amendments_1980": annuities,
    }
    for key, years in depending.items():
        blank = OF_THE_STATE[key]
        first, last = 0 if key == "valuation_law" else blank.earliest.year, ALL_IN_FORCE.year - 1
        if rows := sum(count for year, count in years.items() if first <= year <= last):
            span = f"from {first} to {last}" if first else f"up to {last}"
            evidence = f"It is {blank.meaning}. Rows issued {span}, which may depend on it: {rows:,}."
            answers = [answer({key: Blank("date")}), Answer((), "to be asked only if a policy does depend on it")]
            section.ask(key, f"What is the state's date for {ENACTMENTS[key]}?", evidence, answers)
    return section


def elections(years: Counter[int], states: Sequence[State]) -> Section:
    """`years` counts the rows of life insurance by year of issue. `states` are those that may be the company's."""
    section = Section("[elections]", "The first date of issue to which the company applied each rule.")
    for key, rule in ELECTIONS.items():
        windows = [state.windows[key] for state in states if key in state.windows]
        if not windows:
            continue
        first, last = min(window.earliest for window in windows).year, max(window.latest for window in windows)
        blank = OF_THE_COMPANY.get(key) if states[0].is_model else None
        last = blank.latest if blank else last
        if rows := sum(count for year, count in years.items() if first <= year < last.year):
            evidence = f"Rows issued from {first} to {last.year - 1}, when a company could choose: {rows:,}."
            evidence += " Those under VM-20 need [assumptions], [assets] and [scenarios]: see docs/vm20.md." * (
                key == "vm20"
            )
            answers = [Answer((), f"if not before {last}"), answer({key: Blank("date")})]
            if blank:
                answers[0] = answer({key: last}, "if it made no election; the date is unconfirmed")
            section.ask(key, f"From when did the company apply {rule}?", evidence, answers)
    if rows := under_vm20(years, states[0]):
        later = sorted(year for year in years if year >= states[0].windows["vm20"].latest.year)
        exempt = answer({"life_pbr_exemption": [{"years": later, "premium": DOLLARS}]})
        evidence = (
            f"{rows:,} rows of life insurance were issued from {later[0]}, and are under VM-20 unless exempt. "
            "If all are, delete [assumptions], [assets] and [scenarios] below. See docs/minimum-standards.md."
        )
        ask = "Does the company hold the Life PBR Exemption?"
        section.ask("life_pbr_exemption", ask, evidence, [Answer((), "if not"), exempt])
    return section


def payout_rates(years: Counter[int], state: State, sure: bool) -> Section:
    """`years` counts the rows that may be income annuities, by year of issue. If `sure`, they all are."""
    section = Section("[interest]", "Rates that are not shipped. See docs/minimum-standards.md.")
    rules = [rule for rule in state.rules["annuity_interest"] if rule.value == "vm_v"]
    first = min(start.year for rule in rules for start in rule.starts if isinstance(start, dt.date))
    if rows := sum(count for year, count in years.items() if year >= first):
        evidence = (
            f"Income annuities issued from {first} take the NAIC's VM-V rate for their quarter. Rows issued since "
            f"then: {rows:,}. The file has the columns date, bucket and rate."
        )
        otherwise = "if their plans state a valuation interest rate" + ", or are not income annuities" * (not sure)
        answers = [answer({"payout_rates": Blank("file")}), Answer((), otherwise)]
        section.ask("payout_rates", "Which file has the VM-V interest rates?", evidence, answers)
    return section


def assumptions() -> Section:
    about = (
        "Anticipated experience, for VM-20. docs/projection.md has the other keys, and pbr check names those needed."
    )
    section = Section("[assumptions]", about)
    alone = answer({"mortality": {"industry": "2015 VBT"}}, "with no credible experience of your own")
    study = answer({"mortality": {"industry": "2015 VBT", "study": Blank("file")}}, "from pbr experience")
    section.ask("mortality", "What is the mortality assumption?", "See docs/mortality.md.", [alone, study])
    section.ask("lapse", "What are the yearly lapse rates?", "", [answer({"lapse": SCALE})])
    expenses = {"per_policy": DOLLARS, "per_death": DOLLARS, "of_premium": Blank("share"), "inflation": RATE}
    both = answer({"expenses": expenses, "commission": SCALE})
    section.ask("expenses", "What are the expenses and commissions?", "", [both])
    margins = answer({"margins": {"lapse": Blank("multiple"), "expenses": Blank("multiple")}})
    section.ask("margins", "What are the margins on lapses and expenses?", "", [margins])
    return section


def segment(heading: str, has_bonds: bool) -> Section:
    section = Section(heading, "The assets behind the policies, for VM-20 and cash flow testing. See docs/assets.md.")
    if not has_bonds:
        answers = [answer({"bonds": Blank("file")}), Answer((), "to start with new money alone")]
        section.ask("bonds", "Which file lists the bonds?", "Given to pbr init, it is mapped too.", answers)
    strategy = answer({"reinvestment": [{"rating": Blank("rating"), "years": YEARS, "share": 1.0}]})
    section.ask("reinvestment", "What bonds does spare cash buy?", "", [strategy])
    section.show("pimr", DOLLARS, "the pretax interest maintenance reserve; by default, 0")
    section.show("investment_expense", RATE, "by default, 0.001")
    return section


def scenarios(curves: Mapping[str, dict[str, Any]]) -> Section:
    about = (
        "The Academy generator, unless the NAIC's scenarios are given as store and test_store. See docs/scenarios.md."
    )
    section = Section("[scenarios]", about)
    files = [options if len(options) > 1 else options["file"] for options in curves.values()]
    if len(files) == 1:
        section.state("curve", files[0])
    else:
        evidence = f"These all hold yields: {listed(map(shown, curves))}." if curves else ""
        answers = [answer({"curve": file}) for file in files or [Blank("a Treasury or FRED file, or ten yields")]]
        section.ask("curve", "What is the Treasury curve on the valuation date?", evidence, answers)
    section.show("count", 1000, "by default, all 10,000")
    return section
