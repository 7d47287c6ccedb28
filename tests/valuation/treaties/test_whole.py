"""Whole valuations with treaties, by the identities that they must satisfy."""

from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import pbr
from pbr.errors import InputError
from pbr.reports.export import export
from pbr.reports.report import write_report
from pbr.results.books import treaties
from pbr.results.verify import recompute
from pbr.valuation.explain import explanations
from pbr.valuation.preflight import preflight
from tests.reports.filing.reading import file
from tests.valuation.company import run_here, write_company

pytestmark = pytest.mark.system
QUICK = {"valuation.floor": "npr", "vm20.alternative_strategy": False}
HIGH_FLOOR = {"valuation.floor": "crvm", "plans.TERM.valuation": {"mortality": "1958 CSO", "interest": 0.02}}
RESERVES = ["npr", "crvm_floor", "deterministic_reserve", "stochastic_reserve", "reserve"]


def figures(results, group):
    assert [check for check in recompute(results) if not check.agrees] == []
    return results.summary.sel(group=group).to_pandas()


def on(plan, **treaties):
    return QUICK | {f"reinsurance.{name}": {"plans": [plan], **treaty} for name, treaty in treaties.items()}


def test_a_treaty_cut_by_date_and_among_reinsurers_is_the_same_treaty(valued, company, tmp_path):
    quota, yrt = {"type": "coinsurance", "allowance": 0.2}, {"type": "yrt", "retention": 5e4, "guaranteed_rates": 5}
    whole = valued(on("TERM", Q=quota | {"share": 0.5}, Y=yrt | {"share": 0.8}), ["TERM"])
    changes = on(
        "TERM",
        old=quota | {"order": 1, "share": 0.5, "issued_to": "2022-12-31"},
        new=quota | {"order": 1, "share": 0.5, "issued_from": "2023-01-01"},
        a=yrt | {"order": 2, "share": 0.6},
        b=yrt | {"order": 2, "share": 0.2},
    )
    cut = valued(changes, ["TERM"])
    for name in (*RESERVES, *(f"{name}_before_reinsurance" for name in RESERVES)):
        assert figures(cut, "term")[name] == approx(figures(whole, "term")[name], rel=1e-9)
    credits = cut.by_treaty().droplevel(1)["reserve_credit"]
    assert credits["a"] == approx(3 * credits["b"]) and len(treaties.printed(cut).rows) == 4

    export(cut, tmp_path / "policies.csv")
    assert pd.read_csv(tmp_path / "policies.csv")["reserve_credit.a"].sum() == approx(credits["a"])
    policy, changed = cut.reinsurance.sel(treaty="a").isel(policy=0), company.with_changes(changes)
    (explained,) = explanations(changed, [policy.policy.item()])
    assert explained.sections["Reinsurance, for one policy"]["a: credit on the NPR"] == approx(policy.npr_credit.item())
    flows = pbr.project(changed, policy.policy.item())
    assert (flows["a.premiums"] + flows["b.premiums"]).values == approx(flows["yrt_premiums"].values)


def test_yrt_takes_no_part_of_a_floor_that_governs_only_before_reinsurance(valued):
    changes = on("TERM", Q={"type": "coinsurance", "share": 0.9}, Y={"type": "yrt", "share": 1, "guaranteed_rates": 9})
    results = valued(changes | HIGH_FLOOR, ["TERM"])
    term, credits = figures(results, "term"), results.by_treaty().xs("term", level=1)
    assert term.reserve_before_reinsurance == term.crvm_floor_before_reinsurance and term.governing != "crvm_floor"
    assert credits.reserve_credit["Y"] == approx(credits.floor_credit["Y"] - 0.1 * (term.reserve - term.crvm_floor))


def test_modco_is_funds_withheld_with_the_reserve_kept(valued):
    def reserves(**treaty):
        return figures(valued(on("WL", T={"share": 0.5, "allowance": 0.05} | treaty), ["WL"]), "other")

    coinsured, modco = reserves(type="coinsurance"), reserves(type="modco", interest="portfolio")
    assert (modco.npr, modco.crvm_floor) == approx((2 * coinsured.npr, 2 * coinsured.crvm_floor))
    assert modco.reserve == approx(coinsured.reserve + modco.modco_reserve) and modco.modco_reserve == coinsured.npr
    cheap, dear = (reserves(type="funds_withheld", interest=rate) for rate in (0.01, 0.09))
    assert cheap.deterministic_reserve < coinsured.deterministic_reserve < dear.deterministic_reserve
    assert dear.npr == coinsured.npr
    assert dear.stochastic_reserve_before_reinsurance == approx(coinsured.stochastic_reserve_before_reinsurance)


def test_a_balance_of_two_sizes_is_warned_of(valued):
    def warned(changes, **treaty):
        results = valued(on("TERM", T={"share": 0.9} | treaty) | HIGH_FLOOR | changes, ["TERM"])
        return [notice for notice in results.warnings if "withheld_balance_differs" in notice]

    assert not warned({}, type="modco", interest="portfolio", allowance=0.5)
    (short,) = warned({"assumptions.expenses.per_policy": 200}, type="modco", interest="portfolio")
    assert "under the VM-20 reserve of the business that is kept" in short
    (greater,) = warned({"valuation.floor": "npr"}, type="funds_withheld", interest=0.01)
    assert "that of the NPR" in greater


def test_terms_that_are_left_out_or_in_other_units_are_warned_of(company):
    def told(**treaty):
        notices = preflight(company.with_changes(on("WL", T={"share": 0.5} | treaty)))
        return " ".join(notice for notice in notices if notice.name in ("treaty_units", "treaty_incomplete"))

    assert "under 10% of" in told(type="yrt", guaranteed_rates=0.004)
    assert "over 10 times" in told(type="yrt", direction="assumed", current_rates=900)
    assert "retention seems to be in thousands" in told(type="yrt", retention=250)
    assert "states no allowance" in told(type="coinsurance", direction="assumed")
    assert not told(
        type="yrt", retention=1e4, premium_mode=12, guaranteed_rates={"of": "expected", "multiple": [0, 0.9]}
    )
    assert not told(type="coinsurance", direction="assumed", allowance=0, policy_loans="shared")


def test_all_of_a_policy_with_its_loan_can_be_ceded(company, tmp_path):
    rows = company.policies.take(company.policies.plan == "WL")
    rows = replace(rows, loan_balance=0.002 * rows.face_amount)
    free = {"assumptions.commission": 0, "assumptions.expenses": {"per_policy": 0}, "plans.WL.loan_interest": 0.08}

    def ceded(**keys):
        treaty = {"type": "coinsurance", "share": 1} | keys
        return company.with_changes(on("WL", T=treaty) | free | {"vm20.test_margins": False}, rows)

    assert any("who has the policy loans" in notice for notice in preflight(ceded()))
    kept, shared = (figures(run_here(ceded(policy_loans=how), tmp_path / how), "other") for how in ("kept", "shared"))
    assert kept.deterministic_reserve < -100 and shared.deterministic_reserve == approx(0, abs=0.01)
    assert shared.deterministic_reserve_before_reinsurance == approx(kept.deterministic_reserve_before_reinsurance)


def test_assumed_coinsurance_is_a_share_of_the_direct_business(valued):
    treaty = {"type": "coinsurance", "direction": "assumed", "share": 0.4, "allowance": [0.8, 0.02]}
    direct = figures(valued(QUICK, ["ULSG"]), "ulsg")
    results = valued(on("ULSG", T=treaty, R={"type": "yrt", "share": 0.5, "retention": 1e5}), ["ULSG"])
    assumed = figures(results, "ulsg")
    for name in RESERVES:
        assert assumed[f"{name}_before_reinsurance"] == approx(0.4 * direct[name], rel=1e-6)
    face = results.reinsurance.reinsured_face
    assert face.sel(treaty="R").values == approx(np.maximum(face.sel(treaty="T").values - 1e5, 0) / 2)


def test_assumed_yrt_that_is_not_guaranteed_holds_its_npr_as_term(valued):
    treaty = {"type": "yrt", "direction": "assumed", "share": 0.5}
    term = figures(valued(on("ULSG", T=treaty, R={"type": "yrt", "share": 0.25}), ["ULSG"]), "term")
    assert term.npr == approx(0.75 * term.npr_before_reinsurance) and term.npr > 0
    for side in ("", "_before_reinsurance"):
        assert term[f"deterministic_reserve{side}"] == approx(term[f"npr{side}"], abs=0.01)
        assert term[f"stochastic_reserve{side}"] == approx(term[f"npr{side}"], abs=0.01)


def test_coinsurance_at_cost_halves_the_reserves_of_indexed_life(tmp_path):
    path = pbr.write_example(tmp_path / "company", policies=6, scenarios=10, product="iul")
    free = {"assumptions.commission": 0, "assumptions.expenses": {"per_policy": 0}, "vm20.test_margins": False}
    indexed = pbr.load(path, QUICK | free)
    own = (indexed.policies.plan == "IUL") & (indexed.policies.loan_balance == 0)
    ceded = indexed.with_changes(on("IUL", T={"type": "coinsurance", "share": 0.5}), indexed.policies.take(own))
    results = run_here(ceded, tmp_path / "results.zarr")
    found = figures(results, results.summary.group.values[0])
    for name in RESERVES:
        assert found[name] == approx(found[f"{name}_before_reinsurance"] / 2, rel=0.01)


def test_every_kind_of_treaty_ties_out_in_the_filing_and_is_in_the_report(tmp_path):
    changes = on(
        "TERM",
        pool={"type": "yrt", "order": 1, "share": 0.3, "current_rates": "expected", "premium_mode": 12},
        held={"type": "funds_withheld", "order": 2, "share": 0.5, "interest": 0.03, "issued_from": "2022-01-01"},
    )
    changes |= on("WL", kept={"type": "modco", "share": 0.6, "limit": 1e5, "interest": "portfolio", "allowance": 0.1})
    changes |= on("ULSG", taken={"type": "coinsurance", "direction": "assumed", "share": 0.4})
    changes |= {"vm20.test_margins": False, "valuation.floor": "crvm"}
    book = file(pbr.load(write_company(tmp_path, 15, 4), changes), tmp_path)
    figures(book.results, "term")
    assert book.filed.failed == []
    table = book.table("Reinsurance", "By treaty")
    assert set(table.index) == {"pool", "held", "kept", "taken"}
    credit = book.summary["reserve_before_reinsurance"] - book.summary["reserve"]
    assert pd.to_numeric(table["Credit taken"], errors="coerce").sum() == approx(credit.sum())
    write_report(book.results, tmp_path / "report.html")
    assert "Funds withheld ceded" in (tmp_path / "report.html").read_text(encoding="utf-8")


def test_faults_are_found_before_a_run(company):
    late = {"type": "coinsurance", "share": 0.5, "issued_from": "2030-01-01"}
    assert any("reinsures no policy" in notice for notice in preflight(company.with_changes(on("WL", T=late))))
    with pytest.raises(InputError, match="none of it is assumed"):
        preflight(company.with_changes(on("WL", T=late | {"direction": "assumed"})))
    financing = {"type": "yrt", "share": 0.5, "allowance": [1.5, 0]}
    assert any("A-791" in notice for notice in preflight(company.with_changes(on("WL", T=financing))))
    pool = {"type": "yrt", "order": 1, "share": 0.9, "retention": 1e4}
    with pytest.raises(InputError, match="left to reinsure"):
        preflight(company.with_changes(on("WL", a=pool, b=pool)))
