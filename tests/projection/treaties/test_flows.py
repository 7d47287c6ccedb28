"""Treaties' cash flows against plain arithmetic on the direct ones. Expected values are model-computed."""

from dataclasses import replace

import numpy as np
import pytest
from pydantic import TypeAdapter, ValidationError
from pytest import approx

from pbr.errors import InputError
from pbr.products.flows import Kind
from pbr.projection.reinsurance import Cessions, Treaty
from pbr.projection.requests import DETAIL
from pbr.projection.running import Run
from tests.projection.books import book, flat, policies

TERM = {"product": "term", "coverage_years": 10}
ENDOWMENT = {"product": "endowment", "coverage_years": 10, "cash_values": "minimum"}
COINSURANCE, YRT = {"type": "coinsurance"}, {"type": "yrt"}


def cessions(**treaties):
    read = TypeAdapter(Treaty).validate_python
    return Cessions.of({name: read({"plans": ["P"], **treaty}) for name, treaty in treaties.items()}, "P")


def reinsured(plan, assumptions, **treaties):
    return replace(book(plan, assumptions), cessions=cessions(**treaties))


def working(ceded, policy, months=120) -> dict[str, np.ndarray]:
    """In plain Python, which compiles nothing."""
    run: Run = ceded.shown(policy, flat(0.04, months), "adequacy")
    return run.working([kind.name for kind in Kind if kind.name in run.model])


def test_treaties_take_their_shares_in_order():
    own = cessions(
        quota=COINSURANCE | {"order": 1, "share": 0.5, "issued_from": "2020-01-01"},
        a=YRT | {"order": 2, "share": 0.6, "retention": 1e6, "limit": 2e6},
        b=YRT | {"order": 2, "amount": "policy.ceded"},
        last=COINSURANCE | {"order": 3, "share": 0.25},
    )
    rows = policies(
        policy_id=["1", "2", "3"],
        issue_date=["2020-01-01", "2019-12-31", "2022-05-05"],
        face_amount=[6e6, 6e6, 4e5],
        own={"ceded": [8e5, np.nan, 0]},
    )
    faces = {each.name: each.face for each in own.ceded_parts(rows)}
    expected = {"quota": [3e6, 0, 2e5], "a": [1.2e6, 2e6, 0], "b": [8e5, 0, 0], "last": [2.5e5, 1e6, 5e4]}
    for name, amounts in expected.items():
        assert faces[name] == approx(amounts)
    kept = 1 - own.share_ceded(rows, "coinsurance", "yrt")
    assert kept * rows.face_amount == approx(rows.face_amount - sum(faces.values()))
    with pytest.raises(InputError, match=r"3,200,000\.00 reinsured under a, b, and only 3,000,000\.00"):
        own.ceded_parts(policies(face_amount=6e6, own={"ceded": [2e6]}))


def test_a_share_by_policy_is_the_same_as_a_share_of_the_sums():
    rows = policies(policy_id=["1", "2"], issue_date=["2021-07-01", "2024-07-09"], annual_premium=9000)
    assumed = {"lapse": 0.05, "dividends": {"scale": 3, "base_rate": 0.02}, "crediting": 0.05}
    treaty = COINSURANCE | {"share": 0.4, "allowance": 0.1}
    summed, by_policy = (
        reinsured(ENDOWMENT, assumed, T=treaty | more).project(rows, flat(0.04, 120), "adequacy", DETAIL).flows
        for more in ({}, {"issued_from": "2000-01-01"})
    )
    for kind in (Kind.coinsurance_premiums, Kind.coinsurance_benefits):
        assert by_policy[kind] == approx(summed[kind], rel=1e-12)


def test_allowances_follow_the_policy_year():
    treaty = COINSURANCE | {"share": 0.5, "allowance": [1.2, 0.1], "allowance_per_policy": [120, 24]}
    found = working(reinsured(TERM, {"lapse": 0.1}, T=treaty), policies(issue_date="2025-12-30", premium_mode=12))
    first = found["policy_year"] == 1
    allowed = np.where(first, 1.2, 0.1) * found["premiums"] + np.where(first, 10, 2) * found["covered"]
    assert first.sum() == 6 and (found["coinsurance_premiums"][first] < 0).all()
    assert found["coinsurance_premiums"] == approx(0.5 * (found["premiums"] - allowed))


@pytest.mark.parametrize("refunded", [False, True])
def test_yrt_premiums_paid_yearly_in_advance(refunded):
    treaty = YRT | {"share": 0.5, "guaranteed_rates": [1, 2, 3, 4], "premium_mode": 1}
    ceded = reinsured(TERM, {"lapse": 0.2}, T=treaty | {"refund_unearned_premium": refunded})
    found = working(ceded, policies(issue_date="2024-03-30", premium_mode=12))
    expected, in_force = np.zeros(len(found["policies"]) + 1), 1.0
    for month, left in enumerate(found["policies"]):
        year, passed = divmod(27 + month, 12)
        premium = 50 * min(year + 1, 4)
        expected[month] += in_force * premium * (passed == 0)
        expected[month + 1] -= refunded * (in_force - left) * premium * (11 - passed) / 12
        in_force = left
    assert found["yrt_premiums"] == approx(expected[:-1]) and expected[-1] == 0


def test_a_yearly_premium_that_fell_due_days_ago_is_not_paid_again():
    treaty = YRT | {"share": 1.0, "guaranteed_rates": 2, "premium_mode": 1, "refund_unearned_premium": False}
    ceded = reinsured(TERM, {}, T=treaty)
    paid, due = (working(ceded, policies(issue_date=day)) for day in ("2024-06-25", "2024-07-05"))
    assert paid["yrt_premiums"][:12].sum() == 0 and due["yrt_premiums"][:12].sum() == approx(200)


def test_rates_as_a_share_of_mortality_and_several_ways_of_paying_add_up():
    treaties = {
        "a": YRT | {"order": 1, "share": 0.2, "guaranteed_rates": {"of": "expected", "multiple": 1.1}},
        "b": YRT | {"order": 1, "share": 0.3, "guaranteed_rates": {"of": "soa:42", "multiple": 0.9}, "allowance": 0.5},
        "c": YRT | {"order": 1, "share": 0.1, "current_rates": 7, "premium_mode": 4, "refund_unearned_premium": True},
    }
    assumed, policy = {"mortality": {"table": "soa:42", "multiple": 2}, "lapse": 0.1}, policies(table_rating=1.5)
    q = 1.5 * 0.01047  # the 1980 CSO rate for a man of 55, rated
    ceded = reinsured(TERM, assumed, **treaties)
    found = working(ceded, policy)
    assert found["yrt_premiums"][1] / found["covered"][1] == approx(1e5 * q * (0.2 * 1.1 + 0.3 * 0.9 * 0.5) / 12)
    assert found["yrt_benefits"] == approx(0.5 * found["deaths"])

    current = replace(ceded.cessions, on_current_rates=True)
    each = [working(replace(ceded, cessions=replace(current, only=name)), policy)["yrt_premiums"] for name in treaties]
    together = replace(ceded, cessions=current)
    assert working(together, policy)["yrt_premiums"] == approx(sum(each))
    compiled = together.project(policy, flat(0.04, 120), "adequacy", DETAIL).flows
    assert compiled[Kind.yrt_premiums].sum() == approx(np.sum(each), rel=1e-12)


def test_coinsurance_after_yrt_shares_in_it():
    yrt = YRT | {"order": 1, "share": 0.4, "guaranteed_rates": 6}
    found = working(reinsured(TERM, {}, Y=yrt, C=COINSURANCE | {"order": 2, "share": 0.5}), policies())
    assert found["deaths"] - found["yrt_benefits"] - found["coinsurance_benefits"] == approx(0.3 * found["deaths"])


def test_what_is_withheld_is_repaid_with_its_interest():
    treaty = {"type": "funds_withheld", "share": 0.5, "interest": 0.045}
    ceded = reinsured(ENDOWMENT, {"lapse": 0.05}, T=treaty)
    found = working(ceded, policies(issue_date="2021-06-30", annual_premium=11_000))
    value = found["withheld_flows"] @ 1.045 ** (-np.arange(1, 61) / 12)
    assert -value == approx(found["opening_withheld_funds"][0]) and 20_000 < -value < 25_000
    assert found["withheld_funds"][-2] == approx(0.5 * 1e5 * found["policies"][-2], rel=0.02)


def test_assumed_business_pays_allowances_and_yrt_takes_only_the_risk():
    assumed, policy = {"lapse": 0.05, "commission": 0.5}, policies(annual_premium=9000)
    direct = working(book(ENDOWMENT, assumed), policy)
    treaty = {"direction": "assumed", "share": 0.4}
    shared = working(reinsured(ENDOWMENT, assumed, T=COINSURANCE | treaty | {"allowance": 0.1}), policy)
    assert shared["commissions"] == approx(0.1 * direct["premiums"])
    risk = working(reinsured(ENDOWMENT, assumed, T=YRT | treaty | {"guaranteed_rates": 12}), policy)
    at_risk = 1e5 - direct["scheduled_value"]
    assert risk["deaths"] == approx(direct["died"] * at_risk)
    assert risk["premiums"][1:] == approx((direct["covered"] * at_risk / 1000)[1:])
    assert not any(risk[name].any() for name in ("commissions", "surrenders", "maturities"))


@pytest.mark.parametrize(
    ("treaty", "words"),
    [
        (COINSURANCE, "Give share"),
        (COINSURANCE | {"share": 0.5, "allowance": 1.2}, "passes 100% after the first"),
        (COINSURANCE | {"amount": "policy.ceded", "retention": 5}, "already allows for the retention"),
        (COINSURANCE | {"share": 0.5, "retention": [1, 2]}, "fixed at issue"),
        ({"type": "modco", "share": 0.5}, "Give interest"),
        ({"type": "modco", "share": 0.5, "interest": 4.5}, "out of range"),
        ({"type": "modco", "share": 0.5, "interest": 0.04, "direction": "assumed"}, "not supported"),
        (YRT | {"share": 0.5, "premium_mode": 1}, "refund_unearned_premium"),
        (YRT | {"share": 0.5, "guaranteed_rates": 9, "current_rates": 2}, "or current_rates"),
    ],
)
def test_a_treaty_that_is_unclear_is_refused(treaty, words):
    with pytest.raises(ValidationError, match=words):
        cessions(T=treaty)


def test_treaties_that_overlap_need_an_order():
    def faults(**treaties):
        return " ".join(cessions(**treaties).faults("P", book(TERM, {}).plan))

    most = COINSURANCE | {"share": 0.6}
    assert "Give each an order" in faults(a=most, b=most)
    assert "120.0%" in faults(a=most | {"order": 1}, b=most | {"order": 1})
    assert not faults(a=most | {"order": 1}, b=most | {"order": 2})
    assert not faults(a=most | {"issued_to": "2019-12-31"}, b=most | {"issued_from": "2020-01-01"})


@pytest.mark.parametrize(
    ("treaty", "own"), [({"policy_loans": "shared"}, 0.6), ({"policy_loans": "kept", "direction": "assumed"}, 0)]
)
def test_the_company_counts_its_own_part_of_the_loans(treaty, own):
    plan, policy = ENDOWMENT | {"loan_interest": 0.06}, policies(issue_date="2021-07-01", loan_balance=5000)
    whole = working(book(plan, {"lapse": 0.05}), policy)
    part = working(reinsured(plan, {"lapse": 0.05}, T=COINSURANCE | {"share": 0.4} | treaty), policy)
    for name in ("policy_loans", "loan_flows"):
        assert whole[name].any() and part[name] == approx(own * whole[name])
