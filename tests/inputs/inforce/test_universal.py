"""What loading refuses or doubts of universal life."""

import pandas as pd
import pytest

from pbr.inputs.valuation import Valuation, examine, load
from pbr.notices import merged
from pbr.tables import soa
from pbr.valuation.explain import explanations
from tests.inputs.company import places, problems

POLICY = {"policy_id": "1", "plan": "UL", "issue_date": "2021-06-15", "issue_age": 55, "sex": "M", "smoker": "N"}
POLICY |= {"face_amount": 500_000, "annual_premium": 9000, "account_value": 25_000}
SHADOW = {"type": "shadow_account", "interest": 0.05, "coi": "2017 CSO", "coi_multiple": 0.6}
CUMULATIVE = {"type": "cumulative_premium"}
PAID = {"guarantee_premium": 8000, "cumulative_premium": 45_000}
VARIABLE = {"product": "variable_universal_life", "separate_account": {"funds": {"US": 1.0}}}


@pytest.fixture(scope="module")
def path(tmp_path_factory):
    """With 25% of the 1980 CSO table as files: per 1,000, yearly and monthly."""
    folder = tmp_path_factory.mktemp("universal")
    yearly = pd.Series(soa.table(42).values * 250, name="rate").reindex(range(121)).ffill().rename_axis("attained_age")
    yearly.to_csv(folder / "yearly.csv")
    (yearly / 12).to_csv(folder / "monthly.csv")
    (folder / "valuation.toml").write_text(
        'valuation = { date = 2025-12-31, jurisdiction = "PA", inforce = "inforce.csv" }\n[plans.UL]\n'
        'product = "universal_life"\nloan_interest = 0.05\n'
        'guaranteed = { interest = 0.02, coi = "2017 CSO", premium_load = 0.08, policy_charge = 120 }\n'
    )
    return folder / "valuation.toml"


def given(keys, *rows):
    changes = {f"plans.UL.{key}": value for key, value in keys.items()}
    return {
        "changes": changes,
        "inforce": pd.DataFrame([POLICY | {"policy_id": n} | row for n, row in enumerate(rows)]),
    }


def per_thousand(name):
    return {"file": f"{name}.csv", "per": 1000}


@pytest.mark.parametrize(
    ("keys", "row", "name"),
    [
        ({"current.coi": per_thousand("yearly"), "surrender_charge": [30, 15, 0.5, 0]}, {}, None),
        ({"current.monthly_coi": "monthly.csv", "current.policy_charge": 120}, {"table_rating": 8.25}, None),
        ({"current.coi": per_thousand("yearly"), "current.coi_multiple": 0.1}, {}, None),
        ({"current.coi": per_thousand("monthly")}, {}, "coi_units"),
        ({"guaranteed.coi": per_thousand("monthly")}, {}, "coi_units"),
        ({"guaranteed.coi": None, "guaranteed.monthly_coi": "yearly.csv"}, {}, "coi_units"),
        ({"secondary_guarantee": SHADOW | {"coi": per_thousand("monthly")}}, {"shadow_account": 0}, "coi_units"),
        ({"surrender_charge": [0.1, 0.05, 0]}, {}, "surrender_charge_units"),
        ({"surrender_charge": [4000, 2000, 0]}, {}, "surrender_charge_units"),
        ({"surrender_charge": [30, 20, 10]}, {}, "surrender_charge_never_ends"),
        ({"current.policy_charge": 7.5}, {}, "charge_units"),
        ({"guaranteed.unit_charge": 0.05}, {}, "charge_units"),
        ({"guaranteed.unit_charge": 900}, {}, "charge_units"),
        ({"guaranteed.interest": 0.0032737, "guaranteed.risk_discount": 0.0032737}, {}, "charge_units"),
        ({"guaranteed.interest": 0.005, "guaranteed.risk_discount": 0.005}, {}, None),
        ({"secondary_guarantee": CUMULATIVE}, PAID | {"guarantee_premium": 680}, "charge_units"),
        ({"guaranteed.premium_load": 0.92}, {}, "charge_units"),
        ({"guaranteed.risk_discount": 0.0032737}, {}, "charge_units"),
        ({"secondary_guarantee": CUMULATIVE | {"interest": 0.0033}}, PAID, "charge_units"),
        ({"secondary_guarantee": CUMULATIVE}, PAID | {"guarantee_premium": 750}, "charge_units"),
        ({"current.unit_charge": 2}, {}, "current_charge_capped"),
        ({"current.premium_load": [0.3, 0.3, 0.3, 0.3, 0.3, 0.08]}, {}, "current_charge_capped"),
        ({"current.premium_load": [0.3, 0.3, 0.3, 0.3, 0.08]}, {}, None),
        ({"current.coi_multiple": 1.5}, {}, "current_charge_capped"),
        ({"current.coi_multiple": 1.1}, {}, "current_coi_at_guarantee"),
        ({"current.coi": "2015 VBT", "guaranteed.coi_multiple": 1.5}, {}, "current_coi_takes_multiple"),
        ({"secondary_guarantee": CUMULATIVE | {"to_age": 20}}, PAID, "issued_past_guarantee_age"),
        ({"secondary_guarantee": CUMULATIVE, "premium_years": 20}, PAID, "guarantee_premium_stops"),
        ({"secondary_guarantee": CUMULATIVE | {"years": 20}, "premium_years": 20}, PAID, None),
        ({"secondary_guarantee": SHADOW}, {"shadow_account": 0, "loan_balance": 5000}, "guarantee_ignores_loan"),
        ({"secondary_guarantee": SHADOW | {"years": 4}}, {"loan_balance": 5000}, None),
        ({}, {"loan_balance": 26_000}, "loan_exceeds_fund"),
        ({}, {"issue_date": "2021-12-31", "paid_to_date": "2025-12-31"}, "premium_not_yet_received"),
        ({}, {"issue_date": "2021-12-31", "paid_to_date": "2026-12-31"}, None),
        ({}, {"paid_to_date": "2025-12-15"}, "paid_to_between_due_dates"),
    ],
)
def test_a_doubtful_figure_is_named_with_its_policies(path, keys, row, name):
    found = merged(load(path, **given(keys, row | {"policy_count": 3})).notices)
    assert {notice.name: notice.counts for notice in found} == ({name: {"UL": 3}} if name else {})


@pytest.mark.parametrize(
    ("keys", "sound", "faulty", "kind", "column"),
    [
        (VARIABLE, {"loan_balance": 0}, {"loan_balance": 10}, "Missing value", "loan_balance"),
        ({"loan_interest": None}, {"loan_balance": 0}, {"loan_balance": 10}, "Missing value", "loan_balance"),
        ({"secondary_guarantee": SHADOW}, {"shadow_account": 0}, {}, "Missing value", "shadow_account"),
        ({"secondary_guarantee": CUMULATIVE}, PAID, {"guarantee_premium": 1}, "Missing value", "cumulative_premium"),
        ({"secondary_guarantee": CUMULATIVE}, PAID, {"cumulative_premium": 1}, "Missing value", "guarantee_premium"),
        ({}, {"status": "active"}, {"status": "extended_term"}, "Not supported", "status"),
    ],
)
def test_loading_refuses_what_a_run_would(path, keys, sound, faulty, kind, column):
    assert places(problems(path, **given(keys, sound, faulty))) == [(kind, 3, column)]
    assert len(examine(path, **given(keys, sound, faulty))[0].rows) == 1


def test_a_variable_policy_with_a_loan_is_loaded_if_it_is_not_projected_or_is_in_a_stored_result(path):
    older = load(path, **given(VARIABLE, {"issue_date": "2018-06-15", "loan_balance": 10}))
    stored = Valuation.from_snapshot(older.snapshot()).with_changes({"elections.vm20": "2017-01-01"})
    assert stored.policies.loan_balance.tolist() == [10]
    with pytest.raises(ValueError, match="variable policy with a loan"):
        older.with_changes({"elections.vm20": "2017-01-01"})


@pytest.mark.parametrize(
    ("guarantee", "row", "status", "name"),
    [
        (SHADOW, {"shadow_account": 200_000}, "active", "paid_up_with_guarantee"),
        (SHADOW, {"shadow_account": 0}, "paid_up", "paid_up_without_guarantee"),
        (SHADOW, {}, "paid_up", "paid_up_without_guarantee"),
        (SHADOW | {"years": 4}, {"shadow_account": 200_000}, "paid_up", None),
        (CUMULATIVE, PAID | {"cumulative_premium": 3 * 8000 - 1}, "active", "paid_up_with_guarantee"),
        (CUMULATIVE, PAID | {"cumulative_premium": 2 * 8000}, "paid_up", "paid_up_without_guarantee"),
    ],
)
def test_a_paid_up_policy_keeps_a_guarantee_that_is_in_good_standing(path, guarantee, row, status, name):
    keys = {"secondary_guarantee": guarantee, "premium_years": 3}
    found = load(path, **given(keys, row | {"status": "paid_up", "policy_count": 3}))
    assert found.policies.status.tolist() == [status]
    assert found.policies.annual_premium.tolist() == [0 if status == "active" else 9000]
    warned = {notice.name: notice.counts for notice in merged(found.notices) if notice.warning}
    assert warned == ({name: {"UL": 3}} if name else {})


@pytest.mark.parametrize(
    ("keys", "doubted", "sound", "name"),
    [
        (
            {"surrender_charge": [40] * 9 + [0]},
            {"loan_balance": 5001},
            {"loan_balance": 5000},
            "loan_exceeds_cash_value",
        ),
        (
            {"secondary_guarantee": CUMULATIVE | {"interest": 0.1}},
            PAID | {"issue_date": "2014-03-01", "cumulative_premium": 200_000},
            PAID | {"issue_date": "2012-03-01", "cumulative_premium": 300_000},
            "ag38_method_two",
        ),
        (
            {"secondary_guarantee": CUMULATIVE | {"years": 15}},
            PAID | {"premium_mode": 12, "account_value": 70_000},
            PAID | {"premium_mode": 1, "account_value": 70_000},
            "net_below_cash_value",
        ),
    ],
)
def test_what_only_the_reserves_show(path, keys, doubted, sound, name):
    found = explanations(load(path, **given(keys, doubted, sound)), ["0", "1"])
    assert [name in [notice.name for notice in merged(one.notices)] for one in found] == [True, False]


def test_a_list_for_a_number_is_not_blamed_on_quotation_marks(path):
    (problem,) = problems(path, **given({"loan_interest": [0.05, 0.06]}, {}))
    assert problem.message == "[0.05, 0.06] should be a number."
