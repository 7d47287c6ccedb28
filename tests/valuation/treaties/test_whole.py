"""Whole valuations with treaties, by the identities that they must satisfy."""

import numpy as np
import pandas as pd
import pytest
from pytest import approx

import pbr
from pbr.errors import InputError
from pbr.reports.export import export
from pbr.results import treaties
from pbr.results.verify import recompute
from pbr.valuation.explain import explanations
from pbr.valuation.preflight import preflight

pytestmark = pytest.mark.system
QUICK = {"valuation.floor": "npr", "vm20.alternative_strategy": False}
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


def test_faults_are_found_before_a_run(company):
    late = {"type": "coinsurance", "share": 0.5, "issued_from": "2030-01-01"}
    assert any("reinsures no policy" in notice for notice in preflight(company.with_changes(on("WL", T=late))))
    with pytest.raises(InputError, match="none of it is assumed"):
        preflight(company.with_changes(on("WL", T=late | {"direction": "assumed"})))
    pool = {"type": "yrt", "order": 1, "share": 0.9, "retention": 1e4}
    with pytest.raises(InputError, match="left to reinsure"):
        preflight(company.with_changes(on("WL", a=pool, b=pool)))
