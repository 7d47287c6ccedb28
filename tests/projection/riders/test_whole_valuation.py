"""A company with every rider of docs/riders.md, from its files to its reserve."""

import numpy as np
import pytest
from pytest import approx

import pbr
from pbr.valuation.explain import explanations
from pbr.valuation.preflight import preflight
from tests.studies.adequacy.blocks import analysed
from tests.valuation.company import inforce, run_here, write_company

FOR_ALL = """
term_rider = { amount = "policy.term_rider_amount", years = 20, premium_rates = 5 }
spouse_rider = { amount = "policy.spouse_amount", premium = "policy.spouse_premium", to_age = 75 }
child_rider = { amount = "policy.child_amount", premium_rates = 6, claim_rates = 1.2, to_age = 75 }
accidental_death = { to_age = 70, with_policy = true }
waiver = { to_age = 65, disablement = 0.005, termination = [0.3, 0.1], with_policy = true }
"""
CLAIMS = 'incidence = "incidence.csv", claim_mortality = [0.3, 0.2], recovery = [0.15, 0.0]'
CARE = {
    "TERM": 'lump_sum = 0.6, total_share = "policy.chronic_share"',
    "WL": 'monthly_share = "policy.ltc_share", premium_rates = 2',
    "ULSG": 'monthly_share = "policy.ltc_share", premium_rates = 1.5, charged_on = "amount_at_risk"',
}
ON_CLAIM = "000003"


@pytest.fixture
def company(tmp_path):
    """Loads the company, with some cells of its in-force replaced."""
    path = write_company(tmp_path, 10, 10)
    text = path.read_text() + "[vm20]\ntest_margins = false\n[adequacy]\nyears = 3\n"
    for plan, terms in CARE.items():
        riders = f"{FOR_ALL}accelerated_benefit = {{ {terms}, {CLAIMS} }}\n"
        text = text.replace(f"[plans.{plan}]\n", f"[plans.{plan}]{riders}")
    path.write_text(text)
    rates = "".join(f"{age},{min(0.001 * 1.12 ** (age - 60), 0.2):.6f}\n" for age in range(40, 121))
    (tmp_path / "incidence.csv").write_text("attained_age,rate\n" + rates)

    def load(changes=None, **columns):
        rows = inforce(10)
        has, term, claims = rows.index < 5, rows["plan"] == "TERM", rows["policy_id"] == ON_CLAIM
        amounts = {"term_rider_amount": 50_000, "spouse_amount": 25_000, "spouse_premium": 150, "child_amount": 10_000}
        amounts |= {"spouse_age": 44, "adb_amount": 50_000, "adb_premium": 50, "waiver_premium": 40}
        rows = rows.assign(**{name: np.where(has, amount, np.nan) for name, amount in amounts.items()})
        rows = rows.assign(spouse_sex=np.where(has, "F", ""), spouse_smoker=np.where(has, "N", ""))
        rows = rows.assign(chronic_share=0.5 * (has & term), ltc_share=0.02 * (has & ~term))
        rows = rows.assign(acceleration_date=np.where(claims, "2026-03-31", ""), accelerated_amount=6_000 * claims)
        rows.assign(**columns).to_csv(tmp_path / "inforce.csv", index=False)
        return pbr.load(path).with_changes(changes) if changes else pbr.load(path)

    return load


def test_each_rider_is_explained_and_shown(company):
    valuation = company()
    assert not [notice for notice in valuation.notices if notice.name == "column_not_read"]
    for one in explanations(valuation, ["000001", "000002", ON_CLAIM]):
        *_, working, npr, at_date = one.sections.values()
        held = sum(amount for label, amount in working.items() if label.startswith("With the policy"))
        assert 0 < held < at_date["Basic reserve"] + at_date["Deficiency reserve"] and at_date["Rider reserve"] == 0
        assert npr["With the policy: spouse_rider"] > 0 and "term_rider_reserve" in one.by_year
    month = pbr.project(valuation, ON_CLAIM)
    assert month["accelerated_benefits"][0] == approx(0.02 * (month["face_amount"][0] + 6_000) * 0.7 ** (1 / 12))
    assert month["premiums"][:3].sum() < 1 and month["rider_claims"][0] > 0


@pytest.mark.parametrize(
    ("changes", "columns", "words"),
    [
        (None, {"spouse_sex": ""}, "row 2, column spouse_sex"),
        (None, {"ltc_share": 2}, "column ltc_share"),
        (None, {"chronic_share": 0.5}, "column chronic_share: .* a rider that its plan does not describe"),
        ({"plans.WL.child_rider": None}, {}, "column child_amount: .* a rider that its plan does not describe"),
        ({"plans.WL.term_rider.premium_rates": [3] * 10 + [30]}, {}, "a row of its own"),
        ({"plans.WL.accelerated_benefit.recovery": "incidence.csv"}, {"issue_age": 30}, "no rate in .*incidence.csv"),
        ({"plans.WL.accelerated_benefit": None, "assumptions.plans.WL.morbidity": {}}, {}, "does not describe"),
    ],
)
def test_bad_input_is_refused_before_a_run(company, changes, columns, words):
    with pytest.raises(pbr.InputError, match=words):
        preflight(company(changes, **columns))


def test_an_amount_in_units_or_thousands_is_warned_of(company):
    def told(**columns):
        notices = company(**columns).notices
        return " ".join(notice for notice in notices if notice.name == "amount_implausible")

    assert not told()
    assert 'units = { child_amount = "thousands" }' in told(child_amount=10)
    assert "spouse_premium is over half of spouse_amount" in told(spouse_premium=[15_000] * 5 + [0] * 5)
    assert not told(child_amount=0)


def test_riders_charges_that_a_secondary_guarantee_does_not_see_are_warned_of(company):
    def plans(**columns):
        told = [notice for notice in company(**columns).notices if notice.name == "rider_outside_guarantee"]
        return [plan for notice in told for plan in notice.plans]

    assert plans() == ["ULSG"]
    none = dict.fromkeys(["term_rider_amount", "spouse_amount", "spouse_premium", "child_amount", "adb_amount"], 0)
    none |= {"adb_premium": 0, "waiver_premium": 0, "acceleration_date": "", "accelerated_amount": 0}
    assert plans(**none) == ["ULSG"] and not plans(**none, ltc_share=0)


def test_a_rider_that_has_ended_is_warned_of(company):
    assert "rider_has_ended" in {notice.name for notice in company({"plans.WL.term_rider.years": 1}).notices}


@pytest.mark.parametrize(
    ("heading", "key"),
    [
        ("Term Rider Face", "term_rider"),
        ("Spouse Rider Amt", "spouse_rider"),
        ("Child Units", "child_rider"),
        ("LTC Monthly Pct", "accelerated_benefit"),
        ("acceleration_date", "accelerated_benefit"),
        ("Accelerated UW", None),
    ],
)
def test_a_rider_in_a_file_is_not_passed_over(tmp_path, heading, key):
    path = write_company(tmp_path, 5, 10)
    inforce(5).assign(**{heading: [0, 25, 0, 0, 0]}).to_csv(tmp_path / "inforce.csv", index=False)
    told = [notice for notice in pbr.load(path).notices if notice.name == "column_not_read"]
    assert [f"plan's {key} key" in notice for notice in told] == [True] * (key is not None)


@pytest.mark.system
def test_the_reserve_its_store_and_the_cash_flow_test_hold_each_rider_once(company, tmp_path):
    results = run_here(company(), tmp_path / "results.zarr")
    by_policy = results.policies.sel(policy="000002")
    at_date = list(explanations(company(), ["000002"])[0].sections.values())[-1]
    assert not results.summary["rider_reserve"].any() and by_policy["npr"] == approx(at_date["Net premium reserve"])
    assert by_policy["crvm_floor"] == approx(at_date["Basic reserve"] + at_date["Deficiency reserve"])

    for policy in ("000001", "000002", ON_CLAIM, "000004"):
        replayed, shown = pbr.replay(results, policy=policy, scenario=3), pbr.project(company(), policy, 3)
        for name in ("premiums", "deaths", "surrenders", "expenses"):
            np.testing.assert_allclose(replayed[name].sum(), shown[name].sum(), rtol=1e-10)
    tested = analysed(results.valuation, tmp_path)
    assert not any("valued apart" in notice for notice in tested.notices)
    assert np.isfinite(tested.projection["reserves"]).all()
