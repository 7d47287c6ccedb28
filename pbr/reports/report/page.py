"""Putting the report's sections together as one page."""

import os
from importlib.resources import files
from pathlib import Path

import jinja2
import numpy as np

from pbr.errors import InputError, Problem
from pbr.reports.files import replacing
from pbr.reports.report import assets, assumptions, plans, record, reserves, risk
from pbr.results.books import accounts, on_top, outside
from pbr.results.printing.html import as_html
from pbr.results.printing.wording import counted, dollars, whole
from pbr.results.results import Results
from pbr.results.store import notices_of
from pbr.results.verify import verify


def write_report(results: Results, path: str | os.PathLike[str], overwrite: bool = False) -> None:
    """The store is verified first, so a damaged one gives no report. The same store always gives the same page."""
    if Path(path).suffix.lower() not in (".html", ".htm"):
        remedy = "End the name with .html. A browser prints it to PDF."
        raise InputError(Problem("Unknown format", "The report is an HTML page.", str(path), remedy=remedy))
    with replacing(path, overwrite) as draft:
        draft.write_text(page(results), encoding="utf-8")


def page(results: Results) -> str:
    count, checks = verify(results)
    notices = sum(not notice.warning for notice in notices_of(results))
    sections = {
        "What governs, and why": reserves.governing(results),
        "Each group": reserves.groups(results),
        "Exclusion tests": reserves.exclusion_tests(results),
        "The tail": risk.tails(results),
        "Assets": assets.assets(results),
        "Reserves by plan": plans.plans(results),
        "Reserves that were not valued here": outside.printed(results),
        "Tax reserves and premiums": accounts.tables(results),
        "Margins": assumptions.margins(results),
        "Sensitivities": assumptions.sensitivities(results),
        "Controls": record.controls(results, count, checks),
        "Inputs and versions": record.inputs(results),
        "Notices": record.notices(results),
        "Warnings": record.warnings(results),
    }
    environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined, trim_blocks=True)
    template = environment.from_string(files(__package__).joinpath("page.html.jinja").read_text(encoding="utf-8"))
    return template.render(
        date=results.attrs["valuation_date"],
        jurisdiction=record.jurisdiction(results),
        fingerprint=results.attrs["fingerprint"][:12],
        headline=_headline(results),
        differing=sum(not check.agrees for check in checks),
        notices=counted(notices, "notice") if notices else "",
        warnings=counted(len(results.warnings), "warning") if results.warnings else "",
        sections={title: blocks for title, made in sections.items() if (blocks := list(made))},
        as_html=as_html,
        kind=lambda block: type(block).__name__,
    )


def _headline(results: Results) -> list[tuple[str, str, str]]:
    """Each figure's label, amount and remark."""
    summary = results.summary
    modeled = summary["category"].values != ""

    def total(name: str, where: np.ndarray | slice = slice(None)) -> float:
        return float(np.sum(summary[name].values[where]))

    credit = total("reserve_before_reinsurance") - results.reserve
    remarks = [f"{dollars(results.reserve + credit)} before reinsurance"] * (abs(credit) >= 0.5)
    remarks += [f"plus {amount}" for amount in on_top.held(summary)]
    figures = [("Reserve held", dollars(results.reserve), "; ".join(remarks) or "all groups")]
    if (added := on_top.in_all(summary)) >= on_top.LEAST_SHOWN:
        figures.append(("Held in all", dollars(results.reserve + added), "with all that is held in addition"))
    if modeled.any():
        minimum = total("vm20_reserve", modeled)
        above = total("reserve", modeled) - minimum
        remark = f"VM-20 minimum {dollars(minimum)}, plus {dollars(above)} for the floor" * (above >= 0.5)
        figures.append(("Under VM-20", dollars(minimum + above), remark or "the VM-20 minimum"))
        if not modeled.all():
            figures.append(("Outside VM-20", dollars(total("reserve", ~modeled)), "formulaic reserves"))
    else:
        figures.append(("Cash values", dollars(total("cash_value")), "no business is under VM-20"))
    if entered := outside.by_kind(results):
        remark = "; ".join(f"{kind.lower()} {dollars(amount)}" for kind, amount in entered.items())
        figures.append(("Entered, in addition", dollars(sum(entered.values())), remark))
    return [*figures, ("Policies", whole(total("policy_count")), f"face amount {dollars(total('face_amount'))}")]
