"""The exhibits of VM-31 on assumptions and the model: credibility, grading, sample rates and versions."""

from typing import Any

from pbr.assumptions.mortality.margins import grading_limits
from pbr.assumptions.mortality.rates import MortalityAssumption
from pbr.inputs.valuation import Valuation
from pbr.products.universal.plan import UniversalPlan
from pbr.reports.filing.reserves import NO_VM20
from pbr.reports.filing.sheets import ACTUARY, FilingSheet
from pbr.results.printing.cells import (
    NOT_APPLICABLE,
    Cents,
    Percent,
    Rate,
)
from pbr.results.printing.table import PrintedTable
from pbr.studies.filing.evidence import Evidence
from pbr.studies.filing.samples import sample_policies, sample_rates
from pbr.tables.mortality import Mortality
from pbr.tables.rates import RateTable

CREDIBILITY_INPUTS: dict[str, dict[str, type[float]]] = {
    "buhlmann": {"A": float, "B": float, "C": float},
    "limited_fluctuation": {"r": Percent, "z": Rate, "m": Percent, "sigma": Percent},
}
METHODS = {"buhlmann": "Bühlmann", "limited_fluctuation": "Limited fluctuation"}


def mortality(evidence: Evidence) -> FilingSheet:
    note = "Plans with the same mortality settings form a segment. Grading ends by attained age 100 (VM-20 §9.C.7)."
    sheet = FilingSheet("Mortality", "Mortality: credibility and grading (VM-31 §3.D.3)", [note])
    segments: dict[str, tuple[MortalityAssumption, list[str]]] = {}
    for name, book in evidence.layout.books.items():
        own = book.assumptions.mortality
        assert own is not None
        segments.setdefault(own.model_dump_json(), (own, []))[1].append(name)
    for number, (own, plans) in enumerate(segments.values(), 1):
        rows = [["Plans", ", ".join(plans)], *_described(own, evidence.layout.valuation)]
        sheet.add(PrintedTable(f"Mortality segment {number}", ["Item", "Value"], rows))
    if not segments:
        sheet.add(PrintedTable("", empty=NO_VM20))
    return sheet


def samples(evidence: Evidence) -> FilingSheet:
    notes = [
        "The rates projected for one policy of each plan: that with the most face amount. Mortality is per 1,000. "
        "Its anticipated and prudent rates have future improvement and any post-level deterioration; the rate today "
        "has neither. Lapses are before dynamic, shock and guarantee lapses, and expenses before inflation.",
        "A margin is the prudent rate over the anticipated one, less 1.",
    ]
    sheet = FilingSheet("Sample rates", "Anticipated rates, margins and prudent estimates (VM-31 §3.D.1.a, 3.i)", notes)
    risks = {"q": "mortality", "lapse": "lapse", "upkeep": "expense", "premium": "premium"}
    kinds = {"q": lambda q: Rate(1000 * q), "lapse": Percent, "upkeep": Cents, "premium": float}
    rows = []
    for name, policy in sample_policies(evidence.layout).items():
        book = evidence.layout.books[name]
        for year in sample_rates(evidence.layout, name, policy).to_dict("records"):
            row = [name, str(policy.policy_id[0]), year["policy_year"], year["age"]]
            row += [Rate(1000 * year["q_today"]), Percent(year["company_weight"])]
            for risk, kind in kinds.items():
                anticipated, prudent = year[f"anticipated_{risk}"], year[f"prudent_{risk}"]
                margin = Percent(prudent / anticipated - 1) if anticipated else NOT_APPLICABLE
                fixed = risk == "premium" and not isinstance(book.plan, UniversalPlan)
                row += [NOT_APPLICABLE] * 3 if fixed else [kind(anticipated), margin, kind(prudent)]
            rows.append(row)
    headings = ["Plan", "Policy", "Policy year", "Age", "Mortality today", "Weight on company rates"]
    for risk in risks.values():
        headings += [f"Anticipated {risk}", f"{risk.capitalize()} margin", f"Prudent {risk}"]
    sheet.add(PrintedTable("", headings, rows, empty=NO_VM20))
    if own := _own_formulas(evidence):
        sheet.add(PrintedTable("The company's own formulas", ["Key", "Formula", "Plans"], own))
    return sheet


def _own_formulas(evidence: Evidence) -> list[list[str]]:
    plans: dict[tuple[str, str], list[str]] = {}
    for name, book in evidence.layout.books.items():
        for written in book.own.taken(book.replaceable).values():
            plans.setdefault((written.key, written.text), []).append(name)
    return [[key, text, ", ".join(names)] for (key, text), names in plans.items()]


def model(evidence: Evidence) -> FilingSheet:
    sheet, attrs = FilingSheet("Model", "The model and its settings (VM-31 §3.D.2)"), evidence.current.results.attrs
    settings, scenarios = evidence.layout.valuation.settings, evidence.layout.scenarios
    rows = [["Valuation date", attrs["valuation_date"]], ["Reserve timing", attrs["timing"]], ["Floor", attrs["floor"]]]
    if scenarios is not None:
        rows += [
            ["Deterministic reserve", settings.vm20.deterministic.replace("_", " ")],
            ["Stochastic scenarios", f"{scenarios.count:,}"],
            ["Projection", f"Every policy, monthly, for up to {evidence.layout.months // 12} years"],
            ["Fingerprint of the scenarios", attrs["scenario_fingerprint"]],
        ]
    rows += [["Fingerprint of the inputs", attrs["fingerprint"]], ["Result format", str(attrs["format_version"])]]
    sheet.add(PrintedTable("The run", ["Item", "Value"], rows))
    sheet.add(
        PrintedTable(
            "Software that made the results", ["Package", "Version"], list(map(list, attrs["versions"].items()))
        )
    )
    items = ("Changes that the company has made to the software", "Static and dynamic validation")
    sheet.add(PrintedTable("The company's use of it", ["Item", "Text"], [[item, ACTUARY] for item in items]))
    return sheet


def _described(own: MortalityAssumption, valuation: Valuation) -> list[list[Any]]:
    rows: dict[str, Any] = {}
    if own.table is not None:
        rows["Table, with no margin or grading"] = _name(own.table)
    else:
        rows["Industry table"] = _name(own.industry)
        rows["Industry multiple (VM-20 §9.C.3.h)"] = Percent(own.industry_multiple)
        rows["Margins"] = f"Prescribed for the {own.vintage}" if own.margins else "Left out"
        rows["Additional margin"] = _name(own.additional_margin)
    if own.has_company_rates:
        assert own.credibility is not None
        rows["Company rates"] = _name(own.company or own.industry)
        rows["Company multiple"] = _name(own.company_multiple)
        rows["Experience study"] = own.study or ACTUARY
        rows["Midpoint of the study"] = str(own.study_midpoint or "not given")
        if method := own.credibility_method:
            rows["Credibility method"] = METHODS[method]
            inputs = valuation.files.toml(own.study)[method] if own.study else {}
            for key, kind in CREDIBILITY_INPUTS[method].items():
                rows[f"Credibility input {key}"] = kind(inputs[key]) if inputs else ACTUARY
        rows["Credibility, Z"] = Percent(own.credibility)
    if own.credible:
        assert own.credibility is not None and own.last_credible_duration is not None
        limits = grading_limits(own.credibility, own.last_credible_duration)
        rows["Last policy year with 50 claims, D"] = own.last_credible_duration
        rows["Sufficient data period, S"] = limits.sufficient_data_period
        rows["Latest year allowed for E"], rows["Latest year allowed for G"] = limits.grade_after, limits.grade_through
        rows["Last year wholly on company rates, E"], rows["Last year with any weight on them, G"] = own.grading
    elif own.table is None:
        rows["Grading"] = "Industry rates at all durations"
    rows["Improvement to the valuation date"] = _name(own.improvement)
    if own.company_improvement is not None:
        rows["The same, for company rates"] = _name(own.company_improvement)
    rows["Future improvement"] = _name(own.future_improvement)
    rows["Multiple of every rate"] = Percent(own.multiple)
    return [[item, value] for item, value in rows.items()]


def _name(table: Mortality | RateTable | None) -> Any:
    if isinstance(table, Mortality):
        return table.loaded.source if table.loaded else str(table.table)
    if table is None:
        return "none"
    return Percent(table.values[0]) if len(table.values) == 1 else table.source
