"""The filing workbook: the VM-20 Reserves Supplement, Exhibit 5, the X factor tests and the exhibits of VM-31."""

import datetime as dt
import os
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Any

from cluster import Store
from cluster.storage.paths import expanded
from pbr.errors import InputError, Problem
from pbr.inputs.valuation import Valuation, load
from pbr.notices import Notice
from pbr.reports.filing import assets, assumptions, bases, dates, reruns, reserves, supplement, treaties
from pbr.reports.filing.controls import controls, failures
from pbr.reports.filing.cover_sheet import cover
from pbr.reports.workbook import Workbook, workbook
from pbr.reports.worksheet import write_sheet
from pbr.results.corrections import corrected_since
from pbr.results.results import Results
from pbr.studies.filing.evidence import Evidence, Place, gather

SHEETS = (
    supplement.part_1a,
    supplement.part_1b,
    supplement.parts_2_and_3,
    bases.exhibit_5,
    treaties.by_treaty,
    bases.x_factors,
    reserves.headline,
    reruns.margins,
    reruns.sensitivities,
    reruns.aggregation,
    reserves.exclusion,
    dates.dates,
    assets.phase_in,
    assets.assets,
    assets.earned_rates,
    reserves.ulsg,
    assumptions.mortality,
    assumptions.samples,
    reruns.post_level,
    assumptions.model,
)
OF_A_PROJECTION = (
    reruns.margins,
    reruns.sensitivities,
    reruns.aggregation,
    reserves.exclusion,
    assets.assets,
    assets.earned_rates,
)
"""Left out if the modeled reserves were struck early."""


@dataclass(frozen=True, repr=False)
class Filed:
    path: str
    results: Results
    failed: list[str]
    """The controls that failed."""
    findings: list[str]
    """What the actuary must act on."""
    notices: Sequence[Notice] = ()
    """Those of the results, as the valuation file now accepts them."""

    @property
    def verdict(self) -> str:
        controls = [f"Failed control. {failure}" for failure in self.failed] or ["Every control passes."]
        return "\n".join([*controls, f"The workbook is {self.path}, from the results in {self.results.path}"])

    def __repr__(self) -> str:
        return "\n".join([self.verdict, *(notice.line for notice in self.notices if notice.open)])


def write_filing(
    valuation: Valuation | str | os.PathLike[str],
    out: Place,
    *,
    results: "Results | Place | None" = None,
    prior: "Results | Place | None" = None,
    overwrite: bool = False,
    strict: bool = False,
    **where: Any,
) -> Filed:
    """Value the business, make the extra runs of VM-31, and write the workbook. It is written even if a control fails.

    The valuation is kept beside the workbook, unless `results` names a finished run of the same inputs. `prior` is
    last year's result store. `strict`, `client`, `workers` and the like are as `pbr.run` takes them.
    """
    results, prior = (given.path if isinstance(given, Results) else given for given in (results, prior))
    path = expanded(out)
    if path.suffix.lower() != ".xlsx":
        raise InputError(Problem("Cannot write", "The filing is a workbook.", str(out), remedy="Name an .xlsx file."))
    store = path.with_name(f"{path.stem}-results.zarr") if results is None else results
    if results is None and prior is not None and Store(prior).is_same(Store(store)):
        message = "This year's results would take the place of the prior ones."
        raise InputError(Problem("Cannot write", message, str(store), remedy="Give the workbook another name."))
    valuation = valuation if isinstance(valuation, Valuation) else load(valuation)
    with workbook(out, overwrite) as book:
        finished = results is not None
        evidence = gather(valuation, store, finished=finished, prior=prior, overwrite=overwrite, strict=strict, **where)
        failed, findings = fill(book, evidence)
    return Filed(str(out), evidence.current.results, failed, findings, evidence.notices)


def fill(book: Workbook, evidence: Evidence) -> tuple[list[str], list[str]]:
    """Write every sheet. Returns the controls that failed, and the findings."""
    sheets = [make(evidence) for make in SHEETS if not (evidence.layout.early and make in OF_A_PROJECTION)]
    sheets.append(controls(evidence, sheets))
    failed, findings = failures(sheets[-1]), [finding for sheet in sheets for finding in sheet.findings]
    date = dt.date.fromisoformat(evidence.current.date)
    if evidence.prior and evidence.prior.date != (year_end := f"{date.year - 1}-12-31"):
        findings.append(f"The prior figures are at {evidence.prior.date}. The annual statement's are at {year_end}.")
    if evidence.prior and (corrected := corrected_since(evidence.prior.results.attrs)):
        findings.append(f"The prior figures were stored before corrections of {'; '.join(corrected)}.")
    heading = f"At {date.day} {date:%B %Y}. Amounts are in US dollars."
    for sheet in (cover(evidence, sheets, failed, findings), *sheets):
        write_sheet(book, sheet.name, sheet.title, heading, sheet.notes, sheet.tables)
    return failed, findings
