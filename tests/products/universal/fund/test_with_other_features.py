"""Bonuses, charges on the fund and withdrawals, on the plans that hold their funds in other ways."""

import numpy as np
import pytest
from pydantic import ValidationError

from pbr.errors import InputError
from pbr.products.two_lives.ages import paired
from tests.products.universal.fund.twin import ASSUMED, PLAN
from tests.projection.books import book, policies, wandering

SHADOW = {"type": "shadow_account", "interest": 0.04, "coi": "soa:42"}
LOANS = {"loan_interest": 0.05, "loans": {"credited_rate": 0.03}}
ACCOUNT = {"allocation": 0.7, "floor": 0.0, "cap": 0.1, "option_budget": 0.04, "balance": "policy.held"}
PLANS = {
    "one index": {"product": "indexed_universal_life", "index": {"cap": 0.1, "option_budget": 0.04}},
    "indexed accounts": {
        "product": "indexed_universal_life",
        "index": {"accounts": {"a": ACCOUNT}, "deductions": "fixed_first"},
    },
    "variable": {"product": "variable_universal_life", "separate_account": {"funds": {"US": 0.6}}},
    "variable with a loan": LOANS
    | {
        "product": "variable_universal_life",
        "separate_account": {"funds": {"US": 0.6}, "balances": {"US": "policy.held"}},
    },
    "a loan": LOANS,
    "refunds": {"refunds": {"windows": [{"anniversary": 8, "share": 2.0}]}},
    "two buckets": {
        "secondary_guarantee": SHADOW | {"target_premium": 10, "excess_bucket": {"interest": 0.02, "deducted": "first"}}
    },
}
MONTHS = 60


def working(kind, size, names):
    keys = PLAN | PLANS[kind]
    if size is not None:
        keys |= {
            "guaranteed": PLAN["guaranteed"] | {"fund_charge": 0.01 * size},
            "bonuses": [{"guaranteed": True, "interest": 0.01 * size}, {"guaranteed": False, "share": 0.02 * size}],
            "withdrawals": {"fee": 25, "guarantee": "amount" if kind == "two buckets" else None},
        }
    assumed = ASSUMED | {"withdrawal_rate": 0.1 * (size or 0), "refund_election": 0.2}
    columns = {"premiums_paid": 30_000, "shadow_account": 30_000, "excess_shadow_account": 9000, "own": {"held": 2e4}}
    insured = policies(issue_date="2021-03-30", account_value=40_000, loan_balance=5000 * ("loan" in kind), **columns)
    return book(keys, assumed).run(insured, wandering(3, 120, 1)).working(names, MONTHS)


@pytest.mark.parametrize("kind", PLANS)
def test_terms_of_nothing_change_nothing(kind):
    names = ["fund", "deaths", "surrenders"]
    with_them, without = working(kind, 0, names), working(kind, None, names)
    for name in names:
        np.testing.assert_allclose(with_them[name], without[name], rtol=1e-13)


@pytest.mark.parametrize("kind", PLANS)
def test_the_fund_rolls_forward_and_withdrawals_leave_it_for_good(kind):
    found = working(kind, 1, ["fund", "deposits", "interest", "charges", "released", "withdrawals"])
    moved = found["deposits"] + found["interest"] - found["charges"] - found["released"]
    np.testing.assert_allclose(np.diff(found["fund"], prepend=40_000), moved, atol=1e-8)
    assert np.count_nonzero(found["withdrawal"]) == 5
    assert found["face_amount"][-1] == pytest.approx(100_000 - found["withdrawal"].sum())
    assert found["account_value"][-1] < 0.8 * working(kind, None, ["account_value"])["account_value"][-1]


def test_the_separate_account_pays_its_part_of_a_withdrawal():
    found = working("variable", 1, ["separate_account", "fund", "from_separate_account", "withdrawals"])
    np.testing.assert_allclose(found["separate_account"], 0.6 * found["fund"])
    assert found["from_separate_account"][8] > 0.4 * found["withdrawals"][8] > 0


def test_a_refund_is_of_premiums_less_withdrawals():
    found = working("refunds", 1, ["refund"])
    assert found["refund"][33] == pytest.approx(2 * (36_000 - found["withdrawal"][:34].sum()))


@pytest.mark.parametrize(
    ("keys", "message"),
    [
        ({"withdrawals": {}, "secondary_guarantee": SHADOW}, "needs withdrawals.guarantee"),
        ({"withdrawals": {"guarantee": "pro_rata"}, "secondary_guarantee": {"type": "cumulative_premium"}}, "shadow"),
        ({"withdrawals": {"free_share": 0.1}}, "has no effect"),
        ({"secondary_guarantee": SHADOW | {"fund_charge": 0.01}}, "takes no fund_charge"),
        ({"current": {"fund_charge": 0.01}}, "needs guaranteed.fund_charge"),
        ({"bonuses": [{"guaranteed": True, "interest": 0.5}]}, "out of range"),
        ({"bonuses": [{"guaranteed": True, "interest": 0.01, "share": 0.01}]}, "either interest"),
        ({"cvat": {}, "corridor": False}, "corridor or cvat"),
        ({"corridor": "cvat"}, "write cvat = {}"),
        ({"planned_premium": {"later_amount": "policy.later"}}, "together"),
        (PLANS["one index"] | {"extra_spread": 0.01}, "has a fixed account"),
    ],
)
def test_terms_that_cannot_be_meant_are_refused(keys, message):
    with pytest.raises(ValidationError, match=message):
        book(PLAN | keys, ASSUMED)


def test_withdrawals_need_both_their_terms_and_their_assumption():
    with pytest.raises(InputError, match="needs withdrawal_rate"):
        book(PLAN | {"withdrawals": {}}, ASSUMED).check()
    notices = book(PLAN, ASSUMED | {"withdrawal_rate": 0.01}).notices_of(policies(account_value=0))
    assert [notice.name for notice in notices] == ["withdrawals_not_projected"]


@pytest.mark.parametrize(
    ("keys", "columns"),
    [
        ({"lives": "last_survivor"}, {"joint_age": 50, "joint_sex": "F"}),
        ({"term_rider": {"amount": "policy.rider", "years": 12, "premium_rates": 8}}, {"own": {"rider": 50_000.0}}),
        ({"accelerated_benefit": {"monthly_share": 0.02, "incidence": 0.01, "claim_mortality": 0.25}}, {}),
    ],
)
def test_with_a_rider_or_two_lives_a_withdrawal_cuts_the_fund_and_the_benefit_by_its_amount(keys, columns):
    def found(rate):
        model = book(PLAN | keys | {"cvat": {}, "withdrawals": {}}, ASSUMED | {"withdrawal_rate": rate})
        insured = paired(model.plan, policies(issue_date="2021-03-30", account_value=20_000, **columns))
        names = ["fund", "deposits", "interest", "charges", "released", "withdrawals", "deaths"]
        return model.run(insured, wandering(3, 120, 1)).working(names, MONTHS)

    taking, keeping = found(0.1), found(0.0)
    amount = 0.1 * keeping["account_value"][8]
    assert keeping["account_value"][8] - taking["account_value"][8] == pytest.approx(amount)
    assert keeping["death_benefit"][9] - taking["death_benefit"][9] == pytest.approx(amount)
    assert keeping["deaths"][9] - taking["deaths"][9] == pytest.approx(amount * keeping["died"][9])
    moved = taking["deposits"] + taking["interest"] - taking["charges"] - taking["released"]
    np.testing.assert_allclose(np.diff(taking["fund"], prepend=20_000), moved, atol=1e-8)
