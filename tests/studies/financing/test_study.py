"""The study against ordinary valuations of the same policies. Expected values are model-computed."""

import itertools

import numpy as np
import pandas as pd
import pytest
from typer.testing import CliRunner

import pbr
from pbr.assumptions.mortality.rates import table_rates
from pbr.cli import build
from pbr.errors import InputError
from pbr.formulaic.valuation import value
from pbr.manual.vm20.npr import net_premium_reserve
from pbr.studies.financing.run import primary_security
from pbr.tables.mortality import Mortality
from tests.valuation.company import inforce, run_here, write_company

pytestmark = pytest.mark.system
BEFORE = "_before_reinsurance"
QUICK = {"vm20.test_margins": False, "vm20.alternative_strategy": False, "assumptions.crediting": 0.03}
CAPTIVE = {"type": "coinsurance", "plans": ["TERM", "WL", "ULSG"], "share": 0.8, "order": 2}
SECURED = {"reinsurance.captive": CAPTIVE, "financing.treaties.captive": {"primary_security": 0}}
POOL = {
    "reinsurance.pool": {"type": "yrt", "plans": ["TERM"], "share": 0.3, "order": 1, "premium_mode": 1},
    "reinsurance.pool.refund_unearned_premium": True,
    "financing.treaties.pool": {"exempt": "3C"},
}
ROWS = inforce(15)
TERM, ULSG = (ROWS[ROWS["plan"] == plan] for plan in ("TERM", "ULSG"))


@pytest.fixture(scope="module")
def company(tmp_path_factory):
    return pbr.load(write_company(tmp_path_factory.mktemp("financed"), 15, 10), QUICK)


@pytest.fixture(scope="module")
def valued(company, tmp_path_factory):
    folder, numbers = tmp_path_factory.mktemp("financing"), itertools.count()
    return lambda changes, rows=ROWS: run_here(company.with_changes(changes, rows), folder / f"{next(numbers)}.zarr")


def study(results, changes=None):
    return primary_security(results.valuation.with_changes(changes), results, progress=False)


def test_a_quota_share_of_vm20_business_needs_that_share_of_its_reserve_before_reinsurance(valued):
    results = valued(SECURED)
    found, summary = study(results), results.summary.sel(group=["term", "ulsg"])
    row = found.treaties.loc["captive"]
    for name in ("npr", "deterministic_reserve", "stochastic_reserve"):
        assert found.components[name].tolist() == pytest.approx(summary[name + BEFORE].values, rel=1e-8)
    assert row["level_before_cap"] == pytest.approx(0.8 * float(summary[f"vm20_reserve{BEFORE}"].sum()), rel=1e-8)
    credit = results.by_treaty()["reserve_credit"]["captive"][["term", "ulsg"]].sum()
    covered = results.policies["plan"] != "WL"
    on_top = 0.8 * float(results.policies[f"immediate_claims_reserve{BEFORE}"][covered].sum())
    assert row["reserve_ceded"] == pytest.approx(credit + on_top) == found.liability
    assert row["required_level"] == min(row["level_before_cap"], row["reserve_ceded"])
    assert found.cessions["policies"].to_dict() == {
        ("captive", "TERM", "covered"): 3,
        ("captive", "WL", "not of a covered type"): 6,
        ("captive", "ULSG", "covered"): 6,
    }
    assert "primary_security_short" in repr(found)

    enough = {"primary_security": float(row["required_level"]), "other_security": float(row["reserve_ceded"])}
    assert study(results, {"financing.treaties.captive": enough}).liability == 0
    exempt = study(results, {"financing.treaties.captive": {"exempt": "3D"}})
    assert exempt.treaties.empty and exempt.liability == 0 and "exempt: reinsurer, §3D" in repr(exempt)
    with pytest.raises(InputError, match="other settings"):
        study(results, {"reinsurance.captive.share": 0.5})


def test_older_issues_take_2017_cso_and_always_compute_the_dr(valued):
    rows = TERM.assign(issue_date=["2003-02-01", "2012-05-01", "2016-08-01"])
    results = valued(SECURED | {"groups.term.stochastic_exclusion": "certification"}, rows)

    def npr(changes):
        own = results.valuation.with_changes(changes)
        given = own.settings.plans["TERM"], own.policies, own.law, own.settings.valuation.date, "mean"
        return net_premium_reserve(*given, value(*given)).npr.sum()

    on_2017 = npr({"plans.TERM.valuation.mortality": {"table": "2017 CSO", "smoker_distinct": False}})
    found = study(results).components.loc["captive", "term"]
    assert found["npr"] == pytest.approx(on_2017, rel=1e-12) and on_2017 < 0.9 * npr({})
    assert np.isfinite(found["deterministic_reserve"]) and np.isnan(found["stochastic_reserve"])
    elected = study(results, {"financing.treaties.captive.always_stochastic": True})
    assert elected.components["stochastic_reserve"].notna().all()
    later = study(results, {"financing.treaties.captive.ceded_in_2014": True})
    assert later.cessions["policies"]["captive", "TERM"].to_dict() == {"covered": 1, "grandfathered": 2}

    stated = valued(SECURED | {"plans.TERM.valuation.mortality": {"table": "2001 CSO", "smoker_distinct": False}}, rows)
    assert study(stated).components["npr"].item() == pytest.approx(on_2017, rel=1e-12)


def test_a_retention_weights_each_policy_by_its_share(valued):
    rows = ULSG.assign(face_amount=[100e3, 250e3, 500e3] * 2)
    found = study(
        valued(SECURED | {"reinsurance.captive.retention": 100e3, "assets.segments.general.bonds": None}, rows)
    )
    ceded = rows.assign(policy_count=0.8 * (1 - 100e3 / rows["face_amount"])).query("policy_count > 0")
    alone = valued({"assets.segments.general.bonds": None}, ceded).summary["vm20_reserve"].item()
    assert found.treaties["level_before_cap"].item() == pytest.approx(alone, rel=1e-6)


def test_exempt_yrt_takes_off_its_own_effect_on_the_method(valued):
    rates = {"reinsurance.pool.guaranteed_rates": 0.2, "assumptions.mortality.multiple": 3.0}
    alone = valued(POOL | rates, TERM).summary
    results = valued(SECURED | POOL | rates, TERM)
    found = study(results).treaties.loc["captive"]
    assert found["yrt_reduction"] == pytest.approx(
        (alone[f"vm20_reserve{BEFORE}"] - alone["vm20_reserve"]).item(), rel=1e-6
    )
    assert found["level_before_cap"] == pytest.approx(0.8 * alone["vm20_reserve"].item(), rel=1e-6)
    with pytest.raises(InputError, match="The treaty pool cedes covered policies"):
        study(results, {"financing.treaties.pool": None})


def test_before_2017_it_takes_off_no_more_than_half_a_premiums_cost(valued):
    rates = {"reinsurance.pool.guaranteed_rates": 0.2, "assumptions.expenses.per_policy": 2500}
    rows = TERM.assign(issue_date=["2016-12-31", "2021-01-01", "2022-01-01"])
    results = valued(SECURED | POOL | rates | {"reinsurance.pool.premium_mode": 4}, rows.head(1))
    found, policy = study(results), results.valuation.policies
    q = table_rates(Mortality.named("2017 CSO", smoker_distinct=False), policy, np.ones((1, 10), dtype=bool))[0, 9]
    limit = 0.3 * q * (policy.face_amount[0] - found.components["npr"].item()) / 8
    assert found.treaties["yrt_reduction"].item() == pytest.approx(limit, rel=1e-9)

    mixed = SECURED | POOL | rates | {"reinsurance.pool.premium_mode": 4}
    whole = study(valued(mixed, rows)).treaties["yrt_reduction"].item()
    later = study(valued(mixed | {"reinsurance.pool.issued_from": "2017-01-01"}, rows)).treaties["yrt_reduction"].item()
    assert later > 0 and whole == pytest.approx(later + limit, rel=1e-6)


def test_two_halves_need_what_the_whole_does(valued):
    halves = {f"reinsurance.{name}": CAPTIVE | {"share": share} for name, share in (("a", 0.5), ("b", 0.3))}
    halves["financing.treaties"] = {name: {"primary_security": 0} for name in "ab"}
    whole, parts = (study(valued(changes, ULSG)) for changes in (SECURED, halves))
    level = whole.treaties["level_before_cap"].item()
    assert parts.as_one_treaty == pytest.approx(level, rel=1e-8) and np.isnan(whole.as_one_treaty)
    assert parts.treaties["level_before_cap"].tolist() == pytest.approx([level * 5 / 8, level * 3 / 8], rel=1e-8)


def test_a_cession_of_the_guarantee_alone_takes_off_the_other_risks(valued):
    def only(ceded):
        cession = {"plans": ["ULSG"], "share": 0.5, "reserve_ceded": ceded}
        return {"financing.treaties.guarantee": {"primary_security": 0, "guarantee_only": cession}}

    results = valued({}, ULSG)
    bare = valued({"plans.ULSG.secondary_guarantee": None}, ULSG.drop(columns="shadow_account"))
    found = study(results, only(1000.0)).treaties.loc["guarantee"]
    expected = results.summary["vm20_reserve"].item() - bare.summary["vm20_reserve"].item()
    assert expected > 2000 and found["level_before_cap"] == pytest.approx(0.5 * expected, rel=1e-6)
    assert found["required_level"] == 1000

    older = valued({}, ULSG.assign(issue_date="2015-03-01"))
    held = older.reserve + older.summary["immediate_claims_reserve"].item()
    assert study(older, only(1000.0)).treaties["other_risks"].item() == pytest.approx(held - 2000)
    with pytest.raises(InputError, match="more than the treaty's share"):
        study(older, only(1e9))
    with pytest.raises(InputError, match="Some of its policies are under VM-20"):
        study(valued({}, ULSG.assign(issue_date=["2015-03-01", "2021-03-01"] * 3)), only(1000.0))


def test_cover_to_the_end_of_an_older_table_is_refused(valued):
    with pytest.raises(InputError, match="coverage_to_age"):
        study(valued(SECURED, ULSG.assign(issue_date="2002-03-01")))


def test_the_command_writes_the_workbook(tmp_path):
    path = write_company(tmp_path, 5, 4)
    path.write_text(
        path.read_text() + '[reinsurance."=captive"]\ntype = "modco"\ninterest = "portfolio"\nplans = ["TERM"]\n'
        'share = 0.8\n[financing.treaties."=captive"]\nprimary_security = 100\n'
    )
    results, out = run_here(pbr.load(path), tmp_path / "results.zarr"), tmp_path / "security.xlsx"
    done = CliRunner().invoke(build(), ["security", str(path), "--results", results.path, "--out", str(out)])
    assert done.exit_code == 0 and "Required level of primary security" in done.stdout
    rows = pd.read_excel(out, "Security", header=None, engine="openpyxl", index_col=0)[1]
    assert "=captive" in rows.tolist()
    assert rows["Liability, §6B(1)"] + 100 == pytest.approx(rows["Reserve ceded, the cap of §5A(5)"])
    assert rows["Reserve ceded, the cap of §5A(5)"] >= float(results.summary["modco_reserve"].sum()) > 100
