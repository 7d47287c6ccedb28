"""Writing a finished cash flow test to its store, with the notices that it calls for."""

from collections.abc import Iterator
from typing import Any

import numpy as np

from pbr.notices import Notice
from pbr.products.plans import LifePlan
from pbr.products.universal.plan import UniversalPlan
from pbr.results.adequacy import schema as schema
from pbr.results.store import notice_attributes
from pbr.results.writing import Writer
from pbr.studies.adequacy import seven
from pbr.studies.adequacy.pipeline import Tested
from pbr.studies.adequacy.study import Study
from pbr.valuation.notices import told
from pbr.valuation.storing.common import create_chunked, provenance
from pbr.valuation.storing.totals import Columns


def store(tested: Tested) -> Writer:
    study, valuation = tested.study, tested.study.layout.valuation
    attributes = {
        "kind": "adequacy",
        **provenance(valuation, study.source.fingerprint),
        "input_hashes": valuation.hashes | study.valuation.hashes,
        "x_factor_plans": x_factor_plans(study),
        "immaterial": tested.projection.assets[0].part(lambda run: run.immaterial).load(tested.job.shelf),
        **notice_attributes(told(valuation, [*tested.held.notices, *study.notices, *_notices(tested)])),
    }
    writer = Writer(tested.job.output, attributes)
    writer.group("scope", schema.SCOPE, _scope(tested))
    writer.group("summary", schema.SUMMARY, _summary(tested))
    _projection(tested, writer)
    writer.files("inputs", valuation.snapshot())
    return writer


def x_factor_plans(study: Study) -> list[str]:
    """Model 830 §5B(3)(g): an X factor under 100% at any duration obliges the disclosure of interim shortfalls."""
    plans = {name: book.plan for name, book in study.books.items() if isinstance(book.plan, LifePlan)}
    factors = {name: plan.deficiency.x_factors for name, plan in plans.items()}
    return [name for name, table in factors.items() if table is not None and (table.values < 1).any()]


def _labels(study: Study) -> dict[str, Any]:
    return {"segment": list(study.portfolios), "scenario": study.source.numbers}


def _scope(tested: Tested) -> Columns:
    summary = tested.held.summary
    deferred = tested.projection.companies[0].liabilities.part(lambda company: company.opening_deferred)
    under_vm20 = np.array([bool(category) for category in summary["category"]])
    net, gross = (
        summary[f"reserve{side}"] + np.nan_to_num(summary[f"immediate_claims_reserve{side}"])  # release 1 held none
        for side in ("", "_before_reinsurance")
    )
    net = net - np.nan_to_num(summary["modco_reserve"])
    return {
        "group": summary["group"],
        "formula_reserve": np.where(under_vm20, 0.0, net),
        "principle_based_reserve": np.where(under_vm20, net, 0.0),
        "reinsurance_credit": gross - net,
        "deferred_premium_asset": np.array(deferred.load(tested.job.shelf)),
        "dividend_deposit_liability": np.nan_to_num(summary["dividend_deposit_liability"]),
        "rider_reserve": summary["rider_reserve"],
    }


def _summary(tested: Tested) -> dict[str, Any]:
    study, chunks = tested.study, []
    for saved in tested.projection.assets:
        run = saved.load(tested.job.shelf)
        surplus = np.stack([segment.surplus.T for segment in run.segments])
        own = schema.outcomes(surplus, run.yields.discount.T, run.immaterial)
        total = schema.outcomes(surplus.sum(axis=0), run.yields.discount.T, run.immaterial)
        chunks.append(total | {f"segment_{name}": values for name, values in own.items()})
    names = seven.NAMES if study.source is study.reference else [str(number) for number in study.source.numbers]
    columns = {name: np.concatenate([chunk[name] for chunk in chunks], axis=-1) for name in chunks[0]}
    for test, name in (("ending", "additional_reserve"), ("interim", "interim_reserve")):
        columns |= {name: tested.together[test], f"segment_{name}": tested.alone[test]}
        columns[f"{name}_share"] = tested.shares[test]
    portfolios = [portfolio.holdings.value for portfolio in study.portfolios.values()]
    held = [backing.additional for backing in tested.projection.companies[0].backings]
    return _labels(study) | columns | {"name": names, "portfolio_value": portfolios, "additional_reserve_held": held}


def _projection(tested: Tested, writer: Writer) -> None:
    study, shelf = tested.study, tested.job.shelf
    group = writer.group("projection", schema.PROJECTION, _labels(study) | {"year": np.arange(study.years + 1)})
    sizes = {"segment": len(study.portfolios), "scenario": len(study.source), "year": study.years + 1}
    chunk_sizes = sizes | {"scenario": tested.projection.companies[0].chunk.size}
    for company, saved in zip(tested.projection.companies, tested.projection.assets, strict=True):
        run, liabilities, chunk = saved.load(shelf), company.liabilities.load(shelf), company.chunk
        segments = [
            vars(statement) | {kind.name: values for kind, values in own.cash.yearly.items()}
            for statement, own in zip(run.segments, liabilities.segments, strict=True)
        ]
        for name, variable in schema.PROJECTION.items():
            parts = [own.get(name) for own in (segments if "segment" in variable.dims else [vars(run.yields)])]
            if len(variable.dims) == 1 or all(part is None for part in parts):
                continue
            whole = np.zeros((len(parts), chunk.size, sizes["year"]))
            for into, part in zip(whole, parts, strict=True):
                if part is not None:
                    into[:, -len(part) :] = part.T
            if not chunk.start:
                create_chunked(group, name, variable, sizes, chunk_sizes)
            rows = slice(chunk.start, chunk.start + chunk.size)
            group[name][..., rows, :] = whole if "segment" in variable.dims else whole[0]  # type: ignore[index]


def _notices(tested: Tested) -> Iterator[Notice]:
    study, summary, shelf = tested.study, tested.held.summary, tested.job.shelf
    if any(group.category for group in study.layout.groups):
        yield Notice(
            "modeled_reserves_run_off",
            "Projected reserves of VM-20 groups are revalued by formula. The deterministic and stochastic reserves are "
            "not computed again: what they add today runs off with the face amount in force.",
        )
    if study.settings.tax_rate and "tax_reserves" not in study.settings.model_fields_set:
        remedy = 'Set adequacy.tax_reserves = "section_807" for it to follow the tax reserves.'
        yield Notice("tax_reserves_as_statutory", "Taxable income follows the statutory reserves.", remedy)
    universal = any(isinstance(book.plan, UniversalPlan) for book in study.books.values())
    if universal and study.interpolates:
        fact = "Projected universal life reserves are interpolated in the fund, between revaluations of each policy."
        yield Notice("reserves_interpolated", fact)
    if claims := float(np.nansum(summary["immediate_claims_reserve"])):
        fact = f"The reserves tested include ${claims:,.0f} for immediate payment of claims."
        yield Notice("immediate_claims_tested", fact)
    if excess := float(np.nansum(summary["ag38_8d_reserve"])):
        fact = f"The ${excess:,.0f} that is held under AG 38 §8D is not among the reserves tested."
        yield Notice("ag38_8d_reserve", fact, "To count it, give it in adequacy.additional_reserves.")
    if riders := float(summary["rider_reserve"].sum()):
        fact = f"Riders that are valued apart are not projected, so their reserves of ${riders:,.0f} are not tested."
        yield Notice(
            "riders_not_tested", fact, "To test those of lives not disabled, give each rider with_policy = true."
        )
    if any(not book.cessions.projects(one) for book in study.books.values() for one in book.cessions.treaties.values()):
        fact = "Yearly renewable term treaties without rates count in the reserves, and have no cash flows."
        yield Notice("yrt_not_projected", fact, "Give them current_rates.")
    if modco := float(np.nansum(summary["modco_reserve"])):
        fact = f"Modco reserves of ${modco:,.0f} and their assets are not tested, and are counted with those ceded."
        yield Notice("modco_not_tested", fact)
    if 12 * study.years < study.months:
        yield Notice(
            "test_stops_early",
            f"The test stops after {study.years} of the {study.months // 12} years that policies may run. What is then "
            "in force is taken to be worth its reserve, and the assets their statement value.",
        )
    statements = tested.projection.assets[0].part(lambda run: run.segments).load(shelf)
    for (name, portfolio), statement in zip(study.portfolios.items(), statements, strict=True):
        lacking = statement.assets[0, 0] - statement.held_apart[0, 0] - portfolio.holdings.value
        if lacking >= 1:
            fact = f"Segment {name} starts with ${lacking:,.0f} more than its portfolio, invested as new money."
            yield Notice("assets_as_new_money", fact)
